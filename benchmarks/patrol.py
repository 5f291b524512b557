"""How long roads go unseen: shifts from `tso.patrol`, against repeating the best single plan.

    python benchmarks/patrol.py
    python benchmarks/patrol.py town.graphml --start 53021743 --robots 3 --max-length 6000

Without a file, the town is a made-up grid. A road's priority is its length, and the risk is made up. The
figures come from playing the routes step by step, with code that shares nothing with the planner's.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable, Sequence

import click
import networkx as nx
import numpy as np

import tso_framework as tso


def made_up_town(side: int = 16) -> nx.Graph:
    graph, random = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)), np.random.default_rng(0)
    nx.set_edge_attributes(graph, {road: random.uniform(60, 200) for road in graph.edges}, "length")
    return graph


def streets(problem: tso.Problem) -> dict[tuple[Hashable, ...], int]:
    """The street of each move, as ``(source, target, key)``."""
    network = problem.network
    found = dict(zip(network.edges.ids, network.street_of.tolist(), strict=True))
    return found if network.directed else found | {(b, a, key): found[a, b, key] for a, b, key in found}


def play(problem: tso.Problem, plans: Sequence[tso.Plan], runs: int) -> np.ndarray:
    """For each run, shift and street, the shifts since it was last seen when the next shift is due."""
    random, street_of, graph = np.random.default_rng(1), streets(problem), problem.graph
    idle, history = np.ones((runs, len(problem.items)), dtype=np.int16), []
    for plan in plans:
        for route in plan.routes:
            alive = np.ones(runs, dtype=bool)
            for move in zip(route.nodes, route.nodes[1:], route.keys, strict=False):
                length = graph.edges[move if graph.is_multigraph() else move[:2]]["length"]
                alive &= random.random(runs) < math.exp(-(problem.risk_per_distance or 0) * float(length))
                idle[alive, street_of[move]] = 0
        idle += 1
        history.append(idle.copy())
    return np.stack(history, axis=1)


@click.command(help=__doc__)
@click.argument("network", required=False)
@click.option("--start", help="A node's id.  [default: a central junction]")
@click.option("--robots", default=3)
@click.option("--max-length", default=5000.0)
@click.option("--risk-per-distance", default=2e-5)
@click.option("--shifts", default=21)
@click.option(
    "--work", default=0.05, help="For each shift. The single plan gets that of all shifts together."
)
@click.option("--seeds", default=3)
@click.option("--runs", default=500, help="Simulated patrols for each seed.")
def main(
    network: str | None, start: str | None, shifts: int, work: float, seeds: int, runs: int, **team
) -> None:
    warnings.simplefilter("ignore", tso.TsoWarning)
    graph = made_up_town() if network is None else tso.read_network(network)
    for *_, road in graph.edges(data=True):
        road["reward"] = road["length"]
    part = max(nx.strongly_connected_components(graph.to_directed(as_view=True)), key=len)
    central = nx.barycenter(nx.Graph(graph.subgraph(part)))[0] if start is None else start
    problem = tso.Problem(graph, start=central, reward="edge", revisit=True, **team)
    priority = problem.items.column("reward") * (problem.trips[0].best_reach > 0)
    print(f"{np.count_nonzero(priority):,} of {len(priority):,} roads within reach; idleness in shifts\n")
    print("| Policy | Mean idleness | Planned | Worst | Never reached | Overlap |\n|---|---|---|---|---|---|")
    for vary in (None, 0.0, 0.5, 2.0):
        rows = []
        for seed in range(seeds):
            if vary is None:
                single = tso.solve(problem, work=work * shifts, seed=seed, workers=1, bounds=())
                plans, claims = [single] * shifts, [math.nan, math.nan]
            else:
                found = tso.patrol(problem, shifts, every=1, vary=vary, work=work, seed=seed, workers=1)
                plans, claims = list(found.plans), [found.mean_idleness, found.overlap or math.nan]
            idle = play(problem, plans, runs).mean(axis=0)[:, priority > 0]
            mean = np.average(idle.mean(axis=0), weights=priority[priority > 0])
            rows.append([mean, claims[0], idle.max(), (idle[-1] == shifts + 1).sum(), claims[1]])
        mean, planned, worst, never, overlap = np.mean(rows, axis=0)
        name = "the best single plan, repeated" if vary is None else f"patrol, vary={vary:g}"
        spread = np.ptp([row[0] for row in rows])
        row = f"| {name} | {mean:.2f} (range {spread:.2f}) | {planned:.2f} | {worst:.1f} | {never:.0f} "
        row += f"| {overlap:.0%} |"
        print(row.replace("nan%", "").replace("nan", ""), flush=True)


if __name__ == "__main__":
    main()
