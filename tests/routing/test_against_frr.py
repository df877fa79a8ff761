"""Our routes are those in the routing tables of real routers, and a lossy link among them is named."""

import json
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from itertools import permutations, product
from pathlib import Path
from socketserver import StreamRequestHandler, TCPServer
from threading import Thread

import pytest
from frr_lab import Segment, routed_lab, wait_for

from losstomo_graph.errors import InputError
from losstomo_graph.importers.map_files import read_map
from losstomo_graph.routing.own_network import own_forwarding, parallel

pytestmark = [
    pytest.mark.netns,
    pytest.mark.skipif(not Path("/usr/lib/frr/zebra").exists(), reason="needs FRR"),
]

# Parallel links of equal and of unequal cost, a broadcast segment, and costs that differ by direction.
FLAT = [
    Segment({"a": 10, "b": 10}),
    Segment({"a": 10, "b": 20}),
    Segment({"b": 5, "c": 7, "d": 9}),
    Segment({"d": 10, "e": 10}),
    Segment({"a": 25, "e": 5}),
    Segment({"c": 1, "e": 1}),
    Segment({"c": 3, "f": 3}),
]
NO_TRANSIT = {
    "ospf": "max-metric router-lsa administrative",
    "ospf6": "stub-router administrative",
    "isis": "set-overload-bit",
}


def in_areas(first, backbone, second):
    """Both areas have two borders. The short ways across the first, and out of it, are not the routes."""
    return [
        *(Segment(costs, first) for costs in ({"a": 1, "b": 1}, {"a": 3, "c": 1}, {"a": 30, "g": 30})),
        *(Segment(costs, backbone) for costs in ({"b": 20, "c": 20}, {"b": 40, "d": 40}, {"c": 5, "e": 5})),
        Segment({"d": 8, "e": 8}, backbone),
        *(Segment(costs, second) for costs in ({"d": 2, "f": 2}, {"e": 30, "f": 4})),
    ]


LEVELS = {name: ["is-type level-1"] for name in "ag"} | {name: ["area 49.0002"] for name in "de"}
LABS = {
    **{f"{protocol}, flat": (protocol, FLAT, {}, "a") for protocol in NO_TRANSIT},
    **{
        f"{protocol}, overloaded": (protocol, FLAT, {"c": [line]}, "a")
        for protocol, line in NO_TRANSIT.items()
    },
    **{
        f"{each}, areas": (each, in_areas("0.0.0.1", "0.0.0.0", "0.0.0.2"), {}, "bd")
        for each in ("ospf", "ospf6")
    },
    "isis, levels": (
        "isis",
        in_areas("level-1", "level-2-only", "level-1"),
        LEVELS | {"f": ["area 49.0002", "is-type level-1"]},
        "bd",
    ),
}

# Where FRR 8.4 departs from the protocols. Its own tables for OSPFv2 bear our routes out.
FRR_DIFFERS = {
    # The stub router itself finds no route, and of three ways from a to e, either parallel link is left out.
    "ospf6, overloaded": {*product("c", "abdef"), ("a", "e")},
    "ospf6, areas": {
        ("d", "a"),
        ("d", "g"),
        ("b", "f"),
    },  # a border heeds summaries from outside the backbone
    "isis, levels": {*product("de", "ag"), *product("bc", "f")},  # it does not carry level 1 into level 2
}


def first_segments(lab, files, pairs):
    """By our map, the segments that each router sends on towards each other one."""
    found = read_map(files)
    routers = own_forwarding(found.routers, found.links, (), weighted=True, apart=True)
    key = {name: name if lab.protocol == "isis" else lab.router_id(name) for name in lab.routers}
    node = {own: name for name, own in key.items()}

    def segments(router, beyond):
        for link in found.links:
            for circuit, stand_in in parallel(link).items():
                if stand_in == beyond:
                    return {int(circuit.interface.replace(":", ".").split(".")[2]) - 1}
        return {number for number, each in enumerate(lab.segments) if {router, node[beyond]} <= {*each.costs}}

    table = {}
    for start, goal in pairs:
        spread = routers.spread(routers.numbers([key[start]]), routers.numbers([key[goal]]))
        heads = spread.head[spread.tail == routers.index[key[start]]]
        table[start, goal] = set().union(*(segments(start, routers.keys[head]) for head in heads))
    return table


