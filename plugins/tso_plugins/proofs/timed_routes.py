"""Go through every route of one robot, with each choice of where to work: for a clock or required items."""

from __future__ import annotations

import heapq
import itertools
import math
import operator
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools
from tso_plugins.proofs.routes import MAX_OPEN_PREFIXES, NO_ITEM, spend_on_arcs
from tso_plugins.proofs.work import Exhausted, WorkLimit


class Visit(NamedTuple):
    """A first arrival at a wanted item, with the risk and the time up to there."""

    item: int
    risk: float
    time: float


Flaws = Callable[[tuple[Visit, ...]], tuple[float, ...]]


class TimedPrefix(NamedTuple):
    """The beginning of a route, as the robot leaves ``node``.

    ``passed``, ``reached`` and ``served`` are bit sets: of a path's nodes, of wanted items, and of duties.
    """

    node: int
    time: float
    risk: float = 0.0
    length: float = 0.0
    passed: int = 0
    reached: int = 0
    served: int = 0
    visits: tuple[Visit, ...] = ()
    works: bool = False
    arc: int = -1
    parent: TimedPrefix | None = None


class _Move(NamedTuple):
    """An arc, what it uses, the most that may be used after it, and the bits that it may set."""

    arc: int
    head: int
    risk: float
    length: float
    time: float
    most_risk: float
    most_length: float
    most_time: float
    service: float
    earliest: float
    latest: float
    item: int
    site_duty: int
    road_duty: int


class TimedRoutes:
    """The feasible routes of a trip, but for those that another one matches in every way.

    Parameters
    ----------
    wanted
        The items whose visits count.
    duties
        What is required, if that matters. Its bits are in the order of ``duties.ids``.
    """

    def __init__(self, trip: tso.Trip, wanted: Bools, duties: tso.Duties | None, limit: WorkLimit) -> None:
        spend_on_arcs(trip, limit)
        self._trip, self._wanted, self._limit = trip, wanted & trip.earns & ~trip.carries, limit
        sites, roads = (
            (np.flatnonzero(marks) for marks in (duties.nodes, duties.streets)) if duties else ((), ())
        )
        self._site_bits = {int(site): 1 << bit for bit, site in enumerate(sites)}
        self._road_bits = {int(road): 1 << bit for bit, road in enumerate(roads, start=len(sites))}
        self._moves: dict[int, list[_Move]] = {}

    def whole_routes(self, flaws: Flaws) -> Iterator[TimedPrefix]:
        """Raises `Exhausted` if they are too many.

        Of the prefixes that stand at one node and have done the same, only those go on that no other
        matches in risk, length, time and each of the ``flaws`` of its visits. So a walk takes no idle loop.
        """
        trip, order = self._trip, itertools.count()
        root = TimedPrefix(trip.start, trip.clock.begins if trip.clock else 0.0)
        queue = [(0, 0.0, root.time, 0.0, next(order), root)]
        fronts: dict[tuple[int, int, int, int], list[tuple[float, ...]]] = {}
        while queue:
            prefix = heapq.heappop(queue)[-1]
            costs = (prefix.risk, prefix.length, prefix.time, *flaws(prefix.visits))
            front = fronts.setdefault((prefix.node, prefix.passed, prefix.reached, prefix.served), [])
            self._limit.spend(4 + len(prefix.visits) / 2 + len(front) / 2)
            if any(all(map(operator.le, other, costs)) for other in front):
                continue
            front.append(costs)
            if trip.ends[prefix.node]:
                yield prefix
            if trip.revisit or prefix.node != trip.start or prefix is root:
                for branch in self._branches(prefix):
                    done = branch.passed.bit_count() + branch.reached.bit_count() + branch.served.bit_count()
                    heapq.heappush(
                        queue, (done, branch.risk, branch.time, branch.length, next(order), branch)
                    )
            if len(queue) + len(fronts) > 4 * MAX_OPEN_PREFIXES or 4 * len(queue) > self._limit.left:
                raise Exhausted

    def track(self, route: TimedPrefix) -> tso.Track:
        """The track of a whole route."""
        trip, steps = self._trip, []
        while route.parent is not None:
            steps.append(route)
            route = route.parent
        taken, works = [step.arc for step in steps[::-1]], [False, *(step.works for step in steps[::-1])]
        nodes, edges = [trip.start, *trip.arcs.head[taken]], trip.arcs.edge[taken]
        return tso.Track(nodes, edges, works if trip.clock else None)

    def _branches(self, prefix: TimedPrefix) -> Iterator[TimedPrefix]:
        """Each step after which an end is still within the limits. Work that costs nothing is always done."""
        is_path, on_roads = not self._trip.revisit, self._trip.items.kind == "edges"
        moves = self._moves_from(prefix.node)
        self._limit.spend(2 + len(moves) / 2)
        for move in moves:
            risk, length, arrive = (
                prefix.risk + move.risk,
                prefix.length + move.length,
                prefix.time + move.time,
            )
            if risk > move.most_risk or length > move.most_length or arrive > move.most_time:
                continue
            if prefix.passed >> move.head & 1:
                continue
            is_new = move.item != NO_ITEM and not prefix.reached >> move.item & 1
            begin = max(arrive, move.earliest)
            leave, choices = begin + move.service, [False]
            is_useful = (is_new and not on_roads) or move.site_duty & ~prefix.served
            if is_useful and begin <= move.latest and leave <= move.most_time:
                choices = [True] if leave == arrive else [True, False]
            for works in choices:
                self._limit.spend(3)
                visit = Visit(move.item, risk, arrive if on_roads else begin)
                earns = is_new and (works or on_roads)
                yield TimedPrefix(
                    node=move.head,
                    time=leave if works else arrive,
                    risk=risk,
                    length=length,
                    passed=prefix.passed | is_path << move.head,
                    reached=prefix.reached | 1 << move.item if earns else prefix.reached,
                    served=prefix.served | move.road_duty | move.site_duty * works,
                    visits=(*prefix.visits, visit) if earns else prefix.visits,
                    works=works,
                    arc=move.arc,
                    parent=prefix,
                )

    def _moves_from(self, node: int) -> list[_Move]:
        if node not in self._moves:
            trip, arcs, clock = self._trip, self._trip.arcs, self._trip.clock
            out = np.arange(arcs.first[node], arcs.first[node + 1])
            self._limit.spend(40 + 2 * len(out))
            heads, edges, none = arcs.head[out], arcs.edge[out], np.zeros(len(out))
            length, most_length = none, none
            if trip.robot.max_length is not None:
                length, most_length = arcs.length[out], trip.length_budget - trip.to_end("length")[heads]
            time, most_time, windows = none, none, [none] * 3
            if clock:
                time = clock.times(arcs.tail[out], heads, edges)
                most_time = clock.deadline - trip.to_end("time")[heads]
                windows = [clock.service[heads], clock.earliest[heads], clock.latest[heads]]
            most_risk, items = trip.risk_budget - trip.to_end("risk")[heads], trip.items_of(heads, edges)
            columns = [out, heads, arcs.risk[out], length, time, most_risk, most_length, most_time, *windows]
            columns.append(np.where(self._wanted[items], items, NO_ITEM))
            roads = trip.network.street_of[edges] if self._road_bits else edges
            self._moves[node] = [
                _Move._make([*row, self._site_bits.get(head, 0), self._road_bits.get(road, 0)])
                for *row, head, road in zip(
                    *(part.tolist() for part in (*columns, heads, roads)), strict=True
                )
            ]
        return self._moves[node]


