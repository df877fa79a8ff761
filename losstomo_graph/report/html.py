"""Results as one page that works offline."""

import base64
import gzip
import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import cache
from importlib import metadata, resources
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

from losstomo_graph.model.names import Names
from losstomo_graph.model.result import Result
from losstomo_graph.model.spell_words import clock, spans_days
from losstomo_graph.report import hotspot_words, sentences
from losstomo_graph.report.explainer import Explainer
from losstomo_graph.report.map_figure import map_figure
from losstomo_graph.report.page_data import PATH_KINDS, PageData
from losstomo_graph.report.route import shown_route
from losstomo_graph.report.timeline import DELAY_MARK, Timeline, delay_timeline_of, timeline_of
from losstomo_graph.report.windows import Series
from losstomo_graph.support.collector import paused_collector
from losstomo_graph.support.wording import chance, listed, milliseconds, percent, plural, printable

if TYPE_CHECKING:
    from jinja2 import Environment

_SCRIPTS = ("tables.js", "folding.js", "layout.js", "tree.js", "paths.js", "report.js")
_PLAIN_HOTSPOTS = 200  # the rest go with the data, which only scripts can show
_PLAIN_DATA = 100_000  # characters; more is packed
_TIMED_HOTSPOTS, _COLUMNS = 50, 240


@paused_collector()
def html_report(
    results: Sequence[tuple[str, Result]], inputs: Sequence[str] = (), warnings: Sequence[str] = ()
) -> str:
    """One article for each (title, result). `inputs` and `warnings` belong to the whole page."""
    articles = [_article(title, result, f"r{number}") for number, (title, result) in enumerate(results, 1)]
    return _page("results.html", inputs, warnings=warnings, articles=articles)


def windows_report(series: Series, inputs: Sequence[str] = (), warnings: Sequence[str] = ()) -> str:
    """A timeline of all windows, each place's evidence from its worst one, and the last one in full."""
    results = [result for _, result in series.windows]
    explainer = cache(lambda window: Explainer(results[window]))
    last = _article(f"The last window, from {series.start_of(-1)}", results[-1], "r1")
    earlier = dict.fromkeys(text for result in results for text in result.warnings)
    return _page(
        "windows.html",
        inputs,
        warnings=[*warnings, *(text for text in earlier if text not in results[-1].warnings)],
        series=series,
        names=Names(series.labels),
        explained=[explainer(each.worst).explain_hotspot(each.found[each.worst]) for each in series.places],
        timeline=series.timeline(_TIMED_HOTSPOTS),
        last=last,
    )


def _page(template: str, inputs: Sequence[str], **content: Any) -> str:
    script = "\n".join(map(_asset, _SCRIPTS))
    page = _environment().get_template(template)
    return page.render(
        inputs=listed(map(printable, inputs)),
        written=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        version=metadata.version("losstomo-graph"),
        style=_asset("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **content,
    )


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, FunctionLoader, StrictUndefined

    environment = Environment(
        loader=FunctionLoader(_asset),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals.update(
        percent=percent,
        chance=chance,
        plural=plural,
        listed=listed,
        printable=printable,
        say=sentences,
        words=hotspot_words,
        kinds=PATH_KINDS,
        delay_mark=DELAY_MARK,
        milliseconds=milliseconds,
        bands=_bands,
        packed=_packed,
    )
    return environment


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath("assets", name).read_text("utf-8")


def _article(title: str, result: Result, anchor: str) -> dict[str, Any]:
    explainer, data = Explainer(result), PageData(result)
    sizes = (link.high or link.loss or 0 for link in result.faults if not link.down)
    return {
        "id": anchor,
        "title": title,
        "result": result,
        "state": sentences.state(result),
        "names": explainer.names,
        "explained": list(map(explainer.explain_hotspot, result.hotspots)),
        "plain": _PLAIN_HOTSPOTS,
        "likely": any(link.probability is not None for link in result.hotspots) or bool(result.learned),
        "counted": any(path.sent for path in result.paths),
        "route": shown_route(result, explainer.names),
        "map": map_figure(result, explainer.names),
        "timeline": timeline_of(result, _TIMED_HOTSPOTS),
        "queue_timeline": delay_timeline_of(result.faults[:_TIMED_HOTSPOTS], result),
        "delay_timeline": delay_timeline_of((result.delays or [])[:_TIMED_HOTSPOTS], result),
        "queues": any(each.queues for each in result.hotspots),
        "full_bar": max(sizes, default=1),
        "path_counts": Counter(path.kind for path in data.paths),
        "data": data.to_json(),
    }


def _packed(text: str) -> str:
    """Gzip in base64, which browsers can undo. Empty for text that is short enough to stay readable."""
    if len(text) <= _PLAIN_DATA:
        return ""
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


class _Band(NamedTuple):
    shade: str
    width: int
    tip: str


def _bands(timeline: Timeline, rank: int) -> Iterator[_Band]:
    """A row of the timeline, with neighbouring columns of one shade merged."""
    columns, dated, first = min(timeline.parts, _COLUMNS), spans_days(timeline.period), 0
    for name, run in groupby(timeline.pooled(rank, columns), timeline.shade):
        values = [cell.value or 0 if cell else 0 for cell in run]
        start, end = (clock(timeline.moment(at / columns), dated) for at in (first, first + len(values)))
        size = timeline.scale.span(min(values), max(values)) if any(values) else timeline.scale.shades[name]
        yield _Band(name, len(values), f"{start} to {end}: {size}")
        first += len(values)
