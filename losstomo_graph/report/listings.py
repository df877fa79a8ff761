"""Stored maps, trees and routers, query rows, and a simulation's truth."""

import json
from collections.abc import Sequence
from itertools import groupby
from operator import attrgetter

from rich.console import Group, RenderableType
from rich.text import Text

from losstomo_graph.analysis.simulation import Score
from losstomo_graph.importers.maps.builtin import BuiltinMap
from losstomo_graph.model.findings import Json
from losstomo_graph.model.map_changes import MapChange
from losstomo_graph.model.names import Names
from losstomo_graph.model.result import Result
from losstomo_graph.report.terminal_parts import listing, section
from losstomo_graph.store.records import MapRecord, TreeRecord
from losstomo_graph.support.wording import listed, percent, plural, printable

_MOST_CHANGES = 10


def map_json(record: MapRecord) -> Json:
    return {"map": record.name} | {
        name: getattr(record, name) for name in ("name", "routers", "links", "format", "files", "imported")
    }


def map_changes_text(changes: Sequence[MapChange]) -> list[str]:
    """A line for each of the first changes to a map."""
    lines = [f"{plural(len(changes), 'change')} since the last import:"]
    for change, hops, before, after in changes[:_MOST_CHANGES]:
        place = printable((" > " if change == "cost" else " - ").join(hops))
        was, now = ("none" if each is None else f"{each:,.10g}" for each in (before, after))
        lines.append(
            f"  {place}: {change}" + (f" {was}, now {now}" if (before, after) != (None, None) else "")
        )
    return lines + ["  --json lists them all."] * (len(changes) > _MOST_CHANGES)


def maps_view(records: Sequence[MapRecord]) -> RenderableType:
    rows = ((each.name, each.format, each.imported, each.routers, each.links) for each in records)
    columns = ("Map", "Format", "Imported", "Routers", "Links")
    empty = "No map is stored. Load one with 'losstomo import'; 'losstomo maps --builtin' lists some."
    return listing(columns, rows, left=3, empty=empty)


def builtin_json(builtin: BuiltinMap) -> Json:
    routers, links = builtin.size()
    named = {name: getattr(builtin, name) for name in ("name", "operator", "asn", "origin")}
    return named | {"routers": routers, "links": links}


def builtins_view(maps: Sequence[BuiltinMap]) -> Group:
    rows = ((each.name, each.operator, f"AS{each.asn}", *each.size()) for each in maps if each.operator)
    others = groupby((each for each in maps if not each.operator), attrgetter("origin"))
    return Group(
        *(section(origin, ", ".join(each.name for each in some)) for origin, some in others),
        section(
            f"Large operators ({maps[0].origin})",
            listing(("Name", "Operator", "Network", "Routers", "Links"), rows, left=3),
        ),
        Text("\nLoad one with 'losstomo import --builtin att --map M'."),
    )


def tree_json(record: TreeRecord) -> Json:
    names = ("name", "map", "roots", "receivers", "links", "routes", "weighted", "carved", "stale", "tied")
    return (
        {"tree": record.name, "root": None if len(record.roots) > 1 else record.roots[0]}
        | {name: getattr(record, name) for name in names}
        | {"has_result": record.latest is not None}
    )


def trees_view(records: Sequence[TreeRecord]) -> RenderableType:
    def state(tree: TreeRecord) -> str:
        return ("solved" if tree.latest else "no result") + (", stale" if tree.stale else "")

    rows = (
        (tree.name, tree.map, listed(tree.roots, 1), tree.routes, state(tree), tree.receivers, tree.links)
        for tree in records
    )
    columns = ("Tree", "Map", "Root", "Routes", "State", "Receivers", "Links")
    return listing(columns, rows, left=5, empty="No tree is stored. Carve one with 'losstomo tree'.")


def routers_view(routers: Sequence[Json]) -> RenderableType:
    rows = (
        (each["key"], each["name"], each["place"], "backbone" if each["backbone"] else None, each["degree"])
        for each in routers
    )
    return listing(("Key", "Name", "Place", "Role", "Links"), rows, left=4, empty="No router matches.")


def rows_view(rows: Sequence[Json]) -> RenderableType:
    columns = list(rows[0]) if rows else []
    cells = (
        [value if isinstance(value, str) else json.dumps(value, ensure_ascii=False) for value in row.values()]
        for row in rows
    )
    return listing(columns, cells, left=len(columns), empty="No rows.")


def truth_view(scored: Score, result: Result) -> Group:
    names, truth, found = Names(result.labels), scored.truth, scored.found
    rows = [
        (names.link(hops), percent(loss), percent(found[hops].loss) if hops in found else "missed")
        for hops, loss in truth.items()
    ]
    rows += [(names.link(each.hops), percent(0), percent(each.loss)) for each in scored.false]
    score = (
        f"Found {len(found)} of {plural(len(truth), 'planted link')}, missed {len(truth) - len(found)}, "
        f"and named {len(scored.false)} wrongly."
    )
    return section(
        "Against the simulated truth", score, listing(("Link", "Planted", "Inferred"), rows, left=1)
    )
