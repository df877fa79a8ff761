"""Routers and links as people read them."""

from collections.abc import Iterable, Mapping

from losstomo_graph.model.survey import Hops, Label
from losstomo_graph.support.addresses import AT_HOP
from losstomo_graph.support.wording import printable

MOST_STRETCHES = 2
"""The most places of one fault that a headline names."""

_LONGEST_CHAIN = 12
_LONGEST_NAMED = 3  # routers; a longer chain of names would fill the screen


class Names:
    """Printable names for routers and links. Names are not unique, so the key is always shown."""

    def __init__(self, labels: Mapping[str, Label]) -> None:
        self._labels = labels

    def short(self, key: str) -> str:
        label = self._labels.get(key)
        if label and label.silent:
            return printable(label.name or "silent hop")
        masked, at_hop, place = key.partition(AT_HOP)
        return printable(f"{masked} (hop {place.partition(' ')[0]})" if at_hop else key)

    def plain(self, key: str) -> str:
        """A host as its user would call it: by its name, if it has one."""
        label = self._labels.get(key)
        return printable(label.name) if label and label.name else self.short(key)

    def detail(self, key: str) -> str:
        """The router's name and place, where they are known."""
        label = self._labels.get(key)
        if label is None or label.silent:
            return ""
        return printable(", ".join(part for part in (label.name, label.place) if part and part != key))

    def router(self, key: str) -> str:
        detail = self.detail(key)
        return f"{self.short(key)} ({detail})" if detail else self.short(key)

    def link(self, hops: Hops) -> str:
        if len(hops) == 1:
            return f"at {self.short(hops[0])}"
        if len(hops) > _LONGEST_CHAIN:
            return f"{self.link(hops[:3])} > ({len(hops) - 6:,} more) > {self.link(hops[-3:])}"
        return " > ".join(map(self.short, hops))

    def known(self, hops: Hops, brief: bool = False) -> str:
        """A link by its routers' names and places, where they have any; if `brief`, by a place alone."""
        if not any(map(self.detail, hops)):
            return self.link(hops)
        places = (self._labels.get(key, Label()).place if brief else None for key in hops)
        known = [
            printable(place or "") or self.detail(key) or self.short(key)
            for key, place in zip(hops, places, strict=True)
        ]
        if len(known) > _LONGEST_NAMED:
            known[1:-1] = [f"({len(known) - 2:,} more)"]
        return " > ".join(known) if len(known) > 1 else f"at {known[0]}"

    def group(self, stretches: Iterable[Hops]) -> str:
        return " or ".join(map(self.link, stretches))
