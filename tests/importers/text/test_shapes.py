import re
from ipaddress import IPv6Address

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from losstomo_graph.importers.measurements import fping, traceroute
from losstomo_graph.importers.text.shapes import by_shape, samples
from losstomo_graph.support.addresses import canonical, is_address

LINES = [
    (
        traceroute._HEADER,
        "traceroute6 to h\xf6st (2001:db8::1) from 2001:db8::9, 30 hops max, 80 byte packets",
    ),
    (traceroute._HEADER, "traceroute to 192.0.2.9"),
    (traceroute._USUAL_ROW, "12  r1.example.net (192.0.2.1)  0.412 ms  10.3 ms  0.299 ms"),
    (fping._SUMMARY, "[1740000000.5] t (192.0.2.9) : xmt/rcv/%loss = 200/190/5%"),
    (fping._USUAL_REPLY, "[1740000000.51234] 192.0.2.9 : [120], 64 bytes, 18.1 ms (18.5 avg, 0% loss)"),
]


@pytest.mark.parametrize(("pattern", "line"), LINES)
@pytest.mark.parametrize("digit", "0123456789")
def test_a_line_has_the_groups_that_its_pattern_gives_whatever_its_digits(pattern, line, digit):
    groups = by_shape(pattern)
    for each in (line, re.sub("[0-9]", digit, line)):
        expected = pattern.match(each).groups("")
        assert groups(each) == (expected if expected[1:] else expected[0])
    assert groups("x" + line.replace(":", "")) is None


def test_ipv6_addresses_of_one_length_have_one_shape():
    assert len(samples(" 1  2001:db8::a1  1.5 ms\n 2  2a00:1fe::7c  2.5 ms\n 3  * * *")) == 2


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from([0, 0, 1, 0xDB8, 0xFFFF]), min_size=8, max_size=8))
def test_every_spelling_of_an_ipv6_address_has_the_key_that_ipaddress_gives(groups):
    plain = ":".join(f"{group:x}" for group in groups)
    address = IPv6Address(plain)
    for spelling in (
        plain,
        plain.replace(":0:", "::", 1),
        address.exploded,
        str(address).upper(),
        str(address),
    ):
        if "::" not in spelling or IPv6Address(spelling) == address:
            assert is_address(spelling)
            assert canonical(spelling) == str(address.ipv4_mapped or address)
    assert not is_address(plain + ":1")
