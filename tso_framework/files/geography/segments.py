"""The edges' real shapes, as straight segments."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tso_framework.errors import InputError
from tso_framework.files.geography.crs import WGS84, are_degrees, is_angular, reproject
from tso_framework.files.geography.positions import coordinates_of
from tso_framework.files.tables.cells import to_line
from tso_framework.model.geometry import Coordinates
from tso_framework.model.values import Floats, Ints

if TYPE_CHECKING:
    import networkx as nx

Edges = Sequence[tuple[Hashable, Hashable, dict[str, Any]]]


class Segments(NamedTuple):
    """For each segment: the edge that it is part of, its two ends, and its length."""

    edge: Ints
    tails: Floats
    heads: Floats
    lengths: Floats

    def total(self, values: Any) -> Floats:
        """Add up one value per segment to one per edge."""
        return np.bincount(self.edge, values).astype(float)


def edge_segments(graph: nx.Graph, edges: Edges, coordinates: Coordinates) -> Segments:
    """Follow each edge's ``geometry``, or else go straight from end to end."""
    position = dict(zip(graph, map(tuple, coordinates.xy.tolist()), strict=True))
    lines = [_shape(*edge) or [position[edge[0]], position[edge[1]]] for edge in edges]
    _check_system(edges, lines, coordinates)
    xy = np.array([point for line in lines for point in line]).reshape(-1, 2)
    owner = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    first = np.flatnonzero(owner[:-1] == owner[1:])
    lengths = Coordinates(xy, coordinates.geographic).distance(first, first + 1)
    return Segments(owner[first], xy[first], xy[first + 1], lengths)


def _check_system(edges: Edges, lines: list[list[tuple[float, float]]], coordinates: Coordinates) -> None:
    """A shape in other coordinates than the nodes' would get a wrong length, and miss every hazard."""
    low, high = np.nanmin(coordinates.xy, axis=0), np.nanmax(coordinates.xy, axis=0)
    margin = max((high - low).max(), 0.01)
    starts = np.array([line[0] for line in lines]).reshape(-1, 2)
    for edge in np.flatnonzero(((starts < low - margin) | (starts > high + margin)).any(axis=1))[:1]:
        raise InputError(
            f"edge {edges[edge][0]!r} to {edges[edge][1]!r}: its geometry begins at {lines[edge][0]}, "
            "far from every node; are both in the same coordinate system?"
        )


def _shape(tail: Hashable, head: Hashable, data: dict[str, Any]) -> list[tuple[float, float]]:
    try:
        return [] if data.get("geometry") is None else to_line(data["geometry"])
    except ValueError as error:
        raise InputError(f"edge {tail!r} to {head!r}: its geometry {error}") from None


def measure_shapes(graph: nx.Graph) -> None:
    """Give an edge that has a shape but no length the length of that shape."""
    edges = [edge for edge in graph.edges(data=True) if "geometry" in edge[2] and "length" not in edge[2]]
    if edges and (coordinates := coordinates_of(graph)):
        segments = edge_segments(graph, edges, coordinates)
        for (*_, data), length in zip(edges, segments.total(segments.lengths).tolist(), strict=True):
            data["length"] = length


def settle_datum(graph: nx.Graph) -> None:
    """Move degrees on another datum, such as NAD 83, to WGS 84, or they would be measured as a plane."""
    crs = graph.graph.get("crs", WGS84)
    coordinates = None if crs == WGS84 else coordinates_of(graph)
    if coordinates is None or coordinates.geographic or not (are_degrees(coordinates.xy) and is_angular(crs)):
        return
    for (_, data), (x, y) in zip(
        graph.nodes(data=True), reproject(coordinates.xy, crs, WGS84).tolist(), strict=True
    ):
        if "x" in data and "y" in data:
            data.update(x=x, y=y)
    for tail, head, data in graph.edges(data=True):
        if line := _shape(tail, head, data):
            data["geometry"] = list(map(tuple, reproject(np.array(line), crs, WGS84).tolist()))
    graph.graph["crs"] = WGS84
