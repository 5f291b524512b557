"""`replan`: plan the rest of a mission, given what has happened."""

from __future__ import annotations

import math
import time
import warnings
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal, get_args

import attrs
import numpy as np

from tso_framework.engine.solve import solve
from tso_framework.errors import InfeasibleError, InputError, TsoWarning
from tso_framework.files.documents import errors_at
from tso_framework.missions.repair import repaired
from tso_framework.missions.replanning.changes import (
    CLOSED,
    Change,
    changed_problem,
    checked,
    is_open,
    without_closures,
)
from tso_framework.missions.replanning.history import History
from tso_framework.missions.replanning.status import Status, locate, nodes_up_to, with_exact_range
from tso_framework.missions.replanning.survival import inferred_survivals, warn_of_low_survival
from tso_framework.missions.replanning.thresholds import Rule, new_thresholds
from tso_framework.model.plan import Plan, Route
from tso_framework.model.robot import Robot
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import number, whole_number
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
        with no way to its end, or ``"lost"``.
    earned
        The reward collected so far: with targets, what the looks made are expected to have found; with
        delivery, what finished robots have delivered.
    mission_survival
        For each robot, the survival of its whole mission: of the way that it has travelled, and then of
        its new route. It is 0 if the robot is lost or stranded, and None if its past is not known.
    """

    plan: Plan
    problem: Problem
    states: tuple[State, ...]
    earned: float
    mission_survival: tuple[float | None, ...]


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
        For an edge, its new ``survival``, ``length`` or ``hazard``.
    thresholds
        With ``"unspent"`` each robot may take the risk that it has not taken yet, so its whole mission keeps
        its ``min_survival``. The other two rules renew the risk, and a `TsoWarning` names the robots
        that fall below. With ``"shared"`` the survivors make up for losses, so that as many robots are
        expected home as first asked for. With ``"own"`` each keeps its ``min_survival`` for the rest of
        its way.
    time_limit, **solver
        As for `solve`, but with a fifth of its ``work`` by default.
    """
    deadline = time.perf_counter() + (math.inf if time_limit is None else number(time_limit, "time_limit"))
    if thresholds not in get_args(Rule):
        raise InputError(f"thresholds must be 'unspent', 'shared' or 'own', not {thresholds!r}")
    _check_plan(problem, plan)
    past, lost = History.of(plan, problem), frozenset(_position(robot, plan) for robot in lost)
    if plan.history is not None and problem.robots == tuple(route.robot for route in plan.routes):
        problem = problem.replace(robots=past.team)
    problem = past.cargo.first_problem(problem)
    known = changed_problem(problem, without_closures(past.changes))  # believe a robot that passed a closure
    places = _locate_all(known, plan, past, _ways(plan, at or {}, steps or {}, travelled or {}))
    earlier = zip(past.survived or inferred_survivals(known, plan, past.lost | lost), places, strict=True)
    survived = tuple(None if before is None else before * place.survived for before, place in earlier)

    world, changes = _with_news(problem, past, closed, reopened, changed or {})
    places = list(map(with_exact_range, world.trips, places))
    robots, states = _orders(world, places, past.lost | lost, survived, thresholds)
    moving = [robot for robot, state in enumerate(states) if state in ("working", "returning")]
    cargo = past.cargo.updated(problem, robots, states)
    rest = cargo.rest(world, robots, moving) if problem.deliver else world.replace(robots=robots)
    found = _solve_for(rest, moving, places, deadline, {"work": WORK} | solver)

    finished = frozenset(robot for robot, state in enumerate(states) if state == "finished")
    history = History(problem.robots, survived, past.lost | lost, finished, changes, cargo).to_data(problem)
    whole = attrs.evolve(_with_idle_robots(found, rest, moving, states), history=history)
    survival = tuple(map(_mission_survival, survived, whole.routes))
    warn_of_low_survival(problem.robots, survival, past.lost | lost, thresholds)
    earned = cargo.earned(problem) if problem.deliver else _earned(problem, rest)
    return Replan(whole, rest, tuple(states), earned, survival)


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
    if len(plan.routes) != len(problem.robots):
        raise InputError(
            f"the plan has {len(plan.routes)} routes, but the team has {len(problem.robots)} robots"
        )
    for count, (robot, route) in enumerate(zip(problem.robots, plan.routes, strict=True), start=1):
        if plan.history is None and route.nodes[0] != robot.start:
            raise InputError(f"robot {count} starts at {robot.start!r}, but its route at {route.nodes[0]!r}")