def list_timed_routes(routes: TimedRoutes, trip: tso.Trip, most: float) -> list[TimedPrefix]:
    """Every route that may be part of a best team. Raises `Exhausted` if there are more than ``most``."""
    fades = bool(trip.clock and trip.clock.half_life)

    def flaws(visits: tuple[Visit, ...]) -> tuple[float, ...]:
        in_order = sorted(visits)
        risks = () if trip.deliver else (visit.risk for visit in in_order)
        return (*risks, *(visit.time for visit in in_order if fades))

    alike: dict[tuple[int, int], list[tuple[tuple[float, ...], TimedPrefix]]] = {}
    count = 0
    for route in routes.whole_routes(flaws):
        front = alike.setdefault((route.reached, route.served), [])
        costs = (route.risk * trip.deliver, *flaws(route.visits))
        if not any(all(map(operator.le, other, costs)) for other, _ in front):
            front[:] = [pair for pair in front if not all(map(operator.le, costs, pair[0]))]
            front.append((costs, route))
            if (count := count + 1) > most:
                raise Exhausted
    kept = [route for front in alike.values() for _, route in front]
    if trip.deliver:  # going on may lose more than it adds
        return kept
    continued = {(route.visits[:stop], route.served) for route in kept for stop in range(len(route.visits))}
    return [route for route in kept if (route.visits, route.served) not in continued]


def best_timed_route(task: tso.Orienteering, limit: WorkLimit) -> tso.Track:
    """The optimal track of a trip with a clock. Raises `Exhausted` if there are too many routes."""
    trip, prizes = task.trip, task.prizes.tolist()
    assert trip.clock is not None
    rate = math.log(2) / (trip.clock.half_life or math.inf)
    on_arrival, at_the_end = task.discounted and not trip.deliver, task.discounted and trip.deliver
    cargo = float(task.prizes @ trip.carries) * math.exp(-rate * trip.clock.begins)

    def collected(visits: tuple[Visit, ...]) -> float:
        return sum(prizes[item] * math.exp(-risk * on_arrival - rate * time) for item, risk, time in visits)

    routes = TimedRoutes(trip, task.prizes > 0, None, limit)
    best = max(
        routes.whole_routes(lambda visits: (-collected(visits),)),
        key=lambda route: (collected(route.visits) + cargo) * math.exp(-route.risk * at_the_end),
        default=None,
    )
    return trip.safest if best is None else routes.track(best)
