"""Each type's routes, and what they may earn from, for the exhaustive bound."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats, Ints
from tso_plugins.bounds.base import full_table, robot_of_each_type
from tso_plugins.proofs.routes import MAX_CELLS, RouteList, list_routes
from tso_plugins.proofs.timed_routes import TimedPrefix, TimedRoutes, Visit, list_timed_routes
from tso_plugins.proofs.work import Exhausted, WorkLimit


class Choices(NamedTuple):
    """One type's routes: each one's chance of earning from each column, the duties it serves, its track."""

    chances: Floats
    serves: Bools
    track: Callable[[int], tso.Track]


def list_choices(problem: tso.Problem, steps: WorkLimit) -> tuple[Floats, dict[tso.Trip, Choices]]:
    """The increments that matter, and each type's routes. Raises `Exhausted` if they are too many."""
    table = full_table(problem)
    if problem.features & {"clock", "required"}:
        return _timed_choices(problem, table, steps)
    list_all = _routes_to_items if problem.targets is None else _routes_to_targets
    wanted, lists = list_all(problem, table[0] > 0, steps)
    return table[:, wanted], {trip: _without_duties(listed) for trip, listed in lists.items()}


def _without_duties(listed: RouteList) -> Choices:
    serves = np.zeros((len(listed.routes), 0), dtype=bool)
    return Choices(listed.reach, serves, lambda route: listed.tree.track(listed.routes[route]))


def _timed_choices(
    problem: tso.Problem, table: Floats, steps: WorkLimit
) -> tuple[Floats, dict[tso.Trip, Choices]]:
    """With a half-life, an item has a column for each time at which a route gets there.

    A column pays for the robots that have come by its time, and pays the share that is lost from then
    until the next column's time. In all, each robot then earns its increment, in order of time, as it
    stands on arrival.
    """
    listed, finds = {}, {}
    for trip, robot in robot_of_each_type(problem).items():
        looks = problem.targets.looks(robot) if problem.targets else None
        pays = table[0] > 0 if looks is None else looks.total(table[0]) > 0
        tree = TimedRoutes(trip, pays & (trip.best_reach > 0), problem.duties, steps)
        listed[trip] = tree, list_timed_routes(tree, trip, MAX_CELLS / table.shape[1])
        finds[trip] = [list(_finds(trip, route, looks, steps)) for route in listed[trip][1]]
    columns = {
        (row, -left) for own in finds.values() for route in own for row, _, left in route if table[0, row]
    }
    if len(columns) * sum(map(len, finds.values())) > MAX_CELLS:
        raise Exhausted
    place = {column: position for position, column in enumerate(sorted(columns))}
    rows, left = np.array([row for row, _ in place], dtype=np.int64), np.array([-lost for _, lost in place])
    ends, choices = np.searchsorted(rows, np.arange(table.shape[1]), "right").tolist(), {}
    for trip, (tree, routes) in listed.items():
        steps.spend(len(routes) * len(place) / 200)
        chances = np.zeros((len(routes), len(place)))
        for own, found in zip(chances, finds[trip], strict=True):
            for row, chance, share in found:
                own[place.get((row, -share), ends[row]) : ends[row]] += chance
        serves = [[route.served >> duty & 1 for duty in range(problem.duties.count)] for route in routes]
        choices[trip] = Choices(
            chances, np.array(serves, dtype=bool), functools.partial(_track, tree, routes)
        )
    later = np.append(left[1:] * (rows[1:] == rows[:-1]), 0.0)[: len(left)]
    return table[:, rows] * (left - later), choices


def _track(tree: TimedRoutes, routes: list[TimedPrefix], route: int) -> tso.Track:
    return tree.track(routes[route])


def _finds(
    trip: tso.Trip, route: TimedPrefix, looks: tso.Looks | None, steps: WorkLimit
) -> Iterator[tuple[int, float, float]]:
    """Each item or target that a route may be first to find at a visit, its chance, and the share left."""
    begins, half_life = (trip.clock.begins, trip.clock.half_life) if trip.clock else (0.0, None)
    missed: dict[int, float] = {}
    cargo = [Visit(item, 0.0, begins) for item in np.flatnonzero(trip.carries).tolist()]
    for item, risk, time in (*cargo, *route.visits):
        alive = math.exp(-route.risk if trip.deliver else -risk)
        left, seen = 2 ** (-time / half_life) if half_life else 1.0, [(item, 1.0)]
        if looks is not None:
            own = slice(looks.first[item], looks.first[item + 1])
            seen = list(zip(looks.target[own].tolist(), looks.chance[own].tolist(), strict=True))
        steps.spend(2 + 2 * len(seen))
        for row, chance in seen:
            if now := missed.setdefault(row, 1.0) * chance:
                missed[row] -= now
                yield row, alive * now, left


def _routes_to_items(
    problem: tso.Problem, pays: Bools, steps: WorkLimit
) -> tuple[Bools, dict[tso.Trip, RouteList]]:
    """The items that matter, and each type's routes with their chances of reaching those."""
    trips, lists = dict.fromkeys(problem.trips), {}
    wanted = pays & np.any([trip.best_reach > 0 for trip in trips], axis=0)
    for trip in trips:
        listed = list_routes(trip, wanted & trip.earns, steps)
        reach = np.zeros((len(listed.routes), wanted.sum()))
        reach[:, trip.earns[wanted]] = listed.reach
        lists[trip] = listed._replace(reach=reach)
    return wanted, lists


def _routes_to_targets(
    problem: tso.Problem, pays: Bools, steps: WorkLimit
) -> tuple[Bools, dict[tso.Trip, RouteList]]:
    """The targets that matter, and each type's routes with their chances of finding those."""
    assert problem.targets is not None
    lists = {}
    for trip, robot in robot_of_each_type(problem).items():
        looks = problem.targets.looks(robot)
        steps.spend(len(looks.target) / 200)
        wanted = (looks.total(pays.astype(float)) > 0) & (trip.best_reach > 0)
        listed = list_routes(trip, wanted, steps)
        lists[trip] = listed._replace(
            reach=_found(looks, np.flatnonzero(wanted), listed.reach, len(pays), steps)
        )
    wanted = pays & np.any([listed.reach.any(axis=0) for listed in lists.values()], axis=0)
    return wanted, {trip: listed._replace(reach=listed.reach[:, wanted]) for trip, listed in lists.items()}


def _found(looks: tso.Looks, items: Ints, reach: Floats, count: int, steps: WorkLimit) -> Floats:
    """`Looks.found` for many routes at once, given their reach of these items."""
    stops = int(np.count_nonzero(reach, axis=1).max())
    if max(reach.shape) * count > MAX_CELLS:
        raise Exhausted
    steps.spend(len(reach) * stops * count / 1_000)
    chance = np.zeros((len(items), count))
    for row, item in zip(chance, items, strict=True):
        own = slice(looks.first[item], looks.first[item + 1])
        row[looks.target[own]] = looks.chance[own]
    found, missed = np.zeros((len(reach), count)), np.ones((len(reach), count))
    for stop in np.argsort(-reach, axis=1).T[:stops]:
        now = missed * chance[stop]
        found += np.take_along_axis(reach, stop[:, None], axis=1) * now
        missed -= now
    return found
