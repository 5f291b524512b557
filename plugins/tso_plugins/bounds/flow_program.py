"""The linear program of the flow bound, and its cuts."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

import tso_framework as tso
from tso_plugins.arrays import Floats, Ints
from tso_plugins.bounds.base import best_gains
from tso_plugins.bounds.linear import LinearProgram
from tso_plugins.proofs.work import WorkLimit

FLOW_UNITS = 10_000  # for one robot: the maximum flow routine takes integers
SHORTFALL = 0.02  # a cut must be violated by this much of a robot


class FlowProgram:
    """One flow for each type of robot. Their visits fill each item's `best_gains`, from the first down."""

    def __init__(self, problem: tso.Problem, steps: WorkLimit) -> None:
        gains = best_gains(problem)
        self._scale = gains.max() or 1.0
        self._program = program = LinearProgram(steps, grows_by_rows=True)
        rows = {item: program.add_row(0.0) for item in np.flatnonzero(gains[0]).tolist()}
        for visit, item in np.argwhere(gains).tolist():
            steps.spend(5)
            program.add_column(gains[visit, item] / self._scale, 1.0, [(rows[item], 1.0)])
        counts = Counter(problem.trips)
        self._flows = [_Flow(program, trip, count, rows, steps) for trip, count in counts.items()]

    def bounds(self) -> Iterator[float]:
        """Solve and add cuts, until none is violated."""
        while True:
            self._program.solve()
            yield self._program.dual_bound() * self._scale
            if not sum(flow.add_cuts() for flow in self._flows):
                return


class _Flow:
    """For each arc, how many robots of one type are expected to set out on it alive.

    And for each item, its visits: the sum of the robots' chances of reaching it, over the best reach.
    """

    def __init__(
        self, program: LinearProgram, trip: tso.Trip, count: int, item_rows: dict[int, int], steps: WorkLimit
    ) -> None:
        self._program, self._trip, self._steps = program, trip, steps
        arcs = trip.arcs
        self._survival, self._items = np.exp(-arcs.risk), trip.items_of(arcs.head, arcs.edge)
        self._visits, arrivals = {}, {}
        for item, row in item_rows.items():
            steps.spend(10)
            if trip.best_reach[item] > 0:
                arrivals[item] = program.add_row(0.0)
                terms = [(row, -1.0), (arrivals[item], trip.best_reach[item])]
                self._visits[item] = program.add_column(0.0, count, terms)
        self._columns = np.array(list(self._add_arcs(count, arrivals)), dtype=np.int64)

    def _add_arcs(self, count: int, arrivals: dict[int, int]) -> Iterator[int]:
        """No more leave a node than arrive, enough get to an end, and the losses and lengths fit."""
        program, trip, arcs = self._program, self._trip, self._trip.arcs
        nodes = np.unique(np.r_[trip.start, arcs.tail, arcs.head, np.flatnonzero(trip.ends)]).tolist()
        balance = {node: program.add_row(count * (node == trip.start)) for node in nodes}
        finished = program.add_row(-count * math.exp(-trip.risk_budget))
        for node in np.flatnonzero(trip.ends).tolist():
            self._steps.spend(10)
            program.add_column(0.0, count, [(balance[node], 1.0), (finished, -1.0)])
        length = program.add_row(count)
        shares = arcs.length / (trip.length_budget or math.inf)
        most = count * (len(arrivals) + 1 if trip.revisit else 1)
        for tail, head, item, survival, share in zip(
            arcs.tail.tolist(), arcs.head.tolist(), self._items.tolist(), self._survival, shares, strict=True
        ):
            self._steps.spend(20)
            terms = {balance[tail]: 1.0, length: share}
            terms[balance[head]] = terms.get(balance[head], 0.0) - survival
            if item in arrivals:
                terms[arrivals[item]] = -survival
            yield program.add_column(0.0, most, terms.items())

    def add_cuts(self) -> int:
        """Robots reach an item only through each set of arcs that parts it from the start. Count new cuts."""
        values, reach = self._program.values, self._trip.best_reach
        arriving, added = values[self._columns] * self._survival, 0
        for item, column in self._visits.items():
            claimed = values[column] * reach[item]
            if claimed > SHORTFALL:
                self._steps.spend(500 + len(arriving) / 50)
                cut = self._thinnest_cut(item, arriving)
                if arriving[cut].sum() < claimed - SHORTFALL:
                    self._steps.spend(2 * len(cut))
                    terms = zip(self._columns[cut].tolist(), (-self._survival[cut]).tolist(), strict=True)
                    self._program.add_row(0.0, [(column, reach[item]), *terms])
                    added += 1
        return added

    def _thinnest_cut(self, item: int, arriving: Floats) -> Ints:
        """The arcs with the least flow that part an item from the start, nearest to the item."""
        arcs, sink = self._trip.arcs, len(self._trip.ends)
        heads = np.where(self._items == item, sink, arcs.head)
        units = np.minimum(arriving * FLOW_UNITS, 2**24).astype(np.int32)
        used = (units > 0) & (arcs.tail != heads)
        ends = heads[used].astype(np.int32), arcs.tail[used].astype(np.int32)  # as older scipy insists
        backwards = csr_array((units[used], ends), shape=(sink + 1, sink + 1))
        room = backwards - maximum_flow(backwards, sink, self._trip.start).flow
        inside = np.zeros(sink + 1, dtype=bool)
        inside[breadth_first_order(room > 0, sink, return_predecessors=False)] = True
        return np.flatnonzero(inside[heads] & ~inside[arcs.tail])
