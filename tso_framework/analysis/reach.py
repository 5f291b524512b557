"""How likely each site and road is to be reached, and why the others are left out."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterator
from typing import Literal, NamedTuple

import attrs
import numpy as np

from tso_framework.analysis.evaluation import Routes, is_lost, list_routes
from tso_framework.errors import InputError
from tso_framework.model.items import Items
from tso_framework.model.robot import Robot
from tso_framework.model.trip import Trip
from tso_framework.model.values import Bools
from tso_framework.problem import Problem

Reason = Literal[
    "already collected",
    "not chosen",
    "only with revisit",
    "too risky within range",
    "out of range",
    "too risky",
    "cut off",
]


class Reach(NamedTuple):
    """How one site or road fares under a plan.

    Attributes
    ----------
    item
        A node id, or an `Edge`.
    probability
        That at least one robot reaches it.
    robots
        Those whose routes lead there, counted from 1.
    reason
        Why no route leads there; None if one does.
    """

    item: Hashable
    probability: float
    robots: tuple[int, ...]
    reason: Reason | None


def explain_reach(
    problem: Problem, routes: Routes, on: Literal["nodes", "edges"] | None = None
) -> list[Reach]:
    """One entry for each node or each street, in the order of ``network.nodes`` or ``network.streets``.

    Parameters
    ----------
    routes
        A feasible plan, or a list of node ids for each robot.
    on
        Whether to report on nodes or on edges; by default, on those that the reward is on.
    """
    if on not in (None, "nodes", "edges"):
        raise InputError(f"'on' must be 'nodes' or 'edges', not {on!r}")
    routes = list_routes(routes)
    network, tracks = problem.network, problem.tracks(routes)
    items = {None: problem.items, "nodes": network.nodes, "edges": network.streets}[on]
    if not len(items):
        return []
    trips = {trip: _afresh(trip, items) for trip in dict.fromkeys(problem.trips)}
    chance = np.zeros(len(items))
    robots: list[tuple[int, ...]] = [()] * len(items)
    for robot, (trip, track) in enumerate(zip(problem.trips, tracks, strict=True), start=1):
        reach = trips[trip].reach(track)
        chance += (1 - chance) * reach
        for position in np.flatnonzero(reach):
            robots[position] += (robot,)
    alive = [trip for trip, route in zip(problem.trips, routes, strict=True) if not is_lost(route)]
    reasons = _reasons([trips[trip] for trip in set(alive or trips)], chance == 0, _collected(problem, items))
    return list(map(Reach, items.ids, chance.tolist(), robots, reasons))


def _afresh(trip: Trip, items: Items) -> Trip:
    """The trip as it bears on these items, for a robot that has not been anywhere yet."""
    if items is trip.items and not trip.robot.reached:
        return trip
    return Trip(attrs.evolve(trip.robot, reached=frozenset()), trip.travel, items, trip.revisit)


def _collected(problem: Problem, items: Items) -> Bools:
    collected = np.zeros(len(items), dtype=bool)
    if items is problem.items:
        past = set(problem.collected).union(*(robot.reached for robot in problem.robots))
        collected[[problem.trips[0].item_position(item) for item in past]] = True
    return collected


def _reasons(trips: list[Trip], left_out: Bools, collected: Bools) -> list[Reason | None]:
    """Lift the rules one by one. An item's reason is the rule whose lifting brings it within reach."""
    reasons = np.where(left_out, np.where(collected, "already collected", "cut off"), np.array(None))
    waiting = left_out & ~collected
    for offers in zip(*map(_lifted, trips), strict=True):
        for reason, within in offers:
            reasons[waiting & within] = reason
            waiting &= ~within
        if not waiting.any():
            break
    return reasons.tolist()


def _lifted(trip: Trip) -> Iterator[tuple[Reason, Bools]]:
    """Each reason, with the items that are within a robot's reach once that rule is lifted."""

    @functools.cache
    def walking(robot: Robot) -> Bools:
        same = trip.revisit and robot == trip.robot
        return (trip if same else Trip(robot, trip.travel, trip.items, True)).best_reach > 0

    yield "not chosen", trip.best_reach > 0
    yield "only with revisit", walking(trip.robot)
    safe_enough = walking(attrs.evolve(trip.robot, max_length=None))
    yield "too risky within range", safe_enough & walking(attrs.evolve(trip.robot, min_survival=0))
    yield "out of range", safe_enough
    yield "too risky", walking(attrs.evolve(trip.robot, max_length=None, min_survival=0))
