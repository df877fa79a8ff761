"""Giving each observation its path in the stored trees."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise

from losstomo_graph.errors import InputError, NothingUsableError
from losstomo_graph.importers.tables.observation_table import OBSERVATION_TABLE
from losstomo_graph.jobs.stored import Trees
from losstomo_graph.model.evidence import Observation, Route, error_at
from losstomo_graph.model.path_index import PathIndex
from losstomo_graph.model.reading import Reading, hosts_named
from losstomo_graph.model.survey import Hops, Survey, Unseen, unseen_before
from losstomo_graph.store import routers
from losstomo_graph.store.queries import Transaction
from losstomo_graph.support.collector import paused_collector
from losstomo_graph.support.wording import listed, plural, printable
from losstomo_graph.tracing.binding import Bound, cleaned
from losstomo_graph.tracing.hop_counts import hop_counts
from losstomo_graph.tracing.route_counts import counts_for
from losstomo_graph.tracing.sources import placed


@paused_collector()
def survey_on(tx: Transaction, trees: Trees, readings: Sequence[Reading]) -> Survey:
    if empty := next((each for each in readings if not each.observations), None):
        raise InputError(
            f"It holds no observations ({empty.format}).",
            "Give a table such as 'receiver,sent,lost', or ping, fping or mtr output.",
            file=empty.file,
        )
    servers = {name for tree in trees.records for name in (tree.name, *tree.roots)}
    readings, warnings, notes = cleaned(placed(readings, servers if len(servers) > 2 else ()))
    matcher = _Matcher(tx, trees, readings)
    basis = "assumed" if any(tree.routes == "assumed" for tree in trees.records) else trees.records[0].routes
    bound = Bound(defaultdict(list, {hops: [] for hops in trees.paths}), labels=trees.labels, routes=basis)
    elsewhere = []
    traces: dict[Hops, list[Route]] = defaultdict(list)
    for reading in readings:
        for observation in reading.observations:
            if hops := matcher.path_of(observation, from_table=reading.format == OBSERVATION_TABLE.name):
                bound.paths[hops].append(observation)
            else:
                elsewhere.append(observation)
        for route in reading.routes:
            with suppress(InputError):  # what is wrong with its ends shows in its counts
                if hops := matcher.path_of(Observation(route.target, route.source), from_table=False):
                    traces[hops].append(route)

    passed = {key for hops in trees.paths for key in hops[1:-1]} if traces else set()
    for hops, routes in traces.items():
        reached, note = any(route.reached for route in routes), partial(notes.add, case=hops[-1])
        bound.paths[hops] = counts_for(reached, routes, bound.paths[hops], hops[-1] in passed, note)
        for prefix, seen in hop_counts(hops, routes, partial(matcher.key_on, hops)):
            bound.hop_counts[prefix].append(seen)

    if elsewhere and not any(each.evidence for some in bound.paths.values() for each in some):
        raise NothingUsableError(
            f"No observation belongs to {trees.title}; the first is for {printable(elsewhere[0].receiver)}.",
            "Check that the file was measured from this server, to these receivers.",
            file=elsewhere[0].file,
            line=elsewhere[0].line,
        )
    if elsewhere:
        receivers = listed(map(printable, dict.fromkeys(each.receiver for each in elsewhere)))
        left_out = f"Left out {plural(len(elsewhere), 'observation')} of paths not in {trees.title}"
        warnings.insert(0, f"{left_out}: {receivers}.")
    _add_unseen(bound, trees.unseen)
    return bound.survey([*trees.warnings, *warnings], notes)


def _add_unseen(bound: Bound, of_trees: Mapping[Hops, tuple[Unseen, ...]]) -> None:
    """Mark where the probes may have gone another way than the trees, as far as nothing shows their route."""
    ways = {*bound.paths, *bound.hop_counts}
    through = dict(of_trees)
    if not ways <= of_trees.keys():
        through |= {
            hops[:stop]: of_trees[hops]
            for hops in of_trees
            for stop in range(2, len(hops))
            if hops[:stop] in ways
        }
    for hops in ways & through.keys():
        if any(run.path for run in bound.paths.get(hops, ())):  # a table gives its route
            continue
        # A router that answered a trace was on the route.
        seen = (
            [place for place in range(1, len(hops)) if hops[: place + 1] in bound.hop_counts]
            if bound.hop_counts
            else []
        )
        bound.unseen[hops] = tuple(
            Unseen(first, last, as_shown, others)
            for start, stop, as_shown, others in unseen_before(through[hops], len(hops) - 1)
            for first, last in pairwise(
                [start, *(place for place in seen if start < place < stop and not others), stop]
            )
        )


class _Matcher:
    """Finds the trees' routers and paths by the names and addresses that the readings use."""

    def __init__(self, tx: Transaction, trees: Trees, readings: Sequence[Reading]) -> None:
        self._tx, self._map = tx, trees.map
        self._reach = PathIndex(trees.paths)
        self._roots = {tree.name: tree.roots for tree in trees.records}
        self._own = {key for hops in trees.paths for key in hops}
        texts = sorted(hosts_named(readings) - self._own)
        self._meanings: Mapping[str, list[str]] = routers.candidates(tx, trees.map, texts)

    def path_of(self, observation: Observation, from_table: bool) -> Hops | None:
        if observation.path:
            hops = tuple(self._router(text, observation) for text in observation.path)
            return hops if hops in self._reach else None
        server = self._server(observation, from_table)
        paths = self._reach.between(server, self._router(observation.receiver, observation))
        if len(paths) > 1:
            raise error_at(
                observation,
                f"{len(paths)} different paths lead from {printable(server)} to "
                f"{printable(observation.receiver)}.",
                "Give a 'path' column in place of 'receiver', or infer one tree at a time.",
            )
        return paths[0] if paths else None

    def key_on(self, hops: Hops, responder: str) -> str:
        """The router of this path that answered from an address, or else the address."""
        keys = self._meanings.get(responder, ())
        return next((key for key in hops if key in keys), responder)

    def _server(self, observation: Observation, from_table: bool) -> str:
        text, servers = observation.server, self._reach.servers
        if text and text not in servers and len(self._roots.get(text, ())) == 1:
            return self._roots[text][0]
        # A measuring tool names its own host, which the map need not know.
        if text and (from_table or text in self._own or self._meanings[text]):
            return self._router(text, observation)
        if len(servers) > 1:
            raise error_at(
                observation,
                f"The observation names none of the {len(servers)} servers.",
                f"Add a 'server' column with {listed(map(printable, servers), last='or')}, or the "
                "tree's name; or give --source.",
            )
        return servers[0]

    def _router(self, text: str, observation: Observation) -> str:
        if text in self._own:
            return text
        keys = self._meanings[text]
        keys = [key for key in keys if key in self._own] or keys
        if len(keys) != 1:
            error = routers.not_one_router(self._tx, self._map, text, keys)
            raise error_at(observation, error.problem, error.remedy)
        return keys[0]
