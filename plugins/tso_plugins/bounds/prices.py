"""Prices for the Lagrangian bound, by column generation.

At any prices for visits, no plan is worth more than what the items could gain by buying visits, plus what
the robots could earn by selling them. So the linear program only suggests prices: no proof rests on it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats
from tso_plugins.bounds.base import team_table
from tso_plugins.bounds.demand import Demand
from tso_plugins.bounds.linear import LinearProgram
from tso_plugins.proofs.pricing import Pricer, Tour
from tso_plugins.proofs.stops import length_binds, stops_of
from tso_plugins.proofs.work import WorkLimit

MAX_VISITS = 12  # in a bundle
SMOOTHING = 0.7  # the weight of the best prices so far in the next ones to try
NEAR = 0.3  # memories grow once better prices could close no more than this share of the gap
TOLERANCE = 1e-7
CONVERGED = 1e-5


class PriceSearch:
    """Finds good prices: the duals of a linear program that matches bundles with the tours found so far."""

    def __init__(self, evidence: tso.Evidence, steps: WorkLimit) -> None:
        problem, self._value, self._steps = evidence.problem, evidence.value, steps
        self._demand = demand = Demand(problem, min(len(team_table(problem)) + 3, MAX_VISITS))
        self._counts = Counter(problem.trips)
        self._pricers = {trip: _pricer(trip, demand, evidence, steps) for trip in self._counts}
        self._scale, size = demand.worth.max(initial=0.0) or 1.0, len(demand.items)
        self._program = program = LinearProgram(steps)
        for limit in [0.0] * 2 * size + [1.0] * size:  # lowest visits, highest visits, one bundle each
            program.add_row(limit)
        self._team_rows = {trip: program.add_row(count) for trip, count in self._counts.items()}
        for item in range(size):  # a highest visit will do for a lowest one
            program.add_column(0.0, terms=[(item, -1.0), (size + item, 1.0)])
        self._offered = np.zeros(demand.worth.shape, dtype=bool)
        self._tours: dict[int, tuple[tso.Trip, Tour]] = {}
        self._offer_bundles(np.broadcast_to(demand.bundles.sum(axis=1)[:, None] <= 2, demand.worth.shape))
        self._first_prices = self._opening_prices(evidence)

    def _opening_prices(self, evidence: tso.Evidence) -> Floats:
        problem, demand = evidence.problem, self._demand
        worth = problem.objective.worth(problem.reach(evidence.tracks))[demand.items]
        return np.array([demand.low, demand.high]) * worth

    def bounds(self) -> Iterator[float]:
        """Yield ever lower bounds, until the prices are the best and no memory can grow."""
        best_prices, smoothing = self._first_prices, SMOOTHING
        best, _ = self._try(best_prices, None)
        while True:
            yield best
            matched = self._program.solve() * self._scale
            duals = self._program.duals * self._scale
            prices = np.maximum.accumulate(duals[: best_prices.size].reshape(best_prices.shape))
            prices = smoothing * best_prices + (1 - smoothing) * prices
            bound, added = self._try(prices, duals)
            if bound < best:
                best, best_prices = bound, prices
            stalled = not added and smoothing == 0
            smoothing = SMOOTHING if added else 0.0
            settled = stalled or best - matched <= CONVERGED * best
            grown = (settled or best - matched <= NEAR * (best - self._value)) and self._forbid_cycles()
            if settled and not grown:
                yield best
                return

    def _try(self, prices: Floats, duals: Floats | None) -> tuple[float, int]:
        """The bound at some prices, and how many columns they brought that improve on the duals."""
        demand, size = self._demand, len(self._demand.items)
        gains = demand.gains(prices)
        bound, added = gains.max(axis=0).sum(), self._offer_bundles(gains == gains.max(axis=0))
        for trip, count in self._counts.items():
            earned, tours = self._pricers[trip].price(demand.prizes(prices, trip), self._steps)
            bound += count * earned
            for tour in tours:
                supply, row = demand.supply(tour, trip).ravel(), self._team_rows[trip]
                if duals is None or supply @ duals[: 2 * size] > duals[row] + TOLERANCE * self._scale:
                    self._steps.spend(200)
                    terms = [(sold, -supply[sold]) for sold in np.flatnonzero(supply).tolist()]
                    self._tours[self._program.add_column(0.0, terms=[*terms, (row, 1.0)])] = trip, tour
                    added += 1
        return bound, added

    def _offer_bundles(self, chosen: Bools) -> int:
        demand, size = self._demand, len(self._demand.items)
        new = np.argwhere(chosen & ~self._offered & (demand.worth > 0)).tolist()
        for bundle, item in new:
            self._steps.spend(15)
            lows, highs = demand.bundles[bundle]
            terms = [(item, lows), (size + item, highs), (2 * size + item, 1.0)]
            self._program.add_column(demand.worth[bundle, item] / self._scale, terms=terms)
        self._offered |= chosen
        return len(new)

    def _forbid_cycles(self) -> bool:
        """Grow the memories against the tours in use, and drop the tours that are no longer allowed."""
        values = self._program.values
        in_use = [column for column in self._tours if column < len(values) and values[column] > TOLERANCE]
        grown = False
        for column in sorted(in_use, key=lambda column: -values[column]):
            trip, tour = self._tours[column]
            grown |= self._pricers[trip].allows(tour) and self._pricers[trip].forbid_cycles(tour)
        for column, (trip, tour) in list(self._tours.items()):
            self._steps.spend(20)
            if not self._pricers[trip].allows(tour):
                # More than its visits can earn. Unlike a bound of zero, this keeps the basis feasible.
                self._program.set_gain(column, -len(tour.stops) - 1.0)
                del self._tours[column]
        return grown


def _pricer(trip: tso.Trip, demand: Demand, evidence: tso.Evidence, steps: WorkLimit) -> Pricer:
    pairs = zip(evidence.problem.trips, evidence.tracks, strict=True)
    by_length = length_binds(trip, [track for other, track in pairs if other is trip])
    return Pricer(stops_of(trip, demand.wanted & trip.earns, by_length, steps))
