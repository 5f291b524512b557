"""How the team search spends its effort: on which annealing runs, from which teams.

Short runs come first, so that a good plan exists early. Then a large problem gets one long run on each
worker. On a small one, runs end in different local optima however long they are, so it gets many, and
the best results are annealed again with less heat. A large team is instead improved a squad at a time.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import tso_framework as tso
from tso_plugins.search.annealer import Annealer, Goal, Team
from tso_plugins.search.crew import WORK_PER_SECOND, run_together
from tso_plugins.search.methods import methods_for
from tso_plugins.search.squads import pick_squads

Teams = Iterator[Team]


class Stage(NamedTuple):
    share: float  # of the whole effort
    heat: float  # of its runs
    parents: int  # how many of the best teams they start from


OPENING = [Stage(0.005, 0.3, 1), Stage(0.015, 0.5, 1)]
TRIAL = Stage(0.04, 0.8, 1)
LONG_RUNS = [Stage(0.8, 1.0, 1), Stage(0.11, 0.25, 1)]
MANY_RUNS = [
    Stage(0.25, 1.0, 4),
    Stage(0.2, 0.7, 6),
    Stage(0.16, 0.6, 4),
    Stage(0.13, 0.55, 3),
    Stage(0.1, 0.5, 2),
    Stage(0.07, 0.3, 1),
]
WHOLE_TEAM, SQUADS = Stage(0.3, 1.0, 1), Stage(0.61, 0.8, 1)
SQUAD_SIZE = 4
CLOSING = Stage(0.03, 0.1, 1)
MAX_WAVES = 50
THRIFTS = (1.0, 1.0, 0.5, 1.0, 0.0)  # taken in turn when there are many runs: thrift hides some optima


class Rounds:
    """One team search."""

    def __init__(self, goal: Goal, start: Team, effort: tso.Effort) -> None:
        self._goal, self._effort = goal, effort
        self._teams = [start]  # the best first
        self._seeds = itertools.count()
        self._left = 1.0  # of the effort
        self._scores = dict.fromkeys(methods_for(goal.trips[0]), 0.0)

    def run(self) -> Teams:
        """Yield better and better teams."""
        methods = list(self._scores)
        for stage in OPENING:
            yield from self._whole_teams(stage, methods)
        # Rivals are judged on runs from scratch: from a good team, both would often just hand it back.
        scratch = [Team(0.0, [trip.safest for trip in self._goal.trips])]
        yield from self._whole_teams(TRIAL, methods, scratch if len(methods) > 1 else None)
        winner = max(methods, key=self._scores.__getitem__)
        robots = len(self._goal.trips)
        squad_waves = self._waves(SQUADS.share, self._size() * SQUAD_SIZE / robots)
        if 3 * SQUAD_SIZE <= robots <= squad_waves * self._effort.workers:  # each robot gets a few turns
            yield from self._whole_teams(WHOLE_TEAM, [winner])
            yield from self._squads(winner, squad_waves)
        else:
            for stage in MANY_RUNS if self._waves(1.0, self._size()) >= 5 else LONG_RUNS:
                yield from self._whole_teams(stage, [winner])
        yield from self._whole_teams(CLOSING, methods)

    def _size(self) -> int:
        return sum(len(track.nodes) for track in self._teams[0].tracks)

    def _total_work(self) -> float:
        """What each worker has to spend."""
        if self._effort.timed:
            return WORK_PER_SECOND * self._effort.remaining / self._left
        return self._effort.work * min(2e7 + 8e5 * self._size() + 2e3 * self._size() ** 2, 1e10)

    def _waves(self, share: float, stops: float) -> int:
        """How many runs fit a share of the effort, each so long that another gains more than a longer one."""
        return max(1, int(share * self._total_work() / (5e5 + 1e5 * stops + 350 * stops**2)))

    def _whole_teams(
        self, stage: Stage, methods: list[type[Annealer]], starts: list[Team] | None = None
    ) -> Teams:
        parents = itertools.cycle(starts or self._teams[: stage.parents])
        waves = min(self._waves(stage.share / len(methods), self._size()), MAX_WAVES)
        thrifts = itertools.cycle(THRIFTS if waves > 1 else THRIFTS[:1])
        for method in methods * waves:
            runs = [
                functools.partial(
                    method, self._goal, next(parents).tracks, self._seed(), stage.heat, next(thrifts)
                )
                for _ in range(self._effort.workers)
            ]
            for results in self._wave(runs, stage.share / waves / len(methods)):
                self._scores[method] = max(team.value for team in results)
                yield from self._keep(results)

    def _squads(self, method: type[Annealer], waves: int) -> Teams:
        for _ in range(waves):
            if self._effort.is_over():
                return
            squads = pick_squads(self._goal, self._teams[0], self._effort.workers, SQUAD_SIZE, self._seed())
            runs = [
                functools.partial(method, squad.goal, squad.tracks, self._seed(), SQUADS.heat)
                for squad in squads
            ]
            for results in list(self._wave(runs, SQUADS.share / waves))[-1:]:
                for squad, result in zip(squads, results, strict=True):
                    yield from self._keep([squad.joined(self._goal, self._teams[0], result)])

    def _seed(self) -> int:
        return self._effort.reseeded(next(self._seeds)).seed

    def _wave(self, runs: Sequence[Callable[[], Annealer]], share: float) -> Iterator[list[Team]]:
        """One run on each worker."""
        work, effort = share * self._total_work(), self._effort.share(min(1.0, share / self._left))
        self._left = max(self._left - share, 1e-9)
        if runs and not self._effort.is_over():
            yield from run_together(runs, work, effort)

    def _keep(self, teams: list[Team]) -> Teams:
        """Keep the best few distinct teams, and yield the best if it is new."""
        before = self._teams[0].value
        distinct = {f"{team.value:.11g}": team for team in teams + self._teams}
        self._teams = sorted(distinct.values(), key=lambda team: -team.value)[:8]
        if self._teams[0].value > before:
            yield self._teams[0]
