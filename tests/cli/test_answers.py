"""What people ask of their pastes: whose fault it is, whether it is their own, and why only some packets."""

import re
from pathlib import Path

import pytest
from mtr_reports import report
from public_data import public

CASES = Path(__file__).parents[1] / "data/cases"
# What each answer must say. A pattern that starts with ^ leads it.
ANSWERS = {
    "as-border-unnamed.txt": [r"^The loss is between AS64498 and AS64499", r"at 2[12]\.\d%"],
    "black-hole-one-source.txt": [
        r"^laptop cannot reach repo.example.net, which answers vps through the same last router"
    ],
    "icmp-clean-tcp-lossy.txt": [r"198.18.0.1 > 198.18.1.1, at 7\.\d\d%, only for TCP probes"],
    "large-only-mtr.txt": [r"198.51.100.5 > 203.0.113.129, at 1[23]\.\d%, only for large", "25/200"],
    "large-only-three-targets.txt": [
        r"^The loss is beyond your own network",
        "2 links lose packets",
        "only for large",
    ],
    "lossy-first-hop-then-silence.txt": [
        r"^203.0.113.50 does not answer",
        r"10.19.60.1, which missed 66.5% of 200 but may only ration its replies, and nothing answers beyond",
    ],
    "mtu-black-hole-mtr.txt": [
        r"^An MTU black hole lies after 192.0.2.31: probes of 1,500 bytes get no further, and those of 1,496"
    ],
    "mtu-sweep.txt": [r"^An MTU black hole .* of 1,472 bytes are lost, and those of 1,400 pass"],
    "onset-at-latency-jump.txt": [r"Likeliest: 198.18.4.21 > 198.18.5.182\."],
    "ping-gateway-only.txt": [
        r"^The loss is (probably )?in your own network",
        "41/100",
        "only for large",
        "Wi-Fi",
    ],
    "size-untested.txt": ["a shared link that drops just those fits as well"],
    "tcp-black-hole.txt": [r"^repo.example.net is unreachable, by ping and on TCP port 443\..* at 4\d\.\d%"],
    "both-ways-one-link": ["two directions of one link"],
    "both-ways-way-back": [r"1 link loses packets: 192.0.2.101 .* or 192.0.2.14 > 198.51.100.2"],
    "heavy-last-link.csv": [r"^1 link may lose packets: r > a"],
    "ambiguous-stray-count.csv": ["ambiguous at r"],
}
ELSEWHERE = {
    "198.18.": "198.19.",
    "203.0.113.": "198.19.113.",
    "192.168.1.": "10.0.8.",
    "example.net": "example.org",
}
HOME = ["192.168.1.1", "198.18.0.1", "198.18.1.1", "198.18.2.1", "203.0.113.9"]


def case(name):
    return next(CASES.rglob(name))


def located(losstomo, text, *words):
    Path("in.txt").write_text(text)
    return losstomo.json("locate", "in.txt", *words)


def ping(target, lost, sent=200):
    summary = f"{sent} packets transmitted, {sent - lost} received, {100 * lost / sent:g}% packet loss"
    return f"PING {target} ({target}) 56(84) bytes of data.\n--- {target} ping statistics ---\n{summary}\n"


@pytest.mark.parametrize("name", ANSWERS)
def test_the_answer_is_right_and_fits_a_screen(losstomo, name):
    answer = losstomo("locate", case(name))
    assert [pattern for pattern in ANSWERS[name] if not re.search(pattern, answer.text)] == []
    lines = answer.out.splitlines()
    assert len(lines) < 24 and max(map(len, lines)) <= 80
    assert ("Lemma 1" in answer.out) == name.startswith("ambiguous")
    assert answer.err == "" or name == "tcp-black-hole.txt"


