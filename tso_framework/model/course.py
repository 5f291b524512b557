"""How far a robot gets: the ways in which one route can turn out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import Floats, Ints


class Course(NamedTuple):
    """What a route earns, in order.

    A robot's *progress* is the number of these items that it earns, plus one if it gets to its end.

    Attributes
    ----------
    steps, chances
        For each item, and last for the end: the steps that the robot must survive, and its chance of that.
    times
        With a clock, when it reaches each item.
    """

    items: Ints
    steps: Ints
    chances: Floats
    times: Floats | None = None

    @classmethod
    def along(cls, trip: Trip, track: Track) -> Course:
        """The course of a track. With delivery, every item takes the whole route, and cargo comes first."""
        trace = trip.trace(track)
        (reached, when), last = trip.visits(track, trace), len(trace.edges)
        is_new = (trip.earns & ~trip.carries)[reached]
        items = np.append(np.flatnonzero(trip.carries), reached[is_new])
        steps = np.full(len(items) + 1, last) if trip.deliver else np.append(when[is_new], last)
        return cls(items, steps, np.exp(-trace.risk[steps]), trip.times(track)[items] if trip.clock else None)

    @classmethod
    def guessed(cls, reach: Floats) -> Course:
        """A course with one robot's reach, which cannot tell the order of equal chances, or the way home."""
        items = np.argsort(-reach, kind="stable")[: np.count_nonzero(reach)]
        chances = np.append(reach[items], reach[items].min(initial=1.0))
        return cls(items, np.arange(1, len(items) + 2), chances)

    @property
    def home(self) -> int:
        """The progress of a robot that gets to its end."""
        return len(self.steps)

    def progress(self, luck: Floats) -> Ints:
        """The progress for each draw from 0 to 1. A robot gets as far as its luck is below its chance."""
        return np.searchsorted(-self.chances, -luck)

    def distribution(self) -> tuple[Ints, Floats]:
        """Each progress that can happen, and its probability."""
        shares = -np.diff(self.chances, prepend=1.0, append=0.0)
        return np.flatnonzero(shares > 0), shares[shares > 0]
