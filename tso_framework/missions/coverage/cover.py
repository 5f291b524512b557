"""`cover`: the paper's dual problem. Reach every site, or find every target, with a given probability."""

from __future__ import annotations

import itertools
import math
import time
import warnings
from collections.abc import Callable, Hashable, Mapping
from typing import Any, Literal

import attrs
import numpy as np

from tso_framework.engine.duties import refuse_unreachable
from tso_framework.engine.notebook import progress_callback
from tso_framework.errors import InfeasibleError, InputError, TsoWarning
from tso_framework.extend.effort import Effort
from tso_framework.missions.coverage.attempt import Attempt, Coverer
from tso_framework.missions.coverage.narrow import fewest_robots, highest_threshold, with_threshold
from tso_framework.missions.coverage.needs import Needs, by_any_robot
from tso_framework.missions.coverage.pool import RoutePool
from tso_framework.missions.loading import load_solvers
from tso_framework.model.plan import Plan, Route
from tso_framework.model.quantities import is_percentage, probability
from tso_framework.model.robot import Robot
from tso_framework.model.values import MAX_NUMBER, Bools, number, whole_number
from tso_framework.problem import Problem

FIRST_SECONDS = 1.0  # the least time for a first cover, whatever the limit


@attrs.frozen(eq=False)
class Coverage:
    """A plan that reaches every site, or finds every target, with the probability asked for.

    Attributes
    ----------
    plan
        The routes, valued by the problem's own reward.
    problem
        The problem with the team that was found.
    proven
        Whether no smaller team, or no threshold higher by a millionth, can cover. Otherwise the result
        is only the best found.
    chances
        For each site that had to be covered, the probability that it is reached; with delivery, that
        it is delivered. With targets, that each is found.
    skipped
        The sites or targets that no robot can get to, with ``skip_unreachable``.
    """

    plan: Plan
    problem: Problem
    proven: bool
    chances: Mapping[Hashable, float] = attrs.field(repr=False)
    skipped: tuple[Hashable, ...]

    @property
    def robots(self) -> int:
        """The size of the team."""
        return len(self.plan.routes)

    @property
    def min_survival(self) -> float:
        """The threshold that every route keeps."""
        return min(robot.min_survival for robot in self.problem.robots)


def cover(
    problem: Problem,
    min_visit: float | str | Mapping[Hashable, float],
    *,
    find: Literal["robots", "min_survival"] = "robots",
    skip_unreachable: bool = False,
    time_limit: float | None = None,
    seed: int = 0,
    work: float = 1.0,
    callback: Callable[[Coverage], object] | None = None,
    **solver: Any,
) -> Coverage:
    """Find the fewest robots, or the highest threshold, that cover every site. Ctrl-C keeps the best so far.

    Parameters
    ----------
    problem
        The network and the robots. With a reward for targets or on edges, those are what must be covered.
        What it requires must be served as well.
    min_visit
        The least probability of being reached: one for all (``0.9`` or ``"90%"``), the name of a column,
        or one for each id.
        The start is reached on return; one figure for all applies to it only if a robot must end there.
        For a target it is the probability of being found, and with delivery that of being delivered.
    find
        What to find, in place of the problem's own: the number of robots, or their ``min_survival``.
    skip_unreachable
        Cover the rest when some sites are out of every robot's reach.
    time_limit
        Seconds for the whole call, but for compiling code. Without a first cover there is no result, so
        the search for that gets at least a second; a `TsoWarning` says so if that ran over the limit.
    callback
        Called with each better `Coverage`. Return True to stop.
    seed, work, **solver
        As for `solve`.

    Raises
    ------
    InfeasibleError
        When no cover is found, or none in time. The message names the sites that fall short.
    """
    began, limit = time.perf_counter(), math.inf if time_limit is None else number(time_limit, "time_limit")
    effort = Effort(work=number(work, "work"), seed=whole_number(seed, "seed", 0, 2**64))
    min_visit = probability(min_visit, "min_visit") if is_percentage(min_visit) else min_visit
    base = _without_half_life(problem, _first_team(problem, find))
    refuse_unreachable(base)
    checking = 0.0 if base.targets is None else time.perf_counter() - began  # a result needs its looks anew
    wanted, names = Needs.of(base, min_visit), _names(base, min_visit)
    greedy, excused = load_solvers(base, solver, limit)
    effort = effort.replace(deadline=began + excused + limit)
    first = effort.replace(deadline=began + excused + max(limit, FIRST_SECONDS))

    pool = RoutePool(base, wanted, first, greedy.linearizer, greedy.oracle)
    pool.explore(needs_routes=find == "robots")
    if pool.unreachable.any() and not skip_unreachable:
        raise InfeasibleError(pool.complaint())
    if count := pool.given_up_early:
        message = f"a longer time limit may find routes to some of {count:,} skipped {wanted.goals.kind}"
        warnings.warn(message, TsoWarning, stacklevel=2)
    needs, searching = wanted.without(pool.unreachable), effort.replace(deadline=effort.deadline - checking)
    coverer = Coverer(needs.as_problem(base), needs, searching, solver)
    if find == "robots":
        search = fewest_robots(coverer, coverer.with_duties(pool.first_cover(searching.deadline)))
    else:
        search = highest_threshold(coverer, first)
    callback = callback or progress_callback(lambda best: f"Covered by {len(best.plan.routes)} robots")
    best, tracks = None, None
    try:
        for found, proven in search:
            if best is None:
                _warn_if_late(effort)
            if best is None or found.tracks is not tracks:
                best, tracks = _verified(problem, found, needs, pool.unreachable, names), found.tracks
            best = attrs.evolve(best, proven=proven)
            if callback and callback(best):
                coverer.interrupted = True
    except KeyboardInterrupt:
        coverer.interrupted = True
    if best is None:
        raise KeyboardInterrupt
    return attrs.evolve(best, plan=attrs.evolve(best.plan, interrupted=coverer.interrupted))


