"""A tree to every leaf of a generated map: carved, solved, written back and dropped, on a private server.

The default is a million routers. LOSSTOMO_HEAP=400m with 100000 meets the same limit sooner.
"""

import argparse
import resource
import time

from generated_maps import write_map
from private_server import HOME_HELP, private_server

from losstomo_graph import connect
from losstomo_graph.analysis.simulation import Score, simulate

DRAWN = "MATCH ()-[l:TREE_LINK]->() RETURN count(l) AS links, count(l.status) AS with_findings"


def step(name, work, *arguments, **options):
    start = time.perf_counter()
    outcome = work(*arguments, **options)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"{name:8}{time.perf_counter() - start:8.0f} s, client at most {peak:.1f} GiB so far", flush=True)
    return outcome


def measure(routers, folder):
    write_map(folder / "map.cch", routers)
    with connect() as work:
        step("import", work.import_map, "m", folder / "map.cch")
        paths = step("carve", work.carve, "t", map="m", root="0").paths
        made = simulate(paths, len(paths) // 100, 1000, 1)
        rows = (f"{path.hops[-1]},{path.counts.sent},{path.counts.lost}\n" for path in made.paths)
        (folder / "seen.csv").write_text("receiver,sent,lost\n" + "".join(rows))
        score = Score.of(step("infer", work.infer, "t", folder / "seen.csv").result, made.truth)
        print(f"{len(paths):,} receivers:", score.to_json()["score"])
        print(*work.query(DRAWN, timeout=600))
        step("drop", work.drop_map, "m")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("routers", nargs="?", type=int, default=10**6)
    parser.add_argument("--home", help=HOME_HELP)
    parser.add_argument("--tiny", action="store_true", help="only show that it runs")
    asked = parser.parse_args()
    with private_server(asked.home) as (folder, _):
        measure(200 if asked.tiny else asked.routers, folder)
