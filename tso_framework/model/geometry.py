"""Where the nodes are, and how far apart."""

from __future__ import annotations

import math
import re
from typing import Any

import attrs
import numpy as np

from tso_framework.model.items import Items
from tso_framework.model.values import Floats, read_only

EARTH_RADIUS = 6_371_008.8  # metres: the mean radius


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
    """

    xy: Floats
    geographic: bool
    points: Floats = attrs.field(init=False)

    @points.default
    def _embed(self) -> Floats:
        if not self.geographic:
            return read_only(np.column_stack([self.xy, np.zeros(len(self.xy))]))
        lon, lat = np.radians(self.xy).T
        unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        return read_only(EARTH_RADIUS * unit)

    def distance(self, tails: Any, heads: Any) -> Floats:
        """Distances between nodes given by position. The arguments broadcast."""
        chord = np.sqrt(sum((axis[tails] - axis[heads]) ** 2 for axis in self.points.T))
        if not self.geographic:
            return chord
        return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS), 1.0))


def read_coordinates(nodes: Items, crs: object) -> Coordinates | None:
    """Take ``x, y`` if the nodes have them, else ``lon, lat``."""
    if any("x" in data and "y" in data for data in nodes.data):
        names, geographic = ("x", "y"), _is_in_degrees(crs)
    elif any("lon" in data and "lat" in data for data in nodes.data):
        names, geographic = ("lon", "lat"), True
    else:
        return None
    limits = (360.0, 90.0) if geographic else (math.inf, math.inf)
    columns = [nodes.column(name, math.nan, -most, most) for name, most in zip(names, limits, strict=True)]
    return Coordinates(read_only(np.column_stack(columns)), geographic)


def _is_in_degrees(crs: object) -> bool:
    """WGS 84, the datums within metres of it (NAD83, ETRS89), or a pyproj CRS that says so."""
    named = re.search(r"epsg:+(4326|4269|4258)\b|crs84|proj=longlat", str(crs).lower())
    return bool(getattr(crs, "is_geographic", named))
