"""The problems to compare solvers on: generated ones, and a folder of public files."""

import csv
import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np

import tso_framework as tso
from benchmarks.paper.graphs import grid, uniform
from tso_plugins.rewards.targets import TargetsReward


class Case(NamedTuple):
    group: str
    name: str
    make: Callable[[], tso.Problem]
    seconds: float
    best_known: float | None = None


def _sites(size: int) -> nx.Graph:
    graph, random = nx.Graph(free_travel=True), np.random.default_rng(size)
    for site in range(size):
        x, y = random.random(2) if site else (0.5, 0.5)
        graph.add_node(site, x=x, y=y, reward=random.integers(1, 101), variance=random.uniform(0.5, 5))
    return graph


def scatter(
    size: int, robots: int, min_survival: float, reward: str = "node", deliver: bool = False
) -> tso.Problem:
    """Random sites on the unit square, with the base in the middle."""
    job = {"robots": robots, "min_survival": min_survival, "reward": reward, "deliver": deliver}
    return tso.Problem(_sites(size), start=0, risk_per_distance=0.11, **job)


def timed(size: int, robots: int) -> tso.Problem:
    """The same sites, with work that takes time. Half of them are open for a fifth of the mission."""
    graph, random, duration = _sites(size), np.random.default_rng(robots), 150.0
    for site in range(1, size):
        graph.nodes[site]["service_time"] = random.uniform(0, duration * robots / size)
        if random.random() < 0.5:
            opens = random.uniform(0, 0.8 * duration)
            graph.nodes[site].update(earliest=opens, latest=opens + 0.2 * duration)
    job = {"robots": robots, "min_survival": 0.8, "speed": 0.02, "max_duration": duration}
    return tso.Problem(graph, start=0, risk_per_distance=0.11, **job)


def survey(size: int, robots: int, radius: float, detection: float = 1.0, targets: int = 0) -> tso.Problem:
    """The same sites, from which robots see each other site within a radius, or else random targets."""
    graph, reward = _sites(size), TargetsReward(radius=radius, detection=detection)
    if targets:
        graph.graph["targets"] = _targets(np.random.default_rng(targets).random((targets, 2)))
    return tso.Problem(
        graph, start=0, robots=robots, min_survival=0.85, risk_per_distance=0.11, reward=reward
    )


def _targets(points: np.ndarray) -> dict[int, dict[str, float]]:
    return {at: {"x": x, "y": y, "reward": 1 + at % 5} for at, (x, y) in enumerate(points.tolist())}


def _town(side: int, risk: float) -> tuple[nx.Graph, tuple[int, int]]:
    """A jittered grid of 100 m blocks, and its centre. A quarter of the streets are gone; risk is patchy."""
    graph, random = nx.grid_2d_graph(side, side), np.random.default_rng(side)
    places = {node: 100 * (node + random.uniform(-0.3, 0.3, 2)) for node in graph}
    graph.remove_edges_from([edge for edge in graph.edges if random.random() < 0.25])
    for tail, head, road in graph.edges(data=True):
        length = math.dist(places[tail], places[head])
        rate = risk * (1.5 + math.sin(tail[0] / 5) * math.cos(tail[1] / 7))
        road.update(length=length, reward=length, survival=math.exp(-rate * length))
    start = min(max(nx.connected_components(graph), key=len), key=lambda at: math.dist(at, [side / 2] * 2))
    nx.set_node_attributes(graph, {node: {"x": x, "y": y} for node, (x, y) in places.items()})
    return graph, start


def streets(side: int, robots: int, risk: float) -> tso.Problem:
    """A patrol of a town."""
    graph, start = _town(side, risk)
    return tso.Problem(graph, start=start, robots=robots, min_survival=0.85, reward="edge", revisit=True)


def houses(side: int, robots: int, risk: float, count: int) -> tso.Problem:
    """Houses along the streets of a town, which robots see from the junctions within 120 m."""
    (graph, start), random = _town(side, risk), np.random.default_rng(count)
    ends = np.array([[[graph.nodes[node][axis] for axis in "xy"] for node in road] for road in graph.edges])
    tails, heads = random.choice(ends, count).swapaxes(0, 1)
    along = tails + random.random((count, 1)) * (heads - tails)
    graph.graph["targets"] = _targets(along + random.normal(0, 15, (count, 2)))
    reward = TargetsReward(radius=120)
    return tso.Problem(graph, start=start, robots=robots, min_survival=0.85, reward=reward, revisit=True)


def _grid() -> tso.Problem:
    return tso.Problem(grid(30), start=0, robots=25, min_survival=0.8, risk_per_distance=0.11)


def _uniform() -> tso.Problem:
    return tso.Problem(uniform(65, 1), start=0, robots=3, min_survival=0.7)


GENERATED = [
    Case("generated", "100 sites, 4 robots", partial(scatter, 100, 4, 0.8), 3),
    Case("generated", "300 sites, 8 robots", partial(scatter, 300, 8, 0.8), 5),
    Case("generated", "900-site grid, 25 robots", _grid, 10),
    Case("generated", "150 sensing sites, 8 robots", partial(scatter, 150, 8, 0.8, "sensing"), 5),
    Case("generated", "65 nodes, random risks, 3 robots", _uniform, 5),
    Case("generated", "400-junction patrol, 4 robots", partial(streets, 20, 4, 1.5e-5), 5),
]
TARGETS = [
    Case("targets", "footprints on 300 sites, 4 robots", partial(survey, 300, 4, 0.07), 5),
    Case("targets", "footprints on 900 sites, 8 robots", partial(survey, 900, 8, 0.04), 10),
    Case("targets", "a search of 300 sites, 4 robots", partial(survey, 300, 4, 0.1, 0.3), 5),
    Case("targets", "2,000 houses, 400 junctions, 3 robots", partial(houses, 20, 3, 2.5e-5, 2000), 5),
    Case("targets", "delivery from 300 sites, 6 robots", partial(scatter, 300, 6, 0.7, deliver=True), 5),
]
LARGE = [
    Case("large", "9,000 sites, 25 robots", partial(scatter, 9000, 25, 0.85), 60),
    Case("large", "50,176-junction patrol, 25 robots", partial(streets, 224, 25, 2e-6), 60),
    Case("large", "9,000 timed sites, 25 robots", partial(timed, 9000, 25), 60),
    Case(
        "large",
        "9,000 sites, 50,000 targets, 25 robots",
        partial(survey, 9000, 25, 0.02, 0.8, 50_000),
        60,
    ),
]


SECONDS = {"toptw": 3, "dang": 5, "oplib-large": 30}  # for the files in folders of these names; else 2


def _read(path: Path, team: dict[str, int]) -> tso.Problem:
    return tso.read_scenario(path, **team).problem()


def public(folder: Path) -> Iterator[Case]:
    """The files that a ``best_known.csv`` in or below a folder lists: instance, best_known, maybe robots."""
    for listing in sorted(folder.rglob("best_known.csv")):
        files = {path.stem: path for path in listing.parent.iterdir()}
        for row in csv.DictReader(listing.read_text(encoding="utf-8").splitlines()):
            group, name = listing.parent.name, row["instance"]
            team = {"robots": int(row["robots"])} if row.get("robots") else {}
            make, name = partial(_read, files[name], team), f"{name}/{row['robots']}" if team else name
            yield Case(group, name, make, SECONDS.get(group, 2), float(row["best_known"]))
