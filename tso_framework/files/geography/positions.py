"""Coordinate systems, and finding the node that a user means."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from tso_framework.errors import InputError, suggest
from tso_framework.files.geography.crs import WGS84, are_degrees, reproject, standard_crs
from tso_framework.files.text import composed
from tso_framework.model.geometry import Coordinates, read_coordinates
from tso_framework.model.items import Items
from tso_framework.model.robot import ANYWHERE
from tso_framework.model.values import Floats, Ints

if TYPE_CHECKING:
    import networkx as nx

FAR = 1_000.0  # metres: a point this far from every node, and further than the network is wide, is a mistake
_PAIR = re.compile(r"\(?\s*([-+]?\d+(?:\.\d+)?)\s*,\s*([-+]?\d+(?:\.\d+)?)\s*\)?")


def coordinates_of(graph: nx.Graph, prefer_degrees: bool = False) -> Coordinates | None:
    """The nodes' positions, in the graph's order. They may have both x and y, and lat and lon."""
    rows = tuple(data for _, data in graph.nodes(data=True))
    if prefer_degrees and all("lat" in data and "lon" in data for data in rows):
        rows = tuple({"lat": data["lat"], "lon": data["lon"]} for data in rows)
    nodes = Items("nodes", tuple(graph), rows)
    return read_coordinates(nodes, graph.graph.get("crs"))


def settle_crs(graph: nx.Graph, stated: str | None, note: Callable[[str], None]) -> None:
    """Take the stated coordinate system, or see from the edges' lengths that x and y are degrees."""
    if crs := graph.graph.get("crs") or stated:
        graph.graph["crs"] = standard_crs(crs)
    elif _measures_as_degrees(graph):
        graph.graph["crs"] = WGS84
        note("x and y are taken as longitude and latitude, since the edges' lengths agree with that")
    elif _huddles_like_degrees(graph):
        note(f"x and y are taken as a plane; if they are longitude and latitude, add --crs {WGS84}")


def _huddles_like_degrees(graph: nx.Graph) -> bool:
    """Whether the nodes lie within a degree of each other, well away from the origin."""
    coordinates = coordinates_of(graph)
    if coordinates is None or coordinates.geographic or not are_degrees(coordinates.xy):
        return False
    return bool(np.ptp(coordinates.xy, axis=0).max() < 1 and abs(coordinates.xy).max() > 5)


def _measures_as_degrees(graph: nx.Graph) -> bool:
    sample = [
        (*(graph.nodes[end].get(axis) for end in (tail, head) for axis in "xy"), length)
        for tail, head, length in itertools.islice(graph.edges(data="length"), 200)
    ]
    table = np.array([row for row in sample if all(isinstance(value, float) for value in row)]).reshape(-1, 5)
    xy = table[:, :4].reshape(-1, 2)
    if not are_degrees(xy):
        return False
    metres = Coordinates(xy, geographic=True).distance(np.s_[0::2], np.s_[1::2])
    ratios = table[metres > 0, 4] / metres[metres > 0]
    return len(ratios) >= 3 and 0.9 < np.median(ratios) < 3  # on a plane, it would be about 0.00001


def from_degrees(lon_lat: Floats, graph: nx.Graph, coordinates: Coordinates, what: str) -> Floats:
    """Put longitudes and latitudes into the nodes' coordinates."""
    if coordinates.geographic:
        return lon_lat
    if "crs" not in graph.graph:
        raise InputError(
            f"{what} is in degrees, but the network has plain x and y; name their system with --crs"
        )
    return reproject(lon_lat, WGS84, graph.graph["crs"])


def nearest(coordinates: Coordinates, xy: Floats) -> tuple[Ints, Floats]:
    """For each point, the position of the nearest node and the distance to it."""
    size, both = len(coordinates.xy), Coordinates(np.vstack([coordinates.xy, xy]), coordinates.geographic)
    located = np.flatnonzero(~np.isnan(coordinates.xy).any(axis=1))
    if len(xy) == 1:  # not worth loading SciPy for
        found = located[[both.distance(size, located).argmin()]]
    else:
        from scipy.spatial import KDTree

        found = located[KDTree(both.points[located]).query(both.points[size:])[1]]
    return found, both.distance(size + np.arange(len(xy)), found)


def too_far(coordinates: Coordinates) -> float:
    """The distance from the network beyond which a point must be a mistake."""
    width = np.linalg.norm(np.nanmax(coordinates.points, axis=0) - np.nanmin(coordinates.points, axis=0))
    return max(float(width), FAR)


def spell_distance(distance: float, coordinates: Coordinates) -> str:
    """A distance for a message, with its unit if that is known."""
    return f"{distance:,.0f} m" if coordinates.geographic else f"{distance:,.6g}"


def nodes_by_name(graph: nx.Graph) -> dict[str, Hashable]:
    """The node that each text stands for: its own id, or else the id of a site that was snapped to it."""
    return graph.graph.get("sites", {}) | {str(node): node for node in graph}


@attrs.frozen(slots=False)
class Finder:
    """Finds nodes by id, by the name of a site that was snapped to one, or by ``LAT,LON``."""

    graph: nx.Graph
    note: Callable[[str], None]

    @functools.cached_property
    def _by_name(self) -> dict[str, Hashable]:
        return nodes_by_name(self.graph)

    def node(self, given: Any, what: str) -> Hashable:
        """One node. Messages call it ``what``."""
        if not isinstance(given, str) and given in self.graph:
            return given
        text = ",".join(map(str, given)) if isinstance(given, tuple) else composed(str(given).strip())
        if text in self._by_name:
            return self._by_name[text]
        if pair := _PAIR.fullmatch(text):
            return self._snap(float(pair[1]), float(pair[2]), f"{what} {text}")
        example = f"; ids look like {str(next(iter(self.graph)))!r}"
        raise InputError(f"{what} {text!r} is not in the network{suggest(text, self._by_name) or example}")

    def end(self, given: Any, what: str) -> Any:
        """One node, several in a list or between ``|`` marks, or ``anywhere``."""
        if isinstance(given, str) and given.strip() not in self._by_name:
            if given.strip().casefold() in ("anywhere", "any", "*"):
                return ANYWHERE
            if "," in given and all(part.strip() in self._by_name for part in given.split(",")):
                raise InputError(f"{what} {given}: write {given.replace(',', '|')} for a choice of nodes")
            given = [part for part in re.split(r"[|;]", given) if part.strip()]
        if not isinstance(given, list | set | frozenset):
            return given if given is None or given is ANYWHERE else self.node(given, what)
        ends = frozenset(self.node(part, what) for part in given)
        if not ends:
            raise InputError(f"{what} names no node")
        return ends if len(ends) > 1 else next(iter(ends))

    def _snap(self, first: float, second: float, what: str) -> Hashable:
        coordinates = coordinates_of(self.graph, prefer_degrees=True)
        if coordinates is None:
            raise InputError(f"{what} is no id, and the network has no coordinates to find a position by")
        if abs(first) > 90 or abs(second) > 360:
            raise InputError(f"{what} is neither an id nor LAT,LON in degrees, latitude first")
        xy = from_degrees(np.array([[second, first]]), self.graph, coordinates, what)
        (position,), (distance,) = nearest(coordinates, xy)
        away = spell_distance(distance, coordinates)
        if not distance <= too_far(coordinates):
            raise InputError(f"{what} is {away} from the nearest node; is the latitude first?")
        node = list(self.graph)[position]
        self.note(f"{what} is snapped to node {node!r}, {away} away")
        return node
