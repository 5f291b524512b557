"""The node, or the point on a road, that is nearest to a place."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tso_framework.model.geometry import Coordinates
from tso_framework.model.lengths import METRES_PER_DEGREE
from tso_framework.model.network import Network
from tso_framework.model.values import Floats, Ints

FAR = 1_000.0  # metres: a point this far from every node, and further than the network is wide, is a mistake
WORTH_A_HINT = 50.0  # metres that a point must move before a nearer road is pointed out


def nearest_nodes(coordinates: Coordinates, xy: Floats) -> tuple[Ints, Floats]:
    """For each point, the position of the nearest node and the distance to it."""
    size, both = len(coordinates.xy), coordinates.at(np.vstack([coordinates.xy, xy]))
    located = np.flatnonzero(~np.isnan(coordinates.xy).any(axis=1))
    if len(xy) == 1:  # not worth loading SciPy for
        found = located[[both.distance(size, located).argmin()]]
    else:
        from scipy.spatial import KDTree

        found = located[KDTree(both.points[located]).query(both.points[size:])[1]]
    return found, both.distance(size + np.arange(len(xy)), found)


def too_far(coordinates: Coordinates) -> float:
    """The distance from the network beyond which a point must be a mistake."""
    return max(coordinates.width, FAR)


def hint_of_nearer_road(network: Network, xy: Floats, moved: Floats) -> str:
    """Advice for points that had to move much further to a node than they would to a road."""
    far = moved > WORTH_A_HINT
    if not far.any() or not len(network.edges) or not (roads := RoadMap(network)).edges.size:
        return ""
    gains = (to_road := roads.nearest(xy[far])[1]) < moved[far] / 2
    if not gains.any():
        return ""
    nearest = to_road[gains][moved[far][gains].argmax()]
    return f"; a road passes within {roads.coordinates.spell(nearest)}, and --snap road stops on it"


class RoadMap:
    """A network's lines on a flat map, in the unit of its distances. It suits regions, not continents.

    Attributes
    ----------
    edges
        The position in the network of each line. Edges that lack coordinates have none.
    """

    def __init__(self, network: Network) -> None:
        import shapely

        assert network.coordinates is not None
        self.coordinates = coordinates = network.coordinates
        located: Any = ~np.isnan(coordinates.xy).any(axis=1)
        self._origin, self._scale = coordinates.xy[located][0], np.ones(2)
        if coordinates.geographic:
            latitude = math.radians(coordinates.xy[located, 1].mean())
            self._scale = METRES_PER_DEGREE * np.array([max(math.cos(latitude), 1e-6), 1.0])
        self.edges = np.flatnonzero(located[network.tails] & located[network.heads])
        self._lines = lines = network.joined_lines(self.edges).from_tails()
        owners = np.repeat(np.arange(len(self.edges)), np.diff(lines.first))
        self._shapes = (
            shapely.linestrings(self._flat(lines.xy), indices=owners) if len(owners) else np.array([])
        )
        self._tree = shapely.STRtree(self._shapes)

    def _offsets(self, xy: Floats, origin: Floats) -> Floats:
        offsets = xy - origin
        if self.coordinates.geographic:
            offsets[..., 0] = (offsets[..., 0] + 180) % 360 - 180
        return offsets

    def _flat(self, xy: Floats) -> Floats:
        return self._offsets(xy, self._origin) * self._scale

    def _points(self, xy: Floats) -> Any:
        import shapely

        return shapely.points(self._flat(xy))

    def nearest(self, xy: Floats) -> tuple[Ints, Floats]:
        """For each point, the nearest edge and the distance to it."""
        (_, lines), distances = self._tree.query_nearest(
            self._points(xy), return_distance=True, all_matches=False
        )
        return self.edges[lines], distances

    def within(self, xy: Floats, distance: float) -> tuple[Ints, Ints, Floats]:
        """Every pair of a point and an edge that are at most so far apart, with that distance."""
        points = self._points(xy)
        near, lines = self._tree.query(points, "dwithin", distance)
        return (
            near,
            self.edges[lines],
            np.array([a.distance(b) for a, b in zip(points[near], self._shapes[lines], strict=True)]),
        )

    def locate(self, edge: int, xy: Floats) -> tuple[float, float]:
        """How far along an edge's line it comes nearest to a point, and how long the line is."""
        shape = self._shapes[np.searchsorted(self.edges, edge)]
        return shape.project(self._points(xy)), shape.length

    def cut(self, edge: int, along: list[float]) -> list[Floats]:
        """An edge's line in pieces, cut at rising distances along it."""
        line = np.searchsorted(self.edges, edge)
        points = self._lines.xy[self._lines.first[line] : self._lines.first[line + 1]]
        reached = np.append(0.0, np.linalg.norm(np.diff(self._flat(points), axis=0), axis=1).cumsum())
        offsets = self._offsets(points, points[0])
        cuts = [points[0] + [np.interp(at, reached, axis) for axis in offsets.T] for at in along]
        ends, marks = [points[0], *cuts, points[-1]], [0.0, *along, reached[-1]]
        return [
            np.vstack(
                [
                    ends[piece],
                    points[(marks[piece] < reached) & (reached < marks[piece + 1])],
                    ends[piece + 1],
                ]
            )
            for piece in range(len(along) + 1)
        ]
