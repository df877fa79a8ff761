"""A trace, as the routers that it surely passed and the gaps between them."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from operator import itemgetter
from typing import cast

from losstomo_graph.model.evidence import Route


class Gap(Enum):
    __hash__ = object.__hash__  # Enum's own is written in Python, and steps are hashed all the time

    SILENT = "one router that did not answer"
    UNSURE = "a stretch whose routers are not the same for every packet"


class Variation(Enum):
    """Why a stretch is unsure. The value is the name of its stand-in."""

    BALANCED = "load-balanced stretch"
    LOOPING = "looping stretch"
    CHANGING = "changing stretch"


Step = str | Gap
Answer = str | frozenset[str]  # the key of the one router at a TTL; or a set, of several or of none

_responders = itemgetter(0)


@dataclass(slots=True, eq=False)
class Trace:
    """One trace, or the consensus of several."""

    steps: tuple[Step, ...]  # from the source up to but without the target; no router twice
    reached: bool  # the target answered
    whole: bool  # and comes straight after the last step
    gaps: bool = False  # false only if `steps` has none
    variations: tuple[Variation, ...] = ()
    members: frozenset[str] = frozenset()  # routers that only some packets passed
    looped: frozenset[str] = frozenset()  # routers that a loop hides

    @property
    def last_router(self) -> str:
        return next(step for step in reversed(self.steps) if isinstance(step, str))

    @property
    def routers(self) -> set[str]:
        return {*(step for step in self.steps if isinstance(step, str)), *self.members, *self.looped}


class Keys(dict[tuple[str, ...], Answer]):
    """What each hop's responders are to one source. Most hops come up in many traces."""

    def __init__(self, key: Callable[[str], str]) -> None:
        self._key = key
        self.unclear: set[Answer] = set()  # the answers so far that are no one router

    def __missing__(self, responders: tuple[str, ...]) -> Answer:
        answer: Answer
        if len(responders) == 1:
            answer = self._key(responders[0])
        elif len(answer := frozenset(map(self._key, responders))) == 1:
            (answer,) = answer
        else:
            self.unclear.add(answer)
        self[responders] = answer
        return answer


def trace_of(source: str, target: str, route: Route, keys: Keys) -> Trace:
    every = (source, *map(keys.__getitem__, map(_responders, route.hops)))
    plain = len(distinct := set(every)) == len(every) and distinct.isdisjoint(keys.unclear)
    if plain and every[-1] == target and not route.skips:
        return Trace(cast("tuple[str, ...]", every[:-1]), True, True)
    hops: list[Answer] = [source]
    reached = False
    for answer in every[1:]:
        alone = isinstance(answer, str)
        if reached := answer == target if alone else target in answer:
            if not alone:  # some packets took a longer way
                hops.append(answer)
            break
        if not alone or answer != hops[-1]:  # a router at two TTLs in a row stands once
            hops.append(answer)
    whole = reached and not route.skips
    while not whole and not hops[-1]:
        hops.pop()
    if route.refused and not reached:
        # A notice can take seconds, and then stands some silent TTLs after its router's own.
        before = next((ttl for ttl in reversed(range(len(hops) - 1)) if hops[ttl]), None)
        if before is not None and hops[before] == hops[-1]:
            del hops[before + 1 :]
    return _with_gaps(hops, reached, whole)


def _with_gaps(hops: list[Answer], reached: bool, whole: bool) -> Trace:
    """The trace of these answers. Only a router alone at its TTL, and on no branch or loop, is sure."""
    steps: list[Step] = [
        each if isinstance(each, str) else Gap.UNSURE if each else Gap.SILENT for each in hops
    ]
    routers = [each for each in hops if isinstance(each, str)]
    loops = len(set(routers)) < len(routers)
    if not loops and Gap.UNSURE not in steps:
        return Trace(tuple(steps), reached, whole, Gap.SILENT in steps)
    members = frozenset(router for each in hops if not isinstance(each, str) for router in each)
    last_seen = {step: index for index, step in enumerate(steps)}
    loop_end = -1
    for index, step in enumerate(steps):
        if index <= loop_end or (index and step in members):
            steps[index] = Gap.UNSURE
        if isinstance(step, str):
            loop_end = max(loop_end, last_seen[step])
    shown = {Variation.BALANCED: members, Variation.LOOPING: loops}
    variations = tuple(variation for variation in shown if shown[variation])
    return Trace(
        tuple(steps), reached, whole, True, variations, members, frozenset(routers).difference(steps)
    )
