"""The values in a link-state database, each checked, since one wrong digit would be another network."""

from functools import lru_cache
from ipaddress import ip_network

from losstomo_graph.importers.text.cells import CellError
from losstomo_graph.importers.text.wording import quoted
from losstomo_graph.support.addresses import canonical, is_address

SAVE_AGAIN = "Save the whole output again, after 'terminal length 0' or with '| no-more'."

_LARGEST = 2**32 - 1


def address(text: str) -> str:
    if not is_address(text):
        raise _garbled(text, "an address")
    return canonical(text)


@lru_cache(maxsize=2**16)
def prefix(text: str) -> str:
    """A network in its usual spelling.

    >>> prefix("192.0.2.9/255.255.255.0"), prefix("2001:DB8::/64")
    ('192.0.2.0/24', '2001:db8::/64')
    """
    try:
        return str(ip_network(text if "/" in text else "", strict=False))
    except ValueError:
        raise _garbled(text, "a network") from None


def whole_number(text: str, base: int = 10) -> int:
    try:
        if 0 <= (number := int(text, base)) <= _LARGEST:
            return number
    except ValueError:
        pass
    raise _garbled(text, "a number")


def _garbled(text: str, kind: str) -> CellError:
    return CellError(f"The dump is cut off or garbled: {quoted(text)} is not {kind}.", SAVE_AGAIN)
