"""Commands for before the probes are sent."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from losstomo_graph.cli import parameters as p
from losstomo_graph.cli.inputs import router_list
from losstomo_graph.cli.opening import database
from losstomo_graph.cli.screen import say, show, show_json, warn
from losstomo_graph.cli.usage import check_table, refuse_idle
from losstomo_graph.errors import InputError

if TYPE_CHECKING:
    from losstomo_graph.jobs.planning import ServerBudget

_SERVERS, _FOLLOW_UP = "Choosing servers and receivers", "Following up a result"


def audit(
    context: Context,
    trees: Annotated[list[str] | None, Argument(metavar="TREE", help="Stored trees of one map.")] = None,
    map_name: Annotated[
        str | None, Option("--map", metavar="M", help="With --root, or alone for all its trees.")
    ] = None,
    roots: Annotated[
        list[str] | None,
        Option("--root", metavar="ROUTER", help="A server with no stored tree. May be repeated."),
    ] = None,
    receivers: Annotated[
        str | None, Option(metavar="FILE", help="For --root; by default every leaf.")
    ] = None,
    sample: Annotated[
        int | None, Option(min=1, metavar="N", help="For --root: N receivers at random.")
    ] = None,
    seed: p.Seed = 0,
    weighted: p.Weighted = False,
    symmetric: p.Symmetric = False,
    as_json: p.AsJson = False,
) -> None:
    """Say what these servers and receivers can tell apart."""
    from losstomo_graph.jobs.carving import Carving
    from losstomo_graph.jobs.planning import audit_paths
    from losstomo_graph.report.planning import audit_view

    if not roots:
        refuse_idle(context, "without --root", "receivers", "sample", "weighted")
    if sample is None:
        refuse_idle(context, "without --sample", "seed")
    listed = router_list(receivers)
    asked = [Carving(root, listed, receivers, sample, seed, weighted) for root in roots or ()]
    with database() as (db, progress):
        progress("Auditing", 0, None)
        found = audit_paths(db, map_name, trees or [], asked, symmetric)
    if as_json:
        show_json(found.to_json())
    else:
        show(audit_view(found.audit, found.labels, found.weakest))
    warn(found.warnings)


def plan(
    context: Context,
    tree: Annotated[str | None, Argument(metavar="TREE", help="Follow up this tree's latest result.")] = None,
    map_name: Annotated[
        str | None, Option("--map", metavar="M", help="The map to choose on.", rich_help_panel=_SERVERS)
    ] = None,
    servers: Annotated[
        int, Option(min=1, metavar="N", help="How many servers.", rich_help_panel=_SERVERS)
    ] = 3,
    receivers: Annotated[
        int, Option(min=1, metavar="N", help="How many receivers.", rich_help_panel=_SERVERS)
    ] = 100,
    server_candidates: Annotated[
        str | None, Option(metavar="FILE", help="Where a server can stand.", rich_help_panel=_SERVERS)
    ] = None,
    receiver_candidates: Annotated[
        str | None, Option(metavar="FILE", help="Where a receiver can stand.", rich_help_panel=_SERVERS)
    ] = None,
    budget: Annotated[
        int,
        Option(
            min=1,
            callback=p.countable,
            metavar="N",
            help="Probes to send in all.",
            rich_help_panel=_FOLLOW_UP,
        ),
    ] = 10_000,
    routers: Annotated[
        bool, p.switch("--routers", "Routers on the paths may be probed too.", _FOLLOW_UP)
    ] = False,
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="Write the receivers for 'tree', or the probes for 'simulate' and 'probe'."
        ),
    ] = None,
    seed: p.Seed = 0,
    weighted: p.Weighted = False,
    as_json: p.AsJson = False,
) -> None:
    """Choose servers and receivers on a map, or the next probes for a result."""
    from losstomo_graph.jobs.planning import ServerBudget

    if out is not None:
        check_table(out, [server_candidates, receiver_candidates])
    if tree is not None and map_name is None:
        choosing = ("servers", "receivers", "server_candidates", "receiver_candidates", "seed", "weighted")
        refuse_idle(context, "on following up a tree", *choosing)
        _follow_up(tree, budget, routers, out, as_json)
    elif map_name is not None and tree is None:
        refuse_idle(context, "on choosing servers", "budget", "routers")
        sites, ends = ((file, router_list(file)) for file in (server_candidates, receiver_candidates))
        _choose_servers(map_name, ServerBudget(servers, receivers, sites, ends, weighted, seed), out, as_json)
    else:
        raise InputError("A plan is for a map or for a result.", "Give either --map M or a TREE.")


def _choose_servers(map_name: str, budget: "ServerBudget", out: Path | None, as_json: bool) -> None:
    from losstomo_graph.jobs.planning import choose_servers
    from losstomo_graph.report.planning import server_plan_view
    from losstomo_graph.report.tables import router_list_text
    from losstomo_graph.support.files import replace_file

    with database() as (db, progress):
        progress("Planning", 0, None)
        chosen, labels = choose_servers(db, map_name, budget)
    if as_json:
        show_json(chosen.to_json())
    else:
        show(server_plan_view(chosen, labels))
    if out:
        replace_file(out, router_list_text(chosen.receivers))
    if out and not as_json:
        rest = ["--map", map_name, "--receivers", str(out)]
        if chosen.weighted:
            rest.append("--weighted")
        commands = (["losstomo", "tree", f"{map_name}:{key}", "--root", key, *rest] for key in chosen.servers)
        say("", "To carve these trees:", *(f"  {shlex.join(command)}" for command in commands))


def _follow_up(tree: str, budget: int, routers: bool, out: Path | None, as_json: bool) -> None:
    from losstomo_graph.jobs.planning import follow_up
    from losstomo_graph.report.planning import follow_up_view
    from losstomo_graph.report.tables import csv_text
    from losstomo_graph.support.files import replace_file

    with database() as (db, progress):
        progress("Planning", 0, None)
        planned, labels, targets = follow_up(db, tree, budget, routers)
    if as_json:
        show_json(planned.to_json())
    else:
        show(follow_up_view(planned, labels))
    if out:
        rows = (
            (">".join(each.hops), each.probes, targets.get(each.hops[-1]), each.reason)
            for each in planned.probes
        )
        replace_file(out, csv_text(("path", "probes", "target", "reason"), rows))
    if out and planned.probes and not as_json:
        say("", f"Give --plan {shlex.quote(str(out))} to 'probe' or 'simulate'; then infer from both rounds.")
