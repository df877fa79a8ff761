"""Sparing the garbage collector the records of bulk work."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def paused_collector() -> Iterator[None]:
    """Records hold no cycles, and searching a million of them for some would double the time."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


def leave_to_exit(*records: object) -> None:
    """For a command that is about to end: freeing a million records would be a tenth of its time."""
    cycle: list[object] = [records]
    cycle.append(cycle)
    gc.freeze()
