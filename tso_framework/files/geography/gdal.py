"""A program that has GDAL write the layers of some map files as GeoJSON.

It runs as a process of its own, because GDAL's drivers can only be switched off for a whole process, and
because a damaged file may crash or hang it. It reads a request from standard input, works in the current
folder, and prints a list of the layers. It imports nothing of the package, so that it starts quickly.
"""

from __future__ import annotations

import contextlib
import importlib
import json
import sys
import warnings
from typing import Any

_KINDS = {"Point": "points", "LineString": "lines", "Polygon": "areas"}
_UNLESS_CHOSEN = {"GPX": ("route_points", "track_points"), "OSM": ("multilinestrings", "other_relations")}
_OSMNX = ["nodes", "edges"]  # the layers of a street network that OSMnx saved
_ROADS = (
    "highway IS NOT NULL AND highway NOT IN "
    "('proposed', 'planned', 'construction', 'abandoned', 'disused', 'razed', 'no', 'platform')"
)
_SETTINGS = {
    "CPL_TMPDIR": ".",
    "LIBKML_EXTERNAL_STYLE": "NO",
    "LIBKML_READ_GROUND_OVERLAY": "NO",
    "LIBKML_RESOLVE_STYLE": "NO",
    "OGR_SQLITE_STATIC_VIRTUAL_OGR": "NO",
    "OSM_USE_CUSTOM_INDEXING": "NO",  # it needs rising ids, which editors do not save
    "SHAPE_RESTORE_SHX": "YES",
    "SPATIALITE_LOAD": "NO",
}


def _load(drivers: set[str]) -> Any:
    """pyogrio, with only these drivers."""
    sys.modules.update(dict.fromkeys(("geopandas", "pandas", "pyarrow", "pyproj", "shapely")))  # type: ignore[arg-type]
    import pyogrio.raw

    others = pyogrio.list_drivers().keys() - drivers
    pyogrio.set_gdal_config_options(_SETTINGS | {"GDAL_SKIP": ",".join(others)})
    importlib.reload(pyogrio.core)  # registers the drivers again, less those to skip
    if (left := pyogrio.list_drivers().keys()) != drivers:
        raise RuntimeError(f"it needs exactly the drivers {sorted(drivers)}, but has {sorted(left)}")
    return pyogrio


def _list(pyogrio: Any, files: dict[str, dict[str, str]]) -> list[dict[str, Any]]:
    """Each layer that has shapes, with their kind if the file declares one."""
    layers = []
    for file, about in files.items():
        for index, (name, shape) in enumerate(pyogrio.list_layers(file).tolist()):
            if shape is not None:
                kind = next((kind for word, kind in _KINDS.items() if word in shape), None)
                name = about["name"] if name == file.partition(".")[0] else name
                layers.append(about | {"file": file, "index": index, "name": name, "kind": kind})
    return layers


def _convert(pyogrio: Any, layer: dict[str, Any], output: str, request: dict[str, Any]) -> bool:
    """Write one layer, unless it is empty."""
    options: dict[str, Any] = {"TAGS_FORMAT": "JSON"} if layer["driver"] == "OSM" else {}
    if options and layer["name"] == "lines" and not request["chosen"]:
        options["where"] = _ROADS
    about, numbers, shapes, columns = pyogrio.raw.read(
        layer["file"],
        layer=layer["index"],
        encoding=layer.get("encoding"),
        force_2d=True,
        return_fids=True,
        datetime_as_string=True,
        max_features=request["most_features"] + 1,
        **options,
    )
    layer["count"], layer["crs"] = len(shapes), about["crs"]
    if 0 < len(shapes) <= request["most_features"]:
        kept = [at for at, kind in enumerate(about["ogr_types"]) if kind != "OFTBinary"]
        fields = {about["fields"][at]: columns[at] for at in kept}
        if layer["driver"] == "GPKG":  # its primary key is a column to users, though not to GDAL
            key = pyogrio.read_info(layer["file"], layer=layer["index"])["fid_column"]
            fields |= {key: numbers} if key else {}
        pyogrio.raw.write(
            output, shapes, list(fields.values()), list(fields), None, "layer", "GeoJSON", "Unknown"
        )
        layer["output"] = output
    return len(shapes) > 0


def main() -> None:
    """Convert the chosen layers; or else those of no declared kind, and of the first wanted kind found.

    The points of GPX and of OSMnx go with their lines, whose junctions they name.
    """
    request = json.load(sys.stdin)
    pyogrio = _load({"GeoJSON", *(about["driver"] for about in request["files"].values())})
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has such limits
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (request["most_memory"],) * 2)
    layers = _list(pyogrio, request["files"])
    if chosen := request["chosen"]:
        groups = [[layer for layer in layers if layer["name"].casefold() in chosen]]
    elif request["wanted"][0] == "lines" and [layer["name"] for layer in layers] == _OSMNX:
        groups = [layers]
    else:
        usual = [layer for layer in layers if layer["name"] not in _UNLESS_CHOSEN.get(layer["driver"], ())]
        groups = [[layer for layer in usual if layer["kind"] == kind] for kind in (None, *request["wanted"])]
    for at, group in enumerate(groups):
        found = [_convert(pyogrio, layer, f"{layers.index(layer)}.json", request) for layer in group]
        if at and any(found) and group[0]["driver"] != "GPX":
            break
    json.dump(layers, sys.stdout)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    try:
        main()
    except Exception as error:
        sys.exit(str(error) or type(error).__name__)
