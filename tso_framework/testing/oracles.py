"""Check an oracle against all the routes of tiny problems."""

from __future__ import annotations

import random
import time
from collections.abc import Iterator

import networkx as nx
import numpy as np

from tso_framework.engine.greedy import ask_oracle
from tso_framework.errors import InfeasibleError, TsoError
from tso_framework.extend.effort import Effort
from tso_framework.extend.registry import registry
from tso_framework.extend.reward import TableReward
from tso_framework.extend.solvers import Oracle, Orienteering
from tso_framework.model.robot import ANYWHERE
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.problem import Problem
from tso_framework.testing.graphs import small_graph

MAX_STEPS = 7  # longer walks are not tried


class _Prizes(TableReward):
    def increments(self, item: object, data: object) -> list[float]:
        return [1.0]


def check_oracle(oracle: str | Oracle, *, trials: int = 60, seed: int = 0) -> None:
    """Check that an oracle's routes are feasible and its bounds honest, also when it has no time.

    The problems have 3 to 6 nodes and cover node and edge prizes, paths and walks, open and closed
    routes, both budgets, all four graph classes, and discounted prizes. Those that the oracle
    declines are skipped.
    """
    __tracebackhide__ = True
    solver, rng, tried = registry().resolve(Oracle, oracle), random.Random(seed), 0
    for trial in range(trials):
        problem = _random_problem(3 + 4 * trial // trials, rng)
        if solver.declines(problem):
            continue
        solver.prepare(problem)
        prizes = np.array([rng.randint(0, 9) for _ in problem.items.ids], dtype=float)
        task = Orienteering(problem.trips[0], prizes, discounted=rng.random() < 0.5)
        for effort in (Effort(seed=trial, work=0.1), Effort(seed=trial, deadline=time.perf_counter())):
            if fault := _fault(solver, task, effort):
                raise AssertionError(f"{fault}\n{_describe(problem, task)}")
        tried += 1
    if not tried:
        raise AssertionError(f"{solver.label} declined every problem: {solver.declines(problem)}")


def _random_problem(size: int, rng: random.Random) -> Problem:
    while True:
        reward = _Prizes()
        reward.on = rng.choice(["nodes", "edges"])
        problem = Problem(
            small_graph(
                size, rng, rng.choice([nx.Graph, nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
            ),
            start=0,
            end=rng.choice([0, 0, size - 1, size - 1, ANYWHERE]),
            min_survival=rng.choice([0.7, 0.8]),
            max_length=rng.choice([None, 6, 10]),
            reward=reward,
            revisit=rng.random() < 0.5,
        )
        try:
            problem.plan([problem.trips[0].safest])
        except InfeasibleError:
            continue
        return problem


def _fault(oracle: Oracle, task: Orienteering, effort: Effort) -> str | None:
    try:
        bound = ask_oracle(oracle, task, effort).bound
    except TsoError as error:
        return str(error)
    if bound is None:
        return None
    best = max(_feasible_tracks(task.trip), key=task.score, default=task.trip.safest)
    if task.score(best) <= bound * (1 + 1e-9):
        return None
    better = f"{best.nodes.tolist()} scores {task.score(best):.6g}"
    return f"{oracle.label} claims a bound of {bound:.6g}, but {better}"


def _feasible_tracks(trip: Trip) -> Iterator[Track]:
    arcs, waiting = trip.arcs, [(trip.start, list[int]())]
    while waiting:
        node, taken = waiting.pop()
        if trip.ends[node] and not trip.violations(
            track := Track([trip.start, *arcs.head[taken]], arcs.edge[taken])
        ):
            yield track
        if len(taken) < MAX_STEPS and arcs.risk[taken].sum() <= trip.risk_budget:
            for arc in range(arcs.first[node], arcs.first[node + 1]):
                if arc not in taken and (trip.revisit or arcs.head[arc] not in arcs.head[taken]):
                    waiting.append((arcs.head[arc], [*taken, arc]))


def _describe(problem: Problem, task: Orienteering) -> str:
    robot, edges = problem.robots[0], problem.network.edges
    roads = [
        (*edge[:2], data["survival"], data["length"])
        for edge, data in zip(edges.ids, edges.data, strict=True)
    ]
    return (
        f"  {type(problem.graph).__name__} with edges (source, target, survival, length): {roads}\n"
        f"  start={robot.start}, end={robot.end!r}, min_survival={robot.min_survival}, "
        f"max_length={robot.max_length}, revisit={problem.revisit}\n"
        f"  prizes on {problem.items.kind}: {task.prizes.tolist()}, discounted={task.discounted}"
    )
