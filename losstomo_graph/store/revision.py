"""Changing a map in place, by how it differs from a file. All of it runs inside `Database.publish`."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

from losstomo_graph.model.map import OVERLOADED, Link, Router
from losstomo_graph.model.map_changes import MapChange, link_changes
from losstomo_graph.model.reading import Reading
from losstomo_graph.store import footprint, queries
from losstomo_graph.store.database import Database
from losstomo_graph.store.map_rows import circuits_of, link_rows, link_values, router_row
from losstomo_graph.store.queries import Row, Transaction, batches
from losstomo_graph.store.records import MapRecord

SURELY_SMALL = 60_000  # changes; at this size one transaction is quicker than a build


@dataclass
class Revision:
    on: MapRecord
    new_routers: dict[str, Router]
    new_links: dict[tuple[str, str], Link]
    ids: dict[str, str] = field(default_factory=dict)  # of the stored routers, by key
    changed: list[tuple[str, Row]] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    removed_links: list[str] = field(default_factory=list)
    # For `changes`, which leave out what traces had added, and the routers that only trees had kept.
    old_links: dict[tuple[str, str], Link] = field(default_factory=dict)
    gone: list[str] = field(default_factory=list)
    returned: list[str] = field(default_factory=list)
    overloaded: dict[str, bool] = field(default_factory=dict)

    def compare(self, element: str, properties: Row, shown: bool, links: list[list[Any]]) -> None:
        key = properties["key"]
        self.ids[key] = element
        if router := self.new_routers.pop(key, None):
            row = router_row(router, self.on)
            if row != properties or not shown:
                self.changed.append((element, row))
                if not shown or properties.get("traced"):
                    self.returned.append(key)
                elif (was := properties.get("kind")) != router.kind and OVERLOADED in (was, router.kind):
                    self.overloaded[key] = router.kind == OVERLOADED
        else:
            self.removed.append(key)
            if shown and not properties.get("traced"):
                self.gone.append(key)
        for link_element, other, traced, circuits, *values in links:
            link, stored = self.new_links.get((key, other)), (*values, *(circuits or ()))
            if link and not traced and stored == link_values(link):
                del self.new_links[key, other]
            else:
                self.removed_links.append(link_element)
                if not traced:
                    self.old_links[key, other] = Link(
                        key, other, values[0], values[2], values[1], circuits_of(circuits)
                    )

    def changes(self) -> list[MapChange]:
        return [
            *(MapChange("router added", (key,)) for key in (*self.new_routers, *self.returned)),
            *(MapChange("router removed", (key,)) for key in self.gone),
            *(
                MapChange("overloaded" if now else "no longer overloaded", (key,))
                for key, now in self.overloaded.items()
            ),
            *link_changes(self.old_links.values(), self.new_links.values()),
        ]

    @property
    def outdated(self) -> int:
        return len(self.changed) + len(self.removed) + len(self.removed_links)

    def apply(self, tx: Transaction, on_trees: Collection[str]) -> int:
        """Write the changes. Returns how many removed routers stay because other people's data holds them."""
        tx.run_batches("revision/delete_links", self.removed_links)
        tx.run_batches("revision/change_routers", self.changed)
        for keys in batches(list(self.new_routers)):
            rows = [router_row(self.new_routers[key], self.on) for key in keys]
            self.ids.update(zip(keys, tx.value("map/add_routers", rows=rows, shown=True), strict=True))
        tx.run_batches("map/add_links", link_rows(self.new_links.values(), self.ids))
        removed = [(self.ids[key], key in on_trees) for key in self.removed]
        return sum(row["kept"] for row in tx.run_batches("revision/remove_routers", removed))


def most_changes(db: Database, new: MapRecord) -> int:
    """The most changes to make in place. With more, a new build takes less memory, or they do not fit."""
    worthwhile = max(SURELY_SMALL, (new.routers + new.links) // 4)
    return db.room_for(worthwhile * footprint.CHANGE) // footprint.CHANGE


def small_revision(
    tx: Transaction, old: MapRecord | None, new: MapRecord, reading: Reading, most: int
) -> Revision | None:
    """How the reading differs from the stored map, or None if that is more than `most` changes."""
    size = new.routers + new.links
    if abs(size - (old.routers + old.links if old else 0)) > most:
        return None
    routers = {router.key: router for router in reading.routers}
    revision = Revision(new, routers, {(link.a, link.b): link for link in reading.links})
    for stored in _stored_routers(tx, old) if old else ():
        revision.compare(*stored)
        if revision.outdated > most:
            return None
    changes = revision.outdated + len(revision.new_routers) + len(revision.new_links)
    return revision if changes <= most else None


def _stored_routers(tx: Transaction, on: MapRecord) -> Iterator[list[Any]]:
    first = ""
    while page := tx.value("revision/stored", build=on.build, first=first, limit=queries.BATCH):
        yield from page
        first = page[-1][1]["key"] + "\0"
