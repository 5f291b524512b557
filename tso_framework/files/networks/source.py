"""One input file, read with the user's settings."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from tso_framework.errors import InputError, suggest
from tso_framework.extend.reader import Feature, Reader, Row
from tso_framework.extend.registry import registry
from tso_framework.files.geography.crs import are_degrees
from tso_framework.files.geography.features import all_points, read_features, stated_crs, to_degrees
from tso_framework.files.limits import MAX_NODES, at_most
from tso_framework.files.networks.doubts import blank_survivals, rising_rewards
from tso_framework.files.tables import columns, sheet
from tso_framework.files.tables.columns import Kind, Match
from tso_framework.files.tables.rows import Converter
from tso_framework.files.tables.sheet import Sheet
from tso_framework.files.text import composed, decode, parse_json, read_bytes

_REQUIRED: dict[Kind, tuple[str, ...]] = {"edges": ("source", "target"), "team": ("start",)}


@attrs.define
class Reading:
    """What the files of one job share: the user's settings, and what was met along the way."""

    columns: Mapping[str, str] = attrs.Factory(dict)
    encoding: str | None = None
    crs: str | None = None
    options: Mapping[str, Mapping[str, Any]] = attrs.Factory(dict)
    notes: list[str] = attrs.Factory(list)
    headers: list[str] = attrs.Factory(list)
    paths: list[Path] = attrs.Factory(list)
    doubts: dict[str, str] = attrs.Factory(dict)  # see doubts.py

    def note(self, message: str) -> None:
        """Keep a message for the user, once."""
        if message not in self.notes:
            self.notes.append(message)

    def create(self, name: str) -> Reader:
        """A registered reader with its options."""
        return registry().create(Reader, name, self.options.get(name))

    def check_columns(self) -> None:
        """Insist that every column that the user named was in some file."""
        columns.check_named(self.columns)
        met = set(map(columns.squash, self.headers))
        for name, header in self.columns.items():
            if header and columns.squash(header) not in met:
                raise InputError(f"no file has a column {header!r} for {name}{suggest(header, self.headers)}")


