"""Results as a status line, in the form that the Monitoring Plugins guidelines give."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

from losstomo_graph.model.findings import LinkFinding, PathFinding
from losstomo_graph.model.names import Names
from losstomo_graph.model.result import Result
from losstomo_graph.report.hotspot_words import size, unanswered
from losstomo_graph.support.wording import milliseconds, percent, plural, printable

OK, WARNING, CRITICAL, UNKNOWN = range(4)

_RISK = 0.05  # that a link at the limit loses so few probes that it is cleared
_DIGITS = 8  # of a fraction, as printed and as compared, so that the status agrees with the figures
_LONGEST_TEXT = 300  # agents cut long output, and would cut the performance data with it


class Thresholds(NamedTuple):
    warning: float
    critical: float
    delay: float | None = None  # in ms; more is a warning


class Status(NamedTuple):
    code: int
    text: str
    limits: Thresholds | None = None  # None where they could not be read
    worst_loss: float | None = None
    hotspots: int | None = None
    worst_delay_ms: float | None = None  # only with a limit of delay
    details: tuple[tuple[int, str], ...] = ()  # further lines, each with the verbosity that shows it

    def lines(self, verbosity: int) -> list[str]:
        further = (text for level, text in self.details if level <= verbosity)
        return [self.line, *(printable(text).replace("|", "\\x7c") for text in further)]

    @property
    def name(self) -> str:
        return ("OK", "WARNING", "CRITICAL", "UNKNOWN")[self.code]

    @property
    def line(self) -> str:
        """The plugin's output. A bar starts the performance data, so the text may hold none."""
        text = printable(self.text).replace("|", "\\x7c")
        line = f"LOSS {self.name}: {text[:_LONGEST_TEXT]}{'...' if len(text) > _LONGEST_TEXT else ''}"
        if self.limits is None:
            return line
        loss = "U" if self.worst_loss is None else f"{_percentage(self.worst_loss)}%"
        count = "U" if self.hotspots is None else self.hotspots
        warning, critical = map(_percentage, self.limits[:2])
        line += f" | worst_loss={loss};{warning};{critical};0;100 hotspots={count};;;0"
        if self.limits.delay is None:
            return line
        delay = "U" if self.worst_delay_ms is None else f"{self.worst_delay_ms:g}ms"
        return f"{line} worst_delay={delay};{self.limits.delay:g};;0"

    def to_json(self) -> dict[str, Any]:
        names = (
            "code",
            "text",
            "line",
            "worst_loss",
            "hotspots",
            *["worst_delay_ms"] * bool(self.limits and self.limits.delay),
        )
        return {"status": self.name} | {name: getattr(self, name) for name in names}


def _percentage(fraction: float) -> str:
    """A percentage with no exponent, which performance data may not hold."""
    return f"{100 * fraction:.{_DIGITS - 2}f}".rstrip("0").rstrip(".")


def judge(results: Sequence[Result], limits: Thresholds, gaps: Sequence[str] = ()) -> Status:
    """The status by loss, and by delay if that has a limit."""
    status = _by_loss(results, limits, gaps)._replace(details=tuple(_details(results)))
    if limits.delay is None or not results:
        return status
    queues = [(place, result) for result in results for place in result.queues[:1]]
    place, result = max(queues, key=lambda pair: pair[0].added_delay_ms or 0, default=(None, None))
    worst = round(place.added_delay_ms or 0, 1) if place else 0.0
    if place and result and worst > limits.delay:
        text = f"{Names(result.labels).group(place.stretches)} adds {milliseconds(worst)} of delay."
        if status.code in (OK, UNKNOWN):
            status = status._replace(code=WARNING, text=f"{text} {status.text}")
    elif any(each.delays is None for each in results):
        if status.code == OK:
            return status._replace(code=UNKNOWN, text=f"There are no round-trip times. {status.text}")
        return status
    return status._replace(worst_delay_ms=worst)


def _details(results: Sequence[Result]) -> Iterator[tuple[int, str]]:
    for result in results:
        names = Names(result.labels)
        yield from ((1, f"{names.group(each.stretches)}: {size(each)}") for each in result.hotspots)
        yield from ((2, warning) for warning in result.warnings)


