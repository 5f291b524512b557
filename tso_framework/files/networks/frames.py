"""DataFrames, GeoDataFrames, shapely shapes and numpy matrices, read as their files would be.

They are known by what they can do, so pandas is never imported.
"""

from __future__ import annotations

import datetime
import functools
import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from tso_framework.errors import InputError
from tso_framework.extend.reader import Feature, Matrix
from tso_framework.files.geography.classes import to_rate
from tso_framework.files.geography.features import all_points, to_feature
from tso_framework.files.geography.layers import Layer, Shape, with_shapes
from tso_framework.files.limits import MAX_CELLS, MAX_ROWS, at_most
from tso_framework.files.networks.source import File
from tso_framework.files.reading import Reading
from tso_framework.files.tables import sheet
from tso_framework.files.tables.matrix import Grid, find_grid
from tso_framework.files.tables.sheet import Sheet
from tso_framework.files.text import composed
from tso_framework.model.crs import WGS84, are_degrees
from tso_framework.model.values import is_missing

if TYPE_CHECKING:
    import networkx as nx

Data = Any
"""A path; or a DataFrame, a GeoDataFrame, a GeoSeries, a numpy matrix, or one or more shapely shapes."""

_WHOLE = re.compile(r"-?(0|[1-9]\d*)")


def is_frame(given: Any) -> bool:
    """Whether something is a table of pandas or GeoPandas."""
    return hasattr(given, "iloc") and hasattr(given, "index")


def _is_shape(given: Any) -> bool:
    return isinstance(getattr(given, "geom_type", None), str)


def _is_zone(given: Any) -> bool:
    """A shape, or a pair of a shape and its loss rate."""
    is_pair = isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], int | float | str)
    return _is_shape(given[0] if is_pair else given)


def source_of(given: Data, name: str, reading: Reading, **settings: Any) -> File:
    """A file, or data in memory, which messages call by this ``name``."""
    if isinstance(given, str | os.PathLike):
        return File(given, reading, **settings)
    if is_frame(given):
        return _of_frame(given, Frame(name, reading, **settings))
    if isinstance(given, np.ndarray) and given.dtype != object:
        if given.ndim != 2 or len(given) != given.shape[1] or name != "the network":
            raise InputError(
                f"{name}: an array must be the network's square matrix, but its shape is {given.shape}; "
                "put positions in a DataFrame with columns x and y, or lat and lon"
            )
        names, source = list(map(str, range(len(given)))), Frame(name, reading, **settings)
        source.grid = Grid("", names, names, list(enumerate(np.asarray(given))))
        return source
    listed = [given] if _is_zone(given) else list(given) if isinstance(given, Iterable) else []
    if not listed or not all(map(_is_zone, listed)):
        graph = "a networkx graph, a matrix, " * (name == "the network")
        raise InputError(
            f"{name} must be a file, {graph}a DataFrame or shapely shapes, not {type(given).__name__}"
        )
    return _of_shapes(listed, Frame(name, reading, **settings))


def zone_sources(given: Data, name: str, reading: Reading, closed: bool) -> Iterator[File]:
    """One source for each file or table of a list, and one for all its loose shapes."""
    is_one = isinstance(given, str | os.PathLike) or is_frame(given) or _is_zone(given)
    parts = [given] if is_one or not isinstance(given, Iterable) else list(given)
    others, shapes = [part for part in parts if not _is_zone(part)], list(filter(_is_zone, parts))
    for number, part in enumerate([*others, *filter(None, [shapes])], start=1):
        label = f"{name} ({number})" if len(others) + bool(shapes) > 1 else name
        if is_frame(part) and not len(part):
            reading.warn(f"{label}: the table has no rows")
        else:
            yield source_of(part, label, reading, closed=closed, kinds=("hazards",))