@pytest.mark.parametrize("name", [name for name in ANSWERS if name.endswith(".txt")])
def test_it_stays_right_with_other_addresses(losstomo, name):
    text, patterns = case(name).read_text(), ANSWERS[name]
    for old, new in ELSEWHERE.items():
        text, patterns = text.replace(old, new), [each.replace(old, new) for each in patterns]
    Path("in.txt").write_text(text)
    answer = losstomo("locate", "in.txt").text
    assert [pattern for pattern in patterns if not re.search(pattern, answer)] == []


@pytest.mark.parametrize(
    ("lossy", "where"),
    [
        (0, "in your own network, on the way to the gateway"),
        (1, "on the access line, between your own network and the provider"),
        (2, "beyond your own network and access line"),
    ],
)
@pytest.mark.parametrize("sent", [1000, 3000])
def test_is_it_my_own_network(losstomo, lossy, where, sent):
    answer = located(losstomo, report("pc", HOME, {HOME[lossy]: 0.1}, sent=sent))
    assert answer["verdict"].startswith(f"The loss is {where}.")


@pytest.mark.parametrize(("out", "back", "beyond"), [(2, 1, True), (1, 3, False)])
def test_a_report_from_the_far_end_keeps_the_answer_of_whose_fault_it_is(losstomo, out, back, beyond):
    returning = ["203.0.113.1", "198.18.1.2", "198.18.0.2", "198.18.0.77"]
    there = report("pc", HOME, {HOME[out]: 0.1}, sent=1000)
    here = report("srv", returning, {returning[back]: 0.1}, sent=1000, seed=1)
    answer = located(losstomo, there + here)
    assert len(answer["hotspots"]) == 1
    assert ("beyond your own network" in answer["verdict"]) == beyond


def test_a_clean_route_is_cleared_of_a_loss_too_small_to_pin_to_one_link(losstomo):
    assert 0.001 < located(losstomo, report("pc", HOME, sent=1000))["detectable"] < 0.02


def test_shared_space_is_the_providers(losstomo):
    hops = ["192.168.1.1", "100.64.0.1", "10.9.0.1", "198.18.1.1", "203.0.113.9"]
    (hotspot,) = located(losstomo, report("pc", hops, {hops[2]: 0.1}, sent=1000))["hotspots"]
    assert hotspot["owners"] == ["provider", "provider"]


@pytest.mark.parametrize(
    ("names", "where"),
    [
        ("a.one.co.uk b.one.co.uk c.one.co.uk", "inside one.co.uk."),
        ("a.one.co.uk b.one.co.uk c.two.co.uk", "inside one.co.uk, or on its border with two.co.uk."),
        (
            "a.one.co.uk b.two.co.uk c.two.co.uk",
            "between one.co.uk and two.co.uk, on a border or just inside",
        ),
        ("a.one.co.uk 198.18.0.1 198.18.1.1", "in or next to one.co.uk."),
    ],
)
def test_no_more_is_claimed_of_a_border_than_is_known(losstomo, names, where):
    hops = [*names.split(), "203.0.113.9"]
    assert located(losstomo, report("pc", hops, {hops[1]: 0.1}, sent=1000))["verdict"].startswith(
        f"The loss is {where}"
    )


def write_mmdb(file):
    from mmdb_writer import MMDBWriter
    from netaddr import IPSet

    writer = MMDBWriter()
    for network, number in (("198.18.0.0/24", 64500), ("198.18.1.0/24", 64501)):
        writer.insert_network(IPSet([network]), {"autonomous_system_number": number})
    writer.to_db_file(file)


