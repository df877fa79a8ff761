"""Warnings that add up: one sentence for each kind of thing set aside, however many files hold it."""

from collections.abc import Mapping

from losstomo_graph.support.wording import listed, printable

FAILED_LOOKUP = "A name lookup failed, so nothing was sent and no loss is counted"
LOCAL_ERROR = "Probes that the source itself failed to send are not counted as loss"
DUPLICATES = "Duplicate replies are not counted, for"
NOTICES = 'An "unreachable" notice is no reply, so its probe counts as lost, for'
REFUSED_ROUTE = 'A router ended the trace with an "unreachable" notice, for'
GUESSED_TARGET = "The output names no target, so its last hop is taken to be the target"
ASSUMED_UTC = "Times without a time zone were read as UTC"
SKIPPED_LINES = "Lines that are no part of a measurement were skipped"


class Note(str):
    """A warning that keeps its parts, so that it can be merged with others of its kind."""

    kind: str
    cases: Mapping[str, float]


class Notes:
    """Collects cases by kind. The weightiest cases are the ones named."""

    def __init__(self) -> None:
        self._cases: dict[str, dict[str, float]] = {}

    def add(self, kind: str, case: str, weight: float = 0) -> None:
        cases = self._cases.setdefault(kind, {})
        cases[case] = max(weight, cases.get(case, weight))

    def merge(self, note: Note) -> None:
        for case, weight in note.cases.items():
            self.add(note.kind, case, weight)

    def sentences(self) -> list[str]:
        return [_note(kind, cases) for kind, cases in self._cases.items()]


def _note(kind: str, cases: Mapping[str, float]) -> Note:
    named = listed(sorted(cases, key=lambda case: -cases[case]), most=3)
    note = Note(printable(f"{kind}{' ' if kind.endswith(' for') else ': '}{named}."))
    note.kind, note.cases = kind, cases
    return note
