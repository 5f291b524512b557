"""`patrol`: plan several shifts, so that no road goes unseen for long."""

from __future__ import annotations

import datetime
import math
import time
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from tso_framework.analysis.idle import explain_idle
from tso_framework.engine.notebook import progress_callback
from tso_framework.engine.progress import Progress
from tso_framework.errors import InfeasibleError, InputError, TsoWarning
from tso_framework.extend.effort import Effort
from tso_framework.files.atomic import PathLike
from tso_framework.missions.loading import load_solvers
from tso_framework.missions.patrols.dates import span_text, to_date, to_seconds
from tso_framework.missions.patrols.lastseen import last_seen_at_first
from tso_framework.missions.patrols.results import Patrol
from tso_framework.missions.patrols.shifts import Shift, ShiftPlanner
from tso_framework.model.values import Bools, Floats, number, whole_number
from tso_framework.problem import Problem

MAX_SHIFTS = 1_000
MAX_VARY = 10.0
SHORTEST, LONGEST = 1.0, 366 * 86_400.0  # seconds from one shift to the next
SOLVER_KEYS = ("workers", "linearizer", "oracle", "improve", "improver")


def patrol(
    problem: Problem,
    shifts: int,
    *,
    every: float | str | datetime.timedelta = "8h",
    first_shift: datetime.datetime | str | None = None,
    last_seen: PathLike | Patrol | Mapping[Hashable, Any] | None = None,
    vary: float = 0.0,
    time_limit: float | None = None,
    seed: int = 0,
    work: float = 1.0,
    callback: Callable[[int, Progress], object] | None = None,
    **solver: Any,
) -> Patrol:
    """Plan shifts in which a road is worth more the longer it has gone unseen. Ctrl-C keeps those so far.

    Parameters
    ----------
    problem
        One shift. A road's reward is its priority; with a reward on nodes, the sites are patrolled. Every
        shift has the whole team and its limits, and serves all that is required.
    every
        The time from the start of one shift to the start of the next: seconds, or text such as ``"8h"``.
    first_shift
        Its date and time. By default it follows the patrol that made ``last_seen``; or else it is now.
        A problem's ``start_time`` puts it off until that time of day.
    last_seen
        A table's path, the patrol before this one, or for each road a date and time or how long
        before the first shift. Without it, every road was last seen one shift before the first.
    vary
        How much to vary the routes: in each shift, each road's worth is multiplied by ``exp(vary * z)``,
        with ``z`` drawn from the standard normal. The unvaried patrol is planned too, to tell the cost.
    time_limit
        Seconds for the whole call, but for compiling code.
    callback
        Called with the shift's number, from 1, and a `Progress`. Return True to stop.
    seed, work, **solver
        As for `solve`, but without bounds or a warm start.
    """
    began, limit = time.perf_counter(), math.inf if time_limit is None else number(time_limit, "time_limit")
    for name in solver.keys() - set(SOLVER_KEYS):
        raise TypeError(f"patrol() got an unexpected keyword argument {name!r}")
    priority = _priorities(problem)
    count, vary = (
        whole_number(shifts, "the number of shifts", 1, MAX_SHIFTS),
        number(vary, "vary", high=MAX_VARY),
    )
    if not SHORTEST <= (interval := to_seconds(every, "every")) <= LONGEST:
        raise InputError(f"every must be from a second to a year, not {every!r}")
    stated = None if first_shift is None else to_date(first_shift, "first_shift")
    given = last_seen.last_seen if isinstance(last_seen, Patrol) else last_seen
    known = last_seen_at_first(given, problem, stated, interval, priority > 0)
    starts = [known.next_shift + datetime.timedelta(seconds=interval * shift) for shift in range(count)]
    within_reach = _within_reach(problems := _problems(problem, starts), priority)
    callback = callback or progress_callback(lambda shift, progress: f"Shift {shift} of {count}. {progress}")
    planner = ShiftPlanner(problems, priority, known.sightings, interval, solver, callback)
    excused = load_solvers(problem, solver, limit)[1]
    effort = Effort(
        deadline=began + excused + limit, work=number(work, "work"), seed=whole_number(seed, "seed", 0, 2**64)
    )

    def result(planned: Sequence[Shift]) -> Patrol:
        return Patrol(tuple(planned), priority, within_reach, interval, tuple(starts[: len(planned)]))

    if not (planned := planner.plan(effort.share(0.5 if vary else 1.0), vary)):
        raise KeyboardInterrupt
    _warn_of_long_routes(planned, interval)
    _warn_of_haste(repeated := planner.repeated)
    plain = planner.plan(effort, 0.0) if vary else []
    is_fair = len(plain) == count and not planner.interrupted and planner.repeated == repeated
    if vary and not (is_fair or planner.interrupted):
        warnings.warn("time ran out, so the cost of varying is not known", TsoWarning, stacklevel=2)
    unvaried = result(plain) if is_fair else None
    return attrs.evolve(result(planned), unvaried=unvaried, interrupted=planner.interrupted)


def _priorities(problem: Problem) -> Floats:
    if not isinstance(problem, Problem):
        raise InputError(f"patrol takes a Problem, not {type(problem).__name__}")
    if (increments := problem.increments) is None:
        raise InputError(
            f"a patrol needs a priority for each road or site, which {problem.reward.label} does not give; "
            "use the reward 'edge' or 'node'"
        )
    if problem.collected or any(robot.reached for robot in problem.robots):
        raise InputError("a patrol starts afresh in each shift; give what is reached already as last_seen")
    if increments[:, 1:].any():
        message = "the rewards for repeated visits are not used: in a patrol, the first is the priority"
        warnings.warn(message, TsoWarning, stacklevel=3)
    if not increments[:, 0].any():
        raise InputError(f"no {problem.items.noun} has a reward above 0, so there is nothing to patrol")
    return increments[:, 0]


def _within_reach(problems: Sequence[Problem], priority: Floats) -> Bools:
    """For each item, whether a robot may be able to reach it in some shift."""
    trips = {trip for problem in problems for trip in problem.trips}
    within_reach = np.any([trip.best_reach > 0 for trip in trips], axis=0)
    if not priority[within_reach].any():
        first = problems[0]
        reasons = explain_idle(first, first.plan([trip.safest for trip in first.trips]))
        raise InfeasibleError(
            f"no robot can reach any {first.items.noun} that has a reward. Robot 1: {reasons[1]}"
        )
    return within_reach


def _problems(problem: Problem, starts: Sequence[datetime.datetime]) -> list[Problem]:
    """A problem with a time of day gets that of each shift, so that its windows stay where they are."""
    if problem.start_time is None:
        return [problem] * len(starts)
    times, made = [f"{start:%H:%M:%S}" for start in starts], {problem.start_time: problem}
    with warnings.catch_warnings(action="ignore", category=TsoWarning):  # the user has had them once
        made |= {start: problem.replace(start_time=start) for start in set(times) - made.keys()}
    return [made[start] for start in times]


def _warn_of_haste(repeated: int) -> None:
    if repeated:
        message = f"time ran out, so {repeated:,} of the shifts repeat earlier ones; give a longer time limit"
        warnings.warn(message, TsoWarning, stacklevel=3)


def _warn_of_long_routes(shifts: Sequence[Shift], every: float) -> None:
    longest = max(route.duration or 0.0 for shift in shifts for route in shift.plan.routes)
    if longest > every * (1 + 1e-9):
        warnings.warn(
            f"a route takes {span_text(longest)}, so its robot is still out when the next shift begins "
            f"after {span_text(every)}; give a maximum duration, or more time between shifts",
            TsoWarning,
            stacklevel=3,
        )
