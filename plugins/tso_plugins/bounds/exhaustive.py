"""Try every team, when the routes are few."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats, Ints
from tso_plugins.bounds.base import TableBound, after_visit, team_table, work_limit
from tso_plugins.proofs.knapsack import rounded_up
from tso_plugins.proofs.routes import list_routes
from tso_plugins.proofs.work import Exhausted, WorkLimit

BATCH_CELLS = 12_000  # small enough to stay in the cache, and on one thread
CELLS_PER_STEP = 100
MAX_ROBOTS = 200  # the search recurses once for each
TIE = 1e-12  # a team must beat the best by this share; the bound's margin covers it


class Exhaustive(TableBound):
    """Branch and bound over all teams: finds the optimum and proves it, when the routes are few."""

    name = "exhaustive"
    order = 20

    def prove(self, evidence: tso.Evidence, effort: tso.Effort) -> tso.Proof | None:
        problem, effort = evidence.problem, effort.share(0.3 if evidence.certify else 0.8)
        if len(problem.trips) > MAX_ROBOTS or effort.is_over():
            return None
        counts, table = Counter(problem.trips), team_table(problem)
        wanted = (table[0] > 0) & np.any([trip.best_reach > 0 for trip in counts], axis=0)
        listing = work_limit(evidence, effort.share(0.7), _listing_steps(problem), 300_000)
        try:
            lists = {trip: list_routes(trip, wanted & trip.earns, listing) for trip in counts}
        except Exhausted:
            return None
        reaches = [np.zeros((len(lists[trip].routes), wanted.sum())) for trip in counts]
        for trip, reach in zip(counts, reaches, strict=True):
            reach[:, trip.earns[wanted]] = lists[trip].reach

        search = _Search(reaches, list(counts.values()), evidence.value)
        bound = search.run(table[:, wanted], work_limit(evidence, effort, 20_000, 10_000_000))
        if search.best_team is None:
            return tso.Proof(bound) if math.isfinite(bound) else None
        routes = iter(search.best_team)
        tracks = {
            trip: [lists[trip].tree.track(lists[trip].routes[next(routes)]) for _ in range(count)]
            for trip, count in counts.items()
        }
        return tso.Proof(bound, [tracks[trip].pop() for trip in problem.trips])


def _listing_steps(problem: tso.Problem) -> int:
    """On a larger network a list is either short or hopeless, so it gets less of the default's time."""
    return 100_000 if len(problem.network.nodes) <= 8 else 7_000


class _Teams(NamedTuple):
    """Partial teams of one size: their routes, their values, and the increments that they leave."""

    routes: Ints
    value: Floats
    table: Floats


class _Search:
    """Fills the team type by type, a batch of partial teams at a time.

    Each team is met once: the route that adds most comes first, so later robots of that type may take
    only routes that add no more. Since gains only shrink, they also add no more than it did.
    """

    def __init__(self, reaches: list[Floats], counts: list[int], to_beat: float) -> None:
        self._reaches, self._counts = reaches, counts
        self.best_value = to_beat
        self.best_team: list[int] | None = None

    def run(self, table: Floats, steps: WorkLimit) -> float:
        """Search, and return the optimum, or infinity if the work limit is reached."""
        nobody = _Teams(np.zeros((1, 0), dtype=np.int64), np.zeros(1), table[None])
        try:
            self._grow(nobody, 0, self._counts[0], True, steps)
        except Exhausted:
            return math.inf
        return rounded_up(self.best_value)

    def _grow(self, teams: _Teams, kind: int, left: int, allowed: Bools | bool, steps: WorkLimit) -> None:
        """Add one of the ``left`` robots of type ``kind`` to each team, in every promising way."""
        reach, worth = self._reaches[kind], teams.table[:, 0]
        width = max(len(reach), teams.table[0].size)
        steps.spend(40 + len(worth) * width / CELLS_PER_STEP)
        gains = np.where(allowed, worth @ reach.T, -math.inf)
        later = zip(self._reaches[kind + 1 :], self._counts[kind + 1 :], strict=True)
        others = teams.value + sum(count * (worth @ theirs.T).max(axis=1) for theirs, count in later)
        hopes = others[:, None] + left * gains
        if left == 1 and kind + 1 == len(self._reaches):
            self._keep_best(teams, hopes)
            return

        parents, routes = np.nonzero(hopes > self.best_value * (1 + TIE))
        order, size = np.argsort(-hopes[parents, routes], kind="stable"), max(BATCH_CELLS // width, 1)
        for first in range(0, len(order), size):
            parent, route = parents[order[first : first + size]], routes[order[first : first + size]]
            if hopes[parent[0], route[0]] <= self.best_value * (1 + TIE):
                return
            gain = gains[parent, route]
            table = after_visit(teams.table[parent], reach[route])
            grown = _Teams(np.column_stack([teams.routes[parent], route]), teams.value[parent] + gain, table)
            if left == 1:
                self._grow(grown, kind + 1, self._counts[kind + 1], True, steps)
            else:
                self._grow(grown, kind, left - 1, _ranked_after(gains[parent], gain, route), steps)

    def _keep_best(self, teams: _Teams, values: Floats) -> None:
        team, route = np.unravel_index(values.argmax(), values.shape)
        if values[team, route] > self.best_value * (1 + TIE):
            self.best_value, self.best_team = values[team, route], [*teams.routes[team], int(route)]


def _ranked_after(gains: Floats, gain: Floats, route: Ints) -> Bools:
    """In each row, the chosen route and the allowed ones that add less. Position breaks ties."""
    tied = (gains == gain[:, None]) & (np.arange(gains.shape[1]) >= route[:, None])
    return (tied | (gains < gain[:, None])) & (gains >= 0)
