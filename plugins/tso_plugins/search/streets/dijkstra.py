"""Dijkstra's search from many nodes, adding up every measure along the ways that it finds."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from tso_plugins.arrays import Floats, Ints
from tso_plugins.compiled import entry, kernel
from tso_plugins.compiled.reference import by_reference
from tso_plugins.search.records import record_type

ROAD = record_type(tail="i8", head="i8", weight="f8", risk="f8", length="f8", time="f8")
LABEL = record_type(stamp="i8", arc="i8", weight="f8", risk="f8", length="f8", time="f8")
WAITING = record_type(weight="f8", node="i8")
MEASURES = ("risk", "length", "time")
NONE = -1


class Finder(NamedTuple):
    """A graph, and the working arrays of one thread."""

    first: Ints  # [node]: where its arcs begin
    roads: Any  # of ROAD
    labels: Any  # [node] of LABEL
    heap: Any  # of WAITING
    settled: Ints  # the nodes that the last search has settled, nearest first
    stamp: Ints  # one number: that of the last search


def new_finder(first: Ints, roads: Any) -> Finder:
    labels, settled = np.zeros(len(first), LABEL), np.zeros(len(first), np.int64)
    return Finder(first, roads, labels, np.zeros(len(roads) + 1, WAITING), settled, np.zeros(1, np.int64))


@kernel
def _search(finder: Finder, origin: int, target: int, most: int) -> int:
    """Settle nodes up to a target, but ``most`` at most. Return their number."""
    labels, heap, stamp = finder.labels, finder.heap, finder.stamp[0] + 1
    finder.stamp[0], root, waiting, count = stamp, labels[origin], 1, 0
    root.stamp, root.weight, root.risk, root.length, root.time = stamp, 0.0, 0.0, 0.0, 0.0
    heap[0].node, heap[0].weight = origin, 0.0
    while waiting and count < most:
        node, weight, waiting, index, child = heap[0].node, heap[0].weight, waiting - 1, 0, 1
        while child < waiting:
            child += child + 1 < waiting and heap[child + 1].weight < heap[child].weight
            if heap[child].weight >= heap[waiting].weight:
                break
            heap[index], index, child = heap[child], child, 2 * child + 1
        heap[index], here = heap[waiting], labels[node]
        if weight > here.weight:
            continue
        finder.settled[count], count = node, count + 1
        if node == target:
            break
        for arc in range(finder.first[node], finder.first[node + 1]):
            road = finder.roads[arc]
            label, through = labels[road.head], weight + road.weight
            if label.stamp != stamp or through < label.weight:
                label.stamp, label.weight, label.arc, index = stamp, through, arc, waiting
                label.risk, label.length = here.risk + road.risk, here.length + road.length
                label.time, waiting = here.time + road.time, waiting + 1
                while index and heap[(index - 1) >> 1].weight > through:
                    heap[index], index = heap[(index - 1) >> 1], (index - 1) >> 1
                heap[index].weight, heap[index].node = through, road.head
    return count


@entry
def fill_rows(state: Finder, origins: Ints, columns: Ints, rows: Floats) -> None:
    """Write the `MEASURES` of the cheapest ways into ``rows[origin's number, columns[node]]``."""
    finder: Finder = by_reference(state)
    for row in range(len(origins)):
        for index in range(_search(finder, origins[row], NONE, len(columns))):
            node = finder.settled[index]
            if columns[node] != NONE:
                label, cell = finder.labels[node], rows[row, columns[node]]
                cell[0], cell[1], cell[2] = label.risk, label.length, label.time


@entry
def trace_ways(state: Finder, origins: Ints, targets: Ints, arcs: Ints, counts: Ints) -> bool:
    """List the arcs of the cheapest way between each pair, and count them. False without a way or room."""
    finder: Finder = by_reference(state)
    size = 0
    for pair in range(len(origins)):
        node, begin = targets[pair], size
        if finder.settled[_search(finder, origins[pair], node, len(finder.labels)) - 1] != node:
            return False
        while node != origins[pair]:
            if size == len(arcs):
                return False
            arcs[size], size = finder.labels[node].arc, size + 1
            node = finder.roads[arcs[size - 1]].tail
        for index in range((size - begin) // 2):
            arcs[begin + index], arcs[size - 1 - index] = arcs[size - 1 - index], arcs[begin + index]
        counts[pair] = size - begin
    return True
