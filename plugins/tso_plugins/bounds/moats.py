"""The moat bound: a knapsack that knows that visits must be joined up, and that roads come in pairs."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats, Ints
from tso_plugins.bounds.base import TableBound, best_gains, lowest_proof, team_table, work_limit
from tso_plugins.proofs.knapsack import (
    nearest_sites,
    service_times,
    steps_for_shares,
    visit_shares,
)
from tso_plugins.proofs.moats import pairing_cost, tolls
from tso_plugins.proofs.work import WorkLimit, has_time_for

RISK, LENGTH, TIME = range(3)  # as in `visit_shares`
NEIGHBOURS = 14  # of a free site; moats stay so narrow that no longer move matters
TRIES = 7  # prices
MOST_SHARE = 1e6  # of a budget: a move that takes more counts as taking this
GOLDEN = (3 - math.sqrt(5)) / 2
ROUNDING = 1e-11  # covers that of the moats


class Moats(TableBound):
    """Puts a price on the tightest budget, and charges the visits for the ways between them."""

    name = "moats"
    supports = TableBound.supports - {"targets"}
    order = 40

    def declines(self, problem: tso.Problem) -> str | None:
        if any(trip.carries.any() for trip in problem.trips):
            return "a robot carries cargo, which it earns from without a visit"
        return super().declines(problem)

    def prove(self, evidence: tso.Evidence, effort: tso.Effort) -> tso.Proof | None:
        problem, effort = evidence.problem, effort.share(0.1 if evidence.certify else 0.85)
        setting_up = sum(steps_for_shares(trip) for trip in set(problem.trips)) * 5 + 2_000
        if not has_time_for(setting_up, effort):
            return None
        steps = work_limit(evidence, effort, 3_000_000, 10_000_000)
        return lowest_proof(lambda: _bounds(evidence, steps))


def _bounds(evidence: tso.Evidence, steps: WorkLimit) -> Iterator[float]:
    problem = evidence.problem
    priced = _Priced(problem, steps)
    highest = min(evidence.upper_bound, best_gains(problem).sum()) / len(problem.trips)
    if problem.items.kind == "edges":
        yield from _golden_search(priced.in_pairs, highest)
    yield from _golden_search(priced.joined_up, highest)


def _golden_search(bound_at: Callable[[float], float], highest: float) -> Iterator[float]:
    """The bounds at some prices from 0 to the highest, which close in on the best."""
    near, far, middle = 0.0, highest, GOLDEN * highest
    yield (best := bound_at(middle))
    for _ in range(TRIES - 1):
        price = middle + GOLDEN * (far - middle)
        yield (bound := bound_at(price))
        if bound < best:
            near, middle, best = middle, price, bound
        else:
            near, far = price, near


class _Graph(NamedTuple):
    """Edges, and what each edge and each visit to an item takes at least of one robot's budget."""

    ends: Ints
    shares: Floats
    visits: Floats


