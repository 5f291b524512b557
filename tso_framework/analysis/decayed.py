"""What finished missions pay when rewards fall with time: each find in turn, in the order of time."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from tso_framework.model.course import Course
from tso_framework.model.targets import Looks
from tso_framework.model.values import Floats, Ints
from tso_framework.problem import Problem


def decayed_payoffs(
    problem: Problem, courses: Sequence[Course], progress: Ints, rng: np.random.Generator
) -> Floats:
    """As `payoffs`, with a half-life. An item of a table is a target that one sure look at itself finds."""
    targets, missions = problem.targets, len(progress)
    increments, *pasts = (problem.increments,) if targets is None else targets.before_plan(len(courses))
    assert increments is not None and problem.half_life is not None
    count, depth = increments.shape
    itself = Looks(np.arange(count + 1), np.arange(count), np.ones(count))
    each = [
        _looks_along(robot, course, itself if targets is None else targets.looks(robot))
        for robot, course in enumerate(courses)
    ]
    robots, stops, seen, chances, times = map(np.concatenate, zip(*each, strict=True))
    pairs, pair_of = np.unique(robots * count + seen, return_inverse=True)
    finds, has_found = (
        np.zeros((count, missions), dtype=np.int16),
        np.zeros((len(pairs), missions), dtype=bool),
    )
    for robot, past in enumerate(itertools.chain(*pasts)):
        earlier = rng.random((count, missions)) < past[:, None]
        own = pairs // count == robot
        finds += earlier
        has_found[own] = earlier[pairs[own] % count]

    pays, rewards = np.pad(increments, ((0, 0), (0, 1))), np.zeros(missions)
    order = np.lexsort((times, seen))
    turns = np.arange(len(order)) - np.searchsorted(seen[order], seen[order])  # earlier looks at its target
    for turn in range(turns.max(initial=-1) + 1):
        looks = order[turns == turn]
        rows, hits = seen[looks], stops[looks, None] < progress.T[robots[looks]]
        hits &= ~has_found[pair_of[looks]]
        if (chances[looks] < 1).any():
            hits &= rng.random(hits.shape) < chances[looks, None]
        paid = pays[rows[:, None], np.minimum(finds[rows], depth)] * hits
        rewards += np.exp2(-times[looks] / problem.half_life) @ paid
        finds[rows] += hits
        has_found[pair_of[looks]] |= hits
    return rewards


def _looks_along(robot: int, course: Course, looks: Looks) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """For each look: the robot, its place on the course, the target, the chance and the time."""
    assert course.times is not None
    stops, taken = looks_taken(looks, course)
    return np.full(len(stops), robot), stops, looks.target[taken], looks.chance[taken], course.times[stops]


def looks_taken(looks: Looks, course: Course) -> tuple[Ints, Ints]:
    """For each look along a course, in order: the place of its item on the course, and its in ``looks``."""
    counts = looks.first[course.items + 1] - looks.first[course.items]
    stops = np.repeat(np.arange(len(counts)), counts)
    return stops, (looks.first[course.items] - (counts.cumsum() - counts))[stops] + np.arange(len(stops))
