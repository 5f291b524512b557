"""One-band GeoTIFFs. GDAL gets only the file's bytes and its one driver, so it reads nothing else."""

from __future__ import annotations

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from tso_framework.errors import InputError
from tso_framework.files.atomic import PathLike
from tso_framework.files.geography.features import self_contained
from tso_framework.files.limits import MAX_RASTER_CELLS, at_most
from tso_framework.files.text import TIFF_MARKS, read_bytes
from tso_framework.model.crs import reproject, standard_crs
from tso_framework.model.ground.raster import Raster, to_cells
from tso_framework.model.values import Floats, read_only

Bounds = tuple[float, float, float, float]
"""The lowest x and y, then the highest."""

MARGIN = 2  # cells that are read beyond the bounds, for interpolation
_SIDE = 33  # points along each side of the bounds, which is a curve in another system


def read_raster(path: PathLike, bounds: Bounds | None = None, crs: str | None = None) -> Raster:
    """Read a GeoTIFF, or only the cells in and just around some bounds.

    ``crs`` is the system of the bounds. If it or the raster's is not known, they are taken to be the same.
    Bounds that miss the raster altogether are an error.
    """
    path = Path(path)
    if not (content := read_bytes(path)).startswith(TIFF_MARKS):
        raise InputError(f"{path} is not a GeoTIFF; convert it, for example with gdal_translate")
    try:
        import rasterio
    except ImportError:
        raise InputError(f"{path}: reading a raster needs rasterio: install tso-framework[geo]") from None
    try:
        with (
            warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning),
            rasterio.Env(GDAL_PAM_ENABLED="NO", GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"),
            rasterio.MemoryFile(content) as memory,
            memory.open(driver="GTiff") as dataset,
        ):
            _check(dataset, path)
            return _read(dataset, path, bounds, crs)
    except InputError:
        raise
    except (rasterio.errors.RasterioError, rasterio._err.CPLE_BaseError, ValueError):
        raise InputError(f"{path}: the GeoTIFF is damaged or cut short") from None


def _check(dataset: Any, path: Path) -> None:
    if dataset.tags(ns="OVERVIEWS"):  # GDAL would open that file in search of a mask
        raise InputError(f"{path} points to another file for its overviews; save it again without that link")
    if dataset.count != 1:
        raise InputError(
            f"{path} has {dataset.count} bands, as a picture does; save the one band that holds the values"
        )
    if "complex" in dataset.dtypes[0]:
        raise InputError(f"{path} holds complex numbers")
    transform = dataset.transform
    if transform.is_identity or not all(map(math.isfinite, transform[:6])) or not transform.determinant:
        raise InputError(
            f"{path} does not say where its cells are; world files (.tfw) are not read, "
            "so save it as a GeoTIFF, for example with gdal_translate"
        )
    at_most(4 * MAX_RASTER_CELLS, math.prod(dataset.block_shapes[0]), "cells in one block", path)


def _read(dataset: Any, path: Path, bounds: Bounds | None, crs: str | None) -> Raster:
    on_earth = dataset.crs and (dataset.crs.is_geographic or dataset.crs.is_projected)
    own = standard_crs(self_contained(dataset.crs.to_string(), path)) if on_earth else None
    transform, first, last = tuple(dataset.transform[:6]), np.zeros(2), np.array(dataset.shape[::-1])
    if bounds is not None:
        cells = to_cells(transform, _grid(bounds, crs, own))
        first = np.maximum(first, np.floor(cells.min(axis=0, initial=math.inf)) - MARGIN)
        last = np.minimum(last, np.floor(cells.max(axis=0, initial=-math.inf)) + 1 + MARGIN)
        if (first >= last).any():
            covers = ", ".join(f"{side:.7g}" for side in dataset.bounds)
            raise InputError(
                f"{path} lies away from the network: it covers {covers} in {own or 'no named system':.60}"
            )
    (left, top), (right, bottom) = map(int, first), map(int, last)
    at_most(MAX_RASTER_CELLS, (right - left) * (bottom - top), "cells to read", path)
    stored = dataset.read(1, window=((top, bottom), (left, right)), masked=True)
    with np.errstate(invalid="ignore", over="ignore"):
        values = stored.astype(float).filled(math.nan) * dataset.scales[0] + dataset.offsets[0]
    a, b, c, d, e, f = transform
    moved = a, b, a * left + b * top + c, d, e, d * left + e * top + f
    whole = -left, -top, dataset.width - left, dataset.height - top
    return Raster(read_only(values), moved, own, dataset.units[0] or None, whole)


def _grid(bounds: Bounds, source: str | None, target: str | None) -> Floats:
    """Points all over the bounds, in the raster's system."""
    xs, ys = np.linspace(bounds[0], bounds[2], _SIDE), np.linspace(bounds[1], bounds[3], _SIDE)
    xy = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    xy = reproject(xy, source, target) if source and target else xy
    return xy[np.isfinite(xy).all(axis=1)]
