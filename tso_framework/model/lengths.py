"""Judge the lengths that a network states against the ground, and say what unit they are in."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tso_framework.errors import InputError
from tso_framework.model.geometry import EARTH_RADIUS, Coordinates
from tso_framework.model.units import FOOT, KILOMETRE, METRE, MILE, UNITS, Unit
from tso_framework.model.values import Floats, is_missing

NOT_A_DISTANCE = "other"  # the length_unit of a network whose lengths are times or costs
SHORTEST, LONGEST = 0.9, 3.0  # the usual road's stated length over its drawn one, when the units match
ROUGH = 0.8  # lengths that fall this much shorter still are rough ones, and in no other unit
METRES_PER_DEGREE = math.radians(EARTH_RADIUS)


class Scale(NamedTuple):
    """What a network's lengths are.

    Attributes
    ----------
    unit
        Their unit, if it is known.
    guessed
        Whether only their size speaks for that unit.
    stretch
        The usual stated length over the distance that the coordinates give; NaN if there is no such pair.
    remark
        How they disagree with the coordinates, if they do.
    in_degrees
        Whether they were measured in degrees, as if the globe were a plane.
    """

    unit: Unit | None
    guessed: bool = False
    stretch: float = math.nan
    remark: str = ""
    in_degrees: bool = False

    def per_distance(self, coordinates: Coordinates) -> float:
        """The factor that puts a distance between coordinates into the lengths' unit."""
        return float(coordinates.unit.size / self.unit.size) if self.unit and coordinates.unit else 1.0


def declared_unit(word: object) -> Unit | None:
    """The unit that a graph's ``length_unit`` names."""
    if is_missing(word) or word == NOT_A_DISTANCE:
        return None
    if (unit := UNITS.get(str(word).casefold().replace(" ", ""))) is None:
        known = ", ".join(dict.fromkeys(unit.symbol for unit in UNITS.values()))
        raise InputError(f"the graph's length_unit must be one of {known} or {NOT_A_DISTANCE}, not {word!r}")
    return unit


def judge(stated: Floats, drawn: Floats, coordinates: Coordinates, declared: object) -> Scale:
    """Compare a sample of stated lengths with the same moves' lengths by the coordinates."""
    unit, usable = declared_unit(declared), np.isfinite(stated) & (stated > 0) & (drawn > 0)
    if not usable.any():
        return Scale(unit)
    ratios = stated[usable] / drawn[usable]
    stretch = float(np.median(ratios))
    if declared == NOT_A_DISTANCE:
        return Scale(None, stretch=stretch)
    if coordinates.unit is None:
        low, high = np.quantile(ratios, [0.1, 0.9])
        if SHORTEST <= stretch < LONGEST and high < 2 * LONGEST * low:
            return Scale(unit, stretch=stretch)
        remark = f"the lengths are {low:.3g} to {high:.3g} times the distances between x and y"
        return Scale(
            unit, stretch=stretch, remark=f"{remark}, which may be a drawing's layout or in another unit"
        )
    return _on_the_ground(stretch, coordinates.unit, unit)


def _on_the_ground(stretch: float, own: Unit, declared: Unit | None) -> Scale:
    per_metre = stretch / own.metres
    if declared:
        excess = per_metre * declared.metres
        remark = f"the lengths are said to be {declared.name}, but are {excess:.3g} times those on the ground"
        return Scale(declared, stretch=stretch, remark="" if SHORTEST <= excess < LONGEST else remark)
    if ROUGH * SHORTEST <= stretch < LONGEST:
        return Scale(own, stretch=stretch)
    # Each unit takes the ratios from just under its own up to those of the next.
    for unit, longest in ((METRE, LONGEST), (FOOT, 1.6), (KILOMETRE, LONGEST), (MILE, 1.6)):
        if SHORTEST <= per_metre * unit.metres < longest:
            remark = (
                f"by the coordinates, the lengths are {unit.name}; "
                "a range or a risk per distance counts in those"
            )
            return Scale(unit, True, stretch, remark)
    if SHORTEST <= per_metre * METRES_PER_DEGREE < 2 * LONGEST:
        return Scale(None, True, stretch, "by the coordinates, the lengths are degrees", in_degrees=True)
    remark = f"the lengths are {per_metre:.3g} times the metres on the ground, which fits no unit of length"
    return Scale(
        None, stretch=stretch, remark=f"{remark}; a range or a risk per distance counts in their unit"
    )
