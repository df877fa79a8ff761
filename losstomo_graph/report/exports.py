"""Stored results for other tools. An unknown loss is left out, never written as 0."""

import json
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import count
from typing import Any

from losstomo_graph.jobs.stored import Run
from losstomo_graph.model.findings import Branch, Hotspot, LinkFinding, iso_time
from losstomo_graph.model.names import Names
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops
from losstomo_graph.report import hotspot_words
from losstomo_graph.report.chains import ChainIndex
from losstomo_graph.report.geography import geometry, positions_of
from losstomo_graph.report.prometheus import prometheus_text, quoted
from losstomo_graph.report.sentences import link_state
from losstomo_graph.report.tables import csv_text, hops_text
from losstomo_graph.support.wording import milliseconds, printable

_FIELDS = (
    "status",
    "loss",
    "low",
    "high",
    "probability",
    "least",
    "most",
    "paths",
    "receivers",
    "sent",
    "lost",
    "ambiguous",
)
_OF_HOTSPOT = (
    "hotspot",
    "kind",
    "stretch",
    "stretch_probability",
    "likeliest",
    "spells",
    "may_be_host",
    "may_be_return",
    "above_size",
    "same_as",
)
_LAST_COLUMNS = ("protocol", "direction", "delay", "added_delay_ms")  # the others keep their places
_OF_BRANCH = ("g_in", "g_out", "threshold", "lemma1")

Attributes = dict[str, Any]


def _of_run(run: Run) -> Attributes:
    record = run.record
    return {
        "map": printable(record.map),
        "tree": printable(",".join(record.trees)),
        "run": record.number,
        "time": record.time,
    }


def _rows(run: Run) -> Iterator[tuple[LinkFinding, Attributes]]:
    """What CSV, GraphML and GeoJSON say of each link, in the order of the columns. None is unknown."""
    result, of_run = run.result, _of_run(run)
    chains, ranks, rationing = ChainIndex(result), hotspot_words.ranks_of_links(result), set(result.rationing)
    delays = hotspot_words.delays_of_links(result)
    for index, link in enumerate(result.links):
        row = of_run | {"server": link.server and printable(link.server), "hops": hops_text(link.stretches)}
        row |= {name: getattr(link, name) for name in _FIELDS} | {"chain": hops_text([chains.of(link)])}
        rank = ranks.get(index)
        row |= _of_hotspot(result.hotspots[rank - 1], rank, index) if rank else dict.fromkeys(_OF_HOTSPOT)
        row["rationing"] = link.hops[-1] in rationing
        hotspot = result.hotspots[rank - 1] if rank else None
        row |= {name: hotspot and getattr(hotspot, name) for name in ("protocol", "direction")}
        rank, place = delays.get(index, (None, hotspot))
        yield link, row | {"delay": rank, "added_delay_ms": place and place.added_delay_ms}


def _of_hotspot(hotspot: Hotspot, rank: int, index: int) -> Attributes:
    values = (
        rank,
        hotspot.kind,
        hops_text(hotspot.stretches),
        hotspot.probability,
        index == hotspot.links[0],
        "|".join(f"{iso_time(spell.start)}/{iso_time(spell.end)}" for spell in hotspot.spells) or None,
        hotspot.may_be_host,
        hotspot.may_be_return,
        hotspot.above_size,
        hops_text(hotspot.same_as) or None,
    )
    return dict(zip(_OF_HOTSPOT, values, strict=True))


def _branches(run: Run) -> dict[str, Branch]:
    return {branch.router: branch for branch in run.result.branches}


def _of_branch(branch: Branch | None) -> Attributes:
    return {name: getattr(branch, name, None) for name in _OF_BRANCH}


def _of_router(result: Result, key: str, branches: dict[str, Branch]) -> Attributes:
    label = result.labels.get(key)
    details = {"name": label.name, "place": label.place} if label else {}
    texts = {name: printable(text) for name, text in details.items() if text}
    return texts | _known(_of_branch(branches.get(key)))


def _known(attributes: Attributes) -> Attributes:
    return {name: value for name, value in attributes.items() if value is not None}


def as_csv(runs: Sequence[Run]) -> str:
    rows = []
    for run in runs:
        branches = _branches(run)
        for link, row in _rows(run):
            ends = {"from": printable(link.hops[0]), "to": printable(link.hops[-1])}
            last = {name: row.pop(name) for name in _LAST_COLUMNS}
            rows.append(ends | row | _of_branch(branches.get(link.hops[-1])) | last)
    cells = ([str(cell).lower() if isinstance(cell, bool) else cell for cell in row.values()] for row in rows)
    return csv_text(list(rows[0]), cells)


