"""What the objectives that average a Python function over sampled missions have in common."""

from __future__ import annotations

import functools
import itertools
import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tso_framework.model.course import Course
from tso_framework.model.values import Floats, Ints, read_only

FRESH = 8  # times as many samples for a reported value as for the search


@functools.lru_cache(maxsize=4)
def fixed_luck(robots: int, samples: int) -> Floats:
    """One draw per robot and sample. Each robot's draws are evenly spread, which lowers the error."""
    rows = [np.random.default_rng(robot).permutation(samples) for robot in range(robots)]
    return read_only((np.reshape(rows, (robots, samples)) + 0.5) / samples)


def fresh_luck(robots: int, samples: int) -> Floats:
    """Independent draws, on which no search has chosen."""
    return np.random.default_rng([1, 1]).random((robots, FRESH * samples))


def every_mission(courses: Iterable[Course], most: int) -> tuple[Ints, Floats] | None:
    """Each robot's progress in each mission that can happen, and their chances; None for over ``most``."""
    progress, shares = [], np.ones(1)
    for course in courses:
        made, chances = course.distribution()
        if len(shares) * len(made) > most:
            return None
        progress.append(made)
        shares = np.outer(shares, chances).ravel()
    return np.array(list(itertools.product(*progress)), dtype=np.int64), shares


def distinct_rows(rows: NDArray[Any]) -> tuple[Ints, Ints]:
    """Where each distinct row first stands, and for every row, which of those it is."""
    numbers: dict[bytes, int] = {}
    which = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in rows], dtype=np.int64)
    return np.unique(which, return_index=True)[1], which


class Mission(NamedTuple):
    """A sampled mission: its share of the samples, the items that it lacks, and what each of those adds."""

    share: float
    lacking: Ints
    gain: Callable[[int], float]


class Gains:
    """Averages what each item adds to sampled missions, and makes do with fewer if time is short."""

    def __init__(self, items: int) -> None:
        self._latest = np.full(items, np.nan)  # each item's mean gain when a call last had time for it
        self._age = np.zeros(items, dtype=np.int64)  # the calls since then

    def mean(self, missions: Iterable[Mission], lacks: Floats, seconds: float) -> Floats:
        """The mean gains. After ``seconds``, those seen so far are scaled by the chance that each lacks."""
        deadline = time.perf_counter() + seconds
        total, seen = np.zeros((2, len(lacks)))
        for share, lacking, gain in missions:
            for item in lacking[np.argsort(-self._age[lacking], kind="stable")].tolist():
                total[item] += share * gain(item)
                seen[item] += share
                if time.perf_counter() > deadline:
                    return lacks * self._updated(total, seen)
        self._updated(total, seen)
        return total

    def _updated(self, total: Floats, seen: Floats) -> Floats:
        known = seen > 0
        self._latest[known] = total[known] / seen[known]
        self._age = np.where(known, 0, self._age + 1)
        return np.nan_to_num(self._latest, nan=self._latest[known].mean() if known.any() else 0.0)
