"""What the built-in bounds have in common."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats
from tso_plugins.proofs.work import WorkLimit

MAX_GAINS = 100_000  # rows by items: further visits are lumped together
MAX_UPDATES = 4_000_000  # robots by items by increments: further robots count as sure to arrive


class TableBound(tso.Bound):
    """A bound for rewards that are a table of increments."""

    supports = tso.FIRST_RELEASE - {"general-rewards"}


def work_limit(evidence: tso.Evidence, effort: tso.Effort, cheap: float, certified: float) -> WorkLimit:
    """The steps that a method may take, by default and with certify. A deadline allows more of them."""
    steps = certified if evidence.certify else cheap
    return WorkLimit(steps * (10 if effort.timed else max(effort.work, 1.0)), effort)


def team_table(problem: tso.Problem) -> Floats:
    """The increments that this team can use, with a row for each visit and a column for each item."""
    assert problem.increments is not None
    return np.ascontiguousarray(problem.increments[:, : len(problem.trips)].T)


def after_visit(table: Floats, reach: Floats) -> Floats:
    """The expected increments that are left once a robot has tried. The arguments may be stacked."""
    reach = reach[..., None, :]
    left = table * (1 - reach)
    left[..., :-1, :] += table[..., 1:, :] * reach
    return left


def best_gains(problem: tso.Problem) -> Floats:
    """What the first, second, ... robot adds at each item at most, if each gets there at its best reach.

    The robots with the highest reach go first, so any n robots earn at most the first n rows. On a
    large problem the last row holds all later ones too.
    """
    table, robots = team_table(problem), len(problem.trips)
    rows = min(robots, max(MAX_GAINS // table.shape[1], 2))
    gains, done = np.zeros((rows, table.shape[1])), min(robots, max(MAX_UPDATES // table.size, 1))
    ranked = _ranked_reach(problem)
    for visit in range(done):
        gains[min(visit, rows - 1)] += table[0] * ranked[visit]
        table = after_visit(table, ranked[visit])
    if done < robots:
        gains[min(done, rows - 1)] += table[: robots - done].sum(axis=0) * (ranked[done] > 0)
    return gains


def _ranked_reach(problem: tso.Problem) -> Floats:
    """For each item, at least the robots' best reaches, from the highest down."""
    counts, shape = Counter(problem.trips), (len(problem.trips), len(problem.items))
    if len(counts) > 1 and math.prod(shape) <= MAX_UPDATES / 4:
        return np.sort([trip.best_reach for trip in problem.trips], axis=0)[::-1]
    return np.broadcast_to(np.max([trip.best_reach for trip in counts], axis=0), shape)
