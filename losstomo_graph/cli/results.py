"""Commands that read stored results."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from losstomo_graph.cli import parameters as p
from losstomo_graph.cli.choosing import (
    MapChoice,
    TreeArgument,
    TreeChoice,
    chosen_runs,
    chosen_trees,
    no_result,
    one_tree,
)
from losstomo_graph.cli.opening import database, workspace
from losstomo_graph.cli.presenting import Answer, Verbose, check_outputs, finish, show_answers
from losstomo_graph.cli.screen import show, show_json, tell, warn
from losstomo_graph.errors import InputError
from losstomo_graph.support.wording import plural

if TYPE_CHECKING:
    from losstomo_graph.store.queries import Transaction


def hotspots(
    context: Context,
    named: TreeArgument = None,
    map_name: MapChoice = None,
    tree: TreeChoice = None,
    run: p.RunNumber = None,
    top: p.Top = 20,
    verbose: Verbose = False,
    html: p.Html = None,
    as_json: p.AsJson = False,
) -> None:
    """Show stored results."""
    check_outputs(context, html)
    tree = one_tree(named, tree)
    runs, gaps = chosen_runs(map_name, tree, run)
    answers = [Answer(each.result, each.record) for each in runs]
    if html and not answers:
        raise no_result()
    if as_json:
        results = [answer.to_json() for answer in answers]
        found = [
            hotspot | {"tree": tree or result["trees"][0], "trees": result["trees"], "run": result["run"]}
            for result in results
            for hotspot in result["hotspots"]
        ]
        warnings = [*gaps, *dict.fromkeys(text for result in results for text in result["warnings"])]
        found.sort(key=lambda hotspot: (hotspot["kind"] == "unanswered", -hotspot["loss"]))
        name = map_name or runs[0].record.map
        show_json({"map": name, "hotspots": found, "results": results, "warnings": warnings})
    elif answers:
        show_answers(answers, top, verbose=verbose)
    else:
        show(str(no_result()))
    finish(answers, html, warnings=gaps)


def explain(
    tree: p.TreeName,
    what: Annotated[list[str], Argument(metavar="ROUTER", help="A router, or a link's two ends.")],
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
    tree: Annotated[str | None, Argument(metavar="TREE", help="By default, every tree.")] = None,
    map_name: Annotated[str | None, Option("--map", metavar="M", help="Only this map's trees.")] = None,
    link: Annotated[str | None, Option(metavar="'FROM>TO'", help="Follow one link through the runs.")] = None,
    keep: Annotated[
        int | None, Option(min=1, metavar="N", help="Delete all but the newest N runs of each tree.")
    ] = None,
    as_json: p.AsJson = False,
) -> None:
    """List stored runs, or follow one link through them."""
    from losstomo_graph.jobs import stored
    from losstomo_graph.report import history as views
    from losstomo_graph.store.history import prune

    if tree is None and link is not None:
        raise InputError("--link needs a tree.", "Name it first, as in: losstomo history TREE --link 'A>B'")
    if tree is None and keep and map_name is None:
        raise InputError("--keep deletes runs, so it needs a tree or a map.", "Name one.")
    with database() as (db, _):
        names = db.read(lambda tx: _tree_names(tx, map_name, tree))
        records = db.read(lambda tx: stored.history(tx, names, keep))
        if link is None:
            runs = db.read(lambda tx: stored.briefs(tx, records))
            shown = [views.run_summary_json(run) for run in runs] if as_json else views.runs_view(runs)
        else:
            track = db.read(lambda tx: views.follow(stored.whole_runs(tx, records), link))
            shown = views.track_json(track) if as_json else views.track_view(track)
        # Last, so that a slip deletes nothing.
        pruned = db.publish(lambda tx: sum(prune(tx, name, keep) for name in names)) if keep else 0
    if isinstance(shown, list):
        show_json(shown)
    else:
        show(shown)
    if pruned:
        tell("note", f"Deleted {plural(pruned, 'older run')}.")


def _tree_names(tx: "Transaction", map_name: str | None, tree: str | None) -> list[str]:
    from losstomo_graph.store import catalogue

    everything = map_name is None and tree is None
    return [
        record.name for record in (catalogue.trees(tx) if everything else chosen_trees(tx, map_name, tree))
    ]


def diff(
    tree: p.TreeName,
    before: Annotated[
        int | None, Argument(metavar="BEFORE", help="A run; by default the one before.")
    ] = None,
    after: Annotated[int | None, Argument(metavar="AFTER", help="A run; by default the newest.")] = None,
    as_json: p.AsJson = False,
) -> None:
    """Show what is new, gone, worse or better between two runs."""
    from losstomo_graph.jobs.stored import load_run
    from losstomo_graph.report.history import diff_json, diff_view, diff_warnings
    from losstomo_graph.store import catalogue

    with database() as (db, _):
        recent = db.read(lambda tx: catalogue.recent_runs(tx, catalogue.get_tree(tx, tree).name))
        numbers = [run.number for run in recent]
        if before is None and len(numbers) < 2:
            raise InputError(
                f"The tree '{tree}' has {plural(len(numbers), 'run')}, so there is nothing to compare.",
                "Run 'losstomo infer' again with later observations.",
            )
        earlier = db.read(lambda tx: load_run(tx, tree, numbers[1] if before is None else before))
        later = db.read(lambda tx: load_run(tx, tree, numbers[0] if after is None else after))
    if earlier.record.number == later.record.number:
        raise InputError(
            f"Run {later.record.number} would be compared with itself.", "Give an earlier run, or two runs."
        )
    if as_json:
        show_json(diff_json(earlier, later))
    else:
        show(diff_view(earlier, later))
    warn(diff_warnings(earlier, later))
