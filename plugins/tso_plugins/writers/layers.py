"""A plan as features on the globe, for every format of map layers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

import tso_framework as tso
from tso_plugins.writers.fates import further_columns, route_columns
from tso_plugins.writers.names import given_name, printable, robot_names, short_name
from tso_plugins.writers.shapes import DECIMALS, Points, Shapes, street_edges
from tso_plugins.writers.targets import areas_on_globe, target_places
from tso_plugins.writers.visits import schedule_columns, team_visits
from tso_plugins.writers.zones import areas_in_degrees


class Feature(NamedTuple):
    """A shape in longitude and latitude, or None for something with no position, and its properties."""

    kind: str
    shape: shapely.Geometry | None
    properties: dict[str, Any]


def routes(plan: tso.Plan, problem: tso.Problem, shapes: Shapes) -> Iterator[Feature]:
    """A line for each robot, or a point for one that stays."""
    team = zip(
        robot_names(plan), plan.routes, problem.tracks(plan), route_columns(plan, problem), strict=True
    )
    for robot, (name, route, track, further) in enumerate(team, start=1):
        figures = {"robot": robot, "name": name, "survival": route.survival, "length": route.length}
        nodes = [printable(node) for node in route.nodes]
        yield Feature(
            "route", _shape(shapes.route(route, track).points), figures | {"nodes": nodes} | further
        )


def stops(plan: tso.Plan, problem: tso.Problem, shapes: Shapes) -> Iterator[Feature]:
    """A point for each robot's start, each site that it serves, and its end."""
    nodes, places = problem.network.nodes, shapes.nodes()
    for robot, visits in enumerate(team_visits(plan, problem), start=1):
        for order, visit in enumerate(visit for visit in visits if visit.is_stop):
            properties = {
                "robot": robot,
                "order": order,
                "id": printable(nodes.ids[visit.node]),
                "name": short_name(nodes, visit.node),
                "action": visit.action,
                "alive": visit.alive,
                "distance": visit.distance if problem.network.has_lengths else None,
                **({"required": visit.required and visit.works} if "required" in problem.features else {}),
                **schedule_columns(problem, visit),
            }
            yield Feature("stop", _shape(places[visit.node, None]), properties)


def items(plan: tso.Plan, problem: tso.Problem, shapes: Shapes) -> Iterator[Feature]:
    """The sites or the roads, whichever the reward is on, and the required ones of the other kind."""
    network = problem.network
    kinds: list[tuple[Any, tso.Items, np.ndarray]] = [
        ("nodes", network.nodes, problem.duties.nodes),
        ("edges", network.streets, problem.duties.streets),
    ]
    for on, listed, required in kinds:
        if not len(shown := np.flatnonzero(required | (on == problem.items.kind))):
            continue
        places = (
            list(shapes.nodes()[shown, None]) if on == "nodes" else shapes.roads(street_edges(network)[shown])
        )
        entries, further = tso.explain_reach(problem, plan, on), further_columns(plan, problem, on)
        for position, place in zip(shown.tolist(), places, strict=True):
            item = listed.ids[position]
            ids = {"id": item} if on == "nodes" else {"source": item.source, "target": item.target}
            properties = {
                **{key: printable(value) for key, value in ids.items()},
                "name": given_name(listed, position) or None,
                "reach": entries[position].probability,
                "reason": entries[position].reason,
                **{name: column[position] for name, column in further.items()},
            }
            yield Feature("site" if on == "nodes" else "road", _shape(place), properties)


def footprints(plan: tso.Plan, problem: tso.Problem, shapes: Shapes) -> Iterator[Feature]:
    """The ground that each robot sees."""
    names = robot_names(plan)
    for robot, (radius, polygons) in areas_on_globe(problem, problem.tracks(plan), shapes).items():
        properties = {"robot": robot + 1, "name": names[robot], "radius": radius}
        yield Feature("footprint", shapely.MultiPolygon(polygons), properties)


def targets(plan: tso.Plan, problem: tso.Problem, shapes: Shapes) -> Iterator[Feature]:
    """Each target, with its chance of being found."""
    if (sought := problem.targets) is None:
        return
    places, earned = (
        target_places(problem, sought, shapes),
        further_columns(plan, problem, "targets").get("earned"),
    )
    for position, entry in enumerate(tso.explain_reach(problem, plan, "targets")):
        properties = {
            "id": printable(entry.item),
            "name": given_name(sought.targets, position) or None,
            "found": entry.probability,
            "reason": entry.reason,
            **({"earned": earned[position]} if earned else {}),
        }
        yield Feature("target", _shape(places[position, None]), properties)


def zones(plan: tso.Plan, problem: tso.Problem, shapes: Shapes) -> Iterator[Feature]:
    """Each hazard and no-go area."""
    for area in areas_in_degrees(shapes):
        rate = None if area.no_go else 1000 * area.loss_rate
        yield Feature(
            "zone", area.shape, {"name": area.name or None, "no_go": area.no_go, "loss_rate_per_km": rate}
        )


ALL = (routes, stops, items, targets, footprints, zones)


def _shape(points: Points) -> shapely.Geometry | None:
    if np.isnan(points).any():
        return None
    if len(points) == 1:
        return shapely.Point(points[0])
    parts = _cut_at_antimeridian(points.tolist())
    return shapely.LineString(parts[0]) if len(parts) == 1 else shapely.MultiLineString(parts)


def _cut_at_antimeridian(points: list[list[float]]) -> list[list[list[float]]]:
    """Uncut, such a line would be drawn the long way round the globe."""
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
