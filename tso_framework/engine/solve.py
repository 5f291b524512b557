"""`solve`: check the settings, run the stages, and put the plan together."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Hashable, Iterable, Sequence

import attrs

from tso_framework.engine.choice import (
    LINEARIZER,
    ORACLE,
    choose_improver,
    make_greedy,
    usual_bounds,
)
from tso_framework.engine.cores import usable_cores
from tso_framework.engine.duties import unserved_error
from tso_framework.engine.ground.run import GroundRun
from tso_framework.engine.improvers import Bound, Improver
from tso_framework.engine.notebook import progress_callback
from tso_framework.engine.oracles import Linearizer, Oracle
from tso_framework.engine.progress import Monitor, Progress
from tso_framework.engine.run import Findings, Run
from tso_framework.engine.ties import is_tie
from tso_framework.errors import InputError, TsoWarning
from tso_framework.extend.component import unsupported
from tso_framework.extend.effort import Effort
from tso_framework.extend.registry import registry
from tso_framework.model.plan import Plan, Route
from tso_framework.model.values import number, whole_number
from tso_framework.problem import Problem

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
        Called with a `Progress` several times a second. Return True to stop. Without one, a notebook
        shows the progress under the cell.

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
    monitor = Monitor(problem, callback or progress_callback(str), began)
    effort = Effort(
        work=number(work, "work"),
        seed=whole_number(seed, "seed", 0, 2**64) % 2**31,
        workers=usable_cores() if workers is None else whole_number(workers, "workers", 1, MAX_WORKERS),
        heartbeat=monitor.heartbeat,
    )
    named = usual_bounds(certify) if bounds is None else bounds
    methods = sorted((registry().resolve(Bound, bound) for bound in named), key=lambda bound: bound.order)
    for bound in methods if {bound.name for bound in methods} != set(usual_bounds(certify)) else ():
        if reason := unsupported(bound, problem.features - {"open-ground"}):
            warnings.warn(f"{bound.label} is left out: {reason}", TsoWarning, stacklevel=2)

    def make_run(plain: Problem, monitor: Monitor) -> Run:
        greedy = make_greedy(plain, linearizer, oracle)
        return Run(greedy, choose_improver(improver, plain) if improve else None, methods, certify, monitor)

    run = (
        GroundRun(problem, monitor, make_run)
        if "open-ground" in problem.features
        else make_run(problem, monitor)
    )
    run.begin(
        None if warm_start is None else problem.tracks(warm_start), effort.replace(deadline=began + limit)
    )
    try:
        loading_began = time.perf_counter()
        run.prepare()
        run.all_stages(effort.replace(deadline=began + limit + excused_seconds(loading_began, limit)))
    except KeyboardInterrupt:
        monitor.stopped = True
    if monitor.callback_error:
        raise monitor.callback_error
    return _plan(run.problem, monitor, run.finish())


def excused_seconds(loading_began: float, limit: float) -> float:
    """Of the time that loading code has taken until now, the part that does not count against a limit."""
    loading = time.perf_counter() - loading_began
    return loading - min(loading, MAX_LOADING_SECONDS, MAX_LOADING_SHARE * limit)


def _plan(problem: Problem, monitor: Monitor, findings: Findings) -> Plan:
    if monitor.unserved:
        error = unserved_error(problem, monitor.best.tracks, proven=-math.inf in findings.proofs.values())
        error.tracks, error.interrupted = monitor.best.tracks, monitor.stopped
        raise error
    if findings.flaw:
        message = (
            f"{problem.reward.label} {findings.flaw}; so the plan has no guarantee, "
            "and may be far from the best"
        )
        warnings.warn(message, TsoWarning, stacklevel=3)
    plan = problem.plan(monitor.best.tracks)
    proofs = {
        name: bound for name, bound in findings.proofs.items() if plan.value * (1 - 1e-9) <= bound < math.inf
    }
    method = min(proofs, key=proofs.__getitem__, default=None)
    if method is None and any(map(math.isfinite, findings.proofs.values())):
        warnings.warn("the upper bound is dropped: the sampled value lies above it", TsoWarning, stacklevel=3)
    is_greedy_value = findings.greedy_value is not None and is_tie(findings.greedy_value, plan.value)
    return attrs.evolve(
        plan,
        upper_bound=None if method is None else max(proofs[method], plan.value),
        bound_method=method,
        guarantee=None if findings.flaw else findings.guarantee,
        greedy_value=plan.value if is_greedy_value else findings.greedy_value,
        interrupted=monitor.stopped,
    )
