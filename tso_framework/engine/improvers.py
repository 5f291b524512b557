"""What plugins supply after the greedy: improvers and bounds, and the data that they get and return."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import attrs

from tso_framework.engine.greedy import Greedy, Step
from tso_framework.engine.oracles import Solver
from tso_framework.extend.effort import Effort
from tso_framework.model.track import Track
from tso_framework.problem import Problem


@attrs.frozen(eq=False, kw_only=True)
class Evidence:
    """What is known when a bound is asked for.

    Attributes
    ----------
    tracks, value
        The best plan found. If ``problem.unserved(tracks)`` names anything, it is not a feasible one.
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
    """A proven upper bound on the value of any plan, and a better plan if one turned up on the way.

    A bound of minus infinity says that no plan serves all required items.
    """

    upper_bound: float
    tracks: Sequence[Track] | None = None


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
