"""Turn a map of hazards into risk on every move."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tso_framework.errors import InputError
from tso_framework.files.geography.crs import WGS84, are_degrees, reproject
from tso_framework.files.geography.features import all_points, read_features, stated_crs, to_degrees
from tso_framework.files.geography.positions import coordinates_of
from tso_framework.files.geography.segments import edge_segments
from tso_framework.files.geography.zones import TINY, Area, Disc, zones_of
from tso_framework.files.limits import MAX_HAZARD_SITES, MAX_HAZARDS, at_most
from tso_framework.files.networks.source import File
from tso_framework.model.geometry import Coordinates
from tso_framework.model.values import Floats

if TYPE_CHECKING:
    import networkx as nx

GRAZE = 1e-9  # a smaller share of a segment is rounding, from touching a border
_PAIRS = 500_000  # moves between free sites that are looked at together


class Hazard(NamedTuple):
    """One area, and the risk per unit of length inside it; infinite for a no-go area."""

    zone: Disc | Area
    rate: float


def add_hazards(graph: nx.Graph, layer: File) -> None:
    """Add a layer's risk to the graph's ``hazard``, and close the moves that enter a no-go area."""
    coordinates = coordinates_of(graph)
    if coordinates is None or np.isnan(coordinates.xy).any():
        raise InputError(f"the hazards in {layer.path} need a network in which every node has coordinates")
    crs = WGS84 if coordinates.geographic else graph.graph.get("crs")
    hazards = _read(layer, crs)
    _check_placement(hazards, reproject(coordinates.xy, crs or WGS84, WGS84), crs, layer)
    apply = _on_free_travel if graph.graph.get("free_travel") else _on_edges
    risk = apply(graph, coordinates, hazards, crs)
    closed = int(np.isinf(risk).sum())
    layer.note(
        f"{layer.path.name} adds risk to {np.count_nonzero(risk) - closed:,} and closes {closed:,} "
        f"of {len(risk):,} {'moves between sites' if apply is _on_free_travel else 'edges'}"
    )


def _read(layer: File, crs: str | None) -> list[Hazard]:
    """The hazards in degrees if the network's system is known, and otherwise as they stand."""
    features = read_features(layer.json, layer.path)
    at_most(MAX_HAZARDS, len(features), "hazards", layer.path)
    if crs:
        projected = None if are_degrees(all_points(features)) else layer.reading.crs or crs
        to_degrees(features, stated_crs(layer.json) or projected)
    hazards = []
    rows = layer.tidy("hazards", ((feature.place, feature.properties) for feature in features))
    for feature, (place, data) in zip(features, rows, strict=True):
        if not data.get("no_go") and "loss_rate" not in data:
            raise InputError(f'{place}: a hazard needs a "loss_rate", or "no_go": true')
        rate = math.inf if data.get("no_go") else data["loss_rate"]
        hazards += [Hazard(zone, rate) for zone in zones_of(feature, data.get("radius"), bool(crs))]
    return hazards


def _check_placement(hazards: list[Hazard], xy: Floats, crs: str | None, layer: File) -> None:
    """A layer in other coordinates than the network's would silently leave it safe, or cover all of it."""
    low, high = xy.min(axis=0), xy.max(axis=0)
    width = max(float((high - low).max()), 0.1 if crs else 0.0)
    boxes = np.array([hazard.zone.bounds for hazard in hazards])
    near = ((boxes[:, 1] >= low - 2 * width) & (boxes[:, 0] <= high + 2 * width)).all(axis=1)
    advice = (
        "is the longitude first?" if crs else "if their coordinates differ, name the network's with --crs"
    )
    if not near.any():
        raise InputError(f"{layer.path}: every hazard is far from the network; {advice}")
    widest = max((hazard.zone.radii[0] for hazard in hazards if isinstance(hazard.zone, Disc)), default=0)
    if not crs and are_degrees(xy) and widest > 10 * width > 0:
        raise InputError(
            f"{layer.path}: a radius of {widest:g} dwarfs the network; for degrees, add --crs {WGS84}"
        )


def _rates(hazards: list[Hazard], tails: Floats, heads: Floats, crs: str | None) -> Floats:
    """The mean loss rate along each straight segment."""
    if crs:  # take the short way across the antimeridian
        heads = heads - np.array([360, 0]) * np.round((heads - tails) / 360)
    (left, bottom), (right, top) = np.minimum(tails, heads).T, np.maximum(tails, heads).T
    moving, rates = (right - left) + (top - bottom) > TINY, np.zeros(len(tails))
    shifts = [shift for shift in (0, 360, -360) if crs or not shift]
    extent = left.min(initial=math.inf), right.max(initial=-math.inf)
    for zone, rate in hazards:
        (west, south), (east, north) = zone.bounds
        for shift in (shift for shift in shifts if extent[0] + shift <= east and extent[1] + shift >= west):
            overlap = (left <= east - shift) & (right >= west - shift) & (bottom <= north) & (top >= south)
            near, offset = np.flatnonzero(overlap & moving), np.array([shift, 0])
            share = zone.share(tails[near] + offset, heads[near] + offset)
            rates[near[share > GRAZE]] += rate * share[share > GRAZE]
    return rates


def _on_edges(graph: nx.Graph, coordinates: Coordinates, hazards: list[Hazard], crs: str | None) -> Floats:
    edges = list(graph.edges(data=True))
    segments = edge_segments(graph, edges, coordinates)
    tails, heads = (reproject(ends, crs or WGS84, WGS84) for ends in (segments.tails, segments.heads))
    rates = _rates(hazards, tails, heads, crs)
    closed = segments.total(np.isinf(rates)) > 0
    drawn = segments.total(segments.lengths)
    mean = segments.total(np.where(np.isinf(rates), 0, rates) * segments.lengths) / np.where(drawn, drawn, 1)
    lengths = np.array([float(data.get("length", drawn[edge])) for edge, (*_, data) in enumerate(edges)])
    for (*_, data), risk, no_go in zip(edges, (mean * lengths).tolist(), closed, strict=True):
        data["hazard"] = data.get("hazard", 0.0) + risk
        if no_go:
            data["no_go"] = True
    return np.where(closed, math.inf, mean * lengths)


def _on_free_travel(
    graph: nx.Graph, coordinates: Coordinates, hazards: list[Hazard], crs: str | None
) -> Floats:
    size = len(graph)
    at_most(MAX_HAZARD_SITES, size, "sites with free travel", "hazards")
    xy, lengths = reproject(coordinates.xy, crs or WGS84, WGS84), graph.graph.get("length")
    rows, columns = np.triu_indices(size, 1)
    rates = np.zeros((size, size))
    for first in range(0, len(rows), _PAIRS):
        tails, heads = rows[first : first + _PAIRS], columns[first : first + _PAIRS]
        rates[tails, heads] = rates[heads, tails] = _rates(hazards, xy[tails], xy[heads], crs)
    for node in range(size):
        length = coordinates.distance(node, np.s_[:]) if lengths is None else np.asarray(lengths[node])
        exposed = (rates[node] > 0) & np.isfinite(rates[node])
        rates[node, exposed] *= length[exposed]
    graph.graph["hazard"] = rates + graph.graph.get("hazard", 0.0)
    return rates[rows, columns]
