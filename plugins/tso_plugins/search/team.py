"""The improver for table rewards."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

import tso_framework as tso
from tso_plugins.search import methods
from tso_plugins.search.goal import Goal, Team
from tso_plugins.search.loops import without_idle_loops


class TeamSearch(tso.Improver):
    """Compiled annealing of the whole team on the true expected reward, on all cores."""

    name = "team"

    def declines(self, problem: tso.Problem) -> str | None:
        return "it needs a table reward" if problem.increments is None else None

    def prepare(self, problem: tso.Problem) -> None:
        methods.load(problem.trips[0])

    def improve(
        self, greedy: tso.Greedy, tracks: Sequence[tso.Track], effort: tso.Effort
    ) -> Iterator[Sequence[tso.Track]]:
        from tso_plugins.search.rounds import Rounds

        problem = greedy.problem
        assert problem.increments is not None
        goal = Goal(problem.trips, np.array(problem.increments[:, : len(tracks)], order="C"))
        start = Team(problem.objective.value(problem.reach(tracks)), tracks)
        ceiling = problem.reachable_reward * (1 - 1e-12)
        for team in Rounds(goal, start, effort).run() if start.value < ceiling else ():
            yield [
                without_idle_loops(trip, track, goal.paying)
                for trip, track in zip(problem.trips, team.tracks, strict=True)
            ]
            if team.value >= ceiling:
                return
