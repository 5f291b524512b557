"""Where the targets are drawn, and the ground that each robot sees."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

import tso_framework as tso
from tso_plugins.writers.shapes import METRES_PER_DEGREE, Points, Shapes, street_edges, wrapped_area

CORNERS = 48  # of the polygon that stands for a circle; it lies inside, by at most 0.2% of the radius


class Footprint(NamedTuple):
    """All that is within ``radius`` of some lines. A stop is a line of one point."""

    lines: list[Points]
    radius: float


def target_places(problem: tso.Problem, targets: tso.Targets, shapes: Shapes) -> Points:
    """Each target's position, or NaN where it has none that these shapes can place."""
    if targets.targets is problem.network.nodes:
        return shapes.nodes()
    places = np.full((len(targets.targets), 2), math.nan)
    if targets.xy is not None and shapes.curved and (known := ~np.isnan(targets.xy).any(axis=1)).any():
        places[known] = shapes.project(targets.xy[known])
    return places


def amid_lookouts(problem: tso.Problem, targets: tso.Targets, shapes: Shapes) -> Points:
    """For each target, the middle of the items from which it can be found; NaN if there are none."""
    network, spots = problem.network, shapes.nodes()
    if problem.items.kind == "edges":
        edges = street_edges(network)
        spots = (spots[network.tails[edges]] + spots[network.heads[edges]]) / 2
    sums = np.zeros((len(targets.targets), 3))
    for robot in {one.name: robot for robot, one in enumerate(problem.robots)}.values():
        looks = targets.looks(robot)
        np.add.at(sums, looks.target, np.repeat(np.c_[spots, np.ones(len(spots))], np.diff(looks.first), 0))
    return sums[:, :2] / np.where(sums[:, 2:], sums[:, 2:], math.nan)


def footprints(problem: tso.Problem, tracks: Sequence[tso.Track], shapes: Shapes) -> dict[int, Footprint]:
    """By position in the team, for the robots that look from somewhere and have one radius."""
    if (targets := problem.targets) is None:
        return {}
    result, nodes = {}, shapes.nodes()
    for robot, reach in enumerate(problem.reach(tracks)):
        if (radius := targets.looks(robot).radius) and len(items := np.flatnonzero(reach)):
            on_nodes = problem.items.kind == "nodes"
            lines = (
                list(nodes[items, None]) if on_nodes else shapes.roads(street_edges(problem.network)[items])
            )
            result[robot] = Footprint(lines, radius)
    return result


def areas_on_globe(
    problem: tso.Problem, tracks: Sequence[tso.Track], shapes: Shapes
) -> dict[int, tuple[float, list[shapely.Polygon]]]:
    """Each footprint's radius, and its polygons in longitude and latitude, cut at the antimeridian."""
    coordinates, areas = problem.network.coordinates, {}
    if coordinates is None or coordinates.unit_metres is None:
        return {}
    for robot, (lines, radius) in footprints(problem, tracks, shapes).items():
        pairs = np.concatenate([np.stack([line, np.r_[line[1:], line[-1:]]], axis=1) for line in lines])
        corners = _circles(pairs, radius * coordinates.unit_metres).reshape(len(pairs), -1, 2)
        corners[..., 0] = (corners[..., 0] - pairs[0, 0, 0] + 180) % 360 - 180 + pairs[0, 0, 0]
        area = shapely.union_all(shapely.convex_hull(shapely.multipoints(corners)))
        areas[robot] = radius, wrapped_area(area)
    return areas


def _circles(centres: Points, metres: float) -> Points:
    """The corners of a circle on the globe around each centre."""
    lon, lat = np.radians(centres[..., :1]), np.radians(centres[..., 1:])
    arc = math.radians(min(metres / METRES_PER_DEGREE, 90))
    bearings = np.linspace(0, 2 * math.pi, CORNERS, endpoint=False)
    height = np.clip(np.sin(lat) * math.cos(arc) + np.cos(lat) * math.sin(arc) * np.cos(bearings), -1, 1)
    east = np.arctan2(np.sin(bearings) * math.sin(arc) * np.cos(lat), math.cos(arc) - np.sin(lat) * height)
    return np.degrees(np.stack([lon + east, np.arcsin(height)], axis=-1))
