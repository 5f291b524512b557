"""Small made-up graphs to check plugins on."""

from __future__ import annotations

import random

import networkx as nx


def small_graph(size: int, rng: random.Random, kind: type[nx.Graph] = nx.Graph) -> nx.Graph:
    """A ring with chords, with every attribute that the built-in rewards read, and some safe edges."""
    graph = kind()
    for node in range(size):
        first, second = sorted((rng.randint(1, 9), rng.randint(0, 9)), reverse=True)
        x, y = rng.randint(0, 100) / 100, rng.randint(0, 100) / 100
        graph.add_node(node, x=x, y=y, reward=first, reward_1=first, reward_2=second, min_visit=0.5)
    ring = [(node, (node + 1) % size) for node in range(size)]
    for ends in ring + [(rng.randrange(size), rng.randrange(size)) for _ in range(size // 2)]:
        survival = rng.choice([1.0, 0.98, 0.95, 0.9, 0.85])
        graph.add_edge(*ends, survival=survival, length=rng.randint(1, 4), reward=rng.randint(1, 9))
    return graph