def as_graphml(runs: Sequence[Run]) -> str:
    import networkx as nx

    graph, number = nx.MultiDiGraph(), count()
    for run in runs:
        branches = _branches(run)
        for link, row in _rows(run):
            ends = link.hops[0], link.hops[-1]
            for key in ends:
                graph.add_node(printable(key), **_of_router(run.result, key, branches))
            graph.add_edge(*map(printable, ends), f"e{next(number)}", **_known(row))
    text = "\n".join(
        ['<?xml version="1.0" encoding="UTF-8"?>', *nx.generate_graphml(graph, named_key_ids=True), ""]
    )
    # networkx writes Python's True and False, which XML Schema does not know.
    flags = "|".join(re.findall(r'attr.name="(\w+)" attr.type="boolean"', text))
    return re.sub(rf'<data key="({flags})">\w+', lambda found: found[0].lower(), text)


def as_geojson(runs: Sequence[Run]) -> str:
    """RFC 7946. What has no position has a null geometry."""
    features = [feature for run in runs for feature in _features(run)]
    return json.dumps({"type": "FeatureCollection", "features": features}, allow_nan=False) + "\n"


def _features(run: Run) -> Iterator[Attributes]:
    result, branches, positions = run.result, _branches(run), positions_of(run.result)

    def feature(stretches: Sequence[Hops], properties: Attributes) -> Attributes:
        shape = geometry(stretches, positions)
        return {"type": "Feature", "geometry": shape, "properties": _known(properties)}

    for link, row in _rows(run):
        unplaced = [(key,) for hops in link.stretches for key in hops if key not in positions]
        ends = {"feature": "link", "from": printable(link.hops[0]), "to": printable(link.hops[-1])}
        yield feature(link.stretches, ends | row | {"unplaced": hops_text(unplaced) or None})
    of_run = {"feature": "router"} | _of_run(run)
    for key in dict.fromkeys(key for link in result.links for hops in link.stretches for key in hops):
        yield feature([(key,)], of_run | {"key": printable(key)} | _of_router(result, key, branches))


def as_dot(runs: Sequence[Run]) -> str:
    lines = ["digraph losstomo {", "  rankdir=LR;"]
    nodes: dict[str, str] = {}
    for run in runs:
        result, branches = run.result, _branches(run)
        names, ranks = Names(result.labels), hotspot_words.ranks_of_links(result)
        delays = hotspot_words.delays_of_links(result)
        for index, link in enumerate(result.links):
            for key in (link.hops[0], link.hops[-1]):
                if key not in nodes:
                    nodes[key] = f"n{len(nodes)}"
                    figures = _known(_of_branch(branches.get(key)))
                    more = "".join(f", {name}={str(value).lower()}" for name, value in figures.items())
                    lines.append(f"  {nodes[key]} [label={_dot_text(names.router(key))}{more}];")
            hotspot = result.hotspots[ranks[index] - 1] if index in ranks else None
            look = _dot_look(link, hotspot)
            if index in delays and not hotspot:
                look = (
                    f"color=blue, penwidth=3, label={quoted(milliseconds(delays[index][1].added_delay_ms))}"
                )
            if hotspot and (notes := hotspot_words.notes(hotspot, result, names)):
                look += f", tooltip={_dot_text(' '.join(notes))}"
            lines.append(f"  {nodes[link.hops[0]]} -> {nodes[link.hops[-1]]} [{look}];")
    return "\n".join([*lines, "}", ""])


def _dot_text(text: str) -> str:
    return quoted(text.replace("&", "&amp;"))  # DOT reads entities


def _dot_look(link: LinkFinding, hotspot: Hotspot | None) -> str:
    if link.status == "clean":
        return "color=gray"
    if link.hotspot:
        look, label = "color=red, penwidth=3", link_state(link)
    elif hotspot and hotspot.fault:
        look, label = "color=red, style=dashed", "or here"
    elif hotspot:
        look, label = "style=dotted", "no answer"
    else:
        look, label = "style=dashed" if link.loss is None else "color=gray", link_state(link)
    return f"{look}, label={quoted(label)}"


def as_prometheus(runs: Sequence[Run]) -> str:
    return prometheus_text(
        (
            run.result,
            datetime.fromisoformat(run.record.time).timestamp(),
            {"map": run.record.map, "tree": ",".join(run.record.trees)},
        )
        for run in runs
    )


EXPORTS = {
    "csv": as_csv,
    "graphml": as_graphml,
    "geojson": as_geojson,
    "dot": as_dot,
    "prometheus": as_prometheus,
}
