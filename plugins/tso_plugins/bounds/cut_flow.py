"""One type's flow of robots in a linear program that takes in arcs and cuts as it needs them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats, Ints
from tso_plugins.bounds.cuts import SHORTFALL, ThinCuts, first_few
from tso_plugins.bounds.first_order import ROUNDING, RoughProgram
from tso_plugins.proofs.knapsack import fill
from tso_plugins.proofs.work import WorkLimit

FIRST_ARCS, NEW_ARCS = 8, 2  # for each node: at first, and in each round
FIRST_MARGIN = 1e-3


class Robots(NamedTuple):
    """Columns that count a type's robots, and for each what one such robot means for a flow.

    At most ``sets_out`` of it leaves the start, and at least ``ends`` gets to an end. ``risk`` is the
    most risk that the flow may take, or None for a flow that shrinks with the risk instead.
    """

    columns: Ints
    sets_out: Floats
    ends: Floats
    risk: Floats | None


class Cut(NamedTuple):
    """The arcs from outside some nodes that lead to one of them, or along one of some roads.

    The start may be among the nodes, and counts as outside when it is left.
    """

    nodes: Bools
    roads: Ints


class CutFlow:
    """For each arc, how much of one type's robots is expected to set out on it."""

    def __init__(
        self, program: RoughProgram, trip: tso.Trip, count: int, robots: Robots, steps: WorkLimit
    ) -> None:
        self._program, self._trip, self._steps = program, trip, steps
        self._arcs = arcs = trip.arcs
        self._items, self._on_roads = trip.items_of(arcs.head, arcs.edge), trip.items.kind == "edges"
        self._survival = np.exp(-arcs.risk) if robots.risk is None else np.ones(len(arcs.risk))
        self._count = count
        # A best walk takes an arc at most once for each item and once to finish.
        self._margin = FIRST_MARGIN if trip.revisit else 0.0
        self._most = self._count * (np.count_nonzero(trip.best_reach) + 1 if trip.revisit else 1)
        self._taken, self.columns = np.zeros((2, 0), dtype=np.int64)
        self._cuts: dict[int, Cut] = {}  # by row
        self._lasting: set[int] = set()
        self._claims: dict[bytes, tuple[Ints, int]] = {}
        self._arrivals: dict[int, int] = {}
        self._costs: list[tuple[int, Floats]] = []  # rows, and each arc's share of a robot's budget
        self._add_balances(robots)
        self.add_arcs(self._first_arcs())
        if not (trip.revisit or self._on_roads):
            self._count_every_arrival()

    def _add_balances(self, robots: Robots) -> None:
        """No more leave a node than arrive, and enough get to an end. A path that comes back stops there."""
        program, trip, arcs = self._program, self._trip, self._arcs
        self._steps.spend(len(trip.ends) + len(arcs.tail) / 10)
        self._leaving = np.array([program.add_row() for _ in trip.ends])
        self._entering = self._leaving.copy()
        if not trip.revisit:
            self._entering[trip.start] = program.add_row()
        ends, finished = np.union1d(self._entering[trip.ends], self._leaving[trip.ends]), program.add_row()
        stops = program.add_columns(np.zeros(len(ends)), self._count)
        program.add_terms(ends, stops, 1.0)
        program.add_terms(finished, stops, -1.0)
        program.add_terms(finished, robots.columns, robots.ends)
        [self._set_out], allowed = program.add_columns(0.0, self._count), program.add_row()
        program.add_terms([allowed, self._leaving[trip.start]], self._set_out, [1.0, -1.0])
        program.add_terms(allowed, robots.columns, -robots.sets_out)
        budgets = (
            [(arcs.length, robots.sets_out * trip.length_budget)] if trip.length_budget < math.inf else []
        )
        for cost, budget in budgets if robots.risk is None else [*budgets, (arcs.risk, robots.risk)]:
            unit = max(float(budget.max()), 1e-12)
            self._costs.append((program.add_row(), cost / unit))
            program.add_terms(self._costs[-1][0], robots.columns, -budget / unit)
        self._shares = [share for _, share in self._costs]
        if robots.risk is None:
            # The balances imply this limit on the losses, but the solver would be slow to learn it.
            self._shares.append(-np.expm1(-arcs.risk) / max(-math.expm1(-trip.risk_budget), 1e-12))
            self._costs.append((program.add_row(self._count), self._shares[-1]))

    def _first_arcs(self) -> Ints:
        """The safest arcs from each node, and the safest route. Of a road network, all."""
        arcs, trip = self._arcs, self._trip
        if not trip.network.free_travel:
            return np.arange(len(arcs.tail))
        near = np.arange(len(arcs.tail)) - arcs.first[arcs.tail] < FIRST_ARCS
        safest = np.isin(arcs.tail, trip.safest.nodes) & np.isin(arcs.head, trip.safest.nodes)
        return np.flatnonzero(near | safest)

    def add_arcs(self, new: Ints) -> None:
        """Take some more arcs into the program."""
        program, arcs = self._program, self._arcs
        self._steps.spend(len(new) + len(self._cuts) * (1 + len(new) / 200))
        columns = program.add_columns(np.full(len(new), self._margin), self._most)
        program.add_terms(self._leaving[arcs.tail[new]], columns, 1.0)
        program.add_terms(self._entering[arcs.head[new]], columns, -self._survival[new])
        for row, share in self._costs:
            program.add_terms(row, columns, share[new])
        if self._cuts:  # only among free sites, where no cut has roads
            inside = np.array([cut.nodes for cut in self._cuts.values()])
            outside = ~inside[:, arcs.tail[new]] | (arcs.tail[new] == self._trip.start)
            cuts, places = np.nonzero(inside[:, arcs.head[new]] & outside)
            program.add_terms(np.array(list(self._cuts))[cuts], columns[places], -self._survival[new[places]])
        if self._arrivals:
            rows = np.array(
                [self._arrivals.get(head, -1) for head in arcs.head[new].tolist()], dtype=np.int64
            )
            program.add_terms(rows[rows >= 0], columns[rows >= 0], self._survival[new][rows >= 0])
        self._taken, self.columns = np.r_[self._taken, new], np.r_[self.columns, columns]

    def _count_every_arrival(self) -> None:
        """A path comes to a node only once, so the cuts for a node limit all the flow into it."""
        program, heads = self._program, self._arcs.head[self._taken]
        for node in np.unique(self._arcs.head).tolist():
            if self._trip.best_reach[node] > 0 and not self._trip.carries[node]:
                self._arrivals[node] = row = program.add_row()
                program.add_terms(row, self.reach_of(np.array([node])), -1.0)
                program.add_terms(
                    row, self.columns[heads == node], self._survival[self._taken[heads == node]]
                )

    def reach_of(self, items: Ints) -> int:
        """A column for how much of the robots reaches any of these items, each robot counted once."""
        if (key := items.tobytes()) not in self._claims:
            program, trip = self._program, self._trip
            most = self._count if trip.deliver else self._count * trip.best_reach[items].max()
            [column] = program.add_columns(0.0, most)
            self._claims[key] = items, column
            if trip.deliver:
                program.add_terms(program.add_row(), [column, self._set_out], [1.0, -1.0])
            if not trip.carries[items].any():
                self._lasting.add(self._limit(column, np.zeros(len(trip.ends), dtype=bool), items))
        return self._claims[key][1]

    def _limit(self, claim: int, nodes: Bools, items: Ints) -> int:
        """Keep a claim to the flow into some nodes and its own items, and return the row."""
        self._steps.spend(50 + len(self._taken) / 100)
        program, taken = self._program, self._taken
        if not self._on_roads:
            nodes[items] = True
        tails, arrives = self._arcs.tail[taken], nodes[self._arcs.head[taken]]
        if self._on_roads:
            arrives |= np.isin(self._items[taken], items)
        crossing, row = arrives & (~nodes[tails] | (tails == self._trip.start)), program.add_row()
        program.add_terms(
            row, np.r_[claim, self.columns[crossing]], np.r_[1.0, -self._survival[taken[crossing]]]
        )
        self._cuts[row] = Cut(nodes, items)
        return row

    def renew_cuts(self) -> int:
        """Robots reach items only through each set of arcs that parts them from the start. Count new cuts."""
        program = self._program
        idle = [row for row in self._cuts if program.duals[row] == 0 and row not in self._lasting]
        program.drop_rows(idle)
        for row in idle:
            del self._cuts[row]
        arriving = program.values[self.columns] * self._survival[self._taken]
        cuts, added = ThinCuts(self._trip, self._taken, arriving), 0
        for items, column in self._claims.values():
            claimed = program.values[column]
            if claimed > SHORTFALL and not self._trip.carries[items].any():
                self._steps.spend(cuts.steps)
                if (nodes := cuts.below(items, claimed - SHORTFALL)) is not None:
                    self._limit(column, nodes, items)
                    added += 1
        return added

    def price_arcs(self, profits: Floats) -> tuple[float, Ints]:
        """The most that all arcs could gain at the dual prices, and the best that the program lacks."""
        arcs = self._arcs
        profit = np.zeros(len(arcs.tail)) if len(self._taken) == len(arcs.tail) else self._profits()
        profit[self._taken] = profits[self.columns] - self._margin * (1 - ROUNDING)
        gaining = np.flatnonzero(profit > 0)
        gaining = gaining[np.lexsort((-profit[gaining], arcs.tail[gaining]))]
        gains = [
            fill(profit[gaining] * self._most, share[gaining] * self._most, self._count)
            for share in self._shares
        ]
        leaving = gaining if self._trip.revisit else first_few(gaining, arcs.tail, 1)
        gains.append(self._most * float(profit[leaving].sum()))
        return min(gains), first_few(gaining[~np.isin(gaining, self._taken)], arcs.tail, NEW_ARCS)

    def adjust_margin(self, gain: float) -> None:
        """A walk may take an arc many times, so a slight profit on one can spoil the bound.

        The solver is therefore told that every arc gains a margin. This keeps the margin's cost to the
        bound near the ``gain`` that the arcs are still left with.
        """
        cost = self._margin * self._program.values[self.columns].sum()
        self._margin *= 1.3 if gain > cost else 0.6
        self._program.set_gains(self.columns, np.full(len(self.columns), self._margin))

    def _profits(self) -> Floats:
        """What each move between free sites would gain at the dual prices."""
        arcs, duals, size = self._arcs, self._program.duals, len(self._trip.ends)
        rows = [row for row in self._cuts if duals[row] > 0]
        self._steps.spend(len(arcs.tail) / 10 + len(rows) * size / 50)
        inside = csr_array(np.reshape([self._cuts[row].nodes for row in rows], (-1, size)), dtype=float)
        staying = (inside.T @ csr_array(inside * duals[rows, None])).toarray()
        staying[self._trip.start] = 0.0
        arriving = (duals[rows] @ inside + duals[self._entering]) * (1 + ROUNDING)
        arriving[list(self._arrivals)] -= duals[list(self._arrivals.values())]
        charges = duals[self._leaving][arcs.tail] + sum(duals[row] * share for row, share in self._costs)
        return self._survival * (arriving[arcs.head] - staying[arcs.tail, arcs.head]) - charges * (
            1 - ROUNDING
        )