def _position(robot: Any, plan: Plan) -> int:
    return whole_number(robot, "a robot's position in the plan", 0, len(plan.routes) - 1)


def _ways(plan: Plan, at: Mapping, steps: Mapping, travelled: Mapping) -> list[Sequence[Hashable]]:
    """The nodes that each robot has travelled, whichever way they were reported."""
    named = [_position(robot, plan) for robot in (*at, *steps, *travelled)]
    ways: list[Sequence[Hashable]] = []
    for robot, route in enumerate(plan.routes):
        with errors_at(f"robot {robot + 1}"):
            if named.count(robot) > 1:
                raise InputError("give only one of at, steps and travelled")
            taken = whole_number(steps.get(robot, 0), "its number of steps", 0, len(route.nodes) - 1)
            way = nodes_up_to(route, at[robot]) if robot in at else route.nodes[: taken + 1]
            ways.append(list(travelled.get(robot, way)))
    return ways


def _locate_all(problem: Problem, plan: Plan, past: History, ways: list[Sequence[Hashable]]) -> list[Status]:
    """Measure the ways on the network as it was when ``plan`` was made."""
    places = []
    for robot, (trip, route, way) in enumerate(zip(problem.trips, plan.routes, ways, strict=True)):
        with errors_at(f"robot {robot + 1}"):
            if robot in past.lost and len(way) > 1:
                raise InputError("it was lost before this plan, so it cannot have moved")
            if robot in past.cargo.delivered and len(way) > 1:
                raise InputError("it had delivered and finished before this plan, so it cannot have moved")
            before = trip.robot if plan.history is None else past.cargo.given_back(route.robot, robot)
            places.append(locate(trip, before, route, way, robot in past.finished))
    return places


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
        elif place.finished:
            state = "finished"
        end = place.robot.end if best[robot] else place.robot.start
        robots.append(attrs.evolve(place.robot, end=end, min_survival=min(wanted[robot], best[robot])))
        states.append(state)
    return robots, states


def _best_survival(old: Trip, robot: Robot) -> float:
    """The best chance of getting to the end within range; 0 if there is no way."""
    trip = attrs.evolve(old, robot=attrs.evolve(robot, min_survival=0.0))
    try:
        return math.exp(-trip.trace(trip.safest).risk[-1])
    except InfeasibleError:
        return 0.0


def _solve_for(
    rest: Problem, moving: list[int], places: list[Status], deadline: float, solver: dict[str, Any]
) -> Plan:
    """Plan for the robots that move, starting from what is left of their old routes."""
    if not moving:
        return Plan(value=0.0, routes=())
    if len(moving) < len(places):
        idle = [one for robot, one in enumerate(rest.robots) if robot not in moving and one.reached]
        rest = rest.replace(
            robots=[rest.robots[robot] for robot in moving], collected=[*_as_robots(rest), *idle]
        )
    pairs = zip(rest.trips, moving, strict=True)
    warm = [Route.from_track(trip, repaired(trip, places[robot].rest)) for trip, robot in pairs]
    limit = None if math.isinf(deadline) else max(0.0, deadline - time.perf_counter())
    return solve(rest, warm_start=warm, time_limit=limit, **solver)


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
    value, error = rest.objective.estimate(rest.reach(rest.tracks(routes)))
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
    return problem.objective.value(np.array(reached, dtype=float))
