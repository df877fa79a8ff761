"""Changes too large for one transaction.

The transaction that makes such a change stores all that commands read, and with it the queries that are left
to draw it. From that commit on the change will happen: whoever comes next runs those queries, one to a
transaction, before doing anything else. An entry names its query, so a query that `Transaction.change` runs
must keep its name and parameters from release to release.
"""

from losstomo_graph.store.queries import Transaction


def advance(tx: Transaction) -> tuple[int, int] | None:
    """Work on the first entry that is left. Gives the numbers done and in all, or None if none was left."""
    for entry in tx.run("journal/first"):
        if not tx.replay(bytes(entry["packed"])):
            tx.run("journal/remove_first")
        return entry["done"], entry["total"]
    return None
