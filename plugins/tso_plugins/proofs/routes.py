"""Go through every route of one robot: to list them all, or to find the best."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Hashable, Iterator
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


def spend_on_arcs(trip: tso.Trip, limit: WorkLimit) -> None:
    """Raise `Exhausted` unless there is room to list a trip's arcs, which cannot be interrupted."""
    listing = count_arcs(trip) / 4 if trip.network.free_travel else 1
    limit.spend(listing)
    if not has_time_for(listing, limit.effort):
        raise Exhausted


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
        spend_on_arcs(trip, limit)
        self.root = Prefix(trip.start)
        self._trip, self._wanted, self.limit = trip, wanted, limit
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
        self.limit.spend(2 + len(steps) * (2 + revisit))
        return steps

    def _moves_from(self, node: int) -> list[tuple]:
        """Each move, led by the most that may be spent before it; the least demanding first."""
        if node not in self._moves:
            trip, arcs = self._trip, self._trip.arcs
            out = np.arange(arcs.first[node], arcs.first[node + 1])
            self.limit.spend(25 + len(out))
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
    """Every route that may be part of a best team. Raises `Exhausted` if they are too many."""
    tree, width = RouteTree(trip, wanted & ~trip.carries, limit), int(wanted.sum())
    routes = (_safest_for_each_load if trip.deliver else _longest_routes)(tree, MAX_CELLS / max(width, 1))
    reach, column = np.zeros((len(routes), width)), np.cumsum(wanted) - 1
    for row, route in zip(reach, routes, strict=True):
        limit.spend(2)
        for step in route.steps():
            if step.item != NO_ITEM:
                row[column[step.item]] = math.exp(-step.risk)
    if trip.deliver:
        reach[:] = ((reach > 0) | trip.carries[wanted]) * np.exp([[-route.risk] for route in routes])
    return RouteList(tree, routes, reach)


def _longest_routes(tree: RouteTree, most: float) -> list[Prefix]:
    """The routes that no other one continues."""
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
            if len(routes) > most:
                raise Exhausted
    return routes


def _safest_for_each_load(tree: RouteTree, most: float) -> list[Prefix]:
    """With delivery the order of a route's items does not matter, and going on may lose more than it adds."""
    safest: dict[frozenset[int], Prefix] = {}
    for _, route in _undominated_routes(tree, lambda step: 0.0, by_load=True):
        load = _load(route)
        if load not in safest or route.risk < safest[load].risk:
            safest[load] = route
        if len(safest) > most:
            raise Exhausted
    return list(safest.values())


def best_route(task: tso.Orienteering, limit: WorkLimit) -> tso.Track:
    """The optimal track, by dynamic programming. Raises `Exhausted` if there are too many routes."""
    trip = task.trip
    tree = RouteTree(trip, (task.prizes > 0) & trip.earns & ~trip.carries, limit)
    on_arrival, at_the_end = task.discounted and not trip.deliver, task.discounted and trip.deliver
    cargo = float(task.prizes @ trip.carries)

    def prize(step: Prefix) -> float:
        return task.prizes.item(step.item) * (math.exp(-step.risk) if on_arrival else 1.0)

    def score(found: tuple[float, Prefix]) -> float:
        return (found[0] + cargo) * math.exp(-found[1].risk) if at_the_end else found[0]

    best = max(_undominated_routes(tree, prize), key=score, default=None)
    return trip.safest if best is None else tree.track(best[1])


def _load(prefix: Prefix) -> frozenset[int]:
    return frozenset(step.item for step in prefix.steps()) - {NO_ITEM}


def _undominated_routes(
    tree: RouteTree, prize: Callable[[Prefix], float], by_load: bool = False
) -> Iterator[tuple[float, Prefix]]:
    """Whole routes, each with the sum of the prizes for its steps to new items.

    Of the prefixes that stand at one node and have seen the same, only those go on that no other
    matches in score, risk and length at once. A path sees nodes; ``by_load`` also tells its roads apart.
    """
    layer, limit = [(0.0, tree.root)], tree.limit
    while layer:
        fronts: dict[tuple[int, int, Hashable], list[tuple[float, Prefix]]] = {}
        for score, prefix in layer:
            finished, branches = tree.expand(prefix)
            if finished is not None:
                yield score, finished
            limit.spend((5 if by_load else 2) * len(branches))
            for branch in branches:
                total = score if branch.item == NO_ITEM else score + prize(branch)
                way_out = branch.item if prefix is tree.root else NO_ITEM  # which might be the way back
                place = branch.node, branch.seen, _load(branch) if by_load else way_out
                _join(fronts.setdefault(place, []), total, branch)
            if len(fronts) > MAX_OPEN_PREFIXES:
                raise Exhausted
        growth, layer = len(fronts) / len(layer), list(itertools.chain.from_iterable(fronts.values()))
        if len(layer) * growth * min(growth, 10) / 4 > limit.left:  # hopeless: say so now
            raise Exhausted


def _join(front: list[tuple[float, Prefix]], score: float, prefix: Prefix) -> None:
    risk, length = prefix.risk, prefix.length
    for other_score, other in front:
        if other_score >= score and other.risk <= risk and other.length <= length:
            return
    front[:] = [pair for pair in front if pair[0] > score or pair[1].risk < risk or pair[1].length < length]
    front.append((score, prefix))
