"""Each experiment yields the rows of its table. ``quick`` shrinks it to a smoke test."""

import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import tso_framework as tso
from benchmarks.paper import graphs
from tso_plugins.linearizers import Optimistic
from tso_plugins.oracles.exact import ExactOracle

Row = dict[str, float]
PAPER: dict[str, Any] = {"linearizer": "optimistic", "improve": False}  # GreedySurvivors, given an oracle
HEURISTICS = {"default": 1, "work=30": 30}


def hexagon(quick: bool) -> Iterator[Row]:
    """The hexagon for each team size: optimum, greedy, our default, and the bounds."""
    for robots in range(1, 3 if quick else 7):
        problem = tso.Problem(graphs.hexagon(), start=0, robots=robots, min_survival=0.7)

        def greedy(bound: str, problem: tso.Problem = problem) -> tso.Plan:
            return tso.solve(problem, oracle="exact", bounds=[bound], certify=True, **PAPER)

        yield {
            "robots": robots,
            "optimum": _bound(greedy("exhaustive")),
            "greedy": greedy("guarantee").value,
            "our search": tso.solve(problem, bounds=[]).value,
            "Theorem 2": _bound(greedy("guarantee")),
            "oversized team": _bound(greedy("oversized")),
            "Lagrangian": _bound(greedy("lagrangian")),
        }


def thresholds(quick: bool) -> Iterator[Row]:
    """Value over bound on 65-node graphs, for 1 to 5 robots: the paper's way, and ours."""
    teams, seeds = ([1, 2], [0]) if quick else ([1, 2, 3, 4, 5], [0, 1, 2])
    for threshold in [0.9, 0.95] if quick else [0.75, 0.8, 0.85, 0.9, 0.95]:
        ratios = np.array([list(_ratios(seed, threshold, teams)) for seed in seeds])
        for robots, (paper, ours) in zip(teams, ratios.transpose(1, 2, 0), strict=True):
            yield {
                "threshold": threshold,
                "robots": robots,
                **{"paper": paper.mean(), "paper low": paper.min(), "paper high": paper.max()},
                **{"ours": ours.mean(), "ours low": ours.min(), "ours high": ours.max()},
            }


def _ratios(seed: int, threshold: float, teams: list[int]) -> Iterator[tuple[float, float]]:
    """One long greedy run holds the greedy plan for each team size, and all the oversized teams."""
    graph = graphs.uniform(65, seed)
    large = tso.Problem(graph, start=0, robots=2 * max(teams), min_survival=threshold)
    steps = _greedy_steps(large)
    values = np.cumsum([step.gain for step in steps])
    proven = np.minimum.accumulate([step.ratio for step in steps])  # the paper's 1/λ
    sizes = np.arange(1, len(steps) + 1)
    for robots in teams:
        shares = -np.expm1(-threshold * proven * sizes / robots)
        bound = min(large.reachable_reward, (values / shares)[robots - 1 :].min())
        plan = tso.solve(large.replace(robots=large.robots[:robots]), certify=True, time_limit=4)
        yield values[robots - 1] / bound if bound else 1.0, plan.value / _bound(plan) if plan.value else 1.0


def _greedy_steps(problem: tso.Problem) -> list[tso.Step]:
    return list(tso.Greedy(problem, Optimistic(), ExactOracle()).run(tso.Effort()))


def oracles(quick: bool) -> Iterator[Row]:
    """GreedySurvivors with the heuristic oracle, against the same with the exact one."""
    for size in [15] if quick else [20, 40, 60, 80, 100]:
        runs = [_both_oracles(size, seed, 2 if quick else 5) for seed in range(1 if quick else 3)]
        means = {name: np.mean([run[name] for run in runs]) for name in runs[0]}
        yield {"nodes": size, **means, "proven": min(run["proven"] for run in runs)}


def _both_oracles(size: int, seed: int, robots: int) -> Row:
    problem = tso.Problem(graphs.uniform(size, seed), start=0, robots=robots, min_survival=0.8)
    began = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=tso.TsoWarning):  # the table says what is proven
        steps = _greedy_steps(problem)
    row = {"exact seconds": time.perf_counter() - began, "proven": min(step.ratio for step in steps)}
    exact = sum(step.gain for step in steps)
    for name, work in HEURISTICS.items():
        plan, row[f"{name} seconds"] = _timed(problem, bounds=[], work=work, **PAPER)
        row[f"{name} ratio"] = plan.value / exact if exact else 1.0
    return row


def runtime(quick: bool) -> Iterator[Row]:
    """Seconds for 25 robots on complete graphs of up to 900 nodes, with no time limit."""
    for side in [4, 5] if quick else [5, 10, 15, 20, 25, 30]:
        robots = 2 if quick else 25
        problem = tso.Problem(
            graphs.grid(side), start=0, robots=robots, min_survival=0.8, risk_per_distance=0.11
        )
        (greedy, greedy_seconds), (ours, our_seconds) = _timed(problem, **PAPER), _timed(problem)
        yield {
            "nodes": side**2,
            "greedy seconds": greedy_seconds,
            "greedy value": greedy.value,
            "default seconds": our_seconds,
            "default value": ours.value,
        }


def warm_up() -> None:
    """Load the compiled code, so that no measured run includes that."""
    for graph in graphs.uniform(30, 0), graphs.grid(5):
        problem = tso.Problem(graph, start=0, robots=2, min_survival=0.5, risk_per_distance=0.11)
        with warnings.catch_warnings(action="ignore", category=tso.TsoWarning):
            tso.solve(problem, oracle="exact", certify=True, time_limit=0.01)


def _timed(problem: tso.Problem, **settings: Any) -> tuple[tso.Plan, float]:
    began = time.perf_counter()
    return tso.solve(problem, **settings), time.perf_counter() - began


def _bound(plan: tso.Plan) -> float:
    assert plan.upper_bound is not None
    return plan.upper_bound
