"""The JSON with which the Overpass API answers, as GeoJSON features."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from tso_framework.errors import InputError


def overpass_features(elements: Any, path: Path) -> list[dict[str, Any]]:
    """Each way as a line, and each tagged node and each centre as a point."""
    if not isinstance(elements, list) or not all(isinstance(element, dict) for element in elements):
        raise InputError(f'{path}: "elements" must be a list of objects')
    nodes = {str(element.get("id")): element for element in elements if element.get("type") == "node"}
    has_ways = any(element.get("type") == "way" for element in elements)
    features = []
    for element in elements:
        name, tags = f"{element.get('type')}/{element.get('id')}", element.get("tags") or {}
        if element.get("type") == "node" and has_ways and not tags:
            continue  # it is only a corner of a way
        try:
            features.append({"properties": {"@id": name, **tags}, "geometry": _geometry(element, nodes)})
        except (KeyError, TypeError):
            raise InputError(
                f"{path}: {name} lacks its position; ask Overpass for 'out geom' or 'out center'"
            ) from None
    return features


def _geometry(element: dict[str, Any], nodes: dict[str, Any]) -> dict[str, Any] | None:
    if "center" in element or element.get("type") == "node":
        point = element.get("center", element)
        return {"type": "Point", "coordinates": [point["lon"], point["lat"]]}
    if element.get("type") != "way":
        return None
    corners = element.get("geometry") or [nodes[str(node)] for node in element["nodes"]]
    line = [[corner["lon"], corner["lat"]] for corner in corners]
    if line[:1] == line[-1:] and "highway" not in element.get("tags", ()):
        return {"type": "Polygon", "coordinates": [line]}
    return {"type": "LineString", "coordinates": line}
