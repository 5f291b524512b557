"""How likely each site, road and target is to be reached or found, and why the others are left out."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

import attrs
import numpy as np

from tso_framework.analysis.evaluation import Routes, list_routes, robots_at_work
from tso_framework.analysis.timing import time_details, without_windows
from tso_framework.errors import InputError
from tso_framework.model.items import Items
from tso_framework.model.plan import Plan
from tso_framework.model.robot import Robot
from tso_framework.model.targets import Looks
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import Bools, Floats
from tso_framework.problem import Problem

Reason = Literal[
    "already collected",
    "not chosen",
    "only with revisit",
    "outside its window",
    "out of time",
    "too risky within range",
    "out of range",
    "too risky",
    "cut off",
    "already looked at",
    "out of sight",
]
Offers = Iterable[tuple[Reason, Bools]]  # reasons, each with what is within reach once its rule is lifted


class _Fate(NamedTuple):
    item: Hashable
    probability: float
    robots: tuple[int, ...]
    reason: Reason | None


class Reach(_Fate):
    """How one site, road or target fares under a plan.

    Attributes
    ----------
    item
        A node id, an `Edge`, or a target's id.
    probability
        That at least one robot reaches it, and with delivery then gets to its end. For a target, that it
        is found, by these routes or by the looks made before them.
    robots
        Those whose routes lead there, or look at it, counted from 1.
    reason
        Why no route does; None if one does. Two reasons are for targets only: ``"already looked at"`` if
        an earlier look may have found it, and ``"out of sight"`` if no site or road gives a look at it.
    detail
        Where the clock rules out a site or a road, a phrase with the times; otherwise None.
    required
        Whether some robot must serve it. These two are no part of the tuple, which unpacks into four.
    """

    detail: str | None = None
    required: bool = False


def explain_reach(
    problem: Problem, routes: Routes, on: Literal["nodes", "edges", "targets"] | None = None
) -> list[Reach]:
    """One entry for each node, street or target, in the problem's own order.

    Parameters
    ----------
    routes
        A feasible plan, or a list of node ids for each robot.
    on
        What to report on; by default, the nodes or edges that robots reach for the reward.
    """
    if on not in (None, "nodes", "edges", "targets"):
        raise InputError(f"'on' must be 'nodes', 'edges' or 'targets', not {on!r}")
    routes = routes if isinstance(routes, Plan) else list_routes(routes)
    network, tracks = problem.network, problem.tracks(routes)
    at_work = robots_at_work(routes) or range(len(tracks))
    asked = list({problem.trips[robot]: robot for robot in at_work}.values())  # one of each that are equal
    if on == "targets":
        return _explain_targets(problem, tracks, asked)
    items = {None: problem.items, "nodes": network.nodes, "edges": network.streets}[on]
    if not len(items):
        return []
    trips = {trip: _afresh(trip, items) for trip in dict.fromkeys(problem.trips)}
    reach = (_reach(problem, robot, trips[problem.trips[robot]], track) for robot, track in enumerate(tracks))
    chance, robots = _by_any_robot(reach, len(items))
    known = np.where(_collected(problem, items), "already collected", np.array(None))
    askers = [trips[problem.trips[robot]] for robot in asked]
    reasons = _reasons(list(map(_lifted, askers)), chance == 0, known)
    entries = list(map(Reach, items.ids, chance.tolist(), robots, reasons))
    is_timed = np.array([reason in ("outside its window", "out of time") for reason in reasons])
    for item, detail in time_details(askers, is_timed).items():
        entries[item].detail = detail
    for item in np.flatnonzero(problem.duties.among(items)).tolist():
        entries[item].required = True
    return entries


def _reach(problem: Problem, robot: int, trip: Trip, track: Track) -> Floats:
    """With a clock a site is reached by working there, and a junction, which has no work, by passing it."""
    if trip.clock is None or trip.items.kind != "nodes":
        return trip.reach(track)
    has_work = problem.gains_by_work(robot) | ~trip.clock.is_free
    return trip.reach(attrs.evolve(track, works=problem.trips[robot].works(track) | ~has_work[track.nodes]))


def _explain_targets(problem: Problem, tracks: Sequence[Track], asked: Sequence[int]) -> list[Reach]:
    """A target is as far out of reach as the most reachable of the items that look at it."""
    if (targets := problem.targets) is None:
        raise InputError(f"{problem.reward.label} has no targets to report on")
    reach, count = problem.reach(tracks), len(targets.targets)
    ahead, robots = _by_any_robot(targets.found(reach), count)
    past = targets.chances(np.zeros_like(reach))

    def seen(looks: Looks, items: Bools) -> Bools:
        made = np.repeat(items, np.diff(looks.first)) & (looks.chance > 0)
        return np.bincount(looks.target[made], minlength=count) > 0

    def offers(robot: int) -> Offers:
        lifted = _lifted(_afresh(problem.trips[robot], problem.items))
        return ((reason, seen(targets.looks(robot), within)) for reason, within in lifted)

    everywhere = np.ones(len(problem.items), dtype=bool)
    in_sight = np.any([seen(targets.looks(robot), everywhere) for robot in asked], axis=0)
    known = np.full(count, None)
    known[~in_sight] = "out of sight"
    known[past > 0] = "already looked at"
    known[past == 1] = "already collected"
    reasons = _reasons(list(map(offers, asked)), ahead == 0, known)
    return list(map(Reach, targets.targets.ids, targets.chances(reach).tolist(), robots, reasons))


def _by_any_robot(rows: Iterable[Floats], count: int) -> tuple[Floats, list[tuple[int, ...]]]:
    """From each robot's chances: the chance that any succeeds, and the robots that might."""
    chance = np.zeros(count)
    robots: list[tuple[int, ...]] = [()] * count
    for robot, row in enumerate(rows, start=1):
        chance += (1 - chance) * row
        for position in np.flatnonzero(row).tolist():
            robots[position] += (robot,)
    return chance, robots


