"""Narrow down the team's size or its threshold.

A failed attempt proves nothing, unless a bound says so: a heuristic may fail where a cover exists, even
at a lower threshold than one where it succeeds. So only successes are yielded, each with whether it is
proven to be the best.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from tso_framework.errors import InfeasibleError
from tso_framework.extend.effort import Effort
from tso_framework.missions.coverage.attempt import Attempt, Coverer
from tso_framework.missions.coverage.needs import ROUNDING
from tso_framework.model.display import counted
from tso_framework.model.duties import named
from tso_framework.model.robot import Robot
from tso_framework.model.track import Track

RESOLUTION = 1e-3  # bisection on the threshold ends here
NUDGE = 1e-6  # after that, every other try is this far above the best threshold, until one fails


def with_threshold(robots: Sequence[Robot], min_survival: float) -> list[Robot]:
    """The same robots, all with one threshold."""
    return [attrs.evolve(robot, min_survival=min_survival) for robot in robots]


def fewest_robots(coverer: Coverer, best: Attempt) -> Iterator[tuple[Attempt, bool]]:
    """Take robots away from a cover: many at a time at first, and one at a time in the end."""
    too_few = failed = _least_robots(coverer) - 1
    yield best, len(best.robots) == too_few + 1
    while len(best.robots) > too_few + 1 and not coverer.is_over():
        size = len(best.robots) - max(1, (len(best.robots) - failed) // 4)
        last = size == len(best.robots) - 1
        attempt = coverer.attempt(best.robots[:size], _most_useful(coverer, best.tracks, size), last)
        if attempt.covers:
            best = attempt
        elif attempt.impossible:
            too_few = failed = size
        elif last:
            return
        else:
            failed = size
        yield best, len(best.robots) == too_few + 1


def _least_robots(coverer: Coverer) -> int:
    """How many robots the hardest goal needs, if each of them had the best chance of finding it."""
    needs, best = coverer.needs.least, coverer.needs.at_best(coverer.problem.trips[0])
    risky = (needs > 0) & (best < 1)
    counts = np.log1p(ROUNDING - needs[risky]) / np.log1p(-best[risky])
    return math.ceil(counts.max(initial=1.0) - 1e-6)


def _most_useful(coverer: Coverer, tracks: Sequence[Track], size: int) -> list[Track]:
    """Drop the route that is missed least, until ``size`` are left."""
    found = coverer.needs.found_along(coverer.problem.trips[:1] * len(tracks), tracks)
    routes, goals = np.nonzero(found)
    logs = np.log(np.maximum(1 - found[routes, goals], 1e-30))  # of each route's chance to miss each goal
    allowed, kept = 1 - coverer.needs.least[goals], np.ones(len(tracks), dtype=bool)
    for _ in range(len(tracks) - size):
        missed = np.bincount(goals, logs * kept[routes])[goals]
        losses = np.maximum(np.exp(missed - logs * kept[routes]), allowed) - np.maximum(
            np.exp(missed), allowed
        )
        kept[np.where(kept, np.bincount(routes, losses, len(tracks)), math.inf).argmin()] = False
    return list(itertools.compress(tracks, kept))


def highest_threshold(coverer: Coverer, first: Effort) -> Iterator[tuple[Attempt, bool]]:
    """Cover without a threshold, within the ``first`` effort, and then raise it by bisection."""
    robots = coverer.problem.robots
    best = coverer.first_attempt(first)
    if not best.covers:
        raise InfeasibleError(_too_few(coverer, best, first))
    too_high = 1.0 + NUDGE / 2
    failures, closing = [too_high], False
    while True:
        traces = [trip.trace(track) for trip, track in zip(coverer.problem.trips, best.tracks, strict=True)]
        reached = math.exp(-max(trace.risk[-1] for trace in traces))
        proven = too_high <= reached + NUDGE
        yield best._replace(robots=tuple(with_threshold(robots, reached))), proven
        if proven or coverer.is_over():
            return
        failed = min(threshold for threshold in failures if threshold > reached)
        closing = failed - reached < RESOLUTION and not closing
        threshold = min(1.0, reached + NUDGE if closing else max(reached + NUDGE, (reached + failed) / 2))
        attempt = coverer.attempt(with_threshold(robots, threshold), best.tracks, last=closing)
        if attempt.covers:
            best = attempt
            continue
        failures.append(threshold)
        if attempt.impossible:
            too_high = threshold
        elif closing:
            return


def _too_few(coverer: Coverer, best: Attempt, effort: Effort) -> str:
    size, short = len(best.robots), coverer.needs.name(best.shortfall > 0)
    if best.unserved:
        short = ", and ".join(
            filter(None, [short, f"the required {named(coverer.problem.unserved(best.tracks))}"])
        )
    late = " within the time limit" if effort.is_over() else ""
    verdict = "there is no cover" if best.impossible else f"no cover was found{late}"
    return f"{verdict} with {counted(size, 'robot')}, whatever the threshold; what falls short is {short}"
