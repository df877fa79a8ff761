"""Where output goes: results to stdout; progress, warnings and errors to stderr."""

import json
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import TYPE_CHECKING, Any

from losstomo_graph.errors import LosstomoError
from losstomo_graph.support.progress import Progress
from losstomo_graph.support.wording import printable

if TYPE_CHECKING:
    from rich.console import RenderableType

_QUIET_SECONDS = 3  # in a log, only work that lasts longer is announced
_STYLES = {"note": "bold", "warning": "yellow", "error": "bold red"}
_ITEMS_AT_ONCE = 200  # keeps the work in the processor's cache


def show(*parts: "RenderableType") -> None:
    """Print to stdout. A plain string is never read as markup."""
    from rich.console import Console

    console = Console(markup=False, emoji=False, highlight=False)
    with console.capture() as capture:
        for part in parts:
            console.print(part)
    if console.legacy_windows:  # its colours are calls, not text
        console.print(*parts, sep="\n")
    else:
        print(*(line.rstrip(" ") for line in capture.get().splitlines()), sep="\n")


def say(*lines: str) -> None:
    """Lines that are not wrapped, so that a command or path in them can be copied."""
    for line in lines:
        print(printable(line))


def show_json(value: Any) -> None:
    """Print JSON. An object's fields may be iterators, which are written as lists without being held."""
    if sys.stdout.isatty():
        print(json.dumps(value, allow_nan=False, indent=2, default=list))
    elif isinstance(value, dict) and any(isinstance(part, Iterator) for part in value.values()):
        sys.stdout.writelines(_in_pieces(value))
    else:
        print(_compact_json(value))


def _in_pieces(fields: dict[str, Any]) -> Iterator[str]:
    for place, (name, part) in enumerate(fields.items()):
        yield f"{',' if place else '{'}{_compact_json(name)}:"
        if isinstance(part, Iterator):
            yield _compact_json(list(islice(part, _ITEMS_AT_ONCE)))[:-1]
            while some := list(islice(part, _ITEMS_AT_ONCE)):
                yield "," + _compact_json(some)[1:-1]
            yield "]"
        else:
            yield _compact_json(part)
    yield "}\n"


def _compact_json(value: Any) -> str:
    """JSON in ASCII, which suits any locale. msgspec is many times quicker, but cannot escape other text."""
    import msgspec

    with suppress(TypeError, UnicodeError):  # a subclass of float or str, half a surrogate pair, or no ASCII
        return msgspec.json.encode(value).decode("ascii")
    return json.dumps(value, allow_nan=False, separators=(",", ":"))


def tell(label: str, text: str) -> None:
    sys.stdout.flush()
    if not sys.stderr.isatty():
        print(f"{label}: {printable(text)}", file=sys.stderr)
        return
    from rich.console import Console
    from rich.text import Text

    Console(stderr=True).print(Text.assemble((f"{label}: ", _STYLES[label]), printable(text)))


def describe(error: Exception) -> str:
    if isinstance(error, LosstomoError):
        return str(error)
    if isinstance(error, MemoryError):
        return "This machine ran out of memory. Use a smaller input, or fewer receivers."
    if isinstance(error, OSError):
        return (
            f"{error.filename or 'The system'}: {error.strerror or error}. Check free space and permissions."
        )
    return f"Unexpected {type(error).__name__}: {error}. Run again with --debug, and report what it prints."


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell("warning", str(warning))


@contextmanager
def watching() -> Iterator[Progress]:
    """A progress bar on a terminal, and a line for each long task elsewhere."""
    if not sys.stderr.isatty():
        yield _announcer()
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
    )
    with bars.Progress(
        *columns,
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as display:

        def report(task: str, done: int, total: int | None) -> None:
            if not display.tasks or display.tasks[0].description != task:
                for earlier in display.task_ids:
                    display.remove_task(earlier)
                display.add_task(task, total=total)
            display.update(display.task_ids[0], completed=done)

        yield report


def _announcer() -> Progress:
    began: dict[str, float] = {}

    def report(task: str, done: int, total: int | None) -> None:
        if time.monotonic() - began.setdefault(task, time.monotonic()) > _QUIET_SECONDS:
            print(f"{task}...", file=sys.stderr)
            began[task] = float("inf")

    return report
