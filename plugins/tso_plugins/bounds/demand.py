"""The items' side of the Lagrangian bound.

A visit to an item succeeds with a probability between the item's lowest and highest reach. The value is
linear in each such probability, so a visit is worth exactly as much as a mix of a lowest and a highest
one. Items buy those two kinds of visit, and routes sell them.
"""

from __future__ import annotations

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats
from tso_plugins.bounds.base import best_gains, bundle_worths, team_table
from tso_plugins.proofs.labels import PRIZE
from tso_plugins.proofs.pricing import Tour

NARROW = 1e-6  # where the lowest reach is this close to the highest, every visit counts as a highest one


class Demand:
    """What the items pay for bundles of visits.

    Attributes
    ----------
    wanted, items
        Which items can pay anything, as a mask and as positions.
    low, high
        For each of those, the lowest and the highest probability with which a route can reach it.
    bundles
        One row for each bundle: how many lowest and how many highest visits it has.
    worth
        At least what each bundle earns at each item. The largest ones stand for all that are larger.
    """

    def __init__(self, problem: tso.Problem, most: int) -> None:
        trips, gains = set(problem.trips), best_gains(problem)
        self.wanted = gains[0] > 0
        self.items = np.flatnonzero(self.wanted)
        self.high = np.max([trip.best_reach[self.items] for trip in trips], axis=0)
        self.low = np.min([self.high, *(_least_reach(trip)[self.items] for trip in trips)], axis=0)
        table = team_table(problem)[:, self.items]
        most = min(len(problem.trips), most)
        worth = dict(bundle_worths(table, self.low, self.high, most))
        if most < len(problem.trips):
            worth |= {(lows, most - lows): gains.sum(axis=0)[self.items] for lows in range(most + 1)}
        self.bundles, self.worth = np.array(list(worth)), np.array(list(worth.values()))

    def gains(self, prices: Floats) -> Floats:
        """What each item gains from each bundle. ``prices`` has a row for either kind of visit."""
        return self.worth - self.bundles @ prices

    def prizes(self, prices: Floats, trip: tso.Trip) -> np.ndarray:
        """The same prices as prizes for a trip's routes, one for each of the problem's items."""
        prizes, spread = np.zeros(len(self.wanted), PRIZE), self.high - self.low
        prices = np.where(spread > NARROW, prices, prices[1]) * trip.earns[self.items]
        prizes["low"][self.items], prizes["high"][self.items] = prices
        prizes["low_reach"][self.items] = self.low
        prizes["per_reach"][self.items] = 1 / np.maximum(spread, NARROW)
        return prizes

    def supply(self, tour: Tour, trip: tso.Trip) -> Floats:
        """How many visits of either kind a tour sells to each item."""
        sells = (self.wanted & trip.earns)[tour.items]
        buyers, spread = np.searchsorted(self.items, tour.items[sells]), self.high - self.low
        nearness = (tour.alive[sells] - self.low[buyers]) / np.maximum(spread[buyers], NARROW)
        nearness = np.where(spread[buyers] > NARROW, np.clip(nearness, 0.0, 1.0), 1.0)
        return np.array([np.bincount(buyers, part, len(self.items)) for part in (1 - nearness, nearness)])


def _least_reach(trip: tso.Trip) -> Floats:
    """For each item, the lowest probability of reaching it that still leaves enough to finish."""
    arcs, least = trip.arcs, np.ones(len(trip.items))
    at_head = np.exp(trip.to_end("risk")[arcs.head] - trip.risk_budget)
    np.minimum.at(least, trip.items_of(arcs.head, arcs.edge), at_head)
    return least
