"""Coordinate systems. This is the only module that asks pyproj."""

from __future__ import annotations

import functools
import re
from typing import Any, NamedTuple

import numpy as np

from tso_framework.errors import InputError
from tso_framework.model.units import Unit, unit_of_size
from tso_framework.model.values import Floats

WGS84 = "EPSG:4326"
_LIKE_WGS84 = re.compile(r"epsg:+(4326|4269|4258)\b|crs84|proj=longlat")  # NAD 83 and ETRS 89 are metres off
_CODED = re.compile(r"epsg|esri:|proj=|(geog|proj)c?r?s\[")


class System(NamedTuple):
    """What is known of a coordinate system: that it is in degrees, or else the unit of its projection."""

    angular: bool = False
    unit: Unit | None = None


def standard_crs(name: object) -> str:
    """One spelling for longitude and latitude on WGS 84, and ``EPSG:n`` for a bare code."""
    text = str(name).strip().replace("+init=", "")
    if old_style := re.fullmatch(r"\{u?'init': u?'([^']*)'.*\}", text):  # from early OSMnx and GeoPandas
        text = old_style[1]
    if re.fullmatch(r"(.*epsg[:/0-9.]*[:/])?4326(\.0)?|.*crs:?84|wgs[ _-]?(19)?84", text, re.IGNORECASE):
        return WGS84
    return f"EPSG:{text}" if text.isdigit() else text


def is_like_wgs84(crs: str) -> bool:
    """Whether a system's degrees can be taken for those of WGS 84 without converting them."""
    return bool(_LIKE_WGS84.search(crs.lower()))


def is_coded(crs: str) -> bool:
    """Whether a name is meant as a real system's, and not as a label such as "warehouse"."""
    return bool(_CODED.search(crs.lower()))


def are_degrees(xy: Floats) -> bool:
    """Whether the points could be longitudes and latitudes."""
    return not (abs(xy) > (360, 90)).any()


def has_pyproj() -> bool:
    """Whether systems can be looked up and converted."""
    try:
        import pyproj  # noqa: F401
    except ImportError:
        return False
    return True


def look_up(crs: str) -> System:
    """What pyproj knows of a system, if anything."""
    pyproj = _pyproj(crs, WGS84)
    try:
        known = pyproj.CRS(crs)
    except (pyproj.exceptions.CRSError, ValueError):
        return System()
    if not known.is_projected:
        return System(angular=known.is_geographic)
    axis = known.axis_info[0]
    return System(unit=unit_of_size(axis.unit_conversion_factor, axis.unit_name))


def reproject(xy: Floats, source: object, target: object) -> Floats:
    """Points, one a row with x or longitude first, in another system."""
    source, target = standard_crs(source), standard_crs(target)
    if source == target:
        return xy
    _pyproj(source, target)
    return np.column_stack(_transformer(source, target).transform(xy[:, 0].tolist(), xy[:, 1].tolist()))


def geodesics(tails: Floats, heads: Floats) -> Floats:
    """Metres between longitudes and latitudes on the ellipsoid, by which a projection is judged."""
    return np.array(_pyproj(WGS84, WGS84).Geod(ellps="WGS84").inv(*tails.T, *heads.T)[2])


def _pyproj(source: str, target: str) -> Any:
    if not has_pyproj():
        raise InputError(
            f"converting from {source:.60} to {target:.60} needs pyproj: install tso-framework[geo]"
        )
    import pyproj

    return pyproj


@functools.cache
def _transformer(source: str, target: str) -> Any:
    pyproj = _pyproj(source, target)
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except (pyproj.exceptions.ProjError, ValueError):
        raise InputError(
            f"cannot convert from the coordinate system {source[:60]!r} to {target[:60]!r}"
        ) from None
