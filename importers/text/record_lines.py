"""Files that programs write one record a line, with the titles and prompts that people paste around them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from losstomo_graph.importers.text.pasted import PROMPT
from losstomo_graph.importers.text.source import Source
from losstomo_graph.importers.text.wording import quoted

# More would take a README that ends in an example for the file that it describes.
_MAX_TITLES = 3
_MAX_COMMENTS = 200_000


@dataclass(frozen=True)
class LineGrammar:
    record: re.Pattern[str]  # a whole line
    opening: re.Pattern[str]  # how a record starts, which tells a broken one from a title
    example: str

    def detect(self, source: Source) -> bool:
        """Whether a record comes first. Only comments lead past the head: ITDK's run to megabytes."""
        head = source.head.split("\n")
        only_comments = len(head) > 1 and all(_is_filler(line.strip()) for line in head[:-1])
        titles = 0
        for _, line in islice(source.lines(), _MAX_COMMENTS) if only_comments else enumerate(head):
            if self.record.fullmatch(line := line.strip()):
                return True
            titles += not _is_filler(line)
            if titles > _MAX_TITLES:
                break
        return False

    def records(self, source: Source) -> Iterator[tuple[int, re.Match[str]]]:
        titles_left, match = _MAX_TITLES, self.record.fullmatch
        for number, line in source.lines():
            if record := match(line := line.strip()):
                titles_left = 0
                yield number, record
            elif _is_filler(line):
                continue
            elif titles_left and not self.opening.match(line):
                titles_left -= 1
            else:
                raise source.error(
                    f"The line {quoted(line)} is cut off or malformed.",
                    f"Copy the file again, or mend the line to look like '{self.example}'.",
                    number,
                )


def cut_off_warnings(source: Source) -> list[str]:
    """Warn, after reading, of a missing last line end. In some formats half a line looks like a whole one."""
    if source.ends_mid_line:
        return ["The last line has no line end, so the file may be cut off."]
    return []


def _is_filler(line: str) -> bool:
    return not line or line[0] == "#" or bool(PROMPT.match(line))
