"""Check that a reward's value is the mean of what its finished missions pay.

An `Objective` that does not say what a finished mission pays is asked for the value of a reach of zeros and
ones. That is wrong if it reads the order of the visits, or the chance of coming home, from the reach.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence

import numpy as np

from tso_framework.analysis.payoffs import sure_reach
from tso_framework.errors import InputError, TsoWarning
from tso_framework.model.course import Course
from tso_framework.model.objective import Objective
from tso_framework.model.values import Floats
from tso_framework.problem import Problem

MIN_MISSIONS = 2_000  # behind the comparison of the means, however few the user wants
SURPRISE = 30  # missions differ from their mean by more than allowed with a chance of about exp(-SURPRISE)
ERRORS = 8  # standard errors to allow a value that is sampled
FEWEST_SAMPLES = 32  # assumed behind a value that is sampled and does not say so
ROUNDING = 1e-4  # as a share of the rewards


def check_expectation(problem: Problem, reach: Floats, courses: Sequence[Course], rewards: Floats) -> None:
    """Refuse a reward whose value is not the mean of these missions' ``rewards``, beyond all chance."""
    objective = problem.objective
    value, error = objective.estimate(reach)
    spread, span = rewards.std(), np.ptp([0.0, value, objective.value(np.ceil(reach)), *rewards])
    margin = spread * math.sqrt(2 * SURPRISE / len(rewards)) + 3 * span * SURPRISE / len(rewards)  # Bernstein
    margin += ROUNDING * span + (ERRORS * max(error, span / MIN_MISSIONS) if error else 0.0)
    is_exact, gap = error is None and _is_smooth(objective, reach, value), abs(rewards.mean() - value)
    if gap <= margin and not (is_exact and _largest_gap(objective, reach, courses, value) > ROUNDING * span):
        return
    fact = (
        f"a value of {value:.4g}, which is not the mean over finished missions (about {rewards.mean():.4g})"
    )
    if _is_sum_over_items(objective, reach, value):
        message = f"{problem.reward.label} has {fact}: a mission is paid for what it reached, not for chances"
        warnings.warn(message, TsoWarning, stacklevel=3)
    elif is_exact or error or gap > margin + ERRORS * spread / math.sqrt(FEWEST_SAMPLES):
        raise InputError(
            f"{problem.reward.label} cannot be simulated: it has {fact}. It seems to read the order of "
            "visits or the chance of coming home from the reach; a MissionReward is told both"
        )


def _is_smooth(objective: Objective, reach: Floats, value: float) -> bool:
    """Whether the value follows the slightest changes in the reach, as no mean of samples does."""
    once, twice = (objective.value(reach * (1 - step * 1e-8)) - value for step in (1, 2))
    return once != 0 and math.isclose(twice, 2 * once, rel_tol=0.01)


def _largest_gap(objective: Objective, reach: Floats, courses: Sequence[Course], value: float) -> float:
    """How far the value is from its mean over all that can happen to one robot."""
    gaps = []
    for robot, course in enumerate(courses):
        team, mean = reach.copy(), 0.0
        for progress, share in zip(*course.distribution(), strict=True):
            team[robot] = sure_reach(course, progress, reach.shape[1])
            mean += share * objective.value(team)
        gaps.append(abs(mean - value))
    return max(gaps)


def _is_sum_over_items(objective: Objective, reach: Floats, value: float) -> bool:
    """If each item pays for itself, as in a cover, neither the order nor the way home can matter."""
    columns = np.arange(reach.shape[1])
    total = sum(objective.value(reach * (columns == item)) for item in np.flatnonzero(reach.any(axis=0)))
    return math.isclose(total, value, rel_tol=1e-9)