@attrs.define(slots=False)
class Frame(File):
    """Data in memory.

    Attributes
    ----------
    names, rows
        The header, and each row's number and cells.
    shapes, crs
        For a map, the shape of each row, and the system that they are in if it is known.
    grid
        The square table that it is, if any.
    """

    names: list[str] = attrs.field(init=False, factory=list)
    rows: list[tuple[int, list[Any]]] = attrs.field(init=False, factory=list)
    shapes: Sequence[Any] | None = attrs.field(init=False, default=None)
    crs: str | None = attrs.field(init=False, default=None)
    grid: Grid | None = attrs.field(init=False, default=None)

    @functools.cached_property
    def _content(self) -> bytes:
        return b""

    @functools.cached_property
    def text(self) -> str:
        return ""

    @functools.cached_property
    def gis_format(self) -> str | None:
        return None if self.shapes is None and self.kinds != ("hazards",) else "shapes"

    @property
    def has_drone_zones(self) -> bool:
        return False

    def beside(self, name: str) -> None:
        return None

    @functools.cached_property
    def matrix(self) -> Matrix | None:
        return None if self.grid is None else self._read_matrix(self.grid, "")

    def _plain_sheet(self) -> Sheet:
        return sheet.from_rows(self.path, [(0, self.names), *self.rows])

    def _is_on_plane(self, layers: Sequence[Layer]) -> bool:
        return layers[0].crs is None

    def layers(self, wanted: Sequence[Shape]) -> list[Layer]:
        if self.shapes is None:
            self._take_positions()
        features = list(self._as_features())
        if not any(any(feature[2:]) for feature in features):
            raise InputError(f"{self.path}: no row has a shape")
        if not self.crs and self.reading.network_crs and are_degrees(all_points(features)):
            self.crs = WGS84
        crs = self.crs or self.reading.take_crs() or self.reading.network_crs
        return [with_shapes(Layer(self.path.name, crs, features), self.reading)]

    def _as_features(self) -> Iterator[Feature]:
        import shapely

        texts = shapely.to_geojson([shape if _is_shape(shape) else None for shape in self.shapes or ()])
        for (number, cells), text in zip(self.rows, texts, strict=True):
            pairs = zip(self.names, cells, strict=True)
            entry = {"properties": {name: cell for name, cell in pairs if cell != ""}}
            yield to_feature(
                entry | {"geometry": text and json.loads(text)}, f"{self.path}, row {number}", True
            )

    def _take_positions(self) -> None:
        """Zones in a plain table are circles round its positions."""
        import shapely

        records = (
            (f"{self.path}, row {row}", dict(zip(self.names, cells, strict=True))) for row, cells in self.rows
        )
        rows = self.tidy("nodes", records)
        self.reading.tables.pop()
        axes = ("lon", "lat") if any("lat" in data for _, data in rows) else ("x", "y")
        if not all(set(axes) <= data.keys() for _, data in rows):
            raise InputError(f"{self.path}: each zone needs a shapely geometry, or a position and a radius")
        self.shapes = [shapely.Point(data[axes[0]], data[axes[1]]) for _, data in rows]
        self.crs = WGS84 if "lat" in axes else None

    def with_own_ids(self, graph: nx.Graph) -> nx.Graph:
        """The graph with `own_ids`."""
        import networkx as nx

        ids = self.own_ids(nodes := list(graph))
        return graph if ids is nodes else nx.relabel_nodes(graph, dict(zip(nodes, ids, strict=True)))

    def own_ids(self, ids: list[Any]) -> list[Any]:
        """Ids that were whole numbers are numbers again, so that results can be joined to the table."""
        are_numbers = all(_WHOLE.fullmatch(str(one)) for one in ids) and self._has_no_text_as_ids()
        return list(map(int, ids)) if are_numbers else ids

    def _has_no_text_as_ids(self) -> bool:
        if self.grid is not None:
            return not self.names or not any(isinstance(cells[0], str) for _, cells in self.rows)
        nodes, edges = self.candidates(self.names, "nodes"), self.candidates(self.names, "edges")
        ends = [edges[end][0].column for end in ("source", "target") if end in edges]
        columns = ends if len(ends) == 2 else [match.column for match in nodes.get("id", [])[:1]]
        if self.shapes is not None and len(ends) < 2 and any(feature.lines for feature in self.features()):
            return True
        return not any(isinstance(cells[at], str) and cells[at] for _, cells in self.rows for at in columns)


