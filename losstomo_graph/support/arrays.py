"""Array types, and the changes of scale between loss, addloss and angle."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]
Table = NDArray[np.float32]  # likelihoods and messages: single precision halves their time and memory


def to_addloss(loss: ArrayLike) -> Floats:
    """-log(1 - loss), which adds along a path. Total loss is infinite."""
    with np.errstate(divide="ignore"):
        return 0.0 - np.log1p(-np.asarray(loss, dtype=np.float64))


def to_loss(addloss: ArrayLike) -> Floats:
    return 0.0 - np.expm1(-np.asarray(addloss, dtype=np.float64))


def to_angle(loss: ArrayLike) -> Floats:
    """arcsin(sqrt(loss)), on which n probes have the standard error 1 / (2 sqrt(n)) at any loss."""
    return np.asarray(np.arcsin(np.sqrt(loss)))
