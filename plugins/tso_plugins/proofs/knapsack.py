"""Bounds from what each visit must cost at least, wherever the robot comes from."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats, Ints

MARGIN = 1e-10  # far above the rounding error of any sum in these proofs
MAX_COMPARED_SITES = 400
IMPORT_STEPS = 150_000


def rounded_up(bound: float) -> float:
    """A computed bound, widened to cover its floating-point error."""
    return float(bound) * (1 + MARGIN)


def fill(gains: Floats, costs: Floats, capacity: float) -> float:
    """The most gain that fits when pieces may be taken in part."""
    paid = (gains > 0) & (costs > 0)
    free, gains, costs = gains[~paid].sum(), gains[paid], costs[paid]
    order = np.argsort(costs / gains)
    gains, costs = gains[order], costs[order]
    room = capacity - (np.cumsum(costs) - costs)
    return float(free + (gains * (np.clip(room, 0.0, costs) / costs)).sum())


def visit_shares(trip: tso.Trip) -> Floats:
    """The least share of each budget that a visit takes; a row each for risk, length and any time.

    A robot that reaches an item with probability p, by a last move of risk r, is lost on that move
    with probability p(exp(r) - 1). These chances add up to at most 1 - min_survival. The shares are
    for p = ``best_reach``, and shrink in proportion for a smaller p. Cargo takes nothing.
    """
    risk, length = cheapest_last_moves(trip)
    reach = trip.best_reach
    loss = reach * np.expm1(np.where(reach > 0, np.minimum(risk, 700.0), 0.0))
    with np.errstate(invalid="ignore"):
        shares = [loss / -math.expm1(-trip.risk_budget), length / max(trip.length_budget, 1e-300)]
        if trip.clock:
            shares.append(visit_times(trip, length) / max(time_budget(trip), 1e-300))
    return np.where(trip.carries, 0.0, np.where(reach > 0, shares, math.inf))


def visit_times(trip: tso.Trip, length: Floats) -> Floats:
    """The least time that a visit takes: its service, and a last move that is at least this long."""
    clock, moves = trip.clock, np.zeros(len(length))
    assert clock is not None
    if clock.speed:
        moves = length / clock.speed
    elif not trip.network.free_travel or len(length) <= MAX_COMPARED_SITES:
        arcs, moves = trip.arcs, np.full(len(length), math.inf)
        np.minimum.at(
            moves, trip.items_of(arcs.head, arcs.edge), clock.times(arcs.tail, arcs.head, arcs.edge)
        )
    return moves + service_times(trip)


def service_times(trip: tso.Trip) -> Floats:
    """For each item, how long a robot must stay to earn from it."""
    if trip.clock is None or trip.items.kind == "edges":
        return np.zeros(len(trip.items))
    return np.where(trip.carries, 0.0, trip.clock.service)


def time_budget(trip: tso.Trip) -> float:
    """How long a robot has for its visits: until its deadline, or until the last site has closed."""
    clock = trip.clock
    assert clock is not None
    last = math.inf
    if trip.items.kind == "nodes":
        last = (clock.latest + clock.service)[trip.best_reach > 0].max(initial=0.0)
    return max(min(clock.deadline, last) - clock.begins, 0.0) * (1 + MARGIN)


def most_left(trip: tso.Trip) -> Floats:
    """For each item, the share of its reward that a half-life leaves at the soonest visit."""
    return trip.clock.decay(trip.soonest) if trip.clock else np.ones(len(trip.items))


def steps_for_shares(trip: tso.Trip) -> float:
    """About how many microseconds `visit_shares` takes."""
    travel, items = trip.travel, len(trip.items)
    if not isinstance(travel, tso.FreeTravel):
        return len(trip.arcs.tail) / 20
    if items <= MAX_COMPARED_SITES:
        return items**2 / 30
    if travel.lengths is not None:
        return items**2 / 300
    return 2 * items + (0 if "scipy.spatial" in sys.modules else IMPORT_STEPS)


def route_ceiling(task: tso.Orienteering) -> float:
    """A bound on the score of any route, in next to no time."""
    trip, shares = task.trip, visit_shares(task.trip)
    prizes = task.prizes * most_left(trip)
    if task.discounted:
        gains = prizes * trip.best_reach
    else:  # a prize is whole even when it is reached with the least probability that is allowed
        gains = prizes * (trip.best_reach > 0)
        shares[0] *= max(math.exp(-trip.risk_budget), 1e-300)
    return rounded_up(min(fill(gains, costs, 1.0) for costs in shares))


def cheapest_last_moves(trip: tso.Trip) -> Iterator[Floats]:
    """For each item, the least risk and the least length of a move that reaches it."""
    travel = trip.travel
    if not isinstance(travel, tso.FreeTravel):
        arcs = trip.arcs
        for cost in arcs.risk, arcs.length:
            least = np.full(len(trip.items), math.inf)
            np.minimum.at(least, trip.items_of(arcs.head, arcs.edge), cost)
            yield least
    elif len(trip.items) <= MAX_COMPARED_SITES:
        nodes = np.arange(len(trip.items))
        for cost in travel.between(nodes[:, None], nodes):
            yield np.where(nodes[:, None] == nodes, math.inf, cost).min(axis=0)
    else:
        length = _gaps(travel)
        yield travel.site_risk + travel.risk_per_distance * np.where(np.isinf(length), 0.0, length)
        yield length


def _gaps(travel: tso.FreeTravel) -> Floats:
    """At most the distance to each site from any other: a chord is never longer than its great circle."""
    if travel.lengths is not None:
        return travel.lengths.min(axis=0, initial=math.inf, where=~np.eye(len(travel.lengths), dtype=bool))
    from scipy.spatial import KDTree

    assert travel.network.coordinates is not None
    points = travel.network.coordinates.points
    return KDTree(points).query(points, k=2)[0][:, 1]


def nearest_sites(travel: tso.FreeTravel, count: int) -> tuple[Floats, Ints]:
    """For each site, at most the distances in either direction to its nearest others, and those sites."""
    nodes = np.arange(len(travel.site_risk))
    count = min(count, len(nodes) - 1)
    if travel.lengths is None and len(nodes) > MAX_COMPARED_SITES:
        from scipy.spatial import KDTree

        assert travel.network.coordinates is not None
        points = travel.network.coordinates.points  # a chord is never longer than its great circle
        lengths, near = KDTree(points).query(points, k=list(range(1, count + 2)))
        is_other = near != nodes[:, None]  # of several at one point, a site need not come first
        is_other[is_other.all(axis=1), -1] = False
        return lengths[is_other].reshape(len(nodes), count), near[is_other].reshape(len(nodes), count)
    lengths = travel.between(nodes[:, None], nodes)[1] if travel.lengths is None else travel.lengths
    lengths = np.minimum(lengths, lengths.T)
    np.fill_diagonal(lengths, math.nan)  # which is sorted last
    near = np.vstack(
        [
            np.argpartition(rows, count)[:, :count].copy()
            for rows in np.array_split(lengths, 1 + len(nodes) // 500)
        ]
    )
    return np.take_along_axis(lengths, near, axis=1), near
