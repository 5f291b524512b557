"""What finished missions pay, for each kind of reward."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tso_framework.analysis.decayed import decayed_payoffs, looks_taken
from tso_framework.extend.blame import CheckedObjective
from tso_framework.model.course import Course
from tso_framework.model.objective import pays_by_visits
from tso_framework.model.sampling import distinct_rows
from tso_framework.model.targets import Looks, Targets
from tso_framework.model.values import Bools, Floats, Ints
from tso_framework.problem import Problem


def payoffs(problem: Problem, courses: Sequence[Course], progress: Ints, rng: np.random.Generator) -> Floats:
    """The reward of each mission, in which robot ``k`` made ``progress[mission, k]`` along its course."""
    objective = problem.objective
    if problem.half_life is not None:
        return decayed_payoffs(problem, courses, progress, rng)
    if isinstance(objective, Targets):
        return _finds(objective, courses, progress, rng)
    if isinstance(objective, CheckedObjective) and objective.sees_outcomes:
        return objective.rewards(courses, progress)
    if is_played_by_value(problem):
        firsts, which = distinct_rows(progress)
        size = len(problem.items)
        teams = (list(map(sure_reach, courses, row, [size] * len(row))) for row in progress[firsts])
        return np.array([objective.value(np.array(team)) for team in teams])[which]
    visits = np.zeros((len(problem.items), len(progress)), dtype=np.int64)
    for course, made in zip(courses, progress.T, strict=True):
        visits[course.items] += np.arange(len(course.items))[:, None] < made
    return objective.payoffs(visits.T)


def is_played_by_value(problem: Problem) -> bool:
    """Whether the reward does not say what a finished mission pays, so that its value has to stand in."""
    objective = problem.objective
    return isinstance(objective, CheckedObjective) and not (
        objective.sees_outcomes or pays_by_visits(objective.unchecked)
    )


def sure_reach(course: Course, progress: int, items: int) -> Floats:
    """The reach of a robot that got just this far."""
    reach = np.zeros(items)
    reach[course.items[:progress]] = 1.0
    return reach


def _finds(targets: Targets, courses: Sequence[Course], progress: Ints, rng: np.random.Generator) -> Floats:
    """Draw which robots find each target, in the past too, and pay for the finds that are new."""
    increments, own_past, outside = targets.before_plan(len(courses))
    before, after = np.zeros((2, len(increments), len(progress)), dtype=np.int16)
    for chances in outside:
        seen = np.flatnonzero(chances)
        before[seen] += _draw(chances[seen, None], len(progress), rng)
    after += before
    for robot, (course, made, past) in enumerate(zip(courses, progress.T, own_past, strict=True)):
        seen, found = _found(targets.looks(robot), course, made, past > 0, rng)
        if past.any():
            earlier = _draw(past[seen, None], len(progress), rng)
            before[seen] += earlier
            found |= earlier
        after[seen] += found
    columns = enumerate(increments.T[: after.max(initial=0)])
    new = (column @ ((after > find) & (before <= find)) for find, column in columns)
    return sum(new, np.zeros(len(progress)))


def _found(
    looks: Looks, course: Course, progress: Ints, also: Bools, rng: np.random.Generator
) -> tuple[Ints, Bools]:
    """The targets in sight of a course and ``also`` those; and for each of them and each mission, a find.

    Looks are independent, so one draw stands for all that the robot took at a target.
    """
    places, taken = looks_taken(looks, course)
    ends = np.searchsorted(places, np.arange(len(course.items) + 1))
    wanted = also.copy()
    wanted[looks.target[taken]] = True
    seen, rows = np.flatnonzero(wanted), (wanted.cumsum() - 1)[looks.target[taken]]
    with np.errstate(divide="ignore"):
        misses = np.log1p(-looks.chance[taken])
    stops, which = np.unique(np.minimum(progress, len(course.items)), return_inverse=True)
    missed, chances, done = np.zeros(len(seen)), np.empty((len(seen), len(stops))), 0
    for column, end in enumerate(ends[stops].tolist()):
        missed += np.bincount(rows[done:end], misses[done:end], len(seen))
        chances[:, column], done = -np.expm1(missed), end
    if np.isneginf(misses).all():
        return seen, (chances > 0)[:, which]
    return seen, _draw(chances[:, which], len(progress), rng)


def _draw(chances: Floats, missions: int, rng: np.random.Generator) -> Bools:
    return rng.random((len(chances), missions)) < chances
