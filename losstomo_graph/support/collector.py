"""Sparing the garbage collector the records of bulk work."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def paused_collector() -> Iterator[None]:
    """Turn the garbage collector off. Searching a million records for cycles would double the time."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


def leave_to_exit(*records: object) -> None:
    """Keep these records until the program ends. Freeing a million would be a tenth of a command's time."""
    cycle: list[object] = [records]
    cycle.append(cycle)
    gc.freeze()
