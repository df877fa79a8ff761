"""Prometheus as the source of counts for `locate` and `watch`."""

import re
import time
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

from losstomo_graph.cli.usage import refuse_idle
from losstomo_graph.cli.values import seconds
from losstomo_graph.errors import InputError, NothingUsableError

if TYPE_CHECKING:
    from losstomo_graph.importers.prometheus.feed import Feed
    from losstomo_graph.model.reading import Reading

_FLAGS = ("since", "until", "source_label", "target_label", "match", "token_file", "ca_file")


def _option(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help, rich_help_panel="With the URL of a Prometheus server")


Since = Annotated[str, _option("TIME", "From this long ago, such as 30m, or from a date and time.")]
Until = Annotated[str | None, _option("TIME", "Until this long ago, or a date and time. By default now.")]
SourceLabel = Annotated[str | None, _option("NAME", "The label that names a ping's source.")]
TargetLabel = Annotated[str | None, _option("NAME", "The label that names its target.")]
Match = Annotated[str, _option("LABELS", """Only the series that match, such as 'job="ping"'.""")]
TokenFile = Annotated[Path | None, _option("FILE", "A file that holds a bearer token.")]
CaFile = Annotated[Path | None, _option("FILE", "The certificate of a private CA.")]


def is_url(text: str) -> bool:
    return re.match(r"https?://", text, re.IGNORECASE) is not None


def feeds(context: Context, inputs: Sequence[str], given: Mapping[str, Any]) -> "list[Feed]":
    """A feed for each URL among the inputs. `given` has the command's arguments."""
    if not any(map(is_url, inputs)):
        refuse_idle(
            context, "without the URL of a Prometheus server", *(each for each in _FLAGS if each in given)
        )
        return []
    from losstomo_graph.importers.prometheus.api import Server
    from losstomo_graph.importers.prometheus.feed import Feed

    choices = {name: given[name] for name in ("match", "source_label", "target_label", "source")}
    return [
        Feed(Server(url, given["token_file"], given["ca_file"]), **choices) for url in filter(is_url, inputs)
    ]


def read_span(feed: "Feed", since: str, until: str | None) -> "Reading":
    now = time.time()
    start, end = _moment(since, "--since", now), now if until is None else _moment(until, "--until", now)
    if start >= end:
        raise InputError("--since is not before --until.", "Give the earlier time to --since.")
    reading = feed.read(start, end)
    if not reading.observations:
        raise no_pings(feed, reading.warnings)
    return reading


def no_pings(feed: "Feed", warnings: Sequence[str] = ()) -> NothingUsableError:
    return NothingUsableError(
        " ".join(["It holds no pings of blackbox_exporter or smokeping_prober for that time.", *warnings]),
        "Check the time, any --match, and that Prometheus scrapes an ICMP probe.",
        file=feed.server.name,
    )


def _moment(text: str, flag: str, now: float) -> float:
    """A time that is given as a date, in this machine's zone unless it has one, or as so long ago."""
    if "-" not in text:
        return now - seconds(text, flag)
    try:
        return datetime.fromisoformat(text).timestamp()
    except (ValueError, OverflowError):
        raise InputError(f"{flag} is '{text}'.", "Give a time such as 2h or 2026-05-01T12:00Z.") from None
