"""A grid of values, and where its cells are."""

from __future__ import annotations

import attrs
import numpy as np

from tso_framework.model.crs import reproject
from tso_framework.model.values import Floats


@attrs.frozen(eq=False)
class Raster:
    """A grid of values.

    Attributes
    ----------
    values
        By row and column, with the file's scale and offset applied. NaN stands for no data.
    transform
        ``(a, b, c, d, e, f)``: the first corner of a cell is at ``x = a * column + b * row + c`` and
        ``y = d * column + e * row + f``.
    crs
        The system of x and y, if the file names one.
    unit
        The unit of the values, if the file names one.
    whole
        If only a part of the file was read: the file's first column and row, and those after its last.
    """

    values: Floats
    transform: tuple[float, ...]
    crs: str | None
    unit: str | None = None
    whole: tuple[int, int, int, int] | None = None

    def cells(self, xy: Floats, crs: str | None = None) -> Floats:
        """The column and row of points in ``crs`` or in its own system. The whole parts number the cells."""
        return to_cells(self.transform, reproject(xy, crs, self.crs) if crs and self.crs else xy)

    def points(self, cells: Floats) -> Floats:
        """The x and y of columns and rows: the reverse of `cells`."""
        matrix = np.reshape(self.transform, (2, 3))
        return cells @ matrix[:, :2].T + matrix[:, 2]


def to_cells(transform: tuple[float, ...], xy: Floats) -> Floats:
    """The column and the row of points, for a raster with this transform."""
    matrix = np.reshape(transform, (2, 3))
    return (xy - matrix[:, 2]) @ np.linalg.inv(matrix[:, :2]).T
