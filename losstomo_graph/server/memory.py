"""How much memory the private server may take."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from losstomo_graph.errors import InputError

_HEAP_MEGABYTES = 2900  # with the page cache and the JVM's own needs, under 4 GB
_PAGE_CACHE_MEGABYTES = 300
_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")


def heap_megabytes() -> int:
    chosen = os.environ.get("LOSSTOMO_HEAP")
    if not chosen:
        return min(_HEAP_MEGABYTES, _usable_megabytes() // 2)
    if not re.fullmatch(r"[1-9]\d*[mMgG]", chosen):
        raise InputError(f"LOSSTOMO_HEAP is {chosen!r}, which is no size.", "Give one such as 800m or 8g.")
    return int(chosen[:-1]) * (1024 if chosen[-1] in "gG" else 1)


def page_cache_megabytes() -> int:
    return min(_PAGE_CACHE_MEGABYTES, _usable_megabytes() // 12)


def recovery_heaps(heap: int) -> list[int]:
    """Ever larger heaps, as far as the memory goes."""
    most = _usable_megabytes() * 3 // 4
    return [size for size in sorted({min(heap * factor, most) for factor in (2, 4, 8)}) if size > heap]


def _usable_megabytes() -> int:
    """The machine's memory, or a container's limit if that is less."""
    limits = [psutil.virtual_memory().total]
    for file in _limit_files():
        with suppress(OSError, ValueError):  # absent, or "max"
            limits.append(int(file.read_text("ascii")))
    return int(min(limits)) // 2**20


def _limit_files() -> Iterator[Path]:
    """The files that may hold a memory limit, for this process's control group and each one around it."""
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text("utf-8", "replace").splitlines():
            _, controllers, path = line.split(":", 2)
            group = Path(path.lstrip("/"))
            for folder in (group, *group.parents):
                if not controllers:  # version 2
                    yield _CGROUPS / folder / "memory.max"
                elif "memory" in controllers.split(","):
                    yield _CGROUPS / "memory" / folder / "memory.limit_in_bytes"
