"""Put a graph that was just read on the ground: its coordinate system, and the lengths of its shapes."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np

from tso_framework.errors import InputError
from tso_framework.files.naming import name_places
from tso_framework.files.reading import Reading
from tso_framework.model import checks
from tso_framework.model.crs import WGS84, are_degrees, look_up, standard_crs
from tso_framework.model.geometry import Coordinates, huddles_like_degrees
from tso_framework.model.lengths import LONGEST, SHORTEST
from tso_framework.model.lines import Lines
from tso_framework.model.network import Network
from tso_framework.model.values import Ints, is_missing

if TYPE_CHECKING:
    import networkx as nx


def settle_ground(graph: nx.Graph, reading: Reading) -> Network:
    """Give the graph its ``crs``, its ``length_unit`` and its shapes' lengths; say what is doubtful."""
    if reading.length_unit:
        graph.graph.setdefault("length_unit", reading.length_unit)
    _settle_crs(graph, reading)
    network = Network.from_graph(graph)
    coordinates = network.coordinates
    if coordinates is None:
        return network
    if coordinates.on_earth:
        reading.network_crs = reading.network_crs or coordinates.crs or WGS84
    if coordinates.geographic and coordinates.crs and look_up(coordinates.crs).angular:
        _move_to_wgs84(graph, network, coordinates)
        network = Network.from_graph(graph)
    if "crs" not in graph.graph and huddles_like_degrees(coordinates):
        reading.note(f"x and y are taken as a plane; if they are longitude and latitude, add --crs {WGS84}")
    if coordinates.remark:
        (reading.note if coordinates.geographic else reading.warn)(coordinates.remark)
    _note_lengths(network, reading)
    _keep_lengths_of_shapes(graph, network, coordinates)
    return network


def checked_lines(network: Network, edges: Ints) -> Lines:
    """The lines of some edges. A shape that is no line between its nodes would miss every hazard."""
    lines = network.joined_lines(edges)
    for line, fault in lines.faults.items():
        message = f"{network.edges.label(edges[line])}: its geometry {fault}"
        if 2 * len(lines.faults) < len(edges):
            message += (
                f" (that is {len(lines.faults):,} of {len(edges):,} edges; mend their rows, or in a table "
                "take every road as straight with --column geometry=)"
            )
        raise InputError(message)
    return lines


def _settle_crs(graph: nx.Graph, reading: Reading) -> None:
    """Take the stated coordinate system, or see from the edges' lengths that x and y are degrees."""
    if not is_missing(own := graph.graph.get("crs")):
        graph.graph["crs"] = standard_crs(own)
        if reading.crs and standard_crs(reading.crs) == graph.graph["crs"]:
            reading.take_crs()
    elif reading.crs:
        graph.graph["crs"] = standard_crs(reading.crs)
        if any("x" in data for _, data in graph.nodes(data=True)):
            reading.take_crs()
    elif _measures_as_degrees(graph):
        graph.graph["crs"] = WGS84
        reading.note("x and y are taken as longitude and latitude, since the edges' lengths agree with that")


def _measures_as_degrees(graph: nx.Graph) -> bool:
    sample = [
        (*(graph.nodes[end].get(axis) for end in (tail, head) for axis in "xy"), length)
        for tail, head, length in itertools.islice(graph.edges(data="length"), 200)
    ]
    table = np.array([row for row in sample if all(isinstance(value, float) for value in row)]).reshape(-1, 5)
    xy = table[:, :4].reshape(-1, 2)
    if not are_degrees(xy) or not np.isfinite(table).all():
        return False
    metres = Coordinates(xy, geographic=True).distance(np.s_[0::2], np.s_[1::2])
    ratios = table[metres > 0, 4] / metres[metres > 0]
    return (
        len(ratios) >= 3 and SHORTEST < np.median(ratios) < LONGEST
    )  # on a plane, it would be about 0.00001


def _move_to_wgs84(graph: nx.Graph, network: Network, coordinates: Coordinates) -> None:
    """Rewrite degrees on another datum, so that the graph is right for other programs too."""
    for (_, data), (x, y) in zip(graph.nodes(data=True), coordinates.xy.tolist(), strict=True):
        if "x" in data and "y" in data:
            data.update(x=x, y=y)
    shaped, rows = _shaped(network), [data for *_, data in graph.edges(data=True)]
    for edge, line in zip(shaped, checked_lines(network, shaped).split(), strict=True):
        rows[edge]["geometry"] = list(map(tuple, line.tolist()))
    graph.graph["crs"] = WGS84


def _shaped(network: Network) -> Ints:
    return np.flatnonzero([not is_missing(data.get("geometry")) for data in network.edges.data])


def _note_lengths(network: Network, reading: Reading) -> None:
    remark = network.scale.remark if "mission" not in network.attributes else ""
    for doubt in filter(None, [*checks.doubts_about_lengths(network), remark]):
        reading.note(doubt)
    columns = (table.column("length") for table in reading.tables if table.kind == "edges")
    column = next((column for column in columns if column and column.blanks), None)
    for doubt in checks.doubts_about_blanks(network):
        if column:
            doubt = f"{name_places(column.blanks)}, column {column.label!r}: it is empty, so the length is "
            doubt += "measured from the coordinates: along the shape, or else in a straight line"
        reading.warn(doubt)


def _keep_lengths_of_shapes(graph: nx.Graph, network: Network, coordinates: Coordinates) -> None:
    """Give an edge that has a shape but no length the length of that shape, unless that is in doubt."""
    shaped = _shaped(network)
    shaped = shaped[network.measured[shaped]]
    if not len(shaped):
        return
    checked_lines(network, shaped)
    if not (coordinates.in_conflict or network.scale.remark):
        rows = [data for *_, data in graph.edges(data=True)]
        for edge in shaped.tolist():
            rows[edge]["length"] = float(network.lengths[edge])
