"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from losstomo_graph.options import INTERVALS, METHODS, PREFERENCES

_METHOD = "Method"

AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
MapName = Annotated[str, Option("--map", metavar="M", help="The map's name.")]
TreeName = Annotated[str, Argument(metavar="TREE", help="The tree's name.")]
TreeNames = Annotated[list[str], Argument(metavar="TREE...", help="One tree, or several of one map.")]
Files = Annotated[list[str], Argument(metavar="FILE...", help="Files, folders, or - for standard input.")]
FormatName = Annotated[str | None, Option("--format", help="The format, in place of the one detected.")]
Seed = Annotated[int, Option(min=0, metavar="S", help="The same seed gives the same choice.")]
Weighted = Annotated[bool, Option("--weighted", help="Follow link weights, not hop counts.")]
RunNumber = Annotated[int | None, Option("--run", metavar="N", help="An earlier run; see 'history'.")]
Top = Annotated[int, Option(min=0, metavar="N", help="How many hotspots to show; 0 for all.")]
Html = Annotated[Path | None, Option(metavar="FILE", help="Also write a report that works offline.")]
Keep = Annotated[int | None, Option(min=1, metavar="N", help="Keep only the newest N runs of each tree.")]
Window = Annotated[
    str | None, Option(metavar="TIME", help="Solve timestamped input in windows, such as 300s, 5m, 1h or 1d.")
]

Method = Annotated[
    str | None,
    Option(
        help=f"{', '.join(METHODS)}. By default: posterior for counts, upsparse for exact losses, "
        "upsparse+ for intervals.",
        autocompletion=lambda: list(METHODS),
        rich_help_panel=_METHOD,
    ),
]
Prefer = Annotated[
    str | None,
    Option(
        help=f"For upsparse+: {', '.join(PREFERENCES)}. By default sparse.",
        autocompletion=lambda: list(PREFERENCES),
        rich_help_panel=_METHOD,
    ),
]
Confidence = Annotated[
    float, Option(help="The level of the intervals made from counts.", rich_help_panel=_METHOD)
]
Interval = Annotated[
    str | None,
    Option(
        help=f"For upsparse+: {', '.join(INTERVALS)}. By default wilson.",
        autocompletion=lambda: list(INTERVALS),
        rich_help_panel=_METHOD,
    ),
]
MinLoss = Annotated[
    str, Option(metavar="LOSS", help="Report no smaller loss, such as 0.01 or 1%.", rich_help_panel=_METHOD)
]
MinProbability = Annotated[
    float | None,
    Option(help="For posterior: report no less likely link. By default 0.5.", rich_help_panel=_METHOD),
]
Symmetric = Annotated[
    bool,
    Option("--symmetric", help="Tie each link's two directions, for round trips.", rich_help_panel=_METHOD),
]
Threshold = Annotated[
    str | None,
    Option(metavar="LOSS", help="For scfs: a path is bad above this loss.", rich_help_panel=_METHOD),
]
Penalty = Annotated[
    float | None, Option(help="For lasso and l1-l1: the weight of the l1 term.", rich_help_panel=_METHOD)
]
Prior = Annotated[
    str | None,
    Option(metavar="FILE", help="For l1-l1: a table of link,loss to stay near.", rich_help_panel=_METHOD),
]
