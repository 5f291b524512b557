"""A problem's targets in groups that have the very same looks, so that each can count as one target."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, diags_array

import tso_framework as tso
from tso_plugins.arrays import Floats, Ints
from tso_plugins.bounds.base import best_gains, team_table
from tso_plugins.bounds.curves import look_matrices
from tso_plugins.proofs.work import WorkLimit


class Sighting(NamedTuple):
    """The items from which one type of robot may find a target, and the chance from each."""

    trip: tso.Trip
    items: Ints
    chances: Floats

    @property
    def chance(self) -> float:
        """That the looks find the target, if a robot gets them all."""
        return 1.0 if self.chances.max() == 1 else float(-np.expm1(np.log1p(-self.chances).sum()))

    @property
    def best_reach(self) -> Floats:
        return self.trip.best_reach[self.items]

    def singly(self) -> list[Sighting]:
        """A sighting for each look."""
        return [
            Sighting(self.trip, *look)
            for look in zip(self.items[:, None], self.chances[:, None], strict=True)
        ]


class Groups:
    """The targets that can pay anything. Each attribute has an entry, or a column, for each group.

    Attributes
    ----------
    table, total
        Its increments and the most that it can pay, in units of ``scale``.
    best_reach, chance
        The highest chance that a robot gets a look, and that all of one robot's looks find it.
    best_look, best_find
        The highest chance that a robot finds it by one given look, and by any.
    """

    def __init__(self, problem: tso.Problem, steps: WorkLimit) -> None:
        table, total = team_table(problem), best_gains(problem).sum(axis=0)
        self.sightings, members = _seen_alike(problem, np.flatnonzero(total), steps)
        total = np.array([total[targets].sum() for targets in members])
        self.scale = float(total.max(initial=0.0)) or 1.0
        self.total = total / self.scale
        self.table = (
            np.reshape([table[:, targets].sum(axis=1) for targets in members], (-1, len(table))).T
            / self.scale
        )
        figures = [np.max([_figures(seen) for seen in sightings], axis=0) for sightings in self.sightings]
        self.best_reach, self.chance, self.best_look, self.best_find = np.reshape(figures, (-1, 4)).T


def _figures(seen: Sighting) -> tuple[float, ...]:
    reach, chance = seen.best_reach, seen.chance
    return reach.max(), chance, (reach * seen.chances).max(), reach.max() * chance


def _seen_alike(
    problem: tso.Problem, targets: Ints, steps: WorkLimit
) -> tuple[list[list[Sighting]], list[list[int]]]:
    """The sightings of each group, from the items within reach, and its targets."""
    by_target = {}
    for trip, looks in look_matrices(problem).items():
        steps.spend(500 + looks.nnz / 10)
        by_target[trip] = matrix = csc_array(diags_array(1.0 * (trip.best_reach > 0)) @ looks)
        matrix.eliminate_zeros()
        matrix.sort_indices()
    groups: dict[tuple[bytes, ...], tuple[list[Sighting], list[int]]] = {}
    for target in targets.tolist():
        steps.spend(30 * len(by_target))
        sightings = []
        for trip, matrix in by_target.items():
            own = slice(matrix.indptr[target], matrix.indptr[target + 1])
            sightings.append(Sighting(trip, matrix.indices[own].astype(np.int64), matrix.data[own]))
        key = tuple(seen.items.tobytes() + seen.chances.tobytes() for seen in sightings)
        if any(key):
            groups.setdefault(key, ([seen for seen in sightings if len(seen.items)], []))[1].append(target)
    return [sightings for sightings, _ in groups.values()], [members for _, members in groups.values()]
