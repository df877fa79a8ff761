import json

import pytest
from public_data import public
from reader_checks import pairs, read, refusal

from losstomo_graph.importers.map_files import read_map


def end(device, name, kind="dcim.interface"):
    owner = {"circuit": {"id": device}} if kind.startswith("circuits") else {"device": {"name": device}}
    return {"object_type": kind, "object": {"name": name, **owner}}


def cable(a, b, status="connected"):
    return {"a_terminations": [a], "b_terminations": [b], "status": {"value": status}}


def older(cable):
    ends = {side: cable[f"{side}_terminations"][0] for side in "ab"}
    kinds = {f"termination_{side}_type": each["object_type"] for side, each in ends.items()}
    return (
        kinds
        | {f"termination_{side}": each["object"] for side, each in ends.items()}
        | {"status": cable["status"]}
    )


def interfaces(reading):
    return {(link.a, link.b): [each[:2] for each in link.circuits] for link in reading.links}


CABLES = [
    cable(end("r1", "et0"), end("r2", "et5")),
    cable(end("r2", "et6"), end("r1", "et1")),
    cable(end("r2", "wan"), end(7, "", "circuits.circuittermination")),
    cable(end(7, "", "circuits.circuittermination"), end("r3", "wan0")),
    cable(end("r3", "et0"), end("r4", "et0"), "planned"),
    cable(end("r3", "et1"), end("panel", "1", "dcim.frontport")),
]


@pytest.mark.parametrize("form", [dict, older])
def test_netbox_cables_keep_their_interfaces_and_pass_through_circuits(form):
    reading = read(json.dumps({"count": 9, "results": list(map(form, CABLES))}))
    assert interfaces(reading) == {
        ("r1", "r2"): [("et0", "et5"), ("et1", "et6")],
        ("r2", "r3"): [("wan", "wan0")],
    }
    assert "1 that are planned" in reading.warnings[0] and "1 to patch panels" in reading.warnings[0]
    assert "6 of 9" in reading.warnings[1]


def test_netbox_interfaces_list_each_cable_from_both_ends():
    one, other = end("r1", "et0")["object"], end("r2", "et5")["object"]
    rows = [
        near | {"connected_endpoints": [far], "connected_endpoints_type": "dcim.interface"}
        for near, far in ((one, other), (other, one))
    ]
    assert interfaces(read(json.dumps({"count": 2, "results": rows}))) == {("r1", "r2"): [("et0", "et5")]}


def test_console_cables_are_no_links():
    assert "3 for consoles" in refusal(read_map, [public("netbox/cables.json")]).problem


NODES = [{"data": {"id": "1", "name": "r1"}}, {"data": {"id": "2", "shared_name": "r2"}}]
EDGES = [{"data": {"id": "3", "source": "1", "target": "2", "weight": 4}}]


@pytest.mark.parametrize(
    "document",
    [
        {"data": {"name": "net"}, "elements": {"nodes": NODES, "edges": EDGES}},
        {"elements": NODES + EDGES},
        {"nodes": NODES, "edges": EDGES},
        [{"group": "nodes"} | each for each in NODES] + [{"group": "edges"} | EDGES[0]],
    ],
)
def test_cytoscape(document):
    reading = read(json.dumps(document))
    assert [router.name for router in reading.routers] == ["r1", "r2"]
    assert [(link.a, link.b, link.weight) for link in reading.links] == [("1", "2", 4)]


@pytest.mark.parametrize(
    "header",
    [
        "local_hostname,local_port,remote_hostname,remote_port",
        "hostname,ifName,remote_hostname,remote_port",
        "Device A,Termination A,Device B,Termination B",
        "Left Device,Left Port,Right Device,Right Port",
        "Device,Local Interface,Neighbor,Neighbor Interface",
        "source,source_port,target,target_port",
    ],
)
def test_the_columns_of_inventories(header):
    reading = read(f"{header}\nr1,et0,r2,et5\nr2,et5,r1,et0\nr2,et6,r1,et1\n")
    assert interfaces(reading) == {("r1", "r2"): [("et0", "et5"), ("et1", "et6")]}
    assert not reading.warnings


def test_a_column_that_an_inventory_might_mean_does_not_displace_source_and_target():
    assert pairs(read("source,target,device\nr1,r2,x\n")) == [("r1", "r2")]


def test_interface_addresses_become_their_routers_and_each_direction_keeps_its_cost():
    reading = read(
        "source,source_ip,target,target_ip,cost\nr1,192.0.2.1,r2,192.0.2.2,5\nr2,192.0.2.2,r1,192.0.2.1,9\n"
    )
    assert [router.addresses for router in reading.routers] == [("192.0.2.1",), ("192.0.2.2",)]
    assert (reading.links[0].weight, reading.links[0].reverse_weight) == (5, 9)


ITDK = {
    "x.nodes": "node N1: 192.0.2.1\nnode N2: 192.0.2.2\nnode N3: 192.0.2.3\nnode N11: 192.0.2.11\n",
    "x.links": "link L1: N1:192.0.2.9 N2 N3\nlink L2: N3 N11\nlink L3: N2 N11\n",
    "x.nodes.as": "node.AS N1 64500 refinement\nnode.AS N2 64500 origins\nnode.AS N3 645001 origins\n",
}


def test_one_as_of_an_itdk(tmp_path):
    for name, text in ITDK.items():
        (tmp_path / name).write_text(text)
    reading = read_map([tmp_path], asn=64500)
    assert [(each.key, each.addresses) for each in reading.routers] == [
        ("N1", ("192.0.2.1", "192.0.2.9")),
        ("N2", ("192.0.2.2",)),
    ]
    assert (pairs(reading), reading.warnings) == ([("N1", "N2")], [])
    assert ".nodes.as" in refusal(read_map, [tmp_path], asn=1).remedy


def test_one_as_of_any_other_map(tmp_path):
    nodes = [{"id": "a", "asn": 1}, {"id": "b", "asn": "AS1"}, {"id": "c", "asn": 2}]
    edges = [{"source": "a", "target": "b"}, {"source": "b", "target": "c"}]
    (tmp_path / "map.json").write_text(json.dumps({"nodes": nodes, "edges": edges}))
    assert pairs(read_map([tmp_path], asn=1)) == [("a", "b")]
