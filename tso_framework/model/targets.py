"""Rewards for targets, which robots find by looking from the items that they reach."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tso_framework.model.decay import Finds, earned_in_order
from tso_framework.model.items import Items
from tso_framework.model.objective import Objective, Table
from tso_framework.model.robot import Robot
from tso_framework.model.values import Bools, Floats, Ints, read_only


class Looks(NamedTuple):
    """What one type of robot may find from each item.

    The looks from item ``i`` are those from ``first[i]`` up to ``first[i + 1]``. No target is there twice.
    Each look has a ``target``, by its position, and a ``chance`` of finding it.
    ``radius`` is how far the robot sees, if one distance describes that.
    """

    first: Ints
    target: Ints
    chance: Floats
    radius: float | None = None

    def found(self, reach: Floats, count: int) -> Floats:
        """For each of ``count`` targets, the chance that a robot with this reach finds it.

        Reach never rises along a route, so it gives the order of the looks; equal reaches may come in any.
        """
        found, stops = np.zeros(count), np.flatnonzero(reach * np.diff(self.first))
        in_order = stops[np.argsort(-reach[stops], kind="stable")]
        for item, targets, chances in self.first_finds(in_order, np.ones(count)):
            found[targets] += reach[item] * chances
        return np.minimum(found, 1.0)

    def first_finds(self, items: Ints, missed: Floats) -> Iterator[tuple[int, Ints, Floats]]:
        """For each of these items in turn: its targets, and each one's chance of being first found there.

        ``missed`` is the chance that each target is yet to be found, and is kept up to date.
        """
        for item in items.tolist():
            own = slice(self.first[item], self.first[item + 1])
            now = missed[targets := self.target[own]] * self.chance[own]
            missed[targets] -= now
            yield item, targets, now

    def total(self, worth: Floats) -> Floats:
        """For each item, the expected worth of what its looks find."""
        items = np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))
        return np.bincount(items, worth[self.target] * self.chance, len(self.first) - 1).astype(float)


class Targets(Objective):
    """A reward in which each target pays by how many robots find it.

    Row ``k`` of a reach is robot ``k`` of the team, and further rows repeat the team.

    Parameters
    ----------
    increments
        ``increments[t, m]`` is what target ``t`` pays for the robot that finds it after ``m`` others. After
        a past it is what is expected to be left. That is exact with one column; with more it is too high,
        since it lets a robot that has found the target count again.
    targets
        Their ids and attributes.
    looks_of
        Gives the `Looks` of the robots of one name.
    xy
        The targets' positions in the system of the network's coordinates, with NaN for none; or None.
    """

    targets: Items
    xy: Floats | None
    increments: Floats

    def __init__(
        self, increments: Floats, targets: Items, looks_of: Callable[[str], Looks], xy: Floats | None = None
    ) -> None:
        self._table, self._looks_of = Table(increments, targets), looks_of
        self.targets, self.xy, self.increments = targets, xy, self._table.increments
        self._by_type: dict[str, Looks] = {}
        self._names: Sequence[str] = ["robot"]
        self._past = self._outside = np.zeros((0, len(targets)))  # found by the team, and by other robots
        self._earned = 0.0

    def for_team(self, robots: Sequence[Robot]) -> Targets:
        result = copy.copy(self)
        result._names = [str(robot.name) for robot in robots]
        for robot in range(len(robots)):
            result.looks(robot)
        return result

    def with_past(self, team: Bools, others: Sequence[tuple[str | None, Bools]]) -> Targets:
        """What is left once the team's robots, and others of named types, have reached these items."""
        result, count = copy.copy(self), len(self.targets)
        result._past = self.found(team.astype(float))
        outside = [
            self._of_type(name or self._names[0]).found(row.astype(float), count) for name, row in others
        ]
        result._outside = np.reshape(outside, (-1, count))
        rows = result._with_past(np.zeros((0, count)))
        result._earned, left = self._table.value(rows), np.pad(self._table.increments, ((0, 0), (0, 1)))
        for row in rows:  # each find moves the next one an increment along
            left[:, :-1] += row[:, None] * np.diff(left)
        result.increments = read_only(np.minimum.accumulate(np.maximum(left[:, :-1], 0.0), axis=1))
        return result

    def before_plan(self, robots: int) -> tuple[Floats, Floats, Floats]:
        """What a simulation starts from. Not for users.

        These are the increments without the past, and the chances of having found each target: for each
        of the team's ``robots``, and for each robot outside it.
        """
        own = self._past if len(self._past) else np.zeros((robots, len(self.targets)))
        return self._table.increments, own, self._outside

    def looks(self, robot: int) -> Looks:
        """The looks of the robot at this position in the team. Robots of one name share them."""
        return self._of_type(self._names[robot % len(self._names)])

    def _of_type(self, name: str) -> Looks:
        if name not in self._by_type:
            self._by_type[name] = self._looks_of(name)
        return self._by_type[name]

    def found(self, reach: Floats) -> Floats:
        """For each robot and target, the chance that the robot's looks from now on find it."""
        rows = [self.looks(robot).found(row, len(self.targets)) for robot, row in enumerate(reach)]
        return np.reshape(rows, (len(reach), len(self.targets)))

    def _with_past(self, found: Floats) -> Floats:
        """For each robot, of the team or not, the chance that it has found each target in the end."""
        if not len(self._past) + len(self._outside):
            return found
        rows = np.zeros((max(len(found), len(self._past)), len(self.targets)))
        rows[: len(self._past)] = self._past
        rows[: len(found)] += (1 - rows[: len(found)]) * found
        return np.vstack([rows, self._outside])

    def chances(self, reach: Floats) -> Floats:
        """For each target, the chance that some robot finds it or has found it."""
        return 1 - np.prod(1 - self._with_past(self.found(reach)), axis=0)

    def value(self, reach: Floats) -> float:
        return self.value_of_found(self.found(reach))

    def value_of_found(self, found: Floats) -> float:
        """The value of a team whose robots find the targets with these chances from now on."""
        return max(self._table.value(self._with_past(found)) - self._earned, 0.0)

    def earnings(self, reach: Floats, decay: Floats) -> Floats:
        """What each robot earns from each target, when a look from an item pays only the share ``decay``."""
        before = self._with_past(np.zeros((len(reach), len(self.targets))))
        finds = [Finds(*np.zeros((2, 0), dtype=np.int64), *np.zeros((2, 0)))]
        for robot, (row, left) in enumerate(zip(reach, decay, strict=True)):
            stops = np.flatnonzero(row)
            in_order = stops[np.lexsort((-row[stops], -left[stops]))]
            for item, targets, chances in self.looks(robot).first_finds(in_order, 1 - before[robot]):
                robots, shares = np.full(len(targets), robot), np.full(len(targets), left[item])
                finds.append(Finds(robots, targets, row[item] * chances, shares))
        joined = Finds(*map(np.concatenate, zip(*finds, strict=True)))
        return earned_in_order(joined, before, self._table.worth_of)[: len(reach)]

    def worth(self, reach: Floats) -> Floats:
        return self.worth_for(reach, 0)

    def worth_for(self, reach: Floats, robot: int) -> Floats:
        return self.looks(robot).total(self._table.worth(self._with_past(self.found(reach))))