def _warn_if_late(effort: Effort) -> None:
    if (late := time.perf_counter() - effort.deadline) > 0:
        warnings.warn(
            f"finding a first cover ran {late:.2g} s over the time limit, which left no time to improve it",
            TsoWarning,
            stacklevel=3,
        )


def _first_team(problem: Problem, find: str) -> list[Robot]:
    """One robot of the kind to count, or the whole team without thresholds."""
    if not isinstance(problem, Problem):
        raise InputError(f"cover takes a Problem, not {type(problem).__name__}")
    if find == "robots":
        if len(set(problem.robots)) > 1:
            raise InputError("to find the fewest robots, they must all be of one type")
        if problem.robots[0].reached and (problem.deliver or problem.targets is not None):
            raise InputError(
                "to find the fewest robots, they must not have reached anything yet: each robot added would "
                "share in that. Give what is done as collected"
            )
        return [problem.robots[0]]
    if find != "min_survival":
        raise InputError(f"find must be 'robots' or 'min_survival', not {find!r}")
    if not all(trip.travel.has_risk for trip in problem.trips):
        raise InputError("there is no threshold to find, since nothing is risky; give a survival or a risk")
    return with_threshold(problem.robots, 0.0)


def _without_half_life(problem: Problem, team: list[Robot]) -> Problem:
    """A half-life changes no chance. If it alone makes the clock run, an endless duration takes its place."""
    if problem.half_life is not None and all(
        not robot.speed and robot.max_duration is None for robot in team
    ):
        team = [attrs.evolve(robot, max_duration=MAX_NUMBER) for robot in team]
    return problem.replace(robots=team, half_life=None)


def _names(problem: Problem, min_visit: Any) -> list[Hashable]:
    """Each goal's id. A two-way road keeps the direction in which ``min_visit`` names it."""
    if problem.targets is not None:
        return list(problem.targets.targets.ids)
    names = list(problem.items.ids)
    for name in min_visit if isinstance(min_visit, Mapping) and problem.items.kind == "edges" else ():
        names[problem.trips[0].item_position(name)] = name
    return names


def _verified(
    problem: Problem, found: Attempt, needs: Needs, skipped: Bools, ids: list[Hashable]
) -> Coverage:
    """Check the routes afresh against the user's problem, whatever the search believes of them."""
    pairs = zip(found.robots, itertools.cycle(problem.robots))
    problem = problem.replace(robots=[attrs.evolve(new, max_duration=old.max_duration) for new, old in pairs])
    routes = map(Route.from_track, problem.trips, found.tracks)  # with the work at sites that pay nothing
    plan = attrs.evolve(problem.plan(found.tracks), routes=routes)
    reach, targets = problem.reach(tracks := problem.tracks(plan)), problem.targets
    if needs.shortfall(reach if targets is None else targets.found(reach)).any() or problem.unserved(tracks):
        raise AssertionError("the search returned routes that do not cover")
    in_all = by_any_robot(reach) if targets is None else targets.chances(reach)
    chances = {ids[goal]: float(in_all[goal]) for goal in np.flatnonzero(needs.least)}
    return Coverage(plan, problem, False, chances, tuple(ids[goal] for goal in np.flatnonzero(skipped)))
