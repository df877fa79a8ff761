"""Why a run of `probe` ended, and what loss it ruled out."""

from dataclasses import dataclass
from typing import Self

from losstomo_graph.model.result import Result
from losstomo_graph.probing.doubts import unbounded_links
from losstomo_graph.probing.probe import Ending, Session
from losstomo_graph.support.wording import listed, percent, plural

_LOOSER = (0.02, 0.03, 0.05, 0.1, 0.2)
_ENDINGS = {
    "settled": "more probes would add little",
    "count": "every ping was sent",
    "duration": "the time was up",
    "interrupted": "it was interrupted",
    "failed": "a tool failed",
}


def clock(seconds: float) -> str:
    """
    >>> clock(65.7), clock(4000)
    ('1:05', '1:06:40')
    """
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


@dataclass(frozen=True)
class Summary:
    """The links are those of the paths that answered and meet no hotspot."""

    ending: Ending
    rounds: int
    seconds: float
    hotspots: int
    bound: float
    links: int
    links_bounded: int
    ruled_out: float | None  # on all of them
    rationing: list[str]

    @classmethod
    def of(cls, session: Session, result: Result) -> Self:
        lossy = {index for hotspot in result.faults for index in hotspot.links}
        clear = [path for path in result.paths if path.lost != path.sent and lossy.isdisjoint(path.links)]
        links = {index for path in clear for index in path.links}

        def left(bound: float) -> int:
            return len(links & unbounded_links(result, bound))

        bound = session.limits.bound
        bounds = (each for each in (bound, *_LOOSER) if links and each >= bound and not left(each))
        return cls(
            ending=session.ending or "interrupted",
            rounds=session.rounds,
            seconds=round(session.elapsed, 1),
            hotspots=result.sparsity,
            bound=bound,
            links=len(links),
            links_bounded=len(links) - left(bound),
            ruled_out=next(bounds, None),
            rationing=sorted(session.rationing),
        )

    @property
    def warnings(self) -> list[str]:
        if not self.rationing:
            return []
        hosts = plural(len(self.rationing), "host rations its", "hosts ration their")
        counted = "only the pings sent once a second or slower were counted"
        return [f"{hosts} replies, so {counted}: {listed(self.rationing)}."]

    @property
    def text(self) -> str:
        ended = f"Probing stopped after {clock(self.seconds)}, since {_ENDINGS[self.ending]}."
        if not self.links:
            return ended
        which = plural(self.links, "link") + (" of the paths that meet no hotspot" if self.hotspots else "")
        if self.ruled_out is None and not self.links_bounded:
            return f"{ended} A loss of {percent(self.bound)} is not yet ruled out on any link."
        if self.ruled_out is None:
            some = f"{self.links_bounded:,} of the {which}"
            return f"{ended} Loss above {percent(self.bound)} is ruled out on {some}."
        every = "all" if self.links > 1 else "the"
        text = f"{ended} Loss above {percent(self.ruled_out)} is ruled out on {every} {which}"
        if 0 < self.links_bounded < self.links:
            text += f", and above {percent(self.bound)} on {self.links_bounded:,} of them"
        return f"{text}."
