"""One input file, read with the user's settings."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import attrs

from tso_framework.errors import InputError
from tso_framework.extend.reader import Feature, Matrix, Row
from tso_framework.files.geography.airspace import listed_zones
from tso_framework.files.geography.datasets import format_of, split_layer
from tso_framework.files.geography.features import (
    all_points,
    centre_of,
    measure_lines,
    read_features,
    self_contained,
    stated_crs,
    to_degrees,
)
from tso_framework.files.geography.junctions import meet_at_antimeridian, named_ends
from tso_framework.files.geography.layers import Layer, Shape, has_shape, read_layers
from tso_framework.files.limits import MAX_NODES, at_most
from tso_framework.files.naming import name_places
from tso_framework.files.networks.merging import merge_road
from tso_framework.files.reading import ColumnRead, Reading, TableRead, TimesRead
from tso_framework.files.tables import columns, delimited, sheet
from tso_framework.files.tables.columns import Kind, Match
from tso_framework.files.tables.matrix import Grid, find_grid, read_matrix
from tso_framework.files.tables.positions import position_column
from tso_framework.files.tables.roads import length_unit
from tso_framework.files.tables.sheet import NumberedRows, Sheet
from tso_framework.files.tables.table import Table
from tso_framework.files.tables.time_columns import STANDARD, VAGUE, time_candidates
from tso_framework.files.text import TIFF_MARKS, composed, decode, parse_json, read_bytes
from tso_framework.model.crs import are_degrees
from tso_framework.model.fields import LIMITS


@attrs.define(slots=False)
class File:
    """The implementation of `tso_framework.Source`, which documents the methods.

    Attributes
    ----------
    kinds
        What the file may hold if it is a table.
    joined
        Whether its ids must be those of a network.
    closed
        Whether all its areas are no-go areas.
    layer
        The layer that the user chose, as in ``city.gpkg:roads``.
    edge_rows
        The rows that were read as an edge table, if any.
    on_plane
        Whether it is a map whose features stay in x and y. That is known once they are read.
    seconds_per_length
        For a matrix whose lengths are travel times, the size of their unit.
    """

    path: Path = attrs.field(converter=Path)
    reading: Reading = attrs.Factory(Reading)
    kinds: tuple[Kind, ...] = ("edges", "nodes")
    directed: bool = False
    nodes: Path | None = None
    joined: bool = False
    closed: bool = False
    layer: str | None = attrs.field(init=False, default=None)
    edge_rows: list[Row] = attrs.Factory(list)
    on_plane: bool = attrs.field(init=False, default=False)
    seconds_per_length: float | None = attrs.field(init=False, default=None)
    _end_columns: dict[str, str] = attrs.field(init=False, factory=dict)

    def __attrs_post_init__(self) -> None:
        self.path, self.layer = split_layer(self.path)

    def note(self, message: str) -> None:
        self.reading.note(message)

    def warn(self, message: str) -> None:
        self.reading.warn(message)

    @functools.cached_property
    def _content(self) -> bytes:
        self.reading.paths.append(self.path)
        return read_bytes(self.path)

    @property
    def _is_workbook(self) -> bool:
        return self._content.startswith(b"PK\x03\x04") and not self.gis_format

    @functools.cached_property
    def gis_format(self) -> str | None:
        return format_of(self.path.name, self._content)

    @property
    def is_raster(self) -> bool:
        """Whether the file is a TIFF."""
        return self._content.startswith(TIFF_MARKS)

    @property
    def has_drone_zones(self) -> bool:
        """Whether the file is in the form of ED-318 or ED-269."""
        return not self.gis_format and listed_zones(self.json) is not None

    @functools.cached_property
    def text(self) -> str:
        if self._is_workbook or self.gis_format in ("zip", "gpkg", "shp", "pbf", "osm"):
            return ""
        return composed(decode(self._content, self.path, self.reading.encoding, self.note))

    @functools.cached_property
    def json(self) -> Any:
        return parse_json(self.text, self.path)

    def beside(self, name: str) -> File | None:
        path = self.path.with_name(name)
        return File(path, self.reading) if path.is_file() else None

    # Map layers

    def features(self) -> list[Feature]:
        return self._features

    def layers(self, wanted: Sequence[Shape]) -> list[Layer]:
        """The map's features in its own coordinates. ``wanted`` chooses among layers, best first."""
        if self.gis_format:
            return read_layers(self.path, self._content, self.layer, wanted, self.reading)
        if not self.text[:1000].lstrip().startswith(("{", "[")) and "json" not in self.path.suffix.lower():
            raise InputError(
                f"{self.path} is no map: expected GeoJSON, a GeoPackage, a shapefile, KML or GPX"
            )
        if self.has_drone_zones:
            self.note(f"{self.path.name}: each drone zone is taken to hold at every height and at all times")
        features = read_features(self.json, self.path)
        return [Layer(self.path.stem, self_contained(stated_crs(self.json), self.path), features)]

    @functools.cached_property
    def _features(self) -> list[Feature]:
        wanted: list[Shape] = ["lines", "points", "areas"] if "edges" in self.kinds else ["points", "areas"]
        layers = self.layers(wanted)
        features = [feature for layer in layers for feature in layer.features]
        self.on_plane = self._is_on_plane(layers)
        if self.on_plane:
            measure_lines(features, geographic=False)
        else:
            for _, stated, part in layers:
                to_degrees(
                    part, stated or (None if are_degrees(all_points(part)) else self.reading.take_crs())
                )
            meet_at_antimeridian(features)
        if not self.gis_format:
            return features
        # One KML file often holds the sites, the zones and a path.
        shape = next((shape for shape in wanted if any(has_shape(one, shape) for one in features)), None)
        if shape is None:
            raise InputError(f"{self.path}: a site must be one point, or an area")
        kept = [feature for feature in features if shape == "lines" or has_shape(feature, shape)]
        if others := len(features) - len(kept):
            self.note(f"{self.path.name}: its {shape} are the sites, and {others:,} other features are not")
        ends, self._end_columns = named_ends(kept)
        return kept + ends

    def _is_on_plane(self, layers: Sequence[Layer]) -> bool:
        """Whether a published map has no place on the earth, as far as anyone says."""
        if not self.gis_format or self.reading.crs:
            return False
        return not any(layer.crs or are_degrees(all_points(layer.features)) for layer in layers)

    def _points(self) -> Iterator[tuple[str, dict[str, Any]]]:
        if areas := [feature.place for feature in self.features() if feature.polygons and not feature.points]:
            self.note(f"{name_places(areas)}: an area stands for a site at a point in its middle")
        copies = {"x", "y"}  # of the position, which the shape gives
        if self.gis_format:
            names = list({name for feature in self.features() for name in feature.properties})
            found = self.candidates(names, "nodes")
            copies = {
                names[match.column] for axis in ("x", "y", "lat", "lon") for match in found.get(axis, ())
            }
        for feature in self.features():
            if len(feature.points) != 1 and not (feature.polygons and not feature.points):
                raise InputError(f"{feature.place}: a site must be one point, or an area")
            kept = {name: value for name, value in feature.properties.items() if name not in copies}
            axes = ("x", "y") if self.on_plane else ("lon", "lat")
            yield feature.place, kept | dict(zip(axes, centre_of(feature), strict=True))

    # Tables

    @functools.cached_property
    def _sheet(self) -> Sheet:
        if self.kinds[-1] == "nodes" and (self.gis_format or self.text[:1000].lstrip().startswith("{")):
            return sheet.from_records(self.path, self._points())
        return self._plain_sheet()

    def _plain_sheet(self) -> Sheet:
        if self.gis_format:
            raise InputError(f"{self.path} is a map, and no table")
        if not self._is_workbook:
            return delimited.from_text(self.path, self.text, self.score)
        return sheet.from_rows(self.path, self._workbook[0])

    @functools.cached_property
    def _workbook(self) -> tuple[NumberedRows, NumberedRows]:
        """The chosen sheet's rows from its header on, and all of them."""
        from tso_framework.files.tables.workbook import read_workbook

        first, rows = read_workbook(self.path, self._content, self.score, self._preference, self.note)
        return [row for row in rows if row[0] >= first], rows

    @property
    def header(self) -> list[str]:
        return self._sheet.header

    def candidates(self, header: Sequence[str], kind: Kind) -> dict[str, list[Match]]:
        return columns.candidates(header, kind, self.reading.columns)

    def score(self, cells: Sequence[str]) -> int:
        whole = "nodes" in self.kinds and bool(position_column(cells, self.reading.columns))
        return max(len(self.candidates(cells, kind)) + (whole and kind == "nodes") for kind in self.kinds)

    def kind_of(self, header: Sequence[str]) -> Kind:
        """Edges or nodes. A table with coordinates is one of sites, even if it has a wind's u and v."""
        edges, sites = self.candidates(header, "edges"), self.candidates(header, "nodes").keys()
        ends = edges.keys() & {"source", "target"}
        located = sites >= {"x", "y"} or sites >= {"lat", "lon"}
        located |= len(ends) < 2 and "id" in sites and bool(position_column(header, self.reading.columns))
        sure = len(ends) == 2 and all(edges[end][0].rank <= columns.EXACT for end in ends)
        return "edges" if sure or (ends and not located) else "nodes"

    def _preference(self, header: Sequence[str]) -> int:
        """Among the sheets of a workbook: how well one suits what is wanted of the file."""
        team, kind = self.candidates(header, "team"), self.kind_of(header)
        limits = team.keys() & LIMITS
        roads = {one.column for one in time_candidates(header, "edges", self.reading.columns)}
        timed = time_candidates(header, "team", self.reading.columns)
        is_road = self.candidates(header, "edges").keys() >= {"source", "target"} and bool(roads)
        limits |= {one.name for one in timed if one.rank < VAGUE and one.name in LIMITS and not is_road}
        if "survival" in self.candidates(header, "edges"):  # that is an edge's, and no threshold
            limits.discard("min_survival")
        if "start" in team and limits:
            kind = "team"
        return (kind in self.kinds) + (kind == self.kinds[0])

    def table(self, kind: Kind | None = None) -> list[Row]:
        table = Table(self._sheet, kind or self.kind_of(self.header), self.reading)
        if table.kind == "nodes":
            at_most(MAX_NODES, len(self._sheet.places), "nodes", self.path)
            return table.nodes(self.joined)
        if table.kind == "edges":
            self.edge_rows = table.edges(self.directed, located=self.nodes is not None)
            return self.edge_rows
        return table.others()

    def tidy(
        self, kind: Kind, records: Iterable[tuple[str, Mapping[str, Any]]], measured: bool = False
    ) -> list[Row]:
        table = Table(sheet.from_records(self.path, records), kind, self.reading)
        return table.attributes(measured, self._end_columns if kind == "edges" else {})

    def merge(self, road: dict[str, Any], copy: Mapping[str, Any], back_from: Hashable = None) -> None:
        merge_road(road, copy, back_from)

    @functools.cached_property
    def matrix(self) -> Matrix | None:
        if self._is_workbook:
            layouts: Iterable[tuple[str, NumberedRows]] = [("", self._workbook[1])]
        else:
            layouts = delimited.square_layouts(self.path, self.text)
        for delimiter, rows in layouts:
            if grid := find_grid(rows, self.score):
                return self._read_matrix(grid, delimiter)
        return None

    def _read_matrix(self, grid: Grid, delimiter: str) -> Matrix:
        found = self.candidates([grid.corner], "edges")
        holds = next((name for name in ("length", "survival", "loss") if name in found), None)
        read = read_matrix(
            self.path, grid, delimiter, holds, found[holds][0].scale if holds else Decimal(1), self.warn
        )
        if read.holds == "length":
            self.reading.length_unit = length_unit(grid.corner)
        corner = [ColumnRead(grid.corner, holds)] if holds else []
        times = []
        for one in time_candidates([grid.corner], "edges", {}) if read.holds == "length" else ():
            self.seconds_per_length = float(one.unit.size or 1)
            times.append(TimesRead(0, one.name, one.unit.name, one.rank > STANDARD, grid.corner))
        self.reading.tables.append(TableRead(self.path, "matrix", len(read.ids), corner, times=times))
        self.note(
            f"{self.path.name} is a matrix of the {holds or read.holds} from "
            "each row's place to each column's"
        )
        return read
