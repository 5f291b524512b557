"""What a search maximises, and what it returns."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import attrs
import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats
from tso_plugins.search.looks import distinct, found_surely, merged, own_looks
from tso_plugins.search.sight import Sight, with_targets, without_targets


@attrs.frozen(eq=False, slots=False)
class Goal:
    """A table of increments, for robots on these trips.

    Its rows are the items. With ``looks``, one for each robot, they are targets. The heuristic oracle is
    the case of one robot and one column. Each of the ``duties`` that a team leaves unserved costs it more
    than all the reward.
    """

    trips: tuple[tso.Trip, ...]
    increments: Floats
    discounted: bool = True
    looks: tuple[tso.Looks, ...] | None = attrs.field()
    counts_past: bool = False  # whether the looks from what the robots have reached are yet to be paid
    duties: tso.Duties | None = None
    true_value: Callable[[Sequence[tso.Track]], float] | None = None  # where the table's is only close
    barred: Bools = attrs.field(init=False)  # [item, robot]: a visit earns nothing

    @looks.default
    def _looks_for_cargo(self) -> tuple[tso.Looks, ...] | None:
        """The searches carry cargo as looks, so with any, each item is a target."""
        has_cargo = any(trip.carries.any() for trip in self.trips)
        return (own_looks(len(self.increments)),) * len(self.trips) if has_cargo else None

    @barred.default
    def _find_barred(self) -> Bools:
        return np.column_stack([(trip.best_reach == 0) | trip.carries for trip in self.trips])

    @classmethod
    def of_targets(cls, trips: tuple[tso.Trip, ...], increments: Floats, looks: Sequence[tso.Looks]) -> Goal:
        """A goal of the same value as these targets, with as few rows as can be."""
        increments, looks = merged(increments[:, : len(trips)], looks)
        return cls(trips, increments, looks=looks)

    @classmethod
    def of_problem(cls, problem: tso.Problem) -> Goal:
        """The goal for a table or for targets. Its value is the problem's, or more by a constant."""
        goal = cls._of_reward(problem).with_duties(problem.duties)
        return attrs.evolve(goal, true_value=problem.value) if goal.fades else goal

    def with_duties(self, duties: tso.Duties) -> Goal:
        return attrs.evolve(self, duties=duties) if duties.count else self

    @classmethod
    def _of_reward(cls, problem: tso.Problem) -> Goal:
        trips, targets = problem.trips, problem.targets
        if targets is None:
            assert problem.increments is not None
            return cls(trips, np.array(problem.increments[:, : len(trips)], order="C"))
        looks = [targets.looks(robot) for robot in range(len(trips))]
        if not targets.increments[:, 1:].any() or all(trip.earns.all() for trip in trips):
            return cls.of_targets(trips, targets.increments, looks)
        # No table of what is left can say that only another robot earns the next increment.
        return attrs.evolve(cls.of_targets(trips, _before_the_past(problem), looks), counts_past=True)

    def held(self, trip: tso.Trip) -> Bools:
        """The items whose looks count for a robot whatever its route."""
        return trip.carries | (~trip.earns & self.counts_past)

    def reach(self, tracks: Sequence[tso.Track]) -> Floats:
        rows = [trip.reach(track) for trip, track in zip(self.trips, tracks, strict=True)]
        return np.array(rows) + [~trip.earns for trip in self.trips] if self.counts_past else np.array(rows)

    def found(self, reach: Floats) -> Floats:
        """For each robot and row of the table, the chance that the robot counts there."""
        if self.looks is None:
            return reach
        return np.array(
            [own.found(row, len(self.increments)) for own, row in zip(self.looks, reach, strict=True)]
        )

    def value(self, tracks: Sequence[tso.Track]) -> float:
        """What a team earns, less the price of the duties that it leaves unserved."""
        unserved = np.count_nonzero(~self.duties.served(self.trips, tracks)) if self.duties else 0
        return (self.true_value or self._earned)(tracks) - self.duty_price * unserved

    def _earned(self, tracks: Sequence[tso.Track]) -> float:
        reach = self.reach(tracks)
        found = self.found(reach)
        if not self.fades:
            return self.table.value(found)
        decays = np.array([trip.decay(track) for trip, track in zip(self.trips, tracks, strict=True)])
        decays[[~trip.earns for trip in self.trips]] = 1.0  # the past comes first
        faded = self.found(reach * decays)
        return float(self.table.earnings(found, faded / np.where(found > 0, found, 1.0)).sum())

    @property
    def fades(self) -> bool:
        """Whether the job has a half-life."""
        return bool((clock := self.trips[0].clock) and clock.half_life)

    @functools.cached_property
    def duty_price(self) -> float:
        return 2 * (float(self.increments.sum()) or self.duties.count) if self.duties else 0.0

    @functools.cached_property
    def as_targets(self) -> Goal:
        """The same goal with looks. In a table, each item is then a target of its own."""
        return (
            self
            if self.looks
            else attrs.evolve(self, looks=(own_looks(len(self.increments)),) * len(self.trips))
        )

    @property
    def ceiling(self) -> float:
        """The value of a team that earns all there is, less rounding."""
        found = np.array([(trip.best_reach > 0) | self.held(trip) for trip in self.trips], float)
        if self.looks is not None:
            keys = list(zip(self.trips, map(id, self.looks), strict=True))
            rows = {key: keys.index(key) for key in keys}
            most = {
                key: found_surely(self.looks[row], found[row] > 0, len(self.increments))
                for key, row in rows.items()
            }
            found = np.array([most[key] for key in keys])
        return self.table.value(found) * (1 - 1e-12)

    @functools.cached_property
    def table(self) -> tso.Table:
        rows = range(len(self.increments))
        return tso.Table(
            self.increments,
            self.trips[0].items
            if self.looks is None
            else tso.Items("targets", tuple(rows), ({},) * len(rows)),
        )

    @functools.cached_property
    def prizes(self) -> Floats:
        """For each item, the most that one robot's sure visit to it alone can earn."""
        if self.looks is None:
            return self.increments[:, 0]
        return np.max([own.total(self.increments[:, 0]) for own in distinct(self.looks).values()], axis=0)

    @functools.cached_property
    def paying(self) -> Bools:
        """For each item, whether some robot may earn anything, or serve a duty, by going there."""
        wanted = self.prizes > 0
        if self.duties:
            wanted |= self.duties.nodes if self.trips[0].items.kind == "nodes" else self.duties.streets
        return wanted & ~self.barred.all(axis=1)

    @property
    def has_work(self) -> bool:
        return bool(self.duties or self.paying.any())

    @functools.cached_property
    def sight(self) -> Sight:
        if self.looks is None:
            return without_targets(self.barred)
        return with_targets(self.looks, list(map(self.held, self.trips)), self.barred, len(self.increments))

    @property
    def barred_rows(self) -> Bools:
        """`barred` for the rows of the table. No target is: a barred item has no looks instead."""
        return self.barred if self.looks is None else np.zeros((len(self.increments), len(self.trips)), bool)


