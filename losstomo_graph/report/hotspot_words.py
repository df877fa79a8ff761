"""A hotspot in the words that every output shares."""

from losstomo_graph.model.findings import LEAST_QUEUE, Delay, Hotspot, LinkFinding, Spell, over_protocol
from losstomo_graph.model.names import MOST_STRETCHES, Names
from losstomo_graph.model.ownership import Ownership
from losstomo_graph.model.result import Result
from losstomo_graph.model.spell_words import clock, spans_days, spells_sentence, when
from losstomo_graph.model.stand_ins import is_shared_way_back
from losstomo_graph.report.sentences import link_state
from losstomo_graph.support.addresses import other_ends
from losstomo_graph.support.wording import listed, milliseconds, plural, printable

_OTHER_PLACES = 4


def ranks_of_links(result: Result) -> dict[int, int]:
    """Each link of a hotspot's stretch -> the hotspot's place in the list, from 1."""
    ranked = list(enumerate(result.hotspots, 1))[::-1]
    parts = {index: rank for rank, hotspot in ranked for index in hotspot.links}
    return parts | {hotspot.links[0]: rank for rank, hotspot in ranked}


def delays_of_links(result: Result) -> dict[int, tuple[int, Delay]]:
    """Each link at which a delay may lie -> that delay's place in the list, from 1, and the delay."""
    ranked = list(enumerate(result.delays or (), 1))[::-1]
    on_step = {step: (rank, delay) for rank, delay in ranked for step in delay.steps}
    links = enumerate(result.links) if on_step else ()
    return {index: on_step[step] for index, link in links for step in link.steps if step in on_step}


def introduced(key: str, names: Names) -> str:
    """A router by its name and place, and then by its key, since names are not unique."""
    return f"{names.detail(key)} ({names.short(key)})" if names.detail(key) else names.short(key)


def title(link: LinkFinding | Delay, names: Names) -> str:
    """A link by its routers' names and places. Those are not unique, so `keys` must stand beside it."""
    if len(link.stretches) > MOST_STRETCHES:
        return f"{names.known(link.hops)}, or {len(link.also):,} other places"
    return " or ".join(names.known(hops) for hops in link.stretches)


def keys(link: LinkFinding | Delay, names: Names) -> str:
    """A link by its routers' keys; empty where its title already gives them."""
    shown = link.stretches if len(link.stretches) <= MOST_STRETCHES else [link.hops]
    return names.group(shown) if any(names.detail(key) for hops in shown for key in hops) else ""


def size(hotspot: Hotspot) -> str:
    return link_state(hotspot) if hotspot.fault else "no answer"


def one_link(hotspot: Hotspot) -> tuple[str, str] | None:
    """The two ends of a link, if the hotspot's places are that link as traces in both directions show it."""
    if len(hotspot.steps) == len(hotspot.stretches) == 2:
        one, other = (hops[-1] for hops in hotspot.stretches)
        if other in other_ends(one):
            return one, other
    return None


def added_delay(hotspot: Hotspot) -> str:
    if hotspot.added_delay_ms is None:
        return ""
    return milliseconds(hotspot.added_delay_ms) if hotspot.queues else f"<{milliseconds(LEAST_QUEUE)}"


def delay_notes(delay: Delay, result: Result, names: Names) -> list[str]:
    times = f"{when(delay.spells, _is_dated(result))}{_first_began(delay, result)}" if delay.spells else ""
    return (
        [f"It queued {times}."] * bool(times) + _other_places(delay, names) + _interface_notes(delay, names)
    )


def _is_dated(result: Result) -> bool:
    return not result.period or spans_days(result.period)


def _first_began(place: Hotspot | Delay, result: Result) -> str:
    """When the spells began, unless their sentence gives the time of each."""
    kinds = {isinstance(spell, Spell) and spell.down for spell in place.spells}
    if len(kinds) == len(place.spells):
        return ""
    return f"; the first began at {clock(place.spells[0].start, _is_dated(result))}"


def _other_places(place: Hotspot | Delay, names: Names) -> list[str]:
    """A sentence of the places that its title has no room for, if there are any."""
    if len(place.stretches) <= MOST_STRETCHES:
        return []
    return [f"It may instead be {listed(map(names.link, place.also), _OTHER_PLACES, last='or')}."]


def _interface_notes(place: Hotspot | Delay, names: Names) -> list[str]:
    ends = (f"{printable(each.interface)} on {names.short(each.router)}" for each in place.interfaces)
    return [f"Interfaces: {listed(ends, _OTHER_PLACES)}."] if place.interfaces else []


def notes(hotspot: Hotspot, result: Result, names: Names) -> list[str]:
    """What the figures leave out, a short sentence each."""
    found = []
    # The verdict says it of the worst.
    if hotspot.fault and hotspot is not result.faults[0] and any(hotspot.owners):
        found += [f"It is {where}."] if (where := Ownership(result).where(hotspot)) else []
    if lost := spells_sentence(hotspot.spells, result.period):
        found.append(f"{lost[0].upper()}{lost[1:]}{_first_began(hotspot, result)}.")
    if ends := one_link(hotspot):
        found.append(f"These are the two directions of one link, {' - '.join(map(names.short, ends))}.")
    if hotspot.fault and hotspot.likeliest != hotspot.hops:
        found.append(f"Likeliest: {names.known(hotspot.likeliest)}.")
    found += _other_places(hotspot, names) + _interface_notes(hotspot, names)
    if hotspot.direction and result.round_trip:
        found.append(
            {"forward": "Only this direction loses.", "both": "Both directions lose."}[hotspot.direction]
        )
    if hotspot.detour:
        found.append(f"While it is down, routers send traffic round it, by {names.link(hotspot.detour)}.")
    if hotspot.above_size is not None:
        found.append(f"Only large probes are lost: those of {hotspot.above_size:,} bytes pass.")
    elif hotspot.lost_size:
        found.append(
            f"Only large probes, of {hotspot.lost_size:,} bytes, went this way, so a shared link that drops "
            "just those fits as well."
        )
    if hotspot.protocol:
        found.append(f"Only {hotspot.protocol.upper()} probes are lost.")
    if hotspot.may_be_host:
        found.append("It may be the host itself that drops the probes.")
    if is_shared_way_back(hotspot.hops[0]):
        found.append(
            "Its paths lose alike from different links on, as if their replies shared one lossy link."
        )
    elif hotspot.may_be_return:
        found.append("Replies come back another way, and may be lost there.")
    if hotspot.same_as:
        found.append(f"Probably the same fault as {listed(map(names.link, hotspot.same_as), 2)}.")
    if hotspot.server:
        found.append(f"Seen from {names.short(hotspot.server)}.")
    return found


def unanswered(result: Result, names: Names, most: int = 3) -> str:
    silent = [each for each in result.hotspots if not each.fault]
    hosts = dict.fromkeys(introduced(each.hops[-1], names) + over_protocol(each) for each in silent)
    if not hosts:
        return ""
    which = listed(hosts, most)
    return f"No answer from {which}: {'they' if len(hosts) > 1 else 'it'} may be off, or ignore probes."


def rationing(result: Result, names: Names, most: int = 3) -> str:
    if not result.rationing:
        return ""
    which = listed((introduced(host, names) for host in result.rationing), most)
    hosts = plural(len(result.rationing), "host rations its", "hosts ration their")
    return f"{hosts} replies, which is no fault of the network: {which}."
