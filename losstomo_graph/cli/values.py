"""Values as people type them on a command line."""

import re

from losstomo_graph.errors import InputError

_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}


def fraction(text: str, flag: str) -> float:
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        value = -1
    if not 0 <= value <= 1:
        raise InputError(f"{flag} is '{text}'.", "Give a fraction such as 0.01, or a percentage such as 1%.")
    return value


def seconds(text: str, flag: str) -> float:
    found = re.fullmatch(r"(\d+(?:\.\d+)?)([smhd]?)", text)
    if not found or not float(found[1]):
        raise InputError(f"{flag} is '{text}'.", "Give a length of time such as 300s, 5m, 1h or 1d.")
    return float(found[1]) * _SECONDS[found[2]]
