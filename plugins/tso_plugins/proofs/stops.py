"""A trip as a graph of stops with a single budget, for the dynamic program."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats, Ints
from tso_plugins.proofs.labels import MOVE
from tso_plugins.proofs.work import Exhausted, WorkLimit

MAX_STOPS = 400
SLACK = 1 + 1e-12


class Stops(NamedTuple):
    """Moves sorted by tail and cost, each stop's key, and the budget. The last stop is the origin.

    ``home`` is the best chance of getting from each stop to an end without a further stop.
    """

    moves: np.ndarray
    key: Ints
    budget: float
    home: Floats


def length_binds(trip: tso.Trip, tracks: Sequence[tso.Track]) -> bool:
    """Whether good tracks use more of a trip's range than of its risk budget."""
    if math.isinf(trip.risk_budget) or math.isinf(trip.length_budget):
        return math.isinf(trip.risk_budget)
    traces = [trip.trace(track) for track in tracks]
    risk, length = sum(trace.risk[-1] for trace in traces), sum(trace.length[-1] for trace in traces)
    return length * trip.risk_budget > risk * trip.length_budget


def stops_of(trip: tso.Trip, wanted: Bools, by_length: bool, steps: WorkLimit) -> Stops:
    """Keep one budget and relax the other. Raises `Exhausted` if there are too many stops.

    Every feasible route has a counterpart here that fits, and reaches each of the route's wanted items
    with no lower probability.
    """
    arcs = trip.arcs
    steps.spend(len(arcs.tail) / 2)
    cost, budget = (arcs.length, trip.length_budget) if by_length else (arcs.risk, trip.risk_budget)
    moves, node, key = _walk_moves(trip, wanted, cost, steps) if trip.revisit else _path_moves(trip, cost)
    # Labels are compared by cost alone, so their survival must follow from it.
    risk_per_cost = (arcs.risk[cost > 0] / cost[cost > 0]).min() if cost.any() else 0.0
    moves["survival"] = np.exp(-moves["cost"] * risk_per_cost)
    to_end = trip.to_end("length" if by_length else "risk")
    moves["latest"] = budget * SLACK - moves["cost"] - to_end[node[moves["head"]]]
    moves = moves[(moves["latest"] >= 0) & (key[moves["tail"]] != key[moves["head"]])]
    home = np.exp(-trip.to_end("risk")[node]) if trip.revisit else trip.ends[node].astype(float)
    return Stops(moves[np.lexsort((moves["cost"], moves["tail"]))], key, budget, home)


def _path_moves(trip: tso.Trip, cost: Floats) -> tuple[np.ndarray, Ints, Ints]:
    """The stops are nodes and the moves are arcs. A path leaves the start only as the origin."""
    arcs = trip.arcs
    nodes = np.unique(np.r_[arcs.head, arcs.tail])
    if len(nodes) > MAX_STOPS:
        raise Exhausted
    moves = np.zeros(len(cost), MOVE)
    moves["tail"] = np.where(arcs.tail == trip.start, len(nodes), np.searchsorted(nodes, arcs.tail))
    moves["head"], moves["item"] = np.searchsorted(nodes, arcs.head), trip.items_of(arcs.head, arcs.edge)
    moves["arc"], moves["cost"], moves["ends"] = np.arange(len(cost)), cost, trip.ends[arcs.head]
    return moves, np.r_[nodes, trip.start], np.arange(len(nodes) + 1)


def _walk_moves(
    trip: tso.Trip, wanted: Bools, cost: Floats, steps: WorkLimit
) -> tuple[np.ndarray, Ints, Ints]:
    """A stop is a wanted item and the node where that leaves the robot. Moves are the cheapest ways."""
    arcs = trip.arcs
    items = trip.items_of(arcs.head, arcs.edge)
    paying = np.flatnonzero(wanted[items])
    stops, stop_of = np.unique(np.column_stack([items, arcs.head])[paying], axis=0, return_inverse=True)
    if len(stops) > MAX_STOPS:
        raise Exhausted
    nodes = np.r_[stops[:, 1], trip.start]
    matrix, moves = _cost_matrix(arcs, cost), np.zeros((len(nodes), len(stops)), MOVE)
    moves["head"], moves["item"], moves["ends"] = np.arange(len(stops)), stops[:, 0], True
    for tail, row in enumerate(moves):
        steps.spend(200 + len(cost) / 5)
        through = dijkstra(matrix, indices=nodes[tail])[arcs.tail[paying]] + cost[paying]
        cheapest = _cheapest_of_each(stop_of.ravel(), through)
        row["tail"], row["arc"], row["cost"] = tail, paying[cheapest], through[cheapest]
    return moves[np.isfinite(moves["cost"])], nodes, np.unique(np.r_[stops[:, 0], -1], return_inverse=True)[1]


def track_along(trip: tso.Trip, last_arcs: Ints, by_length: bool) -> tso.Track:
    """The track of moves that end with these arcs. It may break the budget that was relaxed."""
    arcs = trip.arcs
    if not trip.revisit:
        return tso.Track([trip.start, *arcs.head[last_arcs]], arcs.edge[last_arcs])
    matrix, nodes = _cost_matrix(arcs, arcs.length if by_length else arcs.risk), [trip.start]
    edges: list[int] = []

    def go_to_nearest(targets: Ints) -> None:
        distance, parent = dijkstra(matrix, indices=nodes[-1], return_predecessors=True)
        way = [targets[distance[targets].argmin()]]
        while parent[way[-1]] >= 0:
            way.append(parent[way[-1]])
        for node in way[-2::-1]:
            edges.append(trip.travel.edge_between(nodes[-1], node, "length" if by_length else "risk"))
            nodes.append(node)

    for arc in last_arcs:
        go_to_nearest(arcs.tail[[arc]])
        nodes.append(arcs.head[arc])
        edges.append(arcs.edge[arc])
    go_to_nearest(np.flatnonzero(trip.ends))
    return tso.Track(nodes, edges)


def _cost_matrix(arcs: tso.Arcs, cost: Floats) -> csr_array:
    size = len(arcs.first) - 1
    cheapest = _cheapest_of_each(arcs.tail * size + arcs.head, cost)
    ends = arcs.tail[cheapest].astype(np.int32), arcs.head[cheapest].astype(np.int32)
    return csr_array((cost[cheapest], ends), shape=(size, size))


def _cheapest_of_each(groups: Ints, cost: Floats) -> Ints:
    order = np.argsort(cost, kind="stable")
    return order[np.unique(groups[order], return_index=True)[1]]
