"""How small a team `cover` finds, against adding robots to `solve` until the needs are met.

python -m benchmarks.cover [CASE ...]
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

import tso_framework as tso
from tso_plugins.rewards.targets import TargetsReward

SECONDS = 5.0  # for cover
WORK = 0.3  # for each team that solve is given
MOST_ROBOTS = 30


def scattered(sites: int, targets: int = 0, deliver: bool = False, **sensor: Any) -> tso.Problem:
    """Made-up sites and targets on the unit square, with the base in the middle. Each pays 1."""
    graph, random = nx.Graph(free_travel=True), np.random.default_rng(sites)
    for site, (x, y) in enumerate([(0.5, 0.5), *random.random((sites - 1, 2))]):
        graph.add_node(site, x=x, y=y)
    graph.graph["targets"] = {at: {"x": x, "y": y} for at, (x, y) in enumerate(random.random((targets, 2)))}
    reward = TargetsReward(**sensor) if targets else "node"
    return tso.Problem(
        graph, start=0, min_survival=0.8, risk_per_distance=0.11, reward=reward, deliver=deliver
    )


CASES: dict[str, tuple[Callable[[], tso.Problem], float]] = {
    "camera": (partial(scattered, 150, 400, radius=0.1), 0.8),
    "search": (partial(scattered, 150, 400, radius=0.15, detection=0.5), 0.8),
    "delivery": (partial(scattered, 100, deliver=True), 0.9),
    "both": (partial(scattered, 150, 400, True, radius=0.12, detection=0.7), 0.8),
}


def by_adding_robots(problem: tso.Problem, found: tso.Coverage, need: float) -> int | None:
    """The first size at which the best plan happens to meet every need that the cover meets."""
    for size in range(max(1, found.robots - 1), MOST_ROBOTS + 1):
        team = problem.replace(robots=problem.robots * size)
        plan = tso.solve(team, work=WORK, bounds=())
        entries = tso.explain_reach(team, plan, on=None if team.targets is None else "targets")
        if all(entry.probability >= need for entry in entries if entry.item in found.chances):
            return size
    return None


def main(names: list[str]) -> None:
    print("| Case | Need | `cover` | Adding robots | Its seconds |\n|---|---|---|---|---|")
    for name in names or CASES:
        make, need = CASES[name]
        found = tso.cover(problem := make(), need, skip_unreachable=True, time_limit=SECONDS)
        began = time.perf_counter()
        added = by_adding_robots(problem, found, need) or f"over {MOST_ROBOTS}"
        print(
            f"| {name} | {need} | {found.robots} | {added} | {time.perf_counter() - began:.1f} |", flush=True
        )


if __name__ == "__main__":
    main(sys.argv[1:])
