"""Plan one shift after another, each for what the roads are worth by then."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import attrs
import numpy as np

from tso_framework.engine.progress import Progress
from tso_framework.engine.solve import solve
from tso_framework.errors import InfeasibleError, InputError
from tso_framework.extend.effort import Effort
from tso_framework.missions.patrols.sightings import Pass, Sightings
from tso_framework.model.objective import Table
from tso_framework.model.plan import Plan
from tso_framework.model.values import Floats
from tso_framework.problem import Problem


class Shift(NamedTuple):
    """One shift's plan, valued by its problem's own reward; what it sees; and the sightings after it."""

    problem: Problem
    plan: Plan
    sees: Pass
    sightings: Sightings


def urgency(idleness: Floats) -> Floats:
    """What a visit is worth to a road of priority 1 that has been unseen for so many shifts.

    It is the idleness that the road has added up meanwhile. This is Whittle's index for the age of
    information; it left roads unseen for less long than the idleness itself did as their worth.
    """
    return idleness * (idleness + 1) / 2


@attrs.define(eq=False)
class ShiftPlanner:
    """Plans the shifts of one patrol.

    Attributes
    ----------
    problems
        The problem of each shift.
    every
        The seconds from one shift to the next.
    solver
        Keyword arguments for `solve`.
    repeated
        How many shifts repeat an earlier one, because no time was left for them.
    """

    problems: Sequence[Problem]
    priority: Floats
    first: Sightings
    every: float
    solver: Mapping[str, Any]
    callback: Callable[[int, Progress], object] | None
    interrupted: bool = False
    repeated: int = 0

    def plan(self, effort: Effort, vary: float) -> list[Shift]:
        """All the shifts, or those up to an interruption. ``vary`` is as for `patrol`."""
        shifts: list[Shift] = []
        try:
            while len(shifts) < len(self.problems) and not self.interrupted:
                turn = effort.share(1 / (len(self.problems) - len(shifts))).reseeded(len(shifts))
                shifts.append(self._next(shifts, turn, vary))
        except KeyboardInterrupt:
            self.interrupted = True
        return shifts

    def _next(self, earlier: Sequence[Shift], effort: Effort, vary: float) -> Shift:
        problem, begins = self.problems[len(earlier)], len(earlier) * self.every
        before = earlier[-1].sightings if earlier else self.first
        worth = self.priority * urgency(np.maximum(begins - before.expected, 0.0) / self.every)
        worth *= np.exp(vary * np.random.default_rng(effort.seed).normal(size=len(worth)))
        found = _best_earlier(problem, earlier, worth)
        if found is not None and effort.is_over():
            self.repeated += 1
        else:
            weighted = problem.stand_in(Table(worth[:, None] / (worth.max() or 1.0), problem.items))
            found = self._solve(weighted, len(earlier) + 1, found, effort)
        self.interrupted |= found.interrupted
        tracks = problem.tracks(found)
        plan = attrs.evolve(problem.plan(tracks), interrupted=found.interrupted)
        sees = Pass.along(problem, tracks)
        return Shift(problem, plan, sees, before.after(sees, begins))

    def _solve(self, problem: Problem, number: int, warm: Plan | None, effort: Effort) -> Plan:
        """A bound on the worths of one shift would say nothing of the patrol, so none is sought."""
        try:
            return solve(
                problem,
                time_limit=effort.remaining if effort.timed else None,
                seed=effort.seed,
                work=effort.work,
                bounds=(),
                warm_start=warm,
                callback=lambda progress: self.callback and self.callback(number, progress),
                **self.solver,
            )
        except InfeasibleError as error:
            if number > 1:
                error.args = (f"shift {number}: {error}",)
            raise


def _best_earlier(problem: Problem, earlier: Sequence[Shift], worth: Floats) -> Plan | None:
    """The earlier plan that would be worth most now. One for another time of day may miss its windows."""
    for shift in sorted(earlier, key=lambda shift: -(worth @ shift.sees.chance)):
        with suppress(InputError):
            problem.tracks(shift.plan)
            return shift.plan
    return None
