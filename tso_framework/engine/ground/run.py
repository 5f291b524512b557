"""The stages of a solve on open ground.

The solvers see one way for each move. Where range or time may bind, each layer of ways gets a short trial,
and the search goes on with the layer that served each robot best. After every search, each route takes the
best of all ways for its moves. Last, the lines that are flown are polished.
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Mapping, Sequence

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

    def prepare(self) -> None:
        """Let the plugins load their code. A run that is stopped already loads none, so it has no bounds."""
        if self._monitor.stopped:
            self._proof.bounds = []
            return
        self._proof.prepare()
        self._search_run(self._layers, self._safest).prepare()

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
            self._search(list(self._layers), self._monitor.best.tracks, planning.share(SEARCH_SHARE))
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
        tracks = _without_ways(start)
        if not any(trip.violations(track) for trip, track in zip(run.problem.trips, tracks, strict=True)):
            run.monitor.offer(tracks)
        try:
            run.prepare()
            run.all_stages(effort)
        finally:
            self._findings.flaw = self._findings.flaw or run.findings.flaw
            found = by_their_ways(run.monitor.best.tracks, layers, start)
            self._take(self._choices.stored(found), layers)
            self._take(self._choices.picked(found), layers)

    def _take(self, tracks: Sequence[Track | None], layers: Sequence[int]) -> None:
        """Offer new routes together; and if that is no better, each alone within the best team."""
        pairs = enumerate(zip(self.problem.trips, tracks, strict=True))
        usable = {robot: track for robot, (trip, track) in pairs if track and not trip.violations(track)}
        if not self._swap_in(usable, layers) and len(usable) > 1:
            for robot, track in usable.items():
                self._swap_in({robot: track}, layers)
        self._monitor.report()

    def _swap_in(self, new: Mapping[int, Track], layers: Sequence[int]) -> bool:
        """Offer the best team with new routes for some robots. If it is kept, so are their layers."""
        team = [new.get(robot, old) for robot, old in enumerate(self._monitor.best.tracks)]
        self._monitor.offer(team)
        if self._monitor.best.tracks is not team:
            return False
        for robot in new:
            if layers[robot] != HOPEFUL:
                self._layers[robot] = layers[robot]
        return True

    def _polish(self, effort: Effort) -> None:
        """Straighten the lines once in any case. Where length matters, seek lines between the ways too."""
        self._monitor.stage = "improve"
        self._polish_once(effort, between=False)
        for _ in range(ROUNDS_BETWEEN if self._count > 1 else 0):
            for between in (False, True):
                if not effort.is_over():
                    self._polish_once(effort, between)

    def _polish_once(self, effort: Effort, between: bool) -> None:
        tracks = self._monitor.best.tracks
        if self._choices.polish(tracks, effort, between):
            self._take(self._choices.picked(tracks), self._layers)

    def _prove(self, effort: Effort) -> None:
        self._proof.findings.flaw = self._findings.flaw
        self._proof.monitor.offer(_without_ways(self._monitor.best.tracks))
        self._proof.prove(effort)

    def finish(self) -> Findings:
        """What is known of the best plan. The greedy proves nothing about ways that it did not see."""
        if self._monitor.stopped and not self._proof.findings.proofs:
            self._prove(Effort(deadline=0.0))
        return attrs.evolve(self._findings, proofs=self._proof.findings.proofs)


def _without_ways(tracks: Sequence[Track]) -> list[Track]:
    """The same tracks for a plain problem, which has one way for each move."""
    return [Track(track.nodes, None, track.works) for track in tracks]
