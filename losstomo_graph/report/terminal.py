"""A result on the terminal: the answer on one screen, or with all that it rests on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.constrain import Constrain
from rich.text import Text

from losstomo_graph.model.findings import Delay, Hotspot, LinkFinding
from losstomo_graph.model.names import Names
from losstomo_graph.model.result import Result
from losstomo_graph.report import hotspot_words, sentences
from losstomo_graph.report.lossy_tree import lossy_tree
from losstomo_graph.report.next_step import Adviser
from losstomo_graph.report.route import HopRow, folded, shown_route
from losstomo_graph.report.terminal_parts import (
    ListEntry,
    TimelineView,
    and_more,
    ranked_table,
    route_table,
    section,
)
from losstomo_graph.report.timeline import DELAY_MARK, delay_timeline_of, timeline_of
from losstomo_graph.report.windows import Place, Series
from losstomo_graph.support.wording import chance, milliseconds, plural

_SENTENCES_SHOWN, _HOSTS_SHOWN = 5, 50
_WIDEST, _LINES = 100, 23  # a line of the screen is left for the prompt


def result_view(result: Result, top: int, verbose: bool = False) -> RenderableType:
    """`top` hotspots are listed, or all of them for 0."""
    names = Names(result.labels)
    shown = result.faults[: top or None]
    closing = _grounds(result, shown, names) if verbose else _in_brief(result, names)
    colour = {"lossy": "red", "clean": "green"}.get(sentences.state(result), "yellow")
    rest = Group(*_answer(result, shown, top, names, verbose), *closing)
    screen = _Screen(Text(result.verdict, f"bold {colour}"), shown_route(result, names), rest, verbose)
    return Constrain(screen, _WIDEST)


@dataclass(frozen=True)
class _Screen:
    """The verdict, the route and the rest. The route is folded to keep all on one screen, unless `whole`."""

    verdict: Text
    route: Sequence[HopRow]
    rest: Group
    whole: bool

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        yield self.verdict
        if rows := self.route:
            if not self.whole:
                parts = Group(self.verdict, Text(), route_table(rows), self.rest)
                rows = folded(rows, len(rows) + _LINES - len(console.render_lines(parts, options, pad=False)))
            yield from (Text(), route_table(rows))
        yield self.rest


def series_view(series: Series, top: int) -> RenderableType:
    names = Names(series.labels)
    parts: list[RenderableType] = [Text(series.summary, "bold red" if series.places else "bold")]
    if places := series.places[: top or None]:
        entries = [_place_entry(place, series, names) for place in places]
        parts += [Text(), ranked_table(entries), *_left_out(len(series.places) - len(places))]
        parts += [Text(), TimelineView(series.timeline(len(places)))]
    last = f"The last window, from {series.start_of(-1)}: {series.windows[-1][1].verdict}"
    parts += [Text(), Text(last), Text("--verbose shows each window.", "dim")]
    return Constrain(Group(*parts), _WIDEST)


def _answer(
    result: Result, shown: Sequence[Hotspot], top: int, names: Names, verbose: bool
) -> Iterator[RenderableType]:
    if shown:
        yield from (Text(), ranked_table([_entry(hotspot, result, names, verbose) for hotspot in shown]))
        yield from _left_out(len(result.faults) - len(shown))
    timeline = timeline_of(result, len(shown))
    if timeline and (verbose or any(hotspot.spells for hotspot in shown)):
        yield from (Text(), TimelineView(timeline))
        if queued := delay_timeline_of(shown, result):
            yield from (Text(), TimelineView(queued))
    if result.delays:
        yield from _delays(result.delays, top, result, names, verbose)
    if result.regions:
        yield section("Probably lossy, but the link is uncertain", *_first(sentences.regions(result, names)))
    if result.disagreements:
        yield section("Where the trees disagree", *_first([each.text for each in result.disagreements]))
    yield Text()
    if verbose and (hosts := hotspot_words.unanswered(result, names, _HOSTS_SHOWN)):
        yield Text(hosts)  # the verdict names only the first few
    if result.rationing:
        yield Text(hotspot_words.rationing(result, names, _HOSTS_SHOWN if verbose else 3))
    if result.hotspots:
        step = Adviser(result).next_step(result.hotspots[0], result.hotspots[0].links[0])
        yield Text.assemble(("Next, for #1: " if len(result.faults) > 1 else "Next: ", "bold"), step)


def _delays(
    delays: Sequence[Delay], top: int, result: Result, names: Names, verbose: bool
) -> Iterator[RenderableType]:
    shown = delays[: top or None]
    entries = [_delay_entry(each, result, names) for each in shown]
    yield from (Text(), Text("Delay, with no loss to speak of", "bold"), ranked_table(entries, DELAY_MARK))
    yield from _left_out(len(delays) - len(shown), "delay")
    if (verbose or any(each.spells for each in shown)) and (timeline := delay_timeline_of(shown, result)):
        yield from (Text(), TimelineView(timeline))


def _in_brief(result: Result, names: Names) -> Iterator[RenderableType]:
    if not result.faults and result.conclusive and (reach := sentences.reach(result)):
        yield Text(reach)
    if sentences.lemma1_matters(result):
        yield Text(sentences.lemma1_line(result, names))
    yield Text(f"{sentences.brief_basis(result)} --verbose says more.", "dim")


def _grounds(result: Result, shown: Sequence[Hotspot], names: Names) -> Iterator[RenderableType]:
    yield Text(sentences.basis(result))
    if drawn := lossy_tree(result, shown, names):
        yield section("Where the loss lies", drawn)
    if result.faults:
        texts = sentences.ambiguous_branches(result, names)
        yield section("Ambiguity of this answer", sentences.uniqueness(result, names), *_first(texts))
        yield section("Ambiguity in the worst case (Lemma 1)", sentences.worst_case(result, names))
    yield section("What the data can show", sentences.sensitivity(result), sentences.proofs(result))


def _left_out(count: int, noun: str = "hotspot") -> list[Text]:
    return [Text(f"... and {plural(count, f'lesser {noun}')}; --top 0 shows all.")] if count else []


def _first(texts: Sequence[str]) -> list[str]:
    return [*(f"- {text}" for text in texts[:_SENTENCES_SHOWN]), and_more(texts, _SENTENCES_SHOWN)]


def _title(link: LinkFinding, names: Names) -> Text:
    doubt = " (ambiguous)" if link.ambiguous else ""
    return Text.assemble((hotspot_words.title(link, names), "bold"), (doubt, "yellow"))


def _place_entry(place: Place, series: Series, names: Names) -> ListEntry:
    figures = {"At worst": hotspot_words.size(place.found[place.worst]), "Windows": f"{len(place.found):,}"}
    notes = [hotspot_words.keys(place.narrowest, names), series.when(place)]
    return ListEntry(_title(place.narrowest, names), figures, notes)


def _entry(hotspot: Hotspot, result: Result, names: Names, verbose: bool) -> ListEntry:
    figures = {
        "Loss": hotspot_words.size(hotspot),
        "90% range": sentences.interval(hotspot),
        "Delay": hotspot_words.added_delay(hotspot) if any(each.queues for each in result.hotspots) else "",
        "Sure": "" if hotspot.probability is None else chance(hotspot.probability),
        "Paths": f"{hotspot.paths:,}",
        "Lost/sent": sentences.counts(hotspot) if verbose else "",
    }
    notes = [hotspot_words.keys(hotspot, names), " ".join(hotspot_words.notes(hotspot, result, names))]
    return ListEntry(_title(hotspot, names), figures, notes)


def _delay_entry(delay: Delay, result: Result, names: Names) -> ListEntry:
    figures = {
        "Delay": milliseconds(delay.added_delay_ms),
        "90% range": sentences.delay_span(delay.low, delay.high),
        "Sure": chance(delay.probability),
        "Paths": f"{delay.paths:,}",
    }
    notes = [hotspot_words.keys(delay, names), " ".join(hotspot_words.delay_notes(delay, result, names))]
    return ListEntry(Text(hotspot_words.title(delay, names), "bold"), figures, notes)
