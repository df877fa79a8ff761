"""One trace, as the routers that answered at each TTL."""

from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

from losstomo_graph.model.evidence import Route

Answer = str | frozenset[str]  # the key of the one router at a TTL; or a set, of several or of none
Answers = tuple[Answer, ...]  # by TTL, from the source at 0 up to but without the target

_responders = itemgetter(0)


class Keys(dict[tuple[str, ...], Answer]):
    """What each hop's responders are to one source. Most hops come up in many traces."""

    def __init__(self, key: Callable[[str], str]) -> None:
        self._key = key
        self._unclear: set[Answer] = set()  # the answers so far that are no one router

    def __missing__(self, responders: tuple[str, ...]) -> Answer:
        answer: Answer
        if len(responders) == 1:
            answer = self._key(responders[0])
        elif len(answer := frozenset(map(self._key, responders))) == 1:
            (answer,) = answer
        else:
            self._unclear.add(answer)
        self[responders] = answer
        return answer

    def are_plain(self, answers: Sequence[Answer]) -> bool:
        return len(distinct := set(answers)) == len(answers) and distinct.isdisjoint(self._unclear)


class Trace(NamedTuple):
    answers: Answers
    reached: bool  # the target answered
    whole: bool  # and comes straight after the last answer
    plain: bool  # one router answered at each TTL, and none at two

    @property
    def routers(self) -> set[str]:
        return {*(each for each in self.answers if isinstance(each, str)), *on_branches(self.answers)}


def on_branches(answers: Answers) -> Iterator[str]:
    """The routers that share a TTL with others."""
    return (router for each in answers if not isinstance(each, str) for router in each)


def trace_of(source: str, target: str, route: Route, keys: Keys) -> Trace:
    every = (source, *map(keys.__getitem__, map(_responders, route.hops)))
    if every[-1] == target and not route.skips and keys.are_plain(every):
        return Trace(every[:-1], True, True, True)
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
    return Trace(tuple(hops), reached, whole, keys.are_plain(hops))