@pytest.mark.parametrize(
    "ranges",
    [
        'network,autonomous_system_number,name\n198.18.0.0/15,64500,A\n198.18.1.0/24,64501,"B, Inc"\n',
        "198.18.0.0\t198.18.0.255\t64500\tDE\tA B\n198.18.1.0\t198.18.1.255\t64501\tDE\tC\n",
        "network,country,asn\n198.18.0.0/24,Peru,AS64500\n198.18.1.1,Chad,AS64501\n198.18.2.0/24,Chad,\n",
        "198.18.0.0\t24\t64500\n198.18.1.0\t24\t64501_64502\n",
        'network;asn\n198.18.0.0/24;"64,500"\n;\n198.18.1.0/24;64501.0\n',
        None,
    ],
)
def test_owners_from_a_file_of_the_users(losstomo, ranges):
    Path("as").write_text(ranges) if ranges else write_mmdb("as")
    text = report("pc", HOME, {HOME[2]: 0.1}, sent=1000)
    assert located(losstomo, text, "--owners", "as")["hotspots"][0]["owners"] == ["AS64500", "AS64501"]
    from_mtr = text.replace("|-- 198.18.0.1", " AS64499 198.18.0.1")
    assert located(losstomo, from_mtr, "--owners", "as")["hotspots"][0]["owners"] == ["AS64499", "AS64501"]


def test_a_broken_file_of_owners(losstomo):
    Path("as.csv").write_text("198.18.0.0/24,64500\n198.18.1.0/99,64501\n")
    assert "as.csv:2" in losstomo.refuses("locate", case("onset-mtr.txt"), "--owners", "as.csv")
    Path("as.csv").write_text("198.18.0.0/24,Peru\n")
    assert "no range with an AS" in losstomo.refuses("locate", case("onset-mtr.txt"), "--owners", "as.csv")


def test_a_map_gives_owners_and_they_are_stored(losstomo, cypher):
    nodes = '[{"id": "a", "asn": 1}, {"id": "b", "asn": 2}, {"id": "c", "asn": 2}]'
    Path("m.json").write_text(f'{{"nodes": {nodes}, "edges": [{{"source": "a", "target": "b"}}]}}')
    Path("p.csv").write_text("path,sent,lost\na>b,1000,100\nc>b,1000,0\n")
    losstomo("import", "m.json", "--map", "m")
    assert losstomo.json("locate", "p.csv", "--map", "m")["hotspots"][0]["owners"] == ["AS1", "AS2"]
    assert cypher("MATCH ()-[h:HOTSPOT]->() RETURN h.owners AS owners") == [{"owners": ["AS1", "AS2"]}]


def test_pings_of_one_host_give_the_loss_and_the_command_that_would_place_it(losstomo):
    Path("in.txt").write_text(ping("203.0.113.9", 20))
    answer = losstomo("locate", "in.txt").text
    assert "20/200" in answer and "Run 'mtr -rwc 300 203.0.113.9'" in answer


@pytest.mark.parametrize(
    ("at_gateway", "where"), [(0, "on the access line or beyond"), (21, "in your own network")]
)
def test_pings_of_the_gateway_and_of_one_host(losstomo, at_gateway, where):
    assert where in located(losstomo, ping("192.168.0.1", at_gateway) + ping("203.0.113.9", 20))["verdict"]


@pytest.mark.parametrize(
    ("command", "last"),
    [("$ mtr -r 192.0.2.77", HOME[-1]), ("$ mtr -r -m 5 t.example", HOME[-1]), ("", "10.1.2.3")],
)
def test_a_report_that_merely_ends_at_a_router_is_not_sure_of_its_last_link(losstomo, command, last):
    text = report("pc", [*HOME[:-1], last], {last: 0.1}, sent=1000)
    short, whole = (
        located(losstomo, f"{each}\n{text}")["hotspots"] for each in (command, f"$ mtr -r {last}")
    )
    assert max((each["probability"] for each in short), default=0) < 0.9 < whole[0]["probability"]


def test_the_hops_shown_cross_the_hotspot_on_their_way_out(losstomo):
    answer = losstomo("locate", public("logs/interconnect/evening")).text
    assert "#1 starts here" in answer and "is off this route" not in answer


