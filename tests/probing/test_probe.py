"""Every call of `probe` here runs inside a network namespace that has no way out.

source - r1 - r2 - a, b      r2 drops every tenth ping to each, or what a test says
          |
          c, dead, slow      slow answers after 1.5 seconds
"""

import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from command_line import EXECUTABLE

from losstomo_graph import locate

pytestmark = pytest.mark.netns

PARENTS = {"r1": "source", "r2": "r1", "a": "r2", "b": "r2", "c": "r1", "dead": "r1", "slow": "r1"}
ADDRESS = {node: f"198.18.{index}.2" for index, node in enumerate(PARENTS, 1)}
WITHOUT_KILL = ["setpriv", "--bounding-set=-kill", "--inh-caps=-kill"]
SLOW_ECHO = """
import socket, threading
icmp = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_ICMP)
print("ready", flush=True)
while True:
    packet, sender = icmp.recvfrom(2000)
    if packet[20] == 8:
        checksum = int.from_bytes(packet[22:24]) + 0x0800
        checksum = (checksum & 0xFFFF) + (checksum >> 16)
        threading.Timer(1.5, icmp.sendto, [bytes(2) + checksum.to_bytes(2) + packet[24:], sender]).start()
"""


def inside(node):
    return ["ip", "netns", "exec", f"losstomo{os.getpid()}{node}"]


def run(node, command, text=None):
    return subprocess.run(
        [*inside(node), *command.split()], input=text, text=True, check=True, stdout=subprocess.PIPE
    ).stdout


def filter_packets(node, hook, *rules):
    chain = f"chain c {{ type filter hook {hook} priority 0; {'; '.join(rules)}; }}"
    run(node, "nft -f -", f"flush ruleset\ntable ip t {{\n{chain}\n}}\n")


def packets_sent():
    chain = json.loads(run("source", "nft -j list chain ip t c"))["nftables"]
    return chain[-1]["rule"]["expr"][-1]["counter"]["packets"]


def connect(node, parent):
    near = ADDRESS[node][:-1] + "1"
    run(parent, f"ip link add to-{node} type veth peer name uplink netns {inside(node)[-1]}")
    for host, device, address in ((parent, f"to-{node}", near), (node, "uplink", ADDRESS[node])):
        run(host, f"ip address add {address}/24 dev {device}")
        run(host, f"ip link set {device} up")
    run(node, f"ip route add default via {near}")
    while parent in PARENTS:
        run(PARENTS[parent], f"ip route add {near[:-1]}0/24 via {ADDRESS[parent]}")
        parent = PARENTS[parent]


@pytest.fixture(scope="module")
def namespaces():
    made = []
    try:
        for node in ("source", *PARENTS):
            subprocess.run(["ip", "netns", "add", inside(node)[-1]], check=True)
            made.append(inside(node)[-1])
            run(node, "ip link set lo up")
            run(node, "tee /proc/sys/net/ipv4/ip_forward", "1")
            run(node, "tee /proc/sys/net/ipv4/icmp_ratemask", "0")
        for node, parent in PARENTS.items():
            connect(node, parent)
        filter_packets("dead", "input", "drop")
        yield
    finally:
        for name in made:
            subprocess.run(["ip", "netns", "delete", name], check=True)


@pytest.fixture(autouse=True)
def fresh_counters(namespaces):
    filter_packets("source", "output", "counter")
    filter_packets("c", "input", "counter")
    filter_packets("r2", "forward", *(f"ip daddr {ADDRESS[n]} numgen inc mod 10 5 drop" for n in "ab"))


def command(nodes, *options, prefix=(), verb="probe"):
    targets = [ADDRESS.get(node, node) for node in nodes.split()]
    return [*inside("source"), *prefix, EXECUTABLE, verb, *map(str, options), "--", *targets]


def probe(nodes, folder, *options, prefix=(), status=0):
    """The answer, or the error message."""
    line = command(nodes, "--out", folder / "out", "--json", *options, prefix=prefix)
    done = subprocess.run(line, capture_output=True, text=True, timeout=280)
    assert done.returncode == status, done.stderr
    return done.stderr if status else json.loads(done.stdout)


def counts(answer):
    return {tuple(each["path"][1:]): (each["sent"], each["lost"]) for each in answer["observations"]}


def route(nodes):
    return tuple(ADDRESS[node] for node in nodes.split())


def located(folder):
    return json.loads(json.dumps(locate(folder).to_json()))


def drop_at_r2(rule):
    filter_packets("r2", "prerouting", f"iifname uplink {rule} drop")


def wait_for_packets(count, parent):
    while packets_sent() < count and parent.poll() is None:
        time.sleep(0.1)


