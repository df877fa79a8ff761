"""A short text for a provider's ticket: the finding, its times, the evidence, and what was ruled out."""

import re
from collections.abc import Iterator, Sequence
from textwrap import TextWrapper

from losstomo_graph.model.findings import Hotspot, PathFinding, withholding
from losstomo_graph.model.names import Names
from losstomo_graph.model.ownership import Ownership
from losstomo_graph.model.placement import affects
from losstomo_graph.model.result import Result
from losstomo_graph.model.spell_words import clock
from losstomo_graph.model.survey import OWN, Label
from losstomo_graph.report import hotspot_words, sentences
from losstomo_graph.report.route import HopRow, main_path, route_rows
from losstomo_graph.routing.traced_ways import TracedWays
from losstomo_graph.support.wording import chance, listed, percent, plural
from losstomo_graph.tracing.private import BEHIND

_WIDTH, _MOST = 78, 3
_IN_THE_FIRST_PERSON = {"your own network": "my own network", "your gateway": "my gateway"}


def ticket_text(result: Result, mask: bool) -> str:
    """With `mask`, the user's own hosts and routers go by numbers."""
    ways = TracedWays([path.hops for path in result.paths] if result.routes == "traced" else [])
    hidden = _own_hosts(result, ways) if mask else {}
    pattern = "|".join(map(re.escape, sorted(hidden, key=len, reverse=True)))

    def written(text: str) -> str:
        for old, new in _IN_THE_FIRST_PERSON.items():
            text = text.replace(old, new)
        return (
            re.sub(rf"(?<![\w.-])({pattern})(?![\w-]|[.:]\w)", lambda found: hidden[found[0]], text)
            if hidden
            else text
        )

    def paragraph(text: str, bullet: str = "") -> str:
        wrapper = TextWrapper(
            _WIDTH, bullet, " " * len(bullet), break_on_hyphens=False, break_long_words=False
        )
        return wrapper.fill(written(text))

    names, out = Names(result.labels), main_path(result)
    parts = [paragraph(result.verdict), paragraph(_when(result))]
    if result.faults:
        faults = enumerate(result.faults[:_MOST], 1)
        parts.append(
            "\n".join(paragraph(_finding(each, result, names), f"#{rank} ") for rank, each in faults)
        )
    returning = ways.towards.get(out.hops[0], ()) if out else ()
    back = next((path for path in result.paths if path.hops in returning and path.sent), None)
    for path in filter(None, (out, back)):
        ends = f"From {names.plain(path.hops[0])} to {names.plain(path.hops[-1])}"
        sent, lost = path.in_class if path.in_class and path.in_class[0] else (path.sent, path.lost)
        heading = paragraph(f"{ends}, {lost:,} of {sent:,} probes were lost." if sent else ends)
        rows = [row._replace(router=written(row.router)) for row in route_rows(result, names, path)]
        parts.append("\n".join([heading, *_table(rows)]))
    if result.round_trip and not (back or result.ways_back):
        parts.append(
            paragraph("There is no measurement from the far end, so the loss may be in either direction.")
        )
    if ruled_out := list(_ruled_out(result, names, out)):
        parts.append("\n".join(["Ruled out:", *(paragraph(each, "- ") for each in ruled_out)]))
    return "\n\n".join(parts) + "\n"


def _when(result: Result) -> str:
    if not (times := result.period or result.started):
        return "The measurements give no time."
    start, end = (clock(each, dated=True) for each in times)
    return f"Measured at {start}." if start == end else f"Measured from {start} to {end}."


def _finding(hotspot: Hotspot, result: Result, names: Names) -> str:
    figures = ["down" if hotspot.down else f"loses {percent(hotspot.loss)}"]
    figures += [f"90% range {span}"] if (span := sentences.interval(hotspot)) else []
    figures += [] if hotspot.probability is None else [f"{chance(hotspot.probability)} sure"]
    spells = [f"{clock(each.start, True)} to {clock(each.end, True)}" for each in hotspot.spells]
    notes = hotspot_words.notes(hotspot, result, names) + [f"Times: {listed(spells, 2 * _MOST)}."] * bool(
        spells
    )
    return " ".join([f"{names.group(hotspot.stretches[:_MOST])}: {', '.join(figures)}.", *notes])


def _table(rows: Sequence[HopRow]) -> Iterator[str]:
    width = max((len(row.router) for row in rows), default=0)
    for row in rows[1:]:
        yield f"{row.number:3}  {row.router:{width}}  {row.seen:>6} {row.counts:>11}  {row.note}".rstrip()


def _ruled_out(result: Result, names: Names, path: PathFinding | None) -> Iterator[str]:
    if not result.faults:
        return
    worst = result.faults[0]
    if Ownership(result).is_beyond_own(worst):
        yield "My own network and access line, as the cause of #1: it starts beyond them."
    withheld = withholding(result.hop_counts)
    if routers := [names.short(hops[-1]) for hops in withheld if path and hops == path.hops[: len(hops)]]:
        yield f"The extra loss shown at {listed(sorted(routers))}: it is only replies that are withheld."
    if worst.above_size is not None:
        yield f"Loss of all packets: those of {worst.above_size:,} bytes pass."
    if worst.protocol:
        yield f"Loss of all packets: only {worst.protocol.upper()} is lost."
    clean = [each for each in result.paths if each.sent and not (each.lost or affects(worst, each))]
    if clean:
        targets = listed(dict.fromkeys(names.short(each.hops[-1]) for each in clean), _MOST)
        yield f"A general fault: {plural(len(clean), 'other path')} lost nothing, to {targets}."


def _own_hosts(result: Result, ways: TracedWays) -> dict[str, str]:
    """What to write for each address and name of the user's: sources, gateways and private routers."""

    def label(key: str) -> Label:
        return result.labels.get(key, Label())

    sources = dict.fromkeys(path.hops[0] for path in result.paths)
    own = [key for key in sources if label(key).owner == OWN] or list(sources)
    keys = [*own, *(path.hops[1] for path in result.paths if path.hops[0] in own and path.hops[2:])]
    keys += [key for key, each in result.labels.items() if each.owner == OWN]
    # A trace from the far end shows the same hosts by their public addresses.
    arriving = [hops for key in own for hops in ways.towards.get(key, ())]
    keys += [hops[-1] for hops in arriving]
    keys += [key for hops in arriving for key in hops if ways.router[key] in map(ways.router.get, keys)]
    shown = (key for key in dict.fromkeys(keys) if not label(key).silent and key != "(source)")
    return {
        text: f"my-host-{number}"
        for number, key in enumerate(shown, 1)
        for text in (key, key.partition(BEHIND)[0], label(key).name)
        if text
    }
