"""Link-state databases. FRR's are of one lab: a - b twice, a segment of b, c and d, d - e and a - e."""

import json
import random
from itertools import pairwise
from pathlib import Path

import pytest
from ospf_dumps import interface, ospf_dump, router_id
from public_data import public
from reader_checks import SAVED_AS, pairs, read, refusal

from losstomo_graph.errors import InputError
from losstomo_graph.importers.map_files import read_map
from losstomo_graph.model.map import Circuit, weights_of
from losstomo_graph.routing.own_network import own_forwarding

FRR = {file.name[4:]: file.read_text() for file in (Path(__file__).parents[2] / "data/link-state").iterdir()}
NAMES = {router_id(number): name for number, name in enumerate("abcde", 1)}
CAPTURES = ["calm", "hidden", "home", "mesh", "pingsonly", "queue", "reroute", "tcp", "twoway"]


def costs(reading):
    return {
        NAMES.get(a, a) + NAMES.get(b, b): cost
        for link in reading.links
        for (a, b), cost in zip(((link.a, link.b), (link.b, link.a)), weights_of(link), strict=True)
    }


def files(folder, *texts):
    for number, text in enumerate(texts):
        (folder / f"{number}.txt").write_text(text)
    return [folder]


@pytest.mark.parametrize("name", sorted(FRR))
def test_every_dialect_of_frr_gives_the_labs_costs_and_circuits(name):
    reading = read(FRR[name])
    found = costs(reading)
    if name.startswith("ospf."):  # version 2 shuns a router by its costs
        assert (found.pop("cb"), found.pop("cd")) == (65535, 65535)
    else:
        assert (found.pop("cb"), found.pop("cd")) == (7, 7)
        assert [NAMES.get(each.key, each.key) for each in reading.routers if each.kind == "overloaded"] == [
            "c"
        ]
    assert found == {
        "ab": 10,
        "ba": 10,
        "bc": 5,
        "bd": 5,
        "db": 9,
        "dc": 9,
        "de": 10,
        "ed": 10,
        "ae": 50,
        "ea": 5,
    }
    first, second = reading.links[0].circuits
    assert (first[2:4], second[2:4]) == ((10, 10), (10, 20))
    assert second.far_interface in ("198.18.2.2", "2001:db8:2::/64")
    assert all(router.addresses[0][-1] == str(number) for number, router in enumerate(reading.routers, 1))


@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_a_terminals_log_with_prompts_and_pager_marks(saved_as):
    lines = FRR["ospf.txt"].split("\n")
    marks = [" --More-- " + "\b" * 9 + " " * 8 + "\b" * 9, "---(more 45%)---", "\x1b[7m--More--\x1b[m"]
    for place in range(20, len(lines), 23):
        lines[place] = marks[place % 3] + lines[place]
    log = "\n".join(["r1#show ip ospf databsae\b\b\base router", *lines, "r1#"])
    assert read(SAVED_AS[saved_as](log)).links == read(FRR["ospf.txt"]).links


@pytest.mark.parametrize(
    ("name", "routers", "links", "warning"),
    [
        ("cisco-ospf-putty.txt", 14, 24, None),
        ("cisco-ospf-router.txt", 4, 4, "Add 'show ip ospf database network'"),
        ("junos-ospf.txt", 5, 2, "shortened by hand"),
        ("iosxe-isis.txt", 2, 1, None),
        ("iosxr-isis.txt", 8, 7, "Other areas lie beyond 'R9'"),
    ],
)
def test_vendors_samples(name, routers, links, warning):
    reading = read_map([public(f"igp/{name}")])
    assert (len(reading.routers), len(reading.links)) == (routers, links)
    assert warning in " ".join(reading.warnings) if warning else not reading.warnings


def test_costs_and_interfaces_in_vendors_samples():
    (link,) = read_map([public("igp/iosxe-isis.txt")]).links
    assert link.circuits == (Circuit("10.229.7.0/24", "10.229.7.0/24", 10, 40, "level 2"),)
    junos = read_map([public("igp/junos-ospf.txt")]).links[0]
    assert junos.circuits == (Circuit("10.16.0.2", "10.16.0.1", 1, 1000, "0.0.0.8"),)


@pytest.mark.parametrize("form", ["txt", "json"])
@pytest.mark.parametrize("capture", CAPTURES)
def test_a_captures_database_gives_its_true_routes_both_ways(capture, form):
    folder = public(f"isplab/{capture}-1")
    truth, reading = json.loads((folder / "truth.json").read_text()), read_map(folder.glob(f"ospf*.{form}*"))
    routers = own_forwarding(reading.routers, reading.links, truth["nodes"].keys() - {
        each for router in reading.routers for each in router.addresses
    }, weighted=True, apart=True)  # fmt: skip
    ours = {router.key for router in reading.routers}
    on_routers = {truth["nodes"][key] for key in ours}
    key = {
        name: each
        for each, name in truth["nodes"].items()
        if each in ours or (each in routers.index and name not in on_routers)
    }
    checked = 0
    for way in (way for both in truth["routes"].values() for way in both.values()):
        hops = routers.numbers([key[name] for name in way if name in key])
        spread = routers.spread(hops[:1], hops[-1:])
        assert {*pairwise(hops)} <= {*zip(spread.tail, spread.head, strict=True)}
        checked += len(hops) > 3
    assert checked


