"""One input file as text, whatever its packing, encoding and line ends. Every reader starts here."""

import io
import json
import os
import re
import sys
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import IO, Any, AnyStr

from losstomo_graph.errors import InputError
from losstomo_graph.importers import limits
from losstomo_graph.importers.decoding import decoded
from losstomo_graph.importers.unpacking import CHUNK_SIZE, too_large, unpacked_chunks, unreadable

PathName = str | os.PathLike[str]

_PIPE_MEMORY = 2**24  # more than this is kept on disk
_OTHER_FILES = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": ("a spreadsheet or a zip archive", "Save it as CSV, or unpack it."),
    rb".{257}ustar[\0 ]": ("a tar archive", "Unpack it and give the files or their folder."),
    rb"\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf": ("an xz, zstd or 7z archive", "Unpack it first."),
    rb"\x1f\x8b": ("an archive inside an archive", "Unpack it first."),
}


class Source:
    r"""A file that can be read again and again.

    >>> list(Source.from_bytes("a\r\nb".encode("utf-16"), "x.txt").lines())
    [(1, 'a'), (2, 'b')]
    """

    def __init__(self, name: str, open_file: Callable[[], IO[bytes]], *, in_folder: bool = False) -> None:
        self.name = name
        self.in_folder = in_folder  # found in a folder, not named by the user
        self.ends_mid_line = False  # known once `lines` has reached the end
        self._open_file = open_file

    @classmethod
    def from_bytes(cls, data: bytes, name: str) -> "Source":
        return cls(name, lambda: io.BytesIO(data))

    @classmethod
    def from_path(cls, path: PathName, *, in_folder: bool = False) -> "Source":
        """Open a file, a pipe, or `-` for standard input."""
        name, file = os.fsencode(path).decode(errors="replace"), Path(path)
        try:
            if name == "-":
                return cls._from_pipe(sys.stdin.buffer, "standard input")
            if file.is_dir():
                raise InputError("This is a folder, where one file is needed.", "Name the file.", file=name)
            # On macOS, every opening of /dev/stdin or /dev/fd/N shares one position.
            if not file.is_file() or name.startswith(("/dev/stdin", "/dev/fd/")):
                with file.open("rb") as pipe:
                    return cls._from_pipe(pipe, name)
            if file.stat().st_size > limits.MAX_UNPACKED_SIZE:
                raise too_large(name)
        except OSError as error:
            raise unreadable(name, error) from None
        return cls(name, lambda: file.open("rb"), in_folder=in_folder)

    @classmethod
    def _from_pipe(cls, pipe: IO[bytes], name: str) -> "Source":
        """Keep a copy, since a pipe can be read only once."""
        chunk = pipe.read(_PIPE_MEMORY)
        if len(chunk) < _PIPE_MEMORY:
            return cls.from_bytes(chunk, name)
        if not chunk.strip(b"\0"):
            raise InputError("It holds nothing but zero bytes.", "Check what writes to it.", file=name)
        with tempfile.NamedTemporaryFile(prefix="losstomo-", delete=False) as copy:
            file = Path(copy.name)
            source = cls(name, lambda: file.open("rb"))
            weakref.finalize(source, file.unlink, missing_ok=True)
            while chunk:
                copy.write(chunk)
                if copy.tell() > limits.MAX_UNPACKED_SIZE:
                    raise too_large(name)
                chunk = pipe.read(CHUNK_SIZE)
        return source

    @cached_property
    def head_bytes(self) -> bytes:
        """The first 64 kB, unpacked."""
        return next(self._byte_chunks(), b"")

    @cached_property
    def head(self) -> str:
        """The first 64 kB as text. Its last line may be incomplete."""
        return "".join(decoded([self.head_bytes]))

    def data(self) -> bytes:
        return b"".join(self._within_document_size(self._byte_chunks()))

    def text(self) -> str:
        return "".join(self._within_document_size(self.chunks()))

    def chunks(self) -> Iterator[str]:
        """Stream the text in pieces that may end anywhere."""
        return decoded(self._byte_chunks())

    def lines(self) -> Iterator[tuple[int, str]]:
        """Stream the lines, numbered from 1 and without their ends."""
        number, unfinished, length = 1, [], 0
        for chunk in self.chunks():
            *lines, rest = chunk.split("\n")
            length += len(lines[0] if lines else rest)
            if length > limits.MAX_LINE_LENGTH:
                raise self.error(
                    f"The line is longer than the limit of {limits.MAX_LINE_LENGTH:,} characters.",
                    "Check that this is the right file, and that it has kept its line ends.",
                    number,
                )
            if lines:
                lines[0] = "".join([*unfinished, lines[0]])
                yield from enumerate(lines, number)
                number, unfinished, length = number + len(lines), [], len(rest)
            unfinished.append(rest)
        if length:
            self.ends_mid_line = True
            yield number, "".join(unfinished)

    def require_text(self) -> None:
        """Refuse a file that is empty or binary."""
        if not self.head.strip() and len(self.head_bytes) < CHUNK_SIZE:
            raise self.error("The file is empty.", "Check the command or download that made it.")
        for magic, (kind, remedy) in _OTHER_FILES.items():
            if re.match(magic, self.head_bytes, re.DOTALL):
                raise self.error(f"This is {kind}, which cannot be read as it is.", remedy)
        if "\0" in self.head:
            raise self.error("The file is binary, not text.", "Check that this is the right file.")

    def require_at_most(self, limit: int, things: str, marker: str) -> None:
        """Refuse a file with too many records, by counting their `marker` before any takes up memory."""
        count = 0
        for chunk in self.chunks():
            count += chunk.count(marker)
            if count > limit:
                raise too_many(self.name, limit, things)

    def error(self, problem: str, remedy: str, line: int | None = None) -> InputError:
        return InputError(problem, remedy, file=self.name, line=line)

    def _byte_chunks(self) -> Iterator[bytes]:
        return unpacked_chunks(self._open_file, self.name)

    def _within_document_size(self, chunks: Iterable[AnyStr]) -> Iterator[AnyStr]:
        size = 0
        for chunk in chunks:
            size += len(chunk)
            if size > limits.MAX_DOCUMENT_SIZE:
                raise _document_too_large(self)
            yield chunk


