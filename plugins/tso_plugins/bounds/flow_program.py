"""The linear program of the flow bound for table rewards."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats
from tso_plugins.bounds.cuts import odd_cuts
from tso_plugins.bounds.demand import Demand
from tso_plugins.bounds.linear import ROUNDING, LinearProgram
from tso_plugins.bounds.robot_flow import Buyers, RobotFlow
from tso_plugins.proofs.work import WorkLimit

MAX_VISITS, MAX_BUNDLES = 40, 500_000  # in a bundle, and bundles by items
FIRST_VISITS = 2
LEVELS = 0.5, 0.25, 0.375, 0.625, 0.125  # shares of the margin at the start, in the order in which they join
SLOW = 0.02  # the next level joins once a round closes less than this share of the gap
TOLERANCE = 1e-6


class FlowProgram:
    """One flow for each type of robot, and items that buy bundles of lowest and highest visits from them."""

    def __init__(self, evidence: tso.Evidence, steps: WorkLimit) -> None:
        self._problem = problem = evidence.problem
        self._value, self._steps, self._program = evidence.value, steps, LinearProgram(steps)
        most = min(MAX_VISITS, max(math.isqrt(2 * MAX_BUNDLES // len(problem.items)), FIRST_VISITS))
        steps.spend(len(problem.items) * (30 + min(most, len(problem.trips)) ** 3 / 500))
        self._demand = demand = Demand(problem, most)
        self._scale, program = demand.worth.max(initial=0.0) or 1.0, self._program
        # For each item: the visits that it buys, their reach above its lowest, and the bundles' shares.
        self._rows = np.reshape([program.add_row(0.0) for _ in range(3 * len(demand.items))], (3, -1)).astype(
            int
        )
        self._covered = {
            item: program.add_column(0.0, 1.0, [(row, -1.0)])
            for item, row in zip(demand.items.tolist(), self._rows[2].tolist(), strict=True)
        }
        self._spread = max(float((demand.high - demand.low).max(initial=0.0)), 1e-6)
        self._offered = np.zeros(demand.worth.shape, dtype=bool)
        self._offer(np.broadcast_to(demand.bundles.sum(axis=1)[:, None] <= FIRST_VISITS, demand.worth.shape))
        buyers = Buyers(demand.items, self._rows[0], self._rows[1], demand.low, self._spread)
        known: dict[tso.Trip, list[tso.Track]] = {}
        for trip, track in zip(problem.trips, evidence.tracks, strict=True):
            known.setdefault(trip, []).append(track)
        self._flows = [RobotFlow(program, trip, tracks, buyers, steps) for trip, tracks in known.items()]

    def bounds(self) -> Iterator[float]:
        """Solve, and add the columns that would gain, the cuts that are violated, and more levels."""
        levels, before = list(LEVELS) if any(flow.has_risk for flow in self._flows) else [], math.inf
        while True:
            bound, estimate = self._solve()
            yield bound
            if grown := self._add_columns():
                bound, estimate = self._solve()
                yield bound
            gap = max(estimate - self._value, TOLERANCE * self._scale)
            is_slow, before = before - estimate <= SLOW * gap, estimate
            if levels and is_slow:
                for flow in self._flows:
                    flow.add_level(levels[0])
                self._program.solve()  # between new columns and new rows
                for flow in self._flows:
                    flow.balance_level()
                levels, before = levels[1:], math.inf
            elif not (sum(flow.add_cuts() for flow in self._flows) + self._add_odd_cuts() or grown or levels):
                return

    def _solve(self) -> tuple[float, float]:
        """A proven bound, which counts the columns that are left out, and the optimum without them."""
        estimate = self._program.solve()
        left_out = self._bundle_profits().max(axis=0).sum() + sum(flow.price_arcs() for flow in self._flows)
        return (self._program.dual_bound() + left_out) * self._scale, estimate * self._scale

    def _add_columns(self) -> int:
        profits = self._bundle_profits()
        bundles = self._offer((profits > TOLERANCE) & (profits == profits.max(axis=0)))
        return bundles + sum(flow.add_gaining_arcs() for flow in self._flows)

    def _bundle_profits(self) -> Floats:
        """What each bundle that is left out would gain at the dual prices."""
        demand, (visit, reach, share) = self._demand, self._program.duals[self._rows]
        self._steps.spend(demand.worth.size / 100)
        above = reach * (demand.high - demand.low) / self._spread
        charges = demand.bundles @ np.array([visit, visit + above]) + share
        profits = demand.worth / self._scale - charges * (1 - ROUNDING)
        return np.where(self._offered, 0.0, np.maximum(profits, 0.0))

    def _offer(self, chosen: Bools) -> int:
        demand = self._demand
        new = np.argwhere(chosen & ~self._offered & (demand.worth > 0)).tolist()
        for bundle, item in new:
            self._steps.spend(15)
            lows, highs = demand.bundles[bundle]
            takes = lows + highs, highs * (demand.high[item] - demand.low[item]) / self._spread, 1.0
            terms = zip(self._rows[:, item].tolist(), takes, strict=True)
            self._program.add_column(demand.worth[bundle, item] / self._scale, 1.0, terms)
        self._offered |= chosen
        return len(new)

    def _add_odd_cuts(self) -> int:
        """To cover an odd number of the roads that leave a set of nodes, the team passes one more."""
        problem, program, added = self._problem, self._program, 0
        if problem.items.kind != "edges":
            return 0
        passes, covered = (
            np.sum([flow.passes() for flow in self._flows], axis=0),
            np.zeros(len(problem.items)),
        )
        covered[list(self._covered)] = program.values[list(self._covered.values())]
        for border, odd in odd_cuts(problem, passes, np.minimum(covered, passes), self._steps):
            row = program.add_row(len(odd) - 1.0, [(self._covered[road], 2.0) for road in odd.tolist()])
            for flow in self._flows:
                flow.count_passes(row, border)
            added += 1
        return added
