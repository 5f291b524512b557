"""What the page's map shows, on a grid of whole numbers with y pointing down."""

from __future__ import annotations

import base64
import io
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

import tso_framework as tso
from tso_plugins.writers.colors import FOUND_COLORS, REQUIRED_COLOR, RISK_COLORS
from tso_plugins.writers.names import item_title, success
from tso_plugins.writers.scene import DrawnZone, Scene
from tso_plugins.writers.shapes import Points

SIZE = 100_000  # the map's first view is this many whole units across


class Grid(NamedTuple):
    """The corners of the first view."""

    low: Points
    high: Points

    @property
    def scale(self) -> float:
        return float(SIZE / (self.high - self.low).max())

    def exactly(self, points: Points) -> Points:
        """From the scene's positions to the grid's."""
        return (points - [self.low[0], self.high[1]]) * [self.scale, -self.scale]

    def of(self, points: Points) -> list[int]:
        """The same in whole numbers, x and y by turns."""
        return np.rint(self.exactly(points)).astype(int).ravel().tolist()

    def of_each(self, lines: Sequence[Points]) -> list[list[int]]:
        """The same for many lines at once."""
        numbers = self.of(np.concatenate(lines)) if len(lines) else []
        ends = itertools.accumulate((2 * len(line) for line in lines), initial=0)
        return [numbers[first:last] for first, last in itertools.pairwise(ends)]


def map_data(plan: tso.Plan, problem: tso.Problem, scene: Scene, grid: Grid) -> dict[str, Any]:
    """Everything but the routes' figures and the background."""
    sites, roads = _sites_and_roads(plan, problem, scene, grid)
    shading = {"meaning": scene.shading.meaning, "top": scene.shading.top, "colors": RISK_COLORS}
    return {
        "view": ((grid.high - grid.low) * grid.scale).tolist(),
        "scale": {"units": grid.scale, "unit": scene.unit} if scene.is_to_scale else None,
        "north": scene.north,
        "remark": scene.remark,
        "shading": shading | {"shown": scene.shades_sites or not problem.network.free_travel},
        "sites": sites,
        "names": list(scene.names.items()),
        "roads": roads,
        "required": {
            "sites": list(scene.required),
            "roads": grid.of_each(scene.required_roads),
            "color": REQUIRED_COLOR,
        },
        "targets": _targets(problem, scene, grid),
        "zones": [_zone(zone, grid) for zone in scene.zones],
        "raster": _raster(scene, grid),
        "success": {
            "item": success(problem, False),
            "target": success(problem, True),
            "colors": FOUND_COLORS,
        },
        "routes": [
            {
                "name": line.name,
                "color": line.color,
                "points": grid.of(line.points),
                "stops": line.stops,
                "footprint": line.footprint
                and {
                    "lines": grid.of_each(line.footprint.lines),
                    "radius": line.footprint.radius * grid.scale,
                },
            }
            for line in scene.routes
        ],
    }


def _sites_and_roads(
    plan: tso.Plan, problem: tso.Problem, scene: Scene, grid: Grid
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    network = problem.network
    sites = _items(network.nodes, tso.explain_reach(problem, plan, "nodes"))
    roads = _items(network.streets, tso.explain_reach(problem, plan, "edges"))
    roads = [roads[street] for street in scene.streets]
    for site, xy, size in zip(
        sites, grid.of_each(list(scene.xy[:, None])), scene.sizes.tolist(), strict=True
    ):
        site.update(points=xy, size=round(size, 2))
    for road, line in zip(roads, grid.of_each(scene.roads), strict=True):
        road.update(points=line)
    for item, loss in zip(
        sites if network.free_travel else roads, scene.shading.losses.tolist(), strict=True
    ):
        item.update(loss=None if math.isnan(loss) else float(f"{loss:.3g}"))
    return sites, roads


def _targets(problem: tso.Problem, scene: Scene, grid: Grid) -> list[dict[str, Any]]:
    if not (scene.targets and problem.targets):
        return []
    listed = _items(problem.targets.targets, scene.targets.fates)
    return [
        target | {"points": grid.of(xy[None]), "size": round(size, 2), "target": True}
        for target, xy, size in zip(listed, scene.targets.xy, scene.targets.sizes.tolist(), strict=True)
        if not np.isnan(xy).any() and (size or target["reach"])
    ]


def _items(items: tso.Items, fates: list[tso.Reach]) -> list[dict[str, Any]]:
    return [
        {"title": item_title(items, position), "reach": fate.probability}
        | ({"reason": fate.reason} if fate.reason else {"robots": fate.robots})
        for position, fate in enumerate(fates)
    ]


def _zone(zone: DrawnZone, grid: Grid) -> dict[str, Any]:
    """Its name stands in the part of it that the first view shows."""
    shown = zone.shape & shapely.box(*grid.low, *grid.high)
    shown = shown if shown.area else zone.shape
    rings = shapely.get_rings(shapely.get_parts(zone.shape))
    return {
        "rings": [grid.of(shapely.get_coordinates(ring)) for ring in rings],
        "middle": grid.of(shapely.get_coordinates(shown.point_on_surface())),
        "across": round(shown.area**0.5 * grid.scale),
        "title": ": ".join(filter(None, [zone.name, zone.danger])),
        "noGo": zone.no_go,
        "color": zone.color,
        "ink": zone.ink,
        "opacity": round(zone.opacity, 3),
    }


def _raster(scene: Scene, grid: Grid) -> dict[str, Any] | None:
    beyond = 0.25 * (grid.high - grid.low).max()
    if (image := scene.hazards(grid.low - beyond, grid.high + beyond)) is None:
        return None
    from matplotlib.image import imsave

    imsave(file := io.BytesIO(), image.pixels(), format="png")
    left, bottom, right, top = grid.of(np.array([image.low, image.high]))
    return {
        "box": {"x": left, "y": top, "width": right - left, "height": bottom - top},
        "image": f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}",
        "meaning": image.meaning,
        "top": image.top,
        "gaps": bool(np.isnan(image.losses).any()),
        "closed": bool(np.isinf(image.losses).any()),
    }