def test_a_database_without_prefixes_names_the_fuller_command():
    reading = read_map([public("isplab/v6-1/ospf-database.txt")])
    assert len(reading.links) == 15
    assert "'show ipv6 ospf6 database detail'" in reading.warnings[0]


def test_a_link_counts_only_if_both_ends_list_it(tmp_path):
    older, newer = ospf_dump([(1, 2, 5), (2, 3, 5), (1, 3, 5)]), ospf_dump([(1, 2, 7), (2, 3, 5)], sequence=2)
    only_first = newer[: newer.index("  LS age", newer.index("Link connected"))]
    for texts in ((older, only_first), (only_first, older)):
        reading = read_map(files(tmp_path, *texts))
        assert costs(reading) == {"ab": 7, "ba": 5, "bc": 5, "cb": 5}
        assert "only one end lists" in reading.warnings[0]


def test_an_lsa_that_has_aged_out_is_gone():
    reading = read(ospf_dump([(1, 2, 5), (2, 3, 5)]).replace("LS age: 22", "LS age: 3600", 1))
    assert pairs(reading) == [(router_id(2), router_id(3))]


def test_parallel_links_are_paired_by_their_subnets():
    text = ospf_dump([(1, 2, 5, 6), (1, 2, 7, 8)])
    swapped = (
        text.replace(interface(0, 2), "X")
        .replace(interface(1, 2), interface(0, 2))
        .replace("X", interface(1, 2))
    )
    assert [each[:4] for each in read(swapped).links[0].circuits] == [
        (interface(0, 1), interface(0, 2), 5, 8),
        (interface(1, 1), interface(1, 2), 7, 6),
    ]


def test_one_area_alone_is_said_to_be_so_and_several_dumps_join(tmp_path):
    whole = ospf_dump([(1, 2, 5), (2, 3, 5, 5, 1)])
    cut = whole.rindex(" " * 16 + "Router Link States")
    assert f"Other areas lie beyond '{router_id(2)}'" in read(whole[:cut]).warnings[0]
    reading = read_map(files(tmp_path, whole[:cut], whole[cut:]))
    assert (len(reading.links), reading.warnings) == (2, [])


def test_routers_and_networks_may_be_saved_apart(tmp_path):
    cut = FRR["ospf.txt"].rindex("OSPF Router with ID")
    assert (
        read_map(files(tmp_path, FRR["ospf.txt"][cut:], FRR["ospf.txt"][:cut])).links
        == read(FRR["ospf.txt"]).links
    )


def test_system_ids_that_fit_no_order_need_the_table_of_names():
    text = FRR["isis.txt"].replace("0000.0000.0001", "0000.0000.0009")
    assert "'show isis hostname'" in refusal(read, text).remedy
    table = "     * 0000.0000.0009 a\n" + "".join(
        f"2      0000.0000.000{n} {name}\n" for n, name in enumerate("bcde", 2)
    )
    assert costs(read(table + text)) == costs(read(FRR["isis.txt"]))


def test_the_summary_of_a_database_is_refused_with_the_command():
    summary = (
        "  Router Link States (Area 0)\nLink ID  ADV Router  Age  Seq#\n10.0.0.1 10.0.0.1 5 0x80000003\n"
    )
    assert "'show ip ospf database router'" in refusal(read, summary).remedy


@pytest.mark.parametrize("name", ["ospf.txt", "ospf6.txt", "isis.txt"])
def test_a_cut_dump_is_refused_at_a_line_or_said_to_be_incomplete(name):
    whole, lines = read(FRR[name]), FRR[name].split("\n")
    refused = 0
    for count in range(12, len(lines)):
        try:
            reading = read("\n".join(lines[:count]))
        except InputError as error:
            refused += bool(error.line)
        else:
            assert costs(reading) == costs(whole) or "beyond" in " ".join(reading.warnings), count
    assert refused > len(lines) / 2


@pytest.mark.parametrize(
    ("old", "new"), [("Metric: 50", "Metric: 5O"), ("198.18.6.1", "198.18.6"), ("Link connected", "Lnk")]
)
def test_a_garbled_dump_is_refused_at_its_lsa(old, new):
    error = refusal(read, FRR["ospf.txt"].replace(old, new, 1))
    assert error.file == "file" and 5 <= error.line < 60


@pytest.mark.parametrize(
    "name", [*sorted(FRR), "igp/junos-ospf.txt", "igp/iosxr-isis.txt", "netbox/cables.json"]
)
def test_no_mangling_crashes_a_reader(name):
    chance, lines = random.Random(name), (FRR.get(name) or public(name).read_text())[:14_000].split("\n")
    for _ in range(60):
        some = list(lines)
        for _ in range(chance.randint(1, 3)):
            at, other = chance.randrange(len(some)), chance.choice(lines)
            cut = chance.randrange(len(some[at]) + 1)
            garbled = some[at][:cut] + chance.choice("0x:./ -\b") + some[at][cut + 1 :]
            some[at : at + 1] = chance.choice(
                [[], [some[at]] * 2, [some[at][:cut]], [other, some[at]], [garbled]]
            )
        try:
            reading = read("\n".join(some))
        except InputError as error:
            assert error.remedy
        else:
            own_forwarding(reading.routers, reading.links, ["198.18.5.2"], weighted=True, apart=True)
