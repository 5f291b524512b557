"""One run of a sweep: its setting, how it travels to another process, and how it is solved there."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import attrs

from tso_framework.engine.improvers import Bound
from tso_framework.engine.solve import solve
from tso_framework.errors import InfeasibleError, UnservedError
from tso_framework.extend.pickling import unpack
from tso_framework.extend.registry import registry
from tso_framework.files.jobs.solver import STAGES, chosen_bounds
from tso_framework.model import fields
from tso_framework.model.plan import Plan
from tso_framework.model.robot import Robot
from tso_framework.problem import Problem

Outcome = Plan | str  # a plan, or why there is none


class Setting(NamedTuple):
    """What a sweep varies. Without a ``min_survival`` or a ``max_duration``, each robot keeps its own."""

    robots: int
    min_survival: float | None
    seed: int
    max_duration: float | None = None

    def team(self, robots: tuple[Robot, ...]) -> list[Robot]:
        """The team for this setting, made from the problem's."""
        team = robots if len(robots) == self.robots else robots[:1] * self.robots
        limits: dict[str, Any] = {"min_survival": self.min_survival, "max_duration": self.max_duration}
        limits = {name: limit for name, limit in limits.items() if limit is not None}
        return [attrs.evolve(robot, **limits) for robot in team]


class Study(NamedTuple):
    """What all runs share: a team, and the other arguments of `Problem` and of `solve`."""

    team: tuple[Robot, ...]
    problem: dict[str, Any]
    solver: dict[str, Any]

    @classmethod
    def of(cls, problem: Problem, given: Mapping[str, Any]) -> Study:
        """Make the named components here, so that a worker need not know their names."""
        plugins = registry()
        solver: dict[str, Any] = {"workers": 1} | {
            name: one for name, one in given.items() if one is not None
        }
        for name, base in STAGES.items():
            if name in solver:
                solver[name] = plugins.resolve(base, solver[name])
        solver["bounds"] = [plugins.resolve(Bound, bound) for bound in chosen_bounds(solver)]
        names = ("graph", "reward", "collected", *fields.PROBLEM)
        return cls(problem.robots, {name: getattr(problem, name) for name in names}, solver)


def run(packed: bytes, setting: Setting) -> Outcome:
    """Solve one setting of a packed job. This is what a worker does."""
    study: Study = unpack(packed)
    try:
        problem = Problem(robots=setting.team(study.team), **study.problem)
        if "time_limit" in study.solver:  # or a new process would spend its first run on loading code
            with suppress(UnservedError):
                solve(problem, **dict[str, Any](study.solver, time_limit=0))
        return solve(problem, seed=setting.seed, **study.solver)
    except InfeasibleError as error:
        first, *items = map(str.strip, str(error).splitlines())
        return f"{first} {'; '.join(items)}".strip()