def open_sources(paths: Iterable[PathName]) -> Iterator[Source]:
    """Open files, pipes, `-` for standard input, and all files under folders except hidden ones."""
    for path in paths:
        if os.fspath(path) == "-" or not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir can raise)
            yield Source.from_path(path)
            continue
        files = sorted(_visible_files(path))
        if not files:
            raise InputError("The folder holds no files.", "Check the path.", file=os.fspath(path))
        for file in files:
            yield Source.from_path(file, in_folder=True)


def _visible_files(folder: PathName) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise unreadable(error.filename, error)

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith(".")]
        files = (Path(parent, name) for name in names if not name.startswith("."))
        yield from filter(os.path.isfile, files)


def _document_too_large(source: Source, line: int | None = None) -> InputError:
    return source.error(
        f"The document is larger than the limit of {limits.MAX_DOCUMENT_SIZE:,} bytes.",
        "Split it into several files or, if it is JSON, write one record a line.",
        line,
    )


def too_many(file: str, limit: int, things: str) -> InputError:
    return InputError(
        f"It holds more than the limit of {limit:,} {things}.",
        "Keep only the part that you need, such as one AS or one region.",
        file=file,
    )


def too_deep(source: Source, line: int | None) -> InputError:
    return source.error(
        f"The data is nested deeper than the limit of {limits.MAX_NESTING} levels.",
        "Check that this is the right file.",
        line,
    )


# `[user@host ~]$` and `[1] 4242` start with a bracket too, but are no JSON.
JSON_START = re.compile(r"""\{\s*(["'}]|\Z)|\[\s*([\[{"\]]|\Z|(-?[\d.]+|null|true|false)\s*(,|\](?! ?\w)))""")
PROMPT = re.compile(
    r"(\(\S{1,80}\) )?(\[[^]\n]{1,200}\]|\S{1,80}@\S{1,200}( \S{1,200} )?|\w{1,20}-[\d.]{1,8})?[$#%](\s|$)"
    r"|(PS )?[A-Z]:\\[^>\n]{0,260}>"
)
_SPACE = re.compile(r"[\s\0]*")


def json_values(source: Source) -> Iterator[tuple[int, object]]:
    """Stream (line, value) from a JSON document, JSON lines or run-together objects and arrays.

    A few lines of title may come first, and shell prompts may stand between the values.
    """
    window = _Window(source)
    titles_left = limits.MAX_TITLE_LINES
    while window.skip_space():
        line = window.line
        if JSON_START.match(window.text, window.start):
            value = window.take_value()
            if _nesting(value) > limits.MAX_NESTING:
                raise too_deep(source, line)
            titles_left = 0
            yield line, value
        elif not PROMPT.match(window.take_line()):
            if not titles_left:
                raise source.error("This line is not JSON.", "Remove it, or save the output again.", line)
            titles_left -= 1


def _nesting(value: object) -> int:
    depth = 0
    level: list[Any] = [value]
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

    def take_value(self) -> object:
        while True:
            try:
                value, end = self._decode(self.text, self.start)
            except RecursionError:
                raise too_deep(self._source, self.line) from None
            except json.JSONDecodeError as error:
                ran_out = error.pos > len(self.text) - 16 or error.msg.startswith("Unterminated")
                if not (ran_out and self._grow()):
                    raise self._syntax_error(error) from None
            except ValueError:
                raise self._source.error("A number is too long.", "Check the file.", self.line) from None
            else:
                self._move(end)
                return value

    def _syntax_error(self, error: json.JSONDecodeError) -> InputError:
        line = self.line + self.text.count("\n", self.start, error.pos)
        rest = self.text[error.pos : error.pos + 100].strip()
        if rest.startswith(("'", "u'")):
            return self._source.error(
                "This is printed Python, not JSON.", "Write the data with json.dump instead of print.", line
            )
        if error.msg.startswith("Unterminated") or re.fullmatch(r"[-+.\w\\]{0,16}", rest):
            return self._source.error("The JSON is cut off.", "Download or save it again, whole.", line)
        return self._source.error(
            f"The JSON is broken near {rest[:30]!r}.", "Mend the line, or save the file again.", line
        )

    def _move(self, end: int) -> None:
        self.line += self.text.count("\n", self.start, end)
        self.start = end

    def _grow(self) -> bool:
        """Read on until four times the unread text is held, so that parsing afresh stays linear."""
        parts = [self.text[self.start :]]
        size = held = len(parts[0])
        if held > limits.MAX_DOCUMENT_SIZE:
            raise _document_too_large(self._source, self.line)
        for chunk in self._chunks:
            parts.append(chunk)
            size += len(chunk)
            if size > min(4 * held, limits.MAX_DOCUMENT_SIZE):
                break
        if size > held:
            self.text, self.start = "".join(parts), 0
        return size > held
