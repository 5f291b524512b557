"""The paper's bounds from the greedy's guarantee. Both need an oracle that proves something."""

from __future__ import annotations

import itertools
import math

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats
from tso_plugins.bounds.base import TableBound, robot_of_each_type
from tso_plugins.proofs.knapsack import rounded_up

OVERSIZE = 6  # times as many robots


class Guarantee(TableBound):
    """The paper's Theorem 2: the greedy's value, divided by the share that it is proven to reach."""

    name = "guarantee"
    supports = TableBound.supports - {"half-life", "required"}
    order = 5

    def prove(self, evidence: tso.Evidence, effort: tso.Effort) -> tso.Proof | None:
        share = evidence.greedy.guarantee(evidence.steps)
        if share is None:
            return None
        return tso.Proof(rounded_up(sum(step.gain for step in evidence.steps) / share))


class Oversized(TableBound):
    """The paper's: the greedy goes on past the team's size, which raises its guarantee."""

    name = "oversized"
    supports = TableBound.supports - {"half-life", "required"}
    order = 80
    thorough = True

    def prove(self, evidence: tso.Evidence, effort: tso.Effort) -> tso.Proof | None:
        if not any(step.ceiling is not None for step in evidence.steps):
            return None
        trips = evidence.problem.trips
        types = list(robot_of_each_type(evidence.problem).values())
        reach = np.zeros((len(trips), len(evidence.problem.items)))  # the extra robots' rows follow these
        taken = list(evidence.steps) if len(types) == 1 else []
        value, missed, bound = 0.0, 1.0, math.inf
        for left in range(OVERSIZE * len(trips), 0, -1):
            if not taken and effort.is_over():
                break
            step = taken.pop(0) if taken else evidence.greedy.best_step(types, reach, effort.share(1 / left))
            reach, gain = _joined(evidence.problem, reach, step, value)
            value += gain
            if step.ceiling is not None:  # the step closed this much of the distance to the optimum
                missed *= 1 - min(gain / step.ceiling if step.ceiling else 1.0, 1.0) / len(trips)
            if missed < 1 - 1e-3:  # closer to 1, the subtraction would lose too many digits
                bound = min(bound, value / (1 - missed))
            if value >= min(bound, evidence.upper_bound):
                break
        return tso.Proof(rounded_up(bound)) if math.isfinite(bound) else None


def _joined(problem: tso.Problem, reach: Floats, step: tso.Step, value: float) -> tuple[Floats, float]:
    """A team's reach with one extra robot, and what that robot adds to the value.

    A row's place says how it sees targets. And having no past, an extra robot may add more than the step did.
    """
    row, targets = problem.trips[step.robot].reach(step.track), problem.targets
    if targets is None:
        return np.vstack([reach, row]), step.gain
    skipped = next(n for n in itertools.count() if targets.looks(len(reach) + n) is targets.looks(step.robot))
    reach = np.vstack([reach, np.zeros((skipped, len(row))), row])
    return reach, targets.value(reach) - value
