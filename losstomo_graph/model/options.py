"""The choices that steer an inference."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from losstomo_graph.errors import InputError

METHODS = ("posterior", "upsparse", "upsparse+", "scfs", "basis-pursuit", "lasso", "l1-l1")
PREFERENCES = ("sparse", "l1", "sparse-l1", "printed", "printed-l1")
INTERVALS = ("wilson", "clopper-pearson", "t")

_USED_BY = {
    "prefer": ("upsparse+",),
    "interval": ("upsparse+",),
    "min_probability": ("posterior",),
    "threshold": ("scfs",),
    "penalty": ("lasso", "l1-l1"),
    "prior": ("l1-l1",),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """Losses are fractions. With no `method`, the kind of observation chooses one."""

    method: str | None = None
    prefer: str | None = None
    confidence: float = 0.95
    interval: str | None = None
    min_loss: float = 0.0
    min_probability: float | None = None
    symmetric: bool = False
    threshold: float | None = None
    penalty: float | None = None
    prior: Mapping[tuple[str, ...], float] | None = None  # a link's routers -> its expected loss

    def __post_init__(self) -> None:
        for name, choices in (("method", METHODS), ("prefer", PREFERENCES), ("interval", INTERVALS)):
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{_flag(name)} cannot be {value!r}.", f"Choose from {', '.join(choices)}.")
        for name, zero_allowed, example in (
            ("confidence", False, "0.95"),
            ("min_probability", False, "0.9"),
            ("min_loss", True, "0.01"),
            ("threshold", True, "0.01"),
        ):
            value = getattr(self, name)
            if value is not None and not (0 < value < 1 or (zero_allowed and value == 0)):
                raise InputError(
                    f"{_flag(name)} is {value:g}.", f"Give a fraction below 1, such as {example}."
                )
        if self.penalty is not None and not 0 <= self.penalty < math.inf:
            raise InputError(f"--penalty is {self.penalty:g}.", "Give a finite number of 0 or more.")

    def choose_method(self, *, all_counts: bool, all_exact: bool) -> str:
        """The method named, or the only one that has a given option, or else the best for the evidence."""
        given = [name for name in _USED_BY if getattr(self, name) is not None]
        implied = next((_USED_BY[name][0] for name in given if len(_USED_BY[name]) == 1), None)
        best = "posterior" if all_counts else "upsparse" if all_exact else "upsparse+"
        method = self.method or implied or best
        for name in given:
            if method not in _USED_BY[name]:
                raise InputError(
                    f"{_flag(name)} has no effect on the method {method}.",
                    f"Leave it out, or use --method {' or '.join(_USED_BY[name])}.",
                )
        return method

    def settings(self) -> dict[str, Any]:
        """What was chosen, as plain values."""
        chosen = {name: value for name, value in vars(self).items() if value is not None and name != "method"}
        if self.prior is not None:
            chosen["prior"] = [{"hops": list(hops), "loss": loss} for hops, loss in self.prior.items()]
        return chosen


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
