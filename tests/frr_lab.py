"""A network of FRR routers, each in a network namespace that has no way out. It needs root."""

import json
import os
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

DUMPS = {
    "ospf": ["show ip ospf database router", "show ip ospf database network"],
    "ospf6": ["show ipv6 ospf6 database detail"],
    "isis": ["show isis database detail"],
}
SETTINGS = (
    "ipv4.ip_forward=1 ipv6.conf.all.forwarding=1 ipv6.conf.default.accept_dad=0 ipv4.icmp_ratelimit=0 "
    "ipv4.icmp_ratemask=0 ipv4.icmp_errors_use_inbound_ifaddr=1 ipv4.conf.all.rp_filter=0 "
    "ipv4.conf.default.rp_filter=0"
)


class Segment(NamedTuple):
    """A cable, or with more than two nodes a switch. A node with no cost is a host."""

    costs: dict[str, int | None]
    area: str = "0.0.0.0"  # for IS-IS, the circuit's type: level-1 or level-2-only


class Lab:
    """Node n of segment s has 198.18.s.n and 2001:db8:s::n, both from 1, on its device eth<s>."""

    def __init__(self, protocol, segments, folder, extra):
        self.protocol, self.segments, self._folder, self._extra = protocol, segments, folder, extra
        self.nodes = list(dict.fromkeys(node for each in segments for node in each.costs))
        self.routers = list(
            dict.fromkeys(node for each in segments for node, cost in each.costs.items() if cost)
        )
        self.exits = ExitStack()

    def address(self, node, segment=None):
        """A node's address on a segment, or else a router's loopback."""
        if segment is None:
            number = self.routers.index(node) + 1
            return f"2001:db8:ffff::{number}" if self.protocol == "ospf6" else self.router_id(node)
        number = list(self.segments[segment].costs).index(node) + 1
        return (
            f"2001:db8:{segment + 1}::{number}"
            if self.protocol == "ospf6"
            else f"198.18.{segment + 1}.{number}"
        )

    def router_id(self, node):
        return f"198.19.0.{self.routers.index(node) + 1}"

    def inside(self, node):
        return ["ip", "netns", "exec", f"losstomo{os.getpid()}{node}"]

    def run(self, node, *words, text=None):
        done = subprocess.run(
            [*self.inside(node), *words], input=text, text=True, capture_output=True, timeout=60
        )
        assert done.returncode == 0, done
        return done.stdout

    def start(self, node, *words):
        """A process that ends with the lab."""
        process = subprocess.Popen(
            [*self.inside(node), *words], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        self.exits.callback(process.wait)
        self.exits.callback(process.kill)
        return process

    def dump(self, router, form=""):
        commands = (word for command in DUMPS[self.protocol] for word in ("-c", f"{command} {form}"))
        return self.run(router, "vtysh", "--vty_socket", str(self._folder / router), *commands)

    def devices_towards(self, router, target):
        """The numbers of the segments by which the kernel sends from one router to another's loopback."""
        family = "-6" if self.protocol == "ospf6" else "-4"
        routes = json.loads(
            self.run(router, "ip", family, "-j", "route", "show", "match", self.address(target))
        )
        best = max(routes, key=lambda route: route["dst"] != "default", default={"nexthops": []})
        return {int(hop["dev"].removeprefix("eth")) - 1 for hop in best.get("nexthops", [best])}

    def wire(self):
        for node in (*self.nodes, "switch"):
            subprocess.run(["ip", "netns", "add", self.inside(node)[-1]], check=True)
            self.exits.callback(subprocess.run, ["ip", "netns", "delete", self.inside(node)[-1]], check=True)
            self.run(node, "sysctl", "-qw", *(f"net.{each}" for each in SETTINGS.split()))
        batches = {node: ["link set lo up"] for node in ("switch", *self.nodes)}
        length = 64 if self.protocol == "ospf6" else 24
        for number, segment in enumerate(self.segments):
            device, bridge = f"eth{number + 1}", f"br{number + 1}"
            batches["switch"].append(f"link add {bridge} up type bridge mcast_snooping 0")
            for node, cost in segment.costs.items():
                far = f"peer name {device} netns {self.inside(node)[-1]}"
                batches["switch"].append(f"link add {node}-{number} up master {bridge} type veth {far}")
                batches[node] += [
                    f"address add {self.address(node, number)}/{length} dev {device}",
                    f"link set {device} up",
                ]
                if not cost:
                    batches[node].append(
                        f"route add default via {self.address(next(iter(segment.costs)), number)}"
                    )
        for node in self.routers:
            batches[node].append(f"address add {self.address(node)} dev lo")
        for node, lines in batches.items():
            self.run(node, "ip", "-batch", "-", text="\n".join(lines))

    def route(self):
        for node in self.routers:
            (home := self._folder / node).mkdir(0o777)
            home.chmod(0o777)
            for daemon, lines in (("zebra", []), (f"{self.protocol}d", self._configuration(node))):
                (home / f"{daemon}.conf").write_text("\n".join([*lines, ""]))
                files = f"-f {home}/{daemon}.conf -i {home}/{daemon}.pid -z {home}/zserv --vty_socket {home}"
                named = f"hostname {node}; exec /usr/lib/frr/{daemon} -P 0 {files}"
                self.start(node, "unshare", "--uts", "sh", "-c", named)
                wait_for((home / f"{daemon}.vty").exists)

    def _configuration(self, node):
        own = {f"eth{number + 1}": each for number, each in enumerate(self.segments) if node in each.costs}
        extra, areas = self._extra.get(node, []), sorted({each.area for each in own.values()})
        lines = []
        for device, segment in {"lo": Segment({node: 1}, areas[0]), **own}.items():
            routers = sum(map(bool, segment.costs.values()))
            options = (
                ["passive"]
                if routers == 1
                else ["hello-interval 1", *["network point-to-point"] * (routers == 2)]
            )
            if self.protocol == "isis":
                level = segment.area if segment.area.startswith("level") else "level-2-only"
                options += [f"circuit-type {level}", f"metric {segment.costs[node]}"]
                lines += [f"interface {device}", "ip router isis lab", *(f"isis {each}" for each in options)]
            else:
                options += ["dead-interval 4", f"cost {segment.costs[node]}", f"area {segment.area}"]
                family = "ip ospf" if self.protocol == "ospf" else "ipv6 ospf6"
                lines += [f"interface {device}", *(f"{family} {each}" for each in options)]
        if self.protocol != "isis":
            name = self.protocol
            return [f"router {name}", f"{name} router-id {self.router_id(node)}", *extra, "exit", *lines]
        area = next((line.removeprefix("area ") for line in extra if line.startswith("area ")), "49.0001")
        net = f"net {area}.0000.0000.{self.routers.index(node) + 1:04}.00"
        extra = [line for line in extra if not line.startswith("area ")]
        return ["router isis lab", "lsp-gen-interval 1", net, *extra, "exit", *lines]


def wait_for(condition, seconds=90):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end, "The lab did not get there in time."
        time.sleep(0.2)
    return found


@contextmanager
def routed_lab(protocol, segments, extra=None):
    """`extra` gives a router further lines of configuration. For IS-IS, `area 49.0002` sets its area."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        lab = Lab(protocol, segments, Path(folder), extra or {})
        with lab.exits:
            lab.wire()
            lab.route()
            yield lab