def only_tools(folder, *tools):
    """A command prefix under which just these tools are installed."""
    (folder / "bin").mkdir()
    for tool in tools:
        found = subprocess.run(["which", tool], capture_output=True, text=True, check=True)
        (folder / "bin" / tool).symlink_to(found.stdout.strip())
    return ["env", f"PATH={folder / 'bin'}"]


@pytest.mark.parametrize(
    ("tool", "count", "installed"),
    [
        ("scamper", 10, ["scamper"]),
        ("mtr", 50, ["mtr", "mtr-packet"]),
        ("fping", 100, ["fping", "scamper"]),
        (None, 100, ["fping", "traceroute"]),
    ],
)
def test_each_tool_finds_routes_and_loss(tool, count, installed, tmp_path):
    options = ["--count", count, "--rate", 1000, *(["--tool", tool] if tool else [])]
    answer = probe("a b c dead", tmp_path, *options, prefix=only_tools(tmp_path, *installed))
    lost = {"r1 r2 a": count / 10, "r1 r2 b": count / 10, "r1 c": 0, "r1 dead": count}
    assert counts(answer) == {route(nodes): (count, each) for nodes, each in lost.items()}


@pytest.fixture
def slow_replies():
    run("slow", "tee /proc/sys/net/ipv4/icmp_echo_ignore_all", "1")
    with subprocess.Popen([*inside("slow"), sys.executable, "-c", SLOW_ECHO], stdout=subprocess.PIPE) as echo:
        echo.stdout.readline()
        yield
        echo.terminate()


@pytest.mark.parametrize("tool", ["scamper", "mtr", "fping"])
def test_late_replies_are_not_loss(tool, slow_replies, tmp_path):
    answer = probe("slow", tmp_path, "--tool", tool, "--count", 3, "--rate", 100)
    assert counts(answer) == {route("r1 slow"): (3, 0)}


@pytest.mark.parametrize("installed", [["scamper", "mtr", "mtr-packet"], ["scamper"], ["traceroute"]])
def test_the_routers_answers_narrow_a_stretch_within_the_rate(installed, tmp_path):
    drop_at_r2("numgen random mod 100 < 25")
    answer = probe("a", tmp_path, "--duration", "70s", prefix=only_tools(tmp_path, "fping", *installed))
    (hotspot,) = answer["hotspots"]
    assert hotspot["likeliest"] == list(route("r1 r2"))
    assert packets_sent() <= 20 * answer["probing"]["seconds"]
    assert located(tmp_path / "out")["hotspots"] == answer["hotspots"]


def test_a_healthy_network_is_ok_to_check(tmp_path):
    drop_at_r2("ip protocol tcp")
    answer = probe("a b c dead", tmp_path, "--rate", 300, "--ignore", ADDRESS["dead"])
    assert (answer["hotspots"], answer["probing"]["ruled_out"]) == ([], 0.01)
    check = [EXECUTABLE, "check", tmp_path / "out", "--ignore", ADDRESS["dead"]]
    assert subprocess.run(check, capture_output=True, text=True).stdout.startswith("LOSS OK")


def test_a_host_that_rations_is_pinged_slowly_and_not_blamed(tmp_path):
    filter_packets("c", "input", "icmp type echo-request limit rate over 4/second drop")
    answer = probe("c", tmp_path, "--min-loss", "10%")
    assert (answer["hotspots"], answer["probing"]["rationing"]) == ([], [ADDRESS["c"]])
    assert located(tmp_path / "out")["observations"] == answer["observations"]
    assert "timed out" in next((tmp_path / "out" / ".set-aside").iterdir()).read_text()


def test_a_path_that_no_large_packet_gets_through_is_named_as_such(tmp_path):
    drop_at_r2("meta length > 1000")
    (hotspot,) = probe("a", tmp_path, "--duration", "45s")["hotspots"]
    assert hotspot["above_size"] < 1000
    assert "spells" not in hotspot


def test_a_size_is_that_of_every_ping(tmp_path):
    drop_at_r2("meta length 1028")
    answer = probe("a c", tmp_path, "--size", 1000, "--count", 10)
    assert counts(answer) == {route("r1 r2 a"): (10, 10), route("r1 c"): (10, 0)}


def test_probes_that_cannot_leave_are_not_loss(tmp_path):
    filter_packets("source", "output", "ip ttl > 40 numgen inc mod 4 1 drop")
    answer = probe("c", tmp_path, "--tool", "fping", "--count", 40, "--rate", 100)
    assert counts(answer) == {route("r1 c"): (30, 0)}
    assert any("failed to send" in warning for warning in answer["warnings"])


@pytest.mark.parametrize("target", ["-g", "198.18.3.0/24", "198.18.1.255", "198.19.0.1"])
def test_one_bad_target_stops_every_probe(target, tmp_path):
    assert target in probe(f"a {target}", tmp_path, status=2)
    assert packets_sent() == 0
    assert not (tmp_path / "out").exists()


