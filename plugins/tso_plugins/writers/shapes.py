"""The lines that roads and routes follow, in the network's own coordinates or on the globe."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import tso_framework as tso

Points = NDArray[np.float64]  # one row of x and y for each point
DECIMALS = 7  # of a degree: about a centimetre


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
        lines = [self._line(edge) for edge in edges.tolist()]
        ends = np.cumsum([len(line) for line in lines])
        return np.split(self.project(np.concatenate(lines)), ends[:-1]) if lines else []

    def route(self, track: tso.Track) -> Points:
        """The line of a whole route, in the order of travel. Staying at home gives one point."""
        if track.edges is None:
            return self.project(self.xy[track.nodes])
        pieces = [self.xy[track.nodes[:1]]]
        for tail, edge in zip(track.nodes[:-1].tolist(), track.edges.tolist(), strict=True):
            line = self._line(edge)
            pieces.append((line if self.network.tails[edge] == tail else line[::-1])[1:])
        return self.project(np.concatenate(pieces))

    def _line(self, edge: int) -> Points:
        network = self.network
        ends = self.xy[[network.tails[edge], network.heads[edge]]]
        geometry = network.edges.data[edge].get("geometry") if self.curved else None
        if geometry is None or isinstance(geometry, float) or (isinstance(geometry, str) and not geometry):
            return ends
        try:
            return _between(ends, _read_line(geometry))
        except (ValueError, TypeError):
            message = (
                "some edges have a geometry that is not a line between their nodes, and are drawn straight"
            )
            warnings.warn(message, tso.TsoWarning, stacklevel=1)
            return ends


def _read_line(geometry: Any) -> Points:
    """The points of WKT text, of a shapely line, or of a list of pairs."""
    if isinstance(geometry, str) or hasattr(geometry, "geom_type"):
        import shapely

        line = shapely.from_wkt(geometry, on_invalid="ignore") if isinstance(geometry, str) else geometry
        geometry = shapely.get_coordinates(line)
    points = np.array(geometry, dtype=float)
    if points.ndim != 2 or min(points.shape) < 2 or not np.isfinite(points).all():
        raise ValueError("not a line")
    return points[:, :2]


def _between(ends: Points, points: Points) -> Points:
    """Turn a line so that it runs from the first end to the second, and join it to both."""
    tail, head = ends.tolist()
    first, last = points[0].tolist(), points[-1].tolist()
    forward = math.dist(tail, first) + math.dist(head, last)
    backward = math.dist(tail, last) + math.dist(head, first)
    if backward < forward:
        points = points[::-1]
    if min(forward, backward) == 0:
        return points
    size = math.hypot(*np.ptp(points, axis=0))
    if min(forward, backward) > 10 * min(size, math.dist(tail, head) or size):
        raise ValueError("in other coordinates than the nodes")
    inner = points[int(points[0].tolist() == tail) : len(points) - int(points[-1].tolist() == head)]
    return np.vstack([tail, inner, head])


def on_globe(network: tso.Network) -> Shapes:
    """Shapes in longitude and latitude on WGS 84. Raises `InputError` if the network has no such place."""
    coordinates, crs = network.coordinates, network.attributes.get("crs")
    if coordinates is None:
        raise tso.InputError("this format needs lat and lon for the nodes, and they have no coordinates")
    if coordinates.geographic:
        shapes = Shapes(network, coordinates.xy, project=_tidy)
    elif crs:
        shapes = Shapes(network, coordinates.xy, project=_from_crs(crs))
    elif any("lat" in data and "lon" in data for data in network.nodes.data):
        limits = {"lon": 360, "lat": 90}
        columns = [network.nodes.column(name, math.nan, -most, most) for name, most in limits.items()]
        shapes = Shapes(network, np.column_stack(columns), curved=False, project=_tidy)
    else:
        raise tso.InputError(
            "this format needs geographic coordinates, but the nodes have plain x and y; "
            "give them lat and lon, or give the graph a crs"
        )
    for node in np.flatnonzero(~np.isfinite(shapes.nodes()).all(axis=1))[:1]:
        raise tso.InputError(f"{network.nodes.label(node)} has no position on the globe")
    return shapes


def _tidy(points: Points) -> Points:
    """Round, with longitudes from -180 up to, but not including, 180."""
    with np.errstate(invalid="ignore"):
        longitudes = (points[:, 0].round(DECIMALS) + 180) % 360 - 180
    return np.column_stack([longitudes, points[:, 1]]).round(DECIMALS)


def _from_crs(crs: Any) -> Callable[[Points], Points]:
    try:
        import pyproj
    except ImportError:
        raise tso.InputError(
            f"converting coordinates from {str(crs)[:60]} needs pyproj: install tso-framework[geo]"
        ) from None
    try:
        transformer = pyproj.Transformer.from_crs(str(crs).replace("+init=", ""), "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise tso.InputError(f"the graph's crs, {str(crs)[:60]!r}, is not a known geographic one") from None
    return lambda points: _tidy(np.column_stack(transformer.transform(*points.T.tolist())))


class GeographicWriter(tso.Writer):
    """A writer of a format whose coordinates are longitude and latitude."""

    def check(self, problem: tso.Problem, path: Path) -> None:
        on_globe(problem.network)


def street_edges(network: tso.Network) -> NDArray[np.int64]:
    """For each street, the position of its first edge."""
    return np.unique(network.street_of, return_index=True)[1]
