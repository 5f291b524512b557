"""Each type's routes, and what they may earn from, for the exhaustive bound."""

from __future__ import annotations

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats, Ints
from tso_plugins.bounds.base import robot_of_each_type
from tso_plugins.proofs.routes import MAX_CELLS, RouteList, list_routes
from tso_plugins.proofs.work import Exhausted, WorkLimit


def routes_to_items(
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


def routes_to_targets(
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
