"""One spelling for each name. DNS ignores case, and Unicode can write one text in several forms."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from losstomo_graph.model.reading import Reading, hosts_named
from losstomo_graph.support.lookalikes import name_key


def with_spellings(aliases: Mapping[str, str], readings: Sequence[Reading]) -> Mapping[str, str]:
    """The aliases, and one for each further spelling of a name. A map's key wins, and then the plainest."""
    hosts = hosts_named(readings)
    if (text := "".join(hosts)).isascii() and text == text.lower():
        return aliases
    groups = defaultdict(list)
    for host in sorted(hosts, key=lambda host: (host not in aliases, host != name_key(host), host)):
        groups[name_key(host)].append(host)
    further = {host: aliases.get(first, first) for first, *others in groups.values() for host in others}
    return {**further, **aliases}
