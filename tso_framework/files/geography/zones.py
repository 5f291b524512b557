"""Hazardous areas, and the share of a straight segment that lies in one."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from tso_framework.errors import InputError
from tso_framework.extend.reader import Feature, Point
from tso_framework.model.geometry import EARTH_RADIUS
from tso_framework.model.values import Floats

TINY = 1e-12  # a radius or a segment below this is a point
_NAME = re.compile("((zone|area|site)_?)?name|title|label|designator|identifier", re.IGNORECASE)
_BLOCK = 500_000  # pairs of a segment and a corner that are looked at together


class Disc(NamedTuple):
    """A circle on the ground: in degrees, an ellipse."""

    centre: Floats
    radii: Floats
    name: str = ""

    @property
    def bounds(self) -> Floats:
        """The lowest and the highest corner of the box around it."""
        return np.array([self.centre - self.radii, self.centre + self.radii])

    def share(self, tails: Floats, heads: Floats) -> Floats:
        """How much of each segment is inside, from 0 to 1."""
        offset, step = (tails - self.centre) / self.radii, (heads - tails) / self.radii
        squared = (step**2).sum(axis=1)
        closest = -(offset * step).sum(axis=1) / squared
        clearance = ((offset + closest[:, None] * step) ** 2).sum(axis=1)
        half_chord = np.sqrt(np.maximum(1 - clearance, 0) / squared)
        return np.clip(closest + half_chord, 0, 1) - np.clip(closest - half_chord, 0, 1)


class Area(NamedTuple):
    """A polygon, as closed rings that have the inside on their left."""

    rings: Sequence[Floats]
    name: str = ""

    @property
    def bounds(self) -> Floats:
        """The lowest and the highest corner of the box around it."""
        return np.array([self.rings[0].min(axis=0), self.rings[0].max(axis=0)])

    def share(self, tails: Floats, heads: Floats) -> Floats:
        """How much of each segment is inside, from 0 to 1. A stretch along the border counts half.

        Free travel has millions of segments, too many to make a shapely object of each.
        """
        inside = np.zeros(len(tails))
        for ring in self.rings:
            size = max(1, _BLOCK // len(ring))
            for first in range(0, len(tails), size):
                block = np.s_[first : first + size]
                inside[block] += _enclosed(ring, tails[block], heads[block] - tails[block])
        return np.clip(inside, 0, 1)


def _enclosed(ring: Floats, tails: Floats, steps: Floats) -> Floats:
    """Add up where each segment's line leaves the ring, less where it enters, clipped to the segment."""
    dx, dy = ring[:, 0] - tails[:, :1], ring[:, 1] - tails[:, 1:]
    side = steps[:, :1] * dy - steps[:, 1:] * dx
    turn = np.diff(np.sign(side), axis=1)
    segment, corner = np.nonzero(turn)
    before, after = side[segment, corner], side[segment, corner + 1]
    crossing = ring[corner] + (before / (before - after))[:, None] * (ring[corner + 1] - ring[corner])
    along = ((crossing - tails[segment]) * steps[segment]).sum(axis=1) / (steps[segment] ** 2).sum(axis=1)
    signed = turn[segment, corner] / 2 * np.clip(along, 0, 1)
    return np.bincount(segment, signed, minlength=len(tails)).astype(float)


def zones_of(
    feature: Feature, radius: float | None, geographic: bool, repaired: list[str]
) -> list[Disc | Area]:
    """A feature's polygons, and its points with their radius. ``repaired`` gets the place of a faulty one."""
    if feature.lines or not (feature.points or feature.polygons):
        raise InputError(f"{feature.place}: a hazard must be a polygon, or a point with a radius")
    if feature.points and (radius or 0.0) < TINY:
        raise InputError(f"{feature.place}: a point needs a radius above 0")
    discs = [_disc(point, radius or 0.0, geographic) for point in feature.points]
    zones: list[Disc | Area] = [*discs, *_areas(feature, geographic, repaired)]
    return [zone._replace(name=_name(feature)) for zone in zones]


def _name(feature: Feature) -> str:
    """What the file calls a feature, if anything."""
    keys = sorted(filter(_NAME.fullmatch, feature.properties), key=lambda key: key.casefold() != "name")
    names = (feature.properties[key] for key in keys)
    return next((" ".join(str(name).split()) for name in names if name and isinstance(name, str | int)), "")


def _disc(centre: Point, radius: float, geographic: bool) -> Disc:
    if not geographic:
        return Disc(np.array(centre), np.array([radius, radius]))
    degrees = math.degrees(radius / EARTH_RADIUS)
    return Disc(np.array(centre), np.array([degrees / math.cos(math.radians(centre[1])), degrees]))


def _unwrapped(rings: list[list[Point]]) -> list[list[Point]]:
    """A polygon that steps from 179 to -179 degrees lies across the antimeridian, not round the globe."""
    steps = [abs(one[0] - other[0]) for one, other in itertools.pairwise(rings[0])]
    if not 300 < max(steps) < 360:
        return rings
    return [[(lon % 360, lat) for lon, lat in ring] for ring in rings]


def _areas(feature: Feature, geographic: bool, repaired: list[str]) -> Iterator[Area]:
    if not feature.polygons:
        return
    import shapely
    from shapely.geometry.polygon import orient

    rings = map(_unwrapped, feature.polygons) if geographic else feature.polygons
    # The upright walls of a zone in three dimensions have only two corners on the ground.
    polygons: list[Any] = [shapely.Polygon(shell, holes) for shell, *holes in rings if len(set(shell)) > 2]
    if faulty := [polygon for polygon in polygons if not polygon.is_valid]:
        mended = shapely.make_valid(faulty, method="structure", keep_collapsed=False)
        mended = mended[~shapely.is_empty(mended)]
        repaired += [feature.place] * (len(mended) > 0)
        polygons = [*(polygon for polygon in polygons if polygon.is_valid), *mended]
    for part in map(orient, shapely.get_parts(shapely.union_all(polygons))):
        yield Area([np.array(ring.coords) for ring in (part.exterior, *part.interiors)])
