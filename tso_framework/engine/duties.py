"""Say which required items cannot be served, and which limit is in the way."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from tso_framework.errors import UnservedError
from tso_framework.model.budgets import LENGTH, RISK, Measure
from tso_framework.model.display import listed
from tso_framework.model.items import Items
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import Bools, Floats, Ints
from tso_framework.problem import Problem

MAX_EXPLAINED = 5  # items whose limit a message gives
MAX_NAMED = 25  # further items that it names
REVISIT = "--revisit (revisit=True in Python)"


class _Breach(NamedTuple):
    """A limit that serving an item would break, and by what share."""

    excess: float
    text: str


def refuse_unreachable(problem: Problem) -> None:
    """Raise `UnservedError` for the required items that no robot could serve even if it did nothing else."""
    if not problem.duties.count:
        return
    network, trips = problem.network, list(dict.fromkeys(problem.trips))
    reachable = {
        items.kind: np.any([_reachable(trip, items) for trip in trips], axis=0)
        for items in (network.nodes, network.streets)
        if problem.duties.among(items).any()
    }
    if places := [(items, item) for items, item in problem.duties.places if not reachable[items.kind][item]]:
        raise UnservedError(
            "the required items cannot all be served, which is proven: even with nothing else to do, "
            f"no robot can serve{_explained(problem, places, None)}",
            [items.ids[item] for items, item in places],
            proven=True,
        )


def unserved_error(problem: Problem, tracks: Sequence[Track], proven: bool) -> UnservedError:
    """The error for a best team that leaves required items out."""
    served = problem.duties.served(problem.trips, tracks)
    places = [place for place, done in zip(problem.duties.places, served, strict=True) if not done]
    verdict = (
        "the required items cannot all be served, which is proven."
        if proven
        else "no plan that serves all required items was found in the time; there may still be one, "
        "and --certify (certify=True in Python) may tell."
    )
    return UnservedError(
        f"{verdict} The best plan found serves {served.sum():,} of {len(served):,}, "
        f"and leaves out{_explained(problem, places, tracks)}",
        [items.ids[item] for items, item in places],
        proven,
    )


def _reachable(trip: Trip, items: Items) -> Bools:
    if items is not trip.items:
        trip = attrs.evolve(trip, robot=attrs.evolve(trip.robot, reached=()), items=items)
    return trip.may_reach


def _explained(problem: Problem, places: list[tuple[Items, int]], tracks: Sequence[Track] | None) -> str:
    lines = [
        f"{items.label(item)}: {_in_the_way(problem, items, item, tracks)}"
        for items, item in places[:MAX_EXPLAINED]
    ]
    if rest := places[MAX_EXPLAINED:]:
        lines.append(f"also {listed([items.label(item) for items, item in rest], MAX_NAMED)}")
    return "".join(f"\n  {line}" for line in lines)


def _in_the_way(problem: Problem, items: Items, item: int, tracks: Sequence[Track] | None) -> str:
    """The limits that the nearest miss breaks: for a robot that does nothing else, or on a route."""
    misses = []
    for robot, trip in enumerate(problem.trips):
        if tracks is None and trip in problem.trips[:robot]:
            continue
        for breaches in _insertions(problem, trip, items, item, None if tracks is None else tracks[robot]):
            misses.append((len(breaches), sum(breach.excess for breach in breaches), robot, breaches))
    if not misses:
        return "no open way leads there and on to an end"
    *_, robot, breaches = min(misses)
    if not breaches:
        if tracks is None and not problem.revisit:
            return f"no route gets there without passing a node twice, which needs {REVISIT}"
        return "no single limit is in the way" + ("" if problem.revisit else f"; {REVISIT} may help")
    who = "at best" if tracks is None else f"added to robot {robot + 1}'s route"
    return f"{who}, {' and '.join(breach.text for breach in breaches)}"


def _insertions(
    problem: Problem, trip: Trip, items: Items, item: int, track: Track | None
) -> Iterator[list[_Breach]]:
    """What breaks if a robot takes the cheapest ways to an item, between any two of its other duties."""
    steps, route = np.zeros(1, dtype=np.int64), Track([trip.start])
    if track is not None:
        steps, route = np.union1d(0, problem.duties.steps(trip, track)), track
    stops, trace, clock = route.nodes[steps], trip.trace(route), trip.clock
    totals: dict[Measure, Floats] = {"risk": trace.risk, "length": trace.length}
    if clock:
        totals["time"] = np.append(0.0, clock.times(trace.nodes[:-1], trace.nodes[1:], trace.edges).cumsum())
    legs = {by: np.diff(total[steps], append=total[-1]) for by, total in totals.items()}
    if problem.network.free_travel:  # the optional sites are left out
        for by in legs:
            direct = _measure(trip, stops[:-1], stops[1:], np.full(len(stops) - 1, -1), by)
            legs[by] = np.fmin(legs[by], np.append(direct, trip.to_end(by)[stops[-1]]))
    works = np.append(trip.works(route)[steps] & problem.duties.nodes[stops], False)
    for tail, head, edge in _ways_in(trip, items, item):
        there, onward = {}, {}
        for by in legs:
            move = 0.0 if edge is None else _measure(trip, tail, head, edge, by)[0]
            there[by] = trip.cheapest(tail, by, inward=True)[stops] + move
            onward[by] = np.append(trip.cheapest(head, by)[stops[1:]], trip.to_end(by)[head])
        for place in np.flatnonzero(np.isfinite(there["risk"] + onward["risk"])).tolist():
            moves = {
                by: np.r_[leg[:place], there[by][place], onward[by][place], leg[place + 1 :]]
                for by, leg in legs.items()
            }
            nodes = np.insert(np.append(stops, trip.start), place + 1, head)
            yield _breaches(trip, nodes, moves, np.insert(works, place + 1, edge is None))


def _ways_in(trip: Trip, items: Items, item: int) -> list[tuple[Ints, Ints, Ints | None]]:
    """The tail, head and edge of each move that reaches a street; for a site, the site itself."""
    if items.kind == "nodes":
        return [(np.array([item]), np.array([item]), None)]
    arcs = trip.travel.arcs
    along = np.flatnonzero(trip.network.street_of[arcs.edge] == item)
    return [(arcs.tail[[arc]], arcs.head[[arc]], arcs.edge[[arc]]) for arc in along]


def _measure(trip: Trip, tails: Ints, heads: Ints, edges: Ints, by: Measure) -> Floats:
    if by == "time" and trip.clock:
        return trip.clock.times(tails, heads, edges)
    return trip.travel.cost(tails, heads, edges)[by == "length"]


def _breaches(trip: Trip, nodes: Ints, moves: dict[Measure, Floats], works: Bools) -> list[_Breach]:
    robot, clock, breaches = trip.robot, trip.clock, []
    for budget in (RISK, LENGTH):
        if (used := moves[budget.measure].sum()) > (most := budget.most(robot, rounding=True)):
            text = f"{budget.breach(used, robot)} ({budget.limit})"
            breaches.append(_Breach(used / most if most else math.inf, text))
    if clock:
        schedule = clock.schedule(nodes, moves["time"], works)
        for step in np.flatnonzero(clock.is_late(nodes, schedule.work))[:1]:
            text = f"{clock.lateness(nodes[step], schedule.work[step])} (time window)"
            breaches.append(_Breach(schedule.work[step] / max(clock.latest[nodes[step]], 1e-9), text))
        if clock.is_over(schedule.leave)[-1]:
            text = f"{clock.overtime(schedule.leave[-1])} (max_duration)"
            breaches.append(_Breach(schedule.leave[-1] / max(clock.deadline, 1e-9), text))
    return breaches
