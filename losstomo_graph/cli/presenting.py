"""Results on their way out, in whichever forms were asked for."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context

from losstomo_graph.cli.parameters import switch
from losstomo_graph.cli.screen import show, show_json, tell, warn
from losstomo_graph.cli.usage import check_output, check_page, refuse_idle
from losstomo_graph.support.collector import paused_collector
from losstomo_graph.support.wording import listed, plural, printable

if TYPE_CHECKING:
    from losstomo_graph.model.result import Result
    from losstomo_graph.report.windows import Series
    from losstomo_graph.store.records import RunRecord

Verbose = Annotated[bool, switch("--verbose", "Also draw the tree, and say what the answer rests on.")]


@dataclass
class Answer:
    result: "Result"
    run: "RunRecord | None" = None
    window: float | None = None  # its start
    length: float | None = None  # the window's, in seconds
    warned: bool = False

    @property
    def start(self) -> str | None:
        if self.window is None:
            return None
        from losstomo_graph.store.records import timestamp

        return timestamp(self.window)

    @property
    def title(self) -> str:
        parts = [f"Window from {self.start}"] if self.start else []
        if run := self.run:
            trees = ("Trees " if run.trees[1:] else "Tree ") + listed(f"'{name}'" for name in run.trees)
            time = "" if self.start else f", {run.time}"
            parts.append(f"{trees} on the map '{run.map}'{time}, stored as run {run.number}")
        return printable(". ".join(parts))

    def to_json(self, streamed: bool = False) -> dict[str, Any]:
        start = {"start": self.start} if self.start else {}
        result = self.result.json_parts() if streamed else self.result.to_json()
        return start | result | (self.run.to_json() if self.run else {})


def check_outputs(context: Context, html: Path | None, inputs: Sequence[str | None] = ()) -> None:
    if context.params.get("as_json"):
        refuse_idle(context, "with --json, which lists every hotspot", "top", "verbose")
    if context.params.get("explain") is not None:
        refuse_idle(context, "with --explain", "top", "verbose")
    if html is not None:
        check_page(html, inputs)
    if (ticket := context.params.get("ticket")) is None:
        if "mask" in context.params:
            refuse_idle(context, "without --ticket", "mask")
        return
    if "window" in context.params:
        refuse_idle(context, "with --ticket", "window")
    check_output(Path(ticket), [*inputs, html])


@paused_collector()
def present(
    answers: Sequence[Answer], top: int, as_json: bool, explain: str | None = None, *, verbose: bool = False
) -> None:
    if as_json:
        documents = [answer.to_json(streamed=answer.window is None) for answer in answers]
        if explain is not None:
            from losstomo_graph.report.explanation import explanation_json

            for document, answer in zip(documents, answers, strict=True):
                document["explanation"] = explanation_json(answer.result, explain)
        show_json(documents[0] if answers[0].window is None else {"windows": documents})
    else:
        show_answers(answers, top, explain, verbose=verbose)


def show_answers(
    answers: Sequence[Answer], top: int, explain: str | None = None, *, verbose: bool = False
) -> None:
    from rich.console import Group
    from rich.text import Text

    from losstomo_graph.report.terminal import result_view, series_view

    # The warnings come first, so that it is the answer that stays on the screen.
    if explain is None and not verbose and (series := _series(answers)):
        warn(_take_warnings(answers[-1:]))
        if earlier := _take_warnings(answers).keys() - set(map(str, answers[-1].result.warnings)):
            warn([f"Earlier windows have {plural(len(earlier), 'other warning')}, which --verbose shows."])
        show(series_view(series, top))
        return
    warn(_take_warnings(answers))
    for place, answer in enumerate(answers):
        if explain is None:
            view = result_view(answer.result, top, verbose)
        else:
            from losstomo_graph.report.explanation import explanation_view

            view = explanation_view(answer.result, explain)
        if place:
            print()
        show(Group(Text(answer.title, "dim"), view) if answer.title else view)


def _series(answers: Sequence[Answer]) -> "Series | None":
    from losstomo_graph.report.windows import Series

    windows = [(answer.window, answer.result) for answer in answers if answer.window is not None]
    return Series(windows, answers[0].length) if len(windows) > 1 else None


def _take_warnings(answers: Sequence[Answer]) -> dict[str, None]:
    """The warnings not yet given, each once. They then count as given."""
    texts = dict.fromkeys(str(text) for each in answers if not each.warned for text in each.result.warnings)
    for answer in answers:
        answer.warned = True
    return texts


def finish(
    answers: Sequence[Answer], html: Path | None, inputs: Sequence[str] = (), warnings: Sequence[str] = ()
) -> None:
    """Give the warnings, and write the report. It comes last, so that a full disk loses no answer."""
    warn(warnings)
    warn(_take_warnings(answers))
    if html:
        from losstomo_graph.report.html import html_report, windows_report
        from losstomo_graph.support.files import replace_file

        # The page is passed on, so it names no folder of this machine.
        names = ["standard input" if file == "-" else Path(file).absolute().name for file in inputs]
        if series := _series(answers):
            page = windows_report(series, names, warnings)
        else:
            page = html_report([(each.title, each.result) for each in answers], names, warnings)
        replace_file(html, page)
        tell("note", f"The report is in {html}.")


def write_ticket(answer: Answer, file: Path | None, mask: bool) -> None:
    if file:
        from losstomo_graph.report.ticket import ticket_text
        from losstomo_graph.support.files import replace_file

        replace_file(file, ticket_text(answer.result, mask))
        tell("note", f"The text for a ticket is in {file}.")
