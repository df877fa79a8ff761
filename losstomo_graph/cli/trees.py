"""Commands on trees."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from losstomo_graph.cli.opening import database, workspace
from losstomo_graph.cli.parameters import AsJson, MapName, Seed, TreeNames, Weighted, countable, switch
from losstomo_graph.cli.screen import say, show, show_json, warn
from losstomo_graph.cli.usage import check_output, check_table, refuse_idle
from losstomo_graph.cli.values import fraction
from losstomo_graph.errors import InputError
from losstomo_graph.support.wording import plural


def carve(
    context: Context,
    name: Annotated[str, Argument(metavar="NAME", help="A name for the tree.")],
    map_name: MapName,
    root: Annotated[str, Option(metavar="ROUTER", help="The server, by key, name or address.")],
    receivers: Annotated[
        str | None, Option(metavar="FILE", help="One router a line. By default, every leaf of the map.")
    ] = None,
    sample: Annotated[
        int | None, Option(min=1, metavar="N", help="Use N of the receivers, at random.")
    ] = None,
    seed: Seed = 0,
    weighted: Weighted = False,
    as_json: AsJson = False,
) -> None:
    """Carve and store a tree of shortest paths from a server."""
    from losstomo_graph.cli.inputs import router_list
    from losstomo_graph.jobs import carving
    from losstomo_graph.report.listings import tree_json

    if sample is None:
        refuse_idle(context, "without --sample", "seed")
    asked = carving.Carving(root, router_list(receivers), receivers, sample, seed, weighted)
    with database() as (db, progress):
        carved = carving.carve(db, name, map_name, asked, progress)
    tree = carved.tree
    if as_json:
        found = {"paths": carved.paths, "unreachable": carved.unreachable, "warnings": carved.warnings}
        show_json(tree_json(tree) | found)
    else:
        sizes = f"{plural(tree.receivers, 'receiver')} and {plural(tree.links, 'logical link')}"
        say(f"Carved the tree '{name}' from {tree.roots[0]}: {sizes}.")
        if tree.tied:
            tied = plural(tree.tied, "receiver has", "receivers have")
            say(f"{tied} other routes of the same cost, which infer weighs too.")
    warn(carved.warnings)


def list_trees(
    map_name: Annotated[str | None, Option("--map", metavar="M", help="Only this map's.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the stored trees."""
    from losstomo_graph.report.listings import tree_json, trees_view

    with workspace() as work:
        records = work.trees(map_name)
    if as_json:
        show_json([tree_json(record) for record in records])
    else:
        show(trees_view(records))


def simulate(
    context: Context,
    trees: TreeNames,
    out: Annotated[
        Path,
        Option(metavar="FILE", help="The observations, as CSV. The truth goes beside them, as .truth.json."),
    ],
    lossy: Annotated[int, Option(min=0, metavar="K", help="How many links lose packets.")] = 5,
    probes: Annotated[
        int, Option(min=0, callback=countable, metavar="N", help="Probes on each path; 0 for exact losses.")
    ] = 1000,
    exact: Annotated[bool, switch("--exact", "Write each path's exact loss, not counts.")] = False,
    loss_range: Annotated[
        tuple[str, str], Option(metavar="LOW HIGH", help="The range of the planted losses.")
    ] = ("1%", "10%"),
    plan: Annotated[
        str | None,
        Option(metavar="FILE", help="Probe as 'plan' wrote. Repeat --lossy and --seed for the same loss."),
    ] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Plant loss on stored trees, and write what their receivers would see."""
    import json

    from losstomo_graph.analysis import simulation
    from losstomo_graph.importers.tables.probe_plan import read_probe_plan
    from losstomo_graph.importers.text.source import Source
    from losstomo_graph.jobs.stored import load_trees
    from losstomo_graph.model.path_index import PathIndex
    from losstomo_graph.report.tables import observation_table
    from losstomo_graph.support.files import replace_file

    if exact:
        idle = ("plan", "probes") if probes else ("plan",)
        refuse_idle(context, "with --exact", *idle)
    if plan is not None:
        refuse_idle(context, "with --plan, which gives each path's count", "probes")
    if not lossy:
        refuse_idle(context, "with --lossy 0", "loss_range")
    check_table(out, [plan])
    if out.exists() and not out.is_file():
        raise InputError("The truth goes beside the observations.", "Name an ordinary file.", file=str(out))
    truth_file = out.with_name(f"{out.stem}.truth.json")
    check_output(truth_file, [plan])
    low, high = (fraction(text, "--loss-range") for text in loss_range)
    rows = [] if plan is None else read_probe_plan(Source.from_path(plan))
    with database() as (db, _):
        loaded = db.read(lambda tx: load_trees(tx, trees))
    reach = PathIndex(loaded.paths)
    if stray := next((row for row in rows if row.hops not in reach), None):
        problem = f"The path to {stray.hops[-1]} is not in {loaded.title}."
        raise InputError(problem, "Name the trees that the plan was made for.", file=plan, line=stray.line)
    counts = None if exact or not probes else {row.hops: row.probes for row in rows} or probes
    made = simulation.simulate(loaded.paths, lossy, counts, seed, (low, high))

    planted = [{"hops": hops, "loss": loss} for hops, loss in made.truth.items()]
    truth = {"simulated": True, "trees": trees, "seed": seed, "hotspots": planted}
    replace_file(out, observation_table(made.paths, reach, bool(loaded.unseen)))
    replace_file(truth_file, json.dumps(truth, indent=2) + "\n")
    if as_json:
        show_json(truth | {"observations": str(out), "truth": str(truth_file), "warnings": loaded.warnings})
    else:
        say(
            f"Simulated {plural(lossy, 'lossy link')} on {plural(len(made.paths), 'path')}.",
            f"Observations: {out}",
            f"Truth: {truth_file}",
        )
    warn(loaded.warnings)
