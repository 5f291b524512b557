"""Turn a map of hazards into risk on every move."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import attrs
import numpy as np

from tso_framework.errors import InputError
from tso_framework.files.limits import MAX_HAZARD_SITES, at_most
from tso_framework.files.networks.dangers import Hazard, read_hazards
from tso_framework.files.networks.ground import checked_lines
from tso_framework.files.networks.source import File
from tso_framework.files.networks.terrain import NO_DATA_ADVICE, keep_grid, keep_zones
from tso_framework.model.crs import WGS84, are_degrees
from tso_framework.model.display import counted
from tso_framework.model.geometry import Coordinates
from tso_framework.model.ground.areas import GRAZE, TINY, Disc
from tso_framework.model.lengths import NOT_A_DISTANCE
from tso_framework.model.network import Network
from tso_framework.model.units import METRE
from tso_framework.model.values import Bools, Floats, Ints, is_missing

if TYPE_CHECKING:
    import networkx as nx

ROUNDED = 1.01  # a length in kilometres or miles may exceed the straight line so much by rounding alone
_PAIRS = 500_000  # moves between free sites that are looked at together


MeanRates = Callable[[Floats, Ints, Ints], Floats]
"""The mean loss rate along straight segments between some of these points, in the system of the nodes."""


def add_hazards(graph: nx.Graph, network: Network, layer: File, avoid: bool) -> None:
    """Add a layer's risk to the graph's ``hazard``, and close the moves that enter a no-go area.

    With ``avoid``, the layer is only kept, since the moves are not known yet.
    """
    coordinates = network.coordinates
    if coordinates is None or np.isnan(coordinates.xy).any():
        raise InputError(f"the hazards in {layer.path} need a network in which every node has coordinates")
    mean_rates, holds = (_of_raster if layer.is_raster else _of_zones)(
        graph, network, coordinates, layer, avoid
    )
    unit = "metre of ground" if coordinates.on_earth else "unit of x and y"
    if avoid:
        layer.note(f"{layer.path.name} has {holds}; its rates are per {unit}")
        return
    risk = (_on_free_travel if network.free_travel else _on_edges)(graph, network, coordinates, mean_rates)
    closed = int(np.isinf(risk).sum())
    layer.note(
        f"{layer.path.name} adds risk to {np.count_nonzero(risk) - closed:,} and closes {closed:,} "
        f"of {len(risk):,} {'moves between sites' if network.free_travel else 'edges'}; its rates are per "
        + unit
        + ", or of length where that is longer" * (not coordinates.on_earth)
    )


def _of_zones(
    graph: nx.Graph, network: Network, coordinates: Coordinates, layer: File, avoid: bool
) -> tuple[MeanRates, str]:
    hazards = read_hazards(layer, coordinates, exact_sides=avoid)
    _check_placement(hazards, _on_the_layer(coordinates, coordinates.xy), coordinates.on_earth, layer)
    keep_zones(graph, coordinates, hazards)

    def mean_rates(xy: Floats, tails: Ints, heads: Ints) -> Floats:
        placed = _on_the_layer(coordinates, xy)
        return _rates(hazards, placed[tails], placed[heads], coordinates.on_earth)

    closed = sum(math.isinf(rate) for _, rate in hazards)
    return mean_rates, f"{counted(len(hazards), 'area')}, {closed:,} of them no-go"


def _of_raster(
    graph: nx.Graph, network: Network, coordinates: Coordinates, layer: File, avoid: bool
) -> tuple[MeanRates, str]:
    lines = [] if network.free_travel else [network.joined_lines(np.arange(len(network.edges))).xy]
    grid = keep_grid(graph, coordinates, np.vstack([coordinates.xy, *lines]), layer, avoid)

    def mean_rates(xy: Floats, tails: Ints, heads: Ints) -> Floats:
        rates = grid.mean_rates(xy[tails], xy[heads])
        for at in np.flatnonzero(np.isnan(rates))[:1]:
            ends = (", ".join(f"{value:.7g}" for value in xy[end[at]]) for end in (tails, heads))
            raise InputError(
                f"{layer.path} has no data on the way from ({') to ('.join(ends)}); {NO_DATA_ADVICE}"
            )
        return rates

    rows, columns = grid.raster.values.shape
    return mean_rates, f"{columns:,} by {rows:,} cells round the sites"


def _on_the_layer(coordinates: Coordinates, xy: Floats) -> Floats:
    """Points in degrees if the network's system is known, and otherwise as they stand."""
    return coordinates.lon_lat(xy) if coordinates.on_earth else xy


def _check_placement(hazards: list[Hazard], xy: Floats, on_earth: bool, layer: File) -> None:
    """A layer in other coordinates than the network's would silently leave it safe, or cover all of it."""
    low, high = xy.min(axis=0), xy.max(axis=0)
    width = max(float((high - low).max()), 0.1 if on_earth else 0.0)
    boxes = np.array([hazard.zone.bounds for hazard in hazards])
    is_among_them = (boxes[:, 0].min(axis=0) <= low).all() and (high <= boxes[:, 1].max(axis=0)).all()
    if on_earth:  # a longitude may be written 360 degrees higher or lower
        boxes = np.vstack([boxes + np.array([shift, 0]) for shift in (0, 360, -360)])
    near = ((boxes[:, 1] >= low - 2 * width) & (boxes[:, 0] <= high + 2 * width)).all(axis=1)
    advice = (
        "is the longitude first?"
        if on_earth
        else "if their coordinates differ, name the network's with --crs"
    )
    if not (near.any() or is_among_them):
        raise InputError(f"{layer.path}: every hazard is far from the network; {advice}")
    widest = max((hazard.zone.radii[0] for hazard in hazards if isinstance(hazard.zone, Disc)), default=0)
    if not on_earth and are_degrees(xy) and widest > 10 * width > 0:
        raise InputError(
            f"{layer.path}: a radius of {widest:g} dwarfs the network; for degrees, add --crs {WGS84}"
        )


