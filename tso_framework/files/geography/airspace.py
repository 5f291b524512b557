"""Drone zones in EUROCAE's forms, ED-318 and the older ED-269, as plain GeoJSON features."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from tso_framework.model.units import FOOT

RESTRICTION = "restriction"  # ED-269's name; ED-318 calls it the type
OPEN = "NO_RESTRICTION"
_TYPES = ("PROHIBITED", "REQ_AUTHORIZATION", "REQ_AUTHORISATION", "CONDITIONAL", "USPACE", OPEN)


def listed_zones(document: Any) -> list[Any] | None:
    """The entries of a document of drone zones; None for any other."""
    entries = document
    if isinstance(document, dict):
        entries = document.get("features") or document.get("UASZoneList") or [document]
    return entries if isinstance(entries, list) and any(map(_is_zone, entries)) else None


def _is_zone(entry: Any) -> bool:
    match entry:
        case {"geometry": [{"horizontalProjection": _}, *_]}:
            return True
        case {"properties": {"identifier": _, "type": kind} as properties} if kind in _TYPES:
            return not {"loss_rate", "no_go"} & properties.keys()
    return False


def plain_features(entry: Any) -> Iterator[Any]:
    """A zone's areas as one feature, and each circle as a point with a ``radius``. Heights are left out."""
    match entry:
        case {"geometry": list() as volumes}:
            properties, shapes = dict(entry), [_projection(volume) for volume in volumes]
            del properties["geometry"]
        case {"properties": dict() as stated, "geometry": geometry}:
            properties, shapes = {RESTRICTION: stated.get("type")} | stated, list(_parts(geometry))
        case _:
            yield entry
            return
    properties["name"] = _name(properties.get("name")) or properties.get("identifier")
    areas = []
    for shape in shapes:
        match shape:
            case {"extent": {"radius": radius}}:
                yield {"properties": properties | {"radius": radius}, "geometry": shape}
            case _:
                areas.append(shape)
    if areas or not shapes:
        yield {"properties": properties, "geometry": {"type": "GeometryCollection", "geometries": areas}}


def _parts(geometry: Any) -> Iterator[Any]:
    match geometry:
        case {"geometries": list() as parts}:
            for part in parts:
                yield from _parts(part)
        case _:
            yield geometry


def _projection(volume: Any) -> Any:
    """The ground under one of ED-269's volumes, in the form of ED-318."""
    match volume:
        case {"horizontalProjection": {"center": centre, "radius": int() | float() as radius}}:
            metres = radius * (FOOT.metres if volume.get("uomDimensions") == "FT" else 1)
            return {"type": "Point", "coordinates": centre, "extent": {"radius": metres}}
        case {"horizontalProjection": shape}:
            return shape
    return volume


def _name(given: Any) -> Any:
    """The first of a name's translations."""
    match given:
        case [{"text": text}, *_] | {"text": text}:
            return text
    return given
