"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from losstomo_graph.model.options import INTERVALS, METHODS, PREFERENCES

_METHOD = "Method"
_MOST_PROBES = 10**12


def switch(name: str, help: str, panel: str | None = None) -> Any:
    """An option that takes no value, and so shows none in the help."""
    return Option(name, help=help, metavar="", rich_help_panel=panel)


def _of_method(metavar: str, help: str, choices: tuple[str, ...] = ()) -> Any:
    """An option that the help lists under the method."""
    completion = (lambda: list(choices)) if choices else None
    return Option(metavar=metavar, help=help, autocompletion=completion, rich_help_panel=_METHOD)


def countable(probes: int) -> int:
    if probes > _MOST_PROBES:
        raise BadParameter(f"Give no more than {_MOST_PROBES:,}.")
    return probes


def _formats() -> list[str]:
    from losstomo_graph.importers.formats import FORMAT_NAMES

    return list(FORMAT_NAMES)


AsJson = Annotated[bool, switch("--json", "Print JSON.")]
MapName = Annotated[str, Option("--map", metavar="M", help="The map's name.")]
TreeName = Annotated[str, Argument(metavar="TREE", help="The tree's name.")]
TreeNames = Annotated[list[str], Argument(metavar="TREE", help="One tree, or several of one map.")]
Files = Annotated[list[str], Argument(metavar="FILE", help="Files, folders, or - for standard input.")]
FormatName = Annotated[
    str | None,
    Option(
        "--format", metavar="NAME", help="The format, in place of the one detected.", autocompletion=_formats
    ),
]
Seed = Annotated[int, Option(min=0, metavar="S", help="The same seed gives the same result.")]
Weighted = Annotated[bool, switch("--weighted", "Follow link weights, not hop counts.")]
RunNumber = Annotated[int | None, Option("--run", metavar="N", help="An earlier run; see 'history'.")]
Top = Annotated[int, Option(min=0, metavar="N", help="How many hotspots the terminal shows; 0 for all.")]
Html = Annotated[Path | None, Option(metavar="FILE", help="Also write a report that works offline.")]
Ticket = Annotated[Path | None, Option(metavar="FILE", help="Also write a short text to send to a provider.")]
Mask = Annotated[bool, switch("--mask", "Hide your own addresses and names in that text.")]
Owners = Annotated[
    str | None, Option(metavar="FILE", help="IP-to-AS ranges, as CSV or MMDB, to say whose a fault is.")
]
Keep = Annotated[int | None, Option(min=1, metavar="N", help="Keep only the newest N runs of each tree.")]
Window = Annotated[
    str | None, Option(metavar="TIME", help="Solve timestamped input in windows, such as 300s, 5m, 1h or 1d.")
]

_BY_DEFAULT = "By default: posterior for counts, upsparse for exact losses, upsparse+ for intervals."
Method = Annotated[str | None, _of_method("NAME", f"{', '.join(METHODS)}. {_BY_DEFAULT}", METHODS)]
Prefer = Annotated[
    str | None,
    _of_method("NAME", f"For upsparse+: {', '.join(PREFERENCES)}. By default sparse.", PREFERENCES),
]
Confidence = Annotated[float, _of_method("P", "The level of the bounds and intervals made from counts.")]
Interval = Annotated[
    str | None, _of_method("NAME", f"For upsparse+: {', '.join(INTERVALS)}. By default wilson.", INTERVALS)
]
MinLoss = Annotated[str, _of_method("LOSS", "Name only links that lose this much, such as 0.01 or 1%.")]
MinProbability = Annotated[
    str | None,
    _of_method(
        "P", "For posterior: name only links this likely to be lossy, such as 0.9 or 90%. By default 50%."
    ),
]
Symmetric = Annotated[
    bool, switch("--symmetric", "Tie each link's two directions, for round trips.", _METHOD)
]
Threshold = Annotated[str | None, _of_method("LOSS", "For scfs: a path is bad above this loss.")]
Penalty = Annotated[float | None, _of_method("X", "For lasso and l1-l1: the weight of the l1 term.")]
Prior = Annotated[str | None, _of_method("FILE", "For l1-l1: a table of link,loss to stay near.")]
SourceName = Annotated[
    str | None, Option("--source", metavar="NAME", help="The server that made the files that name none.")
]
Ignore = Annotated[
    list[str] | None,
    Option(
        metavar="HOST",
        help="Leave out a host, a prefix such as 192.0.2.0/24, or a file of them. May be repeated.",
    ),
]
MaxDelay = Annotated[
    str | None, Option(metavar="TIME", help="Also alert on a place that adds more delay, such as 50ms.")
]
