"""Improve a team on stand-ins that are fitted to a general reward near it.

A round frees some robots, fits targets or a table to what the items are worth given the rest, anneals those
robots on that, and keeps the result if the true value rises. How bold a round may be depends on the reward,
so each of its choices mostly goes to what has lately gained most.
"""

from __future__ import annotations

import functools
import itertools
import math
import time
from collections.abc import Iterator, Sequence

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats
from tso_plugins.search import general_tuning as tuning
from tso_plugins.search.goal import Goal, duties_left
from tso_plugins.search.looks import items_of, selected
from tso_plugins.search.loops import without_idle_loops
from tso_plugins.search.methods import methods_for
from tso_plugins.search.pools import Pools
from tso_plugins.search.tuning import TIE, work_for

NO_POOLS = 0.0  # in place of a depth: a plain table


class _Choice:
    """Picks among settings: each in turn at first, and then mostly the one with the best record."""

    def __init__(self, settings: Sequence[float], random: np.random.Generator) -> None:
        self._settings, self._random = settings, random
        self._records, self._last = np.full(len(settings), math.inf), 0

    def pick(self) -> float:
        is_curious = self._random.random() < tuning.CURIOSITY or not self._records.any()
        is_curious &= np.isfinite(self._records[0])
        self._last = int(self._random.integers(len(self._records)) if is_curious else self._records.argmax())
        return self._settings[self._last]

    def note(self, gain: float) -> None:
        old = self._records[self._last]
        self._records[self._last] = gain if math.isinf(old) else gain + tuning.MEMORY * (old - gain)


class Refitting:
    """One search on stand-ins. ``repeats_pay`` says whether a second robot at an item earns anything."""

    def __init__(
        self, problem: tso.Problem, tracks: Sequence[tso.Track], repeats_pay: bool, effort: tso.Effort
    ) -> None:
        self._problem, self._repeats_pay, self._effort = problem, repeats_pay, effort
        self._random, self._seconds = np.random.default_rng(effort.seed), effort.remaining
        self._tracks, self._value = list(tracks), problem.value(tracks)
        self._unserved = len(problem.unserved(tracks))

    def run(self) -> Iterator[Sequence[tso.Track]]:
        """Yield better and better teams, until the rounds stop gaining."""
        depths = (NO_POOLS, *tuning.DEPTHS)
        choices = [
            _Choice(settings, self._random) for settings in (tuning.FREED_ROBOTS, tuning.HEATS, depths)
        ]
        rounds = math.inf if self._effort.timed else tuning.ROUNDS * self._effort.work
        gained = 0
        if not self._effort.is_over():
            self._round(len(self._tracks), tuning.OPENING_HEAT, NO_POOLS)
            yield self._tracks
        for number in itertools.count():
            if self._effort.is_over() or number >= rounds or number - gained > tuning.PATIENCE:
                return
            before, unserved, picks = self._value, self._unserved, [choice.pick() for choice in choices]
            self._round(*picks)
            for choice in choices:
                choice.note(max(self._value - before, 0.0) / max(abs(self._value), TIE))
            if self._value > before or self._unserved < unserved:
                gained = number
                yield self._tracks

    def _round(self, freed: float, heat: float, depth: float) -> None:
        from tso_plugins.search.threads import run_together

        robots, start = self._some_robots(int(freed)), self._tracks
        goal, tracks = self._goal(robots, depth), [start[robot] for robot in robots]
        others = {robot: trip for robot, trip in enumerate(self._problem.trips) if robot not in robots}
        left = duties_left(self._problem.duties, list(others.values()), [start[robot] for robot in others])
        goal = goal.with_duties(left)
        if not goal.has_work:
            return
        methods = methods_for(goal.trips[0], goal.duties)
        runs = [
            functools.partial(methods[seed % len(methods)], goal, tracks, seed, heat)
            for seed in (self._random.integers(2**30) + np.arange(self._effort.workers)).tolist()
        ]
        work = work_for(sum(len(track.nodes) for track in tracks), tuning.ROUND_WORK)
        turn = self._effort.share(
            min(1.0, tuning.MAX_ROUND_SHARE * self._seconds / (self._effort.remaining or 1))
        )
        began = time.perf_counter()
        *_, results = run_together(runs, work, turn, capped=True)
        judged_until = 2 * time.perf_counter() - began if turn.timed else math.inf  # a new run may be cheaper
        for result in sorted(results, key=lambda result: -result.value)[: tuning.JUDGED]:
            team = list(start)
            for robot, trip, track in zip(robots, goal.trips, result.tracks, strict=True):
                team[robot] = without_idle_loops(trip, track, goal.paying, goal.duties)
            value, unserved = self._problem.value(team), len(self._problem.unserved(team))
            if (-unserved, value) > (-self._unserved, self._value + TIE * abs(self._value)):
                self._tracks, self._value, self._unserved = team, value, unserved
                return
            if self._effort.is_over() or time.perf_counter() > judged_until:
                return

    def _some_robots(self, count: int) -> list[int]:
        """A random part of the team. A mission reward may pay each type differently, so it gets one type."""
        team = self._problem.robots
        robots = self._random.permutation(len(team)).tolist()
        if "mission-rewards" in self._problem.features:
            robots = [robot for robot in robots if team[robot] == team[robots[0]]]
        return robots[:count]

    @functools.cached_property
    def _pools(self) -> Pools:
        return Pools.learned(self._problem, self._effort.share(tuning.POOLS_SHARE))

    def _goal(self, robots: list[int], depth: float) -> Goal:
        """What stands in for the reward when these robots are planned anew."""
        trips, reach = (
            tuple(self._problem.trips[robot] for robot in robots),
            self._problem.reach(self._tracks),
        )
        visits = reach[robots].sum(axis=0)
        if self._repeats_pay:
            worth = self._problem.objective.worth_for(reach, robots[0])
            if depth == NO_POOLS:  # each visit pays a share of the last, and the next one its true worth
                first = worth / np.prod(1 - (1 - tuning.DECAY) * reach[robots], axis=0)
                return Goal(
                    trips, first[:, None] * tuning.DECAY ** np.arange(min(len(robots), tuning.MAX_REPEATS))
                )
            increments, looks = self._pools.fitted(worth, visits, reach.sum(axis=0) - visits, depth)
            return Goal.of_targets(trips, increments, [looks] * len(robots))
        worth = self._worth_after_half(reach, robots)
        if depth == NO_POOLS:
            return Goal(trips, worth[:, None])
        increments, looks = self._pools.fitted(
            worth, visits.clip(max=1) / 2, np.zeros_like(visits), 2 * depth
        )
        # A pool would pay a second robot at an item again, so no robot may take over another's items.
        own = [selected(looks, ((reach[robot] > 0) | (visits == 0))[items_of(looks)]) for robot in robots]
        return Goal.of_targets(trips, increments, own)

    def _worth_after_half(self, reach: Floats, robots: list[int]) -> Floats:
        """What each item adds to the other robots, and to a random half of these robots' other items."""
        own, half, worths = reach[robots], self._random.random(reach.shape[1]) < 0.5, []
        for given in (half, ~half):
            fewer = reach.copy()
            fewer[robots] = own * given
            worths.append(self._problem.objective.worth_for(fewer, robots[0]))
        return np.where(own.any(axis=0), np.where(half, worths[1], worths[0]), np.mean(worths, axis=0))
