"""A function's values, at the cost of a dictionary's look-up. `lru_cache` takes twice as long."""

from collections.abc import Callable, Hashable
from typing import TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")

_MOST = 2**18  # values; with more it starts afresh


class Memo(dict[Key, Value]):
    """
    >>> Memo(len)["abc"]
    3
    """

    def __init__(self, function: Callable[[Key], Value]) -> None:
        self._function = function

    def __missing__(self, key: Key) -> Value:
        if len(self) == _MOST:
            self.clear()
        value = self[key] = self._function(key)
        return value
