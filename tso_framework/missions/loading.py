"""Load the solvers' code before a series of solves, so that it does not use up their shared time limit."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any

from tso_framework.engine.choice import make_greedy, refusal
from tso_framework.engine.greedy import Greedy
from tso_framework.engine.ground.plain import plain_versions
from tso_framework.engine.improvers import Improver
from tso_framework.engine.oracles import Solver
from tso_framework.engine.solve import excused_seconds
from tso_framework.extend.blame import blame
from tso_framework.extend.registry import registry
from tso_framework.problem import Problem


def load_solvers(problem: Problem, solver: Mapping[str, Any], limit: float) -> tuple[Greedy, float]:
    """The greedy for these arguments of `solve`, and the seconds of loading to add to the ``limit``."""
    problem = plain_versions(problem)[0][0]
    parts = {part: solver[part] for part in ("linearizer", "oracle") if part in solver}
    greedy, began, plugins = make_greedy(problem, **parts), time.perf_counter(), registry()
    solvers: list[Solver] = [greedy.oracle]
    if solver.get("improve", True):
        choices = [solver["improver"]] if solver.get("improver") else plugins.classes(Improver)
        solvers += [plugins.resolve(Improver, choice) for choice in choices]
    for component in solvers:
        with blame(component):
            if not refusal(component, problem):
                component.prepare(problem)
    return greedy, excused_seconds(began, limit)
