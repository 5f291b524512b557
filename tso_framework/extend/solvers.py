"""Linearizers, oracles, improvers and bounds, and the data that passes between them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import attrs

from tso_framework.extend.component import Component
from tso_framework.extend.effort import Effort
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import Floats

if TYPE_CHECKING:
    from tso_framework.engine.greedy import Greedy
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
        """The prize that a track collects."""
        reach = self.trip.reach(track)
        return float(self.prizes @ (reach if self.discounted else reach > 0))


@attrs.frozen(eq=False)
class Answer:
    """An oracle's feasible track, and a proven upper bound on any route's score if it has one."""

    track: Track
    bound: float | None = None


@attrs.frozen(eq=False)
class Step:
    """One step of the greedy.

    Attributes
    ----------
    robot
        The position in the team of the robot that got the track.
    gain
        What the track added to the team's value.
    ceiling
        A proven bound on what any robot still without a route could have added, or None.
    ratio
        The oracle's score over its bound, which is the paper's 1/λ; 0 when it proved nothing.
    """

    robot: int
    track: Track
    gain: float
    ceiling: float | None
    ratio: float


@attrs.frozen(eq=False, kw_only=True)
class Evidence:
    """What is known when a bound is asked for.

    Attributes
    ----------
    tracks, value
        The best plan found.
    greedy, steps
        The greedy that ran, and the steps that it took.
    upper_bound
        The smallest bound so far; infinite at first.
    certify
        Whether the user asked for a tight bound. Otherwise only cheap work is wanted.
    """

    problem: Problem
    tracks: Sequence[Track]
    value: float
    greedy: Greedy
    steps: Sequence[Step]
    upper_bound: float
    certify: bool


@attrs.frozen(eq=False)
class Proof:
    """A proven upper bound on the value of any plan, and a better plan if one turned up on the way."""

    upper_bound: float
    tracks: Sequence[Track] | None = None


class Solver(Component):
    """A component that does part of the solving."""

    def declines(self, problem: Problem) -> str | None:
        """Say why this cannot work on a problem, or return None if it can."""
        return None

    def prepare(self, problem: Problem) -> None:
        """Load or compile code. At most a second of this counts against the time limit."""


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


class Improver(Solver, ABC):
    """Works on the whole team against the true value."""

    kind = "improver"

    @abstractmethod
    def improve(self, greedy: Greedy, tracks: Sequence[Track], effort: Effort) -> Iterator[Sequence[Track]]:
        """Yield better teams as you find them; the engine checks each, and keeps the best.

        ``greedy.problem`` is the problem, and ``greedy.best_step`` re-plans one robot.
        """


class Bound(Solver, ABC):
    """Proves how much any plan can be worth at most.

    Attributes
    ----------
    order
        Bounds run from the lowest order to the highest, each with the time that is left.
    thorough
        Whether it runs only when the user asks to certify, or names it.
    """

    kind = "bound"
    order: int = 50
    thorough: bool = False

    @abstractmethod
    def prove(self, evidence: Evidence, effort: Effort) -> Proof | None:
        """Return a proof, or None when this method has none to offer in the time."""
