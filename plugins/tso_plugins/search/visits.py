"""Shorten routes under a reward that the compiled search cannot price, by holding them to their visits."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats
from tso_plugins.search import tuning
from tso_plugins.search.goal import Goal, ties_are_likely


def shortened(
    problem: tso.Problem, tracks: Sequence[tso.Track], wanted: Floats, work: float, effort: tso.Effort
) -> Sequence[tso.Track]:
    """Tracks that send as many robots to each item as the reach ``wanted`` does, and waste little.

    Where travel is risky their true value may differ, so the caller must check it.
    """
    from tso_plugins.search.shortening import shorten

    visits = np.count_nonzero(wanted, axis=0)
    kept = np.arange(max(1, visits.max())) < visits[:, None]
    if problem.increments is None:
        increments = kept.astype(float)
    else:
        depth = min(kept.shape[1], problem.increments.shape[1])
        increments = problem.increments[:, :depth] * kept[:, :depth]
    goal = Goal(problem.trips, np.ascontiguousarray(increments)).with_duties(problem.duties)
    for team in shorten(goal, tracks, work, effort):
        tracks = team.tracks
    return tracks


def with_fewer_visits(
    problem: tso.Problem, tracks: Sequence[tso.Track], effort: tso.Effort
) -> Iterator[Sequence[tso.Track]]:
    """Yield teams of the same value that leave out needless visits, or make others in their place."""
    objective, random = problem.objective, np.random.default_rng(effort.seed)
    reach = problem.reach(tracks)
    least = objective.value(reach) * (1 - tuning.TIE)
    if least <= 0 or problem.unserved(tracks) or effort.is_over():
        return
    least_true = problem.value(tracks) * (1 - tuning.TIE) if "mission-rewards" in problem.features else least
    stops = int(np.count_nonzero(reach))
    work = effort.work * tuning.work_for(stops, tuning.RUN_WORK)
    rounds = effort.work * tuning.SWAP_ROUNDS * min(1.0, tuning.ROUNDS_ITEMS / len(problem.items))
    if not ties_are_likely(reach):
        rounds *= min(1.0, tuning.FEW_VISITS / stops)
    waste, tried = _waste(problem, tracks), set()
    for number in range(1 + int(rounds)):
        if effort.is_over():
            return
        wanted = _swapped(problem, reach, least, random) if number else reach
        if wanted is None:
            continue
        wanted = _pruned(objective, wanted, least, random, effort.share(1 / 2))
        if (visits := np.count_nonzero(wanted, axis=0).tobytes()) in tried:
            continue
        tried.add(visits)
        amount = work * (1 if number else tuning.FIRST_SHORTENING_RUNS)
        team = shortened(problem, tracks, wanted, amount, effort.reseeded(number))
        if _waste(problem, team) < waste and problem.value(team) >= least_true and not problem.unserved(team):
            tracks, reach, waste = team, problem.reach(team), _waste(problem, team)
            yield tracks


def _waste(problem: tso.Problem, tracks: Sequence[tso.Track]) -> tuple[float, float, int]:
    routes = [trip.trace(track) for trip, track in zip(problem.trips, tracks, strict=True)]
    survivors = sum(math.exp(-route.risk[-1]) for route in routes)
    length = sum(route.length[-1] for route in routes)
    return -round(survivors, 12), length, sum(len(track.nodes) for track in tracks)


def _pruned(
    objective: tso.Objective, reach: Floats, least: float, random: np.random.Generator, effort: tso.Effort
) -> Floats:
    """Drop visits in random order, as long as the value stays. With risk, few can go, so it gives up soon."""
    reach, misses = reach.copy(), 0
    patience = np.inf if ties_are_likely(reach) else tuning.FEW_VISITS
    for robot, item in random.permutation(np.argwhere(reach)):
        if misses > patience or effort.is_over():
            break
        before, reach[robot, item] = reach[robot, item], 0.0
        if objective.value(reach) < least:
            reach[robot, item], misses = before, misses + 1
    return reach


def _swapped(problem: tso.Problem, reach: Floats, least: float, random: np.random.Generator) -> Floats | None:
    """Drop a few visits, and add others until the value is back, as if by their safest ways; or None."""
    reach, dropped = (
        reach.copy(),
        random.permutation(np.argwhere(reach))[: random.choice(tuning.SWAPPED_VISITS)],
    )
    reach[tuple(dropped.T)] = 0.0
    for robot in np.resize(dropped[:, 0], len(dropped) + 1):
        best_reach = problem.trips[robot].best_reach
        gains = problem.objective.worth_for(reach, robot) * best_reach * (reach[robot] == 0)
        gains[dropped[0, 1]] = 0.0
        if gains.any():
            item = random.choice(len(gains), p=gains / gains.sum())
            reach[robot, item] = best_reach[item]
        if problem.objective.value(reach) >= least:
            return reach
    return None
