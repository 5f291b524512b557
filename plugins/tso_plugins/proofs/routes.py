"""Go through every route of one robot: to list them all, or to find the best."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats
from tso_plugins.proofs.work import Exhausted, WorkLimit, has_time_for

NO_ITEM = -1
MAX_CELLS = 10_000_000  # in a table of routes by items
MAX_OPEN_PREFIXES = 100_000


def count_arcs(trip: tso.Trip) -> int:
    """How many moves a trip has at most, without listing those of free travel."""
    return len(trip.ends) ** 2 if trip.network.free_travel else len(trip.arcs.tail)


def has_budget(trip: tso.Trip) -> bool:
    """Whether a trip has a minimum survival or a maximum length."""
    return math.isfinite(min(trip.risk_budget, trip.length_budget))


class Prefix(NamedTuple):
    """The beginning of a route: an earlier prefix and one more arc.

    ``seen`` is a bit set: of nodes for a path, and of wanted items for a walk. ``item`` is the wanted
    item that the last arc reached for the first time, if any.
    """

    node: int
    seen: int = 0
    risk: float = 0.0
    length: float = 0.0
    item: int = NO_ITEM
    arc: int = -1
    parent: Prefix | None = None

    def steps(self) -> Iterator[Prefix]:
        """This prefix and those before it, one for each arc, last first."""
        step = self
        while step.parent is not None:
            yield step
            step = step.parent


class RouteTree:
    """The feasible routes of a trip as a tree of prefixes, which is finite even with zero-risk cycles.

    A path branches at every node. A walk branches on the next wanted item, which it reaches only by
    ways that no other way beats in both risk and length.
    """

    def __init__(self, trip: tso.Trip, wanted: Bools, limit: WorkLimit) -> None:
        listing = count_arcs(trip) / 4 if trip.network.free_travel else 1
        limit.spend(listing)
        if not has_time_for(listing, limit.effort):
            raise Exhausted
        self.root = Prefix(trip.start)
        self._trip, self._wanted, self._limit = trip, wanted, limit
        self._moves: dict[int, list[tuple]] = {}

    def expand(self, prefix: Prefix) -> tuple[Prefix | None, list[Prefix]]:
        """A whole route that adds no item to a prefix, if there is one, and the prefix's branches."""
        if self._trip.revisit:
            return self._expand_walk(prefix)
        is_back = prefix.node == self._trip.start and prefix.parent is not None
        return prefix if self._trip.ends[prefix.node] else None, [] if is_back else self._extend(prefix)

    def track(self, route: Prefix) -> tso.Track:
        """The track of a whole route."""
        arcs, taken = self._trip.arcs, [step.arc for step in route.steps()][::-1]
        return tso.Track([self._trip.start, *arcs.head[taken]], arcs.edge[taken])

    def _expand_walk(self, prefix: Prefix) -> tuple[Prefix | None, list[Prefix]]:
        """Steps leave the queue in order of risk, so a later one at a place matters only if it is shorter."""
        finished, branches = None, []
        shortest: dict[tuple[int, int], float] = {}
        order = itertools.count()
        queue = [(prefix.risk, prefix.length, next(order), NO_ITEM, prefix)]
        while queue:
            _, length, _, item, step = heapq.heappop(queue)
            if length >= shortest.get((step.node, item), math.inf):
                continue
            shortest[step.node, item] = length
            if item != NO_ITEM:
                branches.append(step)
                continue
            if finished is None and self._trip.ends[step.node]:
                finished = step
            for onward in self._extend(step):
                heapq.heappush(queue, (onward.risk, onward.length, next(order), onward.item, onward))
        return finished, branches

    def _extend(self, prefix: Prefix) -> list[Prefix]:
        """Every single step after which an end is still within both budgets."""
        moves, revisit, steps = self._moves_from(prefix.node), self._trip.revisit, []
        _, seen, risk, length, *_ = prefix
        for most_risk, most_length, arc, head, bit, item, more_risk, more_length in moves:
            if risk > most_risk:
                break
            if length <= most_length and (revisit or not seen & bit):
                new = NO_ITEM if seen & bit or item == prefix.item else item  # a path can go out and back
                steps.append(
                    Prefix(head, seen | bit, risk + more_risk, length + more_length, new, arc, prefix)
                )
        self._limit.spend(2 + len(steps) * (2 + revisit))
        return steps

    def _moves_from(self, node: int) -> list[tuple]:
        """Each move, led by the most that may be spent before it; the least demanding first."""
        if node not in self._moves:
            trip, arcs = self._trip, self._trip.arcs
            out = np.arange(arcs.first[node], arcs.first[node + 1])
            self._limit.spend(25 + len(out))
            heads, risk, length = arcs.head[out], arcs.risk[out], np.zeros(len(out))
            most_risk, most_length = trip.risk_budget - risk - trip.to_end("risk")[heads], length
            if trip.robot.max_length is not None:
                length = arcs.length[out]
                most_length = trip.length_budget - length - trip.to_end("length")[heads]
            items = trip.items_of(heads, arcs.edge[out])
            items = np.where(self._wanted[items], items, NO_ITEM)
            bits = [
                0 if mark == NO_ITEM else 1 << mark for mark in (items if trip.revisit else heads).tolist()
            ]
            before = [column.tolist() for column in (most_risk, most_length, out, heads)]
            moves = zip(*before, bits, items.tolist(), risk.tolist(), length.tolist(), strict=True)
            self._moves[node] = sorted(moves, reverse=True)
        return self._moves[node]


