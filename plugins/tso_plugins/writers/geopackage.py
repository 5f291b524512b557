"""GeoPackage, for QGIS and other GIS programs. GDAL writes it, through pyogrio."""

from __future__ import annotations

import importlib.util
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

import tso_framework as tso
from tso_plugins.writers import layers
from tso_plugins.writers.shapes import GeographicWriter, on_globe

SHAPES = {
    "route": "MultiLineString",
    "road": "MultiLineString",
    "footprint": "MultiPolygon",
    "zone": "MultiPolygon",
}
NUMBERS = {"distance", "work_s", "earned", "loss_rate_per_km"}  # also where a layer has none


class GeoPackageWriter(GeographicWriter):
    """A layer each of routes, stops, sites or roads, targets, footprints and zones."""

    name = "geopackage"
    suffixes = (".gpkg",)

    def check(self, problem: tso.Problem, path: Path) -> None:
        super().check(problem, path)
        if importlib.util.find_spec("pyogrio") is None:
            raise tso.InputError("a GeoPackage needs pyogrio: install tso-framework[geo]")

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        shapes = on_globe(problem.network)
        kinds = defaultdict(list)
        for part in layers.ALL:
            for feature in part(plan, problem, shapes):
                kinds[feature.kind].append(feature)
        for kind, features in kinds.items():
            _write_layer(path, kind, features)


def _write_layer(path: Path, kind: str, features: Sequence[layers.Feature]) -> None:
    """A layer has one type of shape, so the route of a robot that stays has none."""
    import pyogrio.raw

    kept = [
        None if kind == "route" and isinstance(one.shape, shapely.Point) else one.shape for one in features
    ]
    names = list(features[0].properties)
    columns = [[feature.properties[name] for feature in features] for name in names]
    pyogrio.raw.write(
        str(path),
        shapely.to_wkb(np.array(kept, dtype=object)),
        list(map(_array, names, columns)),
        names,
        layer=f"{kind}s",
        driver="GPKG",
        geometry_type=SHAPES.get(kind, "Point"),
        crs="EPSG:4326",
        promote_to_multi=kind in SHAPES,
        dataset_options={"VERSION": "1.2"},  # older versions of QGIS warn of a later one
    )


def _array(name: str, values: list[Any]) -> np.ndarray:
    """pyogrio takes a column's type from its array, and writes NaN and None as null."""
    if name in NUMBERS or all(isinstance(value, int | float) for value in values):
        return np.array(values, dtype=float if name in NUMBERS else None)
    return np.array(
        [" > ".join(value) if isinstance(value, list) else value for value in values], dtype=object
    )
