"""Prices for the Lagrangian bound for targets, by column generation. No proof rests on the linear program."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats
from tso_plugins.bounds.curves import curves
from tso_plugins.bounds.groups import Groups
from tso_plugins.bounds.linear import LinearProgram
from tso_plugins.bounds.prices import CONVERGED, NEAR, SMOOTHING, TOLERANCE
from tso_plugins.proofs.finding import FindPricer
from tso_plugins.proofs.pricing import Tour
from tso_plugins.proofs.routes import MAX_CELLS
from tso_plugins.proofs.stops import length_binds, stops_of
from tso_plugins.proofs.work import Exhausted, WorkLimit

MAX_STOPS = 200  # with more, the time is better spent on the flow bound
LEARN_FROM, KEPT_TOURS = 12, 200  # when the memories grow


class TargetPriceSearch:
    """Finds good prices for finds: the duals of a linear program that matches targets with known tours."""

    def __init__(self, evidence: tso.Evidence, steps: WorkLimit) -> None:
        problem, self._steps = evidence.problem, steps
        self._groups = groups = Groups(problem, steps)
        self._counts = Counter(problem.trips)
        self._pricers = {trip: self._pricer(trip, evidence) for trip in self._counts}
        self._pay = curves(groups.table, groups.best_find, groups.total)
        self._value = evidence.value / groups.scale
        self._start_over([])

    def _start_over(self, tours: list[tuple[tso.Trip, Tour]]) -> None:
        """Set up the program, with those of some tours that are still allowed."""
        self._program = program = LinearProgram(self._steps)
        for _ in self._groups.total:
            program.add_row(0.0)
        self._team_rows = {trip: program.add_row(count) for trip, count in self._counts.items()}
        slope, width = self._pay.slope, np.minimum(self._pay.width, self._counts.total())
        for piece, group in np.argwhere(width).tolist():
            self._steps.spend(10)
            program.add_column(slope[piece, group], width[piece, group], [(group, 1.0)])
        self._tours: dict[int, tuple[tso.Trip, Tour]] = {}
        for trip, tour in tours:
            self._offer(trip, tour, None)

    def _pricer(self, trip: tso.Trip, evidence: tso.Evidence) -> FindPricer:
        if len(trip.items) * len(self._groups.total) > MAX_CELLS:
            raise Exhausted
        looks = np.zeros((len(trip.items), len(self._groups.total)))
        for group, sightings in enumerate(self._groups.sightings):
            for seen in sightings:
                if seen.trip is trip:
                    looks[seen.items, group] = seen.chances
        pairs = zip(evidence.problem.trips, evidence.tracks, strict=True)
        by_length = length_binds(trip, [track for other, track in pairs if other is trip])
        stops = stops_of(trip, looks.sum(axis=1) > 0, by_length, self._steps)
        if len(stops.key) > MAX_STOPS:
            raise Exhausted
        return FindPricer(stops, looks)

    def bounds(self) -> Iterator[float]:
        """Yield ever lower bounds, until the prices are the best and no memory can grow."""
        best, best_prices, smoothing = math.inf, self._pay.slope[0] / 2, SMOOTHING
        while True:
            matched, duals = self._program.solve(), self._program.duals
            prices = smoothing * best_prices + (1 - smoothing) * duals[: len(best_prices)]
            bound, added = self._pay.surplus(prices).sum(), 0
            for trip, count in self._counts.items():
                earned, tours = self._pricers[trip].price(prices, self._steps)
                bound += count * earned
                added += sum(self._offer(trip, tour, duals) for tour in tours)
            if bound < best:
                best, best_prices = bound, prices
            yield best * self._groups.scale
            settled = not (added or smoothing) or best - matched <= CONVERGED * best
            smoothing = SMOOTHING if added else 0.0
            grown = (settled or best - matched <= NEAR * (best - self._value)) and self._learn(best_prices)
            if settled and not grown:
                return

    def _offer(self, trip: tso.Trip, tour: Tour, duals: Floats | None) -> bool:
        """Add a tour to the program, unless the duals show that it would not improve it."""
        self._steps.spend(100 + 20 * len(tour.stops))
        finds, row = self._pricers[trip].finds(tour), self._team_rows[trip]
        if finds is None or (duals is not None and finds @ duals[: len(finds)] <= duals[row] + TOLERANCE):
            return False
        terms = [(group, -finds[group]) for group in np.flatnonzero(finds).tolist()]
        self._tours[self._program.add_column(0.0, terms=[*terms, (row, 1.0)])] = trip, tour
        return True

    def _learn(self, prices: Floats) -> bool:
        """Grow the memories against the tours in use. That changes what tours are paid for, so start over."""
        values, tours = self._program.values, self._tours
        in_use = [column for column in tours if column < len(values) and values[column] > TOLERANCE]
        used = [tours[column] for column in sorted(in_use, key=lambda column: -values[column])]
        if not sum(self._pricers[trip].learn_from(tour, prices) for trip, tour in used[:LEARN_FROM]):
            return False
        self._start_over([*used, *list(tours.values())[-KEPT_TOURS:]])
        return True
