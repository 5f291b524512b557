"""GeoJSON, as RFC 7946 defines it."""

from __future__ import annotations

import json
from pathlib import Path

import shapely

import tso_framework as tso
from tso_plugins.writers import layers
from tso_plugins.writers.shapes import GeographicWriter, on_globe


class GeoJsonWriter(GeographicWriter):
    """A map layer: the routes along the streets, the footprints, and how each site, road or target fares."""

    name = "geojson"
    suffixes = (".geojson",)
    options = (
        tso.Option("reach", bool, True, "Add the sites or roads, and any targets and footprints."),
        tso.Option("zones", bool, False, "Add the hazard and no-go areas."),
    )
    reach: bool
    zones: bool

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        shapes = on_globe(problem.network)
        parts = [layers.routes]
        parts += [layers.items, layers.footprints, layers.targets] if self.reach else []
        parts += [layers.stops] if "clock" in problem.features else []
        parts += [layers.zones] if self.zones else []
        lines = ",\n".join(_text(feature) for part in parts for feature in part(plan, problem, shapes))
        path.write_text(f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n', encoding="utf-8")


def _text(feature: layers.Feature) -> str:
    entry = {
        "type": "Feature",
        "properties": {"kind": feature.kind, **feature.properties},
        "geometry": None if feature.shape is None else shapely.geometry.mapping(feature.shape),
    }
    return json.dumps(entry, ensure_ascii=False, allow_nan=False)
