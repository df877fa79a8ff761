"""The result in a sentence, and the cautions that go with it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from losstomo_graph.analysis.samples import size_limits
from losstomo_graph.analysis.unreachable import black_hole, unreachable
from losstomo_graph.model.findings import SURE, Delay, Hotspot, LinkFinding, over_protocol
from losstomo_graph.model.names import MOST_STRETCHES, Names
from losstomo_graph.model.ownership import Ownership
from losstomo_graph.model.result import Result
from losstomo_graph.model.spell_words import spells_sentence
from losstomo_graph.model.survey import Survey
from losstomo_graph.support.wording import chance, listed, milliseconds, percent, plural

_FEW_PROBES = 20
_MANY_PATHS, _FEW_FAULTS = 100, 5
_FAIR_CHANCE, _MATTERS = 0.25, 0.01
_AGAIN = "Measure again and add the counts."
_STATES = {
    "down": ("is down", "are down"),
    "lossy": ("loses packets", "lose packets"),
    "may": ("may lose packets", "may lose packets"),
}
_WIDE = 3  # the ratio of an interval's ends


def conclude(result: Result, names: Names) -> None:
    """Set `verdict` and `conclusive`. It leads with whether the target is reached, and whose fault it is."""
    unanswered, lead = [each for each in result.hotspots if not each.fault], unreachable(result, names)
    if result.faults:
        result.verdict = " ".join(filter(None, _of_faults(result, lead, names)))
        if doubtful := [names.group(link.stretches) for link in _doubtful(result)]:
            result.verdict += f" Also in doubt: {listed(doubtful, most=2)}."
    else:
        # Nothing can be known of the links that lead only to those hosts.
        measured = [link for link in result.links if link.sent or not unanswered]
        result.conclusive, result.verdict = _none_found(result, measured, names)
        if lead:
            result.verdict = f"{lead} {result.verdict}" if result.regions else lead
    if delays := result.delays:
        which = "; the slowest is" if delays[1:] else ":"
        result.verdict += (
            f" {plural(len(delays), 'place only adds', 'places only add')} delay{which} "
            f"{_place(delays[0], names)}, with {milliseconds(delays[0].added_delay_ms)}."
        )
    if unanswered and not lead:
        hosts = listed((names.short(each.hops[-1]) + over_protocol(each) for each in unanswered), most=2)
        result.verdict += (
            f" {plural(len(unanswered), 'host')} never answered, and may only ignore probes: {hosts}."
        )


def _of_faults(result: Result, lead: str, names: Names) -> list[str]:
    worst, *others = result.faults
    if lead:
        return [lead, "" if worst.down and not others else _found(result, names)]
    ownership = Ownership(result)
    where = ownership.where(worst)
    is_there = f"is {'' if _is_sure(worst) else 'probably '}{where}."
    if hole := black_hole(worst, result, names):
        more = f"{plural(len(others), 'other place loses', 'other places lose')} too." if others else ""
        return [hole, where and f"It {is_there}", more]
    alike = len(others) < _FEW_FAULTS and all(ownership.where(each) == where for each in others)
    subject = f"The {'' if alike else 'worst '}{'fault' if worst.down else 'loss'}"
    return [where and f"{subject} {is_there}", _found(result, names)]


def _none_found(result: Result, links: Sequence[LinkFinding], names: Names) -> tuple[bool, str]:
    """Whether a result with no fault is conclusive, and its verdict."""
    unsettled = sum(link.status in ("unknown", "suspect") for link in links)
    doubtful = _doubtful(result)
    if not (result.regions or doubtful or unsettled >= len(links) / 2):
        limit = result.settings.get("min_loss")
        found = f"No link was found to lose {f'{percent(limit)} or more' if limit else 'packets'}."
        return True, found + (f" {plural(unsettled, 'link')} could not be cleared." if unsettled else "")
    if (proved := max(links, key=lambda link: link.least, default=None)) and proved.least:
        place = names.group(proved.stretches)
        return False, f"Packets were lost on {place}, but it may have been a passing burst. {_AGAIN}"
    if result.regions:
        where = "one region" if len(result.regions) == 1 else f"{len(result.regions):,} regions"
        return False, f"Packets are probably lost in {where}, but the data cannot tell on which link."
    if not links:
        return False, "Cannot tell: no probe came back."
    reason = (
        "packets were lost, but chance and a lossy link both fit"
        if doubtful
        else "there is too little data to blame or to clear most links"
    )
    if result.rationing and not doubtful:
        remedy = "Probe more slowly, since replies were rationed."
    elif not result.probes_needed:
        remedy = "Send more probes, or give narrower intervals."
    elif result.probes_needed > median(path.sent for path in result.paths if path.sent):
        remedy = f"About {result.probes_needed:,} probes on each path would show a loss of 1%."
    else:
        remedy = _AGAIN
    return False, f"Cannot tell: {reason}. {remedy}"


def _doubtful(result: Result) -> list[LinkFinding]:
    """The links that nearly were named, and would lose enough to matter."""
    named = {link for hotspot in result.hotspots for link in hotspot.links}
    return [
        link
        for index, link in enumerate(result.links)
        if link.status == "suspect" and index not in named
        if (link.probability or 0) >= _FAIR_CHANCE and (link.low or 0) >= _MATTERS
    ]


def _found(result: Result, names: Names) -> str:
    faults = result.faults
    states = Counter(
        (each.kind, "may" if not _is_sure(each) else "down" if each.down else "lossy") for each in faults
    )
    parts = listed(
        plural(count, f"{kind} {one}", f"{kind}s {many}")
        for state, (one, many) in _STATES.items()
        for kind in ("router", "link")
        if (count := states[kind, state])
    )
    worst = _described(faults[0], names, result.period)
    return f"{parts}; the worst is {worst}." if len(faults) > 1 else f"{parts}: {worst}."


def _is_sure(link: LinkFinding) -> bool:
    return link.probability is None or link.probability >= SURE


def _described(link: Hotspot, names: Names, period: tuple[float, float] | None) -> str:
    """A hotspot's place and loss, as one figure only where its interval is narrow."""
    size = percent(link.loss)
    if link.low and link.high and link.high > _WIDE * link.low:
        size = f"{percent(link.low)} to {percent(link.high)}"
    size = "" if link.down else f", losing {size}" if len(link.hops) == 1 else f", at {size}"
    if link.spells:
        size += f" over the run ({spells_sentence(link.spells, period)})"
    if link.queues:
        size += f", with {milliseconds(link.added_delay_ms or 0)} of added delay"
    if link.above_size is not None:
        size += f", only for large probes (those of {link.above_size:,} bytes pass)"
    if link.protocol:
        size += f", only for {link.protocol.upper()} probes"
    doubt = "" if _is_sure(link) else f" ({chance(link.probability or 0)} sure)"
    return f"{_place(link, names)}{size}{doubt}"


