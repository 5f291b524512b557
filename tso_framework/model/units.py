"""Units of length, time and speed, and the words for them."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import NamedTuple


class Unit(NamedTuple):
    """A unit of length. ``size`` is in metres, and exact."""

    symbol: str
    name: str
    size: Decimal

    @property
    def metres(self) -> float:
        return float(self.size)


METRE = Unit("m", "metres", Decimal(1))
KILOMETRE = Unit("km", "kilometres", Decimal(1000))
MILE = Unit("mi", "miles", Decimal("1609.344"))
FOOT = Unit("ft", "feet", Decimal("0.3048"))
_WORDS = {
    METRE: "meter meters metre",
    KILOMETRE: "kilometer kilometers kilometre",
    MILE: "mile",
    FOOT: "foot",
    Unit("yd", "yards", Decimal("0.9144")): "yard",
    Unit("nmi", "nautical miles", Decimal(1852)): "nauticalmile",
}
UNITS = {
    word: unit
    for unit, words in _WORDS.items()
    for word in (unit.symbol, unit.name.replace(" ", ""), *words.split())
}
"""Each unit under every word for it, in lower case and without spaces."""

_TIMES = {
    1: "s sec secs second seconds",
    60: "m min mins minute minutes",
    3600: "h hr hrs hour hours",
    86_400: "d day days",
}
SECONDS = {word: Decimal(size) for size, words in _TIMES.items() for word in words.split()}
"""The size of each unit of time."""

SPEEDS = {
    f"{distance}/{time}": unit.size / seconds
    for distance, unit in UNITS.items()
    for time, seconds in SECONDS.items()
}
"""The size of each unit of speed, in metres per second."""
SPEEDS |= {
    word: SPEEDS[meaning]
    for meaning, words in {
        "m/s": "mps",
        "km/h": "kmh kph kmph",
        "mi/h": "mph",
        "ft/s": "fps",
        "nmi/h": "kn kt kts knot knots",
    }.items()
    for word in words.split()
}


def unit_of_size(metres: float, name: str) -> Unit:
    """A coordinate system's unit. A survey foot counts as a foot: they differ by two in a million."""
    known = (unit for unit in _WORDS if math.isclose(unit.metres, metres, rel_tol=1e-4))
    return next(known, Unit(name, f"units of one {name}", Decimal(metres)))
