"""How the team search spends its effort: on which annealing runs, from which teams."""

from __future__ import annotations

import functools
import itertools
import time
from collections.abc import Iterator, Sequence

import tso_framework as tso
from tso_plugins.search.annealer import Annealer, Goal, Team
from tso_plugins.search.crew import run_together
from tso_plugins.search.methods import methods_for

Teams = Iterator[Sequence[tso.Track]]


class Rounds:
    def __init__(self, goal: Goal, start: Team, ceiling: float, effort: tso.Effort) -> None:
        self._goal, self._best, self._ceiling, self._effort = goal, start, ceiling, effort
        self._methods = methods_for(goal.trips[0])
        self._seeds = itertools.count()
        self._stops = sum(len(track.nodes) for track in start.tracks)
        self._work = effort.work * min(1e7 + 3e5 * self._stops, 2e9)
        self._seconds = effort.remaining

    def run(self) -> Teams:
        scores = {}
        for method in self._methods:
            results: list[Team] = []
            yield from self._round(method, 0.05, 0.5, results)
            scores[method] = max(team.value for team in results)
        method = max(scores, key=scores.__getitem__)
        yield from self._round(method, 0.75, 1.0, [])
        for method in self._methods:
            yield from self._round(method, 0.1 / len(self._methods), 0.2, [])

    def _round(self, method: type[Annealer], share: float, heat: float, results: list[Team]) -> Teams:
        effort = self._effort.share(min(1.0, share * self._seconds / max(self._effort.remaining, 1e-9)))
        seeds = [effort.reseeded(next(self._seeds)).seed for _ in range(effort.workers)]
        starts = [functools.partial(method, self._goal, self._best.tracks, seed, heat) for seed in seeds]
        for team in run_together(starts, share * self._work, effort, results):
            if team.value > self._best.value:
                yield team.tracks
        self._best = max([self._best, *results], key=lambda team: team.value)
        yield self._best.tracks
