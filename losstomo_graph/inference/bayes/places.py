"""The smallest set of places that surely holds one fault, where they need not lie on one route.

Places are taken likeliest first, for each link that they add to the search. Of the sets that this gives, the
best has the greatest

    P(the set holds the fault) - worth * log2(its links).

The cost is one call of `held` for each rival. Derived here.
"""

import math
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence

Held = Callable[[list[int]], float]
"""How much of the faults these factors hold."""

_ADDS = 0.3  # of its own chance, at least; a rival that adds less is mostly lossy together with those taken
_FREE = 0.1  # links, as which a rival counts that adds none


def search_cost(links: Collection[Hashable], worth: float) -> float:
    return worth * math.log2(len(links))


def credible_set(
    start: Sequence[int],
    rivals: Mapping[int, float],
    links_of: Callable[[int], Collection[Hashable]],
    held: Held,
    worth: float,
) -> tuple[int, ...]:
    """These factors, and those of the rivals that are worth the longer search. Each rival has its chance."""
    chosen, left = list(start), {rival: set(links_of(rival)) for rival in rivals if rival not in start}
    links, now = {link for factor in start for link in links_of(factor)}, held(list(start))
    best, most = tuple(chosen), now - search_cost(links, worth)
    while left:
        rival = max(left, key=lambda each: rivals[each] / (len(left[each] - links) + _FREE))
        its_links, more = left.pop(rival), held([*chosen, rival])
        if more - now >= _ADDS * rivals[rival]:
            chosen.append(rival)
            links, now = links | its_links, more
            if (value := now - search_cost(links, worth)) > most:
                best, most = tuple(chosen), value
    return best
