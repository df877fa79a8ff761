"""A temporary folder that even a process which is killed outright does not leave for ever."""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PREFIX, _LOCK = "losstomo-", "in-use"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Make a folder, and first delete this user's others that no running process holds."""
    for lock in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/{_LOCK}"):
        with suppress(OSError):
            if lock.parent.lstat().st_uid == os.getuid():
                with lock.open() as file:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    shutil.rmtree(lock.parent)
    with tempfile.TemporaryDirectory(prefix=_PREFIX) as name, Path(name, "new").open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        Path(name, "new").rename(Path(name, _LOCK))  # only now may another process find it
        yield Path(name)
