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


class Case(NamedTuple):
    group: str
    name: str
    make: Callable[[], tso.Problem]
    seconds: float
    best_known: float | None = None


def scatter(size: int, robots: int, min_survival: float, reward: str = "node") -> tso.Problem:
    """Random sites on the unit square, with the base in the middle."""
    graph, random = nx.Graph(free_travel=True), np.random.default_rng(size)
    for site in range(size):
        x, y = random.random(2) if site else (0.5, 0.5)
        graph.add_node(site, x=x, y=y, reward=random.integers(1, 101), variance=random.uniform(0.5, 5))
    return tso.Problem(
        graph, start=0, robots=robots, min_survival=min_survival, risk_per_distance=0.11, reward=reward
    )


def streets(side: int, robots: int, risk: float) -> tso.Problem:
    """A patrol of a jittered grid of 100 m blocks. A quarter of the streets are missing; risk is patchy."""
    graph, random = nx.grid_2d_graph(side, side), np.random.default_rng(side)
    places = {node: 100 * (node + random.uniform(-0.3, 0.3, 2)) for node in graph}
    graph.remove_edges_from([edge for edge in graph.edges if random.random() < 0.25])
    for tail, head, road in graph.edges(data=True):
        length = math.dist(places[tail], places[head])
        rate = risk * (1.5 + math.sin(tail[0] / 5) * math.cos(tail[1] / 7))
        road.update(length=length, reward=length, survival=math.exp(-rate * length))
    start = min(max(nx.connected_components(graph), key=len), key=lambda at: math.dist(at, [side / 2] * 2))
    return tso.Problem(graph, start=start, robots=robots, min_survival=0.85, reward="edge", revisit=True)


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
LARGE = [
    Case("large", "9,000 sites, 25 robots", partial(scatter, 9000, 25, 0.85), 60),
    Case("large", "50,176-junction patrol, 25 robots", partial(streets, 224, 25, 2e-6), 60),
]


def _read(path: Path) -> tso.Problem:
    return tso.read_scenario(path).problem()


def public(folder: Path) -> Iterator[Case]:
    """The files that a ``best_known.csv`` (columns: instance, best_known) in or below a folder lists."""
    for listing in sorted(folder.rglob("best_known.csv")):
        files = {path.stem: path for path in listing.parent.iterdir()}
        for row in csv.DictReader(listing.read_text(encoding="utf-8").splitlines()):
            make = partial(_read, files[row["instance"]])
            is_large = len(make().network.nodes) > 450
            group = listing.parent.name + "-large" * is_large
            yield Case(group, row["instance"], make, 30 if is_large else 2, float(row["best_known"]))
