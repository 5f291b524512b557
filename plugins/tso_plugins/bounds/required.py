"""Prove that no plan serves all required items, from those items alone."""

from __future__ import annotations

import math
import operator
from collections import Counter
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats, Ints
from tso_plugins.bounds.base import work_limit
from tso_plugins.features import SOLVED
from tso_plugins.proofs.work import Exhausted, WorkLimit, has_time_for

MEASURES: tuple[Literal["risk", "length", "time"], ...] = "risk", "length", "time"
MAX_DUTIES = 300  # any that cannot all be served will do for a proof
FIRST_FEW, GROWTH = 4, 1.5
WIDER = 1 + 1e-9  # limits are widened by more than any rounding


class Required(tso.Bound):
    """Shows that the required items cannot all be served, even by robots that do nothing else."""

    name = "required"
    supports = SOLVED
    order = 2

    def prove(self, evidence: tso.Evidence, effort: tso.Effort) -> tso.Proof | None:
        problem = evidence.problem
        served = problem.duties.served(problem.trips, evidence.tracks)
        if served.all():
            return None
        steps = work_limit(evidence, effort.share(0.7), 1_000_000, 10_000_000)
        duties = np.argsort(served, kind="stable")[:MAX_DUTIES]
        with suppress(Exhausted):
            team = {
                _Errands(trip, problem.duties, duties, steps): n for trip, n in Counter(problem.trips).items()
            }
            if _are_too_many(team, len(duties)) or _cannot_be_shared(team, len(duties), steps):
                return tso.Proof(-math.inf)
        return None


class _Way(NamedTuple):
    """One way to serve a duty: work at a site, or a move along a road. ``uses`` has each of the measures."""

    duty: int
    tail: int
    head: int
    uses: tuple[float, ...]
    earliest: float = 0.0
    latest: float = math.inf


class _Errands:
    """A robot that goes from duty to duty by a way that is the safest, shortest and quickest at once.

    Attributes
    ----------
    between
        What it uses from each way's head, and last from its start, to each way's tail.
    """

    def __init__(self, trip: tso.Trip, duties: tso.Duties, chosen: Ints, steps: WorkLimit) -> None:
        clock, sites, roads = trip.clock, np.flatnonzero(duties.nodes), np.flatnonzero(duties.streets)
        self.begins = clock.begins if clock else 0.0
        self.limits = (
            np.array([trip.risk_budget, trip.length_budget, clock.deadline if clock else math.inf]) * WIDER
        )
        self.ways: list[_Way] = []
        for duty, place in enumerate(chosen.tolist()):
            if place >= len(sites):
                self.ways += _along_road(trip, duty, roads[place - len(sites)], steps)
            else:
                site = int(sites[place])
                work = (
                    (clock.service[site], clock.earliest[site], clock.latest[site] * WIDER)
                    if clock
                    else (0.0,)
                )
                self.ways.append(_Way(duty, site, site, (0.0, 0.0, work[0]), *work[1:]))
        tails, heads = [way.tail for way in self.ways], [way.head for way in self.ways]
        self.between, self.home = np.zeros((len(heads) + 1, len(tails), 3)), np.zeros((len(heads), 3))
        for index, by in enumerate(MEASURES):
            if math.isfinite(self.limits[index]) or (by == "time" and clock):
                self.home[:, index] = trip.to_end(by)[heads]
                for row, head in zip(self.between, [*heads, trip.start], strict=True):
                    steps.spend(tree := _steps_for_tree(trip, by))
                    if not has_time_for(tree, steps.effort):
                        raise Exhausted
                    row[:, index] = trip.cheapest(np.array([head]), by)[tails]

    def shares(self, count: int) -> Floats:
        """For each duty and measure, the least share of the robot's budget that serving it takes."""
        duty, least = np.array([way.duty for way in self.ways], dtype=np.int64), np.full((count, 3), math.inf)
        arriving = np.where((np.append(duty, -1)[:, None] == duty)[..., None], math.inf, self.between).min(
            axis=0
        )
        np.minimum.at(least, duty, arriving + np.reshape([way.uses for way in self.ways], (-1, 3)))
        budgets = self.limits - [0.0, 0.0, self.begins]
        return np.divide(
            least, np.maximum(budgets, 1e-200), out=np.zeros_like(least), where=np.isfinite(budgets)
        )

    def loads(self, duties: list[int], steps: WorkLimit) -> set[int]:
        """Each set of these duties that the robot can serve, as a bit set."""
        ways = [(index, way) for index, way in enumerate(self.ways) if way.duty in duties]
        between, home, (most_risk, most_length, deadline) = (
            self.between,
            self.home.tolist(),
            self.limits.tolist(),
        )
        onward = {at: between[at, [index for index, _ in ways]].tolist() for at in (-1, *dict(ways))}
        loads, layer = set[int](), {(0, -1): [(0.0, 0.0, self.begins)]}
        while layer:
            loads |= {load for load, _ in layer}
            labels, layer = [(*place, used) for place, front in layer.items() for used in front], {}
            for load, at, (risk, length, time) in labels:
                steps.spend(3 * len(ways))
                for (index, way), move in zip(ways, onward[at], strict=True):
                    if load >> way.duty & 1 or (begin := max(time + move[2], way.earliest)) > way.latest:
                        continue
                    used = risk + move[0] + way.uses[0], length + move[1] + way.uses[1], begin + way.uses[2]
                    if all(
                        map(
                            operator.le,
                            map(operator.add, used, home[index]),
                            (most_risk, most_length, deadline),
                        )
                    ):
                        _join(layer.setdefault((load | 1 << way.duty, index), []), used)
        return loads


