"""A raster of loss rates, and its exact mean along straight segments."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from tso_framework.model.crs import WGS84, reproject
from tso_framework.model.geometry import EARTH_RADIUS, Coordinates
from tso_framework.model.ground.areas import GRAZE, Area
from tso_framework.model.ground.raster import Raster
from tso_framework.model.values import Floats, Ints

BOW = 0.01  # of a cell: how far a straight segment may stray in a raster of another coordinate system
_BLOCK = 200_000  # crossings of a segment and a row that are looked at together
_UPRIGHT = 1e-6  # of a cell: a segment that moves less than this along a row stays in one cell


@attrs.frozen(eq=False, repr=False, slots=False)
class HazardGrid:
    """Loss rates per metre of ground, cell by cell. Points are in the system of the nodes.

    Attributes
    ----------
    raster
        The rates: infinite in a closed cell, and NaN where there is no data.
    system
        The coordinate system of the nodes, or None for a plain plane.
    outside
        The rate beyond the raster's edge; NaN if it is not known.
    name
        What messages and maps call it.
    steps, is_stepped
        For finding ways: the areas at whose border the rate steps up, and whether it is flat between them.
    """

    raster: Raster
    system: str | None
    outside: float
    name: str
    steps: Sequence[Area] = ()
    is_stepped: bool = False

    def cells(self, xy: Floats) -> Floats:
        """The column and the row of each point."""
        return np.nan_to_num(self.raster.cells(xy, self.system), nan=-1e12, posinf=-1e12, neginf=-1e12)

    def points(self, cells: Floats) -> Floats:
        """The reverse of `cells`."""
        xy = self.raster.points(cells)
        return reproject(xy, self.raster.crs, self.system) if self.system and self.raster.crs else xy

    def rates_at(self, xy: Floats) -> Floats:
        """The loss rate at each point: infinite where it is closed, and NaN where it is not known."""
        cells, values = np.floor(self.cells(xy)).astype(np.int64), self.raster.values
        inside = ((cells >= 0) & (cells < values.shape[::-1])).all(axis=1)
        in_file = ((cells >= self._whole[:2]) & (cells < self._whole[2:])).all(axis=1)
        rates = np.where(in_file, math.nan, self.outside)
        rates[inside] = values[cells[inside, 1], cells[inside, 0]]
        return rates

    @property
    def _whole(self) -> tuple[int, ...]:
        return self.raster.whole or (0, 0, *self.raster.values.shape[::-1])

    def mean_rates(self, tails: Floats, heads: Floats) -> Floats:
        """The mean loss rate along each segment: infinite if it is closed, else NaN if it is not known."""
        counts = self._pieces(tails, heads)
        owner, piece = _runs(counts)
        step = ((heads - tails) / counts[:, None])[owner]
        starts = tails[owner] + piece[:, None] * step
        sums = self._along(self.cells(starts), self.cells(starts + step))
        rate, closed, unknown = (np.bincount(owner, part, len(tails)) / counts for part in sums)
        return np.where(closed > GRAZE, math.inf, np.where(unknown > GRAZE, math.nan, np.maximum(rate, 0.0)))

    def _pieces(self, tails: Floats, heads: Floats) -> Ints:
        """Into how many pieces each segment must be cut, for each to be straight among the cells too."""
        if not (self.system and self.raster.crs) or self.system == self.raster.crs:
            return np.ones(len(tails), dtype=np.int64)
        middle = np.array(self.raster.values.shape[::-1]) / 2
        corners = self.points(middle + np.array([[0, 0], [1, 0], [0, 1]]))
        on_globe = Coordinates(reproject(corners, self.system, WGS84), geographic=True)
        cell = on_globe.distance(0, [1, 2]).min()
        per_metre = np.linalg.norm(corners[1:] - corners[0], axis=1).min() / cell
        longest = per_metre * math.sqrt(4 * EARTH_RADIUS * BOW * cell)
        return np.ceil(np.linalg.norm(heads - tails, axis=1) / longest).clip(1, 1_000).astype(np.int64)

    def _along(self, tails: Floats, heads: Floats) -> Floats:
        """Three rows: each segment's mean finite rate, its share that is closed, and that with no data."""
        values, steps = self.raster.values, heads - tails
        enter, leave = _clipped(tails, steps, (0, 0, *values.shape[::-1]))
        first, last = _clipped(tails, steps, self._whole)
        sums = np.zeros((3, len(tails)))
        sums[2] = (last - first) - (leave - enter)  # in the file, but not read
        kind = 0 if math.isfinite(self.outside) else 1 if self.outside > 0 else 2
        sums[kind] += (1 - (last - first)) * (1.0 if kind else self.outside)
        starts, ends = tails + enter[:, None] * steps, tails + leave[:, None] * steps
        is_flat = abs(steps[:, 0]) >= abs(steps[:, 1])
        for tables, is_chosen, axes in zip(self._running, (is_flat, ~is_flat), ([0, 1], [1, 0]), strict=True):
            chosen = np.flatnonzero(is_chosen & (leave > enter))
            means = _means(list(tables.values()), starts[chosen][:, axes], ends[chosen][:, axes])
            sums[np.array(list(tables))[:, None], chosen] += means * (leave - enter)[chosen]
        return sums

    @cached_property
    def _running(self) -> list[dict[int, Any]]:
        """Running sums of the rates, the closed cells and those with no data: by row, and by column."""
        values = self.raster.values
        parts = np.where(np.isfinite(values), values, 0.0), np.isinf(values), np.isnan(values)
        kinds = {kind: part for kind, part in enumerate(parts) if kind == 0 or part.any()}
        return [
            {
                kind: np.pad(
                    np.cumsum(turn(part), axis=1, dtype=np.int32 if kind else float), ((0, 0), (1, 0))
                )
                for kind, part in kinds.items()
            }
            for turn in (np.asarray, lambda part: np.ascontiguousarray(part.T))
        ]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_running"}

    def __repr__(self) -> str:
        return f"<HazardGrid {self.name!r}>"


