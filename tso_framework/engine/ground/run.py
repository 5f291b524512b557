"""The stages of a solve on open ground.

The solvers see one way for each move. Where range or time may bind, each layer of ways gets a short trial,
and the search goes on with the layer that served each robot best. After every search, each route takes the
best of all ways for its moves. Last, the lines that are flown are polished.
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Sequence

import attrs

from tso_framework.engine.duties import refuse_unreachable
from tso_framework.engine.ground.choices import Choices
from tso_framework.engine.ground.plain import (
    HOPEFUL,
    by_their_ways,
    ground_of,
    length_matters,
    on_layers,
    straight,
)
from tso_framework.engine.progress import Monitor, Progress
from tso_framework.engine.run import Findings, Run
from tso_framework.errors import InfeasibleError, TsoWarning
from tso_framework.extend.effort import Effort
from tso_framework.model.ground.roadmap import Tick
from tso_framework.model.ground.ways import SAFEST
from tso_framework.model.track import Track
from tso_framework.problem import Problem

# Shares of the time that is left when each stage begins
LAYERS_SHARE = 0.3  # for the layers between the safest and the shortest
TRIALS_SHARE = 0.2
SEARCH_SHARE = 0.85  # the rest is for polishing
TRIAL_WORK = 0.2  # without a time limit
ROUNDS_BETWEEN = 5  # of seeking lines that use up a limit more exactly
LEAST_SECONDS = 1.0  # for planning, if preparing the ground took all of the limit


class GroundRun:
    """As `Run`. ``make_run`` takes a plain problem and its monitor."""

    def __init__(
        self, problem: Problem, monitor: Monitor, make_run: Callable[[Problem, Monitor], Run]
    ) -> None:
        self.problem, self._monitor, self._make_run = problem, monitor, make_run
        relaxed = straight(problem)
        self._proof = attrs.evolve(make_run(relaxed, self._inner_monitor(relaxed)), improver=None)
        self._count = 0  # of layers that are prepared
        self._layers = [SAFEST] * len(problem.trips)  # that each robot's best route was found on
        self._findings = Findings()

    def _inner_monitor(self, problem: Problem, is_real: bool = False) -> Monitor:
        """The user is told of a stand-in's values only if the robots could really attain them."""

        def relay(progress: Progress) -> bool:
            self._monitor.stage = progress.stage
            if is_real and not problem.duties.count:
                self._monitor.promised = max(self._monitor.promised, progress.value)
            return self._monitor.heartbeat()

        return Monitor(problem, relay, time.perf_counter())

    def begin(self, warm_start: Sequence[Track] | None, effort: Effort) -> None:
        """Work out the ways. That can be stopped only if every robot may stay at home."""
        trips = self.problem.trips
        can_stop = all(trip.ends[trip.start] for trip in trips)

        def tick() -> None:
            if self._monitor.heartbeat() and can_stop:
                raise KeyboardInterrupt

        try:
            self._prepare_layers(tick, effort)
        except KeyboardInterrupt:
            if not can_stop:
                raise
            self._monitor.stopped = True
        self._choices = Choices(self.problem, self._count)
        self._safest = self._choices.stored([trip.safest for trip in trips])
        refuse_unreachable(self._proof.problem)
        for tracks in filter(None, (self._safest, warm_start)):
            self._monitor.offer(self._choices.stored(tracks))

    def _prepare_layers(self, tick: Tick, effort: Effort) -> None:
        ground, self._monitor.stage = ground_of(self.problem), "ground"
        self._count = len(ground.ways.layers(1 + length_matters(self.problem), tick))
        spare = effort.share(LAYERS_SHARE)
        while 1 < self._count < ground.most_layers and not spare.is_over():
            if len(ground.ways.layers(self._count + 1, tick)) == self._count:
                break
            self._count += 1

    def prepare(self) -> float:
        """Let the plugins load their code, and return the seconds that it took."""
        began = time.perf_counter()
        if self._monitor.stopped:
            self._proof.bounds = []
        else:
            self._proof.prepare()
            self._search_run(self._layers, self._safest).prepare()
        return time.perf_counter() - began

    def all_stages(self, effort: Effort) -> None:
        if self._monitor.stopped:
            return
        if effort.remaining == 0:
            message = "preparing the open ground took all of the time limit, so the plan is only a draft"
            warnings.warn(message, TsoWarning, stacklevel=3)
            effort = effort.replace(deadline=time.perf_counter() + LEAST_SECONDS)
        planning = effort.share(1 - self._proof.bound_share)
        if self._count > 1:
            self._try_layers(planning.share(TRIALS_SHARE).replace(work=TRIAL_WORK * effort.work))
        if not self._monitor.stopped:
            self._search(list(self._layers), self._monitor.best[1], planning.share(SEARCH_SHARE))
        self._polish(planning)
        self._prove(effort)

    def _try_layers(self, effort: Effort) -> None:
        layers = [*range(self._count), HOPEFUL]
        for left, layer in zip(range(len(layers), 0, -1), layers, strict=True):
            if not self._monitor.stopped:
                self._search([layer] * len(self._layers), self._safest, effort.share(1 / left))

    def _search_run(self, layers: Sequence[int], start: Sequence[Track]) -> Run:
        plain = on_layers(self.problem, layers, start)
        run = self._make_run(plain, self._inner_monitor(plain, is_real=HOPEFUL not in layers))
        return attrs.evolve(run, bounds=[], certify=False)

    def _search(self, layers: Sequence[int], start: Sequence[Track], effort: Effort) -> None:
        run = self._search_run(layers, start)
        try:  # two robots may take one move by different ways, of which only one is left
            run.monitor.offer([trip.safest for trip in run.problem.trips])
        except InfeasibleError:
            return
        tracks = [Track(track.nodes, None, track.works) for track in start]
        if not any(trip.violations(track) for trip, track in zip(run.problem.trips, tracks, strict=True)):
            run.monitor.offer(tracks)
        try:
            run.prepare()
            run.all_stages(effort)
        finally:
            self._findings.flaw = self._findings.flaw or run.findings.flaw
            found = by_their_ways(run.monitor.best[1], layers, start)
            self._take(self._choices.stored(found), layers)
            self._take(self._choices.picked(found), layers)

    def _take(self, tracks: Sequence[Track | None], layers: Sequence[int]) -> None:
        """Offer a new team; and if that is no better, each of its routes within the best team."""
        trips, before = self.problem.trips, self._monitor.best[1]
        usable = [robot for robot, track in enumerate(tracks) if track and not trips[robot].violations(track)]
        for robots in [usable, *([robot] for robot in usable if len(usable) > 1)]:
            best = self._monitor.best[1]
            team = [(tracks[robot] if robot in robots else None) or old for robot, old in enumerate(best)]
            self._monitor.offer(team)
            for robot in robots if self._monitor.best[1] is team else ():
                self._layers[robot] = self._layers[robot] if layers[robot] == HOPEFUL else layers[robot]
            if self._monitor.best[1] is not before and robots is usable:
                break
        self._monitor.report()

    def _polish(self, effort: Effort) -> None:
        self._monitor.stage = "improve"
        for round_ in range(1 + ROUNDS_BETWEEN * (self._count > 1)):
            for between in (False, True)[: 1 + (round_ > 0)]:
                tracks = self._monitor.best[1]
                if (round_ and effort.is_over()) or not self._choices.polish(tracks, effort, between):
                    continue
                self._take(self._choices.picked(tracks), self._layers)

    def _prove(self, effort: Effort) -> None:
        self._proof.findings.flaw = self._findings.flaw
        self._proof.monitor.offer([Track(track.nodes, None, track.works) for track in self._monitor.best[1]])
        self._proof.prove(effort)

    def finish(self) -> Findings:
        """What is known of the best plan. The greedy proves nothing about ways that it did not see."""
        if self._monitor.stopped and not self._proof.findings.proofs:
            self._prove(Effort(deadline=0.0))
        return attrs.evolve(self._findings, proofs=self._proof.findings.proofs)
