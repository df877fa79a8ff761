"""Fuzz one reader: it must refuse its input with an InputError, or return records that make sense.

    pip install atheris
    python benchmarks/fuzz.py gml SAMPLE... --seconds 30

Samples, files or folders, are the starting points. An input that fails is saved as `crash-*` or `timeout-*`.
`--tiny` fuzzes nothing and needs no atheris: it gives each reader the tests' sample files as they are.
"""

import argparse
import math
import sys
import tempfile
from contextlib import nullcontext
from functools import partial
from pathlib import Path

TINY = sys.argv[1:] == ["--tiny"]  # needed before the readers are imported
if not TINY:
    import atheris

with nullcontext() if TINY else atheris.instrument_imports(include=["losstomo_graph"]):
    from losstomo_graph.errors import InputError
    from losstomo_graph.importers.formats import FORMAT_NAMES, read_source
    from losstomo_graph.importers.measurements import atlas  # noqa: F401 (or it would go uninstrumented)
    from losstomo_graph.importers.tables.priors import read_prior
    from losstomo_graph.importers.tables.router_list import read_router_list
    from losstomo_graph.importers.text.archives import contents
    from losstomo_graph.importers.text.source import Source, open_sources
    from losstomo_graph.model.evidence import Counts, Interval, Rate
    from losstomo_graph.tracing.assemble import assemble

INPUT_SIZE = 4096


def check_reading(source, format):
    reading = read_source(source, format)
    keys = {router.key for router in reading.routers}
    pairs = {frozenset((link.a, link.b)) for link in reading.links}
    assert len(keys) == len(reading.routers) and "" not in keys
    assert len(pairs) == len(reading.links)
    assert all(len(pair) == 2 and pair <= keys for pair in pairs)
    assert all(link.weight is None or 0 < link.weight < math.inf for link in reading.links)
    for seen in reading.observations:
        match seen.evidence:
            case Counts(sent, lost, probes):
                assert 0 <= lost <= sent
                assert not probes or (len(probes.lost), probes.lost.sum()) == (sent, lost)
            case Rate(loss):
                assert 0 <= loss <= 1
            case Interval(low, high):
                assert 0 <= low <= high <= 1
    "".join(keys | {seen.receiver for seen in reading.observations}).encode()
    assert all(0 <= hop.lost <= hop.sent for route in reading.routes for hop in route.hops)
    if reading.routes:
        paths = [path.hops for path in assemble([reading]).paths]
        assert len(set(paths)) == len(paths) and all(len(set(hops)) == len(hops) > 1 for hops in paths)


def check_archive(source):
    for member in contents(source):
        check_reading(member, None)


def check_prior(source):
    assert all(len(link) > 1 and 0 <= loss <= 1 for link, loss in read_prior(source).items())


def check_router_list(source):
    assert all(name for _, name in read_router_list(source))


CHECKS = {name: partial(check_reading, format=name) for name in FORMAT_NAMES} | {
    "detect": partial(check_reading, format=None),
    "archive": check_archive,
    "prior": check_prior,
    "router-list": check_router_list,
}


def accepts(reader, data):
    try:
        CHECKS[reader](Source.from_bytes(data, "fuzz"))
    except InputError:
        return False
    return True


def starting_points(samples):
    """The start of each sample, cut at a line's end."""
    for source in open_sources(samples):
        data = source.head_bytes
        if len(data) > INPUT_SIZE:
            data = data[: data.rfind(b"\n", 0, INPUT_SIZE) + 1 or INPUT_SIZE]
        yield data


def check_samples():
    inputs = list(starting_points([str(Path(__file__).parents[1] / "tests/data/cases")]))
    for reader in CHECKS:
        print(f"{reader}: accepts {sum(accepts(reader, data) for data in inputs)} of {len(inputs)}")


def fuzz():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("reader", choices=CHECKS)
    parser.add_argument("samples", nargs="*")
    parser.add_argument("--seconds", type=int, default=30)
    arguments = parser.parse_args()

    corpus = Path(tempfile.mkdtemp(prefix="losstomo-fuzz-"))
    for number, data in enumerate(starting_points(arguments.samples)):
        (corpus / str(number)).write_bytes(data)
    options = [f"-max_total_time={arguments.seconds}", f"-max_len={INPUT_SIZE}", "-timeout=10", "-seed=1"]
    atheris.Setup([sys.argv[0], str(corpus), *options], partial(accepts, arguments.reader))
    atheris.Fuzz()


if __name__ == "__main__":
    if TINY:
        check_samples()
    else:
        fuzz()
