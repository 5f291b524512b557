"""When each road was last seen, given that a robot may be lost before it gets there."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tso_framework.model.track import Track
from tso_framework.model.values import Floats
from tso_framework.problem import Problem


class Pass(NamedTuple):
    """For each item, the chance that one shift sees it, and if so the expected time since the shift began."""

    chance: Floats
    time: Floats

    @classmethod
    def along(cls, problem: Problem, tracks: Sequence[Track]) -> Pass:
        """Each robot sees an item once, when it first gets there, and the last of them counts."""
        reach, times = problem.reach(tracks), np.zeros((len(tracks), len(problem.items)))
        for row, (trip, track) in enumerate(zip(problem.trips, tracks, strict=True)):
            if trip.clock is not None:
                times[row] = np.nan_to_num(trip.times(track), posinf=0.0)
        order = np.argsort(times, axis=0)
        chance, weighted = np.zeros((2, len(problem.items)))
        for its_chance, its_time in zip(
            *(np.take_along_axis(rows, order, 0) for rows in (reach, times)), strict=True
        ):
            chance += its_chance * (1 - chance)
            weighted += its_chance * (its_time - weighted)
        return cls(chance, np.divide(weighted, chance, out=np.zeros(len(chance)), where=chance > 0))


class Sightings(NamedTuple):
    """Each item was last seen at ``latest`` with some ``chance``. Times count from the first shift.

    Attributes
    ----------
    otherwise
        The expected time of the last sighting if that one failed. For an item with no chance, it is the
        time from which its idleness counts.
    """

    latest: Floats
    chance: Floats
    otherwise: Floats

    @classmethod
    def none_since(cls, time: float, count: int) -> Sightings:
        """Items that have not been seen since one and the same time."""
        return cls(np.zeros(count), np.zeros(count), np.full(count, time))

    @property
    def expected(self) -> Floats:
        """For each item, the expected time of its last sighting."""
        return self.chance * self.latest + (1 - self.chance) * self.otherwise

    def after(self, shift: Pass, begins: float) -> Sightings:
        """The sightings once a shift has been out."""
        new = begins + shift.time, shift.chance, self.expected
        return Sightings(*np.where(shift.chance > 0, new, self))

    def earlier_by(self, seconds: float) -> Sightings:
        """The same sightings, on a clock that starts so much later."""
        return Sightings(self.latest - seconds, self.chance, self.otherwise - seconds)
