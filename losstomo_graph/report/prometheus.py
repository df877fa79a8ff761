"""Results as Prometheus text. An unknown value has no sample."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from losstomo_graph.model.findings import Hotspot
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops
from losstomo_graph.report.chains import ChainIndex
from losstomo_graph.report.tables import hops_text
from losstomo_graph.support.wording import printable

Labels = dict[str, str | None]
Sample = tuple[str, Labels, float | None]

_MEANINGS = {
    "hotspots": "Faults and hosts that never answered; absent where the verdict is: cannot tell.",
    "faults": "Hotspots but for hosts that never answered; absent where the verdict is: cannot tell.",
    "paths_without_data": "Paths with no observation.",
    "conclusive": "0 if the verdict is: cannot tell.",
    "run_timestamp_seconds": "When the run was made, or its window began.",
    "link_loss_ratio": "A logical link's loss; absent where unknown.",
    "link_loss_low_ratio": "The low end of its 90% range.",
    "link_loss_high_ratio": "The high end of its 90% range.",
    "link_lossy_probability": "The chance that it is lossy.",
    "chain_loss_ratio": "The loss of an unbranched chain, wherever on it; absent where unknown.",
    "hotspot_loss_ratio": "A fault's mean loss.",
    "hotspot_probability": "The chance that its stretch is lossy.",
    "hotspot_spell_seconds": "How long its spells lasted in all; absent where it has none.",
    "hotspot_added_delay_seconds": "The queueing delay at the same place; absent where none was measured.",
    "delays": "Places that only add delay; absent where no round trip was measured.",
    "delay_seconds": "What such a place adds.",
    "delay_probability": "The chance that it has a queue.",
    "hotspot_info": "Always 1. Its labels say what else is known of the fault.",
    "host_unanswered": "1 for a host that never answered.",
    "host_rationing": "1 for a host that rations its replies.",
    "branch_in_degree": "The links by which measured paths enter a branch.",
    "branch_out_degree": "The links by which they leave it.",
    "branch_threshold": "The number of lossy links from which Lemma 1 applies there.",
}


def quoted(text: str) -> str:
    """The text in quotes, escaped as both Prometheus and DOT ask."""
    return '"{}"'.format(printable(text).replace("\\", "\\\\").replace('"', '\\"'))


def prometheus_text(results: Iterable[tuple[Result, float, Labels]]) -> str:
    """Each result comes with its time in seconds since 1970, and the labels that all its samples get."""
    families: dict[str, dict[str, float]] = {name: {} for name in _MEANINGS}
    for result, time, common in results:
        for name, labels, value in _samples(result, time):
            if value is not None:
                text = ",".join(f"{key}={quoted(each)}" for key, each in (common | labels).items() if each)
                families[name][text] = max(value, families[name].get(text, value))
    lines = []
    for name, samples in families.items():
        lines += [f"# HELP losstomo_{name} {_MEANINGS[name]}", f"# TYPE losstomo_{name} gauge"]
        lines += [f"losstomo_{name}{{{labels}}} {value}" for labels, value in samples.items()]
    return "\n".join([*lines, ""])


def _samples(result: Result, time: float) -> Iterator[Sample]:
    chains = ChainIndex(result)
    yield "hotspots", {}, result.sparsity if result.conclusive else None
    yield "faults", {}, len(result.faults) if result.conclusive else None
    yield "paths_without_data", {}, sum(not path.links for path in result.paths)
    yield "conclusive", {}, int(result.conclusive)
    yield "run_timestamp_seconds", {}, time
    for link in result.links:
        labels = {"link": hops_text(link.stretches), "server": link.server}
        yield "link_loss_ratio", labels, link.loss
        yield "link_loss_low_ratio", labels, link.low
        yield "link_loss_high_ratio", labels, link.high
        yield "link_lossy_probability", labels, link.probability
    yield from _of_chains(result, chains)
    for hotspot in result.hotspots:
        if hotspot.fault:
            yield from _of_fault(hotspot, chains.of(result.links[hotspot.links[0]]))
        else:
            yield "host_unanswered", {"host": hotspot.hops[-1]}, 1
    yield "delays", {}, None if result.delays is None else len(result.delays)
    for delay in result.delays or ():
        yield "delay_seconds", {"link": hops_text(delay.stretches)}, delay.added_delay_ms / 1000
        yield "delay_probability", {"link": hops_text(delay.stretches)}, delay.probability
    for host in result.rationing:
        yield "host_rationing", {"host": host}, 1
    for branch in result.branches:
        yield "branch_in_degree", {"router": branch.router}, branch.g_in
        yield "branch_out_degree", {"router": branch.router}, branch.g_out
        yield "branch_threshold", {"router": branch.router}, branch.threshold


def _of_chains(result: Result, chains: ChainIndex) -> Iterator[Sample]:
    losses: dict[tuple[Hops, str | None], list[float | None]] = defaultdict(list)
    for link in result.links:
        losses[chains.of(link), link.server].append(link.loss)
    for (chain, server), some in losses.items():
        total = 1 - math.prod(1 - (loss or 0) for loss in some)
        labels = {"chain": hops_text([chain]), "server": server}
        yield "chain_loss_ratio", labels, round(total, 15) if total or None not in some else None


def _of_fault(hotspot: Hotspot, chain: Hops) -> Iterator[Sample]:
    labels = {"chain": hops_text([chain]), "link": hops_text(hotspot.stretches), "server": hotspot.server}
    facts: Labels = {
        "kind": hotspot.kind,
        "likeliest": hops_text([hotspot.likeliest]),
        "may_be_host": "true" if hotspot.may_be_host else None,
        "may_be_return": "true" if hotspot.may_be_return else None,
        "above_size": None if hotspot.above_size is None else str(hotspot.above_size),
        "protocol": hotspot.protocol,
        "same_as": hops_text(hotspot.same_as),
    }
    yield "hotspot_loss_ratio", labels, hotspot.loss
    yield "hotspot_probability", labels, hotspot.probability
    yield "hotspot_spell_seconds", labels, sum(spell.end - spell.start for spell in hotspot.spells) or None
    yield "hotspot_added_delay_seconds", labels, hotspot.added_delay_ms and hotspot.added_delay_ms / 1000
    yield "hotspot_info", labels | facts, 1
