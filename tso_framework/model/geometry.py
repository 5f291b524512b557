"""Where the nodes are, and how far apart on the ground. Whatever is measured or exported asks here."""

from __future__ import annotations

import math
from typing import Any

import attrs
import numpy as np

from tso_framework.errors import InputError
from tso_framework.model import crs as systems
from tso_framework.model.crs import WGS84, are_degrees, reproject
from tso_framework.model.items import Items
from tso_framework.model.units import METRE, Unit
from tso_framework.model.values import Floats, is_missing, read_only

EARTH_RADIUS = 6_371_008.8  # metres: the mean radius
MAX_DISTORTION = 0.01  # a projection that changes lengths by a larger share is not measured in
_PROBES = 64  # nodes at which a projection is tried
_SAME_PLACE = 2.0  # metres: two positions of one node may differ by this much through rounding alone


@attrs.frozen(eq=False)
class Coordinates:
    """The position of every node.

    Attributes
    ----------
    xy
        One row per node: x and y, or longitude and latitude. NaN where a node has no position.
    geographic
        Whether ``xy`` is in degrees on WGS 84. Distances are then great circles in metres.
    points
        Three columns in which nearness is Euclidean: the plane, or the globe in metres.
    crs
        The known system in which the graph states its x, y and shapes, if it is not WGS 84.
    unit
        Of distances, if it is known.
    degrees
        Longitudes and latitudes that the nodes have beside an x and y in no known system.
    remark
        What the user should know about how the positions were understood.
    """

    xy: Floats
    geographic: bool
    crs: str | None = None
    unit: Unit | None = attrs.field()
    degrees: Floats | None = None
    remark: str = ""
    points: Floats = attrs.field(init=False)

    @unit.default
    def _metres_on_the_globe(self) -> Unit | None:
        return METRE if self.geographic else None

    @points.default
    def _embed(self) -> Floats:
        if not self.geographic:
            return read_only(np.column_stack([self.xy, np.zeros(len(self.xy))]))
        lon, lat = np.radians(self.xy).T
        unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        return read_only(EARTH_RADIUS * unit)

    @property
    def on_earth(self) -> bool:
        """Whether any point, and not only a node, can be put into longitude and latitude."""
        return self.geographic or self.crs is not None

    @property
    def unit_metres(self) -> float | None:
        """How many metres one unit of distance is, if that is known."""
        return None if self.unit is None else self.unit.metres

    @property
    def in_conflict(self) -> bool:
        """Whether the nodes have two kinds of position that give different distances."""
        return self.degrees is not None and self.unit is None

    @property
    def width(self) -> float:
        """The diagonal of the box around the nodes."""
        located = self.points[~np.isnan(self.points).any(axis=1)]
        return float(np.linalg.norm(np.ptp(located, axis=0))) if len(located) else 0.0

    def distance(self, tails: Any, heads: Any) -> Floats:
        """Distances between nodes given by position. The arguments broadcast."""
        return self.over_ground(np.sqrt(sum((axis[tails] - axis[heads]) ** 2 for axis in self.points.T)))

    def over_ground(self, chord: Floats) -> Floats:
        """The distances between `points` that are so far apart in a straight line."""
        if not self.geographic:
            return chord
        return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS), 1.0))

    def at(self, xy: Floats) -> Coordinates:
        """Other points in the same system."""
        return Coordinates(xy, self.geographic, self.crs, self.unit)

    def in_metres(self) -> Coordinates:
        """The same places, with distances in metres of ground. A plane of unknown unit stays as it is."""
        return self if self.unit in (None, METRE) else Coordinates(self.lon_lat(), geographic=True)

    def lon_lat(self, xy: Floats | None = None) -> Floats:
        """Longitude and latitude on WGS 84: of the nodes, or of other points in the system of ``xy``."""
        if xy is None and self.degrees is not None:
            return self.degrees
        xy = self.xy if xy is None else xy
        return xy if self.geographic else reproject(xy, self._known_crs(), WGS84)

    def from_lon_lat(self, degrees: Floats) -> Floats:
        """Put longitudes and latitudes into the system of ``xy``."""
        return degrees if self.geographic else reproject(degrees, WGS84, self._known_crs())

    def from_stated(self, xy: Floats) -> Floats:
        """Put points as the graph states them, such as those of a shape, into the system of ``xy``."""
        return reproject(xy, self.crs, WGS84) if self.geographic and self.crs else xy

    def to_stated(self, xy: Floats) -> Floats:
        """The reverse of `from_stated`."""
        return reproject(xy, WGS84, self.crs) if self.geographic and self.crs else xy

    def _known_crs(self) -> str:
        if self.crs is None:
            raise InputError(
                "the nodes have plain x and y; give them lat and lon, or name their system with --crs "
                "(in Python, the graph's crs)"
            )
        return self.crs

    def spell(self, distance: float) -> str:
        """A distance for a message, with its unit if that is known."""
        if self.unit is None:
            return f"{distance:,.6g}"
        return f"{round(distance, 4):{'.2g' if distance < 10 else ',.0f'}} {self.unit.symbol}"


