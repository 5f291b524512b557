"""Anneal a few robots of a large team while the others keep their routes.

A run on a whole large team improves some routes and spoils others, and is kept or lost as one. A run on
a few robots is judged by itself, and such runs on different workers can all be kept. This is the
scheme of Taillard and Voss, "POPMUSIC: partial optimization metaheuristic under special intensification
conditions" (2002). Setting up a subproblem takes time linear in robots times items, or targets.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tso_plugins.arrays import Floats
from tso_plugins.search import tuning
from tso_plugins.search.goal import Goal, Team, duties_left


class Subproblem:
    """Some robots of a team, with the goal that the others leave to them."""

    def __init__(self, goal: Goal, team: Team, reach: Floats, robots: Sequence[int]) -> None:
        self.robots = robots
        self.tracks = [team.tracks[robot] for robot in robots]
        left = np.pad(goal.increments, ((0, 0), (0, 1)))
        for row in np.delete(reach, robots, axis=0):  # each arrival moves the next visit one increment on
            items = np.flatnonzero(row)
            left[items, :-1] += row[items, None] * np.diff(left[items])
        increments = np.minimum.accumulate(np.maximum(left[:, :-1][:, : len(robots)], 0.0), axis=1)
        looks = goal.looks and tuple(goal.looks[robot] for robot in robots)
        self.goal = Goal(
            tuple(goal.trips[robot] for robot in robots),
            np.ascontiguousarray(increments),
            looks=looks,
            counts_past=goal.counts_past,
        )
        if goal.duties:
            others = [robot for robot in range(len(reach)) if robot not in robots]
            trips, tracks = [goal.trips[k] for k in others], [team.tracks[k] for k in others]
            self.goal = self.goal.with_duties(duties_left(goal.duties, trips, tracks))

    def joined(self, goal: Goal, team: Team, result: Team) -> Team:
        """A team with these robots' new routes."""
        tracks = list(team.tracks)
        for robot, track in zip(self.robots, result.tracks, strict=True):
            tracks[robot] = track
        return Team(goal.value(tracks), tracks)


def pick_subproblems(goal: Goal, team: Team, count: int, size: int, seed: int) -> list[Subproblem]:
    """Groups of robots whose routes overlap, with no robot in two while there are robots enough."""
    reach, random = goal.found(goal.reach(team.tracks)), np.random.default_rng(seed)
    rarity = 1 / np.maximum(reach.sum(axis=0), 1.0) ** 2
    parts, free = [], np.arange(0)
    for _ in range(count):
        free = free if len(free) >= size else np.arange(len(reach))
        overlap = (reach[free] * (reach[random.choice(free)] * rarity)).sum(axis=1)
        weights = overlap + tuning.STRANGER_WEIGHT * overlap.mean() + 1e-9
        order = np.argsort(-weights * random.exponential(size=len(free)))
        parts.append(Subproblem(goal, team, reach, free[order[:size]].tolist()))
        free = free[order[size:]]
    return [part for part in parts if part.goal.has_work]