class _Priced:
    """Bounds at a price for one robot's budget.

    Under the risk budget they hold for each way in which the mission can go, in which a lost robot's route
    is cut short. The moves that it is expected to finish then take no more than its chance of being lost.
    """

    def __init__(self, problem: tso.Problem, steps: WorkLimit) -> None:
        self._problem, self._steps, self._counts = problem, steps, Counter(problem.trips)
        self._table = team_table(problem) * np.any([trip.best_reach > 0 for trip in self._counts], axis=0)
        shares = np.min([visit_shares(trip) for trip in self._counts], axis=0)[:, self._table[0] > 0]
        self._budget = int(np.minimum(shares, 1.0).sum(axis=1).argmax())
        self._starts = np.array([trip.start for trip in self._counts])
        self._graph = self._among_sites() if problem.network.free_travel else self._along_roads()

    def _limit(self, trip: tso.Trip) -> float:
        if self._budget == RISK:
            return max(-math.expm1(-trip.risk_budget), 1e-100)
        limit = (
            trip.clock.deadline - trip.clock.begins
            if self._budget == TIME and trip.clock
            else trip.length_budget
        )
        return max(limit, 1e-100)

    def _visits(self, trip: tso.Trip) -> Floats:
        if self._budget == RISK and isinstance(trip.travel, tso.FreeTravel):
            return np.expm1(np.minimum(trip.travel.site_risk, 50.0)) / self._limit(trip)
        return service_times(trip) * (self._budget == TIME) / self._limit(trip)

    def _along_roads(self) -> _Graph:
        """One edge for each street, at its cheapest for any robot in either direction."""
        network = self._problem.network
        ends, shares = (
            np.zeros((2, len(network.streets)), dtype=np.int64),
            np.full(len(network.streets), MOST_SHARE),
        )
        ends[:, network.street_of] = network.tails, network.heads
        for trip in self._counts:
            arcs = trip.arcs
            self._steps.spend(len(arcs.tail) / 20)
            costs = np.expm1(np.minimum(arcs.risk, 50.0)) if self._budget == RISK else arcs.length
            if self._budget == TIME and trip.clock:
                costs = trip.clock.times(arcs.tail, arcs.head, arcs.edge)
            np.minimum.at(shares, network.street_of[arcs.edge], costs / self._limit(trip))
        return _Graph(ends, shares, np.min([self._visits(trip) for trip in self._counts], axis=0))

    def _among_sites(self) -> _Graph:
        """Edges to each site's neighbours, and one to a start at half the distance to the farthest one."""
        travel = self._problem.trips[0].travel
        assert isinstance(travel, tso.FreeTravel)
        lengths, near = nearest_sites(travel, NEIGHBOURS)
        sites = np.arange(len(near))
        tails, heads, farthest = (
            np.repeat(sites, near.shape[1]),
            near.ravel(),
            lengths.max(axis=1, initial=0.0),
        )
        once = (tails < heads) | (lengths.ravel() >= farthest[heads])
        ends, lengths = np.array([tails[once], heads[once]]), lengths.ravel()[once]
        if near.shape[1] < len(sites) - 1:
            ends = np.hstack([ends, [sites, np.full(len(sites), self._starts[0])]])
            lengths = np.append(lengths, farthest / 2)
        rate = min(self._per_length(trip) / self._limit(trip) for trip in self._counts)
        shares = np.minimum(np.minimum(lengths, 1e100) * rate, MOST_SHARE)
        return _Graph(ends, shares, np.min([self._visits(trip) for trip in self._counts], axis=0))

    def _per_length(self, trip: tso.Trip) -> float:
        assert isinstance(trip.travel, tso.FreeTravel)
        if self._budget == TIME:
            return 1 / trip.clock.speed if trip.clock and trip.clock.speed else 0.0
        return trip.travel.risk_per_distance if self._budget == RISK else 1.0

    def _lost(self, trip: tso.Trip) -> float:
        """The chance that a route is cut short."""
        return self._limit(trip) if self._budget == RISK else 0.0

    def joined_up(self, price: float) -> float:
        """Each visit pays a toll for the moats round it. A road's visit is to a node halfway along it."""
        (ends, shares, visits), size = self._graph, len(self._problem.network.nodes)
        prizes = np.maximum(self._table[0] - price * visits, 0.0)
        if self._problem.items.kind == "edges":
            halfway = size + np.arange(len(shares))
            ends, shares = np.array([ends.ravel(), np.tile(halfway, 2)]), np.tile(shares / 2, 2)
            prizes = np.append(np.zeros(size), prizes)
        paid, depth = tolls(ends, price * shares, prizes, self._starts, self._steps)
        self._steps.spend(self._table.size * len(self._problem.trips) / 50)
        charges = (paid[-len(visits) :] + price * visits) * (1 - ROUNDING)
        if self._budget == RISK:  # a visit pays only if it succeeds
            surplus = best_gains(self._problem, np.maximum(self._table - charges, 0.0)).sum()
        else:
            surplus = np.maximum(best_gains(self._problem) - charges, 0.0).sum()
        return float(surplus) + sum(
            count * (price + depth[:size][trip.ends].max() + self._lost(trip) * depth.max())
            for trip, count in self._counts.items()
        )

    def in_pairs(self, price: float) -> float:
        """Each road takes the passes that gain most. Then each junction's passes must be made even."""
        ends, costs = self._graph.ends, price * self._graph.shares * (1 - ROUNDING)
        gains = np.vstack([self._table, np.zeros(len(costs))]) - costs
        passes, roads = (gains > 0).sum(axis=0), np.arange(len(costs))
        changes = np.minimum(-gains[passes, roads], np.where(passes > 0, gains[passes - 1, roads], math.inf))
        is_odd = (
            np.bincount(ends[:, passes % 2 == 1].ravel(), minlength=len(self._problem.network.nodes)) % 2 == 1
        )
        pairing, depth = pairing_cost(ends, changes, is_odd, self._steps)
        bound = np.maximum(gains, 0.0).sum() - pairing * (1 - ROUNDING)
        for trip, count in self._counts.items():
            elsewhere = trip.ends & (np.arange(len(depth)) != trip.start)
            away = (depth[trip.start] + depth[elsewhere]).max(initial=0.0)
            bound += count * (price + away + self._lost(trip) * (depth[trip.start] + depth.max()))
        return float(bound)
