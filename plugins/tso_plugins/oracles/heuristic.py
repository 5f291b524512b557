"""The heuristic oracle: the compiled team search, for a team of one."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

import tso_framework as tso
from tso_plugins.features import SOLVED
from tso_plugins.search import methods, tuning
from tso_plugins.search.goal import Goal, arrivals, ties_are_likely
from tso_plugins.search.loops import without_idle_loops
from tso_plugins.search.visits import shortened


class HeuristicOracle(tso.Oracle):
    """Compiled local search, for any graph and size; it proves nothing."""

    name = "heuristic"
    supports = SOLVED
    time_share = 0.01

    def prepare(self, problem: tso.Problem) -> None:
        methods.load(problem)

    def solve(self, task: tso.Orienteering, effort: tso.Effort) -> tso.Answer:
        from tso_plugins.search.threads import anneal, is_cancelled

        trip = task.trip
        goal = Goal((trip,), np.array(task.prizes[:, None], order="C"), task.discounted)
        if not goal.paying.any():
            return tso.Answer(trip.safest)
        ways, teams = methods.methods_for(trip), []
        work = effort.work * tuning.ORACLE_WORK * math.sqrt(goal.paying.sum()) / len(ways)
        for index, method in enumerate(ways):
            annealer = method(goal, [trip.safest], effort.seed, 1.0)
            for _ in anneal(annealer, work, effort.share(1 / (len(ways) - index))):
                if is_cancelled(effort):
                    break
            teams.append(annealer.best())
        best = max(teams, key=lambda team: team.value)
        return tso.Answer(without_idle_loops(trip, best.tracks[0], goal.paying))

    def reduce_waste(
        self, problem: tso.Problem, tracks: Sequence[tso.Track], effort: tso.Effort
    ) -> Iterator[Sequence[tso.Track]]:
        """Yield a team that makes the same visits by shorter ways, where that is likely to exist."""
        if ties_are_likely(arrivals(problem.trips, tracks)):
            work = effort.work * tuning.ORACLE_SHORTENING * sum(len(track.nodes) for track in tracks)
            yield shortened(problem, tracks, problem.reach(tracks), work, effort)
