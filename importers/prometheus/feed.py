"""The pings that a Prometheus server holds, each with its source and target."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from losstomo_graph.errors import InputError
from losstomo_graph.importers.prometheus.api import Labels, Series, Server
from losstomo_graph.importers.prometheus.exporters import blackbox_pings, smokeping_runs
from losstomo_graph.model.evidence import Counts, Observation
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.addresses import canonical
from losstomo_graph.support.notes import FAILED_LOOKUP, Notes
from losstomo_graph.support.wording import listed, printable

_OVERLAP = 900.0  # seconds. A lost ping is stored only once it has timed out, and a counter needs its past
_EMPTY = Series(np.zeros(0), np.zeros(0))
_PORT = re.compile(r"\[(.+)\](?::\d+)?|([^:]+):\d+")


@dataclass(frozen=True)
class _Exporter:
    metrics: tuple[str, str, str]  # each as far as its matchers
    pings: Callable[[Series, Series, Series, float], Iterator[tuple[float, Counts]]]
    source_labels: tuple[str, ...]  # the first that a series has counts
    target_labels: tuple[str, ...]


_PHASE = 'probe_icmp_duration_seconds{{phase="{}",'
_DURATION = "smokeping_response_duration_seconds"
_EXPORTERS = (
    _Exporter(
        ("probe_success{", _PHASE.format("setup"), _PHASE.format("rtt")),
        blackbox_pings,
        ("source",),
        ("target", "instance"),
    ),
    _Exporter(
        ("smokeping_requests_total{", _DURATION + "_count{", _DURATION + "_sum{"),
        smokeping_runs,
        ("source", "instance"),
        ("ip", "host"),
    ),
)


@dataclass
class Feed:
    """Each reading holds what the ones before it did not. `source` is that of series that name none."""

    server: Server
    match: str = ""
    source_label: str | None = None
    target_label: str | None = None
    source: str | None = None
    _read_until: dict[tuple[int, Labels], float] = field(default_factory=dict)

    def read(self, start: float, end: float) -> Reading:
        reading, notes = Reading("prometheus", self.server.name), Notes()
        unnamed: dict[str, list[tuple[Labels, Series]]] = defaultdict(list)
        for kind, exporter in enumerate(_EXPORTERS):
            first, second, third = self._samples(exporter, start - _OVERLAP, end)
            for labels in sorted(first.keys() & second.keys()):  # which leaves out probes other than pings
                (source, target), after = (
                    self._ends(exporter, dict(labels)),
                    self._read_until.get((kind, labels), start),
                )
                if first[labels].time[-1] <= after:
                    continue
                runs = list(exporter.pings(first[labels], second[labels], third.get(labels, _EMPTY), after))
                self._read_until[kind, labels] = float(first[labels].time[-1])
                if exporter.pings is blackbox_pings and not runs:
                    notes.add(FAILED_LOOKUP, target)
                if source in (None, self.source):
                    unnamed[f"{kind} {target}"].append((labels, first[labels]))
                name = dict(labels).get("host") if exporter.pings is smokeping_runs else None
                reading.observations += [
                    Observation(
                        target,
                        source,
                        evidence=counts,
                        round_trip=True,
                        time=time,
                        file=self.server.name,
                        receiver_name=None if name == target else name,
                        flow="icmp",
                    )
                    for time, counts in runs
                ]
        self._require_sources(unnamed)
        reading.warnings = [*dict.fromkeys(self.server.warnings), *notes.sentences()]
        self.server.warnings.clear()
        return reading

    def _samples(self, exporter: _Exporter, start: float, end: float) -> Iterator[dict[Labels, Series]]:
        matchers = self.match.strip().removeprefix("{").removesuffix("}")
        for metric in exporter.metrics:
            found = self.server.samples(f"{metric}{matchers}}}", start, end)
            yield {
                tuple(pair for pair in labels if pair[0] != "phase" or "phase" not in metric): series
                for labels, series in found.items()
            }

    def _ends(self, exporter: _Exporter, labels: dict[str, str]) -> tuple[str | None, str]:
        def host(chosen: str | None, usual: tuple[str, ...], flag: str) -> str | None:
            value = next((labels[name] for name in ([chosen] if chosen else usual) if labels.get(name)), None)
            if value is None and (chosen or flag == "--target-label"):
                raise InputError(
                    f"A series has no label '{printable(chosen or usual[-1])}'.",
                    f"Give {flag} one of {printable(listed(labels, 12, last='or'))}, or use --match.",
                    file=self.server.name,
                )
            if value and (found := _PORT.fullmatch(value)):
                value = found[1] or found[2]
            return value and canonical(value)

        usual = exporter.source_labels[:1] if self.source else exporter.source_labels
        source = host(self.source_label, usual, "--source-label") or self.source
        return source, host(self.target_label, exporter.target_labels, "--target-label") or ""

    def _require_sources(self, unnamed: dict[str, list[tuple[Labels, Series]]]) -> None:
        """Refuse series that ping one target at the same time, from sources that nothing tells apart."""
        for some in unnamed.values():
            some.sort(key=lambda each: each[1].time[0])
            for (one, earlier), (other, later) in pairwise(some):
                if later.time[0] < earlier.time[-1]:
                    differing = listed(sorted({name for name, _ in {*one} ^ {*other}}))
                    raise InputError(
                        f"Several series ping one target, and differ in {printable(differing)}.",
                        "Name the label of their source with --source-label, or choose one with --match.",
                        file=self.server.name,
                    )
