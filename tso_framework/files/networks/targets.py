"""Read a table of targets into a graph."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tso_framework.errors import InputError
from tso_framework.files.geography.nearby import nearest_nodes, too_far
from tso_framework.files.networks.frames import Frame
from tso_framework.files.networks.source import File
from tso_framework.files.tables.sheet import list_headers
from tso_framework.model.crs import WGS84, reproject
from tso_framework.model.network import Network
from tso_framework.model.sight import Sight, listed_targets

if TYPE_CHECKING:
    import networkx as nx


def add_targets(graph: nx.Graph, network: Network, table: File) -> None:
    """Give the graph the attribute ``targets``. They stay where they are, on the network or off it."""
    rows, reading, coordinates = table.table("nodes"), table.reading, network.coordinates
    reading.tables[-1] = reading.tables[-1]._replace(kind="targets")
    for place, data in rows:
        if not {"x", "lat", "sites"} & data.keys():
            raise InputError(
                f"{place}: target {data['id']!r} has no position; "
                f"the columns are {list_headers(table.header)}, "
                "and --column NAME=HEADER names the lat and lon, or the x and y"
            )
    plain = [data for _, data in rows if "x" in data and "lat" not in data]
    if plain and coordinates and coordinates.geographic and (crs := reading.take_crs()):
        degrees = reproject(np.array([(data.pop("x"), data.pop("y")) for data in plain]), crs, WGS84)
        for data, (lon, lat) in zip(plain, degrees.tolist(), strict=True):
            data.update(lon=lon, lat=lat)
    ids = [data.pop("id") for _, data in rows]
    ids = table.own_ids(ids) if isinstance(table, Frame) else ids
    graph.graph["targets"] = {name: data for name, (_, data) in zip(ids, rows, strict=True)}
    xy = Sight(network, network.nodes, listed_targets(graph.graph["targets"])).xy
    if coordinates is None or xy is None or not len(xy := xy[~np.isnan(xy).any(axis=1)]):
        return
    if (nearest := nearest_nodes(coordinates, xy)[1].min()) > too_far(coordinates):
        away = coordinates.spell(nearest)
        reading.warn(
            f"{table.path.name}: the nearest target is {away} from the network; are the coordinates swapped?"
        )
