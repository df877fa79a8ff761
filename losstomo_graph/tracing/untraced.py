"""Pings with no trace and no map. Those to the gateway and to one host beyond it still tell something."""

from collections.abc import Mapping, Sequence

from losstomo_graph.model.evidence import ATLAS_PROBE, Observation
from losstomo_graph.model.stand_ins import varying_key
from losstomo_graph.model.survey import OWN, UNTRACED, Label
from losstomo_graph.support.addresses import is_address, is_private, is_shared_space
from losstomo_graph.tracing.binding import Bound

_FIRST_TTLS = (64, 128, 255)  # with which hosts send, so that no router lies between
_GATEWAYS = (".1", ".254", "::1")  # as people number them


def bind_untraced(bound: Bound, counts: dict[tuple[str, str], list[Observation]]) -> None:
    """Give paths to one source's pings of its gateway, of one other host, or of both. They leave `counts`."""
    sources, by_target = (
        {source for source, _ in counts},
        {target: runs for (_, target), runs in counts.items()},
    )
    gateway = _gateway(by_target)
    others = by_target.keys() - {gateway}
    pings = all(run.round_trip and run.counts for runs in counts.values() for run in runs)
    if len(sources) != 1 or len(others) > 1 or not pings or min(sources).startswith(ATLAS_PROBE):
        return
    start = (*sources, *filter(None, [gateway]))
    if gateway:
        bound.paths[start] = by_target[gateway]
        bound.labels |= dict.fromkeys(start, Label(owner=OWN))
    for target in others:
        stretch = varying_key(start[-1], target)
        bound.paths[*start, stretch, target] = by_target[target]
        bound.labels[stretch] = Label(UNTRACED, silent=True)
    bound.routes = "given"
    counts.clear()


def _gateway(runs_to: Mapping[str, Sequence[Observation]]) -> str | None:
    """The one private host that is next to the source, and is numbered as gateways are."""
    found = [
        host
        for host, runs in runs_to.items()
        if host == "_gateway"
        or (
            is_address(host)
            and is_private(host)
            and not is_shared_space(host)
            and not host.startswith("127.")
        )
        if host == "_gateway" or host.partition("%")[0].endswith(_GATEWAYS)
        if all(run.reply_ttl in (None, *_FIRST_TTLS) for run in runs)
    ]
    return found[0] if len(found) == 1 else None