def _place(link: Hotspot | Delay, names: Names) -> str:
    """A hotspot by the names that people know, if it has any, and then by its keys, which are unique."""
    if len(link.stretches) > MOST_STRETCHES:
        return f"{_place(replace(link, also=()), names)} or {len(link.also):,} other places"
    known = " or ".join(names.known(hops, brief=True) for hops in link.stretches)
    keys = names.group(link.stretches)
    return keys if known == keys else f"{known} ({keys})"


def cautions(result: Result, survey: Survey, names: Names) -> list[str]:
    """Warnings of paths with no observation, and of what the paper's methods leave out."""
    found = []
    if unobserved := [path.hops for path in result.paths if not path.links]:
        one_server = len({path.hops[0] for path in result.paths}) == 1
        shown = (
            names.short(hops[-1]) if one_server else names.link((hops[0], hops[-1])) for hops in unobserved
        )
        found.append(
            f"{plural(len(unobserved), 'receiver has', 'receivers have')} no observation: {listed(shown)}. "
            "Links that lead only there are unknown, not clean, and the chains that remain were merged."
        )
    if result.method != "posterior":
        if tied := sum(bool(path.unseen) for path in survey.paths if path.evidence):
            found.append(
                f"The method {result.method} assumes the route that is drawn, though the probes on "
                f"{plural(tied, 'path')} may have taken another. With counts, the method posterior weighs "
                "them all."
            )
        if survey.hop_counts:
            found.append(f"The method {result.method} leaves out the counts of middle hops.")
        if limits := size_limits(survey):
            found.append(
                f"The probes differ in size, and {result.method} adds those over {limits[0]:,} bytes to the "
                "rest. A link may lose only large ones, and then a link further on gets the blame."
            )
        counted = [path for path in result.paths if path.sent]
        if len(counted) >= _MANY_PATHS and result.hotspots:
            found.append(
                f"The method {result.method} judges each of the {len(counted):,} paths alone, so chance or "
                "slight background loss can make hotspots. The method posterior pools the evidence."
            )
        if any(link.down and (link.sent or _FEW_PROBES) < _FEW_PROBES for link in result.hotspots):
            found.append(f"A link is called down on fewer than {_FEW_PROBES} probes. Send more to be sure.")
    return found
