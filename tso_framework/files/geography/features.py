"""The features of a GeoJSON file, checked."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tso_framework.errors import InputError
from tso_framework.extend.reader import Feature, Line, Point
from tso_framework.files.geography.airspace import listed_zones, plain_features
from tso_framework.files.geography.overpass import overpass_features
from tso_framework.model.crs import WGS84, are_degrees, reproject
from tso_framework.model.geometry import Coordinates
from tso_framework.model.values import MAX_NUMBER, Floats

_OUTSIDE = re.compile(  # a value with a slash in it, where a PROJ string, WKT or PROJJSON names a file
    r"""( (grids|init|file|model) \s*=\s* ("+[^"]{0,300}? | [^\s"]{0,300}?)
        | (PARAMETERFILE\s*[\[(]\s*"[^"]*" | _GRIDS") \s*,\s* "[^"]*?
        | "value" \s*:\s* "[^"]*?
        ) [/\\] [^\s"]*""",
    re.IGNORECASE | re.VERBOSE,
)
_KINDS = {kind.lower(): kind for kind in ("Point", "LineString", "Polygon")}


def read_features(document: Any, path: Path) -> list[Feature]:
    """Each feature with its shapes in the file's own coordinates. Lines are not yet measured."""
    if zones := listed_zones(document):
        return [
            to_feature(part, f"{path}, feature {number}")
            for number, zone in enumerate(zones, start=1)
            for part in plain_features(zone)
        ]
    if isinstance(document, dict) and "elements" in document and "features" not in document:
        document = {"type": "FeatureCollection", "features": overpass_features(document["elements"], path)}
    kind = document.get("type") if isinstance(document, dict) else None
    if not isinstance(kind, str) or kind == "Topology":
        raise InputError(f"{path} is not GeoJSON: expected a FeatureCollection")
    entries = (
        document.get("features") if "features" in document or kind == "FeatureCollection" else [document]
    )
    if not isinstance(entries, list) or not entries:
        raise InputError(f"{path} has no features")
    return [to_feature(entry, f"{path}, feature {number}") for number, entry in enumerate(entries, start=1)]


def self_contained(crs: Any, path: Path) -> Any:
    """A file's own coordinate system, unless it would have PROJ open a path or an address."""
    if isinstance(crs, str) and (named := _OUTSIDE.search(crs)):
        raise InputError(
            f"{path}: its coordinate system refers to another file, in {named[0][:80]!r}; "
            "save it in a system that has a code, such as EPSG:4326"
        )
    return crs


def stated_crs(document: Any) -> str | None:
    """The coordinate system that older GeoJSON, and QGIS, may name."""
    match document.get("crs") if isinstance(document, dict) else None:
        case {"properties": {"name": name}} | {"properties": {"code": name}} | (str() as name):
            return str(name)
    return None


def to_feature(entry: Any, place: str, lenient: bool = False) -> Feature:
    """One feature. If ``lenient``, lines and rings with too few points are dropped, and are no error."""
    if not isinstance(entry, dict) or not isinstance(entry.get("properties") or {}, dict):
        raise InputError(f"{place} must be an object with a geometry and properties")
    properties = dict(entry.get("properties") or {})
    if "id" in entry and not {"id", "name"} & {name.lower() for name in properties}:
        properties["id"] = entry["id"]
    feature = Feature(place, properties, [], [], [])
    try:
        for kind, coordinates in _shapes(entry.get("geometry", entry)):
            if kind == "Point":
                feature.points.append(_point(coordinates))
            elif lenient and (len(coordinates[0]) < 3 if kind == "Polygon" else len(coordinates) < 2):
                continue
            elif kind == "Polygon":
                rings = [ring for ring in _list(coordinates) if not lenient or len(ring) > 2]
                feature.polygons.append([_points(ring, 3) for ring in rings])
            elif len(points := [point for point, _ in itertools.groupby(_points(coordinates, 2))]) > 1:
                feature.lines.append(Line(points, []))
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    return feature


def _shapes(geometry: Any) -> Iterator[tuple[str, Any]]:
    """The single shapes in a geometry."""
    if geometry is None:
        return
    kind = str(geometry.get("type")).lower() if isinstance(geometry, dict) else ""
    if kind == "geometrycollection":
        for part in _list(geometry.get("geometries")):
            yield from _shapes(part)
    elif kind.removeprefix("multi") in _KINDS:
        coordinates = _list(geometry.get("coordinates"))
        parts = coordinates if kind.startswith("multi") else [coordinates]
        yield from ((_KINDS[kind.removeprefix("multi")], part) for part in parts if part != [])
    else:
        raise ValueError(f"{str(geometry)[:60]} is not a geometry")


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError(f"expected a list of coordinates, not {str(value)[:60]}")
    return value


def _points(value: Any, fewest: int) -> list[Point]:
    if len(_list(value)) < fewest:
        raise ValueError(f"a shape needs {fewest} or more points, not {str(value)[:60]}")
    return [_point(point) for point in value]


def _point(value: Any) -> Point:
    try:
        x, y = float(value[0]), float(value[1])
    except (TypeError, ValueError, LookupError, OverflowError):
        x = y = math.nan
    if type(value) is not list or not (abs(x) < MAX_NUMBER and abs(y) < MAX_NUMBER):
        raise ValueError(f"{str(value)[:60]} is not a position")
    return x, y


def centre_of(feature: Feature) -> Point:
    """A feature's point, or else one in the middle of its areas."""
    if feature.points:
        return feature.points[0]
    import shapely

    area = shapely.MultiPolygon([(shell, holes) for shell, *holes in feature.polygons])
    centre = area.centroid if area.is_valid and area.contains(area.centroid) else area.representative_point()
    return centre.x, centre.y


def _runs(features: list[Feature]) -> list[list[Point]]:
    """Every list of points in the features."""
    return [
        run
        for feature in features
        for run in (
            feature.points,
            *(line.points for line in feature.lines),
            *itertools.chain(*feature.polygons),
        )
    ]


def all_points(features: list[Feature]) -> Floats:
    """Every position in the features, one a row."""
    return np.array(list(itertools.chain.from_iterable(_runs(features)))).reshape(-1, 2)


def to_degrees(features: list[Feature], crs: str | None) -> None:
    """Put the features into longitude and latitude, and measure their lines in metres.

    ``crs`` is the system that they are in, if that is known.
    """
    given = all_points(features)
    degrees = reproject(given, crs or WGS84, WGS84)
    if degrees is not given:
        moved = map(tuple, degrees.tolist())
        for run in _runs(features):
            run[:] = itertools.islice(moved, len(run))  # type: ignore[arg-type]
    if not are_degrees(degrees):
        feature = next(feature for feature in features if not are_degrees(all_points([feature])))
        point = next(point for point in all_points([feature]) if not are_degrees(point))
        raise InputError(
            f"{feature.place}: {point.tolist()} is not a longitude and a latitude, in that order; "
            "if the layer is projected, name its system with --crs"
        )
    measure_lines(features, geographic=True)


def measure_lines(features: list[Feature], geographic: bool) -> None:
    """Give each line its distances: in metres on the globe, or else in the unit of x and y."""
    lines = [line for feature in features for line in feature.lines]
    xy = np.array([point for line in lines for point in line.points]).reshape(-1, 2)
    steps = iter(Coordinates(xy, geographic).distance(np.s_[:-1], np.s_[1:]).tolist())
    for line in lines:
        line.along.extend(itertools.accumulate(itertools.islice(steps, len(line.points) - 1), initial=0.0))
        next(steps, None)  # the step from the end of this line to the start of the next
