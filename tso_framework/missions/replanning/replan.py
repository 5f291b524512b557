"""`replan`: plan the rest of a mission, given what has happened."""

from __future__ import annotations

import datetime
import math
import time
import warnings
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal, get_args

import attrs
import numpy as np

from tso_framework.errors import InfeasibleError, InputError, TsoWarning, UnservedError
from tso_framework.missions.repair import repaired
from tso_framework.missions.replanning.cargo import value_of_past
from tso_framework.missions.replanning.changes import (
    CLOSED,
    Change,
    changed_problem,
    checked,
    is_open,
    without_closures,
)
from tso_framework.missions.replanning.duties import required_ids, solve_rest, with_advice, without
from tso_framework.missions.replanning.history import History
from tso_framework.missions.replanning.reports import News, position
from tso_framework.missions.replanning.status import Status, with_exact_range
from tso_framework.missions.replanning.survival import inferred_survivals, warn_of_low_survival
from tso_framework.missions.replanning.thresholds import Rule, new_thresholds
from tso_framework.missions.replanning.times import for_robot, too_late
from tso_framework.model.duties import named
from tso_framework.model.plan import Plan, Route
from tso_framework.model.robot import Robot
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import number
from tso_framework.problem import Problem

State = Literal["working", "returning", "finished", "stranded", "lost"]
WORK = 0.2  # a warm start needs little search, and robots are waiting


@attrs.frozen(eq=False)
class Replan:
    """The rest of a mission.

    Attributes
    ----------
    plan
        One route for each robot, from where it is now; its value is what is still to be earned. A robot
        that does not move has a route of one node, with survival 0 if it is lost or stranded.
    problem
        What is left to do, to judge or export ``plan`` with.
    states
        For each robot: ``"working"``, ``"returning"`` by its safest way, ``"finished"``, ``"stranded"``
        with no way to its end within its range and its time, or ``"lost"``.
    earned
        The reward collected so far: with targets, what the looks made are expected to have found; with
        delivery, what finished robots have delivered.
    mission_survival
        For each robot, the survival of its whole mission: of the way that it has travelled, and then of
        its new route. It is 0 if the robot is lost or stranded, and None if its past is not known.
    skipped
        With ``skip_unserved``, the required items that the plan goes without.
    """

    plan: Plan
    problem: Problem
    states: tuple[State, ...]
    earned: float
    mission_survival: tuple[float | None, ...]
    skipped: tuple[Hashable, ...] = ()


