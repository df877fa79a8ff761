"""The paper's methods and their peers: from a survey to its result, a tree at a time."""

from collections.abc import Sequence

from losstomo_graph.analysis.alternatives import equally_sparse, flag_ambiguous
from losstomo_graph.analysis.findings import count_paths, link_findings, path_finding
from losstomo_graph.analysis.methods import TreeView, place_prior, tree_estimate
from losstomo_graph.analysis.path_ends import PathEnds
from losstomo_graph.analysis.separate import side_by_side, split_into_trees
from losstomo_graph.analysis.tails import cuts_of, made_whole, tails_of
from losstomo_graph.errors import InputError
from losstomo_graph.model.branches import branches_of, junctions_of
from losstomo_graph.model.findings import link_hotspots
from losstomo_graph.model.names import Names
from losstomo_graph.model.network import Network, network_of
from losstomo_graph.model.options import Options
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import MeasuredPath, Survey
from losstomo_graph.support.grouping import tuples
from losstomo_graph.support.wording import listed


def solve_by_trees(method: str, survey: Survey, observed: Sequence[MeasuredPath], options: Options) -> Result:
    cuts = cuts_of(survey, observed)
    paths = tails_of(observed, cuts)
    network = network_of([path.hops for path in paths], options.symmetric)
    if network.parent is not None:
        networks = [network]
        result = _solve_tree(method, survey, paths, network, options)
    else:
        trees = split_into_trees(paths)
        networks = [network_of([path.hops for path in tree]) for tree in trees]
        result = _solve_apart(method, survey, list(zip(trees, networks, strict=True)), network, options)
    result.paths, result.labels = made_whole(result.paths, observed, cuts), dict(survey.labels)
    placed = {hops for each in networks for hops in place_prior(each, options.prior)} if options.prior else ()
    if unplaced := [Names(survey.labels).link(hops) for hops in options.prior or () if hops not in placed]:
        result.warnings.append(
            f"The prior was not used for {listed(unplaced)}, which lie on no single measured link."
        )
    return result


def _solve_tree(
    method: str, survey: Survey, paths: Sequence[MeasuredPath], network: Network, options: Options
) -> Result:
    tree, evidence = TreeView.of(network), PathEnds.of(paths)
    assert tree
    estimate = tree_estimate(method, network, tree, evidence, options)
    links = link_findings(network, evidence, estimate, options)
    found = list(map(path_finding, paths, tuples(network.crossed, network.offsets)))
    count_paths(links, found, network.routing)
    junctions = junctions_of(network, options.symmetric)
    flag_ambiguous(junctions, links, Names(survey.labels))
    branches = junctions.branches
    result = Result(method, links, found, branches, survey.routes, survey.round_trip, link_hotspots(links))
    result.solutions, result.alternatives = equally_sparse(tree, estimate.loss)
    result.unique = not result.alternatives
    return result


def _solve_apart(
    method: str,
    survey: Survey,
    trees: Sequence[tuple[Sequence[MeasuredPath], Network]],
    network: Network,
    options: Options,
) -> Result:
    if options.symmetric:
        raise InputError(
            f"--symmetric ties crossing trees together, but the method {method} solves each alone.",
            "Leave it out, or give counts and use --method posterior.",
        )
    parts = [_solve_tree(method, survey, paths, tree, options) for paths, tree in trees]
    result = side_by_side(parts, Names(survey.labels))
    result.branches = branches_of(network)
    alternatives = {
        branch.router: branch.alternative for part in parts for branch in part.branches if branch.ambiguous
    }
    for branch in result.branches:
        branch.alternative = alternatives.get(branch.router)
        branch.ambiguous = branch.alternative is not None
    result.warnings = [
        f"The paths cross, and the method {method} needs a tree, so {len(parts):,} trees were each solved "
        "alone, and a link may be named once for each. With counts, the method posterior gives one answer."
    ]
    return result
