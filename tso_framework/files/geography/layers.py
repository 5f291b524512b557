"""The layers of a map file, and the choice among them."""

from __future__ import annotations

import importlib.util
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

from tso_framework.errors import InputError, suggest
from tso_framework.extend.reader import Feature
from tso_framework.files.geography.datasets import DRIVERS, Dataset, datasets
from tso_framework.files.geography.features import self_contained, to_feature
from tso_framework.files.limits import MAX_BYTES, MAX_GDAL_MEMORY, MAX_GDAL_SECONDS, MAX_ROWS, at_most
from tso_framework.files.naming import name_places
from tso_framework.files.reading import Reading
from tso_framework.model import display

Shape = Literal["points", "lines", "areas"]
_IN_FOLDERS = ("LIBKML", "GPX")  # their layers only sort the features of one map
_FOR_DISPLAY = {"altitudeMode", "drawOrder", "extrude", "icon", "snippet", "tessellate", "visibility"}


class Layer(NamedTuple):
    """Features in their file's own coordinates, and the system of those if the file names it."""

    name: str
    crs: str | None
    features: list[Feature]


def has_shape(feature: Feature, shape: Shape) -> bool:
    """Whether a feature has a shape of this kind."""
    return bool({"points": feature.points, "lines": feature.lines, "areas": feature.polygons}[shape])


def read_layers(
    path: Path, content: bytes, choice: str | None, wanted: Sequence[Shape], reading: Reading
) -> list[Layer]:
    """The layers that the user chose, or else the one that has the first of the ``wanted`` shapes.

    The folders of KML and GPX are all read together.
    """
    chosen = {name.strip().casefold() for name in (choice, *choice.split(","))} if choice else set()
    with tempfile.TemporaryDirectory(prefix="tso-") as name:
        folder = Path(name)
        files = dict(_stage(datasets(path, content, reading), folder, reading))
        listed = _convert({"files": files, "chosen": sorted(chosen), "wanted": wanted}, folder, path)
        at_most(MAX_ROWS, sum(about.get("count", 0) for about in listed), "features", path)
        size = sum(output.stat().st_size for output in folder.glob("*.json"))
        at_most(MAX_BYTES, size, "bytes as GeoJSON", path)
        layers = [_layer(about, folder, path, len(listed) > 1) for about in listed if "output" in about]
    names = [about["name"] for about in listed if about.get("count", 1)]
    read = [layer.name for layer in layers]
    if choice:
        _check_choice(choice, [about["name"] for about in listed], path)
    elif not all(about["driver"] in _IN_FOLDERS for about in listed) and read != ["nodes", "edges"]:
        layers = _best(layers, wanted, path)
    if not any(
        has_shape(feature, shape) for layer in layers for feature in layer.features for shape in wanted
    ):
        others = f"; its layers are {_listed(names)}, and {path.name}:LAYER chooses one" * (len(names) > 1)
        raise InputError(f"{path}{f':{choice}' if choice else ''} has no {' or '.join(wanted)}{others}")
    _tell(layers, names, listed, bool(choice), path, reading)
    return [with_shapes(layer, reading) for layer in layers]


def _stage(found: list[Dataset], folder: Path, reading: Reading) -> Iterator[tuple[str, dict[str, Any]]]:
    """Save each map under a name of our own."""
    for number, dataset in enumerate(found):
        for ending, data in dataset.parts.items():
            (folder / f"map-{number}.{ending}").write_bytes(data)
        about = {"name": dataset.name, "driver": DRIVERS[dataset.format]}
        if dataset.format == "shp" and "cpg" not in dataset.parts:
            about["encoding"] = reading.encoding or _encoding(dataset.parts.get("dbf", b""))  # type: ignore[assignment]
        yield f"map-{number}.{dataset.format}", about


def _encoding(table: bytes) -> str | None:
    """Shapefiles that name no encoding are mostly UTF-8 by now, though GDAL takes them for Latin-1."""
    try:
        table[int.from_bytes(table[8:10], "little") :].decode()
    except UnicodeDecodeError:
        return None
    return "UTF-8"