@attrs.define(slots=False)
class File:
    """The implementation of `tso_framework.Source`, which documents the methods.

    Attributes
    ----------
    kinds
        What the file may hold if it is a table.
    edge_rows
        The rows that were read as an edge table, if any.
    """

    path: Path = attrs.field(converter=Path)
    reading: Reading = attrs.Factory(Reading)
    kinds: tuple[Kind, ...] = ("edges", "nodes")
    directed: bool = False
    nodes: Path | None = None
    edge_rows: list[Row] = attrs.Factory(list)

    def note(self, message: str) -> None:
        self.reading.note(message)

    @functools.cached_property
    def _content(self) -> bytes:
        self.reading.paths.append(self.path)
        return read_bytes(self.path)

    @property
    def _is_workbook(self) -> bool:
        return self._content.startswith(b"PK\x03\x04") and self.path.suffix.lower() != ".zip"

    @functools.cached_property
    def text(self) -> str:
        if self._is_workbook:
            return ""
        return composed(decode(self._content, self.path, self.reading.encoding, self.note))

    @functools.cached_property
    def json(self) -> Any:
        return parse_json(self.text, self.path)

    @functools.cached_property
    def _sheet(self) -> Sheet:
        if self.kinds[-1] == "nodes" and self.text[:1000].lstrip().startswith("{"):
            return sheet.from_records(self.path, self._points())
        if not self._is_workbook:
            return sheet.from_text(self.path, self.text, self._score)
        from tso_framework.files.tables.workbook import read_workbook

        return read_workbook(self.path, self._content, self._score, self._preference, self.note)

    def _points(self) -> Iterator[tuple[str, dict[str, Any]]]:
        for feature in self.features():
            if len(feature.points) != 1:
                raise InputError(f"{feature.place}: a site must be one point")
            kept = {name: value for name, value in feature.properties.items() if name not in ("x", "y")}
            yield feature.place, kept | dict(zip(("lon", "lat"), feature.points[0], strict=True))

    def features(self) -> list[Feature]:
        features = read_features(self.json, self.path)
        projected = None if are_degrees(all_points(features)) else self.reading.crs
        to_degrees(features, stated_crs(self.json) or projected)
        return features

    def beside(self, name: str) -> File | None:
        path = self.path.with_name(name)
        return File(path, self.reading) if path.is_file() else None

    @property
    def header(self) -> list[str]:
        return self._sheet.header

    def _found(self, header: Sequence[str], kind: Kind) -> dict[str, list[Match]]:
        return columns.candidates(header, kind, self.reading.columns)

    def _score(self, cells: Sequence[str]) -> int:
        return max(len(self._found(cells, kind)) for kind in self.kinds)

    def _kind(self, header: Sequence[str]) -> Kind:
        """Edges or nodes. A table with coordinates is one of sites, even if it has a wind's u and v."""
        edges, sites = self._found(header, "edges"), self._found(header, "nodes").keys()
        ends = edges.keys() & {"source", "target"}
        located = sites >= {"x", "y"} or sites >= {"lat", "lon"}
        sure = len(ends) == 2 and all(edges[end][0].rank <= columns.EXACT for end in ends)
        return "edges" if sure or (ends and not located) else "nodes"

    def _preference(self, header: Sequence[str]) -> int:
        """Among the sheets of a workbook: how well one suits what is wanted of the file."""
        team, kind = self._found(header, "team"), self._kind(header)
        has_threshold = "min_survival" in team and "survival" not in self._found(header, "edges")
        if "start" in team and (has_threshold or "max_length" in team):
            kind = "team"
        return (kind in self.kinds) + (kind == self.kinds[0])

    def table(self, kind: Kind | None = None) -> list[Row]:
        kind = kind or self._kind(self.header)
        found = self._found(self.header, kind)
        self._require_columns(found, kind)
        if kind == "nodes":
            at_most(MAX_NODES, len(self._sheet.places), "nodes", self.path)
        rows = self._convert(self._sheet, kind, found)
        if kind == "nodes" and "id" not in found:
            self.note(f"{self.path.name} has no id column, so its rows are numbered 0 to {len(rows) - 1}")
            for number, (_, data) in enumerate(rows):
                data["id"] = str(number)
        for name in _REQUIRED.get(kind, ("id",)):
            for place, data in rows:
                if name not in data:
                    raise InputError(f"{place}, column {self.header[found[name][0].column]!r}: it is empty")
        if kind == "edges":
            self.edge_rows = rows
        elif kind == "nodes":
            _check_nodes(rows)
            self.reading.doubts.update(rising_rewards(rows, _headers(self._sheet, found)))
        return rows

    def _require_columns(self, found: Mapping[str, object], kind: Kind) -> None:
        shown = ", ".join(repr(name[:40]) for name in self.header[:12]) + ", ..." * (len(self.header) > 12)
        if not found:
            raise InputError(
                f"{self.path}: found no header with known column names, such as source and target, or id, x "
                f"and y; the first row has {shown}. Add a header, or name columns with --column NAME=HEADER"
            )
        partners = [("x", "y"), ("y", "x"), ("lat", "lon"), ("lon", "lat")]
        for name in (*_REQUIRED.get(kind, ()), *(other for one, other in partners if one in found)):
            if name not in found:
                raise InputError(
                    f"{self.path} has no {name} column, only {shown}; name it with --column {name}=HEADER"
                )

    def tidy(self, kind: Kind, records: Iterable[tuple[str, Mapping[str, Any]]]) -> list[Row]:
        table = sheet.from_records(self.path, records)
        found = self._found(table.header, kind)
        found = {name: matches[:1] if name == "id" else matches for name, matches in found.items()}
        return self._convert(
            table, kind, {name: found[name] for name in found if name not in _REQUIRED["edges"]}
        )

    def _convert(self, table: Sheet, kind: Kind, found: dict[str, list[Match]]) -> list[Row]:
        matches = columns.choose(found, table)
        self.reading.headers += table.header
        for name, match in matches:
            typed, role = table.header[match.column], columns.role_of(name, kind)
            if role and role.holds == "distance" and match.scale != 1:
                self.note(f"{self.path.name}: {typed!r} was converted to metres")
            elif name == "reward" and match.rank > columns.EXACT:
                self.note(f"{self.path.name}: {typed!r} is taken as the reward")
        for typed, name in columns.near_misses(table.header, kind, found):
            if name not in self.reading.columns:
                flag = f"--column {name}={typed}"
                self.note(f"{self.path.name}: {typed!r} is not used; if it is the {name}, add {flag}")
        rows = Converter(table, kind, matches).rows()
        if kind == "edges":
            self.reading.doubts.update(blank_survivals(rows, _headers(table, found)))
        return rows


def _headers(table: Sheet, found: Mapping[str, list[Match]]) -> dict[str, str]:
    """For each standard name, its header as typed. A loss is kept as a survival."""
    typed = {name: table.header[matches[0].column] for name, matches in found.items()}
    return {"survival": typed.get("loss", "survival")} | typed


def _check_nodes(rows: list[Row]) -> None:
    first: dict[str, str] = {}
    for place, data in rows:
        if first.setdefault(data["id"], place) != place:
            earlier = first[data["id"]].rpartition(", ")[2]
            raise InputError(f"{place}, column 'id': {data['id']!r} is a duplicate of {earlier}")
        for one, other in (("x", "y"), ("lat", "lon")):
            if (one in data) != (other in data):
                raise InputError(f"{place}, column {other if one in data else one!r}: it is empty")
