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

ROUNDS = 300  # without a time limit, on a problem of up to ROOMY items
ROOMY = 100
PATIENCE = 120  # rounds without a gain, after which a search without a time limit ends
ORACLE_WORK = 0.3  # many rough routes gain more than a few good ones
TOLERANCE = 0.01  # the typical loss that an early round may accept, as a share of one robot's value
NOISE = (0.0, 0.3, 1.0)  # the spread of the logarithm of the factors that perturb the worths


class OneAtATime(tso.Improver):
    """Re-plans one robot at a time through the oracle; works for any reward.

    The oracle sees one prize per item, so it is blind to items that overlap within a route. A round
    therefore keeps a random part of the old route, and prices the rest given that part. To leave a
    local optimum, a round may free up to three robots, perturb the prizes, and accept a small loss.
    """

    name = "one-at-a-time"

    def improve(
        self, greedy: tso.Greedy, tracks: Sequence[tso.Track], effort: tso.Effort
    ) -> Iterator[Sequence[tso.Track]]:
        search = _Search(greedy, effort, np.random.default_rng(effort.seed))
        reach = greedy.problem.reach(tracks)
        best = current = _Team(tuple(tracks), reach, greedy.problem.objective.value(reach))
        patience, gained = math.inf if effort.timed else len(tracks) + PATIENCE * effort.work, 0
        for number, progress in enumerate(_schedule(greedy.problem, effort)):
            team = search.replan(current, number) if number < len(tracks) else search.shake(current)
            slack = TOLERANCE * (1 - progress) * best.value / len(tracks) * search.random.exponential()
            if team.value >= current.value - slack:
                current = team
            if team.value > best.value * (1 + 1e-12):
                best, gained = team, number
                yield best.tracks
            elif number - gained > patience:
                return


def _schedule(problem: tso.Problem, effort: tso.Effort) -> Iterator[float]:
    """For each round, the share of the allowance that is spent."""
    seconds = effort.remaining
    rounds = len(problem.robots) + effort.work * ROUNDS * min(1.0, ROOMY / len(problem.items))
    for number in itertools.count():
        if effort.is_over() or (number >= rounds and not effort.timed):
            return
        yield 1 - effort.remaining / seconds if effort.timed else number / rounds


class _Team(NamedTuple):
    tracks: tuple[tso.Track, ...]
    reach: Floats
    value: float


@attrs.frozen(eq=False)
class _Search:
    greedy: tso.Greedy
    effort: tso.Effort
    random: np.random.Generator

    def replan(self, team: _Team, robot: int) -> _Team:
        """Give one robot the oracle's best reply to the others."""
        reach = team.reach.copy()
        reach[robot] = 0.0
        return self._team(team, {robot: self._route(self.greedy, robot, reach)}, reach)

    def shake(self, team: _Team) -> _Team:
        """Free a few robots from part of their routes, and re-plan them in turn."""
        count = min(len(team.tracks), self.random.choice([1, 1, 1, 2, 2, 3]))
        robots = self.random.permutation(len(team.tracks))[:count].tolist()
        reach, tracks = team.reach.copy(), {}
        for robot in robots:
            reach[robot] *= self._part_to_keep(reach[robot])
        for robot in robots:
            kept = reach[robot] > 0
            given_kept = self.greedy.problem.objective.worth(reach) if kept.any() else None
            repriced = _Repriced(self.greedy.linearizer, kept, given_kept, self._factors(kept))
            reach[robot] = 0.0
            tracks[robot] = self._route(attrs.evolve(self.greedy, linearizer=repriced), robot, reach)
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
        factors = self.random.lognormal(0.0, self.random.choice(NOISE), len(kept))
        shown = self.random.random(len(kept)) < self.random.choice([1.0, 1.0, 0.6, 0.3])
        return factors * (shown | kept)

    def _route(self, greedy: tso.Greedy, robot: int, reach: Floats) -> tso.Track:
        """Ask the oracle for a robot's route, and enter it in the robot's empty row of ``reach``."""
        seed = int(self.random.integers(2**31))
        turn = tso.Effort(work=ORACLE_WORK, seed=seed, heartbeat=self.effort.is_over)
        track = greedy.best_step([robot], reach, turn).track
        reach[robot] = greedy.problem.trips[robot].reach(track)
        return track

    def _team(self, old: _Team, changed: dict[int, tso.Track], reach: Floats) -> _Team:
        tracks = tuple(changed.get(robot, track) for robot, track in enumerate(old.tracks))
        return _Team(tracks, reach, self.greedy.problem.objective.value(reach))


@attrs.frozen(eq=False, slots=False)
class _Repriced(tso.Linearizer):
    """Another linearizer, fed with worths that allow for the part of its route that a robot keeps."""

    inner: tso.Linearizer
    kept: Bools
    given_kept: Floats | None
    factors: Floats

    @property
    def label(self) -> str:
        return self.inner.label

    def linearize(self, trip: tso.Trip, worth: Floats) -> tso.Orienteering:
        if self.given_kept is not None:
            worth = np.where(self.kept, worth, np.minimum(worth, self.given_kept))
        return self.inner.linearize(trip, worth * self.factors)
