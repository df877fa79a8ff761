"""The steps that every command shares: read, choose the hosts, cut into windows, and answer each."""

import os
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from losstomo_graph.errors import InputError, NothingUsableError
from losstomo_graph.importers.tables.router_list import read_router_list
from losstomo_graph.importers.text.source import Source
from losstomo_graph.model.findings import iso_time
from losstomo_graph.model.reading import Reading, hosts_named
from losstomo_graph.support.notes import Notes
from losstomo_graph.tracing.ignoring import Ignored, without
from losstomo_graph.tracing.sources import placed, with_source
from losstomo_graph.tracing.windows import split_windows

Answer = TypeVar("Answer")

_UNSOLVED = "Windows in which no route has counts were left out"


def ignored_hosts(entries: Iterable[str]) -> Ignored:
    """The hosts to ignore. An entry that is a file's name stands for the hosts in it, one a line."""
    hosts: list[str] = []
    for entry in entries:
        if os.path.isfile(entry):  # noqa: PTH113 (Path raises on a name that is too long)
            hosts += [text for _, text in read_router_list(Source.from_path(entry))]
        else:
            hosts.append(entry)
    return Ignored(hosts)


def chosen(readings: Sequence[Reading], source: str | None, ignore: Sequence[str]) -> list[Reading]:
    """Each file with its server, and without the ignored hosts."""
    if source is not None and not source.strip():
        raise InputError("--source is empty.", "Give the name of the server that made the files.")
    named = [with_source(each, source) for each in readings] if source else placed(readings)
    return without(named, ignored_hosts(ignore)) if ignore else named


def with_owners(readings: list[Reading], file: str) -> list[Reading]:
    """The readings, with the owners that a file of ranges gives to the hosts that have none yet."""
    from losstomo_graph.importers.tables.owner_ranges import read_owners

    owners = read_owners(Source.from_path(file), hosts_named(readings))
    return [*readings, Reading("owners", file, owners=owners)]


def by_window(
    readings: list[Reading], seconds: float | None, answer: Callable[[list[Reading], float | None], Answer]
) -> tuple[list[tuple[float | None, Answer]], list[str]]:
    """Each window's start with its answer, and warnings. With no `seconds`, all is one window."""
    if seconds is None:
        return [(None, answer(readings, None))], []
    answers: list[tuple[float | None, Answer]] = []
    notes, refusals = Notes(), []
    for start, part in split_windows(readings, seconds):
        try:
            answers.append((start, answer(part, start)))
        except NothingUsableError as error:
            refusals.append(error)
            notes.add(_UNSOLVED, iso_time(start))
    if not answers:
        raise refusals[0]
    return answers, notes.sentences()
