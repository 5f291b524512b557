"""Graph questions about getting from a start to an end."""

from __future__ import annotations

import heapq
import itertools
import math

import numpy as np

from tso_framework.model.track import Track
from tso_framework.model.travel import Arcs
from tso_framework.model.values import Bools, Floats


def safest_in_range(arcs: Arcs, start: int, ends: Bools, length_to_end: Floats, most: float) -> Track | None:
    """The safest path to an end that is at most ``most`` long.

    Labels leave the queue in order of risk, so a later one at a node matters only if it is shorter.
    """
    shortest = np.full(len(ends), math.inf)
    order = itertools.count()
    queue: list[tuple[float, float, int, int, tuple | None]] = [(0.0, 0.0, next(order), start, None)]
    while queue:
        risk, length, _, node, trail = heapq.heappop(queue)
        if length >= shortest[node]:
            continue
        shortest[node] = length
        if ends[node]:
            taken = []
            while trail is not None:
                arc, trail = trail
                taken.append(arc)
            return Track([start, *arcs.head[taken[::-1]]], arcs.edge[taken[::-1]])
        out = np.arange(arcs.first[node], arcs.first[node + 1])
        heads, lengths = arcs.head[out], length + arcs.length[out]
        for arc in out[(lengths < shortest[heads]) & (lengths + length_to_end[heads] <= most)].tolist():
            label = (
                risk + arcs.risk[arc],
                length + arcs.length[arc],
                next(order),
                arcs.head[arc],
                (arc, trail),
            )
            heapq.heappush(queue, label)
    return None


def off_dead_ends(arcs: Arcs, start: int, ends: Bools) -> Bools:
    """The nodes that a route could pass without repeating a node, judging by connections alone.

    Join the ends to a new node, and that to the start. A path then closes into a cycle, which stays
    within one biconnected component that holds the start.
    """
    import networkx as nx

    finish = len(ends)
    graph = nx.Graph((finish, int(node)) for node in [start, *np.flatnonzero(ends)])
    graph.add_edges_from(zip(arcs.tail.tolist(), arcs.head.tolist(), strict=True))
    passable = np.zeros(finish + 1, dtype=bool)
    for block in nx.biconnected_components(graph):
        if start in block and (finish in block or ends[start]):
            passable[list(block)] = True
    return passable[:finish]
