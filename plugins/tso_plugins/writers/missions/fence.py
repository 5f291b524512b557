"""The geofence that keeps one robot out of the no-go areas. Everything here is in metres."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from tso_plugins.writers.shapes import Points, polygons_of

MAX_CORNERS = 64  # of all polygons together, in PX4; ArduCopter holds about 70
NEAR = 500.0  # an area this near to the ground that the route encloses is in the fence, room or not
GROWTHS = (0.02, 0.06, 0.15, 0.3, 0.6)  # by what share of its width an area may grow, the least first
CUT_OFF = 5000.0  # where there is no room, areas are cut this far from it


class Border(NamedTuple):
    """A polygon's corners, clockwise and not closed, and whether the robot must stay in it or out of it."""

    corners: Points
    inclusion: bool


def fence_around(line: Points, closed: shapely.Geometry) -> tuple[list[Border], int]:
    """The borders round all closed ground, and how many areas are left out for lack of room.

    Where there are too many corners, areas are first enlarged to simpler shapes that stay clear of the
    route. Then the farthest go. A return to launch flies straight, hence the route's convex hull.
    """
    route = shapely.LineString(line)
    parts = polygons_of(closed)
    if _corners(borders := [_border(part, route) for part in parts]) <= MAX_CORNERS:
        return borders, 0
    fences = [_nearest_borders(parts, route, growth) for growth in GROWTHS]
    return min(fences, key=lambda fence: (max(_corners(fence[0]), MAX_CORNERS), fence[1]))


def _nearest_borders(
    parts: Sequence[shapely.Polygon], route: shapely.LineString, growth: float
) -> tuple[list[Border], int]:
    ground = route.convex_hull
    window = ground.buffer(CUT_OFF).envelope
    borders: list[Border] = []
    left_out = 0
    for part in sorted(parts, key=lambda part: (max(ground.distance(part), NEAR), -part.area)):
        if any(shapely.Polygon(border.corners).covers(part) for border in borders if not border.inclusion):
            continue  # a larger neighbour has grown over it
        more = [_border(_simpler(piece, route, growth), route) for piece in polygons_of(part & window)]
        if more and (ground.distance(part) < NEAR or _corners(borders + more) <= MAX_CORNERS):
            borders += more
        else:
            left_out += 1
    return borders, left_out


def _corners(borders: Sequence[Border]) -> int:
    return sum(len(border.corners) for border in borders)


def _border(area: shapely.Polygon, route: shapely.LineString) -> Border:
    """A fence has no holes. So if the route lies in one, the robot is told to stay inside that."""
    holes = [ring for ring in area.interiors if shapely.Polygon(ring).intersects(route)]
    ring = shapely.geometry.polygon.orient(shapely.Polygon(holes[0] if holes else area.exterior), -1).exterior
    return Border(np.array(ring.coords)[:-1], bool(holes))


def _simpler(area: shapely.Polygon, route: shapely.LineString, growth: float) -> shapely.Polygon:
    """A polygon with fewer corners that covers the area, and leaves about half of the gap to the route."""
    if not (gap := area.distance(route)):
        return area
    corridor = route.simplify(gap / 20).buffer(
        0.55 * gap, cap_style="square", join_style="mitre", mitre_limit=1.3
    )
    choices = [area]
    for tolerance in growth * area.area**0.5 / 2.0 ** np.arange(4):
        larger = area.simplify(tolerance).buffer(tolerance * 1.01, join_style="mitre") - corridor
        choices += [piece for piece in polygons_of(larger) if piece.covers(area)]
    return min(choices, key=lambda choice: len(_border(choice, route).corners))