def _runs(counts: Ints) -> tuple[Ints, Ints]:
    """For runs of these lengths, laid end to end: the run of each place, and the place within it."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - np.repeat(counts.cumsum() - counts, counts)


def _clipped(tails: Floats, steps: Floats, box: tuple[int, ...]) -> tuple[Floats, Floats]:
    """How far along each segment it enters a box and leaves it, from 0 to 1."""
    steps = np.where(steps == 0, 1e-200, steps)
    one, other = (np.array(box[:2]) - GRAZE - tails) / steps, (np.array(box[2:]) + GRAZE - tails) / steps
    enter = np.minimum(one, other).max(axis=1).clip(0, 1)
    return enter, np.maximum(one, other).min(axis=1).clip(enter, 1)


def _means(tables: list[Any], starts: Floats, ends: Floats) -> Floats:
    """The mean of each table's cells along segments, at the cost of one look-up for each row crossed."""
    height, width = tables[0].shape[0], tables[0].shape[1] - 1
    rises = (starts[:, 1] <= ends[:, 1])[:, None]
    low, high = np.where(rises, starts, ends), np.where(rises, ends, starts)
    first, last = (np.floor(end[:, 1]).clip(0, height - 1).astype(np.int64) for end in (low, high))
    counts, means = last - first + 1, np.zeros((len(tables), len(starts)))
    run, rise = (high - low).T
    cuts = np.searchsorted(counts.cumsum(), np.arange(_BLOCK, counts.sum(), _BLOCK))
    for block in filter(len, np.split(np.arange(len(starts)), cuts)):
        owner, row = _runs(counts[block])
        line, begins = block[owner], counts[block].cumsum() - counts[block]
        row += first[line]
        before = ((row - low[line, 1]) / np.maximum(rise, 1e-200)[line]).clip(0, 1)
        before[begins] = 0.0
        after = np.append(before[1:], 1.0)
        after[begins[1:] - 1] = 1.0
        x, run_here = low[line, 0], run[line]
        places = [(x + along * run_here).clip(0, width) for along in (before, after)]
        columns = [np.minimum(place.astype(np.int64), width - 1) for place in places]
        row *= width + 1
        for table, mean in zip(tables, means, strict=True):
            left, right = (
                _between(table.ravel(), row + column, place - column)
                for place, column in zip(places, columns, strict=True)
            )
            mean[block] = np.add.reduceat(right - left, begins)
    is_upright = abs(run) < _UPRIGHT
    column = low[is_upright, 0].clip(0, width - 1).astype(np.int64)
    means /= np.where(is_upright, 1.0, run)
    for table, mean in zip(tables, means, strict=True):
        mean[is_upright] = table[first[is_upright], column + 1] - table[first[is_upright], column]
    return means


def _between(values: Any, at: Ints, share: Floats) -> Floats:
    here = values[at]
    return here + share * (values[at + 1] - here)
