"""Keeping Ctrl-C out of the driver.

An interrupt inside the driver can lose a message, and its clean-up then waits for that message for ever.
At best it waits for the running query. So the driver runs in another thread, which signals never reach.
"""

from _thread import start_new_thread
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeVar

_WAKING_SECONDS = 0.2  # on Windows, a wait with no end ignores Ctrl-C

Outcome = TypeVar("Outcome")
Checkpoint = Callable[[], None]

_at_work: set[object] = set()  # one item for each thread


class Abandoned(Exception):
    """The caller was interrupted, so the work must not go on, nor commit."""


def beside(work: Callable[[], Outcome]) -> Callable[[], Outcome]:
    """Start the work in a thread that never delays the program's exit. Returns what waits for it."""
    ended: SimpleQueue[tuple[Outcome] | BaseException] = SimpleQueue()

    def run() -> None:
        try:
            ended.put((work(),))
        except BaseException as error:
            ended.put(error)
        finally:
            _at_work.discard(ended)

    def wait() -> Outcome:
        outcome = None
        while outcome is None:
            with suppress(Empty):
                outcome = ended.get(timeout=_WAKING_SECONDS)
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome[0]

    _at_work.add(ended)
    start_new_thread(run, ())  # a Thread has locks and finalizers that an interrupt could land in
    return wait


def is_at_work() -> bool:
    """Whether any work that `beside` started still runs."""
    return bool(_at_work)


def interruptible(work: Callable[[Checkpoint], Outcome]) -> Outcome:
    """Run the work in another thread. Ctrl-C is raised at once, and ends the work at its next checkpoint."""
    abandoned = False

    def checkpoint() -> None:
        if abandoned:
            raise Abandoned

    try:
        return beside(lambda: work(checkpoint))()
    finally:
        abandoned = True
