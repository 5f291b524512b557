"""Anneal a few robots of a large team while the others keep their routes.

A run on a whole large team improves some routes and spoils others, and is kept or lost as one. A run on
a squad is judged by itself, and squads on different workers can both be kept.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tso_plugins.arrays import Floats
from tso_plugins.search.annealer import Goal, Team


class Squad:
    """Some robots of a team, with the goal that the others leave to them."""

    def __init__(self, goal: Goal, team: Team, reach: Floats, robots: Sequence[int]) -> None:
        self.robots = robots
        self.tracks = [team.tracks[robot] for robot in robots]
        left = np.pad(goal.increments, ((0, 0), (0, 1)))
        for row in np.delete(reach, robots, axis=0):  # each arrival moves the next visit one increment on
            items = np.flatnonzero(row)
            left[items, :-1] += row[items, None] * np.diff(left[items])
        increments = np.minimum.accumulate(np.maximum(left[:, :-1][:, : len(robots)], 0.0), axis=1)
        self.goal = Goal(tuple(goal.trips[robot] for robot in robots), np.ascontiguousarray(increments))

    def joined(self, goal: Goal, team: Team, result: Team) -> Team:
        """A team with this squad's new routes."""
        tracks = list(team.tracks)
        for robot, track in zip(self.robots, result.tracks, strict=True):
            tracks[robot] = track
        return Team(goal.table.value(goal.reach(tracks)), tracks)


def pick_squads(goal: Goal, team: Team, count: int, size: int, seed: int) -> list[Squad]:
    """Squads of robots whose routes overlap, with no robot in two while there are robots enough."""
    reach, random = goal.reach(team.tracks), np.random.default_rng(seed)
    rarity = 1 / np.maximum(reach.sum(axis=0), 1.0) ** 2
    squads, free = [], np.arange(0)
    for _ in range(count):
        free = free if len(free) >= size else np.arange(len(reach))
        overlap = (reach[free] * (reach[random.choice(free)] * rarity)).sum(axis=1)
        order = np.argsort(-(overlap + 0.3 * overlap.mean() + 1e-9) * random.exponential(size=len(free)))
        squads.append(Squad(goal, team, reach, free[order[:size]].tolist()))
        free = free[order[size:]]
    return [squad for squad in squads if squad.goal.paying.any()]
