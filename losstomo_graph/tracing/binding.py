"""From readings to a survey: clean, bind to routes, add up. Only the binding differs between commands."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from losstomo_graph.model.evidence import Counts, Observation, error_at, is_dead
from losstomo_graph.model.reading import Reading
from losstomo_graph.model.survey import Hops, Label, MeasuredPath, RouteBasis, Survey, Unseen
from losstomo_graph.support.notes import Note, Notes
from losstomo_graph.support.wording import printable
from losstomo_graph.tracing.copies import note_alike_runs, without_copies
from losstomo_graph.tracing.route_counts import FROM_TRACES

_NO_MEASUREMENTS = "Files that hold a map and no measurements were left out"
_MIXED = "Some counts are round trips and some are one way; all are treated as round trips."


def cleaned(readings: Sequence[Reading]) -> tuple[list[Reading], list[str], Notes]:
    """The readings without copies, their plain warnings, and those that merge across files."""
    warnings, notes = [], Notes()
    for reading in readings:
        for warning in reading.warnings:
            if isinstance(warning, Note):
                notes.merge(warning)
            else:
                warnings.append(warning)
        if (reading.routers or reading.links) and not (reading.routes or reading.observations):
            notes.add(_NO_MEASUREMENTS, reading.file)
    kept = without_copies(list(map(_with_sizes, readings)), notes)
    note_alike_runs(kept, notes)
    return kept, list(dict.fromkeys(warnings)), notes


def _with_sizes(reading: Reading) -> Reading:
    """Give dead targets the size of the file's other probes, since fping shows a size only in a reply."""
    sizes = {each.size for each in reading.observations}
    if len(sizes) != 2 or None not in sizes:
        return reading
    size = max(sizes, key=bool)
    sized = [replace(each, size=size) if is_dead(each.counts) else each for each in reading.observations]
    return replace(reading, observations=sized)


@dataclass
class Bound:
    """Observations, by the routers that their probes passed."""

    paths: dict[Hops, list[Observation]] = field(default_factory=lambda: defaultdict(list))
    hop_counts: dict[Hops, list[Observation]] = field(default_factory=lambda: defaultdict(list))
    labels: dict[str, Label] = field(default_factory=dict)
    routes: RouteBasis = "given"
    unseen: dict[Hops, tuple[Unseen, ...]] = field(default_factory=dict)  # of paths and hop counts
    other_flow: set[Hops] = field(
        default_factory=set
    )  # the paths whose traces need not go as their counts did
    off_the_map: float = 0.0
    advice: list[str] = field(default_factory=list)  # what to do about the counts that were left out

    def survey(self, warnings: Sequence[str], notes: Notes) -> Survey:
        # Of the notes, what the whole answer rests on comes first.
        warnings = [*warnings, *sorted(notes.sentences(), key=lambda note: not note.startswith(FROM_TRACES))]
        warnings += self.advice
        round_trips = {each.round_trip for found in self.paths.values() for each in found if each.evidence}
        return Survey(
            paths=self._measured(self.paths),
            routes=self.routes,
            round_trip=True in round_trips,
            labels=self.labels,
            warnings=[*warnings, _MIXED] if len(round_trips) > 1 else warnings,
            hop_counts=self._measured(self.hop_counts),
            off_the_map=self.off_the_map,
        )

    def _measured(self, runs: dict[Hops, list[Observation]]) -> list[MeasuredPath]:
        paths = [measured_path(hops, found) for hops, found in runs.items()]
        for path in paths if self.unseen else ():
            path.unseen = self.unseen.get(path.hops, ())
        return paths


def measured_path(hops: Hops, observations: Sequence[Observation]) -> MeasuredPath:
    """The path with its counts added up. An exact loss or an interval may only be repeated."""
    if len(observations) == 1 and (only := observations[0].evidence):
        return MeasuredPath(hops, only, observations)
    if not (seen := [observation for observation in observations if observation.evidence]):
        return MeasuredPath(hops)
    first, *others = seen
    for other in others:
        if not (first.counts and other.counts) and first.evidence != other.evidence:
            place = f" at {first.file}:{first.line}" if first.file and first.line else ""
            raise error_at(
                other,
                f"The loss to {printable(hops[-1])} is already given{place}, and only counts add up.",
                "Keep one of the two, or give both as sent and lost.",
            )
    if first.counts and others:
        return MeasuredPath(hops, Counts.total(each.counts for each in seen if each.counts), seen)
    return MeasuredPath(hops, first.evidence, seen)