def _rates(hazards: list[Hazard], tails: Floats, heads: Floats, on_earth: bool) -> Floats:
    """The mean loss rate along each straight segment."""
    if on_earth:  # take the short way across the antimeridian
        heads = heads - np.array([360, 0]) * np.round((heads - tails) / 360)
    (left, bottom), (right, top) = np.minimum(tails, heads).T, np.maximum(tails, heads).T
    moving, rates = (right - left) + (top - bottom) > TINY, np.zeros(len(tails))
    shifts = [shift for shift in (0, 360, -360) if on_earth or not shift]
    extent = left.min(initial=math.inf), right.max(initial=-math.inf)
    for zone, rate in hazards:
        (west, south), (east, north) = zone.bounds
        for shift in (shift for shift in shifts if extent[0] + shift <= east and extent[1] + shift >= west):
            overlap = (left <= east - shift) & (right >= west - shift) & (bottom <= north) & (top >= south)
            near, offset = np.flatnonzero(overlap & moving), np.array([shift, 0])
            share = zone.share(tails[near] + offset, heads[near] + offset)
            rates[near[share > GRAZE]] += rate * share[share > GRAZE]
    return rates


def _exposed(network: Network, stated: Floats, drawn: Floats, straight: Bools | bool) -> Floats:
    """The ground that each move covers, whatever its length stands for.

    That is the ground under its line. But a move that is drawn straight, and whose length is a greater
    distance, must wind. On a plane of unknown unit either figure may be the ground, so the greater holds.
    """
    assert network.coordinates is not None
    scale = network.scale
    if not network.coordinates.on_earth:
        is_distance = network.attributes.get("length_unit") != NOT_A_DISTANCE
        metres, straight = stated if is_distance else drawn, True
    elif scale.unit:
        metres = stated * scale.unit.metres
        straight = straight & ((scale.unit == METRE) | (metres > ROUNDED * drawn))
    else:
        return drawn
    same = np.isclose(metres, drawn, rtol=1e-6, atol=0.01 if scale.unit == METRE else 0.0)
    return np.where(np.isfinite(metres) & (same | (straight & (metres > drawn))), metres, drawn)


def _on_edges(graph: nx.Graph, network: Network, coordinates: Coordinates, mean_rates: MeanRates) -> Floats:
    lines = checked_lines(network, np.arange(len(network.edges)))
    owner, starts = lines.segments()
    steps = coordinates.at(lines.xy).in_metres().distance(starts, starts + 1)
    rates = mean_rates(lines.xy, starts, starts + 1)

    def per_edge(values: Floats | Bools) -> Floats:
        return np.bincount(owner, values, len(network.edges)).astype(float)

    closed, drawn = per_edge(np.isinf(rates)) > 0, per_edge(steps)
    mean = per_edge(np.where(np.isinf(rates), 0, rates) * steps) / np.where(drawn, drawn, 1)
    straight = np.array([is_missing(data.get("geometry")) for data in network.edges.data], dtype=bool)
    risks = mean * _exposed(network, np.where(network.measured, math.nan, network.lengths), drawn, straight)
    rows = [data for *_, data in graph.edges(data=True)]
    before = attrs.evolve(network.edges, data=tuple(rows)).with_gaps("hazard")
    for data, risk, no_go in zip(rows, (np.nan_to_num(before) + risks).tolist(), closed, strict=True):
        data["hazard"] = risk
        if no_go:
            data["no_go"] = True
    return np.where(closed, math.inf, risks)


def _on_free_travel(
    graph: nx.Graph, network: Network, coordinates: Coordinates, mean_rates: MeanRates
) -> Floats:
    size = len(graph)
    at_most(MAX_HAZARD_SITES, size, "sites with free travel", "hazards")
    xy, ground = coordinates.xy, coordinates.in_metres()
    stated = None if network.measured.all() else network.matrix("length")
    rows, columns = np.triu_indices(size, 1)
    rates = np.zeros((size, size))
    for first in range(0, len(rows), _PAIRS):
        tails, heads = rows[first : first + _PAIRS], columns[first : first + _PAIRS]
        rates[tails, heads] = rates[heads, tails] = mean_rates(xy, tails, heads)
    for node in range(size):
        length = ground.distance(node, np.s_[:])
        length = length if stated is None else _exposed(network, stated[node], length, straight=True)
        exposed = (rates[node] > 0) & np.isfinite(rates[node])
        rates[node, exposed] *= length[exposed]
    graph.graph["hazard"] = rates + graph.graph.get("hazard", 0.0)
    return rates[rows, columns]
