"""An orienteering problem as routing solvers take it: optional stops, and integer costs between them."""

from __future__ import annotations

import itertools
import math
import weakref
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats, Ints

BUDGET = 1_000_000  # every budget, in the solvers' integer units
MAX_STOPS = 5_000
MAX_KEPT_TOURS = 2  # each holds tables of all pairs
PRIZE_WEIGHT_HELP = "How many legs to a near stop the mean prize is worth to the solver."


class Tour:
    """The stops open to one robot. Place 0 is its start, place 1 its end, and the stops follow.

    A node is one stop. An edge is one stop for each direction, and only one of them may be taken. A
    path goes between stops by a direct edge, and a walk by the cheapest way.

    Attributes
    ----------
    items
        The item that each stop reaches.
    costs
        For each budget that the robot has, what it takes to get from one place to and through another.
        Costs are rounded up, so a tour within `BUDGET` is a feasible route.
    usual_leg
        The cost from a typical stop to a near one. Prizes are scaled to it.
    """

    def __init__(self, trip: tso.Trip) -> None:
        self._arcs = arcs = trip.arcs
        end = int(trip.ends.argmax())
        if trip.items.kind == "nodes":
            self.items = entries = exits = np.setdiff1d(np.flatnonzero(trip.best_reach), [trip.start, end])
            self._through = np.full(len(entries) + 2, -1)
        else:
            self.items, entries, exits = trip.items_of(arcs.head, arcs.edge), arcs.tail, arcs.head
            self._through = np.r_[-1, -1, np.arange(len(entries))]
        self._entries, self._exits = np.r_[trip.start, end, entries], np.r_[trip.start, end, exits]
        budgets = [(arcs.risk, trip.risk_budget), (arcs.length, trip.length_budget)]
        shares = [cost / max(most, 1e-10) for cost, most in budgets if math.isfinite(most)] or [0 * arcs.risk]
        self._last_arc = _cheapest_ways(trip, np.sum(shares, axis=0))
        self.costs = [self._between_places(share) for share in shares]
        fourth_nearest = np.sort(self.costs[0], axis=1)[:, min(4, len(self._exits) - 1)]
        self.usual_leg = max(float(np.median(fourth_nearest)), BUDGET / 1000)

    def _between_places(self, share: Floats) -> Ints:
        share = np.append(share, 0.0)  # for arc -1
        origins = np.arange(len(self._last_arc))[:, None]
        total, back = share[self._last_arc], np.append(self._arcs.tail, 0)[self._last_arc]
        back = np.where(self._last_arc >= 0, back, origins)
        while (back != origins).any():  # add up each way, doubling the stretch that is known
            total, back = total + total[origins, back], back[origins, back]
        total[(self._last_arc < 0) & (origins != origins.T)] = math.inf
        costs = total[np.ix_(self._exits, self._entries)] + share[self._through]
        np.fill_diagonal(costs, 0.0)
        return np.ceil(np.minimum(costs, 2.0) * BUDGET).astype(np.int64)

    def track(self, trip: tso.Trip, stops: Sequence[int]) -> tso.Track:
        """The route through some stops; the safest route if that one is not feasible."""
        arcs, taken = self._arcs, []
        for place, onward in itertools.pairwise([0, *(stop + 2 for stop in stops), 1]):
            origin, node, way = self._exits[place], self._entries[onward], [self._through[onward]]
            while node != origin:
                way.append(self._last_arc[origin, node])
                if way[-1] < 0:
                    return trip.safest
                node = arcs.tail[way[-1]]
            taken += [arc for arc in reversed(way) if arc >= 0]
        track = tso.Track([trip.start, *arcs.head[taken]], arcs.edge[taken])
        return trip.safest if trip.violations(track) else track


def _cheapest_ways(trip: tso.Trip, weight: Floats) -> Ints:
    """For each pair of nodes, the last arc of the way between them, or -1."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    arcs, size = trip.arcs, len(trip.ends)
    direct, dearest_first = np.full((size, size), -1), np.argsort(-weight)
    direct[arcs.tail[dearest_first], arcs.head[dearest_first]] = dearest_first
    np.fill_diagonal(direct, -1)
    if not trip.revisit:
        return direct
    used = direct[direct >= 0]
    graph = csr_matrix((weight[used], (arcs.tail[used], arcs.head[used])), shape=(size, size))
    before = dijkstra(graph, return_predecessors=True)[1]
    return np.where(before >= 0, direct[np.maximum(before, 0), np.arange(size)], -1)


class TourOracle(tso.Oracle, ABC):
    """An oracle that hands a `Tour` to a routing solver, which knows nothing of discounts."""

    supports = (tso.FIRST_RELEASE | {"targets", "delivery", "mission-rewards"}) - {"open-ends"}
    prize_weight: float

    def declines(self, problem: tso.Problem) -> str | None:
        if reason := super().declines(problem):
            return reason
        on_edges = problem.items.kind == "edges"
        if on_edges and not problem.revisit:
            return "with rewards on edges, routes must be walks (revisit)"
        if max(len(problem.network.nodes), 2 * len(problem.items) * on_edges) > MAX_STOPS:
            return f"it needs a table of all pairs, and so takes at most {MAX_STOPS:,} stops"
        return None

    def solve(self, task: tso.Orienteering, effort: tso.Effort) -> tso.Answer:
        trip, tour = task.trip, _tour(task.trip)
        prizes = (task.prizes * ~trip.carries * (trip.best_reach if task.discounted else 1.0))[tour.items]
        if not prizes.any():
            return tso.Answer(task.trip.safest)
        prizes = np.round(prizes / prizes[prizes > 0].mean() * self.prize_weight * tour.usual_leg).astype(
            np.int64
        )
        track = tour.track(trip, self.choose_stops(tour, prizes, effort))
        if trip.deliver:  # a route can put more cargo at risk than it adds
            track = max(track, trip.safest, key=task.score)
        return tso.Answer(track)

    @abstractmethod
    def choose_stops(self, tour: Tour, prizes: Ints, effort: tso.Effort) -> Sequence[int]:
        """The stops to make, in order, so that their prizes less the tour's cost come to the most."""


_tours = weakref.WeakKeyDictionary[tso.Trip, Tour]()  # a tour must not refer to its trip, or both stay alive


def _tour(trip: tso.Trip) -> Tour:
    if (tour := _tours.get(trip)) is None:
        if len(_tours) >= MAX_KEPT_TOURS:
            _tours.clear()
        tour = _tours[trip] = Tour(trip)
    return tour


def alternatives(tour: Tour) -> list[list[int]]:
    """The stops, grouped by the item that they reach."""
    groups: dict[int, list[int]] = {}
    for stop, item in enumerate(tour.items.tolist()):
        groups.setdefault(item, []).append(stop)
    return list(groups.values())
