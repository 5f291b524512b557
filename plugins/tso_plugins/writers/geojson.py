"""GeoJSON, as RFC 7946 defines it."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

import tso_framework as tso
from tso_plugins.writers.names import given_name, printable, robot_names
from tso_plugins.writers.shapes import DECIMALS, GeographicWriter, Points, Shapes, on_globe, street_edges
from tso_plugins.writers.targets import areas_on_globe, target_places


class GeoJsonWriter(GeographicWriter):
    """A map layer: the routes along the streets, the footprints, and how each site, road or target fares."""

    name = "geojson"
    suffixes = (".geojson",)
    options = (tso.Option("reach", bool, True, "Add the sites or roads, and any targets and footprints."),)
    reach: bool

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        shapes = on_globe(problem.network)
        parts = (_routes, _items, _footprints, _targets) if self.reach else (_routes,)
        features = (feature for part in parts for feature in part(plan, problem, shapes))
        lines = ",\n".join(json.dumps(feature, ensure_ascii=False, allow_nan=False) for feature in features)
        path.write_text(f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n', encoding="utf-8")


def _routes(plan: tso.Plan, problem: tso.Problem, shapes: Shapes) -> Iterator[dict[str, Any]]:
    routes = zip(robot_names(plan), plan.routes, problem.tracks(plan), strict=True)
    for place, (name, route, track) in enumerate(routes, start=1):
        figures = {"survival": route.survival, "length": route.length}
        nodes = [printable(node) for node in route.nodes]
        yield _feature(shapes.route(track), kind="route", robot=place, name=name, **figures, nodes=nodes)


def _items(plan: tso.Plan, problem: tso.Problem, shapes: Shapes) -> Iterator[dict[str, Any]]:
    sites = problem.items.kind == "nodes"
    places = list(shapes.nodes()[:, None]) if sites else shapes.roads(street_edges(problem.network))
    for position, (entry, place) in enumerate(zip(tso.explain_reach(problem, plan), places, strict=True)):
        item: Any = entry.item
        ids = {"id": item} if sites else {"source": item.source, "target": item.target}
        yield _feature(
            place,
            kind="site" if sites else "road",
            **{key: printable(value) for key, value in ids.items()},
            name=given_name(problem.items, position) or None,
            reach=entry.probability,
            reason=entry.reason,
        )


def _footprints(plan: tso.Plan, problem: tso.Problem, shapes: Shapes) -> Iterator[dict[str, Any]]:
    names = robot_names(plan)
    for robot, (radius, polygons) in areas_on_globe(problem, problem.tracks(plan), shapes).items():
        properties = {"kind": "footprint", "robot": robot + 1, "name": names[robot], "radius": radius}
        geometry = shapely.geometry.mapping(shapely.MultiPolygon(polygons))
        yield {"type": "Feature", "properties": properties, "geometry": geometry}


def _targets(plan: tso.Plan, problem: tso.Problem, shapes: Shapes) -> Iterator[dict[str, Any]]:
    if (targets := problem.targets) is None:
        return
    places = target_places(problem, targets, shapes)
    for position, entry in enumerate(tso.explain_reach(problem, plan, "targets")):
        yield _feature(
            places[position, None],
            kind="target",
            id=printable(entry.item),
            name=given_name(targets.targets, position) or None,
            found=entry.probability,
            reason=entry.reason,
        )


def _feature(points: Points, **properties: Any) -> dict[str, Any]:
    geometry: dict[str, Any] | None
    if np.isnan(points).any():
        geometry = None
    elif len(points) == 1:
        geometry = {"type": "Point", "coordinates": points[0].tolist()}
    elif len(parts := _cut_at_antimeridian(points.tolist())) == 1:
        geometry = {"type": "LineString", "coordinates": parts[0]}
    else:
        geometry = {"type": "MultiLineString", "coordinates": parts}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _cut_at_antimeridian(points: list[list[float]]) -> list[list[list[float]]]:
    """Section 3.1.9 asks for this; uncut, such a line would be drawn the long way round the globe."""
    parts = [[points[0]]]
    for (lon, lat), (next_lon, next_lat) in itertools.pairwise(points):
        if abs(next_lon - lon) > 180:
            side = math.copysign(180, lon)
            share = (side - lon) / (next_lon + 2 * side - lon)
            crossing = round(lat + share * (next_lat - lat), DECIMALS)
            parts[-1].append([side, crossing])
            parts.append([[-side, crossing]])
        parts[-1].append([next_lon, next_lat])
    return parts
