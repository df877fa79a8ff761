"""Keys for the parts of a route that no router's answer names.

Each key holds a space, which no address or host name does, and is made only of what lies around it, so it is
the same from path to path and from run to run.
"""

from losstomo_graph.model.survey import Label


def silent_key(place: int, count: int, start: str, stop: str) -> str:
    return f"* {place} of {count} between {start} and {stop}"


def first_silent_key(start: str) -> str:
    """The silent hop that follows a router, whatever comes after it."""
    return f"* after {start}"


def varying_key(start: str, stop: str) -> str:
    return f"? between {start} and {stop}"


def circuit_key(a: str, b: str, interface: str) -> str:
    """The middle of one of the parallel circuits between two routers."""
    return f"= {interface} between {a} and {b}"


def is_circuit(key: str) -> bool:
    return key.startswith("= ") and " between " in key


def way_back_key(source: str, target: str) -> str:
    return f"? back from {target} to {source}"


def shared_way_back_key(source: str) -> str:
    return f"? back to {source}"


def is_way_back(key: str) -> bool:
    return key.startswith("? back ")


def is_shared_way_back(key: str) -> bool:
    return key.startswith("? back to ")


def is_silent_hop(key: str) -> bool:
    return key.startswith("* ")


def is_varying(key: str) -> bool:
    return key.startswith("? between ")


def stand_in_label(key: str) -> Label | None:
    """The label of a stand-in that is on no traced path, and so has none yet."""
    if is_varying(key):
        return Label("load-balanced stretch", silent=True)
    if is_circuit(key):
        return Label(f"via {key[2:].partition(' between ')[0]}", silent=True)
    if is_way_back(key):
        return Label("untraced way back" if is_shared_way_back(key) else "this round trip alone", silent=True)
    return Label(silent=True) if is_silent_hop(key) else None
