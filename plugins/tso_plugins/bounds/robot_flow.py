"""One type's robots as a flow, each with its margin: how far its survival lies above the least it needs."""

from __future__ import annotations

import math
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats, Ints
from tso_plugins.bounds.cuts import SHORTFALL, ThinCuts, first_few
from tso_plugins.bounds.linear import ROUNDING, LinearProgram
from tso_plugins.proofs.knapsack import fill, service_times
from tso_plugins.proofs.work import WorkLimit

WIDER = 1e-9  # more risk, which covers the rounding of the margins
DENSE, MAX_DENSE_NODES = 12, 1_100  # with more arcs from each node, they are taken in as needed
FIRST_ARCS, NEW_ARCS = 5, 2  # for each node: at first, and in each round
MAX_NEW_CUTS, MAX_ALIKE = 600, 2  # in a round, and for one set of nodes
TOLERANCE = 1e-6
NO_ROW = -1


class Buyers(NamedTuple):
    """The items that pay, and their rows: for visits, and for reach above ``low`` in units of ``spread``."""

    items: Ints
    visit_rows: Ints
    reach_rows: Ints
    low: Floats
    spread: float


class _Cut(NamedTuple):
    """An item's visits, or their margins, are at most what comes from outside some nodes to them or to it."""

    row: int
    on_margin: bool
    item: int
    inside: Bools


class _Balance(NamedTuple):
    """For each node, the rows in which what leaves it and what enters it count."""

    leaving: Ints
    entering: Ints


