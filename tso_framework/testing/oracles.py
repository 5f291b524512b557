"""Check an oracle against all the routes of tiny problems."""

from __future__ import annotations

import random
import time

import numpy as np

from tso_framework.engine.choice import refusal
from tso_framework.engine.greedy import ask_oracle
from tso_framework.engine.oracles import Answer, Oracle, Orienteering
from tso_framework.errors import TsoError
from tso_framework.extend.component import supported
from tso_framework.extend.effort import Effort
from tso_framework.extend.registry import registry
from tso_framework.model.features import FEATURES
from tso_framework.testing.problems import can_combine, describe, feasible_tracks, problem_with


class BruteForce(Oracle):
    """Tries every short route, so that the checks of other components need no real oracle."""

    supports = frozenset(FEATURES)

    def solve(self, task: Orienteering, effort: Effort) -> Answer:
        return Answer(max([task.trip.safest, *feasible_tracks(task.trip)], key=task.score))


def check_oracle(oracle: str | Oracle, *, trials: int = 60, seed: int = 0) -> None:
    """Check that an oracle's routes are feasible and its bounds honest, also when it has no time.

    The problems have 3 to 6 nodes and mix the features that the oracle supports, all four graph classes, and
    discounted prizes. Those that the oracle declines are skipped.
    """
    __tracebackhide__ = True
    solver, rng, tried = registry().resolve(Oracle, oracle), random.Random(seed), 0
    usable = sorted(supported(solver) & FEATURES.keys())
    for trial in range(trials):
        while not can_combine(features := [feature for feature in usable if rng.random() < 0.35]):
            pass
        problem = problem_with(features, 3 + (3 if "free-travel" in features else 4) * trial // trials, rng)
        if reason := refusal(solver, problem):
            continue
        solver.prepare(problem)
        prizes = np.array([rng.randint(0, 9) for _ in problem.items.ids], dtype=float)
        task = Orienteering(problem.trips[0], prizes, discounted=rng.random() < 0.5)
        for effort in (Effort(seed=trial, work=0.1), Effort(seed=trial, deadline=time.perf_counter())):
            if fault := oracle_fault(solver, task, effort):
                raise AssertionError(f"{fault}\n{describe(problem)}")
        tried += 1
    if not tried:
        raise AssertionError(f"{solver.label} declined every problem: {reason}")


def oracle_fault(oracle: Oracle, task: Orienteering, effort: Effort) -> str | None:
    """What is wrong with an oracle's answer, if anything."""
    about = f"\n  prizes on {task.trip.items.kind}: {task.prizes.tolist()}, discounted={task.discounted}"
    try:
        bound = ask_oracle(oracle, task, effort).bound
    except TsoError as error:
        return f"{error}{about}"
    if bound is None or task.score(best := BruteForce().solve(task, effort).track) <= bound * (1 + 1e-9):
        return None
    return (
        f"{oracle.label} claims a bound of {bound:.6g}, "
        f"but {best.nodes.tolist()} scores {task.score(best):.6g}{about}"
    )
