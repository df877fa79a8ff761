"""Commands that read stored results."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from losstomo_graph.cli import parameters as p
from losstomo_graph.cli.opening import database, workspace
from losstomo_graph.cli.presenting import Answer, finish, show_answers
from losstomo_graph.cli.screen import show, show_json, warn
from losstomo_graph.errors import InputError
from losstomo_graph.wording import listed, plural

if TYPE_CHECKING:
    from losstomo_graph.jobs.stored import Run

MapChoice = Annotated[
    str | None, Option("--map", metavar="M", help="The latest result of each of its trees.")
]
TreeChoice = Annotated[str | None, Option("--tree", metavar="NAME", help="Only this tree's.")]


def chosen_runs(
    map_name: str | None, tree: str | None, number: int | None = None
) -> tuple[list["Run"], list[str]]:
    """The runs that --map, --tree and --run choose, and the names of the map's trees that have none."""
    from losstomo_graph.jobs.stored import latest_runs, load_run

    if tree is None and (map_name is None or number is not None):
        raise InputError("No result was named.", "Give --map M, or --tree NAME with or without --run N.")
    with database() as (db, _):
        if tree is None:
            runs, trees = db.read(lambda tx: latest_runs(tx, map_name or ""))
            return runs, [record.name for record in trees if not record.latest]
        run = db.read(lambda tx: load_run(tx, tree, number))
    if map_name not in (None, run.record.map):
        raise InputError(f"The tree '{tree}' is on the map '{run.record.map}'.", "Leave out --map.")
    return [run], []


def hotspots(
    map_name: MapChoice = None,
    tree: TreeChoice = None,
    run: p.RunNumber = None,
    top: p.Top = 20,
    html: p.Html = None,
    as_json: p.AsJson = False,
) -> None:
    """Show stored results."""
    runs, unsolved = chosen_runs(map_name, tree, run)
    answers = [Answer(each.result, each.record) for each in runs]
    notes = [f"No result yet, so nothing is known, for {listed(map(repr, unsolved))}."] if unsolved else []
    if html and not answers:
        raise InputError("There is no result to write a report of.", "Run 'losstomo infer' first.")
    if as_json:
        results = [answer.to_json() for answer in answers]
        found = [
            hotspot | {"tree": tree or result["trees"][0], "trees": result["trees"], "run": result["run"]}
            for result in results
            for hotspot in result["hotspots"]
        ]
        warnings = [*notes, *dict.fromkeys(text for result in results for text in result["warnings"])]
        found.sort(key=lambda hotspot: -hotspot["loss"])
        name = map_name or runs[0].record.map
        show_json({"map": name, "hotspots": found, "results": results, "warnings": warnings})
    elif answers:
        show_answers(answers, top)
    else:
        show("No result is stored for this map. Run 'losstomo infer' or 'losstomo locate --map'.")
    warn(notes)
    finish(answers, html)


def explain(
    tree: p.TreeName,
    what: Annotated[list[str], Argument(metavar="ROUTER [ROUTER]", help="A router, or a link's two ends.")],
    run: p.RunNumber = None,
    as_json: p.AsJson = False,
) -> None:
    """Say why a link or router was blamed or cleared, and what would settle it."""
    from losstomo_graph.report.explanation import explanation_json, explanation_view

    with workspace() as work:
        result = work.run(tree, run).result
    target = what[0] if len(what) == 1 else what
    if as_json:
        show_json(explanation_json(result, target))
    else:
        show(explanation_view(result, target))
    warn(result.warnings)


def history(
    tree: Annotated[str | None, Argument(metavar="[TREE]", help="By default, every tree.")] = None,
    map_name: Annotated[str | None, Option("--map", metavar="M", help="Only this map's trees.")] = None,
    link: Annotated[str | None, Option(metavar="'FROM>TO'", help="Follow one link through the runs.")] = None,
    keep: p.Keep = None,
    as_json: p.AsJson = False,
) -> None:
    """List stored runs, or follow one link through them."""
    from losstomo_graph.report import history as views

    if tree is None and (link or (keep and map_name is None)):
        raise InputError("No tree was named.", "Give the tree whose link to follow, or whose runs to prune.")
    with workspace() as work:
        names = [tree] if tree is not None else [record.name for record in work.trees(map_name)]
        pruned = sum(work.prune(name, keep) for name in names) if keep else 0
        by_number = {run.number: run for name in names for run in work.history(name)}
        runs = [by_number[number] for number in sorted(by_number)]
        track = link and views.follow(((run, work.run(names[0], run.number).result) for run in runs), link)
    if as_json:
        show_json(views.track_json(track) if track else [views.run_summary_json(run) for run in runs])
    else:
        show(views.track_view(track) if track else views.runs_view(runs))
    if pruned:
        warn([f"Deleted {plural(pruned, 'older run')}."])


def diff(
    tree: p.TreeName,
    before: Annotated[
        int | None, Argument(metavar="[BEFORE]", help="A run; by default the one before.")
    ] = None,
    after: Annotated[int | None, Argument(metavar="[AFTER]", help="A run; by default the newest.")] = None,
    as_json: p.AsJson = False,
) -> None:
    """Show what is new, gone, worse or better between two runs."""
    from losstomo_graph.report.history import diff_json, diff_view

    with workspace() as work:
        numbers = [run.number for run in work.history(tree)]
        if before is None and len(numbers) < 2:
            raise InputError(
                f"The tree '{tree}' has {plural(len(numbers), 'run')}, so there is nothing to compare.",
                "Run 'losstomo infer' again with later observations.",
            )
        earlier = work.run(tree, numbers[1] if before is None else before)
        later = work.run(tree, numbers[0] if after is None else after)
    if as_json:
        show_json(diff_json(earlier, later))
    else:
        show(diff_view(earlier, later))
    if earlier.record.method != later.record.method or earlier.record.settings != later.record.settings:
        warn(["The two runs differ in method or settings, which may itself change the hotspots."])
