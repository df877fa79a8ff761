"""Finding routers on a stored map, and the paths between them."""

import difflib
import ipaddress
import unicodedata
from collections.abc import Iterable, Sequence
from operator import attrgetter

from losstomo_graph.errors import InputError
from losstomo_graph.model.map import Circuit, Link, Network, Router
from losstomo_graph.model.names import Names
from losstomo_graph.model.survey import Label
from losstomo_graph.routing.topology import Topology
from losstomo_graph.store.map_rows import circuits_of
from losstomo_graph.store.queries import Row, Transaction, batches
from losstomo_graph.store.records import MapRecord, is_traced
from losstomo_graph.support.lookalikes import name_key
from losstomo_graph.support.wording import argument, listed, plural, printable

_SUGGESTED = 3
_COMPARED = 20_000  # the best connected routers, among which a misspelling is looked for


def labels(tx: Transaction, on: MapRecord, keys: Iterable[str]) -> dict[str, Label]:
    """The labels of those keys that the map has."""
    return {
        key: Label(
            name,
            place,
            kind == "silent",
            latitude=latitude,
            longitude=longitude,
            owner=f"AS{asn}" if asn else None,
        )
        for batch in batches(list(keys))
        for key, name, place, kind, latitude, longitude, asn in tx.value(
            "router/by_key", build=on.build, keys=batch
        )
    }


def addresses(tx: Transaction, on: MapRecord, keys: Sequence[str]) -> dict[str, str]:
    return dict(tx.stream("router/addresses", build=on.build, keys=keys))


def candidates(tx: Transaction, on: MapRecord, texts: Iterable[str]) -> dict[str, list[str]]:
    """The keys that each text may mean. A key wins over a name or address."""
    wanted = list(dict.fromkeys(texts))
    found = {key: [key] for key in labels(tx, on, wanted)}
    if rest := {text: _spellings(text) for text in wanted if text not in found}:
        aliases = sorted({alias for spellings in rest.values() for alias in spellings})
        rows = list(tx.stream("router/by_alias", build=on.build, texts=aliases))
        by_alias, by_key = (
            {alias: keys for alias, is_key, keys in rows if is_key == kind} for kind in (False, True)
        )
        for text, spellings in rest.items():
            respelled = {
                key for each in spellings for key in by_key.get(each, ()) if name_key(key) == name_key(text)
            }
            found[text] = sorted(respelled or {key for each in spellings for key in by_alias.get(each, ())})
    return found


def _spellings(text: str) -> set[str]:
    try:
        return {text.lower(), str(ipaddress.ip_address(text))}
    except ValueError:
        forms = (unicodedata.normalize(form, text.lower()) for form in ("NFC", "NFD"))
        return {each for form in forms for each in (form, form.removesuffix("."))}


def resolve(
    tx: Transaction, on: MapRecord, entries: Sequence[tuple[int | None, str]], file: str | None = None
) -> list[str]:
    """The key for each (line, text). A text must mean exactly one router."""
    found = candidates(tx, on, (text for _, text in entries))
    wrong = [(line, text) for line, text in entries if len(found[text]) != 1]
    if wrong:
        line, text = wrong[0]
        error = not_one_router(tx, on, text, found[text])
        others = len(wrong) - 1
        more = f" {plural(others, 'more entry is', 'more entries are')} wrong too." if others else ""
        raise InputError(error.problem + more, error.remedy, file=file, line=line)
    return [found[text][0] for _, text in entries]


def not_one_router(tx: Transaction, on: MapRecord, text: str, keys: Sequence[str]) -> InputError:
    shown, map_name = printable(text), printable(on.name)
    if keys:
        return InputError(
            f"'{shown}' is the name of {len(keys):,} routers on the map '{map_name}'.",
            f"Give one by its key: {listed(map(printable, keys), last='or')}.",
        )
    near = search(tx, on, text, _SUGGESTED) or _misspelled(text, search(tx, on, "", _COMPARED))
    names = Names({row["key"]: Label(row["name"], row["place"]) for row in near})
    guess = f"Did you mean {listed((names.router(row['key']) for row in near), last='or')}? " if near else ""
    return InputError(
        f"The map '{map_name}' has no router with the key, name or address '{shown}'.",
        f"{guess}Search with 'losstomo routers TEXT --map {argument(on.name)}'.",
    )


def _misspelled(text: str, routers: Sequence[Row]) -> list[Row]:
    by_word = {
        word.lower(): row
        for row in reversed(routers)
        for word in (row["key"], row["name"], *row["addresses"][:1])
        if word
    }
    near = [by_word[word] for word in difflib.get_close_matches(text.lower(), by_word, _SUGGESTED)]
    return list({row["key"]: row for row in near}.values())


def search(tx: Transaction, on: MapRecord, text: str, limit: int) -> list[Row]:
    return [row["router"] for row in tx.run("router/search", build=on.build, text=text.lower(), limit=limit)]


def leaves(tx: Transaction, on: MapRecord) -> list[str]:
    return sorted(tx.value("router/leaves", build=on.build, traced=is_traced(on)))


def links_of(tx: Transaction, on: MapRecord) -> tuple[list[str], list[Link]]:
    """The keys of a map's routers, and its links. What traces added to an imported map is left out."""
    keys, links = [], []
    for key, own in tx.stream("map/links", build=on.build, traced=is_traced(on)):
        keys.append(key)
        links += [Link(key, other, weight, latency, back) for other, weight, back, latency in own]
    return keys, links


def circuits(
    tx: Transaction, on: MapRecord, keys: Iterable[str] | None = None
) -> dict[tuple[str, str], tuple[Circuit, ...]]:
    """The circuits of the links that have any: of all, or of those that start at these routers."""
    if not on.has_circuits:
        return {}
    rows = tx.stream("map/circuits", build=on.build, keys=keys and sorted(keys))
    return {(a, b): circuits_of(columns) for a, b, columns in rows}


def whole_map(tx: Transaction, on: MapRecord) -> tuple[list[Router], list[Link]]:
    """A map with all that decides its routes: circuits, networks and overloaded routers."""
    keys, links = links_of(tx, on)
    found, routers = circuits(tx, on), {key: Router(key) for key in keys}
    for link in links:
        link.circuits = found.get((link.a, link.b), ())
    for key, kind, own, *networks in tx.stream("map/networks", build=on.build) if found else ():
        routers[key] = Router(key, addresses=tuple(own), kind=kind, networks=tuple(map(Network, *networks)))
    return list(routers.values()), links


def topology(tx: Transaction, on: MapRecord) -> Topology:
    keys, links = links_of(tx, on)
    there, back = ([getattr(link, name) for link in links] for name in ("weight", "reverse_weight"))
    return Topology.from_links(keys, map(attrgetter("a", "b"), links), there, reverse_weights=back)


def parents(tx: Transaction, on: MapRecord, root: str, weighted: bool) -> tuple[dict[str, str], set[str]]:
    """Each reachable router's parent on a shortest path from the root, and those that could have another."""
    if not weighted:
        found = tx.run("tree/carve", build=on.build, root=root, traced=is_traced(on))[0]
        return dict(zip(found["routers"], found["parents"], strict=True)), set(found["tied"])
    # Plain Cypher has no weighted single-source search.
    whole = topology(tx, on)
    return whole.parents_and_ties(root, weighted=True) if root in whole.index else ({}, set())
