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
from tso_framework.files.geography.nearby import hint_of_nearer_road, nearest_nodes, too_far
from tso_framework.files.geography.positions import by_degrees
from tso_framework.files.networks.merging import merged_marks, one_stop
from tso_framework.files.networks.source import File
from tso_framework.files.tables.sheet import list_headers
from tso_framework.model.crs import WGS84, are_degrees, reproject
from tso_framework.model.geometry import Coordinates
from tso_framework.model.network import Network
from tso_framework.model.values import Floats

if TYPE_CHECKING:
    import networkx as nx

_REWARD = re.compile(r"reward(_\d+)?")
_POSITION = ("x", "y", "lat", "lon")


def snap_sites(graph: nx.Graph, network: Network, rows: list[Row], table: File) -> None:
    """Move each site's attributes to the nearest node, and leave the other nodes worth nothing."""
    coordinates, xy = site_positions(network, rows, table)
    positions, moves = nearest_nodes(coordinates, xy)
    furthest = int(moves.argmax())
    (place, site), move = rows[furthest], coordinates.spell(moves[furthest])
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
    record = next(one for one in reversed(table.reading.tables) if one.path == table.path)
    places = {str(node): record.places[sites[0]["id"]] for node, sites in gathered.items() if len(sites) == 1}
    table.reading.tables[table.reading.tables.index(record)] = record._replace(places=places)

    median = coordinates.spell(float(np.median(moves)))
    table.note(
        f"{table.path.name}: the sites are snapped to the network; they moved {median} at the median, "
        f"and at most {move} ({site['id']!r})"
        + (hint_of_nearer_road(network, xy, moves) if coordinates is network.coordinates else "")
    )
    if unpaid := sum("reward" not in data and "reward_1" not in data for _, data in rows):
        table.note(
            f"{table.path.name} gives no reward for {unpaid:,} of its {len(rows):,} sites, so each pays 1"
        )
    if shared := [sites for sites in gathered.values() if len(sites) > 1]:
        names = " and ".join(repr(data["id"]) for data in shared[0][:2])
        table.note(
            f"{sum(map(len, shared)):,} sites share a node, such as {names}; their rewards add up, "
            "they are served in one stop, and otherwise the first one's values stand"
        )


def site_positions(network: Network, rows: list[Row], table: File) -> tuple[Coordinates, Floats]:
    """The nodes and the sites in one system."""
    coordinates = network.coordinates
    if network.free_travel or coordinates is None:
        raise InputError(
            f"the sites in {table.path} need a network of edges with coordinates to be snapped to"
        )
    has = {name for _, data in rows for name in data}
    in_degrees = "lat" in has and (
        coordinates.geographic or coordinates.degrees is not None or "x" not in has
    )
    axes = ("lon", "lat") if in_degrees else ("x", "y")
    for place, data in rows:
        if axes[0] not in data:
            raise InputError(
                f"{place}: site {data['id']!r} has no coordinates; "
                f"the columns are {list_headers(table.header)}, "
                "and --column NAME=HEADER names the lat and lon, or the x and y"
            )
    xy = np.array([[data[axis] for axis in axes] for _, data in rows])
    if in_degrees:
        coordinates = by_degrees(coordinates, str(table.path))
        xy = coordinates.from_lon_lat(xy)
    elif coordinates.geographic:
        xy = reproject(xy, table.reading.take_crs() or coordinates.crs or WGS84, WGS84)
    for (place, data), point in zip(rows, xy, strict=True):
        if not np.isfinite(point).all() or (coordinates.geographic and not are_degrees(point)):
            raise InputError(
                f"{place}: site {data['id']!r} is not in the network's coordinates; "
                "name its system with --crs"
            )
    return coordinates, xy


def _combined(sites: list[dict[str, Any]], node: dict[str, Any]) -> dict[str, Any]:
    """Rewards and times add up, and survivals multiply. For anything else, the first site's value stands."""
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
    if len(sites) > 1:
        result |= one_stop(sites, " and ".join(repr(site["id"]) for site in sites))
        result |= merged_marks(result, sites)
    return result | {"site": " + ".join(site["id"] for site in sites)}
