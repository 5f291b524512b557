"""The outlines in a raster of loss rates: of its closed cells, and where its rate steps up."""

from __future__ import annotations

import math

import numpy as np

from tso_framework.errors import InputError
from tso_framework.files.limits import MAX_HAZARDS
from tso_framework.model.ground.areas import Area
from tso_framework.model.ground.grid import HazardGrid
from tso_framework.model.ground.zones import areas_of
from tso_framework.model.values import Bools, Floats

MAX_CLASSES = 12  # a raster with more values is taken to vary smoothly, but for its largest steps
MAX_STEPS = 3
MAX_SIDES = 300_000  # of cells, along one outline
LONGEST_SIDE = 50  # cells: a longer one gets more corners, since it is curved in another coordinate system


def closed_areas(grid: HazardGrid) -> list[Area]:
    """The closed cells, as polygons in the system of the nodes."""
    areas = _outlined(grid, np.isinf(grid.raster.values))
    if areas is None:
        raise InputError(
            f"{grid.name}: its closed cells are too scattered to go round; give them a loss rate"
        )
    return areas


def steps_in(grid: HazardGrid) -> tuple[list[Area], bool]:
    """The areas at whose border the rate steps up, and whether the rate is flat between the borders."""
    values = grid.raster.values
    levels, is_flat = _levels(values[np.isfinite(values)])
    masks = [~(values < level) for level in levels] + [np.isnan(values)]
    masks += [~(values <= grid.outside)] * math.isfinite(grid.outside)
    outlines = [_outlined(grid, mask) for mask in masks]
    return [area for areas in outlines for area in areas or ()], is_flat and None not in outlines


def _levels(rates: Floats) -> tuple[Floats, bool]:
    distinct = np.unique(rates)
    if len(distinct) <= MAX_CLASSES:
        return distinct[1:], True
    gaps = np.diff(distinct)
    widest = np.argsort(gaps)[-MAX_STEPS:]
    return distinct[1:][widest[gaps[widest] > np.median(rates).clip(rates.mean() / 10)]], False


def _outlined(grid: HazardGrid, mask: Bools) -> list[Area] | None:
    """The polygons of some cells; None if they are too scattered."""
    import shapely
    from rasterio.features import shapes

    if not mask.any():
        return []
    if sum(np.count_nonzero(np.diff(mask, axis=axis)) for axis in (0, 1)) > MAX_SIDES:
        return None
    found = [shapely.geometry.shape(shape) for shape, _ in shapes(mask.view(np.uint8), mask)]
    if len(found) > MAX_HAZARDS:
        return None
    is_curved = grid.system and grid.raster.crs not in (None, grid.system)
    placed = shapely.transform(shapely.segmentize(found, LONGEST_SIDE) if is_curved else found, grid.points)
    return areas_of(shapely.make_valid(placed), grid.name)
