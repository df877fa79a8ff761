"""Runs over time."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from rich.console import Group, RenderableType
from rich.text import Text

from losstomo_graph.errors import InputError
from losstomo_graph.jobs.stored import Run
from losstomo_graph.model.changes import KINDS, Change, changes, whole_router
from losstomo_graph.model.findings import Hotspot, Json, LinkFinding
from losstomo_graph.model.names import Names
from losstomo_graph.model.spell_words import spells_sentence
from losstomo_graph.model.survey import Label
from losstomo_graph.report.hotspot_words import introduced, keys, size, title
from losstomo_graph.report.lookup import Lookup
from losstomo_graph.report.sentences import counts, interval
from losstomo_graph.report.terminal_parts import listing
from losstomo_graph.store.records import RunRecord
from losstomo_graph.support.wording import chance, listed, percent, plural, printable

_NAMED = 3  # hotspots of each run in a listing


@dataclass(frozen=True)
class Sighting:
    """What one run says of a link. It has no `link` where that was not measured."""

    run: RunRecord
    link: LinkFinding | None = None
    hotspot: Hotspot | None = None  # the one whose stretch holds the link


@dataclass(frozen=True)
class Track:
    title: str
    sightings: list[Sighting]
    names: Names


def run_summary_json(run: Run) -> Json:
    record = run.record
    return record.to_json() | {
        "method": record.method,
        "settings": json.loads(record.settings),
        "sparsity": record.sparsity,
        "verdict": record.verdict,
        "conclusive": record.conclusive,
        "hotspots": [hotspot.to_json() for hotspot in run.result.hotspots],
    }


def runs_view(runs: Sequence[Run]) -> RenderableType:
    """A table of the runs. What they all share is said once, above it."""
    if not runs:
        return Text("No run is stored. Make one with 'losstomo infer'.")
    trees, methods = [listed(run.record.trees) for run in runs], [run.record.method for run in runs]
    one_tree, one_method = len(set(trees)) == 1, len(set(methods)) == 1
    heading = plural(len(runs), "run")
    heading += f" of {trees[0]}" if one_tree else ""
    heading += f", by {methods[0]}" if one_method else ""
    rows = []
    for run, tree, method in zip(runs, trees, methods, strict=True):
        first, *others = _found_in(run)
        about = (None if one_tree else tree, None if one_method else method)
        rows.append([str(run.record.number), run.record.time, *about, first])
        rows += [[None, None, None, None, line] for line in others]
    table = listing(("Run", "Time", "Trees", "Method", "Hotspots"), rows, left=5)
    return Group(Text(f"{printable(heading)}.", "bold"), table)


def _found_in(run: Run) -> list[str]:
    names, hotspots = Names(run.result.labels), run.result.hotspots
    lines = [f"{title(each, names)}: {_state(each)}" for each in hotspots[:_NAMED]]
    if len(hotspots) > _NAMED:
        lines.append(f"and {len(hotspots) - _NAMED:,} more")
    return (lines or ["none"]) if run.record.conclusive else ["cannot tell", *lines]


def _state(hotspot: Hotspot) -> str:
    large = f" above {hotspot.above_size:,} bytes" if hotspot.above_size else ""
    protocol = f" of {hotspot.protocol.upper()}" if hotspot.protocol else ""
    return (spells_sentence(hotspot.spells) or size(hotspot)) + large + protocol


def follow(runs: Iterable[Run], target: str) -> Track:
    """What each run says of a link, or of the link that ends at a router."""
    sightings, heading = [], ""
    labels: dict[str, Label] = {}
    refusal = InputError(
        f"No run has measured the link '{target}'.", "Give it as 'FROM>TO', in the direction of travel."
    )
    for run in runs:
        result, lookup = run.result, Lookup(run.result)
        try:
            routers = lookup.routers_of(target)
        except InputError as error:
            refusal = error
            sightings.append(Sighting(run.record))
            continue
        index = _worst_link(lookup, routers)
        if index is None:
            sightings.append(Sighting(run.record))
            continue
        hotspot = next((each for each in result.hotspots if index in each.links), None)
        sightings.append(Sighting(run.record, result.links[index], hotspot))
        if hotspot:
            labels |= {key: result.labels[key] for key in hotspot.hops if key in result.labels}
        named = " > ".join(introduced(key, lookup.names) for key in routers)
        heading = f"The link {named}" if len(routers) > 1 else f"The link into {named}"
    if not heading:
        raise refusal
    return Track(heading, sightings, Names(labels))


def _worst_link(lookup: Lookup, routers: list[str]) -> int | None:
    """The index of the lossiest link that holds these routers, or that leads into this one."""
    links, found = lookup.result.links, lookup.links_at(routers)
    if len(routers) == 1:
        found = [index for index in found if routers[0] in links[index].hops[1:]]
    found += [
        each.links[0] for each in lookup.result.faults if whole_router(each) and [*each.hops] == routers
    ]
    return max(found, key=lambda index: links[index].loss or 0, default=None)


def track_json(track: Track) -> list[Json]:
    return [
        each.run.to_json()
        | (each.link.to_json() if each.link else {"status": "unknown", "loss": None})
        | ({"hotspot": each.hotspot.to_json()} if each.hotspot else {})
        for each in track.sightings
    ]


def track_view(track: Track) -> Group:
    def cells(link: LinkFinding | None) -> tuple[str | None, ...]:
        if link is None:
            return ("no data", "unknown", None, None, None)
        sure = None if link.probability is None else chance(link.probability)
        return (link.status, percent(link.loss), interval(link) or None, sure, counts(link) or None)

    rows = ((each.run.number, each.run.time, *cells(each.link)) for each in track.sightings)
    notes = (
        Text(f"Run {each.run.number}: the hotspot is {title(spot, track.names)}, {_state(spot)}.")
        for each in track.sightings
        if (spot := each.hotspot)
        and each.link
        and (spot.hops != each.link.hops or spot.spells or not spot.fault)
    )
    return Group(
        Text(f"{track.title}, in {plural(len(track.sightings), 'run')}.", "bold"),
        listing(("Run", "Time", "State", "Loss", "90% range", "Lossy", "Lost/sent"), rows, left=3),
        *notes,
    )


def diff_warnings(earlier: Run, later: Run) -> list[str]:
    found = [
        f"Run {run.record.number} cannot tell where the loss is, so this may miss changes."
        for run in (earlier, later)
        if not run.result.conclusive
    ]
    if (earlier.record.method, earlier.record.settings) != (later.record.method, later.record.settings):
        found.append("The two runs differ in method or settings, which may itself change the hotspots.")
    return found


def diff_json(earlier: Run, later: Run) -> Json:
    found: Json = {"before": earlier.record.to_json(), "after": later.record.to_json()}
    found |= {kind: [] for kind in KINDS} | {"warnings": diff_warnings(earlier, later)}
    for change in changes(earlier.result, later.result):
        hotspot = change.hotspot
        entry: Json = {"hops": list(hotspot.hops), "before": change.before, "after": change.after}
        entry |= {"kind": hotspot.kind, "likeliest": list(hotspot.likeliest)}
        if hotspot.spells:
            entry["spells"] = [spell.to_json() for spell in hotspot.spells]
        if was := _moved_from(change):
            entry["hops_before"] = list(was.hops)
        found[change.kind].append(entry)
    return found


def diff_view(earlier: Run, later: Run) -> Group:
    names = Names(earlier.result.labels | later.result.labels)
    found = changes(earlier.result, later.result)
    kinds = [change.kind for change in found]
    summary = (
        listed(f"{kinds.count(kind):,} {kind}" for kind in KINDS if kind in kinds)
        or "neither names a hotspot"
    )
    first, second = (f"run {run.number} ({run.time})" for run in (earlier.record, later.record))
    rows = (row for change in found for row in _diff_rows(change, names))
    parts = [Text(f"From {first} to {second}: {summary}.", "bold")]
    if "unsettled" in kinds:
        parts.append(Text("An unsettled hotspot is neither named nor cleared by the later run."))
    return Group(*parts, listing(("Change", "Link", "Before", "After"), rows, left=2))


def _moved_from(change: Change) -> Hotspot | None:
    return change.was if change.was and change.now and change.was.hops != change.now.hops else None


def _diff_rows(change: Change, names: Names) -> Iterator[tuple[str, str, str, str]]:
    def loss_text(hotspot: Hotspot | None, loss: float | None) -> str:
        return "no answer" if hotspot and not hotspot.fault else percent(loss)

    sizes = loss_text(change.was, change.before), loss_text(change.now, change.after)
    yield (change.kind, title(change.hotspot, names), *sizes)
    if by_keys := keys(change.hotspot, names):
        yield ("", f"  {by_keys}", "", "")
    if was := _moved_from(change):
        yield ("", f"  before: {title(was, names)}", "", "")
    if change.hotspot.spells:
        yield ("", f"  {spells_sentence(change.hotspot.spells)}", "", "")
