"""OSPF databases in FRR's text, for networks that are given as lists."""

from collections import defaultdict
from ipaddress import IPv4Address


def router_id(number):
    return str(IPv4Address("198.19.0.0") + number)


def interface(link, end):
    """The address at end 1 or 2 of a link."""
    return str(IPv4Address("198.18.0.0") + 4 * link + end)


def ospf_dump(links, stubs=(), sequence=1):
    """Links are (a, b, cost from a, cost from b, area), where the last two may be left out.

    Stubs are (router, /24 network, area). A router's loopback is in the lowest of its areas.
    """
    entries = defaultdict(lambda: defaultdict(list))

    def stub(network, mask, cost):
        return ("Stub Network", f"Net: {network}", f"Network Mask: {mask}", cost)

    for number, (a, b, cost, *rest) in enumerate(links):
        back, area = (*rest, *(cost, 0)[len(rest) :])
        for near, far, end, own in ((a, b, 1, cost), (b, a, 2, back)):
            entries[area][near] += [
                (
                    "another Router (point-to-point)",
                    f"Neighboring Router ID: {router_id(far)}",
                    f"Router Interface address: {interface(number, end)}",
                    own,
                ),
                stub(interface(number, 0), "255.255.255.252", own),
            ]
    for router, network, area in stubs:
        entries[area][router].append(stub(network, "255.255.255.0", 1))
    lines, seen = [], set()
    for area, routers in sorted(entries.items()):
        lines.append(f"                Router Link States (Area 0.0.0.{area})\n")
        for router, own in routers.items():
            own += [stub(router_id(router), "255.255.255.255", 0)] * (router not in seen)
            seen.add(router)
            border = sum(router in some for some in entries.values()) > 1
            lines.append(
                f"  LS age: 22\n  Options: 0x2  : *|-|-|-|-|-|E|-\n  LS Flags: 0x3\n  Flags: 0x{border:d}\n"
                f"  LS Type: router-LSA\n  Link State ID: {router_id(router)}\n"
                f"  Advertising Router: {router_id(router)}\n  LS Seq Number: {2**31 + sequence:x}\n"
                f"  Checksum: 0x8b88\n  Length: {24 + 12 * len(own)}\n\n   Number of Links: {len(own)}\n"
            )
            lines += [
                f"    Link connected to: {kind}\n     (Link ID) {to}\n     (Link Data) {data}\n"
                f"      Number of TOS metrics: 0\n       TOS 0 Metric: {cost}\n"
                for kind, to, data, cost in own
            ]
    return "\n".join(lines)
