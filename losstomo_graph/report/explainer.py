"""Why a link was blamed or cleared, in plain words."""

import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from losstomo_graph.model.findings import Branch, Hotspot, LinkFinding, PathFinding
from losstomo_graph.model.names import Names
from losstomo_graph.model.result import Result
from losstomo_graph.model.spell_words import spells_sentence
from losstomo_graph.model.stand_ins import is_circuit, is_varying, is_way_back
from losstomo_graph.report import hotspot_words, sentences
from losstomo_graph.report.next_step import Adviser
from losstomo_graph.support.wording import chance, listed, percent, plural

_LISTED = 6


@dataclass(frozen=True)
class Explanation:
    link: LinkFinding  # the hotspot, for a link of its stretch
    finding: str
    evidence: str  # which receivers bear on it
    reason: str
    alternatives: list[str]  # what else would fit
    next_step: str  # what would settle it, or mend it

    @property
    def parts(self) -> dict[str, str]:
        return {
            "Evidence": self.evidence,
            "Why": self.reason,
            "What else fits": " ".join(self.alternatives),
            "Next": self.next_step,
        }


class Explainer:
    def __init__(self, result: Result) -> None:
        self.result = result
        self.names = Names(result.labels)
        self.branches = {branch.router: branch for branch in result.branches}
        self._adviser, self._ranks = Adviser(result), hotspot_words.ranks_of_links(result)
        self._ranked: dict[tuple[int, ...], tuple[list[float], dict[int, int]]] = {}

    @cached_property
    def _crossing(self) -> dict[int, list[PathFinding]]:
        """The paths across each link, or where there are none, the probes to the routers behind it."""
        return _by_link(self.result.hop_counts) | _by_link(self.result.paths)

    @cached_property
    def _servers(self) -> int:
        return len({path.hops[0] for path in self.result.paths})

    @cached_property
    def _answers(self) -> dict[str, list[PathFinding]]:
        answers = defaultdict(list)
        for hop in self.result.hop_counts:
            answers[hop.hops[-1]].append(hop)
        return answers

    def branch_sentences(self, branch: Branch) -> list[str]:
        shape = f"Measured paths enter by {plural(branch.g_in, 'link')} and leave by {branch.g_out:,}."
        answer = "This answer is not ambiguous here."
        if branch.ambiguous:
            answer = f"This answer is ambiguous here. {branch.alternative}"
        return [shape, answer, sentences.lemma1_sentence(branch, self.names)]

    def explain_all(self, indices: Sequence[int]) -> list[Explanation]:
        """An explanation for each link, but only one for all the links of a hotspot."""
        ranks = self._ranks
        distinct = {(ranks.get(index), None if index in ranks else index): index for index in indices}
        return [self.explain(index) for index in distinct.values()]

    def explain(self, index: int) -> Explanation:
        if index in self._ranks:
            return self.explain_hotspot(self.result.hotspots[self._ranks[index] - 1])
        link = self.result.links[index]
        return self._explained(link, index, _finding(link))

    def explain_hotspot(self, hotspot: Hotspot) -> Explanation:
        index = hotspot.links[0]
        if hotspot.fault:
            finding = " ".join([_finding(hotspot), *hotspot_words.notes(hotspot, self.result, self.names)])
            return self._explained(hotspot, index, finding)
        return Explanation(
            hotspot,
            finding=f"{self.names.short(hotspot.hops[-1])} never answered.",
            evidence=self._evidence(hotspot, index),
            reason="Nothing else shows a fault on the way to it, and many hosts ignore probes.",
            alternatives=["The host may be off, a filter may drop the probes, or its own link may be down."],
            next_step=self._adviser.next_step(hotspot, index),
        )

    def _explained(self, link: LinkFinding, index: int, finding: str) -> Explanation:
        if self._crossing[index]:
            evidence, reason = self._evidence(link, index), self._reason(link, index)
        else:
            counts = (
                f" They lost about {link.lost:,} of the {link.sent:,} probes that it is due."
                if link.sent
                else ""
            )
            evidence = f"It lies on no route that is drawn, but probes or replies may cross it.{counts}"
            reason = "Those paths need no loss here."
        alternatives, next_step = self._others(link, index), self._adviser.next_step(link, index)
        return Explanation(link, finding, evidence, reason, alternatives, next_step)

    def _seen(self, path: PathFinding) -> str:
        seen = f"lost {path.lost:,} of {path.sent:,}" if path.sent else sentences.path_loss(path)
        start = "" if self._servers == 1 else f"{hotspot_words.introduced(path.hops[0], self.names)} to "
        return start + self._with(path.hops[-1], seen)

    def _with(self, key: str, seen: str) -> str:
        short, detail = self.names.short(key), self.names.detail(key)
        return f"{detail} ({short}; {seen})" if detail else f"{short} ({seen})"

    def _evidence(self, link: LinkFinding, index: int) -> str:
        paths = sorted(self._crossing[index], key=_rate)
        order = ", least loss first" if len(paths) > 1 else ""
        # Only the few that are listed are put into words, since thousands may cross it.
        texts = [self._seen(path) if place < _LISTED else "" for place, path in enumerate(paths)]
        seen = listed(texts, _LISTED - 1)
        parts = [f"{plural(len(paths), 'path crosses', 'paths cross')} it{order}: {seen}."]
        steps = {step[::way] for step in link.steps for way in (1, -1 if link.two_way else 1)}
        elsewhere = sum(steps.isdisjoint(pairwise(path.hops)) for path in paths)
        if elsewhere and (self.result.hashing or self.result.ways_back):
            parts.append(
                f"For {elsewhere:,} of them, it lies on the way back or on another route of the same cost."
            )
        if replies := [text for key in link.hops if (text := self._replies(key))]:
            parts.append(f"Probes to its routers, which may also withhold replies: {listed(replies, 8)}.")
        if isinstance(link, Hotspot) and len(link.spells) > 1:
            period = self.result.period or (link.spells[0].start, link.spells[-1].end)
            parts.append(f"Spells: {listed(spells_sentence([spell], period) for spell in link.spells)}.")
        return " ".join(parts)

    def _replies(self, key: str) -> str:
        hops = self._answers.get(key, ())
        sent, lost = sum(hop.sent or 0 for hop in hops), sum(hop.lost or 0 for hop in hops)
        return self._with(key, f"lost {lost:,} of {sent:,}") if sent else ""

    def _reason(self, link: LinkFinding, index: int) -> str:
        paths = self._crossing[index]
        best = min(paths, key=_rate)
        others = [self.result.links[other] for other in best.links if other != index]
        blamed = listed(self.names.group(other.stretches) for other in others if other.hotspot)
        if link.status == "unknown":
            if any(other.down for other in others):
                return f"Nothing can be seen of it, since its paths are cut at {blamed}."
            if blamed and self.result.method == "scfs":
                return f"SCFS sees nothing beyond a link that it blames, here {blamed}."
            return "Its paths have too few probes, or too wide intervals, to show even a large loss."
        if link.status == "clean":
            if not blamed and best.hops[-1] in self.result.rationing:
                blamed = "the host, which rations its replies"
            rest = f" That loss is put down to {blamed}." if blamed else ""
            way = "to" if self._servers == 1 else "from"
            return f"The path {way} {self._seen(best)} crosses it, and needs no loss here.{rest}"
        if link.down:
            inside = "Nothing that crossed it arrived."
        elif len(paths) > 1:
            typical, least = percent(statistics.median(map(_rate, paths))), percent(_rate(best))
            inside = f"The paths through it typically lose {typical}, and the best of them {least}."
        else:
            inside = f"Its one path loses {percent(_rate(best))}."
        doubt = " That is too little evidence to name it." if link.status == "suspect" else ""
        ranges = " Each path is taken at the middle of its range." if best.loss is None else ""
        return f"{inside} {self._contrast(index, best)}{ranges}{doubt}"

    def _contrast(self, index: int, path: PathFinding) -> str:
        place = path.links.index(index)
        from_one_server = self._servers == 1 and place > 0
        beside = (
            path.links[place - 1 : place] if from_one_server else path.links[max(place - 1, 0) : place + 2]
        )
        if set(self.result.links[index].steps).isdisjoint(pairwise(path.hops)) and (
            self.result.hashing or self.result.ways_back
        ):
            ends = set(self.result.links[index].hops)
            beside = tuple(at for at, link in enumerate(self.result.links) if not ends.isdisjoint(link.hops))
        count, typical, least = self._avoiding(index, beside)
        if not count:
            return "No other measured link could account for that as simply."
        if count == 1:
            return f"The one path that passes beside it loses {percent(typical)}."
        best = f", and the best of them {percent(least)}" if least < typical else ""
        return f"The {count:,} paths that pass beside it typically lose {percent(typical)}{best}."

    def _avoiding(self, index: int, beside: tuple[int, ...]) -> tuple[int, float, float]:
        """How many paths cross a link beside this one but not itself, with their median and least loss.

        Thousands of hotspots may share a parent, so its paths are sorted once.
        """
        if beside not in self._ranked:
            near = sorted(
                {id(each): each for link in beside for each in self._crossing[link]}.values(), key=_rate
            )
            self._ranked[beside] = (
                list(map(_rate, near)),
                {id(each): place for place, each in enumerate(near)},
            )
        rates, places = self._ranked[beside]
        own = sorted(places[id(each)] for each in self._crossing[index] if id(each) in places)
        if not (count := len(rates) - len(own)):
            return 0, 0, 0
        wanted = [0, (count - 1) // 2, count // 2]
        for taken in own:
            wanted = [place + (taken <= place) for place in wanted]
        least, lower, upper = (rates[place] for place in wanted)
        return count, (lower + upper) / 2, least

    def _others(self, link: LinkFinding, index: int) -> list[str]:
        found = [branch.alternative or "" for branch in self._adviser.ambiguous_ends(link)]
        found += [
            sentences.region_sentence(region, self.result, self.names)
            for region in self.result.regions
            if index in region.links
        ]
        found += [each.text for each in self.result.disagreements if index in (each.link, *each.others)]
        if link.movable and not link.ambiguous:
            found.append("An equally sparse answer within the intervals leaves it clean.")
        if (
            isinstance(link, Hotspot)
            and len(link.links) > 1
            and (link.also or len(link.hops) > 2 or not link.two_way)
        ):
            parts = (self.result.links[part] for part in link.links)
            found.append(f"The loss lies on {sentences.candidates(parts, self.names)}.")
        elif link.loss and any(
            is_varying(key) or is_way_back(key) for hops in link.stretches for key in hops
        ):
            found.append("The loss may lie anywhere on it. No trace shows how many links it has.")
        elif link.loss and (cables := sum(not is_circuit(step[0]) for step in link.steps)) > 1:
            found.append(f"The loss may lie on any of its {cables} physical links, or be spread over them.")
        if link.down and self._adviser.ends_at_lone_receiver(link, index):
            found.append("A receiver that is off, or that filters probes, looks just the same.")
        elif link.down and link.receivers > 1:
            found.append(f"It looks the same if all {link.receivers:,} receivers are off, or filter probes.")
        if sentences.proof(link) == link.proof:
            bounds = sentences.span(link.least, link.most)
            found.append(f"Without assuming that loss is rare, it loses {bounds}: {link.proof}.")
        else:
            found.append(
                "Its paths did lose probes, but that fits background loss, a burst or a host's own limit."
            )
        return found


def _by_link(paths: Sequence[PathFinding]) -> dict[int, list[PathFinding]]:
    crossing = defaultdict(list)
    for path in paths:
        for index in path.links:
            crossing[index].append(path)
    return crossing


def _finding(link: LinkFinding) -> str:
    sure = "" if link.probability is None else f" The chance that it is lossy is {chance(link.probability)}."
    span = f" (90% range {sentences.interval(link)})" if sentences.interval(link) else ""
    mean = " over the whole run" if isinstance(link, Hotspot) and link.spells else ""
    return {
        "down": "It is down.",
        "lossy": f"It loses {percent(link.loss)}{mean}{span}.",
        "minor": f"It loses {percent(link.loss)}, which is under the reporting limit.",
        "suspect": "It is neither blamed nor cleared.",
        "clean": "It is cleared.",
        "unknown": "Its loss is unknown.",
    }[link.status] + sure


def _rate(path: PathFinding) -> float:
    return path.loss if path.loss is not None else ((path.low or 0) + (path.high or 0)) / 2