def replan(
    problem: Problem,
    plan: Plan,
    *,
    at: Mapping[int, Hashable] | None = None,
    steps: Mapping[int, int] | None = None,
    travelled: Mapping[int, Sequence[Hashable]] | None = None,
    lost: Iterable[int] = (),
    closed: Iterable[Sequence[Hashable]] = (),
    reopened: Iterable[Sequence[Hashable]] = (),
    changed: Mapping[Any, Mapping[str, float]] | None = None,
    thresholds: Rule = "shared",
    time_limit: float | None = None,
    now: float | str | datetime.time | datetime.timedelta | None = None,
    on_schedule: bool = False,
    delays: Mapping[int, Any] | None = None,
    passed: Mapping[int, Sequence[Hashable]] | None = None,
    worked: Mapping[int, Sequence[Hashable]] | None = None,
    waived: Iterable[Hashable] = (),
    skip_unserved: bool = False,
    **solver: Any,
) -> Replan:
    """Plan the rest of a mission, given what has happened since ``plan`` was made.

    Robots are named by their position in ``plan.routes``. One that is not named has not moved.

    Parameters
    ----------
    problem
        The mission as first planned, also when ``plan`` is itself a re-plan; or that re-plan's `problem`.
    plan
        The latest plan.
    at, steps, travelled
        How far robots have got: the node on its route where one is, the number of steps that it has
        taken along its route, or the nodes that it travelled from the route's start, on it or off it.
    lost
        The robots that are lost. What they reached before counts as collected; with delivery, it is
        lost with them, and can be collected again.
    closed, reopened
        Edges, as ``(source, target)`` or ``(source, target, key)``.
    changed
        For an edge, its new ``survival``, ``length``, ``hazard`` or ``travel_time``.
    thresholds
        With ``"unspent"`` each robot may take the risk that it has not taken yet, so its whole mission keeps
        its ``min_survival``. The other two rules renew the risk, and a `TsoWarning` names the robots
        that fall below. With ``"shared"`` the survivors make up for losses, so that as many robots are
        expected home as first asked for. With ``"own"`` each keeps its ``min_survival`` for the rest of
        its way.
    now
        With a clock: the time since the mission's start, such as ``"25min"``, or the time of day. Without
        it, each robot goes on when the plan's schedule has it leave the node where it is.
    on_schedule
        A robot that is not named is where the plan has it ``now``, or at the node that it is heading for.
    delays
        For a robot, how much longer it is held up where it is, or until which time of day.
    passed, worked
        For a robot, the nodes on its way where it did not work, and where it did, against the plan.
    waived
        Required nodes and edges that need not be served any more.
    skip_unserved
        Go on without the required items that can no longer be served. A `TsoWarning` names them, and
        the next re-plan tries them again.
    time_limit, **solver
        As for `solve`, but with a fifth of its ``work`` by default.

    Raises
    ------
    UnservedError
        When the robots that are left cannot serve all that is still required.
    """
    deadline = None if time_limit is None else time.perf_counter() + number(time_limit, "time_limit")
    if thresholds not in get_args(Rule):
        raise InputError(f"thresholds must be 'unspent', 'shared' or 'own', not {thresholds!r}")
    _check_plan(problem, plan)
    past = History.of(plan, problem)
    gone = past.lost | {position(robot, plan) for robot in lost}
    problem = _first_problem(problem, plan, past)
    given_up = required_ids(problem, waived, past.done.waived)
    news = News(
        at or {}, steps or {}, travelled or {}, passed or {}, worked or {}, delays or {}, now, on_schedule
    )
    time_now = news.time(problem, plan, past)
    known = changed_problem(problem, without_closures(past.changes))  # believe a robot that passed a closure
    places = news.locate_all(known, plan, past, gone, time_now)
    earlier = zip(past.survived or inferred_survivals(known, plan, gone), places, strict=True)
    survived = tuple(None if before is None else before * place.survived for before, place in earlier)

    world, changes = _with_news(problem, past, closed, reopened, changed or {})
    places = list(map(with_exact_range, world.trips, places))
    robots, states = _orders(world, places, gone, survived, thresholds)
    moving = [robot for robot, state in enumerate(states) if state in ("working", "returning")]
    finished = frozenset(robot for robot, state in enumerate(states) if state == "finished")
    cargo = past.cargo.updated(problem, robots, states)
    void = set(range(len(robots))) - {*moving, *cargo.delivered} if problem.deliver else ()
    done = past.done.updated([place.served for place in places], given_up, void)
    rest = done.left(cargo.rest(world, robots, moving) if problem.deliver else world.replace(robots=robots))
    try:
        found, skipped = _solve_for(rest, moving, places, deadline, skip_unserved, {"work": WORK} | solver)
    except UnservedError as error:
        has_risen = any(robots[one].min_survival > problem.robots[one].min_survival for one in moving)
        raise with_advice(error, thresholds == "shared" and has_risen) from None
    rest, done = without(rest, skipped), done._replace(skipped=frozenset(skipped))

    history = History(problem.robots, survived, gone, finished, changes, cargo, done, time_now or past.now)
    whole = attrs.evolve(_with_idle_robots(found, rest, moving, states), history=history.to_data(problem))
    survival = tuple(map(_mission_survival, survived, whole.routes))
    warn_of_low_survival(problem.robots, survival, gone, thresholds)
    earned = cargo.earned(problem, robots) if problem.deliver else _earned(problem, rest)
    return Replan(whole, rest, tuple(states), earned, survival, tuple(skipped))


def _first_problem(problem: Problem, plan: Plan, past: History) -> Problem:
    """The mission as first planned, also from a re-plan's problem. Speeds and durations may be new."""

    def timed(robots: Iterable[Robot]) -> tuple[Robot, ...]:
        pairs = zip(robots, problem.robots, strict=True)
        return tuple(attrs.evolve(old, speed=new.speed, max_duration=new.max_duration) for old, new in pairs)

    if plan.history is not None and problem.robots == timed(route.robot for route in plan.routes):
        problem = problem.replace(robots=timed(past.team))
    return past.done.restored(past.cargo.first_problem(problem))


def _check_plan(problem: Problem, plan: Plan) -> None:
    if not isinstance(problem, Problem) or not isinstance(plan, Plan):
        raise InputError(
            f"replan takes a Problem and a Plan, not {type(problem).__name__} and {type(plan).__name__}"
        )
    if "mission-rewards" in problem.features:
        raise InputError(
            f"replan cannot work with {problem.reward.label}: it depends on whole missions, and a plan does "
            "not record in which order the robots reached their items before it"
        )
    if plan.history is not None and ("cargo" in plan.history) != problem.deliver:
        made = "without" if problem.deliver else "with"
        raise InputError(f"the plan is a re-plan made {made} delivery, which cannot change on the way")
    if problem.trips[0].clock is None and any(route.leave is not None for route in plan.routes):
        raise InputError("the plan has a schedule, but the problem has no clock; give its speed and duration")
    if len(plan.routes) != len(problem.robots):
        raise InputError(
            f"the plan has {len(plan.routes)} routes, but the team has {len(problem.robots)} robots"
        )
    for count, (robot, route) in enumerate(zip(problem.robots, plan.routes, strict=True), start=1):
        if plan.history is None and route.nodes[0] != robot.start:
            raise InputError(f"robot {count} starts at {robot.start!r}, but its route at {route.nodes[0]!r}")