def _afresh(trip: Trip, items: Items) -> Trip:
    """The trip as it bears on these items, for a robot that has not been anywhere yet but keeps its cargo."""
    if items is trip.items and (trip.deliver or not trip.robot.reached):
        return trip
    return attrs.evolve(trip, robot=attrs.evolve(trip.robot, reached=frozenset()), items=items)


def _collected(problem: Problem, items: Items) -> Bools:
    collected = np.zeros(len(items), dtype=bool)
    if items is problem.items:
        earlier = [*problem.collected, *(() if problem.deliver else problem.robots)]
        past = set().union(*(one.reached if isinstance(one, Robot) else [one] for one in earlier))
        collected[[problem.trips[0].item_position(item) for item in past]] = True
    return collected


def _reasons(robots: list[Offers], left_out: Bools, known: np.ndarray) -> list[Reason | None]:
    """Lift the rules one by one. Where no reason is ``known``, it is the rule whose lifting helps."""
    reasons = np.where(left_out, known, np.array(None))
    waiting = left_out & ~known.astype(bool)
    reasons[waiting] = "cut off"
    for offers in zip(*robots, strict=True):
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
        same = trip.revisit and robot == trip.robot and trip.clock is None
        return (trip if same else Trip(robot, trip.travel, trip.items, True)).best_reach > 0

    yield "not chosen", trip.best_reach > 0
    if trip.clock is None:
        yield "only with revisit", walking(trip.robot)
    else:
        timed = trip if trip.revisit else attrs.evolve(trip, revisit=True)
        yield "only with revisit", timed.best_reach > 0
        yield "outside its window", without_windows(timed).best_reach > 0
        yield "out of time", walking(trip.robot)
    safe_enough = walking(attrs.evolve(trip.robot, max_length=None))
    yield "too risky within range", safe_enough & walking(attrs.evolve(trip.robot, min_survival=0))
    yield "out of range", safe_enough
    yield "too risky", walking(attrs.evolve(trip.robot, max_length=None, min_survival=0))
