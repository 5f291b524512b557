"""Build a graph from a list of roads."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import networkx as nx

Road = tuple[Hashable, Hashable, dict[str, Any]]


def road_graph(roads: Sequence[Road], directed: bool) -> nx.Graph:
    """The plainest kind of graph that holds the roads. One is one-way if ``directed``, unless it says."""
    import networkx as nx

    if any(data.get("oneway", directed) for _, _, data in roads):
        arcs = []
        for tail, head, data in roads:
            arcs.append((tail, head, data))
            if not data.setdefault("oneway", directed) and tail != head:
                arcs.append((head, tail, data))
        return graph_of(arcs, nx.DiGraph, nx.MultiDiGraph)
    return graph_of(roads, nx.Graph, nx.MultiGraph)


def graph_of(edges: Sequence[Road], simple: type[nx.Graph], multi: type[nx.Graph]) -> nx.Graph:
    """A graph of the simple class, unless some edges are parallel."""
    graph = simple()
    graph.add_edges_from(edges)
    if graph.number_of_edges() < len(edges):
        graph = multi()
        for tail, head, data in edges:
            graph.edges[tail, head, graph.add_edge(tail, head)].update(data)
    return graph
