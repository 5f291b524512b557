"""One robot's route as a knapsack of visits, for targets and delivery, where prizes are tried in turn."""

from __future__ import annotations

import math

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats, Ints
from tso_plugins.proofs.knapsack import (
    cheapest_last_moves,
    most_left,
    nearest_sites,
    rounded_up,
    route_ceiling,
    time_budget,
    visit_times,
)


class RelaxedRoute:
    """Chooses visits, whole or in part, whose least costs fit a robot's budgets."""

    def __init__(self, trip: tso.Trip) -> None:
        self._trip = trip
        self._items = np.flatnonzero(trip.best_reach)
        self._best_reach = reach = trip.best_reach[self._items]
        by_halves = _passes_between_sites(trip)
        costs = _half_moves(trip) if by_halves else cheapest_last_moves(trip)
        risk, length = (np.where(trip.carries, 0.0, cost)[self._items] for cost in costs)
        self._risk = np.minimum(risk, 700.0)
        if trip.deliver:  # weighted by its survival, a route's risk peaks at a risk of 1
            most = min(trip.risk_budget, 1.0)
            self._budgets = [(reach * self._risk, most * math.exp(-most))]
        else:
            loss = -np.expm1(-self._risk) if by_halves else np.expm1(self._risk)
            self._budgets = [(reach * loss, -math.expm1(-trip.risk_budget))]
        if math.isfinite(trip.length_budget):
            self._budgets.append((length, trip.length_budget))
        if trip.clock and math.isfinite(budget := time_budget(trip)):
            _, last_move = cheapest_last_moves(trip)
            self._budgets.append(
                (np.where(trip.carries, 0.0, visit_times(trip, last_move))[self._items], budget)
            )

    def best(self, prizes: Floats) -> Floats:
        """A reach whose discounted prize is at least that of any feasible route."""
        offered = prizes[self._items]
        reaches = [
            self._best_reach * _filled(offered * self._best_reach, *budget) for budget in self._budgets
        ]
        if self._trip.deliver:
            reaches.append(self._delivered(offered))
        reach = np.zeros(len(prizes))
        reach[self._items] = min(reaches, key=offered.dot)
        return reach

    def _delivered(self, prizes: Floats) -> Floats:
        """Each further visit adds its prize, and lowers the chance of delivering them all."""
        trip, order = self._trip, _best_first(prizes, self._risk)
        gains, costs = prizes[order], self._risk[order]
        least = min(trip.to_end("risk")[trip.start], trip.risk_budget)
        spent = np.cumsum(costs)
        gained = np.cumsum(gains) + prizes[self._risk == 0].sum()
        # The logarithm of the income is concave in the risk, and its slope is 0 at `turns`.
        with np.errstate(over="ignore"):
            turns = spent + 1 - gained * costs / gains
        peak = np.minimum(turns, spent)[turns > spent - costs].max(initial=0.0)
        risk = min(max(peak, least), trip.risk_budget)
        return math.exp(-risk) * _taken(order, self._risk, risk)


def score_ceiling(task: tso.Orienteering) -> float:
    """A bound on the score of any route, with or without delivery, in next to no time."""
    if task.trip.deliver and task.discounted:
        prizes = task.prizes * most_left(task.trip)
        return rounded_up(prizes.dot(RelaxedRoute(task.trip).best(prizes)))
    return route_ceiling(task)


def _filled(gains: Floats, costs: Floats, capacity: float) -> Floats:
    """How much of each piece the best filling takes."""
    return _taken(_best_first(gains, costs), costs, capacity)


def _best_first(gains: Floats, costs: Floats) -> Ints:
    """The pieces that gain and cost something, by falling gain for their cost."""
    paid = np.flatnonzero((gains > 0) & (costs > 0))
    return paid[np.argsort(-gains[paid] / np.maximum(costs[paid], 1e-200))]


def _taken(order: Ints, costs: Floats, capacity: float) -> Floats:
    taken, paid = (costs == 0).astype(float), costs[order]
    before = np.r_[0.0, np.cumsum(paid)[:-1]]
    taken[order] = np.clip(capacity - before, 0.0, paid) / paid
    return taken


def _passes_between_sites(trip: tso.Trip) -> bool:
    """Whether a route comes to each site from one free site and goes on to another, but at its one end."""
    return trip.network.free_travel and not trip.revisit and trip.ends.sum() == 1 and len(trip.ends) > 2


def _half_moves(trip: tso.Trip) -> tuple[Floats, Floats]:
    """For each site, the least risk and length from halfway there to halfway to the next."""
    travel = trip.travel
    assert isinstance(travel, tso.FreeTravel)
    nodes = np.arange(len(trip.ends))
    nearest, second = np.sort(nearest_sites(travel, 2)[0]).T
    if trip.ends[trip.start]:  # it may go there and straight back
        home = np.minimum(travel.between(trip.start, nodes)[1], travel.between(nodes, trip.start)[1])
        second = np.minimum(second, home)
    length = (nearest + np.where(trip.ends, 0.0, second)) / 2
    length = np.where(np.isfinite(length), length, 0.0)
    return travel.site_risk + travel.risk_per_distance * length, length
