"""Audits and plans on the terminal."""

from collections.abc import Mapping, Sequence
from functools import partial

from rich.console import Group, RenderableType
from rich.text import Text

from losstomo_graph.model.findings import Branch
from losstomo_graph.model.names import Names
from losstomo_graph.model.survey import Label
from losstomo_graph.planning.audit import Audit
from losstomo_graph.planning.follow_up import FollowUp
from losstomo_graph.planning.servers import ServerPlan
from losstomo_graph.planning.uniqueness import TRIALS, Uniqueness
from losstomo_graph.report.hotspot_words import introduced
from losstomo_graph.report.sentences import lemma1_sentence
from losstomo_graph.report.terminal_parts import and_more, listing, section
from losstomo_graph.support.wording import listed, plural

_EXAMPLES = 5
_BRANCHES_SHOWN = 10
_PATHS_SHOWN = 15
_K_SHOWN = (1, 2, 3, 4, 5, 7, 10, 15, 20, 30)

_rest = partial(and_more, where="--json lists all")


def _weakest_view(weakest: Sequence[tuple[Branch, int]], names: Names) -> Group:
    title = "Weakest branches (Lemma 1)"
    if not weakest:
        return section(title, "Lemma 1 applies at no router of these paths.")
    rows = (
        (introduced(branch.router, names), branch.g_in, branch.g_out, branch.threshold, paths)
        for branch, paths in weakest[:_BRANCHES_SHOWN]
    )
    first = weakest[0][0]
    return section(
        title,
        listing(("Router", "In", "Out", "Threshold", "Paths"), rows, left=1),
        _rest(weakest, _BRANCHES_SHOWN),
        "The threshold is the fewest lossy links that can be mistaken for others there.",
        f"At {introduced(first.router, names)}: {lemma1_sentence(first, names)}",
    )


def audit_view(audit: Audit, labels: Mapping[str, Label], weakest: Sequence[tuple[Branch, int]]) -> Group:
    names = Names(labels)
    headline = (
        f"{plural(audit.paths, 'path')} from {plural(audit.servers, 'server')} to "
        f"{plural(audit.receivers, 'receiver')}, over {plural(audit.seen, 'link')}."
    )
    sides = "A link's two directions count as one." if audit.symmetric else "Each direction counts as a link."
    parts: list[RenderableType] = [Text(headline, "bold"), Text(sides)]
    parts += [_weakest_view(weakest, names), Text(), _link_counts(audit)]
    if audit.grouped:
        lines = [names.group(group.stretches) for group in audit.grouped[:_EXAMPLES]]
        parts.append(section("Seen only as a group, largest first", *lines, _rest(audit.grouped, _EXAMPLES)))
    if audit.unseen:
        lines = [" - ".join(map(names.short, hops)) for hops in audit.unseen[:_EXAMPLES]]
        parts.append(section("Unseen", *lines, _rest(audit.unseen, _EXAMPLES)))
    return Group(*parts, _uniqueness_view(audit))


def _link_counts(audit: Audit) -> RenderableType:
    in_groups = f"a hotspot is pinned to a group ({len(audit.grouped):,} in all)" if audit.grouped else ""
    rows: list[tuple[str, str, int | str]] = [
        ("identifiable", "a single hotspot is pinned to the link", len(audit.alone)),
        ("  determined", "its loss is known, however many are lossy", audit.determined),
        ("only in a group", in_groups, audit.seen - len(audit.alone)),
    ]
    if audit.unseen is None:
        rows.append(("unseen", "no map was given", "unknown"))
    else:
        meaning = f"of the map's {audit.map_links:,}, crossed in neither direction"
        rows.append(("unseen", meaning, len(audit.unseen)))
    return listing(("Links", "Meaning", "Count"), rows, left=2)


def _uniqueness_view(audit: Audit) -> Group:
    rows = []
    for row in audit.uniqueness:
        if row.k in _K_SHOWN or row is audit.uniqueness[-1]:
            rows.append((str(row.k), _unique(row)))
            if row.chance == 0:
                break
    table = listing(("Lossy links", "Unique answer"), rows, left=0)
    method = "Exact" if audit.exact else f"Estimated from {TRIALS:,} seeded draws, with the standard error"
    basis = "for lossy links placed at random and path losses known exactly. A group counts as one link."
    return section("Chance of a unique answer", table, f"{method}, {basis}")


def _unique(row: Uniqueness) -> str:
    if row.error is not None:
        return f"{row.chance:.1%} ± {row.error:.1%}"
    if 0 < row.chance < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < row.chance < 1 - 1e-12 else f"{row.chance:.1%}"


def server_plan_view(plan: ServerPlan, labels: Mapping[str, Label]) -> Group:
    names, total = Names(labels), plan.coverage
    rows = (
        (names.router(server), so_far.seen, so_far.told_apart, so_far.alone)
        for server, so_far in zip(plan.servers, plan.growth, strict=True)
    )
    return Group(
        Text(
            f"With {plural(len(plan.servers), 'server')} and {plural(len(plan.receivers), 'receiver')}, "
            f"{plural(total.told_apart, 'link or group', 'links or groups')} can be told apart.",
            "bold",
        ),
        Text(
            f"The servers are a greedy choice among {plural(plan.servers_tried, 'site')}. Routes are "
            f"assumed: shortest paths by {'weight' if plan.weighted else 'hops'}. "
            "Each direction counts as a link."
        ),
        Text(),
        listing(("Add this server", "Links seen", "Told apart", "Identifiable"), rows, left=1),
        section("Receivers", listed(map(names.short, plan.receivers), most=20)),
    )


def follow_up_view(plan: FollowUp, labels: Mapping[str, Label]) -> Group:
    names = Names(labels)
    parts: list[RenderableType] = [Text("No more probes on these paths would settle anything.", "bold")]
    if plan.probes:
        rows = []
        for each in plan.probes[:_PATHS_SHOWN]:
            ends = f"{names.short(each.hops[0])} to {names.short(each.hops[-1])}"
            rows.append((f"{ends} (new)" if each.new else ends, each.reason, each.probes))
        table = listing(("Path", "In order to", "Probes"), rows, left=2)
        headline = f"Send {plural(plan.budget, 'probe')} on {plural(len(plan.probes), 'path')}"
        parts = [Text(f"{headline}, and add the counts to the earlier ones.", "bold"), Text(), table]
        if rest := _rest(plan.probes, _PATHS_SHOWN):
            parts.append(Text(rest))
    if not plan.from_probabilities:
        parts.append(
            Text("This result has no probabilities, so the plan rests on its bounds and ambiguities.")
        )
    if plan.unsettled:
        lines = [*plan.unsettled[:_EXAMPLES], _rest(plan.unsettled, _EXAMPLES)]
        parts.append(section("What these paths cannot settle", *lines))
    return Group(*parts)
