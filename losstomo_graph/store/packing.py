"""A tree's paths and a run's result as bytes: JSON in the format of `layout`, compressed with zlib."""

import hashlib
import json
import zlib
from collections.abc import Iterator
from operator import attrgetter
from typing import Any

import msgspec

from losstomo_graph.errors import LosstomoError
from losstomo_graph.model.findings import link_hotspots
from losstomo_graph.model.result import Result
from losstomo_graph.store.layout import RESULT, TREE, VERSION, Document
from losstomo_graph.store.layout import TreePaths as TreePaths

_KEPT_WITH_HOTSPOTS = ("method", "routes", "round_trip", "hotspots", "settings")


def pack_tree(tree: TreePaths) -> bytes:
    return _pack(TREE.document(tree))


def unpack_tree(packed: bytes) -> TreePaths:
    tree: TreePaths = TREE.record(_unpack(packed))
    return tree


def pack_result(result: Result) -> bytes:
    return _pack(RESULT.document(result))


def unpack_result(packed: bytes) -> Result:
    document = _unpack(packed)
    result: Result = RESULT.record(document)
    if document["version"] == 1:
        result.hotspots = link_hotspots(result.links)
    return result


def pack_hotspots(result: Result) -> bytes:
    """A result with only its hotspots, to compare the next run with. Their `links` index nothing."""
    keys = {key for hotspot in result.hotspots for hops in hotspot.stretches for key in hops}
    labels = {key: result.labels[key] for key in sorted(keys) if key in result.labels}
    kept = {name: getattr(result, name) for name in _KEPT_WITH_HOTSPOTS}
    return pack_result(Result(links=[], paths=[], branches=[], labels=labels, **kept))


def observations_digest(result: Result) -> str:
    paths = sorted(result.paths, key=attrgetter("hops"))
    seen = list(map(attrgetter("hops", "sent", "lost", "loss", "low", "high"), paths))
    return hashlib.sha256(json.dumps(seen, check_circular=False).encode()).hexdigest()


def _pack(document: Document) -> bytes:
    packer = zlib.compressobj(1)
    pieces = _pieces({"version": VERSION} | document)
    return b"".join([*(packer.compress(piece) for piece in pieces), packer.flush()])


def _pieces(value: Any) -> Iterator[bytes]:
    """JSON, a column at a time. One long call would keep the driver's thread from running meanwhile."""
    if not isinstance(value, dict):
        yield _json(value)
        return
    yield b"{"
    for place, (name, item) in enumerate(value.items()):
        yield (b"," if place else b"") + _json(name) + b":"
        yield from _pieces(item)
    yield b"}"


def _json(value: Any) -> bytes:
    try:
        return msgspec.json.encode(value)
    except (TypeError, UnicodeEncodeError):  # a subclass of str or float, or a file's name that is no Unicode
        return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()


def _unpack(packed: bytes) -> Document:
    document: Document = {"version": 1} | json.loads(zlib.decompress(packed))
    if document["version"] > VERSION:
        raise LosstomoError(
            f"This was stored in format {document['version']}, and this release reads up to {VERSION}.",
            "Upgrade losstomo.",
        )
    return document
