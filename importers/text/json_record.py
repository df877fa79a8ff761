"""Fields of a JSON object, with an error that names the field where one has the wrong kind."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from losstomo_graph.errors import InputError
from losstomo_graph.importers.text import limits
from losstomo_graph.importers.text.json_stream import json_items
from losstomo_graph.importers.text.source import Source


@dataclass(slots=True)
class Record:
    fields: dict[str, Any]
    source: Source
    line: int

    def __contains__(self, key: str) -> bool:
        return self.fields.get(key) is not None

    def text(self, key: str) -> str | None:
        value = self.fields.get(key)
        if type(value) is str:
            return value.strip() or None
        if value is None:
            return None
        if isinstance(value, (dict, list)):
            raise self.wrong(key, "text")
        if isinstance(value, float) and value.is_integer():
            value = int(value)  # a data frame writes the code or id 0 back as 0.0
        return str(value)

    def number(self, key: str) -> float | None:
        """A number from 0 up, also one in quotes, as old versions of several tools write it."""
        if (value := self.fields.get(key)) is None:
            return None
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            raise self.wrong(key, "a number") from None
        if not 0 <= number <= limits.MAX_PROBES:
            raise self.wrong(key, f"a number from 0 to {limits.MAX_PROBES:,}")
        return number

    def time(self, key: str) -> float | None:
        if (seconds := self.number(key)) and seconds >= limits.MAX_TIME:
            raise self.wrong(key, "a time in seconds since 1970")
        return seconds

    def count(self, key: str, most: int = limits.MAX_PROBES, default: int | None = None) -> int:
        if type(value := self.fields.get(key)) is int and 0 <= value <= most:
            return value
        if value is None and default is not None:
            return default
        number = self.number(key)
        if number is None or number % 1 or number > most:
            raise self.wrong(key, f"a whole number from 0 to {most:,}")
        return int(number)

    def record(self, key: str) -> "Record":
        value = self.fields.get(key) or {}
        if not isinstance(value, dict):
            raise self.wrong(key, "an object")
        return Record(value, self.source, self.line)

    def records(self, key: str) -> list["Record"]:
        return self.among(self.fields.get(key), key)

    def among(self, values: object, key: str) -> list["Record"]:
        values = values or []
        if not isinstance(values, list) or not all(isinstance(value, dict) for value in values):
            raise self.wrong(key, "a list of objects")
        return [Record(value, self.source, self.line) for value in values]

    def wrong(self, key: str, kind: str) -> InputError:
        return self.source.error(
            f"The field {key!r} is missing or is not {kind}.", "Save the tool's output unchanged.", self.line
        )


def json_records(
    source: Source, on_text: Callable[[int, str], None], decode_line: Callable[[str], object] | None = None
) -> Iterator[Record]:
    """The objects in a file, whether they stand alone or in arrays."""
    for line, value in json_items(source, on_text, decode_line):
        if not isinstance(value, dict):
            raise Record({}, source, line).wrong("at the top", "a list of objects")
        yield Record(value, source, line)


def has_keys(source: Source, *patterns: str) -> bool:
    """Whether the start of the file has a JSON key, or a printed Python one, for each pattern."""
    return ("{" in source.head) and all(
        re.search(rf"""["'](?:{pattern})["']\s*:""", source.head) for pattern in patterns
    )
