"""The part of the API that needs no database."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from losstomo_graph.analysis.solve import solve as solve_survey
from losstomo_graph.errors import InputError
from losstomo_graph.importers.formats import read_files
from losstomo_graph.importers.text.source import PathName
from losstomo_graph.jobs.pipeline import chosen
from losstomo_graph.model.options import Options
from losstomo_graph.model.reading import Reading
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Survey
from losstomo_graph.tracing.assemble import assemble

Inputs = PathName | Reading | Iterable[PathName | Reading]

Item = TypeVar("Item")


def as_list(one_or_many: Item | Iterable[Item]) -> list[Item]:
    many: Any = [one_or_many] if isinstance(one_or_many, str | os.PathLike | Reading) else one_or_many
    return list(many)


def read(
    files: Inputs, *, format: str | None = None, source: str | None = None, ignore: str | Iterable[str] = ()
) -> list[Reading]:
    """What each file holds. Folders are searched, and the format is found from the content.

    `source` names the server of files that do not. `ignore` leaves out hosts, prefixes or files of them.
    """
    given: list[PathName | Reading] = as_list(files)
    names = [item for item in given if not isinstance(item, Reading)]
    ready = [item for item in given if isinstance(item, Reading)]
    readings = ready + (read_files(names, format) if names or not ready else [])
    return chosen(readings, source, as_list(ignore)) if names or source is not None or ignore else readings


def locate(files: Inputs, options: Options | None = None) -> Result:
    """Find the hotspots in files of routes and counts."""
    return solve_survey(assemble(read(files)), options)


def solve(
    paths: Iterable[Sequence[Hashable]],
    options: Options | None = None,
    *,
    sent: ArrayLike | None = None,
    lost: ArrayLike | None = None,
    loss: ArrayLike | None = None,
    low: ArrayLike | None = None,
    high: ArrayLike | None = None,
) -> Result:
    """Solve paths, each a list of routers from server to receiver.

    Give `sent` and `lost`, or `loss`, or `low` and `high`: one value for each path, or one for all.
    Routers are known by their `str`.
    """
    from losstomo_graph.api.arguments import measured_paths

    columns = {"sent": sent, "lost": lost, "loss": loss, "low": low, "high": high}
    return solve_survey(Survey(measured_paths(paths, columns)), options)


def solve_graph(
    graph: Any,
    root: Hashable,
    options: Options | None = None,
    *,
    counts: Mapping[Any, tuple[int, int]] | None = None,
    losses: Mapping[Any, float] | None = None,
    weight: str | None = None,
) -> Result:
    """Solve the shortest paths of a networkx graph, from `root` to each receiver.

    Give each receiver's (sent, lost) in `counts`, or its exact loss in `losses`. `weight` names the
    edge attribute to route by. The node attributes `name` and `place` are shown in reports.
    """
    from losstomo_graph.api.arguments import graph_paths, measured_paths

    columns: dict[str, ArrayLike | None]
    if counts and not losses:
        pairs = counts.values()
        columns = {"sent": [pair[0] for pair in pairs], "lost": [pair[1] for pair in pairs]}
    elif losses and not counts:
        columns = {"loss": list(losses.values())}
    else:
        raise InputError("The observations are missing, or given twice.", "Give either counts or losses.")
    paths, labels = graph_paths(graph, root, list(counts or losses or ()), weight)
    return solve_survey(Survey(measured_paths(paths, columns), "assumed", labels=labels), options)
