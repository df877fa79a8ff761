"""The sentences for a target that cannot be reached at all, or not by large probes."""

from losstomo_graph.inference.bayes.naming import FEWEST_LOST
from losstomo_graph.model.findings import Hotspot, PathFinding
from losstomo_graph.model.names import Names
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Label
from losstomo_graph.support.wording import listed, percent

_FEW_PATHS = 4  # among more, one that is dead is no longer the question


def unreachable(result: Result, names: Names) -> str:
    """What to lead with if the one target that was measured does not answer some source; else nothing.

    A host that only ignores pings is common, so loss on the way to it comes first.
    """
    measured = [path for path in result.paths if path.sent]
    dead = [path for path in measured if path.lost == path.sent and (path.sent or 0) >= FEWEST_LOST]
    if not dead or len(measured) > _FEW_PATHS or len({path.hops[-1] for path in measured}) > 1:
        return ""
    path, working = dead[0], [each for each in measured if each.lost != each.sent]
    if result.method != "posterior" or any(each.hops[0] == path.hops[0] for each in working):
        return ""
    target, last = names.plain(path.hops[-1]), last_router(path, result)
    if working:
        source, other = (names.plain(each.hops[0]) for each in (path, working[0]))
        text = f"{source} cannot reach {target}, which answers {other}"
        if last and last == last_router(working[0], result):
            return f"{text} through the same last router, {names.plain(last)}."
    elif set(path.probed_by) - {"by ping"}:
        text = f"{target} is unreachable, {listed(path.probed_by)}"
    elif result.faults:
        return ""
    else:
        text = f"{target} does not answer: it may be unreachable, or only ignore pings"
    return f"{text}. {_how_far(path, last, result, names)}".rstrip()


def last_router(path: PathFinding, result: Result) -> str | None:
    """The last router before the target that a trace showed."""
    routers = path.hops[-2:0:-1] if result.routes == "traced" and not path.unseen else ()
    return next((key for key in routers if not result.labels.get(key, Label()).silent), None)


def _how_far(path: PathFinding, last: str | None, result: Result, names: Names) -> str:
    if last is None:
        return ""
    way = path.hops[: path.hops.index(last) + 1]
    count = next((each for each in result.hop_counts if each.hops == way), None)
    if count and count.lost and not result.faults:
        missed = f", which missed {percent(count.loss)} of {count.sent:,} but may only ration its replies"
        return f"Probes get as far as {names.plain(last)}{missed}, and nothing answers beyond it."
    return f"Probes get as far as {names.plain(last)}."


def black_hole(hotspot: Hotspot, result: Result, names: Names) -> str:
    """The sentence for a place that passes small probes and none of the large."""
    if not (hotspot.down and hotspot.above_size is not None and hotspot.lost_size):
        return ""
    sizes = f"probes of {hotspot.lost_size:,} bytes"
    passing = f"those of {hotspot.above_size:,} pass"
    if any(path.hops[0] == hotspot.hops[0] for path in result.paths):
        end = names.plain(hotspot.hops[-1])
        return f"An MTU black hole lies on the way to {end}: all {sizes} are lost, and {passing}."
    return (
        f"An MTU black hole lies after {names.plain(hotspot.hops[0])}: {sizes} get no further, and {passing}."
    )
