"""The lines that roads and routes follow, in the network's own coordinates or on the globe."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import attrs
import numpy as np
import shapely
import shapely.affinity
from numpy.typing import NDArray

import tso_framework as tso
from tso_plugins.features import WRITTEN
from tso_plugins.writers.names import warn

Points = NDArray[np.float64]  # one row of x and y for each point
DECIMALS = 7  # of a degree: about a centimetre
METRES_PER_DEGREE = 111_195.0
METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048, "yd": 0.9144, "nmi": 1852.0}


def _unchanged(points: Points) -> Points:
    return points


class Line(NamedTuple):
    """A route's points in the order of travel, and for each of its nodes which of the points it is."""

    points: Points
    nodes: NDArray[np.int64]


class LocalMetres(NamedTuple):
    """Metres east and north of a longitude and latitude. It suits a mission, but not a continent."""

    lon: float
    lat: float

    @classmethod
    def around(cls, degrees: Points) -> LocalMetres:
        """With its origin at the first point's longitude, and at the middle latitude."""
        return cls(degrees[0, 0], (degrees[:, 1].min() + degrees[:, 1].max()) / 2)

    @property
    def _scale(self) -> Points:
        return METRES_PER_DEGREE * np.array([math.cos(math.radians(self.lat)), 1.0])

    def of(self, degrees: Points) -> Points:
        """From longitude and latitude to metres."""
        return ((degrees - self + 180) % 360 - 180) * self._scale

    def degrees(self, metres: Points) -> Points:
        """From metres to longitude and latitude."""
        return _tidy(metres / self._scale + self)


def travelled(points: Points) -> NDArray[np.float64]:
    """For each point of a line in a plane or in space, the length up to there."""
    return np.r_[0.0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()]


def points_along(points: Points, lengths: NDArray[np.float64]) -> Points:
    """Where such a line is after each of these lengths."""
    known = travelled(points)
    return np.column_stack([np.interp(lengths, known, axis) for axis in points.T])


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

    def route(self, route: tso.Route, track: tso.Track) -> Line:
        """The line of a whole route, along streets and round bends. Staying at home gives one point."""
        if route.bends is not None:
            steps = zip(route.bends, self.xy[track.nodes[1:]], strict=True)
            pieces = [np.array([*bends, end]) for bends, end in steps]
        elif track.edges is None:
            pieces = list(self.xy[track.nodes[1:], None])
        else:
            roads = zip(track.nodes[:-1], track.edges, self._lines(track.edges), strict=True)
            pieces = [
                (line if self.network.tails[edge] == tail else line[::-1])[1:] for tail, edge, line in roads
            ]
        points = self.project(np.concatenate([self.xy[track.nodes[:1]], *pieces]))
        return Line(points, np.cumsum([0, *map(len, pieces)]))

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
        warn("the roads' shapes are in x and y, so they are exported straight; name their system with --crs")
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


def wrapped_area(area: shapely.Geometry) -> list[shapely.Polygon]:
    """An area in degrees as polygons, cut at the antimeridian. Outer rings run anticlockwise."""
    parts = []
    for turn in (-360, 0, 360):
        shifted = shapely.affinity.translate(area, turn)
        inside = shapely.intersection(shifted, shapely.box(-180, -90, 180, 90), grid_size=10.0**-DECIMALS)
        parts += [shapely.geometry.polygon.orient(part) for part in polygons_of(inside)]
    return parts


def polygons_of(area: shapely.Geometry) -> list[shapely.Polygon]:
    """The parts of a shape that have an area."""
    return [part for part in shapely.get_parts(shapely.get_parts(area)) if part.area]


def roads_taken(network: tso.Network, track: tso.Track) -> NDArray[np.int64] | None:
    """Each step's edge. None in free travel, where a track's edges tell only the ways between sites apart."""
    return None if network.free_travel else track.edges


def street_edges(network: tso.Network) -> NDArray[np.int64]:
    """For each street, the position of its first edge."""
    return np.unique(network.street_of, return_index=True)[1]
