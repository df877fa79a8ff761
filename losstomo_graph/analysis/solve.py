"""A survey in, a result out."""

from collections.abc import Callable

from losstomo_graph.analysis.default_method import solve_by_default
from losstomo_graph.analysis.verdict import cautions, conclude
from losstomo_graph.errors import NothingUsableError
from losstomo_graph.model.evidence import Counts, Rate
from losstomo_graph.model.findings import PathFinding
from losstomo_graph.model.names import Names
from losstomo_graph.model.options import Options
from losstomo_graph.model.ownership import name_owners
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Survey
from losstomo_graph.routing.forwarding import Forwarding
from losstomo_graph.support.collector import paused_collector


@paused_collector()
def solve(
    survey: Survey, options: Options | None = None, routers: Callable[[], Forwarding | None] = lambda: None
) -> Result:
    """`routers` gives the routes of the map that the survey lies on. Only the default method asks."""
    options = options or Options()
    observed = [path for path in survey.paths if path.evidence]
    if not observed:
        raise NothingUsableError(
            "No path has an observation.",
            "Give the probes sent and lost, or a loss, for at least one receiver.",
        )
    kinds = {type(path.evidence) for path in observed}
    method = options.choose_method(all_counts=kinds == {Counts}, all_exact=kinds == {Rate})
    if method == "posterior":
        result = solve_by_default(survey, observed, options, routers())
    else:
        from losstomo_graph.analysis.tree_methods import solve_by_trees

        result = solve_by_trees(method, survey, observed, options)

    result.unique &= not (
        result.alternatives
        or any(branch.ambiguous for branch in result.branches)
        or any(link.movable for link in result.hotspots)
    )
    lossy = len(result.faults)
    for branch in result.branches:
        branch.lemma1 = branch.threshold is not None and lossy >= branch.threshold
    result.paths += [PathFinding(path.hops) for path in survey.paths if not path.evidence]
    result.settings, result.off_the_map = options.settings(), survey.off_the_map
    names = Names(result.labels)
    result.warnings = [*survey.warnings, *result.warnings, *cautions(result, survey, names)]
    times = [run.time for path in observed for run in path.runs if run.time is not None]
    result.started = (min(times), max(times)) if times else None
    name_owners(result)
    conclude(result, names)
    return result