def read_coordinates(nodes: Items, crs: object) -> Coordinates | None:
    """Take ``x, y`` if the nodes have them, else ``lon, lat``. ``crs`` is the system of x and y."""
    xy, degrees = _pairs(nodes, "x", "y"), _pairs(nodes, "lon", "lat", 360, 90)
    name = None if is_missing(crs) else systems.standard_crs(crs)
    if xy is None:
        return None if degrees is None else Coordinates(degrees, geographic=True)
    if name and (known := _in_system(nodes, xy, name)):
        return known
    plane = Coordinates(xy, False) if degrees is None else _beside_degrees(xy, degrees)
    if name and plane.unit is None:
        return attrs.evolve(
            plane, remark=f"the crs {name[:60]!r} is not a known one, so x and y are a plain plane"
        )
    return plane


def huddles_like_degrees(coordinates: Coordinates) -> bool:
    """Whether the nodes of a plain plane lie within a degree of each other, well away from the origin."""
    xy = coordinates.xy[~np.isnan(coordinates.xy).any(axis=1)]
    if coordinates.unit or coordinates.on_earth or not len(xy) or not are_degrees(xy):
        return False
    return bool(np.ptp(xy, axis=0).max() < 1 and abs(xy).max() > 5)


def _pairs(nodes: Items, x: str, y: str, most_x: float = math.inf, most_y: float = math.inf) -> Floats | None:
    if all(is_missing(data.get(x)) or is_missing(data.get(y)) for data in nodes.data):
        return None
    columns = [nodes.with_gaps(name, -most, most) for name, most in ((x, most_x), (y, most_y))]
    return read_only(np.column_stack(columns))


def _in_system(nodes: Items, xy: Floats, crs: str) -> Coordinates | None:
    """Positions in a named system, or None if nobody knows that name."""
    if systems.is_like_wgs84(crs):
        _pairs(nodes, "x", "y", 360, 90)
        return Coordinates(xy, geographic=True)
    if not systems.has_pyproj() and not systems.is_coded(crs):
        return None
    if not systems.has_pyproj() and not are_degrees(xy):
        remark = (
            f"without pyproj, the unit and the distortion of {crs:.60} go unchecked; "
            "install tso-framework[geo]"
        )
        return Coordinates(xy, False, crs, remark=remark)
    system = systems.look_up(crs)
    if not system.angular and system.unit is None:
        return None
    degrees = reproject(xy, crs, WGS84)
    for node in np.flatnonzero(~np.isnan(xy).any(axis=1) & ~(abs(degrees) <= (360, 90)).all(axis=1))[:1]:
        raise InputError(
            f"{nodes.label(node)}: {xy[node].tolist()} is no place on Earth in the crs {crs:.60}"
        )
    on_globe = Coordinates(read_only(np.where(np.isnan(xy), math.nan, degrees)), True, crs)
    if system.unit is None:
        return on_globe
    stretch = _worst_stretch(xy, crs, system.unit)
    if abs(stretch - 1) <= MAX_DISTORTION:
        return Coordinates(xy, False, crs, system.unit)
    remark = (
        f"{crs:.60} changes lengths here by {abs(stretch - 1):.1%}, so they are measured on the globe, "
        "in metres"
    )
    return attrs.evolve(on_globe, remark=remark)


def _worst_stretch(xy: Floats, crs: str, unit: Unit) -> float:
    """The projection's length over the ground's, where and in the direction in which they differ most."""
    located = xy[~np.isnan(xy).any(axis=1)]
    outermost = located[[*located.argmin(axis=0), *located.argmax(axis=0)]]
    tails = np.repeat(np.vstack([outermost, located[:: len(located) // _PROBES + 1]]), 4, axis=0)
    angles, step = np.arange(len(tails)) * math.pi / 4 % math.pi, 100.0
    heads = tails + step * np.column_stack([np.cos(angles), np.sin(angles)])
    ground = systems.geodesics(reproject(tails, crs, WGS84), reproject(heads, crs, WGS84))
    stretches = step * unit.metres / ground[ground > 0]
    return float(max(stretches, key=lambda stretch: abs(stretch - 1), default=math.inf))


def _beside_degrees(xy: Floats, degrees: Floats) -> Coordinates:
    """Nodes with both kinds of position. Their x and y are metres if they give the globe's distances."""
    both = np.flatnonzero(~np.isnan(np.hstack([xy, degrees])).any(axis=1))
    if len(both) and abs(xy[both] - degrees[both]).max() < 1e-3:
        return Coordinates(xy, geographic=True)
    plane, globe = Coordinates(xy, False, degrees=degrees), Coordinates(degrees, True)
    anchors = both[:: len(both) // 4 + 1, None]
    error = abs(plane.distance(anchors, both) - globe.distance(anchors, both)).max(initial=0.0)
    agree = len(both) > 1 and error <= MAX_DISTORTION * globe.width + _SAME_PLACE
    return attrs.evolve(plane, unit=METRE) if agree else plane
