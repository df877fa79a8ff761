"""Public sample files, which the project reads in place and never commits."""

import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("LOSSTOMO_SHARED") or Path(__file__).resolve().parents[2] / "shared")


def public(name):
    """The path of a public file or folder, such as `rocketfuel/7018.cch`. Call it inside a test."""
    path = SHARED / "data" / name
    if not path.exists():
        pytest.skip(f"needs the public data in {SHARED / 'data'}; set LOSSTOMO_SHARED if it lies elsewhere")
    return path
