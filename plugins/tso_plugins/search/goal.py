"""What a search maximises, and what it returns."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats


@attrs.frozen(eq=False, slots=False)
class Goal:
    """A table of increments, for robots on these trips.

    The heuristic oracle is the case of one robot and one column.
    """

    trips: tuple[tso.Trip, ...]
    increments: Floats
    discounted: bool = True
    barred: Bools = attrs.field(init=False)

    @barred.default
    def _find_barred(self) -> Bools:
        return np.column_stack([trip.best_reach == 0 for trip in self.trips])

    def reach(self, tracks: Sequence[tso.Track]) -> Floats:
        return np.array([trip.reach(track) for trip, track in zip(self.trips, tracks, strict=True)])

    @functools.cached_property
    def table(self) -> tso.Table:
        return tso.Table(self.increments, self.trips[0].items)

    @functools.cached_property
    def paying(self) -> Bools:
        """For each item, whether some robot can earn anything there."""
        return (self.increments[:, 0] > 0) & ~self.barred.all(axis=1)


class Team(NamedTuple):
    """Feasible tracks and their value. If known, ``waste`` is their expected losses, length and steps."""

    value: float
    tracks: Sequence[tso.Track]
    waste: tuple[float, float, float] = (math.inf, math.inf, math.inf)


def ties_are_likely(reach: Floats) -> bool:
    """Whether much of a team's travel is free of risk, so that the order of its visits need not matter."""
    risks = sum(len(np.unique(row[(row > 0) & (row < 1)])) for row in reach)
    return 2 * risks <= int(np.count_nonzero(reach))
