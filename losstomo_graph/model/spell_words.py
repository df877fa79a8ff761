"""Times and spells as people read them. Every time is in UTC, and says so."""

from collections.abc import Sequence
from datetime import UTC, datetime

from losstomo_graph.model.findings import DelaySpell, Spell
from losstomo_graph.support.wording import percent, plural

Period = tuple[float, float]

_DAY = 86_400
_UNITS = {"days": _DAY, "hours": 3_600, "minutes": 60, "s": 1}


def duration(seconds: float) -> str:
    """A length of time, in the largest unit of which it holds two.

    >>> [duration(seconds) for seconds in (0.42, 42, 240, 9_000, 3 * 86_400)]
    ['0.4 s', '42 s', '4 minutes', '2.5 hours', '3 days']
    """
    unit = next((unit for unit, length in _UNITS.items() if seconds >= 2 * length), "s")
    count = seconds / _UNITS[unit]
    return f"{max(round(count, 1), 0.1):g} {unit}" if count < 10 else f"{count:,.0f} {unit}"


def clock(seconds: float, dated: bool = False) -> str:
    """
    >>> clock(50_590), clock(50_590, dated=True)
    ('14:03:10 UTC', '1970-01-01 14:03:10 UTC')
    """
    moment = datetime.fromtimestamp(round(seconds), UTC)
    return moment.strftime("%Y-%m-%d %H:%M:%S UTC" if dated else "%H:%M:%S UTC")


def spans_days(period: Period) -> bool:
    """Whether a time of day is not enough to name a moment of the period."""
    return round(period[0]) // _DAY != round(period[1]) // _DAY


def spells_sentence(spells: Sequence[Spell], period: Period | None = None) -> str:
    """A phrase, empty without spells. `period` is the run's: where it spans days, a time has its date.

    >>> spells_sentence([Spell(50_590, 50_632, 1, True)])
    'down for 42 s from 14:03:10 UTC'
    >>> spells_sentence([Spell(start, start + 40, 0.3, False) for start in range(0, 600, 100)])
    'lost 30% in 6 spells, 4 minutes in all'
    """
    if not spells:
        return ""
    dated = spans_days(period or (spells[0].start, spells[-1].end))
    kinds = ([spell for spell in spells if spell.down == down] for down in (True, False))
    return ", and ".join(_alike(some, dated) for some in kinds if some)


def _alike(spells: Sequence[Spell], dated: bool) -> str:
    lengths = [spell.end - spell.start for spell in spells]
    weights = lengths if sum(lengths) else [1.0] * len(spells)
    loss = sum(spell.loss * weight for spell, weight in zip(spells, weights, strict=True)) / sum(weights)
    # A spell holds few probes, so its loss is given no decimals.
    what = "down" if spells[0].down else f"lost {f'{loss:.0%}' if 0.01 <= loss <= 0.99 else percent(loss)}"
    return f"{what} {when(spells, dated)}"


def when(spells: Sequence[Spell | DelaySpell], dated: bool) -> str:
    total = duration(sum(spell.end - spell.start for spell in spells))
    if len(spells) == 1:
        return f"for {total} from {clock(spells[0].start, dated)}"
    return f"in {plural(len(spells), 'spell')}, {total} in all"