@pytest.mark.parametrize("name", LABS)
def test_routes_equal_the_routing_tables(name, tmp_path):
    protocol, segments, extra, dumped = LABS[name]
    with routed_lab(protocol, segments, extra) as lab:
        end = time.monotonic() + 100
        while True:
            time.sleep(3)
            for router in dumped:
                (tmp_path / router).write_text(lab.dump(router))
            compared = set(permutations(lab.routers, 2)) - FRR_DIFFERS.get(name, set())
            theirs = {pair: lab.devices_towards(*pair) for pair in compared}
            try:
                ours = first_segments(lab, [tmp_path], compared)
            except (InputError, KeyError):
                ours = {}  # it has not converged
            if (ours == theirs and sum(map(bool, theirs.values())) >= 16) or time.monotonic() > end:
                break
        assert ours == theirs
        assert sum(map(bool, theirs.values())) >= 16


RING = [
    *(Segment({a: 10, b: 10}) for a, b in ("ab", "bc", "cd", "da")),
    *(Segment({router: 1, f"h{router}": None}) for router in "abcd"),
]


@pytest.mark.skipif(not shutil.which("prometheus-blackbox-exporter"), reason="needs the exporters")
def test_a_dump_and_a_live_prometheus_name_the_lossy_interface(losstomo, cypher, tmp_path):
    hosts = {f"h{router}": 4 + number for number, router in enumerate("abcd")}
    with routed_lab("ospf", RING) as lab:
        wait_for(lambda: all(len(lab.devices_towards(a, b)) == 2 for a, b in ("ac", "ca", "bd", "db")))
        address = {host: lab.address(host, segment) for host, segment in hosts.items()}
        Path("ospf.txt").write_text(lab.dump("a"))
        rule = "iifname eth2 meta l4proto icmp numgen random mod 100 < 15 drop"
        lab.run(
            "c",
            "nft",
            "-f",
            "-",
            text=f"table inet t {{ chain c {{ type filter hook prerouting priority 0; {rule}; }}; }}",
        )
        Path("blackbox.yml").write_text(
            json.dumps({"modules": {"icmp": {"prober": "icmp", "timeout": "300ms"}}})
        )
        jobs = []
        for host, own in address.items():
            others = [each for each in address.values() if each != own]
            if host in ("ha", "hb"):
                lab.start(
                    host, "prometheus-blackbox-exporter", "--config.file=blackbox.yml", "--timeout-offset=0.1"
                )
                jobs.append(blackbox_job(host, own, others))
            else:
                lab.start(host, "prometheus-smokeping-prober", "--ping.interval=100ms", *others)
                jobs.append({"job_name": host, "static_configs": [{"targets": [f"{own}:9374"]}]})
        Path("prometheus.yml").write_text(
            json.dumps({"global": {"scrape_interval": "500ms"}, "scrape_configs": jobs})
        )
        lab.start("ha", "prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data")
        time.sleep(75)
        losstomo("import", "ospf.txt", "--map", "core")
        with relayed(lab.inside("ha"), 9090) as port:
            answer = losstomo.json("locate", f"http://127.0.0.1:{port}", "--map", "core", "--since", "5m")
    assert len(answer["observations"]) == 12
    (hotspot,) = answer["hotspots"]
    assert set(hotspot["likeliest"]) == {lab.router_id("b"), lab.router_id("c")}
    assert {each["interface"] for each in hotspot["interfaces"][:2]} == {
        lab.address("b", 1),
        lab.address("c", 1),
    }


def blackbox_job(name, source, targets):
    """As the exporter's own manual sets one up, with a label for the source."""
    return {
        "job_name": name,
        "metrics_path": "/probe",
        "params": {"module": ["icmp"]},
        "static_configs": [{"targets": targets, "labels": {"source": source}}],
        "relabel_configs": [
            {"source_labels": ["__address__"], "target_label": "__param_target"},
            {"source_labels": ["__param_target"], "target_label": "instance"},
            {"target_label": "__address__", "replacement": f"{source}:9115"},
        ],
    }


@contextmanager
def relayed(inside, port):
    """A port on this loopback that leads to one in a namespace. Neo4j is here, and Prometheus there."""
    fetch = f"import socket,sys; s=socket.create_connection(('127.0.0.1',{port}))"
    fetch += "; s.sendall(sys.stdin.buffer.read())"
    fetch += "; sys.stdout.buffer.write(s.makefile('rb').read())"

    class Relay(StreamRequestHandler):
        def handle(self):
            request = b"".join(iter(self.rfile.readline, b"\r\n")) + b"\r\n"
            command = [*inside, sys.executable, "-c", fetch]
            self.wfile.write(subprocess.run(command, input=request, capture_output=True, timeout=30).stdout)

    with TCPServer(("127.0.0.1", 0), Relay) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_address[1]
        server.shutdown()
