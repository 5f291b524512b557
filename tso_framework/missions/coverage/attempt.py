"""Look for routes with which one given team meets every need."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from tso_framework.engine.duties import unserved_error
from tso_framework.engine.solve import solve
from tso_framework.errors import InfeasibleError, UnservedError
from tso_framework.extend.effort import Effort
from tso_framework.missions.coverage.needs import Needs, Weighted
from tso_framework.missions.repair import repaired
from tso_framework.model.plan import Plan, Route
from tso_framework.model.robot import Robot
from tso_framework.model.track import Track
from tso_framework.model.values import Floats
from tso_framework.problem import Problem

ROUNDS = 30  # of re-weighting, at most
STEP = 0.3  # the logarithm of the least factor on the weight of a goal that falls short
PATIENCE = 8  # rounds that may pass without less shortfall
TIME_SHARE = 0.2  # of the remaining time, for one attempt
FITTED_SHARE = 0.25  # of the remaining time, for each round of a first attempt on a large problem
ROUND_WORK = 0.2
POLISH_WORK = 0.3
HOPELESS = 0.02  # no polish for a team that lacks more than this share of all needs


class Attempt(NamedTuple):
    """Routes for a team, what each goal still lacks, and whether the team is proven unable to cover.

    ``unserved`` counts the required items that the routes leave out.
    """

    robots: tuple[Robot, ...]
    tracks: Sequence[Track]
    shortfall: Floats
    impossible: bool = False
    unserved: int = 0

    @property
    def covers(self) -> bool:
        return not (self.shortfall.any() or self.unserved or self.impossible)


def _rank(attempt: Attempt) -> tuple[bool, int, float]:
    """Orders attempts: a proof first, and then by what is unserved and by shortfall."""
    return not attempt.impossible, attempt.unserved, attempt.shortfall.sum()


@attrs.define(eq=False)
class Coverer:
    """Makes attempts on one problem, with one team after another.

    Attributes
    ----------
    problem
        The problem, as `Needs.as_problem` gives it.
    solver
        Keyword arguments for `solve`.
    """

    problem: Problem
    needs: Needs
    effort: Effort
    solver: dict[str, Any]
    interrupted: bool = False
    _weights: Floats = attrs.Factory(lambda self: (self.needs.least > 0).astype(float), takes_self=True)
    _turn: Effort = attrs.Factory(Effort)  # the time for the attempt in progress
    _solves: int = 0

    def is_over(self) -> bool:
        """Whether time is up or the user has stopped the search."""
        return self.interrupted or self.effort.is_over()

    def first_attempt(self, effort: Effort) -> Attempt:
        """Try the problem's own team. Without this there is no result, so it may take all of ``effort``."""
        problem, self._turn = self.problem, effort.share(TIME_SHARE)
        best = self._try(problem.robots, [])
        if self._turn.is_over():
            self._turn = effort
            is_slow = self._solves < 2  # not even one round was done: fit them to the time
            if self._is_open(best):
                seconds = FITTED_SHARE * effort.remaining if is_slow else None
                best = self._try(problem.robots, best.tracks, seconds)
        if self.interrupted and not best.covers:
            raise KeyboardInterrupt
        return best

    def with_duties(self, cover: Attempt) -> Attempt:
        """Add robots of the first type to a cover, until they serve all that is required as well."""
        tracks, trips, self._turn = list(cover.tracks), self.problem.trips[:1], Effort()
        duties = self.problem.duties
        while not (served := duties.served(trips * len(tracks), tracks)).all():
            left = self.problem.replace(required=list(itertools.compress(duties.ids, ~served)))
            left = left.replace(reward=Weighted(self.needs, self._weights, left.reward))
            (track,) = left.tracks(self._solve(left, [trips[0].safest], ROUND_WORK, bounds=()))
            if not left.duties.served(trips, [track]).any():
                raise unserved_error(left, [track], proven=False)
            tracks.append(track)
        return cover._replace(robots=cover.robots[:1] * len(tracks), tracks=tracks)

    def attempt(self, robots: Sequence[Robot], old: Sequence[Track], last: bool) -> Attempt:
        """Try a team, starting from as much of the ``old`` tracks as its robots can take.

        It leaves time for others, unless it will be the ``last`` if it fails.
        """
        self._turn = self.effort.share(1.0 if last else TIME_SHARE)
        return self._try(robots, old)

    def _try(self, robots: Sequence[Robot], old: Sequence[Track], seconds: float | None = None) -> Attempt:
        problem = self.problem if robots is self.problem.robots else self.problem.replace(robots=robots)
        at_best = {trip: self.needs.at_best(trip) for trip in set(problem.trips)}
        if (lack := self.needs.shortfall(np.array([at_best[trip] for trip in problem.trips]))).any():
            return Attempt(problem.robots, [], lack, impossible=True)
        try:
            tracks = list(itertools.starmap(repaired, itertools.zip_longest(problem.trips, old)))
        except InfeasibleError:  # the threshold is too high even for the safest way to the end
            return Attempt(problem.robots, [], self.needs.least, impossible=True)
        best = self._reweight(problem, self._judge(problem, tracks), seconds)
        is_near = best.shortfall.sum() <= HOPELESS * self.needs.least.sum()
        if self._is_open(best) and is_near and problem.targets is None:
            polished = self._solve(problem, best.tracks, POLISH_WORK, improver=None, bounds=())
            best = self._judge(problem, problem.tracks(polished))
        if self._is_open(best) and self.solver.get("certify"):
            best = min(self._round(problem, best.tracks, 1.0, certify=True), best, key=_rank)
        return best

    def _is_open(self, best: Attempt) -> bool:
        return not (best.covers or best.impossible or self.interrupted or self._turn.is_over())

    def _reweight(self, problem: Problem, best: Attempt, seconds: float | None) -> Attempt:
        """Solve for weighted goals, which is fast, and shift weight to those that fall short.

        Each round does a fixed amount of search, unless it is given ``seconds``.
        """
        latest, idle = best, 0
        self._weights = np.sqrt(self._weights)  # the goals that were hard for the last team likely still are
        for _ in range(ROUNDS):
            if idle == PATIENCE or not self._is_open(best):
                break
            latest = self._round(problem, latest.tracks, ROUND_WORK, time_limit=seconds)
            best, idle = (latest, 0) if _rank(latest) < _rank(best) else (best, idle + 1)
            self._weights = self._shifted(self._judge(problem, latest.tracks).shortfall)
        return best

    def _round(self, problem: Problem, tracks: Sequence[Track], work: float, **changes: Any) -> Attempt:
        """Any cover is worth at least ``weights @ needs``. An upper bound below that proves there is none."""
        weighted = problem.replace(reward=Weighted(self.needs, self._weights, problem.reward))
        plan = self._solve(weighted, tracks, work, **changes)
        targets = weighted.targets  # whose weights are less after a past
        left = self._weights if targets is None else targets.increments[:, 0]
        least = left @ self.needs.least * (1 - 1e-9)
        impossible = plan.upper_bound is not None and plan.upper_bound < least
        return self._judge(problem, problem.tracks(plan))._replace(impossible=bool(impossible))

    def _shifted(self, lack: Floats) -> Floats:
        shifted = self._weights * np.exp(STEP * (lack > 0) + lack)
        return shifted / shifted.max()

    def _judge(self, problem: Problem, tracks: Sequence[Track]) -> Attempt:
        lack = self.needs.shortfall(self.needs.found_along(problem.trips, tracks))
        return Attempt(problem.robots, tracks, lack, unserved=len(problem.unserved(tracks)))

    def _solve(self, problem: Problem, tracks: Sequence[Track], work: float, **changes: Any) -> Plan:
        """A fixed amount of search, which the deadline may cut short. Required items may be left out."""
        settings: dict[str, Any] = self.solver | {"certify": False} | changes
        try:
            plan = solve(
                problem,
                warm_start=[Route.from_track(*pair) for pair in zip(problem.trips, tracks, strict=True)],
                work=work * self.effort.work,
                seed=self.effort.reseeded(self._solves).seed,
                callback=lambda progress: self._turn.is_over(),
                **settings,
            )
        except UnservedError as error:
            bound = -math.inf if error.proven else None
            plan = attrs.evolve(
                problem.plan(error.tracks or tracks), upper_bound=bound, interrupted=error.interrupted
            )
        self._solves += 1
        self.interrupted |= plan.interrupted and not self._turn.is_over()
        return plan
