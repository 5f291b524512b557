"""Report the parts of a network that no edge joins to the team."""

from __future__ import annotations

from tso_framework.problem import Problem


def describe_islands(problem: Problem) -> str | None:
    """One line on the components in which no robot starts, if there are any."""
    import networkx as nx

    graph = problem.graph
    if problem.network.free_travel:
        return None
    starts = {robot.start for robot in problem.robots}
    parts = nx.weakly_connected_components(graph) if graph.is_directed() else nx.connected_components(graph)
    islands = [part for part in parts if starts.isdisjoint(part)]
    if not islands:
        return None
    largest = max(islands, key=len)
    example = next(node for node in graph if node in largest)
    which = "1 part, with" if len(islands) == 1 else f"{len(islands):,} parts, the largest with"
    return (
        f"{sum(map(len, islands)):,} of {len(graph):,} nodes are not connected to any start "
        f"({which} node {example!r})"
    )
