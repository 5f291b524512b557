"""The circles and polygons that a map's features stand for."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from tso_framework.errors import InputError
from tso_framework.extend.reader import Feature, Point
from tso_framework.model.geometry import EARTH_RADIUS
from tso_framework.model.ground.areas import TINY, Area, Disc

_NAME = re.compile("((zone|area|site)_?)?name|title|label|designator|identifier", re.IGNORECASE)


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
