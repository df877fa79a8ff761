"""The refusal where no route has counts, with what the input shows all the same."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby

from losstomo_graph.errors import NothingUsableError
from losstomo_graph.model.evidence import ATLAS_PROBE, Observation, Route
from losstomo_graph.support.wording import listed, plural, printable

_BRING_COUNTS = "Add ping, fping or mtr output from the same source to the same targets."
_BRING_ROUTES = "Add traceroute, mtr or scamper output from the same source to the same targets."
_BRING_ATLAS_COUNTS = (
    "Add an Atlas ping measurement with the same probes and target. Only ICMP and TCP traces that always "
    "arrive give counts of their own."
)
_BRING_ATLAS_ROUTES = "Add an Atlas traceroute measurement with the same probes and target."


def nothing_usable(
    routes: Sequence[Route], observations: Sequence[Observation], warnings: Sequence[str]
) -> NothingUsableError:
    traced = f"{plural(len(routes), 'route')} ({_ends((each.source, each.target) for each in routes)})"
    counted = plural(len(observations), "count")
    counted += f" ({_ends((each.server, each.receiver) for each in observations)})"
    remedy = _remedy(routes, observations)
    if routes and observations:
        problem = (
            f"Cannot tell: no route has counts. The {traced} and the {counted} share no source and target."
        )
    elif routes:
        problem = f"Cannot tell: the input holds {traced} but no counts of loss."
    elif observations:
        problem = f"Cannot tell: the input holds {counted} but no route."
    else:
        problem = "The input holds no routes and no counts."
        remedy = "Give traceroute and ping output, mtr output, or a table with the header `path,sent,lost`."
    return NothingUsableError(
        " ".join([problem, *_arrivals(routes), *_losses(observations), *warnings]), remedy
    )


def _remedy(routes: Sequence[Route], observations: Sequence[Observation]) -> str:
    sources = [route.source for route in routes] or [each.server for each in observations]
    atlas = all(source and source.startswith(ATLAS_PROBE) for source in sources)
    if routes:
        return _BRING_ATLAS_COUNTS if atlas else _BRING_COUNTS
    return f"{_BRING_ATLAS_ROUTES if atlas else _BRING_ROUTES} With a map, give --map."


def _ends(pairs: Iterable[tuple[str | None, str]]) -> str:
    distinct = dict.fromkeys(pairs)
    sources = listed(dict.fromkeys(source for source, _ in distinct if source), most=1)
    targets = listed(dict.fromkeys(target for _, target in distinct), most=2)
    return printable(f"from {sources} to {targets}" if sources else f"to {targets}")


def _arrivals(routes: Sequence[Route]) -> list[str]:
    ends = Counter(_ending(route) for route in routes if not route.reached)
    if not ends:
        return ["Every trace reached its target."] if routes else []
    if len(routes) == 1:
        short = f"The trace ends {next(iter(ends))}"
    else:
        places = listed((f"{count:,} {place}" for place, count in ends.most_common()), most=3)
        places += " places" if len(ends) > 4 else ""  # the list then ends in "and 2 more"
        short = f"{ends.total():,} of the traces stopped short: {places}"
    return [printable(f"{short}. That proves no fault, since many hosts and filters ignore traces.")]


def _ending(route: Route) -> str:
    routers = [router for router, _ in groupby(hop.responders[0] for hop in route.hops if hop.responders)]
    if not routers:
        return "with no answer"
    return f"{'in a loop at' if routers.count(routers[-1]) > 2 else 'after'} {routers[-1]}"


def _losses(observations: Sequence[Observation]) -> list[str]:
    sent: Counter[str] = Counter()
    lost: Counter[str] = Counter()
    for each in observations:
        name = f"from {each.server} to {each.receiver}" if each.server else f"to {each.receiver}"
        sent[name] += each.sent or 0
        lost[name] += each.lost or 0
    if not lost.total():
        return [f"None of the {plural(sent.total(), 'probe')} was lost."] if sent.total() else []
    worst = sorted(+lost, key=lambda name: -lost[name] / sent[name])
    shown = listed((f"{lost[name]:,} of {sent[name]:,} {name}" for name in worst), most=3)
    return [printable(f"Probes lost, worst first: {shown}.")]
