"""The length and the hazard of any straight segment or bent line across open ground."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from tso_framework.model.ground.areas import GRAZE, TINY, Area, Disc
from tso_framework.model.ground.grid import HazardGrid
from tso_framework.model.ground.plane import Plane
from tso_framework.model.ground.zones import areas_of, shape_of
from tso_framework.model.values import Bools, Floats

MAX_CORNERS = 200  # of one piece; a larger polygon is cut up, so that a segment meets only the part near it
ARC_SIDES = 8  # of a quarter circle, where the clearance goes round a corner
_BLOCK = 50_000  # segments that are looked at together


class Surface:
    """Zones and rasters on a plane. The no-go areas are wider by the ``clearance``, in the plane's unit.

    Attributes
    ----------
    shapes, rates
        Each zone as a shapely polygon, and its loss rate.
    """

    def __init__(
        self,
        plane: Plane,
        zones: Sequence[tuple[Disc | Area, float]],
        grids: Sequence[HazardGrid],
        clearance: float,
    ) -> None:
        import shapely

        self.plane, self.grids = plane, grids
        placed = [
            (area, rate)
            for zone, rate in zones
            if rate
            for area in _widened(plane.placed(zone), clearance if math.isinf(rate) else 0.0)
        ]
        self.shapes = np.array([shape_of(area) for area, _ in placed], dtype=object)
        self.rates = np.array([rate for _, rate in placed])
        self._pieces = [(piece, rate) for area, rate in placed for piece in _cut_up(area)]
        boxes = np.reshape([piece.bounds for piece, _ in self._pieces], (-1, 2, 2))
        self._tree = shapely.STRtree(shapely.box(*boxes.reshape(-1, 4).T))
        self._centres, self._halves = boxes.mean(axis=1), (boxes[:, 1] - boxes[:, 0]) / 2

    def measure(self, tails: Floats, heads: Floats) -> tuple[Floats, Floats]:
        """The length and the hazard of each segment. The hazard is infinite if it is closed or not known."""
        length, rates = self.plane.distance(tails, heads), np.zeros(len(tails))
        moving = np.flatnonzero(length > TINY)
        for first in range(0, len(moving), _BLOCK):
            block = moving[first : first + _BLOCK]
            rates[block] = self._mean_rates(tails[block], heads[block])
        return length, rates * length * self.plane.metres

    def measure_lines(self, lines: Sequence[Floats]) -> tuple[Floats, Floats]:
        """The length and the hazard of each line, which is a row of points."""
        points, owner = np.vstack(lines), np.repeat(np.arange(len(lines)), list(map(len, lines)))
        starts = np.flatnonzero(owner[:-1] == owner[1:])
        length, hazard = self.measure(points[starts], points[starts + 1])
        firsts = np.searchsorted(owner[starts], np.arange(len(lines)))
        return np.add.reduceat(length, firsts), np.add.reduceat(hazard, firsts)

    def is_closed(self, points: Floats) -> Bools:
        """For each point, whether no way leaves it in any direction."""
        angles = np.linspace(0, math.tau, 16, endpoint=False)
        steps = np.column_stack([np.cos(angles), np.sin(angles)]) * self.plane.margin / 100
        tails = np.repeat(points, len(steps), axis=0)
        hazard = self.measure(tails, tails + np.tile(steps, (len(points), 1)))[1]
        return np.isinf(hazard.reshape(len(points), -1).min(axis=1))

    def _mean_rates(self, tails: Floats, heads: Floats) -> Floats:
        import shapely

        rates = np.zeros(len(tails))
        if self._pieces:
            segment, piece = self._tree.query(shapely.linestrings(np.stack([tails, heads], axis=1)))
            step, offset = (heads - tails)[segment], self._centres[piece] - tails[segment]
            aside = abs(step[:, 0] * offset[:, 1] - step[:, 1] * offset[:, 0])
            meets = aside <= (abs(step) * self._halves[piece, ::-1]).sum(axis=1) * (1 + GRAZE)
            segment, piece = segment[meets], piece[meets]
            order = np.argsort(piece, kind="stable")
            met, firsts = np.unique(piece[order], return_index=True)
            for at, near in zip(met.tolist(), np.split(segment[order], firsts[1:]), strict=False):
                area, rate = self._pieces[at]
                if len(near := near[rates[near] < math.inf]):
                    share = area.share(tails[near], heads[near])
                    rates[near[share > GRAZE]] += rate * share[share > GRAZE]
        for grid in self.grids:
            open_ = np.flatnonzero(rates < math.inf)
            rates[open_] += grid.mean_rates(
                self.plane.unbroken(tails[open_]), self.plane.unbroken(heads[open_])
            )
        return np.where(np.isnan(rates), math.inf, rates)


def _widened(area: Disc | Area, by: float) -> Sequence[Disc | Area]:
    """The sides that stand for an arc cut inside it, so the distance is raised to make up for that."""
    import shapely

    if not by:
        return [area]
    if isinstance(area, Disc):
        return [area._replace(radii=area.radii + by)]
    distance = by / math.cos(1.5 * math.pi / (4 * ARC_SIDES))
    return areas_of(shapely.buffer(shape_of(area), distance, quad_segs=ARC_SIDES), area.name)


def _cut_up(area: Disc | Area, depth: int = 24) -> Iterator[Disc | Area]:
    import shapely

    if isinstance(area, Disc) or sum(map(len, area.rings)) <= MAX_CORNERS or not depth:
        yield area
        return
    low, high = area.bounds
    axis, shape = int((high - low).argmax()), shapely.make_valid(shape_of(area))
    cut = np.arange(2) == axis
    middle = low + (high - low) * 0.4871  # not a half, which is likely to be where ways run
    for corners in (
        (*low - 1, *np.where(cut, middle, high + 1)),
        (*np.where(cut, middle, low - 1), *high + 1),
    ):
        for part in areas_of(shapely.intersection(shape, shapely.box(*corners))):
            yield from _cut_up(part, depth - 1)
