"""How the team search spends its effort: on which annealing runs, from which teams.

Short runs come first, so that a good plan exists early. Then a large problem gets one long run on each
worker. On a small one, runs end in different local optima however long they are, so it gets many, and
the best results are annealed again with less heat. Without risk or targets, the site search then also takes
over stretches from another run's team. A large team is instead improved a few robots at a time. With targets,
the searches take turns. With those or a large team, the routes of many runs are recombined.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

import tso_framework as tso
from tso_plugins.search import tuning
from tso_plugins.search.annealer import Annealer
from tso_plugins.search.goal import Goal, Team, is_timed
from tso_plugins.search.methods import methods_for
from tso_plugins.search.population import Population, distinct
from tso_plugins.search.route_pool import RoutePool
from tso_plugins.search.stalling import StallWatch
from tso_plugins.search.streets.methods import street_methods
from tso_plugins.search.subproblems import Subproblem, pick_subproblems
from tso_plugins.search.threads import run_together

Teams = Iterator[Team]


class Rounds:
    """One team search."""

    def __init__(self, goal: Goal, start: Team, effort: tso.Effort) -> None:
        self._goal, self._effort = goal, effort
        self._teams = [start]  # the best first
        self._pool = RoutePool(goal, tuning.POOLED_ROUTES)
        self._seeds = itertools.count()
        self._left = 1.0  # of the effort
        self._methods = street_methods(goal, effort) + methods_for(goal.trips[0], goal.duties)
        self._scores: dict[type[Annealer], float] = {}  # the best value of each in the latest stage
        self._leader = self._methods[0]
        shortening = tuning.USUAL_SHORTENING * self._usual_work() / tuning.WORK_PER_SECOND
        self._watch = StallWatch(effort, tuning.STALLED_SECONDS + shortening)

    def run(self) -> Teams:
        """Yield better and better teams."""
        methods = self._methods
        for stage in tuning.OPENING:
            yield from self._whole_teams(stage, methods)
        # Rivals are judged on runs from scratch: from a good team, both would often just hand it back.
        scratch = [Team(0.0, [trip.safest for trip in self._goal.trips])]
        yield from self._whole_teams(tuning.TRIAL, methods, scratch if len(methods) > 1 else None)
        self._leader = winner = max(methods, key=self._scores.__getitem__)
        robots = len(self._goal.trips)
        batches = self._batches(tuning.SUBPROBLEMS.share, self._size() * tuning.SUBPROBLEM_ROBOTS / robots)
        has_turns = tuning.MIN_SUBPROBLEM_TEAM <= robots <= batches * self._effort.workers  # a few for each
        if has_turns and winner.splits_teams:
            yield from self._whole_teams(tuning.WHOLE_TEAM, [winner])
            yield from self._subproblems(winner, batches)
        elif (
            winner.takes_donors(self._goal)
            and self._batches(1.0, self._size()) >= tuning.MIN_GENERATION_BATCHES
        ):
            yield from self._generations(winner)
        elif self._batches(1.0, self._size()) >= tuning.MIN_BATCHES:
            yield from self._many_runs(methods if self._goal.looks else [winner])
        else:
            for stage in tuning.LONG_RUNS:
                yield from self._whole_teams(stage, [winner])
        yield from self._whole_teams(tuning.CLOSING, methods)

    def _is_over(self) -> bool:
        return self._effort.is_over() or self._watch.has_stalled()

    def _size(self) -> int:
        return self._leader.size_of(self._goal, self._teams[0].tracks)

    def _usual_work(self) -> float:
        return tuning.team_work(sum(len(track.nodes) for track in self._teams[0].tracks))

    def _total_work(self) -> float:
        """What each worker has to spend."""
        if self._effort.timed:
            return tuning.WORK_PER_SECOND * self._effort.remaining / self._left
        return self._effort.work * self._usual_work()

    def _batches(self, share: float, stops: float) -> int:
        """How many runs fit a share of the effort, each so long that another gains more than a longer one."""
        goal = self._goal
        is_on_a_clock = any(map(is_timed, goal.trips)) and not self._leader.takes_donors(goal)
        if goal.trips[0].deliver or is_on_a_clock:
            share /= tuning.LONGER_RUNS
        elif goal.looks is not None:
            share /= tuning.TARGET_RUNS
        return max(1, int(share * self._total_work() / tuning.work_for(stops, tuning.RUN_WORK)))

    def _whole_teams(
        self, stage: tuning.Stage, methods: list[type[Annealer]], starts: list[Team] | None = None
    ) -> Teams:
        parents = itertools.cycle(starts or self._teams[: stage.parents])
        batches = min(self._batches(stage.share / len(methods), self._size()), tuning.MAX_BATCHES)
        prices = itertools.cycle(tuning.PRICE_FACTORS if batches > 1 else tuning.PRICE_FACTORS[:1])
        self._scores = dict.fromkeys(methods, -math.inf)
        for method in methods * batches:
            runs = [
                functools.partial(
                    method,
                    self._goal,
                    self._restarted(next(parents), stage),
                    self._seed(),
                    stage.heat,
                    next(prices),
                )
                for _ in range(self._effort.workers)
            ]
            for results in self._batch(runs, stage.share / batches / len(methods)):
                self._scores[method] = max(self._scores[method], *(team.value for team in results))
                if self._goal.looks and len(self._goal.trips) > 1 and batches > 1:
                    results += map(self._pool.recombined, list(results))
                yield from self._keep(results)

    def _many_runs(self, methods: list[type[Annealer]]) -> Teams:
        """Each search tends to divide the ground in its own way, so all stay on while they keep up."""
        for stage in tuning.MANY_RUNS:
            yield from self._whole_teams(stage, methods)
            best = max(self._scores.values())
            methods = [one for one in methods if self._scores[one] >= best - tuning.RIVAL_GAP * abs(best)]

    def _generations(self, method: type[Annealer]) -> Teams:
        """Make many teams, and anneal the better ones again and again, with each other as donors."""
        workers, scratch = self._effort.workers, Team(-math.inf, [trip.safest for trip in self._goal.trips])
        first = self._batches(tuning.GENERATIONS[0].share / tuning.FOUNDER_RUN, self._size())
        first = min(first, tuning.MAX_BATCHES)
        population = Population([self._teams[0], *[scratch] * (first * workers - 1)], self._seed())
        prices = itertools.cycle(tuning.PRICE_FACTORS)
        for generation in tuning.GENERATIONS:
            batches = math.ceil(first * generation.runs)
            for numbers in np.arange(batches * workers).reshape(batches, workers).tolist():
                runs = [
                    functools.partial(
                        self._start,
                        method,
                        population.parent(number),
                        None if generation is tuning.GENERATIONS[0] else population.donor(number),
                        self._seed(),
                        generation.heat,
                        next(prices),
                    )
                    for number in numbers
                ]
                results: list[Team] = []
                for results in self._batch(runs, generation.share / batches):
                    yield from self._keep(results)
                if self._is_over():
                    return
                for number, result in zip(numbers, results, strict=True):
                    population.offer(number, result)
            population.rank(self._teams[0])

    def _start(
        self, method: type[Annealer], team: Team, donor: Team | None, seed: int, heat: float, price: float
    ) -> Annealer:
        annealer = method(self._goal, team.tracks, seed, heat, price)
        if donor:
            annealer.borrow_from(donor.tracks)
        return annealer

    def _restarted(self, team: Team, stage: tuning.Stage) -> Sequence[tso.Track]:
        """With targets, heat alone seldom makes the robots divide the ground anew. So some start afresh."""
        if self._goal.looks is None or not stage.restart:
            return team.tracks
        draws = np.random.default_rng(self._seed()).random(len(team.tracks))
        robots = zip(self._goal.trips, team.tracks, draws, strict=True)
        return [trip.safest if draw < stage.restart else track for trip, track, draw in robots]

    def _subproblems(self, method: type[Annealer], batches: int) -> Teams:
        """A route that did not gain where it was found may suit another robot, so the pool gets them all."""
        goal, work = self._goal, tuning.SUBPROBLEMS.share * self._total_work()
        turns = min(batches, int(work / (tuning.POOL_WORK * len(goal.trips) * len(goal.increments))))
        pooling = range(0, batches, batches // turns) if turns else range(0)  # the batches that ask the pool
        for team in self._teams if pooling else ():
            self._pool.add(team.tracks)
        for batch in range(batches):
            if self._is_over():
                return
            if batch in pooling:
                yield from self._keep([self._pool.recombined(self._teams[0])])
            for part, result in self._solved_parts(method, tuning.SUBPROBLEMS.share / batches):
                yield from self._keep([part.joined(goal, self._teams[0], result)])
                if pooling:
                    self._pool.add(result.tracks, part)

    def _solved_parts(self, method: type[Annealer], share: float) -> list[tuple[Subproblem, Team]]:
        """A few robots of the best team for each worker, with the routes that it has found for them."""
        parts = pick_subproblems(
            self._goal, self._teams[0], self._effort.workers, tuning.SUBPROBLEM_ROBOTS, self._seed()
        )
        runs = [
            functools.partial(method, part.goal, part.tracks, self._seed(), tuning.SUBPROBLEMS.heat)
            for part in parts
        ]
        results = list(self._batch(runs, share))
        return list(zip(parts, results[-1], strict=True)) if results else []

    def _seed(self) -> int:
        return self._effort.reseeded(next(self._seeds)).seed

    def _batch(self, runs: Sequence[Callable[[], Annealer]], share: float) -> Iterator[list[Team]]:
        """One run on each worker."""
        work, effort = share * self._total_work(), self._effort.share(min(1.0, share / self._left))
        self._left = max(self._left - share, 1e-9)
        if runs and not self._is_over():
            yield from run_together(runs, work, effort)

    def _keep(self, teams: list[Team]) -> Teams:
        """Keep the best few distinct teams, and yield the best if it is new."""
        before = self._teams[0].value
        self._teams = distinct(teams + self._teams)[: tuning.KEPT_TEAMS]
        if self._teams[0].value > before * (1 + tuning.TIE):
            self._watch.note_gain()
        if self._teams[0].value > before:
            yield self._teams[0]
