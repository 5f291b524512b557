"""From what the user says of each robot to how it stands."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from tso_framework.errors import InputError, TsoWarning
from tso_framework.files.documents import errors_at
from tso_framework.missions.replanning.history import History
from tso_framework.missions.replanning.status import Report, Status, locate, nodes_up_to
from tso_framework.missions.replanning.times import delayed, moment, steps_by
from tso_framework.model.plan import Plan, Route
from tso_framework.model.team import NO_CLOCK
from tso_framework.model.values import whole_number
from tso_framework.problem import Problem


def position(robot: Any, plan: Plan) -> int:
    """Check a robot's position in a plan."""
    return whole_number(robot, "a robot's position in the plan", 0, len(plan.routes) - 1)


class News(NamedTuple):
    """The arguments of `replan` that are about the robots and the time."""

    at: Mapping[int, Hashable]
    steps: Mapping[int, int]
    travelled: Mapping[int, Sequence[Hashable]]
    passed: Mapping[int, Sequence[Hashable]]
    worked: Mapping[int, Sequence[Hashable]]
    delays: Mapping[int, Any]
    now: Any
    on_schedule: bool

    def time(self, problem: Problem, plan: Plan, past: History) -> float | None:
        """The time now, in seconds after the mission's start, if it is stated."""
        if (clock := problem.trips[0].clock) is None:
            for name in ("passed", "worked", "delays", "now", "on_schedule"):
                if getattr(self, name) or (name == "now" and self.now is not None):
                    raise InputError(f"{name} is given, but {NO_CLOCK}")
            return None
        if self.now is None:
            if self.on_schedule:
                raise InputError("to put the robots where their schedule has them, give the time now")
            logging.getLogger("tso").info(
                "No time is given, so each robot goes on when the plan's schedule has it leave "
                "the node where it is. Give --now (now= in Python) if the team is early or late."
            )
            return None
        middle = (past.now + max(route.duration or past.now for route in plan.routes)) / 2
        if (now := moment(self.now, "now", clock, middle)) < past.now:
            stated, then = clock.texts_apart(now, past.now)
            raise InputError(f"now is {stated}, but the plan is a re-plan that was made later, at {then}")
        return now

    def locate_all(
        self, problem: Problem, plan: Plan, past: History, lost: Collection[int], now: float | None
    ) -> list[Status]:
        """Measure the ways on the network as it was when ``plan`` was made."""
        named = [position(robot, plan) for robot in (*self.at, *self.steps, *self.travelled)]
        for robot in (*self.passed, *self.worked, *self.delays):
            position(robot, plan)
        places, overdue = [], []
        for robot, (trip, route) in enumerate(zip(problem.trips, plan.routes, strict=True)):
            with errors_at(f"robot {robot + 1}"):
                if named.count(robot) > 1:
                    raise InputError("give only one of at, steps and travelled")
                is_silent = now is not None and robot not in named and robot not in lost
                due = steps_by(trip, route, now or 0.0) if is_silent else 0
                if due and self.on_schedule:
                    report = self._report(robot, route, due, None)
                else:
                    report = self._report(robot, route, 0, now)
                    overdue += [robot + 1] * bool(due and robot not in self.delays)
                places.append(self._locate(problem, plan, past, robot, report))
        _warn_of_overdue(overdue)
        return places

    def _report(self, robot: int, route: Route, steps: int, now: float | None) -> Report:
        taken = whole_number(self.steps.get(robot, steps), "its number of steps", 0, len(route.nodes) - 1)
        way = nodes_up_to(route, self.at[robot]) if robot in self.at else route.nodes[: taken + 1]
        passed, worked = self.passed.get(robot, ()), self.worked.get(robot, ())
        for nodes in (
            nodes for nodes in (passed, worked) if isinstance(nodes, str) or not isinstance(nodes, Collection)
        ):
            raise InputError(f"give a list of the nodes that it passed or worked at, not {nodes!r}")
        return Report(list(self.travelled.get(robot, way)), passed, worked, now)

    def _locate(self, problem: Problem, plan: Plan, past: History, robot: int, report: Report) -> Status:
        trip, route = problem.trips[robot], plan.routes[robot]
        if robot in past.lost and len(report.way) > 1:
            raise InputError("it was lost before this plan, so it cannot have moved")
        if robot in past.cargo.delivered and len(report.way) > 1:
            raise InputError("it had delivered and finished before this plan, so it cannot have moved")
        before = trip.robot if plan.history is None else past.cargo.given_back(route.robot, robot)
        place = locate(trip, problem.duties, before, route, report, robot in past.finished)
        if trip.clock is None or robot not in self.delays:
            return place
        ready = delayed(place.robot.start_delay, self.delays[robot], trip.clock)
        return place._replace(robot=attrs.evolve(place.robot, start_delay=ready))


def _warn_of_overdue(robots: Sequence[int]) -> None:
    if robots:
        warnings.warn(
            f"no position is given for robot{'s' * (len(robots) > 1)} {', '.join(map(str, robots))}, which "
            "should have set out by now, and a robot without one has not moved; give the position, "
            "or --on-schedule (on_schedule=True in Python) to take it from the plan",
            TsoWarning,
            stacklevel=4,
        )
