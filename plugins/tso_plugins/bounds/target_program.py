"""The linear program of the flow bound for targets and delivery."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats, Ints
from tso_plugins.bounds.base import after_visit, bundle_worths
from tso_plugins.bounds.curves import Curves, curves
from tso_plugins.bounds.cut_flow import CutFlow, Robots
from tso_plugins.bounds.first_order import RoughProgram
from tso_plugins.bounds.groups import Groups, Sighting
from tso_plugins.proofs.work import WorkLimit

LEVELS = 200  # of a route's risk, for delivery
MAX_LEVEL_RISK = 8.0
MAX_BUNDLE = 6  # robots
RESTARTS = 5  # of the solver, for each bound
MAX_TRIES = 4  # bounds between changes to the program
SETTLED = 0.003  # the arcs' share of a bound, below which the program may change
CONVERGED = 2e-4
PATIENCE = 25  # bounds without progress

Terms = tuple[list[int], Floats]  # columns and their coefficients


class TargetProgram:
    """Flows of robots, and targets that pay for the robots that look at them and for their looks.

    With delivery and a threshold a type has two flows: of its robots, and of their survival above the floor,
    which is the team's lowest threshold. The two add up to what is delivered.
    """

    def __init__(self, evidence: tso.Evidence, steps: WorkLimit) -> None:
        problem = evidence.problem
        self._program, self._groups = RoughProgram(steps), Groups(problem, steps)
        self._floor = min(math.exp(-trip.risk_budget) for trip in problem.trips) if problem.deliver else 0.0
        self._flows = {
            trip: [CutFlow(self._program, trip, count, robots, steps) for robots in self._robots(trip, count)]
            for trip, count in Counter(problem.trips).items()
        }
        groups, team = self._groups, len(problem.trips)
        per_look, per_robot = (
            curves(groups.table, chance, groups.total) for chance in (groups.best_look, groups.best_find)
        )
        bundles = dict(self._bundles(team)) if self._floor else {}
        for group, sightings in enumerate(groups.sightings):
            steps.spend(200)
            limits = [self._by_bundles(bundles, group, sightings)] if bundles else []
            if not bundles or team > MAX_BUNDLE:
                limits.append(self._by_curve(per_robot, group, sightings))
            if any(len(seen.chances) > 1 and seen.chances.min() < 1 for seen in sightings):
                limits.append(
                    self._by_curve(per_look, group, [look for seen in sightings for look in seen.singly()])
                )
            self._pay_the_least(limits, groups.total[group])

    def _robots(self, trip: tso.Trip, count: int) -> list[Robots]:
        """With delivery, robots are counted by their routes' risks. Each level stands for a narrow range."""
        program, floor = self._program, self._floor
        levels = program.add_columns(np.zeros(LEVELS if trip.deliver else 1), count)
        for sign in 1.0, -1.0:
            program.add_terms(program.add_row(sign * count), levels, sign)
        if not trip.deliver:
            return [Robots(levels, np.ones(1), np.exp([-trip.risk_budget]), None)]
        low = np.linspace(0.0, min(trip.risk_budget, MAX_LEVEL_RISK) ** 0.5, LEVELS, endpoint=False) ** 2
        high = np.r_[low[1:], trip.risk_budget]
        if not floor:
            peak = np.clip(1.0, low, high)  # of the risk, weighted by survival
            return [Robots(levels, np.exp(-low), np.exp(-high), peak * np.exp(-peak))]
        most, least = (np.maximum(np.exp(-risk) - floor, 0.0) / self._spread for risk in (low, high))
        return [
            Robots(levels, most, least, most * high),
            Robots(levels, np.ones(LEVELS), np.ones(LEVELS), high),
        ]

    @property
    def _spread(self) -> float:
        """The survival that one unit of a type's first flow stands for."""
        return max(1 - self._floor, 1e-6)

    def _finds(self, sightings: list[Sighting], flow: int) -> Terms:
        """How much of the first or the second flows looks at a target and would find it."""
        columns = [self._flows[seen.trip][flow].reach_of(seen.items) for seen in sightings]
        return columns, np.array([seen.chance for seen in sightings])

    def _limit(self, columns: Ints, amounts: Floats | float, *supplies: tuple[Terms, float]) -> None:
        row = self._program.add_row()
        self._program.add_terms(row, columns, amounts)
        for (supplied, chances), factor in supplies:
            self._program.add_terms(row, supplied, -chances * factor)

    def _by_curve(self, curve: Curves, group: int, sightings: list[Sighting]) -> tuple[Ints, Floats]:
        """Columns for the pieces of a curve, which take up the expected finds; and what each pays."""
        slope, width = curve.slope[:, group], curve.width[:, group]
        pieces = self._program.add_columns(0.0, width[width > 0])
        supplies = [(self._finds(sightings, 0), self._spread)]
        if self._floor:
            supplies.append((self._finds(sightings, 1), self._floor))
        self._limit(pieces, 1.0, *supplies)
        return pieces, slope[width > 0]

    def _bundles(self, team: int) -> Iterator[tuple[tuple[int, int], Floats]]:
        """What so many robots of the lowest survival and so many of the highest earn from each group."""
        groups, most = self._groups, min(team, MAX_BUNDLE)
        low, high = self._floor * groups.chance, np.maximum(groups.best_reach, self._floor) * groups.chance
        yield from bundle_worths(groups.table, low, high, most)
        if most < team:
            left, total = groups.table, np.zeros(len(low))
            for _ in range(team):
                left, total = after_visit(left, high), total + left[0] * high
            yield (most + 1, 0), total  # which stands for all larger ones

    def _by_bundles(
        self, bundles: dict[tuple[int, int], Floats], group: int, sightings: list[Sighting]
    ) -> tuple[Ints, Floats]:
        """Columns for the shares of the bundles, which take up robots and survival; and what each pays."""
        groups, (lows, highs) = self._groups, np.transpose(list(bundles))
        shares = self._program.add_columns(np.zeros(len(bundles)), 1.0)
        self._program.add_terms(self._program.add_row(1.0), shares, 1.0)
        above = max(groups.best_reach[group] - self._floor, 0.0) / self._spread
        self._limit(shares, highs * above, (self._finds(sightings, 0), 1 / groups.chance[group]))
        self._limit(shares, lows + highs, (self._finds(sightings, 1), 1 / groups.chance[group]))
        return shares, np.array([worth[group] for worth in bundles.values()])

    def _pay_the_least(self, limits: list[tuple[Ints, Floats]], total: float) -> None:
        if len(limits) == 1:
            self._program.set_gains(*limits[0])
            return
        paid = self._program.add_columns(total, 1.0)
        for columns, pays in limits:
            self._program.add_terms(self._program.add_row(), np.r_[paid, columns], np.r_[1.0, -pays / total])

    def bounds(self) -> Iterator[float]:
        """Improve the prices, and add the arcs that would gain and the cuts that are violated."""
        program, flows = self._program, [flow for own in self._flows.values() for flow in own]
        best, idle = math.inf, 0
        while idle < PATIENCE:
            for _ in range(MAX_TRIES):
                estimate = program.improve(RESTARTS)
                bound, profits = program.dual_bound(np.concatenate([flow.columns for flow in flows]))
                gains, lacking = zip(*(flow.price_arcs(profits) for flow in flows), strict=True)
                bound += sum(gains)
                yield bound * self._groups.scale
                best, idle = (bound, 0) if bound < best * (1 - CONVERGED) else (best, idle + 1)
                for flow, gain in zip(flows, gains, strict=True):
                    flow.adjust_margin(gain)
                if sum(gains) <= SETTLED * bound or any(map(len, lacking)):
                    break
            if not sum(flow.renew_cuts() for flow in flows) and abs(bound - estimate) <= CONVERGED * bound:
                return
            for flow, arcs in zip(flows, lacking, strict=True):
                flow.add_arcs(arcs)
