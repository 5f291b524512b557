"""Find the node that a user means."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Hashable, Iterator
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from tso_framework.errors import InputError, suggest
from tso_framework.files.geography.nearby import hint_of_nearer_road, nearest_nodes, too_far
from tso_framework.files.tables.degrees import to_lettered_pair
from tso_framework.files.tables.loose import words_of
from tso_framework.files.text import composed
from tso_framework.model.geometry import Coordinates
from tso_framework.model.lines import Point
from tso_framework.model.network import Network
from tso_framework.model.robot import ANYWHERE

if TYPE_CHECKING:
    import networkx as nx

_PAIR = re.compile(r"\(?\s*([-+]?\d+(?:\.\d+)?)\s*,\s*([-+]?\d+(?:\.\d+)?)\s*\)?")


def _as_text(given: Any) -> str:
    return ",".join(map(str, given)) if isinstance(given, tuple) else composed(str(given).strip())


def _as_position(text: str) -> Point | None:
    """The longitude and latitude in ``LAT,LON``, or in degrees with hemispheres."""
    if pair := _PAIR.fullmatch(text):
        return float(pair[2]), float(pair[1])
    try:
        return to_lettered_pair(text)
    except ValueError:
        return None


def positions_in(given: Any, graph: nx.Graph | None = None) -> Iterator[Point]:
    """The longitudes and latitudes in a start or an end, less those that are ids of the graph."""
    parts = re.split(r"[|;]", given) if isinstance(given, str) else given
    for part in parts if isinstance(parts, list | set | frozenset) else [parts]:
        position = _as_position(_as_text(part))
        known = graph is not None and (part in graph or _as_text(part) in graph)
        if position and not known and abs(position[0]) <= 360 and abs(position[1]) <= 90:
            yield round(position[0], 7), round(position[1], 7)


def position_id(position: Point) -> str:
    """The id of a node that is made for a position. It reads back as that position."""
    lon, lat = (f"{abs(degrees):.7f}".rstrip("0").rstrip(".") for degrees in position)
    return f"{lat}{'NS'[position[1] < 0]}{lon}{'EW'[position[0] < 0]}"


def by_degrees(coordinates: Coordinates, what: str) -> Coordinates:
    """The nodes' positions in a system that longitudes and latitudes can be put into."""
    if coordinates.degrees is not None:
        return Coordinates(coordinates.degrees, geographic=True)
    if not coordinates.on_earth:
        raise InputError(
            f"{what} is in degrees, but the network has plain x and y; name their system with --crs"
        )
    return coordinates


def nodes_by_name(graph: nx.Graph) -> dict[str, Hashable]:
    """The node that each text stands for: its own id, or else the id of a site that was snapped to it."""
    return graph.graph.get("sites", {}) | {str(node): node for node in graph}


@attrs.frozen(slots=False)
class Finder:
    """Finds nodes by id, by the name of a site that was snapped to one, or by ``LAT,LON``."""

    graph: nx.Graph
    network: Network
    note: Callable[[str], None]

    @functools.cached_property
    def _by_name(self) -> dict[str, Hashable]:
        return nodes_by_name(self.graph)

    def node(self, given: Any, what: str) -> Hashable:
        """One node. Messages call it ``what``."""
        if not isinstance(given, str) and given in self.graph:
            return given
        text = _as_text(given)
        if text in self._by_name:
            return self._by_name[text]
        if position := _as_position(text):
            return self._snap(position, f"{what} {text}")
        if len(named := self._named(text)) == 1:
            self.note(f"{what} {text!r} is node {named[0]!r}")
            return named[0]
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

    def _named(self, text: str) -> list[Hashable]:
        """The nodes that have this text as a name or as another id."""
        return [
            node
            for node, data in self.graph.nodes(data=True)
            if any(
                value == text and words_of(str(key))[-1:] in (["id"], ["name"])
                for key, value in data.items()
                if isinstance(value, str)
            )
        ]

    def _snap(self, position: Point, what: str) -> Hashable:
        if self.network.coordinates is None:
            raise InputError(f"{what} is no id, and the network has no coordinates to find a position by")
        if abs(position[1]) > 90 or abs(position[0]) > 360:
            raise InputError(f"{what} is neither an id nor LAT,LON in degrees, latitude first")
        coordinates = by_degrees(self.network.coordinates, what)
        xy = coordinates.from_lon_lat(np.array([position]))
        if not np.isfinite(xy).all():
            raise InputError(f"{what} is outside the network's coordinate system; is the latitude first?")
        found, moved = nearest_nodes(coordinates, xy)
        node, away = self.network.nodes.ids[found[0]], coordinates.spell(moved[0])
        if not moved[0] <= too_far(coordinates):
            raise InputError(f"{what} is {away} from the nearest node; is the latitude first?")
        hint = hint_of_nearer_road(self.network, xy, moved) if coordinates is self.network.coordinates else ""
        self.note(f"{what} is snapped to node {node!r}, {away} away{hint}")
        return node
