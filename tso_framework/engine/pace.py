"""Keep a time limit with a general reward, whose every call may be slow."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence

import attrs

from tso_framework.engine.greedy import Greedy
from tso_framework.extend.blame import CheckedObjective
from tso_framework.extend.effort import Effort
from tso_framework.model.objective import Table
from tso_framework.model.track import Track
from tso_framework.problem import Problem

GREEDY_WORTH_SHARE = 0.5  # of the greedy's time, for worths; the oracle and the values need the rest
IMPROVER_WORTH_SHARE = 0.01  # of the improver's time, for one call: more gives truer worths, but fewer rounds
MIN_WORTH_SECONDS = 0.002  # less would save nothing
VALUES_PER_REPORT = 20  # a sampled report, and the last steps before it, take about so many values' time
MAX_REPORT_SHARE = 0.4  # of the time left, the most that is kept for it


class Pace:
    """How long one call for worths may take just now."""

    def __init__(self) -> None:
        self._seconds, self._effort = math.inf, Effort()

    def applied_to(self, problem: Problem) -> Problem:
        """The problem, with a reward that keeps this pace if it can."""
        if not isinstance(problem.objective, CheckedObjective):
            return problem
        return problem.stand_in(problem.objective.hurried(self._allowed))

    def _allowed(self) -> float:
        return max(MIN_WORTH_SECONDS, min(self._seconds, self._effort.remaining))

    def for_greedy(self, effort: Effort, delay: float, robots: int) -> None:
        """Share out the greedy's time, and the ``delay`` that it is allowed."""
        self._seconds = GREEDY_WORTH_SHARE * (effort.remaining + delay) / robots

    def for_improver(self, effort: Effort) -> None:
        """Allow many calls, and none past the deadline."""
        self._seconds, self._effort = IMPROVER_WORTH_SHARE * effort.remaining, effort


def seconds_to_report(problem: Problem, tracks: Sequence[Track], effort: Effort) -> float:
    """The time to keep for the plan's reported value."""
    if not (effort.timed and "general-rewards" in problem.features) or effort.is_over():
        return 0.0
    reach = problem.reach(tracks) * (1 - 1e-9)  # the reward remembers the value of the last reach
    began = time.perf_counter()
    problem.objective.value(reach)
    return min(VALUES_PER_REPORT * (time.perf_counter() - began), MAX_REPORT_SHARE * effort.remaining)


def steps_on_a_table(
    greedy: Greedy, tracks: Sequence[Track], waiting: Sequence[int], effort: Effort
) -> Iterator[tuple[int, Track]]:
    """Routes for the waiting robots, when each item pays once what it is worth now."""
    problem = greedy.problem
    table = Table(problem.objective.worth(problem.reach(tracks))[:, None], problem.items)
    for step in attrs.evolve(greedy, problem=problem.stand_in(table, waiting)).run(effort):
        yield waiting[step.robot], step.track