class RouteList(NamedTuple):
    """Routes of one trip, and for each its chance of reaching each wanted item."""

    tree: RouteTree
    routes: list[Prefix]
    reach: Floats


def list_routes(trip: tso.Trip, wanted: Bools, limit: WorkLimit) -> RouteList:
    """Every route, but for those that another one continues. Raises `Exhausted` if they are too many."""
    tree, width = RouteTree(trip, wanted, limit), int(wanted.sum())
    routes: list[Prefix] = []
    stack: list[tuple[Prefix, int | None]] = [(tree.root, None)]
    while stack:
        prefix, routes_before = stack.pop()
        if routes_before is None:
            finished, branches = tree.expand(prefix)
            if finished is not None:
                stack.append((finished, len(routes)))
            stack.extend((branch, None) for branch in branches)
        elif routes_before == len(routes):
            routes.append(prefix)
            if len(routes) * width > MAX_CELLS:
                raise Exhausted
    reach, column = np.zeros((len(routes), width)), np.cumsum(wanted) - 1
    for row, route in zip(reach, routes, strict=True):
        limit.spend(2)
        for step in route.steps():
            if step.item != NO_ITEM:
                row[column[step.item]] = math.exp(-step.risk)
    return RouteList(tree, routes, reach)


def best_route(task: tso.Orienteering, limit: WorkLimit) -> tso.Track:
    """The optimal track, by dynamic programming. Raises `Exhausted` if there are too many routes.

    Of the prefixes that stand at one node and have seen the same, only those go on that no other
    matches in score, risk and length at once.
    """
    tree = RouteTree(task.trip, (task.prizes > 0) & task.trip.earns, limit)
    best_score, best = -1.0, None
    layer = [(0.0, tree.root)]
    while layer:
        fronts: dict[tuple[int, int, int], list[tuple[float, Prefix]]] = {}
        for score, prefix in layer:
            finished, branches = tree.expand(prefix)
            if finished is not None and score > best_score:
                best_score, best = score, finished
            limit.spend(2 * len(branches))
            for branch in branches:
                prize = 0.0 if branch.item == NO_ITEM else task.prizes.item(branch.item)
                total = score + prize * (math.exp(-branch.risk) if task.discounted else 1.0)
                way_out = branch.item if prefix is tree.root else NO_ITEM  # which might be the way back
                _join(fronts.setdefault((branch.node, branch.seen, way_out), []), total, branch)
            if len(fronts) > MAX_OPEN_PREFIXES:
                raise Exhausted
        growth, layer = len(fronts) / len(layer), list(itertools.chain.from_iterable(fronts.values()))
        if len(layer) * growth * min(growth, 10) / 4 > limit.left:  # hopeless: say so now
            raise Exhausted
    return task.trip.safest if best is None else tree.track(best)


def _join(front: list[tuple[float, Prefix]], score: float, prefix: Prefix) -> None:
    risk, length = prefix.risk, prefix.length
    for other_score, other in front:
        if other_score >= score and other.risk <= risk and other.length <= length:
            return
    front[:] = [pair for pair in front if pair[0] > score or pair[1].risk < risk or pair[1].length < length]
    front.append((score, prefix))
