"""With delivery: what becomes of the items that robots carry, when those robots stop.

A robot that moves keeps its cargo as its ``reached``. In the rest of the mission any other carries nothing,
since its route of one node would deliver it. A finished robot's cargo joins the problem's ``collected``, a
stranded robot's is remembered in case a way opens, and a lost robot's is forgotten.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from tso_framework.model.objective import Table
from tso_framework.model.robot import Robot
from tso_framework.model.targets import Targets
from tso_framework.model.values import Floats
from tso_framework.problem import Problem

Loads = Mapping[int, frozenset[Any]]  # items, by the position in the team of the robot that took them


class Cargo(NamedTuple):
    """The items of the robots that have stopped.

    Attributes
    ----------
    delivered, stranded
        What robots have brought to their ends, and what stranded ones hold.
    collected_before
        How many entries the first problem's ``collected`` has. A re-plan's has one more for each delivery.
    """

    delivered: Loads
    stranded: Loads
    collected_before: int

    def given_back(self, robot: Robot, position: int) -> Robot:
        """A robot of the last plan, with the cargo that it had when it was stranded."""
        return attrs.evolve(robot, reached=self.stranded.get(position, robot.reached))

    def first_problem(self, problem: Problem) -> Problem:
        """A problem without the deliveries that a re-plan added to its ``collected``, if it has them."""
        first, added = problem.collected[: self.collected_before], problem.collected[self.collected_before :]
        loads = [entry.reached if isinstance(entry, Robot) else None for entry in added]
        has_them = bool(added) and loads == [self.delivered[robot] for robot in sorted(self.delivered)]
        return problem.replace(collected=first) if has_them else problem

    def updated(self, problem: Problem, robots: Sequence[Robot], states: Sequence[str]) -> Cargo:
        """The cargo once the robots are in these states. What is delivered stays so."""

        def loads(state: str) -> Loads:
            return {robot: robots[robot].reached for robot, its in enumerate(states) if its == state}

        return Cargo({**loads("finished"), **self.delivered}, loads("stranded"), len(problem.collected))

    def rest(self, world: Problem, robots: Sequence[Robot], moving: Sequence[int]) -> Problem:
        """What is left to do for these robots, of which only the ``moving`` ones carry anything."""
        team = [one if robot in moving else attrs.evolve(one, reached=()) for robot, one in enumerate(robots)]
        done = [
            attrs.evolve(robots[robot], reached=self.delivered[robot]) for robot in sorted(self.delivered)
        ]
        return world.replace(robots=team, collected=[*world.collected, *done])

    def earned(self, problem: Problem, robots: Sequence[Robot]) -> float:
        """What the deliveries are worth in the first problem."""
        reach = np.zeros((len(problem.robots), len(problem.items)))
        for robot, load in self.delivered.items():
            reach[robot, [problem.trips[robot].item_position(item) for item in load]] = 1.0
        return value_of_past(problem, reach, robots)


def value_of_past(problem: Problem, reach: Floats, robots: Sequence[Robot]) -> float:
    """What sure visits are worth, each at the time that its robot has on record."""
    if problem.half_life is None:
        return problem.objective.value(reach)
    decay = np.ones(reach.shape)
    for row, trip, robot in zip(decay, problem.trips, robots, strict=True):
        for item, time in robot.reached_at:
            row[trip.item_position(item)] = 2 ** (-time / problem.half_life)
    assert isinstance(problem.objective, Table | Targets)
    return float(problem.objective.earnings(reach, decay).sum())


NO_CARGO = Cargo({}, {}, 0)