def _with_news(
    problem: Problem, past: History, closed: Iterable, reopened: Iterable, changed: Mapping
) -> tuple[Problem, tuple[Change, ...]]:
    """The problem on the network as it is now, and every change that led there."""
    openings = [Change.of(edge, {CLOSED: False}) for edge in reopened]
    news = [Change.of(edge, {CLOSED: True}) for edge in closed]
    news += [Change.of(edge, values) for edge, values in changed.items()]
    changes = tuple(checked(problem, change) for change in (*past.changes, *openings, *news))
    world = changed_problem(problem, changes)
    for opening in openings:
        if not is_open(world, opening):
            message = f"{opening.label} is reopened, but is still closed by its survival or by another report"
            warnings.warn(message, TsoWarning, stacklevel=3)
    return world, changes


def _orders(
    world: Problem, places: list[Status], lost: frozenset[int], survived: Sequence[float | None], rule: Rule
) -> tuple[list[Robot], list[State]]:
    """Each robot with its new threshold, and its state."""
    own = np.array([robot.min_survival for robot in world.robots])
    pairs = enumerate(zip(world.trips, places, strict=True))
    best = np.array(
        [0.0 if robot in lost else _best_survival(trip, place.robot) for robot, (trip, place) in pairs]
    )
    at_risk = [trip.travel.has_risk for trip in world.trips]  # the others can have no threshold
    wanted = new_thresholds(rule, own, best, survived) * at_risk
    robots, states = [], []
    for robot, place in enumerate(places):
        state: State = "returning" if best[robot] <= wanted[robot] + 1e-11 else "working"
        if best[robot] == 0:
            state = "lost" if robot in lost else "stranded"
            if robot not in lost and (reason := too_late(for_robot(world.trips[robot], place.robot))):
                warnings.warn(f"robot {robot + 1} is stranded: {reason}", TsoWarning, stacklevel=3)
        elif place.finished:
            state = "finished"
        end = place.robot.end if best[robot] else place.robot.start
        robots.append(attrs.evolve(place.robot, end=end, min_survival=min(wanted[robot], best[robot])))
        states.append(state)
    return robots, states


def _best_survival(old: Trip, robot: Robot) -> float:
    """The best chance of getting to the end within range and in time; 0 if there is no way."""
    trip = for_robot(old, attrs.evolve(robot, min_survival=0.0))
    try:
        return math.exp(-trip.trace(trip.safest).risk[-1])
    except InfeasibleError:
        return 0.0


def _solve_for(
    rest: Problem,
    moving: list[int],
    places: list[Status],
    deadline: float | None,
    skip: bool,
    solver: dict[str, Any],
) -> tuple[Plan, list[Hashable]]:
    """Plan for the robots that move, from what is left of their old routes; and list what is skipped."""
    if not moving:
        message = f"no robot is left under way to serve {named(required := rest.duties.ids)}"
        if required and not skip:
            raise UnservedError(f"{message}.", required, proven=True)
        if required:
            warnings.warn(message, TsoWarning, stacklevel=3)
        return Plan(value=0.0, routes=()), required
    if len(moving) < len(places):
        idle = [one for robot, one in enumerate(rest.robots) if robot not in moving and one.reached]
        rest = rest.replace(
            robots=[rest.robots[robot] for robot in moving], collected=[*_as_robots(rest), *idle]
        )
    pairs = zip(rest.trips, moving, strict=True)
    warm = [Route.from_track(trip, repaired(trip, places[robot].rest)) for trip, robot in pairs]
    return solve_rest(rest, warm, deadline, skip, solver)


def _as_robots(problem: Problem) -> list[Robot]:
    """What is collected, as robots. A bare item counts as seen by the first robot's type, which may leave."""
    robots = [entry for entry in problem.collected if isinstance(entry, Robot)]
    bare = (entry for entry in problem.collected if not isinstance(entry, Robot))
    visits = Counter(map(problem.trips[0].item_position, bare))
    for earlier in range(max(visits.values(), default=0)):
        reached = [problem.items.ids[item] for item, count in visits.items() if count > earlier]
        robots.append(attrs.evolve(problem.robots[0], reached=reached))
    return robots


def _with_idle_robots(found: Plan, rest: Problem, moving: list[int], states: list[State]) -> Plan:
    """Give the other robots routes of one node, and measure the whole team as any later reader will."""
    planned = dict(zip(moving, found.routes, strict=True))
    routes = [planned.get(robot) or _standing(rest.trips[robot], state) for robot, state in enumerate(states)]
    measured = rest.plan(rest.tracks(routes))
    value, error = measured.value, measured.standard_error
    bound = None if found.upper_bound is None else max(found.upper_bound, value)
    return attrs.evolve(found, routes=routes, value=value, standard_error=error, upper_bound=bound)


def _standing(trip: Trip, state: State) -> Route:
    return attrs.evolve(Route.from_track(trip, Track([trip.start])), alive=[float(state == "finished")])


def _mission_survival(survived: float | None, route: Route) -> float | None:
    if route.survival == 0:
        return 0.0
    return None if survived is None else survived * route.survival


def _earned(problem: Problem, rest: Problem) -> float:
    reached = [old.earns & ~new.earns for old, new in zip(problem.trips, rest.trips, strict=True)]
    return value_of_past(problem, np.array(reached, dtype=float), rest.robots)
