"""Results as one page that works offline."""

import base64
import hashlib
from collections.abc import Sequence
from importlib import resources
from typing import Any

from losstomo_graph.report import sentences
from losstomo_graph.report.explainer import Explainer
from losstomo_graph.result import PathFinding, Result
from losstomo_graph.wording import Names, chance, percent, plural, printable

_EXPLAINED = 200


def html_report(results: Sequence[tuple[str, Result]]) -> str:
    """One section for each (title, result)."""
    from jinja2 import Environment, StrictUndefined

    script = "\n".join(
        [f"/* {_asset('d3-hierarchy.LICENSE')} */", _asset("d3-hierarchy.min.js"), _asset("report.js")]
    )
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals.update(
        percent=percent, chance=chance, plural=plural, printable=printable, say=sentences
    )
    return environment.from_string(_asset("report.html")).render(
        sections=[_section(title, result) for title, result in results],
        style=_asset("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath("assets", name).read_text("utf-8")


def _section(title: str, result: Result) -> dict[str, Any]:
    explainer = Explainer(result)
    index_of = {id(link): index for index, link in enumerate(result.links)}
    paths = sorted(result.paths, key=lambda path: -(path.loss or path.low or 0))
    return {
        "title": title,
        "result": result,
        "names": explainer.names,
        "explained": [explainer.explain(index_of[id(link)]) for link in result.hotspots[:_EXPLAINED]],
        "paths": [(path, *_seen(path, result)) for path in paths],
        "nodes": _nodes(result, explainer.names),
    }


def _seen(path: PathFinding, result: Result) -> tuple[str, str]:
    """A kind of mark, and the loss in words."""
    if not path.links:
        return "unknown", "no data"
    text = percent(path.loss) if path.loss is not None else f"{percent(path.low)} to {percent(path.high)}"
    if path.loss == 1:
        return "down", text
    if any(result.links[index].hotspot for index in path.links):
        return "lossy", text
    return ("minor" if path.loss or path.low else "clean"), text


def _nodes(result: Result, names: Names) -> list[tuple[int, str, str, str, str]]:
    """(parent, status, router, caption, tooltip), parents first: a tree for each server, or the target."""
    converging = result.converging
    nodes: list[tuple[int, str, str, str, str]] = []
    numbers: dict[tuple[int, int | str], int] = {}
    for path in result.paths:
        root = path.hops[-1 if converging else 0]
        at = numbers.setdefault((-1, root), len(nodes))
        if at == len(nodes):
            nodes.append((-1, "root", names.short(root), "", names.router(root)))
        if not path.links:
            end = path.hops[0 if converging else -1]
            nodes.append((at, "unknown", names.short(end), "no data", names.link(path.hops)))
        for index in path.links[::-1] if converging else path.links:
            above, at = at, numbers.setdefault((at, index), len(nodes))
            if at == len(nodes):
                link = result.links[index]
                end = link.hops[0 if converging else -1]
                caption = {"clean": "", "lossy": percent(link.loss), "minor": percent(link.loss)}.get(
                    link.status, link.status
                )
                state = f"{link.status}, {plural(link.paths, 'path')}"
                tip = f"{names.group(link.stretches)}: {state}. {names.detail(end)}"
                nodes.append((above, link.status, names.short(end), caption, tip))
    return nodes
