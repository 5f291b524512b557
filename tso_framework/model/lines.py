"""The line that each edge follows. Lengths, hazards, snapping and every export use these same lines."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tso_framework.model.geometry import Coordinates
from tso_framework.model.values import MAX_NUMBER, Floats, Ints, is_missing

Point = tuple[float, float]
ASTRAY = 10  # a shape this many times its own size away from its nodes is in other coordinates,
OFFSET = 0.05  # unless that is less than this share of the network's width


class Lines(NamedTuple):
    """The lines of some edges, one after the other, each joined to both ends of its edge.

    Attributes
    ----------
    xy
        Every point, in the system of the nodes' `Coordinates`.
    first
        Line ``i`` has the points from ``first[i]`` up to ``first[i + 1]``.
    backward
        The lines that are drawn from the head to the tail.
    faults
        For each line whose shape was unusable, so that it is straight: what is wrong with the shape.
    """

    xy: Floats
    first: Ints
    backward: list[int]
    faults: dict[int, str]

    def from_tails(self) -> Lines:
        """The same lines, each from its edge's tail to its head."""
        xy = self.xy.copy()
        for line in self.backward:
            xy[self.first[line] : self.first[line + 1]] = self.xy[self.first[line] : self.first[line + 1]][
                ::-1
            ]
        return self._replace(xy=xy, backward=[])

    def split(self) -> list[Floats]:
        """The points of each line."""
        return np.split(self.xy, self.first[1:-1]) if len(self.first) > 1 else []

    def segments(self) -> tuple[Ints, Ints]:
        """For each straight segment: the line that it is part of, and the position of its first point."""
        owner = np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))
        starts = np.flatnonzero(owner[:-1] == owner[1:])
        return owner[starts], starts

    def lengths(self, coordinates: Coordinates) -> Floats:
        """The length of each line."""
        owner, starts = self.segments()
        steps = coordinates.at(self.xy).distance(starts, starts + 1)
        return np.bincount(owner, steps, len(self.first) - 1).astype(float)


def edge_lines(coordinates: Coordinates, tails: Ints, heads: Ints, shapes: Sequence[Any]) -> Lines:
    """Read each shape, and join it to its tail and its head. A missing shape is a straight line."""
    backward: list[int] = []
    faults: dict[int, str] = {}
    lines: list[list[Point]] = []
    for edge, shape in enumerate(shapes):
        try:
            lines.append([] if is_missing(shape) else to_line(shape))
        except ValueError as error:
            lines.append([])
            faults[edge] = str(error)
    if coordinates.geographic and coordinates.crs:
        moved = map(tuple, coordinates.from_stated(_stacked(lines)).tolist())
        lines = [list(itertools.islice(moved, len(line))) for line in lines]  # type: ignore[arg-type]
    slack = OFFSET * float(np.nanmax(np.nanmax(coordinates.xy, axis=0) - np.nanmin(coordinates.xy, axis=0)))
    ends = zip(*(map(tuple, coordinates.xy[end].tolist()) for end in (tails, heads)), strict=True)
    for edge, (tail, head) in enumerate(ends):
        try:
            lines[edge], turned = _between(tail, head, lines[edge], slack, coordinates.geographic)  # type: ignore[arg-type]
            backward += [edge] * turned
        except ValueError as error:
            lines[edge], faults[edge] = [tail, head], str(error)  # type: ignore[list-item]
    return Lines(_stacked(lines), np.cumsum([0, *map(len, lines)]), backward, faults)


def _stacked(lines: list[list[Point]]) -> Floats:
    return np.array(list(itertools.chain.from_iterable(lines)), dtype=float).reshape(-1, 2)


def _between(
    tail: Point, head: Point, line: list[Point], slack: float, geographic: bool
) -> tuple[list[Point], bool]:
    """A line joined to both ends, and whether it is drawn from the head to the tail."""
    if not line or math.isnan(sum(tail) + sum(head)):
        return line or [tail, head], False
    if (line[0], line[-1]) in ((tail, head), (head, tail)):
        return line, line[0] != tail

    def apart(one: Point, other: Point) -> float:
        east = one[0] - other[0]
        return math.hypot((east + 180) % 360 - 180 if geographic else east, one[1] - other[1])

    forward = apart(tail, line[0]) + apart(head, line[-1])
    backward = apart(tail, line[-1]) + apart(head, line[0])
    size = max(apart(line[0], point) for point in line)
    if not min(forward, backward) <= max(ASTRAY * min(size, apart(tail, head) or size), slack):
        raise ValueError(f"begins at {line[0]}, far from its nodes; are both in the same coordinate system?")
    first, last = (head, tail) if backward < forward else (tail, head)
    return [first, *line[line[0] == first : len(line) - (line[-1] == last)], last], backward < forward


def to_line(shape: Any) -> list[Point]:
    """Read a road's shape: WKT, hexadecimal WKB, a shapely line, or a list of points. Raises ValueError."""
    try:
        parts = [[(float(point[0]), float(point[1])) for point in part] for part in _parts(shape)]
    except (ValueError, TypeError, LookupError, OverflowError):
        parts = [[]]
    if any(len(part) < 2 or not all(abs(x) + abs(y) < MAX_NUMBER for x, y in part) for part in parts):
        raise ValueError("is not a line of two or more points")
    return _chained(parts) if parts else []


def to_point(shape: Any) -> Point:
    """Read a point in WKT, hexadecimal WKB or GeoJSON. Raises ValueError."""
    import shapely

    points = shapely.get_coordinates(parsed := _parsed(shape))
    if "Point" not in parsed.geom_type or len(points) != 1 or not abs(points).sum() < MAX_NUMBER:
        raise ValueError("is not one point")
    return points[0, 0].item(), points[0, 1].item()


def _parts(shape: Any) -> list[Any]:
    if not isinstance(shape, str) and not hasattr(shape, "geom_type"):
        return [shape]
    import shapely

    if "Line" not in (shape := _parsed(shape)).geom_type:
        raise ValueError
    parts = shape.geoms if shape.geom_type.startswith("Multi") else [shape]
    return [shapely.get_coordinates(part).tolist() for part in parts if not part.is_empty]


def _parsed(shape: Any) -> Any:
    """A shapely shape from the text that databases and GIS programs export."""
    import shapely

    if isinstance(shape, str):
        text = shape.strip().rpartition(";")[2]  # PostGIS puts "SRID=4326;" in front
        read = {"0": shapely.from_wkb, "{": shapely.from_geojson}.get(text[:1], shapely.from_wkt)
        try:
            with np.errstate(all="ignore"):
                shape = read(text, on_invalid="ignore")
        except (NotImplementedError, shapely.errors.ShapelyError):  # a curve
            shape = None
    if not hasattr(shape, "geom_type"):
        raise ValueError("is not a shape")
    return shape


def _chained(parts: list[list[Point]]) -> list[Point]:
    """One line from parts in any order and direction: the nearest part is added at either end, in turn."""
    if all(one[-1] == other[0] for one, other in itertools.pairwise(parts)):
        return list(itertools.chain.from_iterable(parts))
    line, waiting = parts[0], parts[1:]
    while waiting:
        ends = np.array([(part[0], part[-1]) for part in waiting])
        gaps = np.linalg.norm(ends - np.array([line[-1], line[0]])[:, None, None], axis=-1)
        at_start, nearest, by_its_end = np.unravel_index(gaps.argmin(), gaps.shape)
        part = waiting.pop(nearest)[:: -1 if by_its_end != at_start else 1]
        line = part + line if at_start else line + part
    return line
