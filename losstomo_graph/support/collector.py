"""Pausing the garbage collector around bulk work."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MANY = 20_000  # new objects


@contextmanager
def paused_collector() -> Iterator[None]:
    """Records hold no cycles, and searching a million of them for some would double the time."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            if gc.get_count()[0] > _MANY and not gc.get_freeze_count():
                gc.freeze()  # and back, which files them as old without a search
                gc.unfreeze()
            gc.enable()