def _of_shapes(listed: Sequence[Any], source: Frame) -> Frame:
    source.names = ["loss_rate", "no_go"] if source.kinds == ("hazards",) else []
    source.shapes = [one[0] if isinstance(one, tuple) else one for one in listed]
    for number, one in enumerate(listed):
        place = f"{source.path}, shape {number}"
        if isinstance(one, tuple) != bool(source.names and not source.closed):
            raise InputError(
                f"{place}: give hazards as pairs of a shape and its loss rate, such as (shape, '0.1/km'), "
                "and no_go, sites and targets as bare shapes"
            )
        cells: list[Any] = [""] * len(source.names)
        if isinstance(one, tuple):
            rate = to_rate(one[1], f"{place}: the rate")
            cells = ["", True] if rate == np.inf else [rate, ""]
        source.rows.append((number, cells))
    return source


def _of_frame(frame: Any, source: Frame) -> Frame:
    if not hasattr(frame, "columns"):  # a Series, such as a column of shapes
        frame = frame.to_frame("geometry" if any(map(_is_shape, frame.iloc[:5])) else frame.name)
    if not frame.size:
        raise InputError(f"{source.path}: the table is empty")
    at_most(MAX_ROWS, len(frame), "rows", source.path)
    at_most(MAX_CELLS, frame.size, "cells", source.path)
    index, header = frame.index, list(frame.columns)
    if "edges" in source.kinds and _is_square(frame):
        names, corner = list(map(str, index)), str(frame.columns.name or index.name or "")
        values = frame.to_numpy(dtype=float, na_value=np.nan)
        source.grid = Grid(corner, names, names, list(enumerate(values[:, frame.columns.get_indexer(index)])))
        source.names, source.rows = [""], [(0, [label]) for label in index.tolist()]
        return source
    columns = [list(map(_cell, frame.iloc[:, at].tolist())) for at in range(len(header))]
    names = [composed(str(name).strip()) for name in header]
    for level, name in enumerate(index.names):
        if name is not None and str(name) not in names:
            names.append(str(name))
            columns.append(list(map(_cell, index.get_level_values(level).tolist())))
    _take_shapes(frame, names, columns, source)
    labels = index.tolist() if index.nlevels == 1 and index.is_unique else list(range(len(frame)))
    if labels != list(range(len(frame))) and _lacks_ids(names, source):
        names.append("id")
        columns.append(list(map(_cell, labels)))
    numbers = labels if all(type(label) is int for label in labels) else range(len(frame))
    source.names = names
    source.rows = [(number, [column[row] for column in columns]) for row, number in enumerate(numbers)]
    if "edges" in source.kinds and source.shapes is None and abs(len(frame) - len(names)) <= 1:
        source.grid = find_grid([(0, names), *source.rows], source.score)
    return source


def _is_square(frame: Any) -> bool:
    """Whether a table of numbers has the same labels along both sides."""
    has_numbers = all(kind.kind in "iuf" for kind in frame.dtypes)
    labels = frame.index
    return has_numbers and labels.is_unique and sorted(map(repr, labels)) == sorted(map(repr, frame.columns))


def _take_shapes(frame: Any, names: list[str], columns: list[list[Any]], source: Frame) -> None:
    """Take the column of shapes out, unless the table is one of edges that only has them beside its ends."""
    active = getattr(frame, "active_geometry_name", None) or "geometry"
    at = next(
        (at for at, name in enumerate(names) if name == active and any(map(_is_shape, columns[at]))), None
    )
    if at is None or source.kinds == ("team",):
        return
    crs = getattr(frame, "crs", None) if hasattr(frame, "to_crs") else None
    on_earth = crs is not None and (crs.is_geographic or crs.is_projected)
    if not on_earth and source.nodes is not None and source.kind_of(names) == "edges":
        return
    del names[at]
    source.shapes, source.crs = columns.pop(at), crs.to_string() if on_earth else None  # type: ignore[union-attr]
    if "edges" in source.kinds:
        source.reading.network_crs = source.crs


def _lacks_ids(names: list[str], source: Frame) -> bool:
    return (
        "nodes" in source.kinds
        and "id" not in source.candidates(names, "nodes")
        and source.kind_of(names) == "nodes"
    )


def _cell(value: Any) -> Any:
    """A value as a workbook's reader gives it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str):
        return composed(value.strip())
    if is_missing(value):
        return ""
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():f}s"
    return str(value) if isinstance(value, datetime.time | datetime.date | Path) else value
