"""Values as people type them on a command line."""

import re

from losstomo_graph.errors import InputError
from losstomo_graph.model.findings import LEAST_DELAY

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


def delay_limit(text: str | None) -> float | None:
    """The value of --max-delay, in ms."""
    if text is None:
        return None
    if not (found := re.fullmatch(r"(\d+(?:\.\d+)?)(m?s)", text)):
        raise InputError(f"--max-delay is '{text}'.", "Give a delay with its unit, such as 50ms or 1s.")
    if (limit := float(found[1]) * (1000 if found[2] == "s" else 1)) < LEAST_DELAY:
        raise InputError(
            f"--max-delay is {text}.", f"Give {LEAST_DELAY:g}ms or more: less is not looked for."
        )
    return limit
