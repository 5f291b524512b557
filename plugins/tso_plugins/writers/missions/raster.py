"""Elevations from a GeoTIFF."""

from __future__ import annotations

import itertools
import math

import attrs
import numpy as np

import tso_framework as tso
from tso_plugins.writers.missions.elevations import FOOT, UNITS
from tso_plugins.writers.missions.heights import Floats
from tso_plugins.writers.names import place_text
from tso_plugins.writers.shapes import LocalMetres, Points

WGS84 = "EPSG:4326"
RASTER_UNITS = UNITS | dict.fromkeys(("us survey foot", "ftus", "us-ft"), FOOT)
LOWEST, HIGHEST = -500.0, 9000.0  # metres: anything else is a code for no data that the file does not declare


@attrs.frozen(eq=False)
class ElevationRaster:
    """The part of a raster that a job needs.

    Attributes
    ----------
    metres
        The size of the values' unit.
    no_data
        The elevation of places that have none. If it is None, such a place is an error.
    """

    path: str
    raster: tso.Raster
    metres: float
    no_data: float | None

    @classmethod
    def read(cls, path: str, degrees: Points, no_data: float | None) -> ElevationRaster:
        """Read the cells among these longitudes and latitudes."""
        raster = tso.read_raster(path, (*degrees.min(axis=0), *degrees.max(axis=0)), WGS84)
        if raster.crs is None:
            raise tso.InputError(f"{path} does not name its coordinate system; add it with gdal_edit -a_srs")
        if (metres := RASTER_UNITS.get((raster.unit or "m").strip().lower())) is None:
            raise tso.InputError(f"{path} holds values in {raster.unit!r:.40}, and not in metres or feet")
        return cls(path, raster, metres, no_data)

    def cell_size(self, place: Points) -> float:
        """How many metres it takes at least to cross a cell there."""
        corners = LocalMetres(*place).degrees(np.array([[0.0, 0.0], [100.0, 0.0], [0.0, 100.0]]))
        cells = self.raster.cells(corners, WGS84)
        return 100 / float(np.linalg.norm(cells[1:] - cells[0], 2))

    def sample(self, degrees: Points) -> tuple[Floats, Floats]:
        """At each place: the elevation of its cell, and the highest of that and the eight around it."""
        cells = np.floor(np.nan_to_num(self.raster.cells(degrees, WGS84), nan=-9, posinf=-9, neginf=-9))
        own = self._values(cells)
        for place in degrees[np.isnan(own)][:1]:
            raise tso.InputError(
                f"{self.path} has no elevation at {place_text(*place)}, which is under a route; use a raster "
                "that has, or state an elevation for such places with the option no_data"
            )
        around = [self._values(cells + step) for step in itertools.product((-1, 0, 1), repeat=2)]
        return own, np.fmax.reduce(around)

    def _values(self, cells: Points) -> Floats:
        grid = self.raster.values
        inside = ((cells >= 0) & (cells < grid.shape[::-1])).all(axis=1)
        values = np.full(len(cells), math.nan)
        columns, rows = cells[inside].astype(np.int64).T
        values[inside] = grid[rows, columns] * self.metres
        known = (values >= LOWEST) & (values <= HIGHEST)
        return np.where(known, values, math.nan if self.no_data is None else self.no_data)