def _convert(request: dict[str, Any], folder: Path, path: Path) -> list[dict[str, Any]]:
    if importlib.util.find_spec("pyogrio") is None:
        raise InputError(f"{path}: reading this format needs pyogrio: install tso-framework[geo]")
    search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    settings = {"GDAL_DRIVER_PATH": "disable", "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": search_path}
    try:
        done = subprocess.run(
            [sys.executable, "-P", str(Path(__file__).with_name("gdal.py"))],
            input=json.dumps(request | {"most_features": MAX_ROWS, "most_memory": MAX_GDAL_MEMORY}).encode(),
            capture_output=True,
            cwd=folder,
            env=os.environ | settings,
            timeout=MAX_GDAL_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{path}: more than {MAX_GDAL_SECONDS} s to read, which is the limit") from None
    if done.returncode:
        cause = " ".join(done.stderr.decode(errors="replace").split())[-300:] or "it is damaged or too large"
        cause = re.sub(r"map-\d+\.\w+", lambda _: path.name, cause.partition("; It might help")[0])
        raise InputError(f"{path}: GDAL cannot read it: {cause}")
    return list(json.loads(done.stdout))


def _layer(about: dict[str, Any], folder: Path, path: Path, one_of_several: bool) -> Layer:
    name, driver = about["name"], about["driver"]
    entries = json.loads((folder / about["output"]).read_bytes().decode(errors="replace"))["features"]
    features = []
    for number, entry in enumerate(entries, start=1):
        properties = _properties(entry["properties"], driver)
        if one_of_several and driver in _IN_FOLDERS:
            properties.setdefault("layer", name)
        place = f"{path}, {f'layer {name!r} ' * one_of_several}feature {number}"
        features.append(to_feature({"properties": properties, "geometry": entry["geometry"]}, place, True))
    for key in ("id", "Id", "ID"):  # a new layer in ArcGIS has this column, full of zeros
        if len(features) > 1 and all(feature.properties.get(key) == 0 for feature in features):
            for feature in features:
                del feature.properties[key]
    undefined = not about["crs"] or re.search(r"Undefined|^(LOCAL_CS|ENGCRS)", about["crs"][:40])
    return Layer(name, None if undefined else self_contained(about["crs"], path), features)


def _properties(fields: dict[str, Any], driver: str) -> dict[str, Any]:
    """A feature's own attributes, without those that GDAL adds."""
    given = {name: value for name, value in fields.items() if value not in (None, "")}
    if driver == "OSM":
        tags = given.pop("other_tags", {})
        given.pop("z_order", None)
        if "osm_way_id" in given:
            given["osm_id"] = given.pop("osm_way_id")
        return given | (json.loads(tags) if isinstance(tags, str) else tags)
    if driver == "LIBKML":  # its ids are for links within the file
        dropped = _FOR_DISPLAY | ({"id"} if "Name" in given else set())
        return {name: value for name, value in given.items() if name not in dropped}
    return {name.removeprefix("ogr_"): value for name, value in given.items()} if driver == "GPX" else given


def _check_choice(choice: str, names: list[str], path: Path) -> None:
    known = set(map(str.casefold, names))
    for name in [] if choice.strip().casefold() in known else choice.split(","):
        if name.strip().casefold() not in known:
            hint = suggest(name, names) or f", only {_listed(names)}"
            raise InputError(f"{path} has no layer {name.strip()!r}{hint}")


def _best(layers: list[Layer], wanted: Sequence[Shape], path: Path) -> list[Layer]:
    for shape in wanted:
        found = [layer for layer in layers if any(has_shape(feature, shape) for feature in layer.features)]
        if len(found) > 1:
            raise InputError(
                f"{path} has {len(found)} layers of {shape}, {_listed([layer.name for layer in found])}; "
                f"choose one as in {path.name}:{found[0].name}, or several with commas between them"
            )
        if found:
            return found
    return []


def _tell(
    layers: list[Layer],
    names: list[str],
    listed: list[dict[str, Any]],
    chosen: bool,
    path: Path,
    reading: Reading,
) -> None:
    read = [layer.name for layer in layers]
    if listed[0]["driver"] == "OSM" and read == ["lines"] and not chosen:
        reading.note(f"{path.name}: the ways tagged 'highway' are read; {path.name}:lines reads every line")
    elif len(names) > 1:
        others = [name for name in names if name not in read]
        reading.note(
            f"{path.name}: read the layer{'s' * (len(read) > 1)} {_listed(read)}"
            + f", and not {_listed(others)}" * bool(others)
            + f"; {path.name}:LAYER chooses" * (not chosen)
        )


def with_shapes(layer: Layer, reading: Reading) -> Layer:
    """The layer less the features that have no shape, with a warning."""
    if empty := [feature.place for feature in layer.features if not any(feature[2:])]:
        reading.warn(f"{name_places(empty)}: there is no shape, so it is left out")
    return layer._replace(features=[feature for feature in layer.features if any(feature[2:])])


def _listed(names: Sequence[str]) -> str:
    return display.listed(names, 20, repr)
