"""What a hazard or no-go file says: its zones or its cells, each with a loss rate."""

from __future__ import annotations

import itertools
import math
import shlex
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from tso_framework.errors import InputError, suggest
from tso_framework.extend.reader import Feature, Point
from tso_framework.files.geography import airspace, classes
from tso_framework.files.geography.classes import CELL, OTHERS, Class, rate_flag
from tso_framework.files.geography.features import all_points, to_degrees
from tso_framework.files.geography.rasters import Bounds, read_raster
from tso_framework.files.geography.zones import zones_of
from tso_framework.files.limits import MAX_HAZARDS, at_most
from tso_framework.files.naming import name_places
from tso_framework.files.networks.source import File
from tso_framework.files.reading import ColumnRead, Reading
from tso_framework.files.tables.cells import is_number
from tso_framework.files.tables.columns import EXACT, candidates, squash
from tso_framework.model.crs import are_degrees
from tso_framework.model.geometry import Coordinates
from tso_framework.model.ground.areas import Area, Disc
from tso_framework.model.ground.raster import Raster
from tso_framework.model.values import Floats

LONGEST_SIDE = 500.0  # in a projection's unit: so short a side is straight in degrees too, to a centimetre


class Hazard(NamedTuple):
    """One area, and the risk per metre of ground inside it; infinite for a no-go area."""

    zone: Disc | Area
    rate: float


def read_hazards(layer: File, coordinates: Coordinates, exact_sides: bool) -> list[Hazard]:
    """The zones of a map: in degrees if the network is on the earth, and otherwise as they stand.

    A straight side of a projected polygon is a curve in degrees. With ``exact_sides``, it is followed.
    """
    features = _features(layer, coordinates, exact_sides)
    at_most(MAX_HAZARDS, len(features), "hazards", layer.path)
    names = list(dict.fromkeys(name for feature in features for name in feature.properties))
    given = [] if layer.closed else classes.read_classes(layer.reading.rates)
    mapped = {
        name: found for name in names if (found := [c for c in given if squash(c.attribute) == squash(name)])
    }
    rows = _own_values(features, names, list(mapped), layer)
    rates = [math.inf] * len(rows) if layer.closed else _rates(features, rows, mapped, layer)
    hazards, repaired, left_out = [], list[str](), []
    for feature, data, rate in zip(features, rows, rates, strict=True):
        if layer.closed or layer.gis_format:  # published maps have labels and lines among their areas
            whole, feature = feature, _only_areas(feature, "radius" in data)
            if not (feature.points or feature.polygons):
                left_out.append(whole.place)
                continue
        zones = zones_of(feature, data.get("radius"), coordinates.on_earth, repaired)
        hazards += [Hazard(zone, rate) for zone in zones]
        left_out += [feature.place] * (not zones)
    if not hazards:
        raise InputError(f"{layer.path} has no areas: a zone is a polygon, or a point with a radius")
    if repaired:
        layer.note(
            f"{name_places(repaired)}: the polygon is not valid, so it was repaired to all it encloses"
        )
    if left_out:
        layer.warn(f"{name_places(left_out)}: it is no area, nor a point with a radius, so it is left out")
    return hazards


def _features(layer: File, coordinates: Coordinates, exact_sides: bool) -> list[Feature]:
    parts = layer.layers(("areas", "points", "lines"))
    for _, stated, features in parts if coordinates.on_earth else ():
        is_projected = not are_degrees(all_points(features))
        for feature in features if is_projected and exact_sides else ():
            for ring in itertools.chain(*feature.polygons):
                ring[:] = _with_short_sides(ring)
        guess = is_projected and not stated
        to_degrees(features, layer.reading.take_crs() or coordinates.crs if guess else stated)
    return [feature for part in parts for feature in part.features]


def _with_short_sides(ring: list[Point]) -> list[Point]:
    import shapely

    line = shapely.LineString(ring)
    line = line.segmentize(max(LONGEST_SIDE, line.length / 10_000))
    return list(map(tuple, shapely.get_coordinates(line).tolist()))


def _only_areas(feature: Feature, has_radius: bool) -> Feature:
    """A line that ends where it began stands for the area inside."""
    rings = [[points] for points, _ in feature.lines if len(points) > 3 and points[0] == points[-1]]
    return feature._replace(points=feature.points * has_radius, lines=[], polygons=feature.polygons or rings)


def _own_values(
    features: list[Feature], names: list[str], mapped: list[str], layer: File
) -> list[dict[str, Any]]:
    """The rates, marks and radii that the features state. A column called "risk" may hold classes."""
    found = candidates(names, "hazards", layer.reading.columns)
    hidden = set(mapped)
    for name in (names[match.column] for match in found.get("loss_rate", ()) if match.rank > EXACT + 1):
        if not any(is_number(feature.properties.get(name)) for feature in features):
            hidden.add(name)
    if layer.closed:
        has_points = any(feature.points for feature in features)
        hidden = set(names) - {names[match.column] for match in found.get("radius", ()) if has_points}
    records = (
        (feature.place, {name: value for name, value in feature.properties.items() if name not in hidden})
        for feature in features
    )
    rows, tables = layer.tidy("hazards", records), layer.reading.tables
    read = [ColumnRead(name, "loss_rate") for name in mapped]
    tables[-1] = tables[-1]._replace(columns=[*tables[-1].columns, *read])
    return [data for _, data in rows]


