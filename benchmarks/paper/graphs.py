"""The paper's graphs, made from its descriptions. The random ones are our own draws."""

import itertools
import math

import networkx as nx
import numpy as np


def hexagon() -> nx.Graph:
    """A centre with safe edges to a ring of six nodes, and unsafe ones on to twelve more."""
    graph = nx.Graph()
    graph.add_node(0)
    cells = [(q, r) for q, r in itertools.product(range(-2, 3), repeat=2) if abs(q + r) <= 2]
    places = sorted(
        ((q + r / 2, r * math.sqrt(3) / 2) for q, r in cells), key=lambda xy: round(math.hypot(*xy), 6)
    )
    for (one, here), (other, there) in itertools.combinations(enumerate(places), 2):
        if math.isclose(math.dist(here, there), 1):
            graph.add_edge(one, other, survival=0.98 if one == 0 else 0.91)
    return graph


def uniform(size: int, seed: int) -> nx.Graph:
    """A complete graph whose survival probabilities are uniform from 0.3 to 1."""
    graph, random = nx.complete_graph(size), np.random.default_rng(seed)
    for _, _, data in graph.edges(data=True):
        data["survival"] = random.uniform(0.3, 1)
    return graph


def grid(side: int) -> nx.Graph:
    """Sites in rows and columns on the unit square, with free travel. Node 0 is a corner."""
    graph = nx.Graph(free_travel=True)
    for site, (x, y) in enumerate(itertools.product(np.linspace(0, 1, side).tolist(), repeat=2)):
        graph.add_node(site, x=x, y=y)
    return graph
