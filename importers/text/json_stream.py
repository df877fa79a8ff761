"""JSON values, one at a time, so that a file of JSON lines need not fit in memory."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from losstomo_graph.errors import InputError
from losstomo_graph.importers.text import limits
from losstomo_graph.importers.text.pasted import PROMPT
from losstomo_graph.importers.text.source import Source

# `[user@host ~]$` and `[1] 4242` start with a bracket too, but are no JSON.
JSON_START = re.compile(r"""\{\s*(["'}]|\Z)|\[\s*([\[{"\]]|\Z|(-?[\d.]+|null|true|false)\s*(,|\](?! ?\w)))""")
_PART_OF_JSON = re.compile(r'[{}"]|^[],]')
_LONGEST_LINE = 2**16  # worth a try as one object
_SPACE = re.compile(r"[\s\0]*")


def json_values(source: Source) -> Iterator[tuple[int, object]]:
    """Stream (line, value) from a JSON document, JSON lines or run-together objects and arrays.

    A few lines of title may come first, and shell prompts may stand between the values.
    """
    window = _Window(source)
    for _ in _value_starts(window, source, None):
        yield window.line, window.take_value()


def json_items(
    source: Source, on_text: Callable[[int, str], None], decode_line: Callable[[str], object] | None = None
) -> Iterator[tuple[int, object]]:
    """As `json_values`, but an array gives its items one by one, and so may be of any size.

    Plain text between the values, such as a tool's messages, goes to `on_text` with its line.
    `decode_line` is tried first on each line that may be one object, and raises ValueError to pass.
    """
    window = _Window(source)
    for _ in _value_starts(window, source, on_text):
        if decode_line and (decoded := window.take_lines(decode_line)):
            yield from decoded
        elif not window.take_mark("["):
            yield window.line, window.take_value()
        elif not window.take_mark("]"):
            while window.skip_space():
                yield window.line, window.take_value(depth=1)
                if not window.take_mark(","):
                    break
            if not window.take_mark("]"):
                raise window.syntax_error(window.start)


def _value_starts(
    window: "_Window", source: Source, on_text: Callable[[int, str], None] | None
) -> Iterator[None]:
    titles_left = limits.MAX_TITLE_LINES
    while window.skip_space():
        line = window.line
        if JSON_START.match(window.text, window.start):
            titles_left = 0
            yield
        elif PROMPT.match(text := window.take_line()):
            continue
        elif on_text and not _PART_OF_JSON.search(text):
            on_text(line, text)
        elif titles_left:
            titles_left -= 1
        else:
            raise source.error("This line is not JSON.", "Remove it, or save the output again.", line)


def _is_shallow(text: str) -> bool:
    """Whether a count of opening brackets, less those of siblings, rules out too deep a nesting."""
    room = limits.MAX_NESTING - 1
    if len(text) <= 2 * room or (opened := text.count("{") + text.count("[")) <= room:
        return True
    opened -= text.count("},{")
    return opened <= room or opened - text.count("}, {") <= room


def _nesting(value: object) -> int:
    depth = 0
    level: list[Any] = [value] if isinstance(value, dict | list) else []
    while level:
        depth += 1
        level = [
            inner
            for outer in level
            for inner in (outer.values() if type(outer) is dict else outer)
            if type(inner) is dict or type(inner) is list
        ]
    return depth


class _Window:
    """The part of a source's text that is in memory, and the place reached in it."""

    def __init__(self, source: Source) -> None:
        self.text, self.start, self.line = "", 0, 1
        self._source = source
        self._chunks = source.chunks()
        self._decode = json.JSONDecoder().raw_decode

    def skip_space(self) -> bool:
        """Move to the next character that matters; say whether there is one."""
        while True:
            if space := _SPACE.match(self.text, self.start):
                self._move(space.end())
            if len(self.text) - self.start > 1000 or not self._grow():
                return self.start < len(self.text)

    def take_line(self) -> str:
        while (end := self.text.find("\n", self.start)) < 0:
            if len(self.text) > limits.MAX_LINE_LENGTH or not self._grow():
                end = len(self.text)
                break
        line = self.text[self.start : end]
        self._move(end)
        return line

    def take_lines(self, decode: Callable[[str], object]) -> list[tuple[int, object]]:
        """Decode whole lines of the text in memory, up to the first that `decode` does not take."""
        if len(self.text) - self.start < _LONGEST_LINE:
            self._grow()
        text, start = self.text, self.start
        values: list[object] = []
        with suppress(ValueError, RecursionError):
            while (end := text.find("\n", start, start + _LONGEST_LINE)) >= 0:
                if not _is_shallow(line := text[start:end]):
                    break
                values.append(decode(line))
                start = end + 1
        first, self.start = self.line, start
        self.line += len(values)
        return list(enumerate(values, first))

    def take_mark(self, mark: str) -> bool:
        """Move past `mark`, if it comes next."""
        if found := self.skip_space() and self.text[self.start] == mark:
            self.start += 1
        return found

    def take_value(self, depth: int = 0) -> object:
        while True:
            try:
                value, end = self._decode(self.text, self.start)
            except RecursionError:
                raise limits.too_deep(self._source.name, self.line) from None
            except json.JSONDecodeError as error:
                ran_out = error.pos > len(self.text) - 16 or error.msg.startswith("Unterminated")
                if not (ran_out and self._grow()):
                    raise self.syntax_error(error.pos, error.msg) from None
            except ValueError:
                raise self._source.error("A number is too long.", "Check the file.", self.line) from None
            else:
                text = self.text[self.start : end]
                if not _is_shallow(text) and depth + _nesting(value) > limits.MAX_NESTING:
                    raise limits.too_deep(self._source.name, self.line)
                self._move(end)
                return value

    def syntax_error(self, place: int, cause: str = "") -> InputError:
        line = self.line + self.text.count("\n", self.start, place)
        rest = self.text[place : place + 100].strip()
        if rest.startswith(("'", "u'")):
            return self._source.error(
                "This is printed Python, not JSON.", "Write the data with json.dump instead of print.", line
            )
        if cause.startswith("Unterminated") or re.fullmatch(r"[-+.\w\\]{0,16}", rest):
            return self._source.error("The JSON is cut off.", "Download or save it again, whole.", line)
        return self._source.error(
            f"The JSON is broken near {rest[:30]!r}.", "Mend the line, or save the file again.", line
        )

    def _move(self, end: int) -> None:
        self.line += self.text.count("\n", self.start, end)
        self.start = end

    def _grow(self) -> bool:
        """Read on until four times the unread text is held, so that parsing afresh stays linear."""
        size = held = len(self.text) - self.start
        if held > limits.MAX_DOCUMENT_SIZE:
            raise limits.document_too_large(self._source.name, self.line)
        parts = [self.text[self.start :]]
        for chunk in self._chunks:
            parts.append(chunk)
            size += len(chunk)
            if size > min(4 * held, limits.MAX_DOCUMENT_SIZE):
                break
        if size > held:
            self.text, self.start = "".join(parts), 0
        return size > held
