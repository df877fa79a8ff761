"""What a result leaves open, and how much one more probe on each path would say of it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from losstomo_graph.inference.bayes.likelihood import dispersion
from losstomo_graph.inference.bayes.prior import MOST_ADDLOSS, Hyperparameters
from losstomo_graph.model.findings import Hotspot, LinkFinding, withholding
from losstomo_graph.model.names import Names
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops
from losstomo_graph.support.arrays import Floats, Ints, to_addloss, to_loss
from losstomo_graph.support.sparse import Sparse
from losstomo_graph.support.wording import chance

_IN_DOUBT = 0.05  # a link with less chance is taken as clean, but for faint loss
_MOST_RIVALRIES = 5000  # bounds the time
_NEARLY_SURE = 1e-5  # no question is quite closed, so that a clean network still gets a plan
_OPEN = 0.5  # the weight of a question that could go either way


@dataclass(frozen=True)
class Question:
    text: str
    weight: float  # how open it is
    paths: Ints  # those that bear on it
    rates: Floats  # for each: the Bhattacharyya distance that one probe puts between the answers
    remedy: str | None = None  # set where it is worth saying that none of the paths can answer it


class Questions:
    """A result's open questions. `paths` holds the observed paths, then those that could be probed too.

    None of them ends where replies are withheld, since more probes would show nothing there.
    """

    def __init__(self, result: Result, extra_paths: Sequence[Hops]) -> None:
        self._result, self._names = result, Names(result.labels)
        self._unobserved = [path.hops for path in result.paths if not path.links]
        offered = dict.fromkeys(chain(self._unobserved, map(tuple, extra_paths)))
        counted = (hop for hop in result.hop_counts if hop.hops in offered)
        known = {path.hops: path for path in (*counted, *result.paths) if path.links}
        useless = _withholding(result)
        observed = [path for hops, path in known.items() if hops[-1] not in useless]
        new = [hops for hops in offered if hops not in known and len(hops) > 1 and hops[-1] not in useless]
        self.paths, self.observed = [*(path.hops for path in observed), *new], len(observed)

        crossed = [*(path.links for path in observed), *self._place(new)]
        offsets = np.cumsum([0, *map(len, crossed)])
        self._routing = Sparse.of_paths(offsets, np.fromiter(chain(*crossed), np.intp), len(result.links))
        self._alike = self._routing.transposed.distinct_rows()[1]

        usual, learned = Hyperparameters(), result.learned or {}
        live = [link.loss for link in result.hotspots if link.loss and not link.down]
        self._typical = float(to_addloss(np.median([usual.typical, *live])))
        self._spread = dispersion(learned.get("burst", usual.burst))
        self._chance = np.array(list(map(_chance, result.links)))
        if result.learned is None:
            self._chance[[each.link for each in result.disagreements]] = _OPEN
        self._size = np.array(list(map(self._size_if_lossy, result.links)))
        background = learned.get("background", usual.background) * np.array(list(map(len, self.paths)))
        self._level = self._routing.dot(self._chance * self._size) + background

    def __iter__(self) -> Iterator[Question]:
        kinds = self._links, self._rivals, self._stretches, self._branches, self._unanswered, self._silences
        return chain.from_iterable(kind() for kind in kinds)

    def _place(self, new: Sequence[Hops]) -> list[list[int]]:
        """The links that each new path crosses whole. Notes those that it crosses in part."""
        links, owners, steps = self._result.links, defaultdict(set), []
        # A link of one router may also be a receiver's own, which no path meets on its way through.
        at_ends = {
            index
            for path in self._result.paths
            for index in path.links
            if links[index].hops == path.hops[-1:]
        }
        for index, link in enumerate(links):
            steps.append(len(link.steps))
            for step in link.steps if index not in at_ends else ():
                owners[step].add(index)
                if self._result.settings.get("symmetric"):
                    owners[step[::-1]].add(index)
        self._splitters: dict[int, list[int]] = defaultdict(list)
        whole = []
        for path, hops in enumerate(new, self.observed):
            passed = chain(pairwise(hops), zip(hops[:-1]))
            met = Counter(link for step in passed for link in owners.get(step, ()))
            whole.append([link for link, count in met.items() if count == steps[link]])
            for index in met.keys() - whole[-1]:
                self._splitters[index].append(path)
        return whole

    def _size_if_lossy(self, link: LinkFinding) -> float:
        if link.loss:
            return min(float(to_addloss(link.loss)), MOST_ADDLOSS)
        if link.low and link.high:
            return float(np.sqrt(np.minimum(to_addloss([link.low, link.high]), MOST_ADDLOSS).prod()))
        return min(self._typical, (link.detectable or 1) / 2)

    def _rates(self, baseline: Floats, size: float) -> Floats:
        without, with_it = (np.arcsin(np.sqrt(to_loss(baseline + extra))) for extra in (0, size))
        return np.asarray((with_it - without) ** 2 / 2 / self._spread)

    def _name(self, link: int) -> str:
        stretches = self._result.links[link].stretches
        if len(stretches) == 1 and len(stretches[0]) == 1:
            return f"the whole of {self._names.short(stretches[0][0])}"
        return self._names.group(stretches)

    def _told_apart(self, hotspot: Hotspot) -> bool:
        return bool(np.ptp(self._alike[list(hotspot.links)]) > 0)

    def _links(self) -> Iterator[Question]:
        """Ask whether each link is lossy. Links that carry the same paths are one question."""
        hotspots = {each.links[0]: each for each in self._result.faults}
        likeliest_first = np.argsort(-self._chance, kind="stable")
        leaders = likeliest_first[np.unique(self._alike[likeliest_first], return_index=True)[1]]
        together = np.minimum(np.bincount(self._alike, self._chance), 1 - _NEARLY_SURE)
        for index in np.sort(leaders).tolist():
            link, lossy, size = self._result.links[index], together[self._alike[index]], self._size[index]
            paths = self._routing.transposed.columns_of(index)
            if hotspot := hotspots.get(index):
                whole = len(hotspot.links) > 1 and not self._told_apart(hotspot)
                text = f"confirm {self._names.group(hotspot.stretches) if whole else self._name(index)}"
                text += " with large probes" if hotspot.above_size else ""
                text += f" with {hotspot.protocol.upper()} probes" if hotspot.protocol else ""
            elif lossy >= _IN_DOUBT:
                text = f"test {self._name(index)}"
            else:
                text = f"rule out faint loss on {self._name(index)}"
            if link.probability is not None and lossy >= _IN_DOUBT:
                text += f" ({chance(lossy)} likely lossy)"
            rates = self._rates(np.maximum(self._level[paths] - lossy * size, 0), size)
            yield Question(text, float(_openness(lossy)), paths, rates)

    def _rivals(self) -> Iterator[Question]:
        """Ask which of two links with many paths in common is lossy. Paths that cross just one tell."""
        carried = self._routing.transposed
        error_chance = np.minimum(self._chance, 1 - self._chance)
        open_links = np.flatnonzero(error_chance >= _IN_DOUBT / 2)
        shared = carried.rows(open_links).times(self._routing)
        first, second, counts = open_links[shared.row], shared.column, np.diff(carried.offsets)
        likeness = shared.value / (counts[first] + counts[second] - shared.value)
        rivals = (self._chance[second] >= error_chance[first]) & (likeness < 1)
        weights = np.where(rivals, likeness * _openness(error_chance[first]), 0)
        for at in np.argsort(-weights, kind="stable")[: min(_MOST_RIVALRIES, np.count_nonzero(weights))]:
            pair = [int(first[at]), int(second[at])]
            paths = np.setxor1d(carried.columns_of(pair[0]), carried.columns_of(pair[1]))
            size = float(self._size[pair].min())
            rates = self._rates(np.maximum(self._level[paths] - size / 2, self._level[paths] / 10), size)
            text = f"tell {self._name(pair[0])} from {self._name(pair[1])}"
            yield Question(text, weights[at], paths, rates)

    def _stretches(self) -> Iterator[Question]:
        """Ask where on a stretch the loss lies. No remedy is needed if the paths tell its links apart."""
        for hotspot in self._result.faults:
            if len(hotspot.steps) > 1:
                index = hotspot.links[0]
                paths = np.array(self._splitters[index], np.intp)
                yield Question(
                    f"find where on {self._names.group(hotspot.stretches)} the loss lies",
                    _OPEN * self._chance[index],
                    paths,
                    self._rates(self._level[paths], self._size[index]),
                    None if self._told_apart(hotspot) else "probe a router part of the way along it",
                )

    def _branches(self) -> Iterator[Question]:
        """Ask whether loss lies before an ambiguous branch or after it. Only a path that ends there tells."""
        ending = defaultdict(list)
        for path, hops in enumerate(self.paths[self.observed :], self.observed):
            ending[hops[-2:]].append(path)
        for branch in self._result.branches:
            if branch.ambiguous:
                to_router = [path for tail in branch.into for path in ending[tail, branch.router]]
                paths = np.array(to_router, np.intp)
                router = self._names.short(branch.router)
                rates = self._rates(self._level[paths] / 2, self._typical)
                text = f"tell loss before {router} from loss after it"
                yield Question(text, 2 * _OPEN, paths, rates, f"probe {router} itself")

    def _unanswered(self) -> Iterator[Question]:
        for hotspot in self._result.hotspots:
            if not hotspot.fault:
                text = f"see the way to {self._names.short(hotspot.hops[-1])}, which never answered"
                remedy = "probe a host next to it that does"
                yield Question(text, weight=0, paths=np.zeros(0, np.intp), rates=np.zeros(0), remedy=remedy)

    def _silences(self) -> Iterator[Question]:
        unobserved = set(self._unobserved)
        for path, hops in enumerate(self.paths):
            if hops in unobserved:
                paths = np.array([path])
                rates = self._rates(self._level[paths], self._typical)
                yield Question("observe it for the first time", float(_openness(_IN_DOUBT)), paths, rates)


def _withholding(result: Result) -> set[str]:
    """The hosts that never answer, and the hosts and routers that ration their replies."""
    silent = [each.hops for each in result.hotspots if not each.fault]
    routers = withholding([*result.paths, *result.hop_counts]) if result.hop_counts else ()
    return {*result.rationing, *(hops[-1] for hops in (*silent, *routers))}


def _openness(probability: float | Floats) -> Floats:
    return np.asarray((probability * (1 - probability)) ** 0.75 * 2**0.5)


def _chance(link: LinkFinding) -> float:
    """The probability that a link is lossy. If the method gives none, a rough one to rank questions by."""
    if link.probability is not None:
        return min(max(link.probability, _NEARLY_SURE), 1 - _NEARLY_SURE)
    if link.proof != "undecided":
        return 1 - _NEARLY_SURE if link.proof == "proved lossy" else _NEARLY_SURE
    if link.hotspot:
        return _OPEN if link.ambiguous or link.movable else 0.8
    return 0.04 if link.status == "unknown" else 0.01
