"""GeoJSON, as RFC 7946 defines it."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tso_framework as tso
from tso_plugins.writers.names import given_name, printable, robot_names
from tso_plugins.writers.shapes import DECIMALS, GeographicWriter, Points, Shapes, on_globe, street_edges


class GeoJsonWriter(GeographicWriter):
    """A map layer: the routes along the streets, and each site or road with its chance of being reached."""

    name = "geojson"
    suffixes = (".geojson",)
    options = (tso.Option("reach", bool, True, "Add the sites or roads to the routes."),)
    reach: bool

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        shapes = on_globe(problem.network)
        features = [*_routes(plan, problem, shapes), *(_items(plan, problem, shapes) if self.reach else ())]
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


def _feature(points: Points, **properties: Any) -> dict[str, Any]:
    geometry: dict[str, Any]
    if len(points) == 1:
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
