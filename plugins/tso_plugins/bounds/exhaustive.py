"""Try every team, when the routes are few."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats, Ints
from tso_plugins.bounds.base import TableBound, after_visit, work_limit
from tso_plugins.bounds.listing import Choices, list_choices
from tso_plugins.proofs.knapsack import rounded_up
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
        counts = Counter(problem.trips)
        try:
            table, lists = list_choices(
                problem, work_limit(evidence, effort.share(0.7), _listing_steps(problem), 300_000)
            )
        except Exhausted:
            return None

        def tracks(team: Sequence[int]) -> list[tso.Track]:
            return [lists[trip].track(route) for trip, route in _by_robot(problem, team)]

        search = _Search(
            [lists[trip] for trip in counts],
            list(counts.values()),
            -math.inf if problem.unserved(evidence.tracks) else evidence.value,
            (lambda team: problem.value(tracks(team))) if _table_overrates(problem) else None,
        )
        bound = search.run(table, work_limit(evidence, effort, 20_000, 10_000_000))
        if search.best_team is None:
            return tso.Proof(bound) if bound < math.inf else None
        return tso.Proof(bound, tracks(search.best_team))


def _by_robot(problem: tso.Problem, team: Sequence[int]) -> list[tuple[tso.Trip, int]]:
    """Each robot's trip and route, from routes that are listed type by type."""
    routes = iter(team)
    chosen = {trip: [next(routes) for _ in range(count)] for trip, count in Counter(problem.trips).items()}
    return [(trip, chosen[trip].pop()) for trip in problem.trips]


def _table_overrates(problem: tso.Problem) -> bool:
    """Whether the table lets a robot find a target that it has found before this plan."""
    targets = problem.targets
    if targets is None or targets.increments.shape[1] == 1:
        return False
    return not all(trip.earns.all() for trip in problem.trips)


def _listing_steps(problem: tso.Problem) -> int:
    """On a larger network a list is either short or hopeless, so it gets less of the default's time."""
    return 100_000 if len(problem.network.nodes) <= 8 else 7_000


class _Teams(NamedTuple):
    """Partial teams of one size: their routes, their values, and the increments and duties they leave."""

    routes: Ints
    value: Floats
    table: Floats
    unserved: Bools


class _Search:
    """Fills the team type by type, a batch of partial teams at a time.

    Each team is met once: the route that adds most comes first, so later robots of that type may take
    only routes that add no more. Since gains only shrink, they also add no more than it did.
    """

    def __init__(
        self,
        choices: list[Choices],
        counts: list[int],
        to_beat: float,
        true_value: Callable[[Sequence[int]], float] | None,
    ) -> None:
        self._reaches, self._serves = [own.chances for own in choices], [own.serves for own in choices]
        self._counts, self._true_value = counts, true_value
        self.best_value = to_beat
        self.best_team: list[int] | None = None

    def run(self, table: Floats, steps: WorkLimit) -> float:
        """Search, and return the optimum, or infinity if the work limit is reached.

        It is minus infinity if no team serves all that is required.
        """
        duties = np.ones((1, self._serves[0].shape[1]), dtype=bool)
        nobody = _Teams(np.zeros((1, 0), dtype=np.int64), np.zeros(1), table[None], duties)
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
        if teams.unserved.any():
            hopes[~self._may_serve_all(teams.unserved, kind, left, steps)] = -math.inf
        if left == 1 and kind + 1 == len(self._reaches):
            self._keep_best(teams, hopes, steps)
            return

        parents, routes = np.nonzero(hopes > self.best_value * (1 + TIE))
        order, size = np.argsort(-hopes[parents, routes], kind="stable"), max(BATCH_CELLS // width, 1)
        for first in range(0, len(order), size):
            parent, route = parents[order[first : first + size]], routes[order[first : first + size]]
            if hopes[parent[0], route[0]] <= self.best_value * (1 + TIE):
                return
            gain = gains[parent, route]
            table = after_visit(teams.table[parent], reach[route])
            unserved = teams.unserved[parent] & ~self._serves[kind][route]
            grown = _Teams(
                np.column_stack([teams.routes[parent], route]), teams.value[parent] + gain, table, unserved
            )
            if left == 1:
                self._grow(grown, kind + 1, self._counts[kind + 1], True, steps)
            else:
                self._grow(grown, kind, left - 1, _ranked_after(gains[parent], gain, route), steps)

    def _may_serve_all(self, unserved: Bools, kind: int, left: int, steps: WorkLimit) -> Bools:
        """For each team and route, whether the robots after it could serve as many duties as it leaves."""
        steps.spend(20 + len(unserved) * sum(serves.size for serves in self._serves[kind:]) / CELLS_PER_STEP)
        own, *later = (unserved.astype(float) @ serves.T for serves in self._serves[kind:])
        counts = [left - 1, *self._counts[kind + 1 :]]
        by_others = sum(
            count * served.max(axis=1) for count, served in zip(counts, [own, *later], strict=True)
        )
        return own >= (unserved.sum(axis=1) - by_others)[:, None]

    def _keep_best(self, teams: _Teams, hopes: Floats, steps: WorkLimit) -> None:
        while (value := hopes.max()) > self.best_value * (1 + TIE):
            parent, route = np.unravel_index(hopes.argmax(), hopes.shape)
            team = [*teams.routes[parent], int(route)]
            if self._true_value is not None:
                steps.spend(len(team) * (30 + teams.table[0].size / CELLS_PER_STEP))
                value, hopes[parent, route] = self._true_value(team), -math.inf
            if value > self.best_value * (1 + TIE):
                self.best_value, self.best_team = value, team


def _ranked_after(gains: Floats, gain: Floats, route: Ints) -> Bools:
    """In each row, the chosen route and the allowed ones that add less. Position breaks ties."""
    tied = (gains == gain[:, None]) & (np.arange(gains.shape[1]) >= route[:, None])
    return (tied | (gains < gain[:, None])) & (gains >= 0)
