"""The lines that roads and routes follow, in the network's own coordinates or on the globe."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from pathlib import Path

import attrs
import numpy as np
from numpy.typing import NDArray

import tso_framework as tso
from tso_plugins.writers.names import WRITTEN

Points = NDArray[np.float64]  # one row of x and y for each point
DECIMALS = 7  # of a degree: about a centimetre
METRES_PER_DEGREE = 111_195.0


def _unchanged(points: Points) -> Points:
    return points


@attrs.frozen(eq=False)
class Shapes:
    """Places nodes, roads and routes.

    Attributes
    ----------
    xy
        Each node's position.
    curved
        Whether the edges' ``geometry`` is in the coordinates of ``xy``. Otherwise edges are straight.
    project
        Applied to every result.
    """

    network: tso.Network
    xy: Points
    curved: bool = True
    project: Callable[[Points], Points] = _unchanged

    def nodes(self) -> Points:
        """Each node's position."""
        return self.project(self.xy)

    def roads(self, edges: NDArray[np.int64]) -> list[Points]:
        """The line of each of these edges, from its tail to its head."""
        lines = self._lines(edges)
        ends = np.cumsum([len(line) for line in lines])
        return np.split(self.project(np.concatenate(lines)), ends[:-1]) if lines else []

    def route(self, track: tso.Track) -> Points:
        """The line of a whole route, in the order of travel. Staying at home gives one point."""
        if track.edges is None:
            return self.project(self.xy[track.nodes])
        pieces = [self.xy[track.nodes[:1]]]
        for tail, edge, line in zip(track.nodes[:-1], track.edges, self._lines(track.edges), strict=True):
            pieces.append((line if self.network.tails[edge] == tail else line[::-1])[1:])
        return self.project(np.concatenate(pieces))

    def _lines(self, edges: NDArray[np.int64]) -> list[Points]:
        if self.curved:
            return self.network.lines(edges)
        return list(self.xy[np.column_stack([self.network.tails[edges], self.network.heads[edges]])])


def on_globe(network: tso.Network) -> Shapes:
    """Shapes in longitude and latitude on WGS 84. Raises `InputError` if the network has no such place."""
    coordinates = network.coordinates
    if coordinates is None:
        raise tso.InputError("this format needs lat and lon for the nodes, and they have no coordinates")
    try:
        degrees = coordinates.lon_lat()
    except tso.InputError as error:
        raise tso.InputError(f"this format needs geographic coordinates, but {error}") from None
    for node in np.flatnonzero(~np.isfinite(degrees).all(axis=1))[:1]:
        raise tso.InputError(f"{network.nodes.label(node)} has no position on the globe")
    if coordinates.on_earth:
        return Shapes(network, coordinates.xy, project=lambda points: _tidy(coordinates.lon_lat(points)))
    if any(data.get("geometry") is not None for data in network.edges.data):
        message = (
            "the roads' shapes are in x and y, so they are exported straight; name their system with --crs"
        )
        warnings.warn(message, tso.TsoWarning, stacklevel=1)
    return Shapes(network, degrees, curved=False, project=_tidy)


def _tidy(points: Points) -> Points:
    """Round, with longitudes from -180 up to, but not including, 180."""
    with np.errstate(invalid="ignore"):
        longitudes = (points[:, 0].round(DECIMALS) + 180) % 360 - 180
    return np.column_stack([longitudes, points[:, 1]]).round(DECIMALS)


class GeographicWriter(tso.Writer):
    """A writer of a format whose coordinates are longitude and latitude."""

    supports = WRITTEN

    def check(self, problem: tso.Problem, path: Path) -> None:
        on_globe(problem.network)


def street_edges(network: tso.Network) -> NDArray[np.int64]:
    """For each street, the position of its first edge."""
    return np.unique(network.street_of, return_index=True)[1]
