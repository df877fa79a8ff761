"""The one thing to do next about a link or hotspot."""

from functools import cached_property

from losstomo_graph.model.findings import SURE, Branch, Hotspot, LinkFinding, probe_class
from losstomo_graph.model.names import Names
from losstomo_graph.model.ownership import Ownership
from losstomo_graph.model.result import Result
from losstomo_graph.model.stand_ins import is_shared_way_back
from losstomo_graph.model.survey import OWN, UNTRACED, Label
from losstomo_graph.report.hotspot_words import introduced, one_link
from losstomo_graph.report.sentences import settling
from losstomo_graph.support.wording import listed, percent


class Adviser:
    def __init__(self, result: Result) -> None:
        self._result, self._names = result, Names(result.labels)
        self._ambiguous = {branch.router: branch for branch in result.branches if branch.ambiguous}
        self._converging, self._ownership = result.converging, Ownership(result)

    @cached_property
    def _last_links(self) -> set[int]:
        return {path.links[-1] for path in self._result.paths if path.links}

    def ends_at_lone_receiver(self, link: LinkFinding, index: int) -> bool:
        return link.receivers == 1 and index in self._last_links

    def ambiguous_ends(self, link: LinkFinding) -> list[Branch]:
        ends = dict.fromkeys(key for hops in link.stretches for key in (hops[-1], hops[0]))
        return [self._ambiguous[key] for key in ends if key in self._ambiguous]

    def next_step(self, link: LinkFinding, index: int) -> str:
        """The advice for a link. For a hotspot, `index` is its likeliest link."""
        last = self._name(link.hops[-1])
        if isinstance(link, Hotspot) and (step := self._for_its_cause(link)):
            return step
        if isinstance(link, Hotspot) and link.settled_by and not link.spells:
            return settling(link.settled_by, self._names)
        if link.status == "unknown" and link.probability is None and link.most == 1:
            return "Measure again once its paths get through, or from a server beyond the cut."
        if link.down and self.ends_at_lone_receiver(link, index):
            return f"Probe {last} from elsewhere: if it answers there, this link is at fault."
        inward, outward = ("after", "before") if self._converging else ("before", "after")
        far = link.hops[0 if self._converging else -1]
        if link.down and link.paths > 1 and len(link.hops) > 1 and self._answers(far):
            return f"{self._measure_at(far)}. If its probes get through, the cuts lie {outward} it."
        if ambiguous := self.ambiguous_ends(link):
            measure = self._measure_at(ambiguous[0].router)
            return f"{measure}. If it sees the loss, that lies {inward} it; if not, {outward}."
        doubtful = link.hotspot and (link.probability or 1) < SURE
        if doubtful or link.movable or link.status in ("suspect", "unknown"):
            return self._more_probes(link, index)
        if link.hotspot and link.probability is None and link.proof == "undecided" and link.paths > 1:
            return f"{self._measure_at(far)}, to rule out the same loss on every link {outward} it."
        if isinstance(link, Hotspot) and self._ownership.is_beyond_own(link):
            return "Tell your provider. 'locate --ticket FILE' writes the text to send."
        if isinstance(link, Hotspot):
            return self._narrow_or_mend(link)
        if link.proof == "undecided":
            limit = percent(min(link.detectable or 1, link.most))
            return f"Nothing is needed, unless a loss below {limit} matters: then send more probes."
        return "Nothing is needed."

    def _for_its_cause(self, hotspot: Hotspot) -> str:
        """The advice where more of the same probes would not help; empty for other hotspots."""
        last = self._name(hotspot.hops[-1])
        result, target = self._result, hotspot.hops[-1]
        if result.routes == "given" and any(self._names.short(key) == UNTRACED for key in hotspot.hops):
            return f"Run 'mtr -rwc 300 {self._names.short(target)}', and add its report, to place this."
        if hotspot.fault and hotspot.owners == (OWN, OWN) and hotspot.hops[0] == result.paths[0].hops[0]:
            return f"Measure again over a cable to {last}. If that is clean, it is the Wi-Fi."
        answered = (path.hops[-1] == target and path.lost != path.sent for path in result.paths)
        if hotspot.down and hotspot.may_be_host and not any(probe_class(hotspot)) and any(answered):
            return f"Ask the network of {last} whether it filters this source, and has a route back to it."
        if not hotspot.fault and hotspot.protocol:
            return (
                f"See whether {last} should answer over {hotspot.protocol.upper()}. It answers other probes."
            )
        if not hotspot.fault:
            if len(self._result.paths) == 1:
                return (
                    f"Try {last} from another network. If it answers there, the fault is on your way to it."
                )
            return f"See whether {last} is up and answers ping. If it never does, leave it out with --ignore."
        where = self._names.known(hotspot.likeliest)
        if len(hotspot.likeliest) == 1:
            where = f"the links into {self._name(hotspot.likeliest[0])}"
        if hotspot.above_size is not None:
            return f"Compare the MTU at both ends of {where}, and look for errors that hit long frames."
        if hotspot.lost_size:
            return f"Send {hotspot.lost_size:,} bytes to the other targets too, and small probes to {last}."
        if hotspot.fault and hotspot.protocol:
            return f"Look on {where} for a filter, or for a bad member of a bundle that only some flows take."
        if is_shared_way_back(hotspot.hops[0]) and (trace := hotspot.settled_by):
            source, target = self._name(trace.source), self._name(trace.target)
            return f"Run mtr from {source} to {target}, and add its report, to see the way that replies take."
        steady = not (hotspot.down or hotspot.spells)
        on_last_link = hotspot.kind == "link" and hotspot.likeliest[-1] == hotspot.hops[-1]
        if hotspot.may_be_host and steady and on_last_link:
            return f"Probe {last} from elsewhere, and more slowly, to see whether it is the host."
        return ""

    def _narrow_or_mend(self, hotspot: Hotspot) -> str:
        first, last = self._name(hotspot.likeliest[0]), self._name(hotspot.likeliest[-1])
        where = self._names.known(hotspot.likeliest)
        if hotspot.queues and not hotspot.down:
            when = " at those times" if hotspot.spells else ""
            return f"Loss with a queue is congestion as a rule: check the load on {where}{when}."
        if hotspot.spells:
            ends = (self._name(key) for key in dict.fromkeys(hotspot.likeliest) if self._answers(key))
            when = "those times" if len(hotspot.spells) > 1 else "that time"
            return f"Read the logs of {listed(ends) or 'the routers there'} for {when}."
        if hotspot.kind == "router" and hotspot.down:
            return f"Check that {first} is up, and so is its line onward."
        if hotspot.kind == "router":
            return f"Check that {first} is not overloaded, and read its drop counters."
        if pair := one_link(hotspot):
            return f"Check the error and drop counters at {listed(map(self._name, pair))}."
        if hotspot.may_be_return:
            return f"Run mtr back from a host behind {last}, to see the way that replies take."
        if len(hotspot.links) > 1 and len(hotspot.steps) > 1:
            return f"Check {where} first. More probes to the routers of the stretch would narrow it."
        unasked = [key for key in hotspot.hops[1:-1] if self._answers(key) and key not in self._counted]
        if unasked:
            return f"{self._measure_at(unasked[len(unasked) // 2])}, to split the chain."
        along = "along" if len(hotspot.steps) > 1 else "at both ends of"
        return f"Check the error and drop counters {along} {where}."

    @cached_property
    def _counted(self) -> set[str]:
        return {hop.hops[-1] for hop in self._result.hop_counts}

    def _answers(self, key: str) -> bool:
        return not self._result.labels.get(key, Label()).silent

    def _measure_at(self, key: str) -> str:
        """Advise a receiver at this router, or a source where many sources share one target."""
        return f"Add a {'source' if self._converging else 'receiver'} at {self._name(key)}"

    def _name(self, key: str) -> str:
        return introduced(key, self._names)

    def _more_probes(self, link: LinkFinding, index: int) -> str:
        result = self._result
        sent = (link.sent or 0) // max(link.paths, 1)
        needed = [region.probes_needed or 0 for region in result.regions if index in region.links]
        count = max(needed, default=0)
        if count <= sent:
            count = max(result.probes_needed or 0, 4 * sent)
        amount = f"about {count:,} probes" if count else "more probes"
        return f"Send {amount} on each path through it, and on those that pass beside it."
