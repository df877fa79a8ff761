"""What is known of each stored map, tree and run, without its bulk."""

import difflib
import secrets
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from typing import Any, Self

from losstomo_graph.errors import InputError
from losstomo_graph.model.survey import RouteBasis
from losstomo_graph.support.wording import listed, printable

TRACED = "traced"  # the format of a map that was not imported

_LONGEST_NAME = 200
_LONGEST_KEY = 1000  # an index entry holds 8,167 bytes: a name and a key, at up to 4 bytes a character


class Stored:
    @classmethod
    def from_properties(cls, properties: dict[str, Any]) -> Self:
        """The record of a node's properties. A missing one is None, and a user's own are ignored."""
        return cls(**{field.name: properties.get(field.name) for field in fields(cls)})  # type: ignore[arg-type]


@dataclass(frozen=True)
class MapRecord(Stored):
    name: str
    routers: int
    links: int
    format: str
    files: str
    imported: str
    build: str
    digest: str  # of the imported content
    has_circuits: bool | None = None  # its links name their interfaces or areas


@dataclass(frozen=True)
class TreeRecord(Stored):
    name: str
    map: str
    roots: list[str]
    receivers: int
    links: int
    routes: RouteBasis
    weighted: bool
    carved: str
    id: str
    stale: bool = False  # its map has changed since
    latest: str | None = None  # the id of the run that the graph shows
    tied: int | None = None  # of a carved tree: the receivers that have other routes of the same cost


@dataclass(frozen=True)
class RunRecord(Stored):
    map: str
    trees: list[str]
    time: str
    method: str
    settings: str  # JSON
    sparsity: int
    verdict: str
    conclusive: bool
    id: str
    # Set as the run is stored:
    number: int = 0
    digest: str = ""  # of the paths and their observations

    def to_json(self) -> dict[str, Any]:
        return {
            "run": self.number,
            "map": self.map,
            "trees": self.trees,
            "time": self.time,
            "digest": self.digest,
        }


def is_traced(on: MapRecord) -> bool:
    """Whether a map was made of traced routes, and not imported."""
    return on.format == TRACED


def is_link_state(on: MapRecord) -> bool:
    """Whether a map is a routing protocol's own, so that its costs always decide its routes."""
    return not {"ospf", "isis"}.isdisjoint(on.format.split("+"))


def new_id() -> str:
    return secrets.token_hex(8)


def timestamp(seconds: float | None = None) -> str:
    moment = datetime.now(UTC) if seconds is None else datetime.fromtimestamp(seconds, UTC)
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")


def check_name(kind: str, name: str) -> None:
    has_surrogate = any("\ud800" <= letter <= "\udfff" for letter in name)
    if not name.strip() or len(name) > _LONGEST_NAME or has_surrogate:
        raise InputError(f"That is no name for a {kind}.", f"Give a text of 1 to {_LONGEST_NAME} characters.")


def check_keys(keys: Iterable[str], file: str | None = None) -> None:
    if len(key := max(keys, key=len, default="")) > _LONGEST_KEY:
        raise InputError(
            f"The router '{printable(key[:40])}...' has a key of {len(key):,} characters.",
            f"Give routers keys of at most {_LONGEST_KEY:,}.",
            file=file,
        )


def unknown(
    kind: str, name: str, known: Sequence[str], how_to_make: str, likely: Sequence[str] = ()
) -> InputError:
    near = likely or difflib.get_close_matches(name, known, 3)
    choices = listed((f"'{printable(other)}'" for other in near or known), last="or" if near else "and")
    remedy = f"Did you mean {choices}?" if near else f"Stored: {choices}." if known else how_to_make
    return InputError(f"There is no {kind} '{printable(name)}'.", remedy)
