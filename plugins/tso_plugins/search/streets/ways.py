"""The cheapest ways between the nodes of a street network.

Risk, length and time may each favour another way. The cheapest takes the least of the robots' budgets, each
as a share of the whole. The detour search later tries the others.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats, Ints
from tso_plugins.search.goal import last_closing
from tso_plugins.search.streets import tuning
from tso_plugins.search.streets.dijkstra import MEASURES, NONE, ROAD, fill_rows, new_finder, trace_ways


class Ways:
    """The ways for robots that share one cost of travel. Times are the roads' own, or else 0."""

    def __init__(self, trips: Sequence[tso.Trip]) -> None:
        self.arcs = arcs = trips[0].travel.arcs
        self.roads = roads = np.zeros(len(arcs.head), ROAD)
        for name in ("tail", "head", "risk", "length"):
            roads[name] = getattr(arcs, name)
        for clock in [trip.clock for trip in trips if trip.clock and not trip.clock.speed][:1]:
            roads["time"] = clock.times(arcs.tail, arcs.head, arcs.edge)
        weights = np.mean([_weights(trip) for trip in trips], axis=0)
        means = np.array([roads[measure].mean() for measure in MEASURES])
        self.has_rivals = np.count_nonzero(weights * means) > 1  # whether another way may be the better one
        weights += tuning.WAY_TIE * (weights @ means or 1.0) / np.where(means > 0, means, 1.0)
        roads["weight"] = sum(roads[name] * weight for name, weight in zip(MEASURES, weights, strict=True))

    def table(self, nodes: Ints, workers: int) -> Floats:
        """The risk, length and time of the way between each two of these nodes; infinite without one."""
        table, columns = (
            np.full((len(nodes), len(nodes), 3), math.inf),
            np.full(len(self.arcs.first) - 1, NONE),
        )
        columns[nodes], size = np.arange(len(nodes)), max(1, tuning.WAY_SLICE_ARCS // len(self.roads))

        def fill(begin: int) -> None:
            rows = slice(begin, begin + size)
            fill_rows(new_finder(self.arcs.first, self.roads), nodes[rows].copy(), columns, table[rows])

        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(fill, range(0, len(nodes), size)))
        return table

    def between(self, origins: Ints, targets: Ints) -> tuple[Ints, Ints]:
        """The arcs of the ways between pairs of nodes, one way after another, and how many each has."""
        finder, counts = new_finder(self.arcs.first, self.roads), np.zeros(len(origins), np.int64)
        origins, targets, room = np.array(origins), np.array(targets), len(finder.labels)
        while not trace_ways(finder, origins, targets, arcs := np.empty(room, np.int64), counts):
            assert room < len(finder.labels) * len(origins), "no way joins two stops"
            room *= 4
        return arcs[: counts.sum()], counts


@functools.cache
def load() -> None:
    """Load or compile the search for ways."""
    ways, ends = Ways(tso.Problem(nx.path_graph(2), start=0).trips), np.arange(2)
    ways.table(ends, 1)
    ways.between(ends, ends[::-1])


def _weights(trip: tso.Trip) -> list[float]:
    """What a unit of risk, of length and of the roads' time takes of a robot's budgets and of its gain."""
    risk, length, time = 1 / max(trip.risk_budget, 1e-10), 1 / max(trip.length_budget, 1e-10), 0.0
    if clock := trip.clock:
        closing = last_closing(clock) or math.inf
        is_in_length = clock.speed and clock.deadline < math.inf
        time = 0.0 if is_in_length else 1 / max(min(clock.deadline, closing) - clock.begins, 1e-10)
        time += math.log(2) / (clock.half_life or math.inf)
        length, time = (length + time / clock.speed, 0.0) if clock.speed else (length, time)
    return [risk + 1, length, time]
