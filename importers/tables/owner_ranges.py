"""A user's file that says whose each address is: ranges in CSV or TSV, or an MMDB database."""

import csv
import re
from bisect import bisect_left
from collections.abc import Iterable, Mapping
from io import BytesIO
from ipaddress import IPv4Address, IPv6Address, ip_network

from losstomo_graph.importers.text import limits
from losstomo_graph.importers.text.source import Source
from losstomo_graph.importers.text.wording import quoted
from losstomo_graph.support.addresses import parse_address

_Address = IPv4Address | IPv6Address

_NUMBER = re.compile(r"(?:AS)?(\d{1,10})(?:\.0|(?:[_,]\d+)*)", re.IGNORECASE)  # CAIDA may list several
_SEPARATOR = re.compile(r"[^,;\s]++ *+([,;])")
_THOUSANDS = re.compile(r"(?<=\d),(?=\d{3}\b)")
_MMDB_FIELDS = ("autonomous_system_number", "asn", "as_number")
_LAYOUT = (
    "Give rows such as '192.0.2.0/24,64496' or '192.0.2.0,192.0.2.255,64496', or an MMDB file of AS numbers."
)


def read_owners(source: Source, hosts: Iterable[str]) -> dict[str, str]:
    """The AS of each of these hosts that is an address in the file."""
    addresses = {host: address for host in hosts if (address := parse_address(host))}
    numbers = _from_mmdb(source, addresses) if "\0" in source.head else _from_ranges(source, addresses)
    return {host: f"AS{number}" for host, number in numbers.items() if number}  # 0 is "not routed"


def _from_mmdb(source: Source, addresses: Mapping[str, _Address]) -> dict[str, int]:
    import maxminddb

    data = BytesIO()
    for chunk in source.byte_chunks():
        if data.write(chunk) and data.tell() > limits.MAX_DOCUMENT_SIZE:
            raise limits.document_too_large(source.name)
    data.seek(0)
    try:
        with maxminddb.open_database(data, maxminddb.MODE_FD) as database:
            version = database.metadata().ip_version
            records = {
                host: database.get(each) for host, each in addresses.items() if each.version <= version
            }
    except (maxminddb.InvalidDatabaseError, ValueError, TypeError, LookupError):
        raise source.error("It is neither a table of ranges nor a whole MMDB file.", _LAYOUT) from None
    found = {
        host: int(number[1])
        for host, record in records.items()
        for field in _MMDB_FIELDS
        if isinstance(record, dict) and (number := _NUMBER.fullmatch(str(record.get(field))))
    }
    if any(records.values()) and not found:
        raise source.error("Its records hold no AS numbers.", _LAYOUT)
    return found


def _from_ranges(source: Source, addresses: Mapping[str, _Address]) -> dict[str, int]:
    """The file streams past. Of the ranges that hold an address, the narrowest counts."""
    source.require_text()
    wanted = sorted(((each.version, int(each)), host) for host, each in addresses.items())
    best: dict[str, tuple[int, int]] = {}
    rows = numbered = 0
    for line, text in source.lines():
        if not text.strip(" \t,;") or text.startswith(("#", ";")):
            continue
        if (row := _range(text)) is None:
            if rows or line > limits.MAX_TITLE_LINES:
                raise source.error(f"The line {quoted(text)} is no range with an AS number.", _LAYOUT, line)
            continue
        rows, (version, first, last, number) = rows + 1, row
        numbered += number > 0
        start, stop = (bisect_left(wanted, ((version, each), "")) for each in (first, last + 1))
        for _, host in wanted[start:stop]:
            best[host] = min(best.get(host, (last - first, number)), (last - first, number))
    if not numbered:
        raise source.error("It holds no range with an AS number.", _LAYOUT)
    return {host: number for host, (_, number) in best.items()}


def _range(text: str) -> tuple[int, int, int, int] | None:
    """A row's IP version, first and last address, and AS number, which is 0 where it has none."""
    try:
        cells = text.split()
        if separator := _SEPARATOR.match(text.lstrip()):
            cells = [_THOUSANDS.sub("", each) for each in next(csv.reader([text], delimiter=separator[1]))]
        first, second, *rest = map(str.strip, cells)
        if (start := parse_address(first)) and (end := parse_address(second)):
            ends = start, end
        else:
            # CAIDA's prefix-to-AS files give the length in a column of its own.
            if "/" not in first and rest and second.isdecimal() and int(second[:4]) <= 128:
                first, second, *rest = f"{first}/{second}", *rest
            network, rest = ip_network(first, strict=False), [second, *rest]
            ends = network[0], network[-1]
    except (ValueError, csv.Error):
        return None
    number = next((int(found[1]) for cell in rest if (found := _NUMBER.fullmatch(cell))), 0)
    return ends[0].version, int(ends[0]), int(ends[1]), number
