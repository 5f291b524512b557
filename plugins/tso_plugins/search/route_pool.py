"""Make teams from the routes of different runs.

A run often gets some routes right and one wrong, and is then lost as a whole. The pool keeps its routes. An
exchange takes time linear in the pool's routes, and the robots, times the items or targets.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats
from tso_plugins.search import tuning
from tso_plugins.search.goal import Goal, Team
from tso_plugins.search.subproblems import Subproblem


class RoutePool:
    """The latest routes of each kind of robot, with its chance of counting in each row of the table."""

    def __init__(self, goal: Goal, size: int) -> None:
        self._goal = goal
        kinds: dict[object, deque[tuple[tso.Track, Floats]]] = defaultdict(lambda: deque(maxlen=size))
        looks = goal.looks or (None,) * len(goal.trips)
        self._routes = [kinds[trip, id(own)] for trip, own in zip(goal.trips, looks, strict=True)]

    def add(self, tracks: Sequence[tso.Track], part: Subproblem | None = None) -> Floats:
        """Keep the routes of a team, or of a part of it. Return their chances."""
        goal, robots = (part.goal, part.robots) if part else (self._goal, range(len(tracks)))
        found = goal.found(goal.reach(tracks))
        for robot, track, row in zip(robots, tracks, found, strict=True):
            self._routes[robot].append((track, row.copy()))
        return found

    def recombined(self, team: Team) -> Team:
        """Add a team's routes. Then exchange them for others, one at a time, for as long as that gains."""
        goal, tracks = self._goal, list(team.tracks)
        found, has_gained = self.add(tracks), True
        while has_gained:
            has_gained = False
            for robot, routes in enumerate(self._routes):
                worth = goal.table.worth(np.delete(found, robot, axis=0))
                gains = [np.einsum("t,t", row, worth) for _, row in routes]  # a dot product starts threads
                if max(gains) > np.einsum("t,t", found[robot], worth) * (1 + tuning.TIE):
                    (tracks[robot], found[robot]), has_gained = routes[int(np.argmax(gains))], True
        if goal.fades or goal.duties:  # the exchanges were blind to those
            return Team(goal.value(tracks), tracks)
        return Team(goal.table.value(found), tracks)
