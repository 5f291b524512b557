"""Graph questions about getting from a start to an end."""

from __future__ import annotations

import heapq
import itertools
import operator
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tso_framework.model.budgets import Measure
from tso_framework.model.items import Items
from tso_framework.model.track import Track
from tso_framework.model.travel import Arcs, FreeTravel, Travel
from tso_framework.model.values import Bools, Floats, Ints


def way_to_root(node: int, parent: Ints) -> list[int]:
    """The nodes from one in a tree to its root."""
    way = [int(node)]
    while parent[way[-1]] >= 0:
        way.append(int(parent[way[-1]]))
    return way


def cheapest_visit(
    travel: Travel, items: Items, start: int, ends: Bools, wanted: Bools, by: Measure
) -> tuple[int, Track] | None:
    """The cheapest walk to an end that reaches a wanted item, with that item; None if none does."""
    outward, homeward = travel.tree(np.array([start]), by), travel.tree(np.flatnonzero(ends), by, inward=True)
    if isinstance(travel, FreeTravel):  # each node's last move from the start, and every move back to it
        nodes = np.arange(len(items))
        found = nodes[outward.parent >= 0]
        tails, heads = np.r_[outward.parent[found], found], np.r_[found, np.full_like(found, start)]
        edges = np.full(len(tails), travel.edge_between(start, start, by))
    else:
        tails, heads, edges = travel.arcs.tail, travel.arcs.head, travel.arcs.edge
    reached = heads if items.kind == "nodes" else travel.network.street_of[edges]
    risk, length = travel.cost(tails, heads, edges)
    uses = travel.travel_times(tails, heads, edges) if by == "time" else risk if by == "risk" else length
    total = outward.cost[tails] + uses + homeward.cost[heads]
    moves = np.flatnonzero(wanted[reached] & np.isfinite(total + risk))
    if not len(moves):
        return None
    move = moves[total[moves].argmin()]
    there, back = way_to_root(tails[move], outward.parent)[::-1], way_to_root(heads[move], homeward.parent)
    before, after = (
        [travel.edge_between(tail, head, by) for tail, head in itertools.pairwise(way)]
        for way in (there, back)
    )
    return int(reached[move]), Track([*there, *back], [*before, edges[move], *after])


class Allowance(NamedTuple):
    """What each arc uses of something, the least that is used from each node on, and the most allowed."""

    uses: Floats
    to_end: Floats
    most: float


def safest_within(arcs: Arcs, start: int, ends: Bools, allowances: Sequence[Allowance]) -> Track | None:
    """The safest path to an end that keeps every allowance.

    Labels leave the queue in order of risk, so a later one at a node matters only if it uses less of
    something than each earlier one.
    """
    uses, to_end, most = (np.array(column).T for column in zip(*allowances, strict=True))
    kept: dict[int, list[tuple[float, ...]]] = defaultdict(list)

    def is_beaten(node: int, used: tuple[float, ...]) -> bool:
        return any(all(map(operator.le, other, used)) for other in reversed(kept[node]))

    order = itertools.count()
    queue: list[tuple] = [(0.0, (0.0,) * len(allowances), next(order), start, None)]
    while queue:
        risk, used, _, node, trail = heapq.heappop(queue)
        if is_beaten(node, used):
            continue
        kept[node].append(used)
        if ends[node]:
            taken = []
            while trail is not None:
                arc, trail = trail
                taken.append(arc)
            return Track([start, *arcs.head[taken[::-1]]], arcs.edge[taken[::-1]])
        out = np.arange(arcs.first[node], arcs.first[node + 1])
        for arc in out[(used + uses[out] + to_end[arcs.head[out]] <= most).all(axis=1)].tolist():
            if not is_beaten(head := int(arcs.head[arc]), more := tuple((used + uses[arc]).tolist())):
                heapq.heappush(queue, (risk + arcs.risk[arc], more, next(order), head, (arc, trail)))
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
