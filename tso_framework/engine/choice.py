"""Which components work on a problem. None is given a problem with a feature that it does not support."""

from __future__ import annotations

from typing import TypeVar

from tso_framework.engine.greedy import Greedy
from tso_framework.engine.improvers import Bound, Improver
from tso_framework.engine.oracles import Linearizer, Oracle, Solver
from tso_framework.errors import InputError
from tso_framework.extend.blame import blame
from tso_framework.extend.component import unsupported
from tso_framework.extend.registry import registry
from tso_framework.problem import Problem

S = TypeVar("S", bound=Solver)
LINEARIZER, ORACLE = "arrival", "heuristic"  # the defaults


def refusal(solver: Solver, problem: Problem) -> str | None:
    """Why a solver cannot work on a problem, or None if it can."""
    with blame(solver):
        return unsupported(solver, problem.features) or solver.declines(problem)


def choose(base: type[S], choice: str | S, problem: Problem, default: str | None = None) -> S:
    """The chosen solver. If it cannot do the job, it is refused; but the default gives way."""
    solver = registry().resolve(base, choice)
    if not (reason := refusal(solver, problem)):
        return solver
    able = [
        other
        for name in registry().classes(base)
        if not refusal(other := registry().create(base, name), problem)
    ]
    if able and choice == default:
        return able[0]
    others = f"; {', '.join(repr(other.name) for other in able)} can" if able else ""
    raise InputError(f"{solver.label} cannot do this job: {reason}{others}")


def make_greedy(
    problem: Problem, linearizer: str | Linearizer = LINEARIZER, oracle: str | Oracle = ORACLE
) -> Greedy:
    """The greedy with the chosen parts."""
    return Greedy(
        problem, choose(Linearizer, linearizer, problem, LINEARIZER), choose(Oracle, oracle, problem, ORACLE)
    )


def choose_improver(choice: str | Improver | None, problem: Problem) -> Improver | None:
    """The chosen improver, or else the first registered one that can do the job."""
    if choice is not None:
        return choose(Improver, choice, problem)
    improvers = (registry().create(Improver, name) for name in registry().classes(Improver))
    return next((improver for improver in improvers if not refusal(improver, problem)), None)


def usual_bounds(certify: bool) -> list[str]:
    """The names of the bounds that run unless others are named."""
    return [name for name, bound in registry().classes(Bound).items() if certify or not bound.thorough]
