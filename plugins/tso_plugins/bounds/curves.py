"""What a target can pay at most, as a concave curve in the expected number of looks that find it.

With delivery, each item of a table reward counts as a target with one sure look at itself.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array

import tso_framework as tso
from tso_plugins.arrays import Floats
from tso_plugins.bounds.base import after_visit, robot_of_each_type

MAX_PIECES = 24
LEAST_CHANCE = 0.08  # weaker looks are taken together, so that the pieces get to where the curve is flat


class Curves(NamedTuple):
    """Straight pieces of falling slope: a row for each piece, and a column for each target."""

    slope: Floats
    width: Floats

    def surplus(self, prices: Floats) -> Floats:
        """The most that each target gains if it must pay a price for each expected find."""
        return (np.maximum(self.slope - prices, 0.0) * self.width).sum(axis=0)

    def slope_at(self, finds: Floats) -> Floats:
        """Each curve's slope at an expected number of finds, with the corners smoothed."""
        past_middle = (finds - np.cumsum(self.width, axis=0)) / np.maximum(self.width, 1e-100) + 0.5
        drops = self.slope - np.vstack([self.slope[1:], np.zeros(len(finds))])
        return (drops * np.clip(1 - past_middle, 0.0, 1.0)).sum(axis=0)


def curves(table: Floats, chance: Floats, total: Floats) -> Curves:
    """The curves for independent tries that succeed with at most ``chance``, and earn at most ``total``."""
    chance, slopes, widths = np.maximum(chance, LEAST_CHANCE), [], []
    for piece in range(1, MAX_PIECES + 1):
        slope = table[0] * (total > 0)
        is_last = piece == MAX_PIECES or not (total > 1e-4 * total.max(initial=0.0) + slope * chance).any()
        gain = total if is_last else np.minimum(slope * chance, total)
        slopes.append(slope)
        widths.append(np.divide(gain, slope, out=np.zeros(len(gain)), where=slope > 0))
        if is_last:
            break
        table, total = after_visit(table, chance), total - gain
    return Curves(np.array(slopes), np.array(widths))


def look_matrices(problem: tso.Problem) -> dict[tso.Trip, csr_array]:
    """Each type's chance of finding each target (a column) from each item. Types that see alike share one."""
    if (targets := problem.targets) is None:
        return dict.fromkeys(problem.trips, eye_array(len(problem.items), format="csr"))
    shape = len(problem.items), len(targets.targets)
    looks = {trip: targets.looks(robot) for trip, robot in robot_of_each_type(problem).items()}
    distinct = {id(seen): seen for seen in looks.values()}
    made = {key: csr_array((seen.chance, seen.target, seen.first), shape) for key, seen in distinct.items()}
    return {trip: made[id(seen)] for trip, seen in looks.items()}


def best_look(matrices: dict[tso.Trip, csr_array]) -> Floats:
    """For each target, the highest chance that one robot gets one look at it, and finds it by that look."""
    distinct = {id(matrix): matrix for matrix in matrices.values()}.values()
    best = np.zeros(next(iter(distinct)).shape[1])
    for matrix in distinct:
        reach = np.max([trip.best_reach for trip, own in matrices.items() if own is matrix], axis=0)
        np.maximum.at(best, matrix.indices, np.repeat(reach, np.diff(matrix.indptr)) * matrix.data)
    return best
