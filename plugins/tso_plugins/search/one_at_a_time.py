"""The improver for any reward: re-plan robots through the oracle, and keep what truly gains."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats
from tso_plugins.search import methods, tuning
from tso_plugins.search.stalling import StallWatch
from tso_plugins.search.visits import with_fewer_visits


class OneAtATime(tso.Improver):
    """Re-plans one robot at a time through the oracle; works for any reward.

    The oracle sees one prize per item, so it is blind to items that overlap within a route. A round
    therefore prices the items given a random part of the robot's old route. To leave a local optimum, a
    round may free up to three robots, perturb the prizes, and accept a small loss.

    A round costs up to three calls of the oracle, and one or two of the reward's `worth` for each.
    """

    name = "one-at-a-time"
    supports = tso.FIRST_RELEASE | {"targets", "delivery", "mission-rewards", "clock", "required"}

    def prepare(self, problem: tso.Problem) -> None:
        methods.load(problem)

    def improve(
        self, greedy: tso.Greedy, tracks: Sequence[tso.Track], effort: tso.Effort
    ) -> Iterator[Sequence[tso.Track]]:
        search = _Search(greedy, effort, np.random.default_rng(effort.seed))
        if effort.is_over():
            return
        reach = greedy.problem.reach(tracks)
        best = current = _Team.of(greedy.problem, tuple(tracks), reach)
        patience, gained = math.inf if effort.timed else len(tracks) + tuning.PATIENCE * effort.work, 0
        ceiling = (
            math.inf if "mission-rewards" in greedy.problem.features else greedy.problem.reachable_reward
        )
        watch = StallWatch(effort)
        for number, progress in enumerate(_schedule(greedy.problem, effort)):
            if (
                math.isclose(best.value, ceiling, rel_tol=1e-12) and not best.unserved
            ) or watch.has_stalled():
                return
            team = search.reply(current, number) if number < len(tracks) else search.vary(current)
            temperature = tuning.ROUND_TOLERANCE * (1 - progress) * abs(best.value) / len(tracks)
            if team.rank(temperature * search.random.exponential()) >= current.rank():
                current = team
            if team.rank() > best.rank(1e-12 * abs(best.value)):
                best, gained = team, number
                watch.note_gain()
                yield best.tracks
            elif number - gained > patience:
                return

    def reduce_waste(
        self, problem: tso.Problem, tracks: Sequence[tso.Track], effort: tso.Effort
    ) -> Iterator[Sequence[tso.Track]]:
        """Yield teams that are worth no less, and are safer or shorter."""
        return with_fewer_visits(problem, tracks, effort)


def _schedule(problem: tso.Problem, effort: tso.Effort) -> Iterator[float]:
    """For each round, the share of the allowance that is spent."""
    seconds = effort.remaining
    rounds = len(problem.robots) + effort.work * tuning.ROUNDS * min(
        1.0, tuning.ROUNDS_ITEMS / len(problem.items)
    )
    for number in itertools.count():
        if effort.is_over() or (number >= rounds and not effort.timed):
            return
        yield 1 - effort.remaining / seconds if effort.timed else number / rounds


class _Team(NamedTuple):
    tracks: tuple[tso.Track, ...]
    reach: Floats
    value: float
    unserved: int

    @classmethod
    def of(cls, problem: tso.Problem, tracks: tuple[tso.Track, ...], reach: Floats) -> _Team:
        return cls(tracks, reach, problem.value(tracks), len(problem.unserved(tracks)))

    def rank(self, bonus: float = 0.0) -> tuple[int, float]:
        return -self.unserved, self.value + bonus


@attrs.frozen(eq=False)
class _Search:
    greedy: tso.Greedy
    effort: tso.Effort
    random: np.random.Generator

    def reply(self, team: _Team, robot: int) -> _Team:
        """Give one robot the oracle's best reply to the others."""
        reach = team.reach.copy()
        return self._team(team, {robot: self._route(robot, reach, math.inf, 1.0)}, reach)

    def vary(self, team: _Team) -> _Team:
        """One round of either kind."""
        return self._reprice(team) if self.random.random() < tuning.REPRICE_SHARE else self._perturb(team)

    def _reprice(self, team: _Team) -> _Team:
        """Re-plan one robot, with each item priced given a random half of the robot's own route."""
        robot, reach = int(self.random.integers(len(team.tracks))), team.reach.copy()
        own, half = team.reach[robot], self.random.random(reach.shape[1]) < 0.5
        worths = []
        for given in (half, ~half):
            reach[robot] = own * given
            worths.append(self.greedy.problem.objective.worth_for(reach, robot))
        caps = np.where(own > 0, np.where(half, worths[1], worths[0]), np.mean(worths, axis=0))
        factors = self.random.lognormal(0.0, self.random.choice(tuning.REPRICE_NOISE), len(own))
        return self._team(team, {robot: self._route(robot, reach, caps, factors)}, reach)

    def _perturb(self, team: _Team) -> _Team:
        """Free a few robots from part of their routes, and re-plan them in turn given the rest."""
        count = min(len(team.tracks), self.random.choice(tuning.FREED_ROBOTS))
        robots = self.random.permutation(len(team.tracks))[:count].tolist()
        reach, tracks = team.reach.copy(), {}
        for robot in robots:
            reach[robot] *= self._part_to_keep(reach[robot])
        for robot in robots:
            kept = reach[robot] > 0
            given_kept = self.greedy.problem.objective.worth_for(reach, robot) if kept.any() else math.inf
            tracks[robot] = self._route(
                robot, reach, np.where(kept, math.inf, given_kept), self._factors(kept)
            )
        return self._team(team, tracks, reach)

    def _part_to_keep(self, reach: Floats) -> Bools:
        """Nothing, a scattering of the route, or all of it but one stretch."""
        style, share = self.random.integers(4), self.random.random()
        if style == 0 or not reach.any():
            return np.zeros(len(reach), dtype=bool)
        if style == 1:
            return self.random.random(len(reach)) < share
        in_order = np.argsort(-reach, kind="stable")[: np.count_nonzero(reach)]
        stretch = self.random.integers(len(in_order)) + np.arange(1 + int(share**2 * len(in_order)))
        keep = reach > 0
        keep[in_order[stretch % len(in_order)]] = False
        return keep

    def _factors(self, kept: Bools) -> Floats:
        """Perturb the prizes, and hide some: of several items that overlap, the oracle may then see one."""
        factors = self.random.lognormal(0.0, self.random.choice(tuning.PRIZE_NOISE), len(kept))
        shown = self.random.random(len(kept)) < self.random.choice(tuning.SHOWN_SHARES)
        return factors * (shown | kept)

    def _route(self, robot: int, reach: Floats, caps: Floats | float, factors: Floats | float) -> tso.Track:
        """Ask the oracle for a robot's route, and put it in place of the robot's row of ``reach``."""
        problem = self.greedy.problem
        required = problem.duties.nodes if problem.items.kind == "nodes" else problem.duties.streets
        caps, factors = np.where(required, math.inf, caps), np.where(required, 1.0, factors)
        greedy = tso.Greedy(problem, _Repriced(self.greedy.linearizer, caps, factors), self.greedy.oracle)
        reach[robot] = 0.0
        seed = int(self.random.integers(2**31))
        turn = _Turn(work=tuning.ROUND_WORK, seed=seed, whole=self.effort)
        track = greedy.best_step([robot], reach, turn).track
        reach[robot] = greedy.problem.trips[robot].reach(track)
        return track

    def _team(self, old: _Team, changed: dict[int, tso.Track], reach: Floats) -> _Team:
        tracks = tuple(changed.get(robot, track) for robot, track in enumerate(old.tracks))
        return _Team.of(self.greedy.problem, tracks, reach)


@attrs.frozen(kw_only=True)
class _Turn(tso.Effort):
    """A fixed amount of work, which is cut short when the whole search is over."""

    whole: tso.Effort

    def is_over(self) -> bool:
        return self.whole.is_over()


@attrs.frozen(eq=False, slots=False)
class _Repriced(tso.Linearizer):
    """Another linearizer, fed with worths that are capped and then scaled."""

    inner: tso.Linearizer
    caps: Floats | float
    factors: Floats | float

    @property
    def label(self) -> str:
        return self.inner.label

    def linearize(self, trip: tso.Trip, worth: Floats) -> tso.Orienteering:
        return self.inner.linearize(trip, np.minimum(worth, self.caps) * self.factors)
