"""The words on a picture: the order of the stops, names, the scale bar and north."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from tso_plugins.writers.colors import REQUIRED_COLOR
from tso_plugins.writers.names import percent
from tso_plugins.writers.scene import Scene
from tso_plugins.writers.shapes import Points, polygons_of

MOST_NUMBERS, MOST_NAMES, MOST_ZONE_NAMES = 60, 50, 12
SIZE, BADGE = 8.0, 12.5  # points: the size of a name, and the width of a stop's number
NORTH_GAP = 35.0  # points from the middle of the north arrow, beyond which a place has room for its labels
PLATE = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.75, "linewidth": 0}
SIDES = ((1, 1), (1, -1), (-1, 1), (-1, -1), (0, 1.5), (0, -1.5), (-1.5, 0), (-0.5, 2), (-0.5, -2))


class _Room:
    """What is already written on the map, as boxes in points, so that nothing is written over it."""

    def __init__(self, axes: Axes) -> None:
        self.axes, self._boxes = axes, np.zeros((0, 4))
        self._frame = axes.bbox.get_points() * 72 / axes.figure.dpi

    def at(self, xy: Points) -> Points:
        return self.axes.transData.transform(xy) * 72 / self.axes.figure.dpi

    def take(self, middle: Points, size: Any, by_force: bool = False) -> bool:
        """Claim a box, if it is free and within the map."""
        low, high = middle - np.divide(size, 2), middle + np.divide(size, 2)
        is_taken = ((low < self._boxes[:, 2:]) & (high > self._boxes[:, :2])).all(axis=1).any()
        if not by_force and (is_taken or (low < self._frame[0]).any() or (high > self._frame[1]).any()):
            return False
        self._boxes = np.vstack([self._boxes, np.r_[low, high]])
        return True

    def write(self, text: str, xy: Points, sides: Any = SIDES, **style: Any) -> bool:
        """Put a text on the first side of a place that is free."""
        font, lines = FontProperties(size=SIZE), text.split("\n")
        width = max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines)
        size = np.array([width + 3, len(lines) * (SIZE + 3)])
        for side in sides:
            offset = np.sign(side) * size / 2 + np.multiply(side, BADGE / 2 + 0.5)
            if self.take(self.at(xy) + offset, size):
                self.put(text, xy, offset, fontsize=SIZE, bbox=PLATE, **style)
                return True
        return False

    def put(self, text: str, xy: Points, offset: Any, **style: Any) -> None:
        place: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center_baseline"}
        place |= {"zorder": 7, **style}
        self.axes.annotate(text, tuple(xy), tuple(offset), **place)


def annotate(axes: Axes, scene: Scene) -> bool:
    """Write what fits, the most needed first. Returns whether any stop is numbered."""
    room = _Room(axes)
    if scene.is_to_scale:
        _draw_scale(room, scene.unit)
    ends = {tuple(line.points[at]) for line in scene.routes for at in (0, -1)}
    stops = {node for line in scene.routes for node in line.stops}
    if scene.north is not None:
        _draw_north(room, scene.north, np.vstack([*ends, scene.xy[[*stops, *scene.names]]]))
    for end in ends:
        room.take(room.at(np.array(end)), BADGE, by_force=True)
    numbered, names = set(_number_stops(room, scene)), list(scene.names)
    if len(stops) > MOST_NAMES:  # the name of an unmarked one could be taken for its neighbour's
        marked = numbered | scene.required.keys()
        names = [node for node in names if node in marked or tuple(scene.xy[node]) in ends]
    _name_zones(room, scene)
    written = 0
    for node in names[: 4 * MOST_NAMES]:
        name, chance = shortened(scene.names[node], 24), scene.required.get(node)
        style = {} if chance is None else {"color": REQUIRED_COLOR}
        text = name if chance is None else f"{name}: {percent(chance)}"
        if (written := written + room.write(text, scene.xy[node], **style)) == MOST_NAMES:
            break
    return bool(numbered)


def _number_stops(room: _Room, scene: Scene) -> Iterator[int]:
    """Of many stops, every second or fifth or so. The numbers of a shared stop stand side by side."""
    count = sum(len(line.stops) for line in scene.routes)
    every = _round_numbers(count / MOST_NUMBERS, up=True) if count > MOST_NUMBERS else 1
    for line in scene.routes:
        badge = {"boxstyle": "circle,pad=0.2", "facecolor": line.color, "edgecolor": "white", "lw": 0.6}
        for order, node in enumerate(line.stops, start=1):
            if order % every:
                continue
            for offset in BADGE * np.array([(0, 0), (1, 0), (-1, 0), (0, -1), (0, 1)]):
                if room.take(room.at(scene.xy[node]) + offset, BADGE - 0.5):
                    style = {"fontsize": 7 if order < 10 else 6, "fontweight": "bold", "color": "white"}
                    room.put(str(order), scene.xy[node], offset, bbox=badge, **style)
                    yield node
                    break


def _name_zones(room: _Room, scene: Scene) -> None:
    (left, right), (bottom, top) = room.axes.get_xlim(), room.axes.get_ylim()
    shown = [(zone.shape & shapely.box(left, bottom, right, top), zone) for zone in scene.zones]
    for part, zone in sorted(shown, key=lambda pair: -pair[0].area)[:MOST_ZONE_NAMES]:
        if (zone.name or not zone.no_go) and part.area > 0.002 * (right - left) * (top - bottom):
            text = "\n".join(filter(None, [shortened(zone.name, 24), zone.danger]))
            middle = _roomiest(part, scene)
            style = {"color": zone.ink, "style": "italic", "va": "center", "zorder": 2.6}  # under the routes
            room.write(text, middle, ((0, 0), (0, 2), (0, -2)), **style)


def _roomiest(area: shapely.Geometry, scene: Scene) -> Points:
    """A place well inside an area, and clear of the routes."""
    across, up = np.meshgrid(*np.linspace(area.bounds[:2], area.bounds[2:], 13).T)
    inside = shapely.contains_xy(area, across, up)
    places = np.append(area.point_on_surface(), shapely.points(across[inside], up[inside]))
    routes = shapely.MultiLineString([line.points for line in scene.routes if len(line.points) > 1])
    border = shapely.multilinestrings(shapely.get_rings(polygons_of(area)))
    room = np.fmin(shapely.distance(places, routes), 2 * shapely.distance(places, border))
    return shapely.get_coordinates(places[room.argmax()])[0]


def _round_numbers(value: float, up: bool = False) -> float:
    """The next of 1, 2, 5, 10 and so on."""
    steps = [step * 10.0 ** math.floor(math.log10(value)) for step in (1, 2, 5, 10)]
    return (
        min(one for one in steps if one >= value) if up else max(one for one in steps if one <= value * 1.001)
    )


def _draw_scale(room: _Room, unit: str | None) -> None:
    axes = room.axes
    across = float(np.ptp(axes.get_xlim()))
    length = _round_numbers(across / 5)
    label = f"{length / 1000:g} km" if unit == "m" and length >= 1000 else f"{length:g} {unit or 'map units'}"
    style: dict[str, Any] = {"color": "#333333", "transform": axes.transAxes, "zorder": 8}
    axes.plot([0.02, 0.02 + length / across], [0.02, 0.02], lw=2, solid_capstyle="butt", **style)
    axes.text(0.027 + length / across, 0.02, label, va="center", fontsize=SIZE, bbox=PLATE, **style)
    corner = room.at(np.array([axes.get_xlim()[0], axes.get_ylim()[0]]))
    room.take(corner, (0.4 * axes.bbox.width * 72 / axes.figure.dpi + 120, 36), by_force=True)


def _draw_north(room: _Room, angle: float, labelled: Points) -> None:
    """In the top right corner, or further left if that leaves room at the ``labelled`` places."""
    axes, way = room.axes, np.array([math.sin(math.radians(angle)), math.cos(math.radians(angle))])
    corner = np.array([axes.get_xlim()[1], axes.get_ylim()[1]])
    width, taken = 72 * axes.bbox.width / axes.figure.dpi, room.at(labelled) - room.at(corner)
    choices = [np.array([-left, -26]) for left in range(22, max(int(width) - 22, 23), 10)]
    middle = max(choices, key=lambda choice: abs(taken - choice).max(axis=1).min() > NORTH_GAP)
    corners = complex(*way) * np.array([1, -1 + 0.6j, -0.5, -1 - 0.6j, 1])
    spot = axes.transData.inverted().transform((room.at(corner) + middle) * axes.figure.dpi / 72)
    axes.plot(
        *spot, marker=np.c_[corners.real, corners.imag], markersize=15, color="#333333", mew=0, zorder=8
    )
    room.put("N", corner, middle + 14 * way, fontsize=9, fontweight="bold", color="#333333")
    room.take(room.at(corner) + middle, 40, by_force=True)


def shortened(name: str, most: int) -> str:
    """Cut from the middle, since names often differ only at their ends."""
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: most - 6]}…{name[-5:]}"
