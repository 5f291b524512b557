"""Run the default solver beside the paper's greedy on PyVRP and on OR-Tools routing, at equal time.

With targets or delivery, the peer is instead the plan that the same solver makes for a plain table.

python -m benchmarks.compare [--data FOLDER] [--only GROUP ...] [--no-peers] [--plot FILE]
"""

import argparse
import itertools
import math
import multiprocessing
import statistics
import time
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
from matplotlib.figure import Figure

import tso_framework as tso
from benchmarks.problems import GENERATED, LARGE, TARGETS, Case, public
from tso_plugins.oracles.peers.pyvrp import PyvrpOracle
from tso_plugins.oracles.peers.routing import RoutingOracle

# The peers use one core, so each runs two settings side by side, and the better one counts.
PEERS = {
    "PyVRP": [PyvrpOracle(prize_weight=weight) for weight in (1.0, 2.0)],
    "OR-Tools": [RoutingOracle(prize_weight=weight) for weight in (2.0, 5.0)],
}


class Result(NamedTuple):
    case: Case
    history: list[tuple[float, float]]  # our best value over time
    peers: dict[str, float]

    @property
    def value(self) -> float:
        return self.history[-1][1]

    def sooner(self, peer: str) -> float:
        """The time limit over the time that we took to reach a peer's final value; 0 if we never did."""
        reached = (seconds for seconds, value in self.history if value >= self.peers[peer] * (1 - 1e-9))
        return self.case.seconds / next(reached, math.inf)

    def gap(self, value: float) -> float:
        return 1 - value / self.case.best_known


def run_ours(case: Case) -> list[tuple[float, float]]:
    tso.solve(case.make(), time_limit=0, bounds=[])  # start-up is left out, for the peers too
    problem, history = case.make(), []
    began = time.perf_counter()
    plan = tso.solve(
        problem,
        time_limit=case.seconds,
        seed=1,
        callback=lambda now: history.append((now.seconds, now.value)),
    )
    return [*history, (time.perf_counter() - began, plan.value)]


def run_peer(case: Case, oracle: tso.Oracle) -> float:
    problem = case.make()
    oracle.prepare(problem)
    settings = {"linearizer": "optimistic", "improve": False, "bounds": [], "seed": 1}
    return tso.solve(problem, oracle=oracle, time_limit=case.seconds, **settings).value


def run_as_table(problem: tso.Problem, seconds: float) -> float:
    """What the plan is worth that takes each site for a prize of its own, with no overlap and no delivery."""
    graph, worth = problem.graph.copy(), problem.objective.worth(np.zeros((0, len(problem.items))))
    nx.set_node_attributes(graph, dict(zip(problem.items.ids, worth, strict=True)), "reward")
    graph.graph.pop("targets", None)
    settings = {"revisit": problem.revisit, "risk_per_distance": problem.risk_per_distance}
    table = tso.Problem(graph, robots=problem.robots, **settings)
    return problem.plan(problem.tracks(tso.solve(table, time_limit=seconds, seed=1, bounds=[]))).value


def run(case: Case, pool: Executor | None) -> Result:
    if pool is None or case in LARGE:
        values = {}
    elif (problem := case.make()).features & {"targets", "delivery"}:
        values = {"a table": run_as_table(problem, case.seconds)}
    else:
        values = {name: max(pool.map(run_peer, itertools.repeat(case), PEERS[name])) for name in PEERS}
    return Result(case, run_ours(case), values)


def describe(result: Result) -> str:
    cells = [
        result.case.name,
        f"{result.history[-1][0]:.2f} s of {result.case.seconds:g}",
        f"{result.value:.6g}",
    ]
    if result.case.best_known:
        cells.append(f"gap {result.gap(result.value):.2%}")
    for peer, value in result.peers.items():
        ratio = result.value / value if value else math.inf
        cells.append(f"{ratio:.3f} of {peer}, {result.sooner(peer):.0f} times sooner")
    return " | ".join(cells)


def summarize(group: str, results: list[Result]) -> str:
    lines, known = [f"== {group}: {len(results)} cases"], all(result.case.best_known for result in results)
    if known:
        lines.append(f"   our mean gap {statistics.mean(result.gap(result.value) for result in results):.2%}")
    for peer in results[0].peers:
        sooner = [result.sooner(peer) for result in results]
        line = f"   {peer}: median {statistics.median(sooner):.0f} times sooner"
        line += f", under 30 on {sum(times < 30 for times in sooner)}, lost {sooner.count(0)}"
        if known:
            line += (
                f", its mean gap {statistics.mean(result.gap(result.peers[peer]) for result in results):.2%}"
            )
        lines.append(line)
    return "\n".join(lines)


def plot(results: list[Result], path: Path) -> None:
    figure = Figure(figsize=(11, 2.9 * math.ceil(len(results) / 3)), layout="constrained")
    for index, result in enumerate(results, start=1):
        axes = figure.add_subplot(math.ceil(len(results) / 3), 3, index, title=result.case.name, xscale="log")
        seconds, values = zip(*result.history, strict=True)
        axes.step(seconds, [value / result.value for value in values], where="post", label="tso")
        for colour, (peer, value) in enumerate(result.peers.items(), start=1):
            axes.axhline(value / result.value, color=f"C{colour}", linestyle=":", linewidth=1)
            axes.plot(result.case.seconds, value / result.value, f"oC{colour}", label=f"greedy on {peer}")
        lowest = min([0.8, *(value / result.value - 0.03 for value in result.peers.values())])
        axes.set(xlabel="seconds", ylabel="share of our final value", ylim=(lowest, 1.02), xlim=(0.01, None))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path, help="a folder of public files; see docs/benchmarks.md")
    parser.add_argument(
        "--only",
        nargs="+",
        metavar="GROUP",
        help="generated, targets, large, large-targets, or a folder's name",
    )
    parser.add_argument("--no-peers", action="store_true", help="run only our solver")
    parser.add_argument("--plot", type=Path, help="draw value over time for the generated problems")
    options = parser.parse_args()
    cases = [*GENERATED, *TARGETS, *LARGE, *(public(options.data) if options.data else ())]
    groups = list(dict.fromkeys(case.group for case in cases))
    if unknown := set(options.only or ()) - set(groups):
        parser.error(f"no group {unknown.pop()!r}; the groups are {', '.join(groups)}")
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
        for group in options.only or groups:
            results = []
            for case in (case for case in cases if case.group == group):
                results.append(run(case, None if options.no_peers else pool))
                print(describe(results[-1]), flush=True)
            print(summarize(group, results), flush=True)
            if options.plot and group == "generated":
                plot(results, options.plot)


if __name__ == "__main__":
    main()
