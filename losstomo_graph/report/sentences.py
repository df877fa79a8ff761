"""What a result rests on, in the words that every output shares."""

import statistics
from collections import Counter
from collections.abc import Iterable
from typing import Literal, get_args

from losstomo_graph.model.findings import SURE, Branch, LinkFinding, NextProbe, PathFinding, Proof, Region
from losstomo_graph.model.names import Names
from losstomo_graph.model.options import Options
from losstomo_graph.model.result import MOST_SOLUTIONS, Result
from losstomo_graph.model.spell_words import clock, spans_days
from losstomo_graph.support.wording import chance, listed, milliseconds, percent, plural

_ROUTES = {
    "assumed": "The routes are assumed: shortest paths on the map, which real routing may not follow.",
    "traced": "The routes were traced.",
    "given": "The routes are as given.",
}
_HASHING = {
    "per_flow": " Where routes have the same cost, all the probes of a path took one of them.",
    "per_packet": " Where routes have the same cost, the probes of a path were spread over them.",
    "as_drawn": " Where routes have the same cost, the probes took those that are drawn.",
}
_METHODS = {
    "upsparse+": " Each loss is one that fits the intervals, not a best guess.",
    "scfs": " SCFS only names links; each loss is the least among the link's paths.",
}


def state(result: Result) -> Literal["lossy", "clean", "unsure", "unknown"]:
    """The result in a word. `unsure` has no fault, but leaves some link or receiver uncleared."""
    if result.faults:
        return "lossy"
    if not result.conclusive:
        return "unknown"
    cleared = all(link.loss is not None for link in result.links) and all(path.links for path in result.paths)
    return "clean" if cleared and not result.hotspots else "unsure"


def basis(result: Result) -> str:
    text = f"Method {result.method}, on {_amount(result)}{_period(result)}. {_ROUTES[result.routes]}"
    text += "".join(_HASHING[kind] for kind, sure in (result.hashing or {}).items() if sure >= SURE)
    if result.round_trip and result.ways_back:
        known = "the map" if result.routes == "assumed" else "the map, or traces towards their sources"
        text += f" The counts are round trips, whose ways back follow {known}."
    elif result.round_trip:
        text += (
            " The counts are round trips, so a loss may lie in either direction, or on a different way back."
        )
    return text + (_METHODS.get(result.method, "") if result.hotspots else "")


def brief_basis(result: Result) -> str:
    """What the result rests on, with only those limits that change how it is read."""
    parts = [f"From {_amount(result)}{_period(result)}."]
    if result.routes == "assumed":
        parts.append("The routes are assumed to be the map's shortest paths.")
    if result.round_trip and not all(fault.direction for fault in result.faults):
        unless = ", unless one is given" if any(fault.direction for fault in result.faults) else ""
        parts.append(f"The loss may be in either direction{unless}.")
    return " ".join(parts) + (_METHODS.get(result.method, "") if result.hotspots else "")


def _amount(result: Result) -> str:
    observed = [path for path in result.paths if path.links]
    sent = sum(path.sent or 0 for path in observed)
    return plural(len(observed), "path") + (f" and {plural(sent, 'probe')}" if sent else "")


def _period(result: Result) -> str:
    if not result.period:
        return ""
    start, end = result.period
    return f", {clock(start, dated=True)} to {clock(end, spans_days(result.period))}"


def reach(result: Result) -> str:
    """How small a loss could have shown. Empty for a method that cannot say."""
    if not result.learned:
        return ""
    if result.detectable is None:
        text = "On a typical link, these probes could not have shown any loss."
    else:
        text = f"On a typical link, a loss of {percent(result.detectable)} or more would probably have shown."
    sent = statistics.median(path.sent or 0 for path in result.paths)
    if (result.probes_needed or 0) > sent and result.conclusive and (result.detectable or 1) > 0.01:
        text += f" To show 1% takes about {result.probes_needed:,} probes on each path."
    return text


def sensitivity(result: Result) -> str:
    """What was learned, and its `reach`. The fitted burst length is left out: counts only hint at it."""
    if not result.learned:
        return ""
    if not any(path.lost for path in result.paths):
        return f"No probe was lost. {reach(result)}"
    share, background = result.learned["lossy_share"], result.learned["background"]
    clean = percent(background) if background >= 1e-5 else "next to nothing"
    return (
        f"The fitted model expects {percent(share)} of links to be lossy, and a clean one to lose {clean}. "
        + reach(result)
    )


def proof(link: LinkFinding) -> Proof:
    """What its bounds prove. They ignore background loss and bursts, so prove no unnamed link lossy."""
    return "undecided" if link.proof == "proved lossy" and not link.loss else link.proof


def proofs(result: Result) -> str:
    found = Counter(map(proof, result.links))
    counted = any(path.sent for path in result.paths)
    level = f", at {100 * result.settings['confidence']:g}% confidence" if counted else ""
    tally = listed(f"{found[kind]:,} {kind}" for kind in get_args(Proof) if found[kind])
    text = f"Without assuming that loss is rare{level}, of {plural(len(result.links), 'link')}: {tally}."
    if unknown := sum(link.status == "unknown" for link in result.links):
        text += f" The loss of {plural(unknown, 'link')} is unknown, not zero."
    return text


def flags(result: Result) -> str:
    """The method and its settings, as a command line gives them."""
    words = ["--method", result.method]
    defaults = Options().settings()
    for name, value in result.settings.items():
        if value != defaults.get(name):
            words.append("--" + name.replace("_", "-"))
            words += [] if value is True else ["FILE" if name == "prior" else str(value)]
    return " ".join(words)


