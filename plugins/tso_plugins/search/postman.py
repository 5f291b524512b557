"""The shortest walk along given two-way streets, where travel is free of risk.

A walk must leave each junction as often as it comes, so junctions with an odd number of the streets are
joined in pairs by further ways. The cheapest pairing gives the shortest walk: J. Edmonds and E. L. Johnson,
Matching, Euler tours and the Chinese postman, Mathematical Programming 5, 1973. Annealing comes only within
a few percent of it. Here the result need not be the shortest, since each junction may pair only with its
nearest ones, and streets that do not hang together keep their old links.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import networkx as nx
import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats, Ints
from tso_plugins.search import tuning
from tso_plugins.search.detours.arcs import ArcIndex, index_arcs
from tso_plugins.search.detours.state import NONE
from tso_plugins.search.goal import Goal


def as_postman_walks(goal: Goal, tracks: Sequence[tso.Track], effort: tso.Effort) -> list[tso.Track]:
    """The same team, with each walk that can be made shorter in this way replaced."""
    tracks, reach = list(tracks), goal.reach(tracks)
    depth, sure = np.count_nonzero(goal.increments, axis=1), (reach == 1).sum(axis=0)
    for robot, trip in enumerate(goal.trips):
        if effort.is_over() or effort.remaining < tuning.MIN_PAIRING_SECONDS:
            break
        own = reach[robot] == 1
        needed = own & ~goal.barred[:, robot] & (sure <= depth if goal.looks is None else goal.paying)
        if needed.any() and (track := _shortest_walk(trip, tracks[robot], needed, effort)):
            tracks[robot] = track
            sure += (trip.reach(track) == 1).astype(int) - own
    return tracks


def _shortest_walk(trip: tso.Trip, track: tso.Track, needed: Bools, effort: tso.Effort) -> tso.Track | None:
    """A shorter track that reaches the needed streets before it takes any risk, or None."""
    index, arcs = index_arcs([trip]), trip.arcs
    walk, back = index.arcs_along(0, track), index.roads.arcs["back"]
    free = walk[: np.count_nonzero(arcs.risk[walk].cumsum() == 0)]
    items, usable = index.roads.arcs["item"], _two_way_and_free(arcs, index)
    if not usable[free].all():
        return None
    ends = [trip.start, int(arcs.head[free[-1]])]
    streets = free[np.unique(items[free], return_index=True)[1]]
    taken = _linked(arcs, streets[needed[items[streets]]], streets, ends)
    odd = np.flatnonzero(np.bincount([*arcs.tail[taken], *arcs.head[taken], *ends]) % 2)
    ways = _pairing_ways(arcs, np.flatnonzero(usable), odd, effort) if len(odd) else []
    if ways is None or arcs.length[taken + ways].sum() >= arcs.length[free].sum() * (1 - tuning.TIE):
        return None
    graph = nx.MultiGraph()
    graph.add_edges_from((arcs.tail[arc], arcs.head[arc], {"arc": arc}) for arc in taken + ways)
    steps = [(edge[0], graph.edges[edge]["arc"]) for edge in nx.eulerian_path(graph, trip.start, keys=True)]
    new = [arc if arcs.tail[arc] == tail else back[arc] for tail, arc in steps]
    return index.track_along(trip.start, np.append(new, walk[len(free) :]))


def _two_way_and_free(arcs: tso.Arcs, index: ArcIndex) -> Bools:
    """For each arc, whether both directions of its street are free of risk and equally long."""
    back, items = index.roads.arcs["back"], index.roads.arcs["item"]
    is_two_way = (back != NONE) & (items[back] == items) & np.isclose(arcs.length[back], arcs.length, atol=0)
    return is_two_way & (arcs.risk == 0) & (arcs.risk[back] == 0)


def _linked(arcs: tso.Arcs, needed: Ints, others: Ints, ends: list[int]) -> list[int]:
    """The needed arcs, and short ones among the others that link them with each other and with the ends."""
    parts, links = nx.utils.UnionFind(), nx.Graph()
    for arc in needed:
        parts.union(arcs.tail[arc], arcs.head[arc])
    for arc in others[np.argsort(arcs.length[others], kind="stable")]:
        if parts[arcs.tail[arc]] != parts[arcs.head[arc]]:
            parts.union(arcs.tail[arc], arcs.head[arc])
            links.add_edge(arcs.tail[arc], arcs.head[arc], arc=arc)
    kept = {*arcs.tail[needed], *arcs.head[needed], *ends}
    while leaves := [node for node, degree in links.degree if degree == 1 and node not in kept]:
        links.remove_nodes_from(leaves)
    return [*needed, *(arc for _, _, arc in links.edges(data="arc"))]


def _pairing_ways(arcs: tso.Arcs, usable: Ints, odd: Ints, effort: tso.Effort) -> list[int] | None:
    """The arcs of shortest ways that join the odd nodes in pairs, or None if that would take too long."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    size, work = len(arcs.first) - 1, tuning.PAIRING_WORK * len(odd) * len(usable)
    if work > min(tuning.MAX_PAIRING_WORK, effort.remaining * tuning.WORK_PER_SECOND):
        return None
    # Arcs of equal risk are listed shortest first, so this keeps the shortest of parallel ones.
    keys, firsts = np.unique(arcs.tail[usable] * size + arcs.head[usable], return_index=True)
    matrix = csr_matrix((arcs.length[usable[firsts]], np.divmod(keys, size)), shape=(size, size))
    distances, parents = dijkstra(matrix, indices=odd, return_predecessors=True)
    if (pairs := _cheapest_pairs(distances[:, odd], effort)) is None:
        return None
    steps = []
    for one, other in pairs:
        way = [odd[other]]
        while way[-1] != odd[one]:
            way.append(int(parents[one, way[-1]]))
        steps += [tail * size + head for head, tail in itertools.pairwise(way)]
    return usable[firsts[np.searchsorted(keys, steps)]].tolist()


def _cheapest_pairs(distances: Floats, effort: tso.Effort) -> Ints | None:
    """A perfect matching of least length among near nodes, as an integer program; None if none is found."""
    from scipy.optimize import milp
    from scipy.sparse import csr_matrix

    is_near = np.zeros(distances.shape, dtype=bool)
    nearest = np.argsort(distances, axis=1, kind="stable")[:, : tuning.PAIRING_NEIGHBOURS + 1]
    np.put_along_axis(is_near, nearest, True, axis=1)
    pairs = np.argwhere(np.triu(is_near | is_near.T, 1) & np.isfinite(distances))
    places = pairs.ravel().astype(np.int32), np.arange(len(pairs), dtype=np.int32).repeat(2)
    each_once = csr_matrix((np.ones(pairs.size), places), shape=(len(distances), len(pairs))), 1, 1
    costs = distances[tuple(pairs.T)]
    options = {"node_limit": tuning.PAIRING_BRANCHES, "time_limit": effort.remaining, "mip_rel_gap": 0}
    chosen = milp(costs / (costs.mean() or 1), integrality=1, constraints=each_once, options=options).x
    return None if chosen is None else pairs[chosen > 0.5]