def test_a_name_that_does_not_resolve_is_named(tmp_path):
    assert "The name nobody.invalid was not found" in probe("a nobody.invalid", tmp_path, status=2)


@pytest.mark.parametrize("options", ["--count 0", "--rate 0", "--rate nan", "--tool sh", "--size 1"])
def test_impossible_options_are_refused(options, tmp_path):
    probe("a", tmp_path, *options.split(), status=2)
    assert packets_sent() == 0


@pytest.mark.parametrize(
    ("options", "words"), [([], "None of scamper"), (["--tool", "mtr"], "apt install mtr")]
)
def test_a_missing_tool_is_named(options, words, tmp_path):
    assert words in probe("a", tmp_path, *options, prefix=only_tools(tmp_path), status=1)


@pytest.mark.parametrize("tool", ["scamper", "mtr", "fping"])
def test_missing_privileges_are_named(tool, tmp_path):
    without_raw_sockets = ["setpriv", "--bounding-set=-net_raw", "--inh-caps=-net_raw"]
    assert "sudo" in probe("a", tmp_path, "--tool", tool, "--count", 1, prefix=without_raw_sockets, status=1)


def assert_ended(children):
    assert children
    _, alive = psutil.wait_procs(children, timeout=5)
    assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_keeps_the_output_and_reports_what_there_is(number, tmp_path):
    line = command("c", "--count", 600, "--out", tmp_path, "--json")
    with subprocess.Popen(line, stdout=subprocess.PIPE) as parent:
        wait_for_packets(30, parent)
        children = psutil.Process(parent.pid).children(recursive=True)
        parent.send_signal(number)
        answer = json.loads(parent.stdout.read())
    assert_ended(children)
    assert (parent.returncode, answer["probing"]["ending"]) == (128 + number, "interrupted")
    assert 20 < answer["observations"][0]["sent"] < 600
    assert located(tmp_path)["observations"] == answer["observations"]


@pytest.mark.parametrize(("tool", "number"), [("scamper", signal.SIGTERM), ("mtr", signal.SIGKILL)])
def test_a_tool_is_ended_though_it_takes_no_signal_from_us(tool, number, tmp_path):
    """scamper changes its user, and without this capability even root may then not signal it."""
    line = command("c", "--tool", tool, "--count", 600, "--out", tmp_path, prefix=WITHOUT_KILL)
    with subprocess.Popen(line, stdout=subprocess.DEVNULL) as parent:
        wait_for_packets(10 if tool == "mtr" else 5, parent)
        children = psutil.Process(parent.pid).children(recursive=True)
        parent.send_signal(number)
    assert_ended(children)


def test_a_watch_tells_of_an_outage_and_outlives_failed_rounds(tmp_path):
    drop_at_r2("ip protocol tcp")
    files = ["--prometheus", tmp_path / "loss.prom", "--html", tmp_path / "loss.html"]
    line = command("a b c", "--every", "8s", "--rounds", 25, "--json", *files, verb="watch")
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as parent:
        try:
            assert any("first round" in note for note in parent.stderr)
            filter_packets("source", "output", "drop")
            assert any("Probing failed" in note for note in parent.stderr)
            filter_packets("source", "output", "counter")
            assert any("Probing works again" in note for note in parent.stderr)
            drop_at_r2("")
            new = json.loads(parent.stdout.readline())
            drop_at_r2("ip protocol tcp")
            gone = json.loads(parent.stdout.readline())
        finally:
            parent.terminate()
    assert (new["event"], new["targets"], gone["event"]) == ("new", list(route("a b")), "gone")
    assert parent.returncode == 0
    assert "losstomo_run_timestamp_seconds" in (tmp_path / "loss.prom").read_text()
    assert (tmp_path / "loss.html").read_text().startswith("<!DOCTYPE html>")


@pytest.mark.parametrize("installed", [["fping", "scamper"], ["fping", "mtr", "mtr-packet"]])
def test_tcp_probes_are_compared_with_pings(installed, tmp_path):
    drop_at_r2("tcp dport 443 numgen random mod 100 < 30")
    answer = probe("a", tmp_path, "--tcp", 443, "--count", 60, prefix=only_tools(tmp_path, *installed))
    assert [each.get("protocol") for each in answer["hotspots"]] == ["tcp"]
    assert located(tmp_path / "out")["hotspots"] == answer["hotspots"]


def test_mtr_is_not_asked_for_more_bytes_than_it_sends(tmp_path):
    assert "mtr cannot send" in probe("a", tmp_path, "--tool", "mtr", "--size", 9000, status=2)
