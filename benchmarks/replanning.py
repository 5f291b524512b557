"""What re-planning changes in reward and losses, and how long it takes.

    python benchmarks/replanning.py missions [--count 300]
    python benchmarks/replanning.py speed

The sites are made up: random points in the unit square with random rewards, and a depot in the middle.
"""

from __future__ import annotations

import math
import time
import warnings
from typing import Any

import click
import networkx as nx
import numpy as np

import tso_framework as tso

POLICIES = (None, "unspent", "own", "shared")


def scattered(sites: int, robots: int, min_survival: float, risk_per_distance: float) -> tso.Problem:
    random, graph = np.random.default_rng(0), nx.Graph(free_travel=True)
    graph.add_node(0, x=0.5, y=0.5, reward=0)
    for site in range(1, sites):
        graph.add_node(site, x=random.random(), y=random.random(), reward=random.uniform(1, 10))
    return tso.Problem(
        graph, start=0, robots=robots, min_survival=min_survival, risk_per_distance=risk_per_distance
    )


def play(problem: tso.Problem, plan: tso.Plan, luck: np.ndarray, policy: Any) -> tuple[float, int]:
    """One mission's reward and losses. With a policy, the team is re-planned after every loss.

    All robots take a step at a time. One is lost when its chance of having survived falls below its luck.
    """
    alive, lost, visited, step = np.ones(len(luck)), set(), set(), 0
    while movers := [
        k for k, route in enumerate(plan.routes) if k not in lost and step + 1 < len(route.nodes)
    ]:
        step += 1
        for robot in movers:
            alive[robot] *= plan.routes[robot].alive[step] / plan.routes[robot].alive[step - 1]
        fallen = {robot for robot in movers if alive[robot] < luck[robot]}
        visited |= {plan.routes[robot].nodes[step] for robot in movers if robot not in fallen}
        lost |= fallen
        if fallen and policy:
            steps = {
                k: min(step - (k in fallen), len(route.nodes) - 1) for k, route in enumerate(plan.routes)
            }
            rest = tso.replan(
                problem, plan, steps=steps, lost=fallen, thresholds=policy, workers=1, bounds=[]
            )
            plan, step = rest.plan, 0
    return sum(problem.graph.nodes[site]["reward"] for site in visited), len(lost)


@click.group(help=__doc__)
def main() -> None:
    warnings.filterwarnings("ignore", "the survival of the whole mission", tso.TsoWarning)


@main.command()
@click.option("--count", default=300, help="Missions for each policy, all with the same luck.")
def missions(count: int) -> None:
    """Play missions with and without re-planning."""
    problem = scattered(sites=60, robots=6, min_survival=0.75, risk_per_distance=0.22)
    plan = tso.solve(problem, workers=1)
    print(f"Planned: reward {plan.value:.1f}, robots lost {len(plan.routes) - plan.expected_survivors:.2f}\n")
    lucks = np.random.default_rng(1).random((count, len(plan.routes)))
    results = {policy: np.array([play(problem, plan, luck, policy) for luck in lucks]) for policy in POLICIES}
    print("| Thresholds | Reward | Change | Robots lost | Change | Missions that lose 3 or more |")
    print("|---|---|---|---|---|---|")
    for policy, result in results.items():
        (reward, losses), change = result.mean(axis=0), result - results[None]
        mean, error = change.mean(axis=0), change.std(axis=0, ddof=1) / math.sqrt(count)
        print(
            f"| {policy or 'no re-planning'} | {reward:.1f} | {mean[0]:+.1f} ± {error[0]:.1f} | {losses:.2f} "
            f"| {mean[1]:+.2f} ± {error[1]:.2f} | {(result[:, 1] >= 3).mean():.1%} |"
        )


@main.command()
def speed() -> None:
    """Time re-plans with default settings at 300 sites, and compare them with a search of ``work=3``."""
    problem = scattered(sites=300, robots=8, min_survival=0.8, risk_per_distance=0.11)
    plan = tso.solve(problem, work=0.3)
    for share in (0.2, 0.4, 0.6):
        steps = {robot: int(share * len(route.nodes)) for robot, route in enumerate(plan.routes)}
        ahead = plan.routes[1].nodes[steps[1] : steps[1] + 2]
        for policy in POLICIES[1:]:
            news = {"steps": steps, "lost": [0], "closed": [ahead], "thresholds": policy}
            began = time.perf_counter()
            value = tso.replan(problem, plan, **news).plan.value
            seconds = time.perf_counter() - began
            ratio = value / tso.replan(problem, plan, **news, work=3).plan.value
            print(
                f"{share:.0%} of the way, {policy}: {seconds:.2f} s, {ratio:.1%} of the longer search's value"
            )


if __name__ == "__main__":
    main()
