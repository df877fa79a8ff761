"""What was read from files."""

from collections.abc import Iterator, Sequence

from rich.console import Group, RenderableType
from rich.text import Text

from losstomo_graph.model.evidence import Counts, Hop, Interval, Observation, Rate, Route, columns_of
from losstomo_graph.model.findings import Json
from losstomo_graph.model.reading import Reading
from losstomo_graph.report.terminal_parts import and_more, listing, section
from losstomo_graph.support.wording import percent, printable

_SHOWN = 10
_LONGEST_TEXT = 2000  # wrapping megabytes takes minutes


def inspection_json(readings: Sequence[Reading]) -> Json:
    return {
        "format": "+".join(dict.fromkeys(reading.format for reading in readings)),
        "files": [reading.file for reading in readings],
        "routers": sum(len(reading.routers) for reading in readings),
        "links": sum(len(reading.links) for reading in readings),
        "routes": [_route_json(route) for route in _routes(readings)],
        "observations": [_observation_json(each) for reading in readings for each in reading.observations],
        "warnings": warnings_of(readings),
    }


def warnings_of(readings: Sequence[Reading]) -> list[str]:
    return list(dict.fromkeys(str(warning) for reading in readings for warning in reading.warnings))


def _routes(readings: Sequence[Reading]) -> Iterator[Route]:
    """The traced routes, and the paths of tables as routes."""
    for reading in readings:
        yield from reading.routes
        for path in dict.fromkeys(each.path for each in reading.observations if each.path):
            yield Route(path[0], path[-1], tuple(Hop((key,)) for key in path[1:]), reached=True)


def _route_json(route: Route) -> Json:
    return {
        "source": route.source,
        "target": route.target,
        "hops": [hop.responders[0] if hop.responders else None for hop in route.hops],
        "responders": [list(hop.responders) for hop in route.hops],
        "sent": [hop.sent or None for hop in route.hops],
        "lost": [hop.lost if hop.sent else None for hop in route.hops],
        "reached": route.reached,
        "time": route.time,
    }


def _observation_json(observation: Observation) -> Json:
    ends = {"receiver": observation.receiver, "server": observation.server}
    run = {"round_trip": observation.round_trip, "time": observation.time}
    return ends | columns_of(observation.evidence) | run


def inspection_view(readings: Sequence[Reading]) -> Group:
    sizes = (
        (
            each.file,
            each.format,
            len(each.routers) or None,
            len(each.links) or None,
            len(list(_routes([each]))) or None,
            len(each.observations) or None,
        )
        for each in readings
    )
    parts = [listing(("File", "Format", "Routers", "Links", "Routes", "Observations"), sizes, left=2)]
    if routes := list(_routes(readings)):
        lines = map(_route_line, routes[:_SHOWN])
        parts.append(section("Routes (* is a silent hop)", *lines, and_more(routes, _SHOWN)))
    if seen := [each for reading in readings for each in reading.observations]:
        rows = (
            (
                each.server and _clipped(each.server),
                _clipped(each.receiver),
                each.counts.sent if each.counts else None,
                each.counts.lost if each.counts else None,
                _loss(each),
            )
            for each in seen[:_SHOWN]
        )
        table = listing(("Server", "Receiver", "Sent", "Lost", "Loss"), rows, left=2)
        parts.append(section("Observations", table, and_more(seen, _SHOWN)))
    return Group(*parts)


def _route_line(route: Route) -> RenderableType:
    hops = " > ".join(_hop_text(hop, route.sustained) for hop in route.hops)
    ending = "" if route.reached else " (never reached)"
    return Text.assemble(
        (printable(f"To {_clipped(route.target)}{ending}: "), "bold"), printable(_clipped(hops))
    )


def _hop_text(hop: Hop, counted: bool) -> str:
    loss = f" ({percent(hop.lost / hop.sent)})" if counted and hop.responders and hop.lost else ""
    return ("|".join(hop.responders) or "*") + loss


def _clipped(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}... (--json has all)"


def _loss(observation: Observation) -> str:
    match observation.evidence:
        case Counts(sent, lost):
            return percent(lost / sent)
        case Interval(low, high):
            return f"{percent(low)} to {percent(high)}"
        case Rate(loss):
            return percent(loss)
    return percent(None)
