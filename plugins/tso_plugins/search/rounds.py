"""How the team search spends its effort: on which annealing runs, from which teams.

Short runs come first, so that a good plan exists early. Then a large problem gets one long run on each
worker. On a small one, runs end in different local optima however long they are, so it gets many, and
the best results are annealed again with less heat.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import tso_framework as tso
from tso_plugins.search.annealer import Annealer, Goal, Team
from tso_plugins.search.crew import WORK_PER_SECOND, run_together
from tso_plugins.search.methods import methods_for

Teams = Iterator[Sequence[tso.Track]]


class Stage(NamedTuple):
    share: float  # of the whole effort
    heat: float  # of its runs
    parents: int  # how many of the best teams they start from


OPENING = [Stage(0.005, 0.3, 1), Stage(0.015, 0.5, 1), Stage(0.04, 0.8, 1)]
LONG_RUNS = [Stage(0.8, 1.0, 1), Stage(0.11, 0.25, 1)]
MANY_RUNS = [
    Stage(0.25, 1.0, 4),
    Stage(0.2, 0.7, 6),
    Stage(0.16, 0.6, 4),
    Stage(0.13, 0.55, 3),
    Stage(0.1, 0.5, 2),
    Stage(0.07, 0.3, 1),
]
CLOSING = Stage(0.03, 0.1, 1)
MAX_WAVES = 50
THRIFTS = (1.0, 1.0, 0.5, 1.0, 0.0)  # taken in turn when there are many runs: thrift hides some optima


class Rounds:
    """One team search.

    Parameters
    ----------
    ceiling
        A value that no team exceeds. The search ends when it gets there.
    """

    def __init__(self, goal: Goal, start: Team, ceiling: float, effort: tso.Effort) -> None:
        self._goal, self._ceiling, self._effort = goal, ceiling, effort
        self._teams = [start]  # the best first
        self._reported = start.value
        self._seeds = itertools.count()
        self._left = 1.0  # of the effort
        self._scores = dict.fromkeys(methods_for(goal.trips[0]), 0.0)

    def run(self) -> Teams:
        methods = list(self._scores)
        for stage in OPENING:
            yield from self._stage(stage, methods)
        winner = max(methods, key=self._scores.__getitem__)
        for stage in MANY_RUNS if self._total_work() > 5 * self._ample_work() else LONG_RUNS:
            yield from self._stage(stage, [winner])
        yield from self._stage(CLOSING, methods)

    def _size(self) -> int:
        return sum(len(track.nodes) for track in self._teams[0].tracks)

    def _total_work(self) -> float:
        """What each worker has to spend."""
        if self._effort.timed:
            return WORK_PER_SECOND * self._effort.remaining / self._left
        return self._effort.work * min(2e7 + 8e5 * self._size() + 2e3 * self._size() ** 2, 1e10)

    def _ample_work(self) -> float:
        """The length of run beyond which a second run gains more than a longer one."""
        return 5e5 + 1e5 * self._size() + 350 * self._size() ** 2

    def _stage(self, stage: Stage, methods: list[type[Annealer]]) -> Teams:
        parents = itertools.cycle(self._teams[: stage.parents])
        waves = min(
            max(1, int(stage.share * self._total_work() / self._ample_work() / len(methods))), MAX_WAVES
        )
        thrifts = itertools.cycle(THRIFTS if waves > 1 else THRIFTS[:1])
        for method in methods * waves:
            if self._teams[0].value < self._ceiling * (1 - 1e-12):
                starts = [next(parents) for _ in range(self._effort.workers)]
                yield from self._wave(method, starts, stage.share / waves / len(methods), stage.heat, thrifts)

    def _wave(
        self, method: type[Annealer], starts: list[Team], share: float, heat: float, thrifts: Iterator[float]
    ) -> Teams:
        """One run on each worker."""
        work, effort = share * self._total_work(), self._effort.share(min(1.0, share / self._left))
        self._left = max(self._left - share, 1e-9)
        seeds = [effort.reseeded(next(self._seeds)).seed for _ in starts]
        runs = [
            functools.partial(method, self._goal, start.tracks, seed, heat, next(thrifts))
            for start, seed in zip(starts, seeds, strict=True)
        ]
        for results in run_together(runs, work, effort):
            if (best := max(results, key=lambda team: team.value)).value > self._reported:
                self._reported = best.value
                yield best.tracks
        self._scores[method] = best.value
        distinct = {f"{team.value:.10g}": team for team in self._teams + results}
        self._teams = sorted(distinct.values(), key=lambda team: -team.value)[:8]
