"""What the search for general rewards gains over one robot at a time, and over a plain table.

    python -m benchmarks.general [--only TEXT] [--data FOLDER]

The problems are generated. With a folder that holds scatter900-nodes.csv (id, x, y, reward), those sites
take the place of the generated 900. Each plan is scored by the general reward.
"""

import math
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import click
import networkx as nx

import tso_framework as tso
from benchmarks.paper.graphs import grid
from benchmarks.problems import scatter, streets
from tso_plugins.rewards.truncated import TruncatedReward

Reached = Mapping[Any, Mapping[str, Any]]


class Sum(tso.SetReward):
    def value(self, reached: Reached) -> float:
        return sum(data["reward"] for data in reached.values())


class Discs(tso.SetReward):
    """A site pays once any site within the radius is reached."""

    def __init__(self, graph: nx.Graph, radius: float) -> None:
        places = {site: (data["x"], data["y"]) for site, data in graph.nodes(data=True)}
        self._pay = dict(graph.nodes(data="reward"))
        self._sees = {a: {b for b in graph if math.dist(places[a], places[b]) <= radius} for a in graph}

    def value(self, reached: Reached) -> float:
        return sum(self._pay[site] for site in set().union(*(self._sees[site] for site in reached)))


class Districts(tso.SetReward):
    """Each of 16 districts pays the root of what is collected in it."""

    def value(self, reached: Reached) -> float:
        totals = Counter[tuple[int, int]]()
        for item, data in reached.items():
            totals[self.district(item, data)] += data["reward"]
        return sum(map(math.sqrt, totals.values()))

    def district(self, item: Any, data: Mapping[str, Any]) -> tuple[int, int]:
        return int(4 * data["x"]), int(4 * data["y"])


class RoadDistricts(Districts):
    on = "edges"

    def district(self, item: Any, data: Mapping[str, Any]) -> tuple[int, int]:
        return item.source[0] // 5, item.source[1] // 5


class Fresh(tso.MissionReward):
    """A site pays 3% less for each stop before it, and half if the robot is then lost."""

    def value(self, outcomes: Sequence[tso.Outcome]) -> float:
        best: dict[Any, float] = {}
        for outcome in outcomes:
            for stop, (site, data) in enumerate(outcome.reached.items()):
                pay = data["reward"] * 0.97**stop * (1 if outcome.home else 0.5)
                best[site] = max(best.get(site, 0.0), pay)
        return sum(best.values())


class Case(NamedTuple):
    name: str
    problem: Callable[[], tso.Problem]
    seconds: float
    table: str = "node"


def _sum(data: Path | None) -> tso.Problem:
    if data is None:
        return scatter(900, 25, 0.85).replace(reward=Sum())
    graph = tso.read_network(data / "scatter900-nodes.csv")
    return tso.Problem(graph, start="0", robots=25, min_survival=0.85, risk_per_distance=0.11, reward=Sum())


def _field() -> tso.Problem:
    return tso.Problem(grid(30), start=0, robots=25, min_survival=0.8, risk_per_distance=0.11, reward="field")


def _sites(reward: Callable[[nx.Graph], Any], **changes: Any) -> Callable[[], tso.Problem]:
    return lambda: (problem := scatter(300, 4, 0.85)).replace(reward=reward(problem.graph), **changes)


def cases(data: Path | None) -> list[Case]:
    robot = tso.Robot(0, min_survival=0.9)
    mixed = [robot, robot, attrs.evolve(robot, min_survival=0.8), attrs.evolve(robot, start=1, end=1)]
    return [
        Case("Sum, 900 sites, 25 robots", lambda: _sum(data), 5),
        Case("`field`, 900-site grid, 25 robots", _field, 5, "sensing"),
        Case("`field`", _sites(lambda graph: "field"), 3, "sensing"),
        Case("Overlapping discs", _sites(lambda graph: Discs(graph, 0.07)), 3),
        Case("Districts, mixed team", _sites(lambda graph: Districts(), robots=mixed), 3),
        Case("Districts, delivery", _sites(lambda graph: Districts(), deliver=True), 3),
        Case("Districts of roads", lambda: streets(20, 4, 1.5e-5).replace(reward=RoadDistricts()), 3, "edge"),
        Case("`truncated`", _sites(lambda graph: TruncatedReward(min_visit=0.9)), 3),
        Case("Order and coming home", _sites(lambda graph: Fresh()), 3),
    ]


@click.command(help=__doc__)
@click.option("--only", multiple=True, help="Run the cases whose name contains this.")
@click.option("--data", type=click.Path(exists=True, path_type=Path))
def main(only: tuple[str, ...], data: Path | None) -> None:
    print(
        "| Reward | Limit | Took | `fitted` | `one-at-a-time` | Planned as "
        "a table |\n|---|---|---|---|---|---|"
    )
    for case in cases(data):
        if only and not any(text in case.name for text in only):
            continue
        problem = case.problem()
        table = problem.replace(reward=case.table)
        tso.solve(table, time_limit=0)  # load the compiled search
        began = time.perf_counter()
        plans = [tso.solve(problem, time_limit=case.seconds)]
        took = time.perf_counter() - began
        plans.append(tso.solve(problem, time_limit=case.seconds, improver="one-at-a-time"))
        plans.append(problem.plan(problem.tracks(tso.solve(table, time_limit=case.seconds))))
        values = " | ".join(f"{plan.value:,.{0 if plan.value > 1000 else 1}f}" for plan in plans)
        print(f"| {case.name} | {case.seconds} s | {took:.1f} s | {values} |", flush=True)


if __name__ == "__main__":
    main()