def _along_road(trip: tso.Trip, duty: int, road: int, steps: WorkLimit) -> list[_Way]:
    arcs = trip.arcs
    steps.spend(30 + len(arcs.edge) / 200)
    along = np.flatnonzero(trip.network.street_of[arcs.edge] == road)
    tails, heads = arcs.tail[along], arcs.head[along]
    times = trip.clock.times(tails, heads, arcs.edge[along]) if trip.clock else np.zeros(len(along))
    uses = np.column_stack([arcs.risk[along], arcs.length[along], times]).tolist()
    return [
        _Way(duty, int(tail), int(head), tuple(used))
        for tail, head, used in zip(tails, heads, uses, strict=True)
    ]


def _steps_for_tree(trip: tso.Trip, by: str) -> float:
    if not isinstance(travel := trip.travel, tso.FreeTravel):
        return 300 + len(travel.arcs.tail) / 4
    size, has_times = len(trip.ends), by == "time" and trip.clock and not trip.clock.speed
    is_straight = travel.lengths is None and trip.network.attributes.get("hazard") is None and not has_times
    return (50 + size / 20) * (1 if is_straight else size)


def _join(front: list[tuple[float, float, float]], used: tuple[float, float, float]) -> None:
    if not any(all(map(operator.le, other, used)) for other in front):
        front[:] = [*(other for other in front if not all(map(operator.le, used, other))), used]


def _are_too_many(team: dict[_Errands, int], count: int) -> bool:
    """Whether the duties' least shares of some budget add up to more than there are robots."""
    shares = np.min([errands.shares(count) for errands in team], axis=0)
    return bool(shares.sum(axis=0).max() > sum(team.values()))


def _cannot_be_shared(team: dict[_Errands, int], count: int, steps: WorkLimit) -> bool:
    """Try ever more of the duties, the farthest apart first, for some that cannot be shared out."""
    order, size = _farthest_first(next(iter(team)), count), FIRST_FEW
    while True:
        duties, left = order[:size], {sum(1 << duty for duty in order[:size])}
        for errands, robots in team.items():
            loads = errands.loads(duties, steps)
            full = [
                load
                for load in loads
                if all(load >> duty & 1 or load | 1 << duty not in loads for duty in duties)
            ]
            for _ in range(min(robots, len(duties))):
                steps.spend(len(left) * len(full) / 5)
                left = {0} if 0 in left else {unserved & ~load for unserved in left for load in full}
        if 0 not in left:
            return True
        if size >= count:
            return False
        size = round(size * GROWTH)


def _farthest_first(errands: _Errands, count: int) -> list[int]:
    """The duties from the first on, each the most costly to combine with any of those before it."""
    ways, duty = errands.ways, np.array([way.duty for way in errands.ways], dtype=np.int64)
    between = np.nan_to_num(errands.between[:-1], posinf=1e100)
    cost = (between / np.clip(errands.limits, 1e-100, 1e100)).max(axis=2)
    ready = np.array([way.earliest + way.uses[2] for way in ways])[:, None] + between[..., 2]
    cost += ready > [way.latest for way in ways]
    apart = np.full((count, count), math.inf)
    np.minimum.at(apart, (duty[:, None], duty), np.minimum(cost, cost.T))
    order, nearest = [0], apart[0]
    while len(order) < count:
        nearest[order] = -1.0
        order.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, apart[order[-1]])
    return order