def _rates(
    features: list[Feature], rows: list[dict[str, Any]], mapped: dict[str, list[Class]], layer: File
) -> list[float]:
    """The user's classes count first, then a feature's own rate, then the class of all other values."""
    others = [one for found in mapped.values() for one in found if one.value == OTHERS]
    rates, lacking, used = [], [], layer.reading.used
    for name, found in mapped.items():
        used.update(f"rate {one.attribute}" for one in found)
        layer.reading.class_values.setdefault(found[0].attribute, set()).update(
            classes.count_values([feature.properties for feature in features], name)
        )
    for feature, data in zip(features, rows, strict=True):
        values = feature.properties
        matches = [one for name, found in mapped.items() for one in found if one.holds(values.get(name))]
        used.update(f"rate {one.label}" for one in matches)
        if data.get("no_go"):
            rates.append(math.inf)
        elif matches or (others and "loss_rate" not in data):
            rates.append(classes.highest(matches or others))
        elif "loss_rate" in data or "no_go" in data:
            rates.append(data.get("loss_rate", 0.0))
        elif layer.has_drone_zones:
            rates.append(0.0 if values.get(airspace.RESTRICTION) == airspace.OPEN else math.inf)
            layer.note(
                f"{layer.path.name}: every zone but {airspace.OPEN} is closed, unless a flag such as "
                f"{rate_flag(airspace.RESTRICTION, 'CONDITIONAL', '0')} gives it a rate"
            )
        else:
            rates.append(math.nan)
            if feature.polygons or "radius" in data or not layer.gis_format:
                lacking.append(feature)
    if lacking:
        raise _no_rate(lacking, list(mapped), layer)
    return rates


def _no_rate(lacking: Sequence[Feature], mapped: list[str], layer: File) -> InputError:
    """List the values that could be given rates."""
    records = [feature.properties for feature in lacking]
    found = {name: classes.count_values(records, name) for name in mapped} or classes.likely_classes(records)
    place = name_places([feature.place for feature in lacking])
    fault = "no --rate covers it" if mapped else 'a hazard needs a "loss_rate", or "no_go": true'
    closing = f"--no-go {shlex.quote(str(layer.path))} closes every area"
    if not found:
        return InputError(f"{place}: {fault}; or {closing}")
    name, values = next(iter(found.items()))
    example = f"{rate_flag(name, values.most_common(1)[0][0], '0.1/km')} {rate_flag(name, OTHERS, 'no-go')}"
    return InputError(
        f"{place}: {fault}. Give rates to the values of an attribute, as in {example}; or {closing}. "
        "The values are:" + "".join(f"\n  {name}: {classes.list_values(found[name])}" for name in found)
    )


def read_rates(layer: File, bounds: Bounds, crs: str | None) -> Raster:
    """A raster of loss rates per metre, as `read_raster` reads it.

    A closed cell is infinite. One with no data stays NaN, unless the user said what that means.
    """
    raster, reading = read_raster(layer.path, bounds, crs), layer.reading
    cells, known = raster.values, ~np.isnan(raster.values)
    given = classes.read_classes(reading.rates)
    own = [one for one in given if one.attribute in (layer.path.name, layer.path.stem)]
    if layer.closed:
        rates = np.where(cells == 0, 0.0, math.inf)
        layer.note(f"{layer.path.name}: every cell that is not 0 is closed")
    elif found := own or [one for one in given if one.attribute.casefold() == CELL]:
        rates = _classified(cells, found, layer)
    else:
        rates, values = cells, cells[known & np.isfinite(cells)]
        if values.min(initial=0) < 0 or (values.max(initial=0) >= 1 and (values == np.rint(values)).all()):
            raise _no_cell_rate("its cells are no loss rates per metre", values, layer)
    return attrs.evolve(raster, values=np.where(known, rates, no_data_rate(reading)))


def no_data_rate(reading: Reading) -> float:
    """The loss rate where a raster has no data; NaN if the user gave none."""
    reading.used.add("no_data")
    return math.nan if reading.no_data is None else classes.to_rate(reading.no_data, "--no-data")


def _classified(cells: Floats, found: list[Class], layer: File) -> Floats:
    rates = np.full(cells.shape, math.nan)
    for one in found:
        if one.value != OTHERS and not one.low <= one.high:
            raise InputError(f"--rate {one.label}: a raster's class is a number, or a range such as 0.5..2")
        layer.reading.used.update((f"rate {one.attribute}", f"rate {one.label}"))
        np.fmax(rates, one.rate, out=rates, where=one.covers(cells))
    lacking = np.isnan(rates) & ~np.isnan(cells)
    if others := [one for one in found if one.value == OTHERS]:
        rates[lacking] = classes.highest(others)
    elif lacking.any():
        raise _no_cell_rate("no --rate covers some of its cells", cells[lacking], layer)
    return rates


def _no_cell_rate(fault: str, values: Floats, layer: File) -> InputError:
    flags = rate_flag(CELL, f"{values.min():g}", "0"), rate_flag(CELL, f"{values.max():g}..", "no-go")
    return InputError(
        f"{layer.path}: {fault}; they hold {classes.cell_values(values)}. "
        f"Give each value or range a rate, as in {' '.join(flags)}"
    )


def check_rates(reading: Reading) -> None:
    """Point out the rates that no layer had a use for. A mistyped class could leave its zones safe."""
    labels = [column.label for table in reading.tables if table.kind == "hazards" for column in table.columns]
    for one in classes.read_classes(reading.rates):
        if f"rate {one.attribute}" not in reading.used:
            reading.warn(
                f"the rates for {one.attribute!r} are not used: no layer of --hazards has that attribute"
                + suggest(one.attribute, labels)
            )
        elif one.value != OTHERS and f"rate {one.label}" not in reading.used:
            hint = suggest(one.value, sorted(reading.class_values.get(one.attribute, ())))
            reading.warn(f"the rate for {one.label} is not used: no zone has that value{hint}")
    if reading.no_data is not None and "no_data" not in reading.used:
        reading.warn("--no-data is not used: no hazard file is a raster")
