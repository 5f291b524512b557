"""`solve`: share out the time, run the stages, and put the plan together."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager

import attrs

from tso_framework.engine.choice import (
    LINEARIZER,
    ORACLE,
    choose_improver,
    make_greedy,
    refusal,
    usual_bounds,
)
from tso_framework.engine.cores import usable_cores
from tso_framework.engine.duties import refuse_unreachable, unserved_error
from tso_framework.engine.greedy import Greedy, Step
from tso_framework.engine.homeward import sent_home
from tso_framework.engine.improvers import Bound, Evidence, Improver, Proof
from tso_framework.engine.oracles import Linearizer, Oracle, Solver
from tso_framework.engine.pace import Pace, seconds_to_report, steps_on_a_table
from tso_framework.engine.progress import Monitor, Progress
from tso_framework.engine.shape import find_flaw
from tso_framework.engine.ties import is_tie
from tso_framework.errors import InputError, PluginError, TsoError, TsoWarning
from tso_framework.extend.blame import blame
from tso_framework.extend.component import unsupported
from tso_framework.extend.effort import Effort
from tso_framework.extend.registry import registry
from tso_framework.model.plan import Plan, Route
from tso_framework.model.track import Track
from tso_framework.model.values import number, whole_number
from tso_framework.problem import Problem

BOUND_SHARE = 0.04  # of the time limit, for the bounds
CERTIFY_SHARE = 0.75
WASTE_SHARE = 0.01  # of the search's time, kept for saving risk and length; the bounds lend as much again
SHAPE_SHARE = 0.5  # of the bounds' time, to look for a reward that is not monotone or submodular
GREEDY_DELAY_SHARE = 0.04  # of the time limit: how late a slow reward may make the greedy
GRACE_SECONDS = 0.15  # this long past the limit, robots still without a route take their safest one
MAX_LOADING_SECONDS, MAX_LOADING_SHARE = 1.0, 0.3  # the most of the limit that loading code may take
MAX_WORKERS = 256


def solve(
    problem: Problem,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    work: float = 1.0,
    linearizer: str | Linearizer = LINEARIZER,
    oracle: str | Oracle = ORACLE,
    improve: bool = True,
    improver: str | Improver | None = None,
    certify: bool = False,
    bounds: Iterable[str | Bound] | None = None,
    warm_start: Plan | Iterable[Route | Sequence[Hashable]] | None = None,
    callback: Callable[[Progress], object] | None = None,
) -> Plan:
    """Plan a route for every robot. Ctrl-C returns the best plan so far.

    Of the plans of equal value, it looks for the safest, and of those the shortest.

    Parameters
    ----------
    time_limit
        Seconds for the whole call. Without one the solver stops by itself, and the same problem, seed,
        workers and work give the same plan.
    workers
        Threads to search with; all cores by default.
    work
        Without a time limit, a factor on the amount of search.
    linearizer, oracle
        How the greedy finds each route: a registered name, or an object. Where the default does not support
        the problem, the first that does takes its place.
    improve
        Whether to improve on the greedy plan.
    improver
        How to; by default, the first registered improver that does not decline.
    certify
        Spend most of the time on a tight upper bound.
    bounds
        The methods to prove an upper bound with; all registered ones by default.
    warm_start
        An earlier plan, or a list of node ids for each robot. The result is never worse.
    callback
        Called with a `Progress` several times a second. Return True to stop.

    Raises
    ------
    InfeasibleError
        When a robot has no route to its end within its limits.
    UnservedError
        A kind of that, when no plan is found that serves all required items.
    """
    began = time.perf_counter()
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a Problem, not {type(problem).__name__}")
    limit = math.inf if time_limit is None else number(time_limit, "time_limit")
    monitor = Monitor(problem, callback, began)
    effort = Effort(
        work=number(work, "work"),
        seed=whole_number(seed, "seed", 0, 2**64) % 2**31,
        workers=usable_cores() if workers is None else whole_number(workers, "workers", 1, MAX_WORKERS),
        heartbeat=monitor.heartbeat,
    )
    greedy = make_greedy(problem, linearizer, oracle)
    named = usual_bounds(certify) if bounds is None else bounds
    methods = sorted((registry().resolve(Bound, bound) for bound in named), key=lambda bound: bound.order)
    for bound in methods if {bound.name for bound in methods} != set(usual_bounds(certify)) else ():
        if reason := unsupported(bound, problem.features):
            warnings.warn(f"{bound.label} is left out: {reason}", TsoWarning, stacklevel=2)
    run = _Run(greedy, choose_improver(improver, problem) if improve else None, methods, certify, monitor)

    monitor.offer([trip.safest for trip in problem.trips])
    refuse_unreachable(problem)
    if warm_start is not None:
        monitor.offer(problem.tracks(warm_start))
    try:
        loading = run.prepare()
        excused = loading - min(loading, MAX_LOADING_SECONDS, MAX_LOADING_SHARE * limit)
        run.all_stages(attrs.evolve(effort, deadline=began + limit + excused))
    except KeyboardInterrupt:
        monitor.stopped = True
    if monitor.callback_error:
        raise monitor.callback_error
    return run.plan()


@attrs.define
class _Run:
    """The stages of one solve, and what they have found so far."""

    greedy: Greedy
    improver: Improver | None
    bounds: list[Bound]
    certify: bool
    monitor: Monitor
    steps: list[Step] = attrs.Factory(list)
    greedy_value: float | None = None
    proofs: dict[str, float] = attrs.Factory(dict)
    flaw: str | None = None
    pace: Pace = attrs.Factory(Pace)

    def prepare(self) -> float:
        """Let the plugins load their code, and return the seconds that it took."""
        began, problem = time.perf_counter(), self.greedy.problem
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
        return time.perf_counter() - began

    def all_stages(self, effort: Effort) -> None:
        if effort.timed:
            self.greedy = attrs.evolve(self.greedy, problem=self.pace.applied_to(self.greedy.problem))
        search = effort.share(1 - (CERTIFY_SHARE if self.certify else BOUND_SHARE))
        greedy_share = self.greedy.oracle.time_share if self.improver else 1.0
        spare = WASTE_SHARE * search.remaining if search.timed else 0.0
        give_up = effort.deadline + GRACE_SECONDS
        self._run_greedy(search.share(greedy_share), GREEDY_DELAY_SHARE * effort.remaining, give_up)
        if reserve := seconds_to_report(self.greedy.problem, self.monitor.best[1], effort):
            effort, search = (part.but(deadline=part.deadline - reserve) for part in (effort, search))
            self.monitor.compare_until = give_up - min(reserve, GRACE_SECONDS) - 1.5 * reserve
            give_up = self.monitor.compare_until - reserve / 2  # a tie takes two reports to settle
        if self.improver and not search.is_over():
            self.monitor.stage = "improve"
            turn = search.share(1 - WASTE_SHARE)
            self.pace.for_improver(turn)
            with blame(self.improver):
                self._follow(
                    self.improver, self.improver.improve(self.greedy, self.monitor.best[1], turn), turn
                )
        self._reduce_waste(attrs.evolve(search, deadline=search.deadline + spare), give_up)
        if not (self.monitor.stopped or self.monitor.unserved):
            self.flaw = find_flaw(self.greedy.problem, self.monitor.best[1], effort.share(SHAPE_SHARE))
        self.monitor.stage, searched = "bound", self.monitor.best[1]
        self._prove(effort)
        if self.monitor.best[1] is not searched:
            self._reduce_waste(effort, give_up)

    def _run_greedy(self, effort: Effort, delay: float, give_up: float) -> None:
        """Where a general reward would make it later than ``delay``, a table stands in for the rest."""
        problem = self.greedy.problem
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
            self.greedy_value = self.monitor.offer(tracks)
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
        homeward = attrs.evolve(effort, deadline=min(effort.deadline + GRACE_SECONDS, give_up))
        self._send_home(homeward)
        before = self.monitor.best[1]
        for solver in filter(None, (self.improver, self.greedy.oracle)) if not effort.is_over() else ():
            with blame(solver):
                if (teams := solver.reduce_waste(self.greedy.problem, before, effort)) is not None:
                    self._follow(solver, teams, effort)
                    break
        if self.monitor.best[1] is not before:
            self._send_home(homeward)

    def _send_home(self, effort: Effort) -> None:
        best = list(self.monitor.best[1])
        if not effort.is_over() and (tracks := sent_home(self.greedy.problem, best, effort)) != best:
            self.monitor.offer(tracks, only_ties=not self.improver)

    def _prove(self, effort: Effort) -> None:
        for bound in () if self.flaw else self.bounds:
            value, tracks = self.monitor.best
            if min(self.proofs.values(), default=math.inf) <= self._attained * (1 + 1e-9):
                return
            evidence = Evidence(
                problem=self.greedy.problem,
                tracks=tracks,
                value=value,
                greedy=self.greedy,
                steps=tuple(self.steps),
                upper_bound=min(self.proofs.values(), default=math.inf),
                certify=self.certify,
            )
            with _optional(bound):
                if proof := bound.prove(evidence, effort):
                    self._accept(bound, proof)

    @property
    def _attained(self) -> float:
        """The value of the best plan that serves all required items."""
        return -math.inf if self.monitor.unserved else self.monitor.best[0]

    def _accept(self, bound: Bound, proof: Proof) -> None:
        if proof.tracks is not None and self.improver:
            self.monitor.offer_from(bound, proof.tracks)
        if not proof.upper_bound >= (value := self._attained) * (1 - 1e-9):
            raise PluginError(f"{bound.label} claims {proof.upper_bound}, but a plan is worth {value}")
        self.proofs[bound.name or type(bound).__name__] = float(proof.upper_bound)

    def plan(self) -> Plan:
        problem = self.greedy.problem
        if self.monitor.stopped and not self.proofs:  # take what the bounds can prove in no time
            self._prove(Effort(deadline=0.0))
        if self.monitor.unserved:
            error = unserved_error(problem, self.monitor.best[1], proven=-math.inf in self.proofs.values())
            error.tracks, error.interrupted = self.monitor.best[1], self.monitor.stopped
            raise error
        if self.flaw:
            message = (
                f"{problem.reward.label} {self.flaw}; so the plan has no guarantee, "
                "and may be far from the best"
            )
            warnings.warn(message, TsoWarning, stacklevel=3)
        plan = problem.plan(self.monitor.best[1])
        proofs = {
            name: bound for name, bound in self.proofs.items() if plan.value * (1 - 1e-9) <= bound < math.inf
        }
        method = min(proofs, key=proofs.__getitem__, default=None)
        if method is None and any(map(math.isfinite, self.proofs.values())):
            warnings.warn(
                "the upper bound is dropped: the sampled value lies above it", TsoWarning, stacklevel=3
            )
        is_greedy_value = self.greedy_value is not None and is_tie(self.greedy_value, plan.value)
        return attrs.evolve(
            plan,
            upper_bound=None if method is None else max(proofs[method], plan.value),
            bound_method=method,
            guarantee=None if self.flaw else self.greedy.guarantee(self.steps),
            greedy_value=plan.value if is_greedy_value else self.greedy_value,
            interrupted=self.monitor.stopped,
        )


@contextmanager
def _optional(bound: Bound) -> Iterator[None]:
    """A bound that fails costs the plan nothing but that bound."""
    try:
        with blame(bound):
            yield
    except TsoError as error:
        warnings.warn(f"{error}; going on without it", TsoWarning, stacklevel=3)