class RobotFlow:
    """A column counts the robots that set out on one arc with one margin.

    A margin never grows along a route. An arc has a column for the lowest margin with which it can be taken,
    for the highest, and for each level between. Any other margin is a mix of the two next to it.
    """

    def __init__(
        self,
        program: LinearProgram,
        trip: tso.Trip,
        tracks: Sequence[tso.Track],
        buyers: Buyers,
        steps: WorkLimit,
    ) -> None:
        self._program, self._trip, self._steps, self._count = program, trip, steps, len(tracks)
        self._arcs = arcs = trip.arcs
        steps.spend(len(arcs.tail) / 3 + 60 * len(trip.ends))
        self._items = trip.items_of(arcs.head, arcs.edge)
        self.has_risk = bool(arcs.risk.any())
        self._measure_margins()
        # A best walk takes an arc at most once for each item and once to finish.
        self._most = self._count * (len(buyers.items) + 1 if trip.revisit else 1)
        self._robots = self._balance(self._count)
        self._levels = {0.0: self._balance(self._count * self._at_start)} if self.has_risk else {}
        self._next_level = 0.0
        self._add_ends()
        self._add_budgets()
        self._add_claims(buyers)
        self._cuts: list[_Cut] = []
        self._odd_rows: dict[int, list[int]] = defaultdict(list)  # by road
        self._unchecked = deque(
            (on_margin, item) for on_margin in {False, self.has_risk} for item in self._claims
        )
        self._columns, self._arc_of, self._gaining = np.zeros((3, 0), dtype=np.int64)
        self._leaves = np.zeros(0)
        self._is_taken = np.zeros(len(arcs.tail), dtype=bool)
        self._add_arcs(self._first_arcs(tracks))

    def _measure_margins(self) -> None:
        """In units of the margin at the start. Without any risk, there are none."""
        trip, arcs = self._trip, self._arcs
        budget, to_end = trip.risk_budget + WIDER if self.has_risk else 0.0, trip.to_end("risk")
        needs, margin = np.exp(to_end[arcs.tail] - budget), -math.expm1(to_end[trip.start] - budget)
        self._unit = max(margin, 1e-6)
        self._at_start, self._needs = margin / self._unit, np.exp(to_end[arcs.head] - budget)
        self._lowest = np.maximum(np.exp(to_end[arcs.head] + arcs.risk - budget) - needs, 0.0) / self._unit
        self._highest = np.maximum(
            (np.exp(-trip.from_start("risk")[arcs.tail]) - needs) / self._unit, self._lowest
        )

    def _arriving(self, arcs: Ints, leaves: Floats) -> Floats:
        return (leaves - self._lowest[arcs]) * np.exp(-self._arcs.risk[arcs])

    def _balance(self, sets_out: float) -> _Balance:
        """No more leaves a node than enters it. A path that comes back to its start stops there."""
        trip, nodes = self._trip, range(len(self._trip.ends))
        leaving = np.array([self._program.add_row(sets_out * (node == trip.start)) for node in nodes])
        entering = leaving.copy()
        if not trip.revisit:
            entering[trip.start] = self._program.add_row(0.0)
        return _Balance(leaving, entering)

    def _add_ends(self) -> None:
        finished = self._program.add_row(-self._count)
        for row in np.union1d(*(rows[self._trip.ends] for rows in self._robots)).tolist():
            self._program.add_column(0.0, self._count, [(row, 1.0), (finished, -1.0)])

    def _add_budgets(self) -> None:
        """A row for each budget, with each arc's share of one robot's; and each visit's share of its time."""
        trip, arcs, clock = self._trip, self._arcs, self._trip.clock
        budgets = [(arcs.risk, trip.risk_budget + WIDER), (arcs.length, trip.length_budget)]
        self._service = np.zeros(len(trip.items))
        if clock and clock.deadline < math.inf:
            duration = max(clock.deadline - clock.begins, 1e-100)
            budgets.append((clock.times(arcs.tail, arcs.head, arcs.edge), duration))
            self._service = service_times(trip) / duration
        self._budgets = [
            (self._program.add_row(self._count), cost / max(budget, 1e-100))
            for cost, budget in budgets
            if budget < math.inf
        ]

    def _add_claims(self, buyers: Buyers) -> None:
        """For each item, a column for its visits and one for their reach above the least that any needs."""
        trip, program, size = self._trip, self._program, len(self._trip.items)
        least, self._extra = np.ones(size), np.zeros(size)
        np.minimum.at(least, self._items, self._needs)
        self._beyond = (self._needs - least[self._items]) / self._unit  # a road's two ends differ
        np.maximum.at(self._extra, self._items, self._beyond)
        self._claims: dict[int, tuple[int, int]] = {}
        self._arrivals = np.full((2, size), NO_ROW)
        for item, visit_row, reach_row, low in zip(*(part.tolist() for part in buyers[:4]), strict=True):
            if trip.best_reach[item] > 0:
                self._steps.spend(50)
                self._arrivals[:, item] = arrived, margins = program.add_row(0.0), program.add_row(0.0)
                capped, most = (
                    program.add_row(0.0),
                    max(trip.best_reach[item] - least[item], 0.0) / self._unit,
                )
                terms = [(arrived, 1.0), (capped, -most), (visit_row, -1.0)]
                terms += [(reach_row, min(low - least[item], 0.0) / buyers.spread)]
                terms += [(self._budgets[-1][0], self._service[item])] if self._service[item] else []
                above = [(margins, 1.0), (capped, 1.0), (reach_row, -self._unit / buyers.spread)]
                self._claims[item] = (
                    program.add_column(0.0, self._count, terms),
                    program.add_column(0.0, self._count * most, above),
                )

    # Columns

    def _first_arcs(self, tracks: Sequence[tso.Track]) -> Ints:
        """All arcs; or where they are many, the cheapest from each node, and those of some routes."""
        trip, arcs, size = self._trip, self._arcs, len(self._trip.ends)
        if trip.items.kind == "edges" or len(arcs.tail) <= DENSE * size or size > MAX_DENSE_NODES:
            return np.arange(len(arcs.tail))
        steps = np.hstack([np.array([track.nodes[:-1], track.nodes[1:]]) for track in tracks])
        used = np.isin(arcs.tail * size + arcs.head, [steps[0] * size + steps[1], steps[1] * size + steps[0]])
        return np.flatnonzero(used | (np.arange(len(arcs.tail)) - arcs.first[arcs.tail] < FIRST_ARCS))

    def _add_arcs(self, new: Ints) -> None:
        self._is_taken[new] = True
        self._add_columns(new, self._lowest[new])
        self._add_columns(wide := new[self._highest[new] > self._lowest[new]], self._highest[wide])
        for level in self._levels:
            self._add_columns_at(level, new)

    def _add_columns_at(self, level: float, arcs: Ints) -> None:
        crossed = arcs[(self._lowest[arcs] < level) & (level < self._highest[arcs])]
        self._add_columns(crossed, np.full(len(crossed), level))

    def _add_columns(self, new: Ints, leaves: Floats) -> None:
        tails, heads, items = self._arcs.tail[new], self._arcs.head[new], self._items[new]
        arrives, ones = self._arriving(new, leaves), np.ones(len(new))
        parts = [(self._robots.leaving[tails], ones), (self._robots.entering[heads], -ones)]
        for level, rows in self._levels.items():
            parts.append((rows.leaving[tails], np.maximum(leaves - level, 0.0)))
            parts.append((rows.entering[heads], np.minimum(level - arrives, 0.0)))
        parts += [(np.full(len(new), row), shares[new]) for row, shares in self._budgets]
        parts += [(self._arrivals[0, items], -ones), (self._arrivals[1, items], -arrives - self._beyond[new])]
        terms: list[dict[int, float]] = [defaultdict(float) for _ in new]
        for rows_of, amounts in parts:
            self._steps.spend(len(new))
            for own, row, amount in zip(terms, rows_of.tolist(), amounts.tolist(), strict=True):
                if amount and row != NO_ROW:
                    own[row] += amount
        for cut in self._cuts:
            self._steps.spend(8 + len(new) / 200)
            for place in self._crossing(cut, new).tolist():
                terms[place][cut.row] = -arrives[place] if cut.on_margin else -1.0
        columns = []
        for own, item in zip(terms, items.tolist(), strict=True):
            own |= dict.fromkeys(self._odd_rows.get(item, ()), -1.0)
            self._steps.spend(10 + 2 * len(own))
            columns.append(self._program.add_column(0.0, self._most, own.items()))
        self._columns = np.append(self._columns, np.array(columns, dtype=np.int64))
        self._arc_of, self._leaves = np.append(self._arc_of, new), np.append(self._leaves, leaves)

    def price_arcs(self) -> float:
        """The most that the arcs which are left out could gain at the dual prices."""
        lacking, tails = np.flatnonzero(~self._is_taken), self._arcs.tail
        profits = np.zeros(len(tails))
        if len(lacking):
            profits[lacking] = self._profits(lacking)
        gaining = np.flatnonzero(profits > 0)
        gaining = gaining[np.lexsort((-profits[gaining], tails[gaining]))]
        self._gaining = first_few(gaining[profits[gaining] > TOLERANCE / self._most], tails, NEW_ARCS)
        gains = [
            fill(profits[gaining] * self._most, shares[gaining] * self._most, self._count)
            for _, shares in self._budgets
        ]
        return min([self._most * float(profits[first_few(gaining, tails, 1)].sum()), *gains])

    def add_gaining_arcs(self) -> int:
        """Take in the best arcs of the last `price_arcs`, and count them."""
        self._add_arcs(self._gaining)
        return len(self._gaining)

    def _profits(self, arcs: Ints) -> Floats:
        """What each of some arcs to a node item would gain, at its best margin."""
        size, duals = len(self._trip.ends), np.append(self._program.duals, 0.0)  # the last is for NO_ROW
        tails, heads = self._arcs.tail[arcs], self._arcs.head[arcs]
        self._steps.spend(len(arcs) * (2 + len(self._levels)) ** 2 / 80 + len(self._cuts) * size**2 / 20_000)
        for_robot, for_margin = duals[self._arrivals][:, heads]
        paid = duals[self._robots.entering][heads] + for_robot + for_margin * self._beyond[arcs]
        paid += self._cut_prices(duals, False)[tails, heads]
        for_margin = for_margin + self._cut_prices(duals, True)[tails, heads]
        charged = duals[self._robots.leaving][tails] + sum(
            duals[row] * shares[arcs] for row, shares in self._budgets
        )
        prices = [
            (level, duals[rows.leaving][tails], duals[rows.entering][heads])
            for level, rows in self._levels.items()
        ]
        best = np.zeros(len(arcs))
        for margin in {0.0, *self._levels, math.inf}:
            leaves = np.clip(margin, self._lowest[arcs], self._highest[arcs])
            arrives = self._arriving(arcs, leaves)
            income, cost = paid + for_margin * arrives, charged.copy()
            for level, leaving, entering in prices:
                income += entering * np.maximum(arrives - level, 0.0)
                cost += leaving * np.maximum(leaves - level, 0.0)
            best = np.maximum(best, income * (1 + ROUNDING) - cost * (1 - ROUNDING))
        return best

    def _cut_prices(self, duals: Floats, on_margin: bool) -> Floats:
        """For each tail and head, the sum of the prices of the cuts that the move crosses."""
        cuts = [cut for cut in self._cuts if cut.on_margin == on_margin and duals[cut.row] > 0]
        inside = np.reshape([cut.inside for cut in cuts], (-1, len(self._trip.ends))).astype(float)
        from_outside = (1 - inside).T * duals[[cut.row for cut in cuts]]
        inside[np.arange(len(cuts)), [cut.item for cut in cuts]] = 1.0
        prices: Floats = from_outside @ inside
        return prices

    # Rows

    def add_level(self, level: float) -> None:
        """Add the columns for one more level. `balance_level` must follow."""
        self._next_level = level
        self._add_columns_at(level, np.flatnonzero(self._is_taken))

    def balance_level(self) -> None:
        """No more margin above the level leaves a node than enters it, so robots cannot pass theirs on."""
        if not self.has_risk:
            return
        level, arcs = self._next_level, self._arcs
        self._levels[level] = rows = self._balance(self._count * max(self._at_start - level, 0.0))
        above = np.flatnonzero(self._leaves > level)
        self._steps.spend(10 * len(above))
        taken, leaves = self._arc_of[above], self._leaves[above]
        leaving, entering = rows.leaving[arcs.tail[taken]], rows.entering[arcs.head[taken]]
        arriving, is_loop = np.maximum(self._arriving(taken, leaves) - level, 0.0), leaving == entering
        self._program.add_terms(leaving, self._columns[above], leaves - level - arriving * is_loop)
        self._program.add_terms(entering[~is_loop], self._columns[above][~is_loop], -arriving[~is_loop])

    def add_cuts(self) -> int:
        """Robots and margins come to an item only across each cut that parts it from the start."""
        values, arrives = self._program.values, self._arriving(self._arc_of, self._leaves)
        weights, flow = (np.ones(len(arrives)), arrives), values[self._columns]
        taken, place = np.unique(self._arc_of, return_inverse=True)
        finders = [
            ThinCuts(self._trip, taken, np.bincount(place, flow * weight, len(taken)).astype(float))
            for weight in weights
        ]
        found: Counter[tuple[bool, bytes]] = Counter()
        cuts: list[tuple[float, _Cut, list[tuple[int, float]], Ints]] = []
        for _ in range(len(self._unchecked)):
            if len(cuts) == MAX_NEW_CUTS:
                break
            on_margin, item = self._unchecked[0]
            self._unchecked.rotate(-1)
            visits, margins = self._claims[item]
            claim = [(margins, 1.0), (visits, -self._extra[item])] if on_margin else [(visits, 1.0)]
            if (claimed := sum(values[column] * factor for column, factor in claim)) <= SHORTFALL:
                continue
            self._steps.spend(finders[on_margin].steps)
            if (inside := finders[on_margin].below(np.array([item]), claimed - SHORTFALL)) is not None:
                if self._trip.items.kind == "nodes" and item != self._trip.start:
                    inside[item] = True
                crossing = self._crossing(cut := _Cut(NO_ROW, on_margin, item, inside), self._arc_of)
                shortfall = claimed - (flow * weights[on_margin])[crossing].sum()
                cuts.append((shortfall, cut, claim, crossing))
        before = len(self._cuts)
        for shortfall, cut, claim, crossing in sorted(cuts, key=lambda found: -found[0]):
            found[alike := (cut.on_margin, cut.inside.tobytes())] += 1
            if found[alike] <= MAX_ALIKE and shortfall > SHORTFALL / 2:
                self._steps.spend(30 + 2 * len(crossing))
                row = self._program.add_row(0.0, claim)
                self._program.add_terms(row, self._columns[crossing], -weights[cut.on_margin][crossing])
                self._cuts.append(cut._replace(row=row))
        return len(self._cuts) - before

    def _crossing(self, cut: _Cut, arcs: Ints) -> Ints:
        arrives = cut.inside[self._arcs.head[arcs]] | (self._items[arcs] == cut.item)
        return np.flatnonzero(arrives & ~cut.inside[self._arcs.tail[arcs]])

    def passes(self) -> Floats:
        """How often the robots travel each road."""
        flow = self._program.values[self._columns]
        return np.bincount(self._items[self._arc_of], flow, len(self._trip.items)).astype(float)

    def count_passes(self, row: int, roads: Ints) -> None:
        """Take the passes along some roads off a row."""
        columns = self._columns[np.isin(self._items[self._arc_of], roads)]
        self._steps.spend(50 + len(self._columns) / 100 + 2 * len(columns))
        self._program.add_terms(row, columns, -1.0)
        for road in roads.tolist():
            self._odd_rows[road].append(row)
