"""Give sites, starts and ends nodes of their own on the nearest roads."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from tso_framework.errors import InputError
from tso_framework.extend.reader import Row
from tso_framework.files.geography.nearby import RoadMap, too_far
from tso_framework.files.geography.positions import position_id
from tso_framework.files.networks.cutting import Cut, cut_roads
from tso_framework.files.networks.sites import site_positions
from tso_framework.files.networks.source import File
from tso_framework.files.reading import Reading
from tso_framework.model.lines import Point
from tso_framework.model.network import Network

if TYPE_CHECKING:
    import networkx as nx

SAME_STOP = 1.0  # metres: a place this near to a node along its road gets no node of its own


def with_stops_on_roads(
    graph: nx.Graph,
    network: Network,
    table: File | None,
    sites: list[Row],
    positions: list[Point],
    survivals: Collection[str],
    reading: Reading,
) -> nx.Graph:
    """Make a node on the nearest road for each site, and for each start or end that is a position."""
    coordinates = network.coordinates
    if coordinates is None or not len(network.edges):
        raise InputError("--snap road needs a network of edges with coordinates")
    if not sites and not positions:
        reading.note("--snap road changes nothing: there are no --sites, and no start or end is a position")
        return graph
    names, xy = list(map(position_id, positions)), np.reshape(positions, (-1, 2))
    xy = coordinates.from_lon_lat(xy) if positions else xy
    if table is not None:
        system, at = site_positions(network, sites, table)
        names[:0] = [data["id"] for _, data in sites]
        xy = np.vstack([at if system is coordinates else coordinates.from_lon_lat(at), xy])
    roads, known = RoadMap(network), np.flatnonzero(np.isfinite(xy).all(axis=1))
    if not len(roads.edges):
        raise InputError("--snap road needs coordinates at both ends of some edge")
    edges, distances = roads.nearest(xy[known])
    near = distances <= too_far(coordinates)  # the others are refused by name afterwards
    cuts = [
        Cut(names[at], edge, xy[at])
        for at, edge in zip(known[near].tolist(), edges[near].tolist(), strict=True)
    ]
    margin = SAME_STOP / coordinates.unit.metres if coordinates.unit else 1e-6 * coordinates.width
    return cut_roads(graph, network, roads, cuts, margin, survivals)
