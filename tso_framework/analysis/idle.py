"""Why a robot stays at home, and what the nearest reward would need."""

from __future__ import annotations

import decimal
import math
from collections.abc import Iterator

import attrs
import numpy as np

from tso_framework.analysis.evaluation import Routes, list_routes, robots_at_work
from tso_framework.analysis.timing import direct_visit
from tso_framework.model.budgets import LENGTH, ROUNDING, Measure
from tso_framework.model.clock import Clock
from tso_framework.model.plan import Plan
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import Bools, Floats
from tso_framework.problem import Problem


def explain_idle(problem: Problem, routes: Routes) -> dict[int, str]:
    """Say why robots stay at home: a sentence for each, by its number from 1.

    If the plan earns nothing, every robot has one. A robot that a re-plan lists as lost, stranded or
    finished has none.

    Parameters
    ----------
    routes
        A feasible plan, or a list of node ids for each robot.
    """
    routes = routes if isinstance(routes, Plan) else list_routes(routes)
    tracks = problem.tracks(routes)
    reach = problem.reach(tracks)
    is_empty = problem.value(tracks) == 0
    idle = [robot for robot in robots_at_work(routes) if is_empty or len(tracks[robot].nodes) == 1]
    if not idle:
        return {}
    asked = {problem.trips[robot]: robot for robot in idle}  # one of each that are equal
    reasons = {trip: _reason(problem, reach, robot) for trip, robot in asked.items()}
    return {robot + 1: reasons[problem.trips[robot]] for robot in idle}


def _reason(problem: Problem, reach: Floats, robot: int) -> str:
    trip, targets = problem.trips[robot], problem.targets
    if targets is not None and not targets.looks(robot).chance.any():
        return f"it can see no target from any {'site' if trip.items.kind == 'nodes' else 'road'}"
    new = trip.earns & ~trip.carries
    pays, adds = (new & (problem.objective.worth_for(team, robot) > 0) for team in (reach[:0], reach))
    if not pays.any():
        return "there is no reward for it to collect"
    if not adds.any():
        return "the other robots leave no reward to collect"
    visits = _nearest_visits(trip, _most_timely(trip, adds))
    if not visits:
        return "every reward that is left is cut off: no open way leads there and on to its end"
    needs = {by: list(_needs(trip, track)) for by, (_, track) in visits.items()}
    ways = {"length": "shortest", "risk": "safest", "time": "quickest"}
    places = {by: _place(problem, reach, robot, item) for by, (item, _) in visits.items()}
    if allowed := [by for by in visits if not needs[by]]:
        for by in allowed:
            if _would_add(problem, reach, robot, visits[by][1]):
                return f"no limit stops it: the {ways[by]} way to {places[by]} would add reward"
        why = "risk as much of what it carries as it adds" if trip.carries.any() else "add nothing"
        return f"the {ways[allowed[0]]} way to {places[allowed[0]]} would {why}"

    if (trip.best_reach[adds] > 0).any():
        verdict = "it was given no route that adds reward"
    elif (trip.best_reach[pays] > 0).any():
        verdict = "the other robots leave no reward within its limits"
    else:
        verdict = "no reward is within its limits"
    fewest = min(map(len, needs.values()))
    remedies = {" and ".join(needs[by]): by for by in reversed(visits) if len(needs[by]) == fewest}
    said = [f"{text} by the {ways[by]} way to {places[by]}" for text, by in remedies.items()]
    return f"{verdict}; the nearest reward needs {', or '.join(reversed(said))}"


def _place(problem: Problem, reach: Floats, robot: int, item: int) -> str:
    """Name an item, and the target that makes it worth a visit."""
    label = problem.items.label(item)
    if (targets := problem.targets) is None:
        return label
    looks = targets.looks(robot)
    own = slice(looks.first[item], looks.first[item + 1])
    seen = looks.target[own]
    left = targets.increments[seen, 0] * looks.chance[own]
    unfound = left * (1 - targets.chances(reach)[seen])
    return f"{label} (in sight of target {targets.targets.ids[seen[np.lexsort((left, unfound))[-1]]]!r})"


def _would_add(problem: Problem, reach: Floats, robot: int, track: Track) -> bool:
    """Whether a route to something of worth pays. It may not, for a robot that has looked or carries."""
    trip = problem.trips[robot]
    if not trip.robot.reached or not (trip.deliver or problem.targets is not None):
        return True
    changed = reach.copy()
    changed[robot] = trip.reach(track)
    return problem.objective.value(changed) > problem.objective.value(reach) * (1 + ROUNDING)


def _most_timely(trip: Trip, wanted: Bools) -> Bools:
    """Of the wanted items, those that the clock allows, or else those that are still open, if any are."""
    if trip.clock is None:
        return wanted
    endless = attrs.evolve(trip, clock=attrs.evolve(trip.clock, deadline=math.inf))
    choices = (wanted & np.isfinite(one.soonest) for one in (trip, endless))
    return next((choice for choice in choices if choice.any()), wanted)


def _nearest_visits(trip: Trip, wanted: Bools) -> dict[Measure, tuple[int, Track]]:
    """For each limit that the robot has, the cheapest way to a wanted item and on to an end."""
    measures: list[Measure] = ["length"] if trip.robot.max_length is not None else []
    if trip.clock and not (measures and trip.clock.speed):  # at one speed, the shortest is the quickest
        measures.append("time")
    if trip.robot.min_survival or not measures:
        measures.append("risk")
    visits = {by: direct_visit(trip, wanted, by) for by in measures}
    return {by: visit for by, visit in visits.items() if visit is not None}


def _needs(trip: Trip, track: Track) -> Iterator[str]:
    """The limits that would allow a walk. Figures are rounded so that they do."""
    trace, robot = trip.trace(track), trip.robot
    if trace.length[-1] > LENGTH.most(robot, rounding=True):
        unit = f" {trip.network.unit}" if trip.network.unit else ""
        length = _rounded(trace.length[-1], decimal.ROUND_CEILING)
        yield f"a range of {length}{unit} (not {robot.max_length:.10g}{unit})"
    if trace.risk[-1] > trip.risk_budget + ROUNDING:
        survival = _rounded(math.exp(-trace.risk[-1]), decimal.ROUND_FLOOR)
        yield f"a minimum survival of {survival} (not {robot.min_survival:.10g})"
    if clock := trip.clock:
        schedule = trip.schedule(track)
        for step in np.flatnonzero(clock.is_late(track.nodes, schedule.work)):
            work, latest = _rounded_up(clock, schedule.work[step]), clock.latest[track.nodes[step]]
            yield f"a latest time of {clock.time_text(work)} (not {clock.time_text(latest)})"
        if clock.is_over(schedule.leave)[-1]:
            over = clock.duration_text(_rounded_up(clock, schedule.leave[-1]))
            yield f"a duration of {over} (not {clock.duration_text(clock.deadline)})"
    nodes = track.nodes[:-1] if track.nodes[0] == track.nodes[-1] else track.nodes
    if not trip.revisit and len(np.unique(nodes)) < len(nodes):
        yield "revisit"


def _rounded_up(clock: Clock, time: float) -> float:
    """A time as the clock shows it, to the second or to six digits, but not less."""
    if ":" in clock.duration_text(time):
        return math.ceil(round(time, 9))
    return float(_rounded(time, decimal.ROUND_CEILING))


def _rounded(value: float, rounding: str) -> str:
    return f"{float(decimal.Context(6, rounding).create_decimal(f'{value:.12g}')):.12g}"
