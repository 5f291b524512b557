"""Run the default solver beside the paper's greedy on PyVRP and on OR-Tools routing, at equal time.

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

from matplotlib.figure import Figure

import tso_framework as tso
from benchmarks.problems import GENERATED, LARGE, Case, public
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


def run(case: Case, pool: Executor | None) -> Result:
    peers = {} if pool is None or case in LARGE else PEERS
    values = {name: max(pool.map(run_peer, itertools.repeat(case), peers[name])) for name in peers}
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
    parser.add_argument("--data", type=Path, help="a folder of Chao and OPLib files; see docs/benchmarks.md")
    parser.add_argument("--only", nargs="+", metavar="GROUP", help="generated, large, or a group of files")
    parser.add_argument("--no-peers", action="store_true", help="run only our solver")
    parser.add_argument("--plot", type=Path, help="draw value over time for the generated problems")
    options = parser.parse_args()
    cases = [*GENERATED, *LARGE, *(public(options.data) if options.data else ())]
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
