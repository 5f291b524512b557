"""Make a new node part of the way along a road."""

from __future__ import annotations

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tso_framework.files.geography.nearby import RoadMap
from tso_framework.files.tables.cells import is_number
from tso_framework.files.tables.columns import squash
from tso_framework.model.network import Network
from tso_framework.model.values import Floats

if TYPE_CHECKING:
    import networkx as nx

_ADDITIVE = re.compile(r"length|hazard|reward(_\d+)?|travel_time|cost|reverse_cost")


class Cut(NamedTuple):
    """A place near an edge, and the id that its node should have."""

    node: Hashable
    edge: int
    xy: Floats


def cut_roads(
    graph: nx.Graph,
    network: Network,
    roads: RoadMap,
    cuts: Iterable[Cut],
    margin: float,
    survivals: Collection[str],
) -> nx.Graph:
    """Cut each edge where it comes nearest to a place, unless a node is within ``margin`` of there.

    The pieces share the road's length, reward and risk. ``survivals`` names the robots' own survival columns.
    """
    by_edge: defaultdict[int, list[tuple[float, Cut]]] = defaultdict(list)
    for cut in cuts:
        edge = min(_directions(network, cut.edge))
        along, whole = roads.locate(edge, cut.xy)
        if all(abs(along - other) > margin for other in (0, whole, *(at for at, _ in by_edge[edge]))):
            by_edge[edge].append((along, cut))
    rows = [data for *_, data in graph.edges(data=True)]
    pieces: list[tuple[Hashable, Hashable, dict[str, Any]]] = []
    for edge, found in (
        (edge, sorted(found, key=lambda pair: pair[0])) for edge, found in by_edge.items() if found
    ):
        lines = roads.cut(edge, [along for along, _ in found])
        inner = [
            _add_node(graph, network, cut.node, line[-1])
            for (_, cut), line in zip(found, lines, strict=False)
        ]
        nodes = [network.edges.ids[edge].source, *inner, network.edges.ids[edge].target]
        for direction in _directions(network, edge):
            old, ahead = network.edges.ids[direction], direction == edge
            graph.remove_edge(*(old if graph.is_multigraph() else old[:2]))
            order = (nodes, lines) if ahead else (nodes[::-1], [line[::-1] for line in lines[::-1]])
            pieces += _pieces(network, rows[direction], *order, set(map(squash, survivals)))
    for piece in pieces:
        graph = add_road(graph, *piece)
    return graph


def add_road(graph: nx.Graph, tail: Hashable, head: Hashable, data: dict[str, Any]) -> nx.Graph:
    """Add an edge. The graph that is returned is a multigraph if that takes one."""
    import networkx as nx

    if graph.has_edge(tail, head) and not graph.is_multigraph():
        graph = (nx.MultiDiGraph if graph.is_directed() else nx.MultiGraph)(graph)
    key = graph.add_edge(tail, head)
    graph.edges[(tail, head) if key is None else (tail, head, key)].update(data)
    return graph


def _directions(network: Network, edge: int) -> list[int]:
    """An edge, and the opposite one along the same road if there is one."""
    if not network.directed:
        return [edge]
    if len(same := np.flatnonzero(network.street_of == network.street_of[edge])) > 1:
        return same.tolist()
    opposite = np.flatnonzero((network.tails == network.heads[edge]) & (network.heads == network.tails[edge]))
    line, *others = network.joined_lines(np.append(edge, opposite)).from_tails().split()
    alone = np.bincount(network.street_of)[network.street_of] == 1
    for other, other_line in zip(opposite.tolist(), others, strict=True):
        if other != edge and alone[other] and np.array_equal(line, other_line[::-1]):
            return [edge, other]
    return [edge]


def _add_node(graph: nx.Graph, network: Network, name: Hashable, xy: Floats) -> Hashable:
    """A node that pays nothing, at a point of the coordinates' system."""
    assert network.coordinates is not None
    names = (name if count == 1 else f"{name} ({count})" for count in itertools.count(1))
    node = next(name for name in names if name not in graph)
    axes = ("x", "y") if any("x" in data for data in network.nodes.data) else ("lon", "lat")
    graph.add_node(node, **dict(zip(axes, network.coordinates.to_stated(xy[None])[0].tolist(), strict=True)))
    if network.coordinates.on_earth and axes[0] == "x" and "lat" in network.nodes.data[0]:
        graph.add_node(
            node, **dict(zip(("lon", "lat"), network.coordinates.lon_lat(xy[None])[0].tolist(), strict=True))
        )
    graph.nodes[node].update(reward=0.0, variance=0.0)
    return node


def _pieces(
    network: Network, data: dict[str, Any], nodes: list[Hashable], lines: list[Floats], survivals: set[str]
) -> Iterator[tuple[Hashable, Hashable, dict[str, Any]]]:
    assert network.coordinates is not None
    lengths = [network.coordinates.at(line).distance(np.s_[:-1], np.s_[1:]).sum() for line in lines]
    for ends, line, length in zip(itertools.pairwise(nodes), lines, lengths, strict=True):
        share, piece = float(length / math.fsum(lengths)), {"reward": 1.0} | data
        for name, value in piece.items():
            if is_number(value) and _ADDITIVE.fullmatch(str(name)):
                piece[name] = float(value) * share
            elif is_number(value) and ("survival" in squash(str(name)) or squash(str(name)) in survivals):
                piece[name] = float(value) ** share if 0 <= float(value) <= 1 else value
        if "geometry" in data:
            piece["geometry"] = list(map(tuple, network.coordinates.to_stated(line).tolist()))
        yield *ends, piece
