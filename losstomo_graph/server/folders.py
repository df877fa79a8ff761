"""Where the private server keeps its data and its jars."""

import os
from pathlib import Path

from platformdirs import user_cache_path, user_data_path


def home_folder() -> Path:
    return Path(os.environ.get("LOSSTOMO_HOME") or user_data_path("losstomo")).expanduser().resolve()


def cache_folder() -> Path:
    return Path(os.environ.get("LOSSTOMO_CACHE") or user_cache_path("losstomo")).expanduser().resolve()