def _by_loss(results: Sequence[Result], limits: Thresholds, gaps: Sequence[str]) -> Status:
    """Loss above a limit alerts, as does a dead host, and OK needs data that rule it out."""
    if not results:
        return Status(UNKNOWN, gaps[0] if gaps else "There is no result.", limits)
    lossy = [(link, result) for result in results for link in _losing(result)]
    link, result = max(lossy, key=lambda pair: pair[0].loss or 0, default=(None, None))
    dead = [each for each in results if len(each.faults) < len(each.hotspots)]
    worst = 1.0 if dead else round(link.loss or 0, _DIGITS) if link else 0.0
    warning, critical = (round(limit, _DIGITS) for limit in limits[:2])
    code = CRITICAL if worst > critical or worst == 1 else WARNING if worst > warning else OK
    texts = [_finding(link, result)] if link and result else []
    told = result if link and link.hotspot else None  # its verdict names its own dead hosts
    texts += [unanswered(each, Names(each.labels)) for each in dead if each is not told]
    if code == OK and (doubt := next(chain(gaps, *(_doubts(each, warning) for each in results)), None)):
        return Status(UNKNOWN, " ".join([doubt, *texts]), limits)
    text = " ".join(texts) or f"No link loses more than {percent(warning)}."
    return Status(code, text, limits, worst, sum(each.sparsity for each in results))


def _losing(result: Result) -> list[LinkFinding]:
    return [*result.faults, *(link for link in result.links if link.status == "minor")]


def _finding(link: LinkFinding, result: Result) -> str:
    """The verdict, or a sentence for a loss under the run's --min-loss, which the verdict leaves out."""
    if link.hotspot:
        return result.verdict
    return f"The worst link is {Names(result.labels).group(link.stretches)}, at {percent(link.loss)}."


def _doubts(result: Result, warning: float) -> Iterator[str]:
    """Why a loss above the limit is not ruled out, the most telling reason first."""
    if unobserved := sum(not path.links for path in result.paths):
        yield f"No data for {plural(unobserved, 'receiver')}."
    if not (left := not_ruled_out(result, warning)):
        return
    if not result.conclusive:
        yield result.verdict
    if any(link.status == "suspect" and (link.probability or 0) >= 0.5 for link in left):
        yield "Packets are probably lost, but the link is uncertain."
    first = Names(result.labels).group(left[0].stretches)
    others = f" and {plural(len(left) - 1, 'other link')}" if len(left) > 1 else ""
    yield f"The data cannot rule out a loss above {percent(warning)} on {first}{others}."


def not_ruled_out(result: Result, limit: float) -> list[LinkFinding]:
    """The links that neither the method's figures nor the plain counts clear of a loss above the limit."""
    placed = {index for hotspot in result.faults for index in hotspot.links}
    left = {
        index: link
        for index, link in enumerate(result.links)
        if not _would_have_shown(link, limit, index in placed) and not _loses_less(link, limit)
    }
    for path in (*result.paths, *result.hop_counts):
        if not left.keys().isdisjoint(path.links) and _loses_less(path, limit):
            for index in path.links:
                left.pop(index, None)
    return list(left.values())


def _would_have_shown(link: LinkFinding, limit: float, in_hotspot: bool) -> bool:
    if round(link.most, _DIGITS) <= limit:
        return True
    if link.status == "unknown" or (link.status == "suspect" and not in_hotspot and (link.high or 1) > limit):
        return False
    return (link.detectable or 1) <= limit


def _loses_less(seen: LinkFinding | PathFinding, limit: float) -> bool:
    """Whether its counts rule out a loss at the limit, by a one-sided binomial test.

    OK needs every link to pass, so the risk needs no correction for their number.
    """
    from scipy.special import betaincc

    sent, lost = seen.sent or 0, seen.lost or 0
    return lost < sent * limit and bool(betaincc(lost + 1, sent - lost, limit) <= _RISK)
