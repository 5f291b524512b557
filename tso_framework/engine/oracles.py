"""The parts of the greedy that plugins supply: linearizers and oracles, and the data between them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import attrs

from tso_framework.extend.component import Component, unsupported
from tso_framework.extend.effort import Effort
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import Floats
from tso_framework.problem import Problem


@attrs.frozen(eq=False)
class Orienteering:
    """A one-robot problem: find the feasible route that collects the most prize.

    Attributes
    ----------
    trip
        The robot's moves, start, ends and budgets.
    prizes
        For each item, what reaching it pays, once. Never negative.
    discounted
        Whether each prize is multiplied by the route's own probability of getting there.
    """

    trip: Trip
    prizes: Floats
    discounted: bool = False

    def score(self, track: Track) -> float:
        """The prize that a track collects. With a half-life, each prize has fallen by then."""
        reach = self.trip.reach(track)
        return float(self.prizes @ ((reach if self.discounted else reach > 0) * self.trip.decay(track)))


@attrs.frozen(eq=False)
class Answer:
    """An oracle's feasible track, and a proven upper bound on any route's score if it has one."""

    track: Track
    bound: float | None = None


class Solver(Component):
    """A component that does part of the solving."""

    def declines(self, problem: Problem) -> str | None:
        """Say why this cannot work on a problem, or return None if it can.

        This is for reasons that `supports` cannot state, such as a problem's size.
        """
        return unsupported(self, problem.features)

    def prepare(self, problem: Problem) -> None:
        """Load or compile code. At most a second of this counts against the time limit."""

    def reduce_waste(
        self, problem: Problem, tracks: Sequence[Track], effort: Effort
    ) -> Iterator[Sequence[Track]] | None:
        """Yield teams of the same value that are safer or shorter, or return None if this solver cannot.

        The engine asks the improver, and then the oracle.
        """
        return None


class Linearizer(Solver, ABC):
    """Turns what one more visit to each item is worth into a one-robot problem."""

    kind = "linearizer"

    @abstractmethod
    def linearize(self, trip: Trip, worth: Floats) -> Orienteering:
        """Set the prizes for a robot. ``worth`` is 0 for the items that it cannot reach."""


class Oracle(Solver, ABC):
    """Solves one-robot problems.

    Attributes
    ----------
    time_share
        The part of the time that the greedy gets with this oracle, when an improver follows.
    """

    kind = "oracle"
    time_share: float = 0.5

    @abstractmethod
    def solve(self, task: Orienteering, effort: Effort) -> Answer:
        """Return a feasible track, even with no time left: ``task.trip.safest`` always is one."""