def _before_the_past(problem: tso.Problem) -> Floats:
    """The targets' increments if the team's own robots had reached nothing yet."""
    team = [attrs.evolve(robot, reached=()) for robot in problem.robots]
    names = "reward", "revisit", "risk_per_distance", "collected", "half_life", "start_time"
    kept = {name: getattr(problem, name) for name in names}
    with warnings.catch_warnings(action="ignore"):  # they were given when the problem was made
        targets = tso.Problem(problem.graph, robots=team, **kept).targets
    assert targets is not None
    return targets.increments


class Team(NamedTuple):
    """Feasible tracks and their value. If known, ``waste`` is their expected losses, length and steps."""

    value: float
    tracks: Sequence[tso.Track]
    waste: tuple[float, float, float] = (math.inf, math.inf, math.inf)


def duties_left(duties: tso.Duties, trips: Sequence[tso.Trip], tracks: Sequence[tso.Track]) -> tso.Duties:
    """The duties that some robots' tracks leave to the others."""
    if not (trips and duties.count):
        return duties
    marks = np.append(duties.nodes, duties.streets)
    marks[marks.copy()] = ~duties.served(trips, tracks)
    return attrs.evolve(duties, nodes=marks[: len(duties.nodes)], streets=marks[len(duties.nodes) :])


def is_timed(trip: tso.Trip) -> bool:
    """Whether a robot's clock is more than a limit on its length, which ``length_budget`` holds already."""
    clock = trip.clock
    return clock is not None and not (clock.speed and clock.half_life is None and clock.is_free.all())


def last_closing(clock: tso.Clock) -> float:
    """When the last window closes; 0 if none ever does."""
    return float(clock.latest.max(initial=0.0, where=np.isfinite(clock.latest)))


def arrivals(trips: Sequence[tso.Trip], tracks: Sequence[tso.Track]) -> Floats:
    """The reach that a team would have without delivery, which shows where it takes its risks."""
    plain = {trip: trip.replace(deliver=False) if trip.deliver else trip for trip in set(trips)}
    return np.array([plain[trip].reach(track) for trip, track in zip(trips, tracks, strict=True)])


def ties_are_likely(reach: Floats) -> bool:
    """Whether much of a team's travel is free of risk, so that the order of its visits need not matter."""
    risks = sum(len(np.unique(row[(row > 0) & (row < 1)])) for row in reach)
    return 2 * risks <= int(np.count_nonzero(reach))
