"""Loss that `mtr --tcp` hides. A lost SYN is sent again, and shows as a round trip of whole seconds."""

from collections.abc import Mapping

from losstomo_graph.model.evidence import Flow, Hop, RoundTrips

_WAIT = 1010.0  # ms before a SYN is sent again. Later waits are as long, or double
_EARLY, _LATE = 30.0, 150.0  # ms by which the worst round trip may miss a whole number of waits
_FEWEST = 3  # at the last hop, where nothing else says that the probes were TCP
_IN_WAITS = 0.7  # the least share of a hop's added time that whole waits must then account for


def slow_hops(times: Mapping[int, RoundTrips]) -> dict[int, RoundTrips]:
    """The hops, by TTL, at which some reply took a wait longer than the best."""
    return {
        ttl: each
        for ttl, each in times.items()
        if each.worst and each.best is not None and each.worst - each.best > _WAIT - _EARLY
    }


def resent(slow: Mapping[int, RoundTrips], hops: Mapping[int, Hop], flow: Flow | None) -> dict[int, int]:
    """About how many of the replies at each slow hop answered a second SYN. `flow` is None if unknown."""
    found, plain = {}, True
    for ttl, (mean, best, worst, deviation) in slow.items():
        added, over = mean - (best or 0), ((worst or 0) - (best or 0) + _EARLY) % _WAIT
        # The mean also holds jitter, and the mean square makes too much of a long wait.
        by_mean, by_square = added / _WAIT, ((deviation or _WAIT) ** 2 + added**2) / _WAIT**2
        plain &= deviation is not None and by_square >= _IN_WAITS * by_mean
        if over <= _EARLY + _LATE and by_mean < 0.5:
            found[ttl] = max(round(min(by_mean, by_square) * (hops[ttl].sent - hops[ttl].lost)), 1)
    if flow is None and plain and len(found) == len(slow) > 1 and found[max(found)] >= _FEWEST:
        return found
    return found if flow == "tcp" else {}
