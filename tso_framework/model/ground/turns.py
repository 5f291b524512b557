"""The points at which a way may bend: at the zones' corners, along the hazards' borders, and over rasters."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from tso_framework.model.ground.grid import HazardGrid
from tso_framework.model.ground.surface import Surface
from tso_framework.model.ground.zones import polygons_of
from tso_framework.model.values import Bools, Floats

# More points give ways that are nearer the best. The time to prepare grows with the square of their number.
CORNERS = 3_000  # beyond this, outlines are simplified outwards
MAX_CORNERS = 10_000  # beyond this, even so, the outlines that matter least get none
BORDER_POINTS = 2_000  # along the hazards' borders, where ways cross them
FINEST_BORDER = 1 / 60  # of the job's width: the least spacing of those
LATTICES = (
    (0.1, 3_000),
    (1.0, 900),
)  # over rasters: how far beyond the nodes, in widths, and how many points
SAMPLES = 5  # along each side of a lattice's block; its point goes to the safest of them


class Turns(NamedTuple):
    """Points, with the sites first.

    Attributes
    ----------
    sides
        For a corner, the directions to its two neighbours on the outline; zero for any other point.
    is_goal
        Whether a way heads for the point from afar: it is a site, or a corner that sticks out.
    """

    points: Floats
    sides: Floats
    is_goal: Bools


def turns_on(surface: Surface, outlines: Any) -> Turns:
    """The points for a surface. ``outlines`` are more polygons at whose border the loss rate steps up."""
    plane, closed = surface.plane, np.isinf(surface.rates)
    shapes = shapely.make_valid(np.append(surface.shapes, outlines))
    closed = np.append(closed, np.zeros(len(outlines), dtype=bool))
    near = _near(shapes, plane.sites, plane.width)
    no_go = shapely.union_all(shapes[near & closed])
    walls, hazards = polygons_of(no_go), polygons_of(shapes[near & ~closed])
    simpler = _simplified(np.append(walls, hazards), plane.margin, plane.width)
    others = [_along_borders(hazards, surface), *(_lattice(grid, surface) for grid in surface.grids)]
    parts = [_corners(_that_matter(simpler, plane.sites)), *(_plain(points, False) for points in others)]
    turns = _joined(parts)
    shapely.prepare(no_go)
    is_open = ~shapely.contains_xy(no_go, *turns.points.T)
    return _joined([_plain(plane.sites, True), Turns._make(column[is_open] for column in turns)])


def _joined(parts: list[Turns]) -> Turns:
    return Turns._make(map(np.concatenate, zip(*parts, strict=True)))


def _plain(points: Floats, is_goal: bool) -> Turns:
    return Turns(points, np.zeros((len(points), 2, 2)), np.full(len(points), is_goal))


def _box(points: Floats, beyond: float) -> Any:
    return shapely.box(*points.min(axis=0) - beyond, *points.max(axis=0) + beyond)


def _near(shapes: Any, sites: Floats, width: float) -> Bools:
    """The shapes round the sites, and any that a way round those may meet."""
    tree, near = shapely.STRtree(shapes), np.zeros(len(shapes), dtype=bool)
    new = tree.query(_box(sites, width / 3), "intersects")
    while len(new):
        near[new] = True
        met = np.unique(tree.query(shapely.convex_hull(shapes[new]), "intersects")[1])
        new = met[~near[met]]
    return near


def _simplified(shapes: Any, margin: float, width: float) -> Any:
    """Outlines that have few enough corners in all, each just outside its shape."""
    shapes, errors, tolerance = shapely.simplify(shapes, margin / 100), np.zeros(len(shapes)), margin
    while (counts := shapely.get_num_coordinates(shapes)).sum() > CORNERS and tolerance < width / 200:
        shapes = shapely.simplify(shapes, tolerance)
        errors += tolerance * (shapely.get_num_coordinates(shapes) < counts)
        tolerance *= 2
    return polygons_of(shapely.buffer(shapes, errors + margin, join_style="mitre", mitre_limit=2))


def _that_matter(shapes: Any, sites: Floats) -> Any:
    """Large shapes matter most, and those near a site."""
    if (counts := shapely.get_num_coordinates(shapes)).sum() <= MAX_CORNERS:
        return shapes
    sizes = shapely.length(shapes)
    order = np.argsort(shapely.distance(shapes, shapely.multipoints(sites)) / sizes - sizes / sizes.max())
    return shapes[order[: max(1, np.searchsorted(counts[order].cumsum(), MAX_CORNERS))]]


def _corners(shapes: Any) -> Turns:
    parts = [_plain(np.zeros((0, 2)), False)]
    for ring in shapely.get_rings(shapely.orient_polygons(shapes)):
        points = shapely.get_coordinates(ring)[:-1]
        back, on = np.roll(points, 1, axis=0) - points, np.roll(points, -1, axis=0) - points
        sticks_out = on[:, 0] * back[:, 1] > on[:, 1] * back[:, 0]
        sides = np.stack([back, on], axis=1)
        sides /= np.maximum(np.linalg.norm(sides, axis=2, keepdims=True), 1e-300)
        parts.append(Turns(points, sides * sticks_out[:, None, None], sticks_out))
    return _joined(parts)


def _along_borders(hazards: Any, surface: Surface) -> Floats:
    """Evenly spaced points just outside the hazards, and the nearest way out for each site inside one."""
    plane = surface.plane
    if not len(hazards):
        return np.zeros((0, 2))
    borders = shapely.boundary(shapely.buffer(hazards, plane.margin, join_style="mitre", mitre_limit=2))
    lines = shapely.get_parts(shapely.intersection(borders, _box(plane.sites, plane.width / 2)))
    lines = lines[shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING]
    lengths = shapely.length(lines)
    counts = (lengths / max(lengths.sum() / BORDER_POINTS, FINEST_BORDER * plane.width)).astype(np.int64)
    shares = np.concatenate([[], *((np.arange(count) + 0.5) / count for count in counts)])
    spaced = shapely.line_interpolate_point(np.repeat(lines, counts), shares, normalized=True)
    sites = shapely.points(plane.sites)
    site, hazard = shapely.STRtree(hazards).query(sites, "within")[:, :BORDER_POINTS]
    exits = shapely.get_point(shapely.shortest_line(borders[hazard], sites[site]), 0)
    return shapely.get_coordinates(np.append(spaced, exits))


def _lattice(grid: HazardGrid, surface: Surface) -> Floats:
    """One point in each block of the ground, unless the raster is flat between its outlines."""
    plane, values = surface.plane, grid.raster.values
    if grid.is_stepped:
        return np.zeros((0, 2))
    outer = plane.of(grid.points(np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * values.shape[::-1]))
    offsets = (np.indices((SAMPLES, SAMPLES)).reshape(2, -1).T - SAMPLES // 2) / SAMPLES
    offsets = offsets[np.argsort(np.hypot(*offsets.T), kind="stable")]
    found, done = [np.zeros((0, 2))], np.zeros((2, 2))
    for beyond, count in LATTICES:
        low = np.maximum(plane.sites.min(axis=0) - beyond * plane.width, outer.min(axis=0))
        high = np.minimum(plane.sites.max(axis=0) + beyond * plane.width, outer.max(axis=0))
        if (high <= low).any():
            continue
        blocks = np.ceil((high - low) / math.sqrt(np.prod(high - low) / count)).astype(np.int64)
        side = (high - low) / blocks
        centres = low + (np.indices(tuple(blocks)).reshape(2, -1).T + 0.5) * side
        samples = centres[((centres < done[0]) | (centres > done[1])).any(axis=1), None] + offsets * side
        rates = grid.rates_at(plane.unbroken(samples.reshape(-1, 2))).reshape(-1, len(offsets))
        rates = np.where(np.isnan(rates), math.inf, rates)
        found.append(samples[np.arange(len(rates)), rates.argmin(axis=1)][rates.min(axis=1) < math.inf])
        done = np.array([low, high])
    return np.vstack(found)
