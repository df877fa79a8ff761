"""Paths and observations that a program hands over, checked as strictly as a file's."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from losstomo_graph.errors import InputError
from losstomo_graph.importers.text.limits import MAX_PROBES
from losstomo_graph.model.evidence import Observation, evidence_of
from losstomo_graph.model.names import Names
from losstomo_graph.model.survey import Hops, Label, MeasuredPath
from losstomo_graph.routing.topology import Topology
from losstomo_graph.support.arrays import Flags, Floats
from losstomo_graph.support.wording import listed, printable
from losstomo_graph.tracing.binding import measured_path

_KINDS = ({"sent", "lost"}, {"loss"}, {"low", "high"})


def measured_paths(
    paths: Iterable[Sequence[Hashable]], columns: Mapping[str, ArrayLike | None]
) -> list[MeasuredPath]:
    routes = [tuple(map(str, path)) for path in paths]
    values = {
        name: _column(name, column, len(routes)) for name, column in columns.items() if column is not None
    }
    if set(values) not in _KINDS:
        raise InputError(
            "The observations are incomplete or mixed.", "Give sent and lost, or loss, or low and high."
        )

    def require(right: Flags | list[bool], problem: str, remedy: str) -> None:
        if (wrong := np.flatnonzero(~np.asarray(right, bool))).size:
            raise InputError(f"Path {wrong[0]} ({Names({}).link(routes[wrong[0]])}) {problem}.", remedy)

    loop_free = [1 < len(hops) == len(set(hops)) for hops in routes]
    require(loop_free, "is too short or has a loop", "Give two routers or more, each once.")
    for name, column in values.items():
        if name in ("sent", "lost"):
            whole = (column >= 0) & (column <= MAX_PROBES) & (column == np.floor(column))
            require(whole, f"has a {name} that is no count", "Give whole numbers of 0 or more.")
        else:
            require(
                (column >= 0) & (column <= 1), f"has a {name} outside 0 to 1", "Give fractions, and no NaN."
            )
    for lesser, greater in (("lost", "sent"), ("low", "high")):
        if lesser in values:
            require(values[lesser] <= values[greater], f"has {lesser} above {greater}", "Check their order.")

    lists = [column.astype(int if "sent" in values else float).tolist() for column in values.values()]
    observed = defaultdict(list)
    for hops, *row in zip(routes, *lists, strict=True):
        evidence = evidence_of(**dict(zip(values, row, strict=True)))
        observed[hops].append(Observation(hops[-1], evidence=evidence))
    return [measured_path(hops, observations) for hops, observations in observed.items()]


def _column(name: str, values: ArrayLike, length: int) -> Floats:
    try:
        return np.broadcast_to(np.asarray(values, np.float64), length)
    except (TypeError, ValueError):
        raise InputError(
            f"'{name}' does not fit the {length:,} paths.", "Give one number for each."
        ) from None


def graph_paths(
    graph: Any, root: Hashable, receivers: Sequence[Hashable], weight: str | None
) -> tuple[list[Hops], dict[str, Label]]:
    """The same paths as `losstomo tree` would carve. A directed graph's edges are followed one way."""
    if absent := [printable(str(node)) for node in (root, *receivers) if node not in graph]:
        raise InputError(
            f"The graph has no node {listed(absent, last='or')}.", "Check the root and receivers."
        )
    labels = {
        str(node): Label(str(data.get("name") or "") or None, str(data.get("place") or "") or None)
        for node, data in graph.nodes(data=True)
    }
    if len(labels) < len(graph):
        raise InputError("Two nodes have the same str.", "Relabel the graph so that they differ.")
    costs: dict[tuple[str, str], float] = {}
    for a, b, data in graph.edges(data=True):
        cost = data.get(weight) if weight else 1
        if not isinstance(cost, int | float | np.number) or not 0 < cost < np.inf:
            place = Names({}).link((str(a), str(b)))
            raise InputError(f"The edge {place} has no positive '{weight}'.", "Give every edge one.")
        ends = (str(a), str(b))
        costs[ends] = min(float(cost), costs.get(ends, np.inf))
    topology = Topology.from_links(labels, costs, list(costs.values()), directed=graph.is_directed())
    keys = list(map(str, receivers))
    paths = topology.paths(str(root), keys, weighted=True)
    if unreachable := [printable(key) for key in keys if key not in paths]:
        raise InputError(f"No path leads to {listed(unreachable, last='or')}.", "Leave those receivers out.")
    return list(paths.values()), {key: labels[key] for hops in paths.values() for key in hops}
