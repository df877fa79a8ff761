"""What a result rests on, in the words that every output shares."""

from losstomo_graph.branches import lemma1_sides
from losstomo_graph.result import MOST_SOLUTIONS, Branch, LinkFinding, Region, Result
from losstomo_graph.wording import Names, chance, listed, percent, plural

_ROUTES = {
    "assumed": "The routes are assumed: shortest paths on the map, which real routing may not follow.",
    "traced": "The routes were traced.",
    "given": "The routes are as given.",
}
_METHODS = {
    "upsparse+": " Each loss is one that fits the intervals, not a best guess.",
    "scfs": " SCFS only names links; each loss is the least among the link's paths.",
}


def basis(result: Result) -> str:
    observed = [path for path in result.paths if path.links]
    sent = sum(path.sent or 0 for path in observed)
    probes = f" and {plural(sent, 'probe')}" if sent else ""
    text = f"Method {result.method}, on {plural(len(observed), 'path')}{probes}. {_ROUTES[result.routes]}"
    if result.round_trip:
        text += (
            " The counts are round trips, so a loss may lie in either direction, or on a different way back."
        )
    return text + (_METHODS.get(result.method, "") if result.hotspots else "")


def sensitivity(result: Result) -> str:
    """What was learned, and how small a loss could have shown. Empty for a method that cannot say."""
    if not result.learned:
        return ""
    share, background, burst = (result.learned[name] for name in ("lossy_share", "background", "burst"))
    clean = percent(background) if background >= 1e-5 else "next to nothing"
    bursts = f"losses come in bursts of {burst:.1f}" if burst >= 1.3 else "losses hardly come in bursts"
    text = (
        f"Learned from the data: {percent(share)} of links are lossy, a clean one loses {clean}, "
        f"and {bursts}. "
    )
    if result.detectable is None:
        text += "On a typical link, these probes could not have shown any loss."
    else:
        text += (
            f"On a typical link, a loss of {percent(result.detectable)} or more would probably have shown."
        )
    if result.probes_needed and result.conclusive and (result.detectable or 1) > 0.01:
        text += f" To show 1% takes about {result.probes_needed:,} probes on each path."
    return text


def interval(link: LinkFinding) -> str:
    if link.low is None or link.high is None or link.down:
        return ""
    return f"{percent(link.low).removesuffix('%')}-{percent(link.high)}"


def region_sentence(region: Region, result: Result, names: Names) -> str:
    candidates = listed(
        (
            f"{names.group(link.stretches)} ({chance(link.probability or 0)})"
            for link in (result.links[index] for index in region.links)
        ),
        last="or",
    )
    more = (
        f" About {region.probes_needed:,} probes on each of their paths would settle it."
        if region.probes_needed
        else ""
    )
    return f"With a chance of {chance(region.probability)}, packets are lost on {candidates}.{more}"


def uniqueness(result: Result, names: Names) -> str:
    """About this answer: the paper's property 6."""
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


def worst_case(result: Result, names: Names) -> str:
    """About any loss pattern of this size: the paper's Lemma 1."""
    flagged = [names.short(branch.router) for branch in result.branches if branch.lemma1]
    size = plural(result.sparsity, "lossy link")
    if not flagged:
        return f"With {size}, no branch reaches its threshold."
    return (
        f"With {size}, some loss pattern would be ambiguous at {len(flagged):,} of "
        f"{plural(len(result.branches), 'branch', 'branches')}: {listed(flagged)}. This is about "
        "the shape of "
        "the paths, not about this answer."
    )


def lemma1_sentence(branch: Branch, names: Names) -> str:
    if branch.threshold is None:
        return (
            "Lemma 1 does not apply here: the paths that leave by these links are not just those that enter, "
            "or one link's two directions are tied."
        )
    incoming, outgoing = (listed(map(names.link, side)) for side in lemma1_sides(branch))
    return (
        f"Lemma 1 bites here from {plural(branch.threshold, 'lossy link')} on. No measurement of "
        "these paths can "
        f"tell two patterns apart: some loss on {incoming}; or that same loss on {outgoing}."
    )