def test_loss_of_one_protocol_is_told_as_that_though_it_may_lie_on_two_links(losstomo):
    def table(option, sent, lost):
        rows = zip(range(1, 4), HOME[2:], lost, strict=True)
        body = "".join(f"{ttl}.|-- {hop} {100 * gone / sent:.1f}% {sent}\n" for ttl, hop, gone in rows)
        return f"$ mtr {option} {HOME[-1]}\nHOST: pc Loss% Snt\n{body}"

    text = table("-r", 3, (0, 0, 0)) + table("--tcp", 60, (0, 27, 17)) + ping(HOME[-1], 0, sent=60)
    (hotspot,) = located(losstomo, text)["hotspots"]
    assert (hotspot["hops"], hotspot["protocol"]) == (HOME[2:], "tcp")


def test_reports_by_icmp_and_by_tcp_are_two_measurements(losstomo):
    text = report("pc", HOME, {HOME[2]: 0.1}, start=1e9)
    answer = located(losstomo, f"$ mtr -r {HOME[-1]}\n{text}$ mtr --tcp -r {HOME[-1]}\n{text}")
    assert answer["observations"][0]["sent"] == 400


def test_round_trips_of_whole_seconds_are_the_loss_that_mtr_hides_over_tcp(losstomo):
    answer = losstomo.json("locate", public("isplab/tcp-1/home"))
    (hotspot,) = answer["hotspots"]
    assert (hotspot["hops"], hotspot["protocol"]) == (["198.18.10.2", "198.18.7.1"], "tcp")
    assert not answer["delays"] and "sends a lost probe again" in answer["warnings"][0]


def test_a_link_that_each_source_sees_by_another_address_is_one_fault_of_one_protocol(losstomo):
    answer = losstomo.json("locate", *(public(f"isplab/tcp-1/{each}") for each in ("home", "s0", "s1", "s2")))
    assert [(each["hops"], each["protocol"]) for each in answer["hotspots"]] == [(["198.18.7.1"], "tcp")]
    assert len(answer["warnings"]) == 1  # the two clean reports of s0 are no copies


def test_a_second_path_does_not_take_the_hop_table_away(losstomo):
    Path("in.txt").write_text(
        "".join(report("pc", [*HOME[:-1], end], {HOME[2]: 0.1}) for end in ("a.test", "b.test"))
    )
    assert re.search(r"\n  3  198.18.1.1 .*/400 .*#1", losstomo("locate", "in.txt").out)


def test_a_ticket_has_the_times_both_directions_and_what_was_ruled_out(losstomo):
    losstomo("locate", case("both-ways-one-link"), "--ticket", "both.txt")
    assert Path("both.txt").read_text().count("probes were lost") == 2
    losstomo("locate", case("large-only-mtr.txt"), "--ticket", "t.txt")
    text = Path("t.txt").read_text()
    assert text.startswith("The loss is beyond my own network") and max(map(len, text.split("\n"))) < 80
    for part in (
        "2025-03-04 20:10:00 UTC",
        "no measurement from the far end",
        "Ruled out:\n- My own",
        "192.168.1.254",
    ):
        assert part in text


def test_a_mask_hides_the_users_own_hosts_in_both_directions(losstomo):
    losstomo("locate", case("both-ways-way-back"), "--ticket", "t.txt", "--mask")
    text = Path("t.txt").read_text()
    assert "192.0.2.14" in text and "my-host-1" in text
    assert not re.search(r"home|192\.168\.|198\.18\.0\.77", text)
    assert "--mask has no effect" in losstomo.refuses("locate", case("onset-mtr.txt"), "--mask")


def test_check_takes_verbose_as_plugins_do(losstomo):
    lines = [
        losstomo("check", case("onset-both.txt"), *flags, status=2).out.splitlines()
        for flags in ([], ["-v"], ["-vv"])
    ]
    assert (
        [len(each) for each in lines[:2]] == [1, 3]
        and lines[2][:3] == lines[1]
        and lines[1][0] == lines[0][0]
    )
