"""Snap a table of sites onto a network."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from tso_framework.errors import InputError
from tso_framework.extend.reader import Row
from tso_framework.files.geography.crs import WGS84, reproject
from tso_framework.files.geography.positions import (
    coordinates_of,
    from_degrees,
    nearest,
    spell_distance,
    too_far,
)
from tso_framework.files.networks.source import File
from tso_framework.model.geometry import Coordinates
from tso_framework.model.values import Floats

if TYPE_CHECKING:
    import networkx as nx

_REWARD = re.compile(r"reward(_\d+)?")
_POSITION = ("x", "y", "lat", "lon")


def snap_sites(graph: nx.Graph, table: File) -> None:
    """Move each site's attributes to the nearest node, and leave the other nodes worth nothing."""
    rows = table.table("nodes")
    coordinates = coordinates_of(graph, prefer_degrees="lat" in rows[0][1])
    if graph.graph.get("free_travel") or coordinates is None:
        raise InputError(
            f"the sites in {table.path} need a network of edges with coordinates to be snapped to"
        )
    positions, moves = nearest(coordinates, _positions(rows, graph, coordinates, table))
    furthest = int(moves.argmax())
    (place, site), move = rows[furthest], spell_distance(moves[furthest], coordinates)
    if not moves[furthest] <= too_far(coordinates):
        raise InputError(
            f"{place}: site {site['id']!r} is {move} from the network; are its coordinates swapped?"
        )

    nodes = list(graph)
    gathered: defaultdict[Hashable, list[dict[str, Any]]] = defaultdict(list)
    for (_, data), position, distance in zip(rows, positions, moves.tolist(), strict=True):
        gathered[nodes[position]].append(data | {"snap_distance": distance})
    for node, data in graph.nodes(data=True):
        for name in [name for name in data if _REWARD.fullmatch(str(name))]:
            del data[name]
        data.update(_combined(gathered[node], data) if node in gathered else {"reward": 0.0, "variance": 0.0})
    graph.graph["sites"] = {data["id"]: node for node, sites in gathered.items() for data in sites}

    median = spell_distance(float(np.median(moves)), coordinates)
    table.note(
        f"{len(rows):,} sites are snapped to nodes; they moved {median} at the median, "
        f"and at most {move} ({site['id']!r})"
    )
    if shared := [sites for sites in gathered.values() if len(sites) > 1]:
        names = " and ".join(repr(data["id"]) for data in shared[0][:2])
        table.note(f"{sum(map(len, shared)):,} sites share a node, such as {names}; their rewards add up")


def _positions(rows: list[Row], graph: nx.Graph, coordinates: Coordinates, table: File) -> Floats:
    """The sites in the nodes' coordinates."""
    has = {name for _, data in rows for name in data}
    in_degrees = "lat" in has and (coordinates.geographic or "x" not in has)
    axes = ("lon", "lat") if in_degrees else ("x", "y")
    for place, data in rows:
        if axes[0] not in data:
            raise InputError(f"{place}: site {data['id']!r} has no coordinates")
    xy = np.array([[data[axis] for axis in axes] for _, data in rows])
    if in_degrees:
        return from_degrees(xy, graph, coordinates, str(table.path))
    return reproject(xy, table.reading.crs or WGS84, WGS84) if coordinates.geographic else xy


def _combined(sites: list[dict[str, Any]], node: dict[str, Any]) -> dict[str, Any]:
    """Rewards add up and survivals multiply. For anything else, the first site's value stands."""
    result = {
        name: value for site in reversed(sites) for name, value in site.items() if name not in _POSITION
    }
    result.setdefault("reward", 1.0)
    for name in filter(_REWARD.fullmatch, result):
        first_visit = name in ("reward", "reward_1")
        result[name] = sum(site.get(name, site.get("reward", 1.0) if first_visit else 0.0) for site in sites)
    if "survival" in result:
        result["survival"] = math.prod(data.get("survival", 1.0) for data in (node, *sites))
    del result["id"]
    return result | {"site": " + ".join(site["id"] for site in sites)}
