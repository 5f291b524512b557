"""Rewards that see each robot's outcome: what it reached, in which order, and whether it came home."""

from __future__ import annotations

import copy
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import attrs
import numpy as np

from tso_framework.model.course import Course
from tso_framework.model.items import Items
from tso_framework.model.objective import Objective
from tso_framework.model.robot import Robot
from tso_framework.model.sampling import (
    FRESH,
    Gains,
    Mission,
    distinct_rows,
    every_mission,
    fixed_luck,
    fresh_luck,
)
from tso_framework.model.values import Floats, Ints


@attrs.frozen(kw_only=True)
class Outcome:
    """How the mission went for one robot.

    Attributes
    ----------
    robot
        The robot, with its ``name``.
    reached
        The attributes of each item that it reached, by id, in order of first arrival. Its start counts only
        on coming back. With delivery, this is empty for a robot that is lost.
    home
        Whether it got to its end. A robot that stays at home has.
    times
        With a clock, when it reached each of those items, in seconds after the mission's start. At a site,
        that is when its work starts.
    """

    robot: Robot
    reached: Mapping[Any, Mapping[str, Any]]
    home: bool
    times: Mapping[Any, float] = attrs.field(factory=dict)


class Outcomes(Objective):
    """The expectation of a function of every robot's outcome: exact where they are few, and else sampled.

    A reach cannot tell the order along risk-free steps, or the risk on the way home, so `value` and `worth`
    only guide a search. The true figures come from courses.
    """

    def __init__(self, function: Callable[[Sequence[Outcome]], float], items: Items, samples: int) -> None:
        self._function, self._items, self._samples = function, items, samples
        self._robots: Sequence[Robot] = ()
        self._gains: dict[Robot, Gains] = {}
        self._soonest: list[Floats] = []

    def with_clock(self, soonest: Sequence[Floats]) -> Outcomes:
        """Where only a reach is known, times are guessed from each robot's soonest time at each item."""
        result = copy.copy(self)
        result._soonest = [np.nan_to_num(row, posinf=row[row < np.inf].max(initial=0.0)) for row in soonest]
        return result

    def for_team(self, robots: Sequence[Robot]) -> Outcomes:
        result = copy.copy(self)
        result._robots, result._gains = robots, {robot: Gains(len(self._items)) for robot in set(robots)}
        return result

    def rewards(self, courses: Sequence[Course], progress: Ints) -> Floats:
        """The reward of finished missions, in which robot ``k`` made ``progress[mission, k]``."""
        firsts, which = distinct_rows(progress)
        return np.array([self._function(team) for team in self._teams(courses, progress[firsts])])[which]

    def expected(self, courses: Sequence[Course]) -> float:
        """The value for a search, always on the same samples."""
        progress, shares = self._usual_missions(courses)
        return float(self.rewards(courses, progress) @ shares)

    def reported(self, courses: Sequence[Course]) -> tuple[float, float | None]:
        """The value to report, and its standard error unless it is exact."""
        if listed := every_mission(courses, FRESH * FRESH * self._samples):
            return float(self.rewards(courses, listed[0]) @ listed[1]), None
        rewards = self.rewards(courses, _progress(courses, fresh_luck(len(courses), self._samples)))
        return float(rewards.mean()), float(rewards.std(ddof=1) / math.sqrt(len(rewards)))

    def value(self, reach: Floats) -> float:
        return self.expected(self._guess(reach))

    def estimate(self, reach: Floats) -> tuple[float, float | None]:
        return self.reported(self._guess(reach))

    def worth(self, reach: Floats) -> Floats:
        one_of_each = {robot: position for position, robot in enumerate(self._robots)}
        return np.max([self.worth_for(reach, robot) for robot in one_of_each.values()], axis=0)

    def worth_for(self, reach: Floats, robot: int) -> Floats:
        return self.worth_within(reach, robot, math.inf)

    def worth_within(self, reach: Floats, robot: int, seconds: float) -> Floats:
        """What each item adds as the last that this robot reaches."""
        courses, everything = self._guess(reach), np.arange(len(self._items))
        progress, shares = self._usual_missions(courses)
        missions = (
            Mission(share, np.delete(everything, courses[robot].items[:made]), self._gain(team, robot))
            for team, made, share in zip(
                self._teams(courses, progress), progress[:, robot], shares, strict=True
            )
        )
        return self._gains[self._robots[robot]].mean(missions, np.ones(len(everything)), seconds)

    def _gain(self, team: tuple[Outcome, ...], robot: int) -> Callable[[int], float]:
        base, own, ids, data = self._function(team), team[robot], self._items.ids, self._items.data
        last = max(own.times.values(), default=0.0)

        def gain(item: int) -> float:
            more = Outcome(
                robot=own.robot,
                reached={**own.reached, ids[item]: data[item]},
                home=own.home,
                times={**own.times, ids[item]: max(last, self._soonest[robot][item])}
                if self._soonest
                else {},
            )
            return self._function((*team[:robot], more, *team[robot + 1 :])) - base

        return gain

    def _guess(self, reach: Floats) -> list[Course]:
        """Robots without a row stay at home, and further rows repeat the team."""
        idle = np.zeros((max(0, len(self._robots) - len(reach)), len(self._items)))
        courses = [Course.guessed(row) for row in (*reach, *idle)]
        return [
            course._replace(times=np.maximum.accumulate(soonest[course.items]))
            for course, soonest in zip(courses, itertools.cycle(self._soonest))
        ] or courses

    def _usual_missions(self, courses: Sequence[Course]) -> tuple[Ints, Floats]:
        if listed := every_mission(courses, self._samples):
            return listed
        progress = _progress(courses, fixed_luck(len(courses), self._samples))
        firsts, which = distinct_rows(progress)
        return progress[firsts], np.bincount(which) / len(which)

    def _teams(self, courses: Sequence[Course], progress: Ints) -> Iterator[tuple[Outcome, ...]]:
        ids, data = self._items.ids, self._items.data

        @functools.cache
        def outcome(robot: int, made: int) -> Outcome:
            reached = {ids[item]: data[item] for item in courses[robot].items[:made].tolist()}
            times = courses[robot].times
            return Outcome(
                robot=self._robots[robot % len(self._robots)],
                reached=MappingProxyType(reached),  # many missions share it
                home=made == courses[robot].home,
                times=MappingProxyType(
                    {} if times is None else dict(zip(reached, times.tolist(), strict=False))
                ),
            )

        return (tuple(itertools.starmap(outcome, enumerate(row))) for row in progress.tolist())


def _progress(courses: Sequence[Course], luck: Floats) -> Ints:
    return np.column_stack([course.progress(draws) for course, draws in zip(courses, luck, strict=True)])
