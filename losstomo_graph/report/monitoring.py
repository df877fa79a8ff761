"""Results as a monitoring plugin's status."""

from collections.abc import Sequence
from typing import NamedTuple

from losstomo_graph.result import Result
from losstomo_graph.wording import percent, plural, printable

OK, WARNING, CRITICAL, UNKNOWN = range(4)


class Status(NamedTuple):
    code: int
    text: str
    figures: str = ""

    @property
    def name(self) -> str:
        return ("OK", "WARNING", "CRITICAL", "UNKNOWN")[self.code]

    @property
    def line(self) -> str:
        """A bar starts the performance data, so the text may hold none."""
        text = printable(self.text).replace("|", "\\x7c")
        return f"LOSS {self.name} - {text}" + (f" | {self.figures}" if self.figures else "")


def judge(results: Sequence[Result], warning: float, critical: float, gaps: Sequence[str] = ()) -> Status:
    """Loss at a threshold always alerts. Short of that, OK needs data that could have shown it."""
    worst, text = max(
        ((each.hotspots[0].loss or 0) if each.hotspots else 0, each.verdict) for each in results
    )
    doubts = [*gaps, *(doubt for result in results for doubt in _doubts(result, warning))]
    code = CRITICAL if worst >= critical else WARNING if worst >= warning else UNKNOWN if doubts else OK
    shown = "U" if code == UNKNOWN else f"{100 * worst:.4f}%"
    figures = f"worst_loss={shown};{100 * warning:g};{100 * critical:g};0;100"
    figures += f" hotspots={sum(result.sparsity for result in results)};;;0"
    return Status(code, doubts[0] if code == UNKNOWN else text, figures)


def _doubts(result: Result, warning: float) -> list[str]:
    doubts = [] if result.conclusive else [result.verdict]
    if unobserved := sum(not path.links for path in result.paths):
        doubts.append(f"No data for {plural(unobserved, 'receiver')}.")
    if any((result.links[index].high or 1) >= warning for region in result.regions for index in region.links):
        doubts.append("Packets are probably lost, but the link is uncertain.")
    if unknown := sum(link.status == "unknown" for link in result.links):
        doubts.append(f"The loss of {plural(unknown, 'link')} is unknown.")
    if result.learned and (result.detectable or 1) > warning:
        doubts.append(f"There are too few probes to show a loss of {percent(warning)}.")
    return doubts
