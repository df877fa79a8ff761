"""IP addresses in one spelling, so that every tool's output joins."""

import re
from functools import lru_cache
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from socket import AF_INET6, inet_ntop, inet_pton

_CANDIDATE = re.compile(r"(?<![A-Za-z0-9.-])[0-9A-Fa-f:.]{3,46}+(?:%[A-Za-z0-9]{1,20})?(?![A-Za-z0-9-])")
_OCTET = r"(?:25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])"
_IPV4 = re.compile(rf"{_OCTET}(?:\.{_OCTET}){{3}}")  # which has one spelling
_GROUP = r"(?:[\dx*#_]{1,3}|a{1,3}|b{1,3}|c{1,3}|d{1,3}|n{1,3}|w{1,3}|y{1,3}|z{1,3})"
_MASKED = re.compile(
    rf"(?=.*[^\d.]){_GROUP}(?:\.{_GROUP}){{3}}|(?=.*:.*:)(?=.*[x*y])[\da-fxy*:]++"
    r"|\S*(?:(?<![a-z])x{3}|\*{3}|redacted|censored)\S*|[\[<]?(?:removed|hidden|masked|snip|my[-_.]?ip)[\]>]?",
    re.IGNORECASE,
)
AT_HOP = " at hop "  # in the key of a masked router, before its place
_SHARED_SPACE = ip_network("100.64.0.0/10")
# Narrower than `is_private`, which takes in the ranges for documentation and benchmarks.
_REUSED = [
    ip_network(block)
    for block in (
        *("10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10", "169.254.0.0/16"),
        *("127.0.0.0/8", "192.0.0.0/24", "240.0.0.0/4", "fc00::/7", "fe80::/10"),
    )
]


@lru_cache(maxsize=2**16)
def parse_address(text: str) -> IPv4Address | IPv6Address | None:
    try:
        address = ip_address(text)
    except ValueError:
        return None
    return address.ipv4_mapped or address if isinstance(address, IPv6Address) else address


def is_address(text: str) -> bool:
    if ":" in text:
        return _is_shortest(text) or parse_address(text) is not None
    return _IPV4.fullmatch(text) is not None


def canonical(host: str) -> str:
    """An address in its shortest form; a name as it is.

    >>> canonical("2001:0DB8:0000::1"), canonical("::ffff:192.0.2.1"), canonical("Example.net")
    ('2001:db8::1', '192.0.2.1', 'Example.net')
    """
    return _shortest(host) if ":" in host else host


@lru_cache(maxsize=2**16)
def _shortest(host: str) -> str:
    return host if _is_shortest(host) else str(parse_address(host) or host)


def _is_shortest(text: str) -> bool:
    """Whether this is an IPv6 address in its shortest form. Ten times as fast as `ipaddress`."""
    try:
        return "." not in text and inet_ntop(AF_INET6, inet_pton(AF_INET6, text)) == text
    except (OSError, ValueError):
        return False


@lru_cache(maxsize=2**16)
def is_private(host: str) -> bool:
    """Whether the address or name may mean another host in another network."""
    address = parse_address(host)
    if address is None:
        if is_masked(host):
            return host.startswith(("10.", "192.168."))
        return "." not in host or host.endswith((".local", ".lan", ".home", ".box", ".home.arpa"))
    return any(address in block for block in _REUSED)


def is_shared_space(host: str) -> bool:
    """Whether the address is one of those that providers use behind their NAT (RFC 6598)."""
    return (address := parse_address(host)) is not None and address in _SHARED_SPACE


@lru_cache(maxsize=2**16)
def is_masked(host: str) -> bool:
    """Whether someone has hidden the address or name, or a part of it.

    >>> [is_masked(each) for each in ("198.x.x.x", "2001:db8:***::1", "[redacted]", "x.example.net")]
    [True, True, True, False]
    """
    return bool(_MASKED.fullmatch(host.partition(AT_HOP)[0]))


@lru_cache(maxsize=2**16)
def subnet_of(host: str) -> str | None:
    """The /24 or /64 of an address, which hosts on one LAN nearly always share.

    >>> subnet_of("192.0.2.9"), subnet_of("2001:db8::1%eth0"), subnet_of("example.net")
    ('192.0.2', '20010db800000000', None)
    """
    if _IPV4.fullmatch(host):
        return host.rpartition(".")[0]
    address = parse_address(host) if ":" in host else None
    return None if address is None else address.packed[:8].hex()


def other_ends(host: str) -> list[str]:
    """The addresses that the other end of this one's link has, if that is a /30 or a /31, or their like.

    >>> other_ends("192.0.2.5"), other_ends("192.0.2.4"), other_ends("example.net")
    (['192.0.2.6', '192.0.2.4'], ['192.0.2.5'], [])
    """
    if (address := parse_address(host)) is None:
        return []
    number = int(address)
    return [str(type(address)(number ^ bits)) for bits in ((3, 1) if number % 4 in (1, 2) else (1,))]


def first_address(text: str) -> str | None:
    """The first address in a sentence of any language."""
    for found in _CANDIDATE.findall(text):
        for candidate in (found, found[:-1] if found[-1] in ":." else ""):
            if is_address(candidate):
                return canonical(candidate)
    return None


def bracketed_host(text: str) -> tuple[str | None, str | None]:
    """The address and name in Windows' `name [address]`, or in a sentence with a bare address."""
    found = re.search(r"(?:(?<![\w.-])([\w.-]++) )?\[([^][ ]++)\]", text, re.ASCII)
    if found and (is_address(found[2]) or is_masked(found[2])):
        return canonical(found[2]), found[1]
    return first_address(text) or next((word for word in text.split() if is_masked(word)), None), None