def span(low: float, high: float) -> str:
    """A range of losses, or one loss if both ends read the same.

    >>> span(0.01, 0.02), span(0.998, 0.9999)
    ('1.00-2.00%', '99.8 to >99.9%')
    """
    start, end = percent(low), percent(high)
    return end if start == end else start.removesuffix("%") + ("-" if end[0].isdigit() else " to ") + end


def delay_span(low: float, high: float) -> str:
    start, end = milliseconds(low), milliseconds(high)
    return end if start == end else f"{start.removesuffix(' ms')}-{end}"


def interval(link: LinkFinding) -> str:
    return "" if link.low is None or link.high is None or link.down else span(link.low, link.high)


def link_state(link: LinkFinding) -> str:
    """Its loss where it has one, and otherwise its status."""
    return percent(link.loss) if link.status in ("lossy", "minor") else link.status


def counts(link: LinkFinding | PathFinding) -> str:
    return f"{link.lost:,}/{link.sent:,}" if link.sent else ""


def path_loss(path: PathFinding) -> str:
    if path.loss is None and path.low is None:
        return "no data"
    return f"{percent(path.low)} to {percent(path.high)}" if path.loss is None else percent(path.loss)


def regions(result: Result, names: Names) -> list[str]:
    return [region_sentence(region, result, names) for region in result.regions]


def ambiguous_branches(result: Result, names: Names) -> list[str]:
    return [
        f"At {names.short(each.router)}: {each.alternative}" for each in result.branches if each.ambiguous
    ]


def region_sentence(region: Region, result: Result, names: Names) -> str:
    links = [result.links[index] for index in region.links]
    places = candidates(links, names) if len(links) > 1 else names.group(links[0].stretches)
    text = f"With a chance of {chance(region.probability)}, packets are lost on {places}."
    if region.settled_by:
        text += f" {settling(region.settled_by, names)}"
    elif region.probes_needed:
        text += f" About {region.probes_needed:,} probes on each of their paths would settle it."
    return text


def settling(probe: NextProbe, names: Names) -> str:
    """What to measure next, in a sentence."""
    source, target = names.router(probe.source), names.router(probe.target)
    if probe.tool == "trace":
        return f"Trace {target} from {source}, with ICMP, to see which of these links the probes cross."
    return f"Ping {target} from {source}, which crosses only some of these links."


def candidates(links: Iterable[LinkFinding], names: Names) -> str:
    """The links that may hold one loss, each with its chance where it has one."""
    texts = []
    for link in links:
        likelihood = "" if link.probability is None else f" ({chance(link.probability)})"
        texts.append(names.group(link.stretches) + likelihood)
    return listed(texts, last="or")


def uniqueness(result: Result, names: Names) -> str:
    """Whether another answer is as sparse as this one: the paper's property 6."""
    if result.unique:
        if result.solutions == 1:
            return "No other explanation of these path losses is as sparse."
        return "No branch of this answer is ambiguous."
    parts = []
    if result.solutions and result.solutions > 1:
        count = "Countless" if result.solutions == MOST_SOLUTIONS else f"{result.solutions:,}"
        parts.append(f"{count} explanations are equally sparse, and the data cannot choose among them.")
    if ambiguous := sum(branch.ambiguous for branch in result.branches):
        parts.append(f"{plural(ambiguous, 'branch is', 'branches are')} ambiguous.")
    if movable := [
        names.group(link.stretches) for link in result.hotspots if link.movable and not link.ambiguous
    ]:
        parts.append(
            f"Within the intervals, an equally sparse answer can do without {listed(movable, last='or')}."
        )
    return " ".join(parts)


def lemma1_matters(result: Result) -> bool:
    """Whether the answer is ambiguous, or is one that Lemma 1 is asked of: on a tree, or by the paper."""
    if not result.unique or any(branch.ambiguous for branch in result.branches):
        return True
    return result.method != "posterior" or (result.routes == "assumed" and not result.ways_back)


def lemma1_line(result: Result, names: Names) -> str:
    if ambiguous := [names.short(branch.router) for branch in result.branches if branch.ambiguous]:
        return f"Lemma 1: this answer is ambiguous at {listed(ambiguous, 1)}."
    if not result.branches:
        return "Lemma 1 applies at no router here."
    if not result.unique:
        return "Lemma 1: no branch is ambiguous, but another answer fits as well."
    if flagged := sum(branch.lemma1 for branch in result.branches):
        where = plural(flagged, "branch", "branches")
        return f"Lemma 1: this answer is not ambiguous, though others could be at {where}."
    return "Lemma 1: no branch is ambiguous."


def worst_case(result: Result, names: Names) -> str:
    """Where some loss pattern of this size would be ambiguous: the paper's Lemma 1."""
    flagged = [names.short(branch.router) for branch in result.branches if branch.lemma1]
    size = plural(len(result.faults), "lossy link")
    if not flagged:
        return f"With {size}, no branch has an ambiguous loss pattern by this test."
    return (
        f"With {size}, some loss pattern would be ambiguous at {len(flagged):,} of "
        f"{plural(len(result.branches), 'branch', 'branches')}: {listed(flagged)}. This is about "
        "the shape of the paths, not about this answer."
    )


def lemma1_sentence(branch: Branch, names: Names) -> str:
    if branch.threshold is None:
        return (
            "Lemma 1 does not apply here: the paths that leave by these links are not just those that enter, "
            "or one link's two directions are tied."
        )
    incoming, outgoing = (listed(map(names.link, side)) for side in branch.sides)
    return (
        f"From {plural(branch.threshold, 'lossy link')} on, these paths cannot tell two patterns apart here "
        f"(Lemma 1): some loss on {incoming}; or that same loss on {outgoing}."
    )
