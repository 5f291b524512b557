"""Build a graph from a list of roads."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import networkx as nx

Road = tuple[Hashable, Hashable, dict[str, Any]]
Row = tuple[str, dict[str, Any]]  # its place in the file, and its cells
Nodes = Mapping[Any, Mapping[str, Any]]


def road_graph(roads: Sequence[Road], directed: bool, nodes: Nodes | None = None) -> nx.Graph:
    """The plainest kind of graph that holds the roads. One is one-way if ``directed``, unless it says."""
    if not any(data.get("oneway", directed) for _, _, data in roads):
        return graph_of(roads, False, nodes)
    arcs = []
    for tail, head, data in roads:
        arcs.append((tail, head, data))
        if not data.setdefault("oneway", directed) and tail != head:
            arcs.append((head, tail, data))
    return graph_of(arcs, True, nodes)


def graph_of(edges: Sequence[Road], directed: bool, nodes: Nodes | None = None) -> nx.Graph:
    """A graph with exactly these edges: a multigraph only if some are parallel."""
    import networkx as nx

    pairs = {(tail, head) if directed else frozenset((tail, head)) for tail, head, _ in edges}
    parallel = len(pairs) < len(edges)
    graph = [[nx.Graph, nx.MultiGraph], [nx.DiGraph, nx.MultiDiGraph]][directed][parallel]()
    graph.add_nodes_from((nodes or {}).items())
    if parallel:
        for tail, head, data in edges:
            key = graph.add_edge(tail, head)
            graph.get_edge_data(tail, head, key).update(data)
    else:
        graph.add_edges_from(edges)
    return graph


def agree(one: Mapping[str, Any], other: Mapping[str, Any], *prefixes: str) -> bool:
    """Whether two roads have the same values, but for rounding, under the names that begin so."""
    names = (name for name in one.keys() | other.keys() if name.startswith(prefixes))
    return all(_close(one.get(name), other.get(name)) for name in names)


def _close(one: Any, other: Any) -> bool:
    both_numbers = isinstance(one, float) and isinstance(other, float)
    return math.isclose(one, other, rel_tol=1e-7) if both_numbers else bool(one == other)
