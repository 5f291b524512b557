"""Move points between coordinate systems."""

from __future__ import annotations

import functools
import re
from typing import Any

import numpy as np

from tso_framework.errors import InputError
from tso_framework.model.values import Floats

WGS84 = "EPSG:4326"


def standard_crs(name: object) -> str:
    """One spelling for longitude and latitude on WGS 84, and ``EPSG:n`` for a bare code."""
    text = str(name).strip().replace("+init=", "")
    if re.fullmatch(r"(.*epsg[:/0-9.]*[:/])?4326|.*crs:?84|wgs ?84", text, re.IGNORECASE):
        return WGS84
    return f"EPSG:{text}" if text.isdigit() else text


def are_degrees(xy: Floats) -> bool:
    """Whether the points could be longitudes and latitudes."""
    return not (abs(xy) > (360, 90)).any()


def reproject(xy: Floats, source: object, target: object) -> Floats:
    """Points, one a row with x or longitude first, in another system."""
    source, target = standard_crs(source), standard_crs(target)
    if source == target:
        return xy
    return np.column_stack(_transformer(source, target).transform(xy[:, 0].tolist(), xy[:, 1].tolist()))


def is_angular(crs: str) -> bool:
    """Whether a system is known to be in longitude and latitude, on whatever datum."""
    pyproj = _pyproj(crs, WGS84)
    try:
        return bool(pyproj.CRS(crs).is_geographic)
    except pyproj.exceptions.CRSError:
        return False


def _pyproj(source: str, target: str) -> Any:
    try:
        import pyproj
    except ImportError:
        raise InputError(
            f"converting from {source} to {target} needs pyproj: install tso-framework[geo]"
        ) from None
    return pyproj


@functools.cache
def _transformer(source: str, target: str) -> Any:
    pyproj = _pyproj(source, target)
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except (pyproj.exceptions.ProjError, ValueError):
        raise InputError(f"cannot convert from the coordinate system {source!r} to {target!r}") from None
