"""A networkx graph, checked and copied into arrays."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from tso_framework.errors import InputError
from tso_framework.model.geometry import Coordinates, read_coordinates
from tso_framework.model.items import Edge, Items
from tso_framework.model.streets import first_directions
from tso_framework.model.values import Floats, Ints, read_only

if TYPE_CHECKING:
    import networkx as nx


@attrs.frozen(eq=False, repr=False)
class Network:
    """A snapshot of a graph. Plugins refer to nodes and edges by their position in it.

    Attributes
    ----------
    nodes, edges
        One entry for each node and each edge of the graph.
    tails, heads
        The two ends of each edge.
    lengths
        Of each edge: its ``length``, else the distance between its ends, else NaN.
    streets
        The edges as reward items: the two directions of a two-way street appear once.
    street_of
        For each edge, its position in ``streets``.
    attributes
        The graph's own attributes, such as ``crs`` and ``free_travel``.
    """

    nodes: Items
    edges: Items
    tails: Ints
    heads: Ints
    lengths: Floats
    streets: Items
    street_of: Ints
    directed: bool
    coordinates: Coordinates | None
    attributes: Mapping[str, Any]

    @property
    def free_travel(self) -> bool:
        """Whether a robot can go straight from any node to any other. There are no edges then."""
        return bool(self.attributes.get("free_travel"))

    @property
    def has_lengths(self) -> bool:
        """Whether every move has a known length."""
        return not np.isnan(self.lengths).any()

    @classmethod
    def from_graph(cls, graph: nx.Graph) -> Network:
        """Check and copy any of networkx's four graph classes."""
        if not hasattr(graph, "is_multigraph"):
            raise InputError(f"the network must be a networkx graph, not {type(graph).__name__}")
        if len(graph) == 0:
            raise InputError("the network has no nodes")
        nodes = Items("nodes", tuple(graph), tuple(dict(data) for _, data in graph.nodes(data=True)))
        rows = list(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True))
        edges = Items("edges", tuple(Edge(*row[:-1]) for row in rows), tuple(dict(row[-1]) for row in rows))
        if rows and graph.graph.get("free_travel"):
            raise InputError("a graph marked free_travel must have no edges")

        position = {node: index for index, node in enumerate(nodes.ids)}
        tails = np.array([position[row[0]] for row in rows], dtype=np.int64)
        heads = np.array([position[row[1]] for row in rows], dtype=np.int64)
        coordinates = read_coordinates(nodes, graph.graph.get("crs"))
        lengths = edges.column("length", math.nan)
        if coordinates is not None:
            lengths = np.where(np.isnan(lengths), coordinates.distance(tails, heads), lengths)

        first = first_directions(edges, lengths) if graph.is_directed() else np.arange(len(edges))
        listed, street_of = np.unique(first, return_inverse=True)
        streets = Items("edges", tuple(edges.ids[i] for i in listed), tuple(edges.data[i] for i in listed))
        return cls(
            nodes=nodes,
            edges=edges,
            tails=read_only(tails),
            heads=read_only(heads),
            lengths=read_only(lengths),
            streets=streets,
            street_of=read_only(street_of),
            directed=graph.is_directed(),
            coordinates=coordinates,
            attributes=dict(graph.graph),
        )
