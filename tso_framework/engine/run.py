"""The stages of one solve: the greedy, the improver, the removal of waste, and the bounds."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager

import attrs

from tso_framework.engine.choice import refusal
from tso_framework.engine.duties import refuse_unreachable
from tso_framework.engine.greedy import Greedy, Step
from tso_framework.engine.homeward import sent_home
from tso_framework.engine.improvers import Bound, Evidence, Improver, Proof
from tso_framework.engine.oracles import Solver
from tso_framework.engine.pace import Pace, seconds_to_report, steps_on_a_table
from tso_framework.engine.progress import Monitor
from tso_framework.engine.shape import find_flaw
from tso_framework.errors import PluginError, TsoError, TsoWarning
from tso_framework.extend.blame import blame
from tso_framework.extend.effort import Effort
from tso_framework.model.track import Track
from tso_framework.problem import Problem

BOUND_SHARE = 0.04  # of the time limit, for the bounds
CERTIFY_SHARE = 0.75
WASTE_SHARE = 0.01  # of the search's time, kept for saving risk and length; the bounds lend as much again
SHAPE_SHARE = 0.5  # of the bounds' time, to look for a reward that is not monotone or submodular
GREEDY_DELAY_SHARE = 0.04  # of the time limit: how late a slow reward may make the greedy
GRACE_SECONDS = 0.15  # this long past the limit, robots still without a route take their safest one


@attrs.define
class Findings:
    """What a run has learned, beside its best plan."""

    proofs: dict[str, float] = attrs.Factory(dict)  # each method's upper bound
    flaw: str | None = None  # how the reward was seen not to be monotone or submodular
    greedy_value: float | None = None
    guarantee: float | None = None


@attrs.define
class Run:
    """The stages of one solve, and what they have found so far."""

    greedy: Greedy
    improver: Improver | None
    bounds: list[Bound]
    certify: bool
    monitor: Monitor
    steps: list[Step] = attrs.Factory(list)
    findings: Findings = attrs.Factory(Findings)
    pace: Pace = attrs.Factory(Pace)

    @property
    def bound_share(self) -> float:
        """The share of the time that is kept for the bounds."""
        return CERTIFY_SHARE if self.certify else BOUND_SHARE

    @property
    def problem(self) -> Problem:
        return self.greedy.problem

    def begin(self, warm_start: Sequence[Track] | None, effort: Effort) -> None:
        """Have a plan at hand, whenever the run may be stopped."""
        self.monitor.offer([trip.safest for trip in self.problem.trips])
        refuse_unreachable(self.problem)
        if warm_start is not None:
            self.monitor.offer(warm_start)

    def prepare(self) -> None:
        """Let the plugins load their code, and drop the bounds that cannot work on this problem."""
        problem = self.problem
        solvers: list[Solver | None] = [self.greedy.linearizer, self.greedy.oracle, self.improver]
        for solver in filter(None, solvers):
            with blame(solver):
                solver.prepare(problem)
        offered, self.bounds = self.bounds, []
        for bound in offered:
            with _optional(bound):
                if not refusal(bound, problem):
                    bound.prepare(problem)
                    self.bounds.append(bound)

    def all_stages(self, effort: Effort) -> None:
        if effort.timed:
            self.greedy = attrs.evolve(self.greedy, problem=self.pace.applied_to(self.problem))
        search = effort.share(1 - self.bound_share)
        greedy_share = self.greedy.oracle.time_share if self.improver else 1.0
        spare = WASTE_SHARE * search.remaining if search.timed else 0.0
        give_up = effort.deadline + GRACE_SECONDS
        self._run_greedy(search.share(greedy_share), GREEDY_DELAY_SHARE * effort.remaining, give_up)
        if reserve := seconds_to_report(self.problem, self.monitor.best.tracks, effort):
            effort, search = (part.replace(deadline=part.deadline - reserve) for part in (effort, search))
            self.monitor.compare_until = give_up - min(reserve, GRACE_SECONDS) - 1.5 * reserve
            give_up = self.monitor.compare_until - reserve / 2  # a tie takes two reports to settle
        if self.improver and not search.is_over():
            self.monitor.stage = "improve"
            turn = search.share(1 - WASTE_SHARE)
            self.pace.for_improver(turn)
            with blame(self.improver):
                self._follow(
                    self.improver, self.improver.improve(self.greedy, self.monitor.best.tracks, turn), turn
                )
        self._reduce_waste(search.replace(deadline=search.deadline + spare), give_up)
        if not (self.monitor.stopped or self.monitor.unserved):
            self.findings.flaw = find_flaw(self.problem, self.monitor.best.tracks, effort.share(SHAPE_SHARE))
        self.monitor.stage, searched = "bound", self.monitor.best.tracks
        self.prove(effort)
        if self.monitor.best.tracks is not searched:
            self._reduce_waste(effort, give_up)

    def _run_greedy(self, effort: Effort, delay: float, give_up: float) -> None:
        """Where a general reward would make it later than ``delay``, a table stands in for the rest."""
        problem = self.problem
        tracks, waiting = [trip.safest for trip in problem.trips], set(range(len(problem.trips)))
        late = effort.deadline + delay if "general-rewards" in problem.features else math.inf
        self.pace.for_greedy(effort, delay, len(tracks))
        try:
            began = time.perf_counter()
            for step in self.greedy.run(effort):
                self.steps.append(step)
                tracks[step.robot] = step.track
                waiting.remove(step.robot)
                if self.monitor.heartbeat() or (now := time.perf_counter()) > give_up:
                    return
                if waiting and now + (now - began) > late:
                    for robot, track in steps_on_a_table(self.greedy, tracks, sorted(waiting), effort):
                        tracks[robot] = track
                        if self.monitor.heartbeat() or time.perf_counter() > give_up:
                            break
                    return
                began = now
        finally:
            self.findings.greedy_value = self.monitor.offer(tracks)
            self.monitor.report()

    def _follow(self, solver: Solver, teams: Iterable[Sequence[Track]], effort: Effort) -> None:
        """Take a solver's teams until its time is up. Without an improver, the value stays the greedy's."""
        with closing(team for team in teams) as offers:
            for tracks in offers:
                self.monitor.offer_from(solver, tracks, only_ties=not self.improver)
                if effort.is_over():
                    break

    def _reduce_waste(self, effort: Effort, give_up: float) -> None:
        """Make the best team safer and shorter: on its ways home, and by the first solver that knows how."""
        homeward = effort.replace(deadline=min(effort.deadline + GRACE_SECONDS, give_up))
        self._send_home(homeward)
        before = self.monitor.best.tracks
        for solver in filter(None, (self.improver, self.greedy.oracle)) if not effort.is_over() else ():
            with blame(solver):
                if (teams := solver.reduce_waste(self.problem, before, effort)) is not None:
                    self._follow(solver, teams, effort)
                    break
        if self.monitor.best.tracks is not before:
            self._send_home(homeward)

    def _send_home(self, effort: Effort) -> None:
        best = list(self.monitor.best.tracks)
        if not effort.is_over() and (tracks := sent_home(self.problem, best, effort)) != best:
            self.monitor.offer(tracks, only_ties=not self.improver)

    def prove(self, effort: Effort) -> None:
        """Let each bound try, until one meets the best value."""
        for bound in () if self.findings.flaw else self.bounds:
            value, tracks = self.monitor.best
            if min(self.findings.proofs.values(), default=math.inf) <= self._attained * (1 + 1e-9):
                return
            evidence = Evidence(
                problem=self.problem,
                tracks=tracks,
                value=value,
                greedy=self.greedy,
                steps=tuple(self.steps),
                upper_bound=min(self.findings.proofs.values(), default=math.inf),
                certify=self.certify,
            )
            with _optional(bound):
                if proof := bound.prove(evidence, effort):
                    self._accept(bound, proof)

    @property
    def _attained(self) -> float:
        """The value of the best plan that serves all required items."""
        return -math.inf if self.monitor.unserved else self.monitor.best.value

    def _accept(self, bound: Bound, proof: Proof) -> None:
        if proof.tracks is not None and self.improver:
            self.monitor.offer_from(bound, proof.tracks)
        if not proof.upper_bound >= (value := self._attained) * (1 - 1e-9):
            raise PluginError(f"{bound.label} claims {proof.upper_bound}, but a plan is worth {value}")
        self.findings.proofs[bound.name or type(bound).__name__] = float(proof.upper_bound)

    def finish(self) -> Findings:
        """What is known of the best plan."""
        if self.monitor.stopped and not self.findings.proofs:  # take what the bounds can prove in no time
            self.prove(Effort(deadline=0.0))
        return attrs.evolve(self.findings, guarantee=self.greedy.guarantee(self.steps))


@contextmanager
def _optional(bound: Bound) -> Iterator[None]:
    """A bound that fails costs the plan nothing but that bound."""
    try:
        with blame(bound):
            yield
    except TsoError as error:
        warnings.warn(f"{error}; going on without it", TsoWarning, stacklevel=3)
