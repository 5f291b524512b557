"""Put a network on a page, whether or not it has coordinates."""

from __future__ import annotations

import math

import numpy as np

import tso_framework as tso
from tso_plugins.writers.shapes import METRES, LocalMetres, Points, Shapes

PIVOTS = 40  # nodes from which distances are measured, in a large network
SMALL = 150  # nodes, up to which a layout is refined


def is_to_scale(network: tso.Network) -> bool:
    """Whether every node has a position of its own."""
    return network.coordinates is not None and not np.isnan(network.coordinates.xy).any()


def on_page(network: tso.Network, edges: np.ndarray) -> Shapes:
    """Shapes in which both axes have one scale.

    Longitude and latitude become metres east and north. Nodes without coordinates are placed so that
    the given edges come out short.
    """
    if network.coordinates is None or not is_to_scale(network):
        return Shapes(network, _schematic(network, edges), curved=False)
    xy = network.coordinates.xy
    if not network.coordinates.geographic:
        return Shapes(network, xy)
    return Shapes(network, xy, project=LocalMetres.around(xy).of)


def off_page(network: tso.Network, points: Points) -> Points:
    """The reverse of `on_page`, for a network that is to scale."""
    coordinates = network.coordinates
    return (
        LocalMetres.around(coordinates.xy).degrees(points)
        if coordinates and coordinates.geographic
        else points
    )


def rate_stretch(network: tso.Network) -> tuple[float, str]:
    """The length for which a hazard's chance of loss is given, in the unit of its rate, and its name."""
    return (1000.0, "km") if network.coordinates and network.coordinates.unit_metres else (1.0, "map unit")


def north_of(shapes: Shapes) -> float | None:
    """Where north is on the page, in degrees clockwise from the top; None if that is not known."""
    coordinates = shapes.network.coordinates
    if coordinates is None or not shapes.curved or coordinates.geographic:
        return 0.0 if shapes.curved else None
    places = coordinates.xy.mean(axis=0) + np.array([[0, 0], [100, 0], [0, 100]])
    try:
        degrees = coordinates.lon_lat(places)
    except tso.InputError:
        return None
    east, north = LocalMetres(*degrees[0]).of(degrees[1:]).T
    return math.degrees(math.atan2(north[0], north[1])) if np.isfinite([east, north]).all() else None


def page_unit(network: tso.Network) -> str | None:
    """The symbol of the unit in which `on_page` places a network, if that is known."""
    coordinates = network.coordinates
    if coordinates is None or not is_to_scale(network):
        return None
    if coordinates.unit_metres is None:
        return network.unit if network.free_travel and network.attributes.get("length") is None else None
    return next(
        (symbol for symbol, size in METRES.items() if math.isclose(size, coordinates.unit_metres)), None
    )


def _schematic(network: tso.Network, edges: np.ndarray) -> Points:
    """Positions whose distances resemble the network's: multidimensional scaling from a few pivots."""
    size = len(network.nodes)
    if size < 3:
        return np.column_stack([np.arange(size), np.zeros(size)])
    pivots = np.arange(size) if size <= SMALL else np.linspace(0, size - 1, PIVOTS).astype(np.int64)
    distances = _distances(network, edges, pivots)
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    _, strengths, axes = np.linalg.svd(centred, full_matrices=False)
    xy = axes[:2].T * np.sqrt(strengths[:2])
    return _refined(xy, distances) if size <= SMALL else xy


def _distances(network: tso.Network, edges: np.ndarray, pivots: np.ndarray) -> np.ndarray:
    """From each pivot to each node: lengths in free travel, or else the number of edges."""
    if network.free_travel:
        distances = np.array(network.attributes["length"], dtype=float)[pivots]
    else:
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        size = len(network.nodes)
        links = csr_matrix((np.ones(len(edges)), (network.tails[edges], network.heads[edges])), (size, size))
        distances = dijkstra(links, directed=False, indices=pivots, unweighted=True)
    farthest = distances[np.isfinite(distances)].max(initial=0.0) or 1.0
    return np.clip(distances / farthest, 1e-3, 1.2)


def _refined(xy: Points, distances: np.ndarray) -> Points:
    """Kamada and Kawai's springs, which pull apart the nodes that scaling puts in one spot."""
    import networkx as nx

    nudged = xy + np.random.default_rng(0).normal(scale=0.01, size=xy.shape)
    wanted = {node: dict(enumerate(row)) for node, row in enumerate(distances)}
    layout = nx.kamada_kawai_layout(nx.empty_graph(len(xy)), dist=wanted, pos=dict(enumerate(nudged)))
    return np.array(list(layout.values()))
