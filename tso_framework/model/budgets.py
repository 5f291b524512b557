"""What a route uses up move by move, and how much of that a robot may use."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, Literal

from tso_framework.model.fields import LIMITS
from tso_framework.model.robot import Robot

Measure = Literal["risk", "length", "time"]
SLACK = 1e-10  # budgets are widened by this much, so that a route exactly at its limit is feasible
ROUNDING = 1e-11  # and checks forgive this much more, since sums depend on the order of their terms


class Budget(ABC):
    """One additive budget.

    Attributes
    ----------
    measure
        The name under which moves and traces hold the amount that is used.
    limit
        The robot's field that sets the budget.
    """

    measure: Measure
    limit: str

    def is_set(self, robot: Robot) -> bool:
        """Whether a robot has this limit."""
        return bool(getattr(robot, self.limit) != LIMITS[self.limit].default)

    def most(self, robot: Robot, rounding: bool = False) -> float:
        """The most that a route may add up; infinite without a limit."""
        if not self.is_set(robot):
            return math.inf
        most = self._widened(self._amount(getattr(robot, self.limit)), SLACK)
        return self._widened(most, ROUNDING) if rounding else most

    def _amount(self, limit: Any) -> float:
        return float(limit)

    def _widened(self, amount: float, by: float) -> float:
        return amount * (1 + by)

    @abstractmethod
    def breach(self, used: float, robot: Robot) -> str:
        """What to say of a route that has used too much."""


class _Risk(Budget):
    """Survivals multiply, so their negative logarithms add up."""

    measure = "risk"
    limit = "min_survival"

    def _amount(self, limit: Any) -> float:
        return -math.log(limit)

    def _widened(self, amount: float, by: float) -> float:
        return amount + by

    def breach(self, used: float, robot: Robot) -> str:
        return f"survival falls to {math.exp(-used):.6g}, below {robot.min_survival:.10g}"


class _Length(Budget):
    measure = "length"
    limit = "max_length"

    def breach(self, used: float, robot: Robot) -> str:
        return f"length comes to {used:.6g}, above {robot.max_length:.10g}"


BUDGETS = RISK, LENGTH = _Risk(), _Length()
