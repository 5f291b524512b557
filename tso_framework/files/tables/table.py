"""From a sheet to rows under standard names, with a record of what each column became."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal

import attrs

from tso_framework.errors import InputError
from tso_framework.extend.reader import Row
from tso_framework.files.reading import ColumnRead, Reading, TableRead, TimesRead
from tso_framework.files.tables import columns, ids, positions, roads
from tso_framework.files.tables.cells import is_empty, is_number, to_text
from tso_framework.files.tables.columns import EXACT, LAST_RESORT, LOOSE, Kind, Match
from tso_framework.files.tables.direction import read_directions
from tso_framework.files.tables.rows import Converter, attribute_names
from tso_framework.files.tables.sheet import Sheet, labels, list_headers
from tso_framework.files.tables.time_columns import ENDS, WINDOW, add_times
from tso_framework.model.streets import BACKWARD

_REQUIRED: dict[Kind, tuple[str, ...]] = {"edges": ("source", "target"), "team": ("start",)}
_PARTNERS = (("x", "y"), ("y", "x"), ("lat", "lon"), ("lon", "lat"))


@attrs.define
class Table:
    """One sheet on its way to rows.

    Attributes
    ----------
    found
        For each standard name, the columns that could have it.
    meanings
        For each column that was used, the standard name that it gave or helped to give.
    times
        The columns of times and speeds.
    """

    sheet: Sheet
    kind: Kind
    reading: Reading
    found: dict[str, list[Match]] = attrs.field(init=False)
    meanings: dict[int, str] = attrs.field(init=False, factory=dict)
    times: list[TimesRead] = attrs.field(init=False, factory=list)

    @found.default
    def _find(self) -> dict[str, list[Match]]:
        found = columns.candidates(self.sheet.header, self.kind, self.reading.columns)
        for name in found.keys() & {"length", "reward", "survival"}:
            cells = [
                cell for cell in self.sheet.columns[found[name][0].column].cells[:20] if not is_empty(cell)
            ]
            if found[name][0].rank == LOOSE and not any(map(is_number, cells)):
                del found[name]
        for name in found.keys() & {"x", "y"} if self.reading.crs else ():  # the system has its own unit
            found[name] = [match._replace(scale=Decimal(1)) for match in found[name]]
        return found

    def attributes(self, measured: bool, taken: Mapping[str, str]) -> list[Row]:
        """The rows of a list of records, whose ids and ends the reader knows by itself.

        ``taken`` has the meaning of each column from which it took those.
        """
        for name in ("source", "target"):
            self.found.pop(name, None)
        self.found |= {"id": self.found["id"][:1]} if "id" in self.found else {}
        if measured and "length" in self.found and self.found["length"][0].rank >= EXACT:
            del self.found["length"]
        rows = self._edges() if self.kind == "edges" else self._convert()
        self.meanings |= {at: taken[name] for at, name in enumerate(self.sheet.header) if name in taken}
        return self._recorded(rows)

    def nodes(self, joined: bool) -> list[Row]:
        """The rows of a table of nodes. Those of a ``joined`` one must have the ids of a network."""
        whole = (
            []
            if self.found.keys() & {"x", "y", "lat", "lon"}
            else positions.position_column(self.sheet.header, self.reading.columns)
        )
        if "id" not in self.found and "id" not in self.reading.columns and ids.has_row_labels(self.sheet):
            self.found["id"] = [Match(EXACT, 0, Decimal(1))]
            self.reading.row_numbers = {
                str(row): to_text(cell) for row, cell in enumerate(self.sheet.columns[0].cells)
            }
        self._require_columns(bool(whole))
        rows = self._convert()
        used = positions.add_whole_positions(
            self.sheet, whole, rows, bool(self.reading.crs), self.reading.warn
        )
        self.meanings |= dict.fromkeys(used, "position")
        if "id" not in self.found:
            ids.number_rows(self.sheet, rows, self.reading)
        else:
            if not joined and any(
                one.rank >= LAST_RESORT and one.column in self.meanings for one in self.found["id"]
            ):
                ids.tell_names_apart(rows, self.reading)
            self._require_cells(rows, "id")
            ids.refuse_duplicates(self.sheet, rows, self.found["id"][0].column)
        for one, other in _PARTNERS:
            if other in self.found:
                self._require_cells(rows, other, beside=one)
        return self._recorded(rows)

    def edges(self, directed: bool, located: bool) -> list[Row]:
        """The rows of an edge table. ``located`` says whether coordinates can stand in for a blank length."""
        self._require_columns()
        source, target = (self.found[end][0].column for end in ("source", "target"))
        from_to, gaps = roads.lists_both_ways(self.sheet, source, target), set()
        if (
            from_to
            and "length" in self.found
            and not roads.cost_is_length(self.sheet, self.found["length"][0])
        ):
            only_lengths = self.found.keys().isdisjoint(("survival", "loss", "geometry"))
            gaps = roads.gaps_in(self.sheet, self.found["length"][0].column, only_lengths and not located)
        if gaps:
            self.reading.warn(f"{self.sheet.name_rows(list(gaps))}: no length, which is taken as no way")
            self.sheet = self.sheet.without(gaps)
        rows = self._edges()
        for end in ("source", "target"):
            self._require_cells(rows, end)
        if from_to and not directed and "oneway" not in self.meanings.values():
            roads.mark_single_moves(rows, bool(gaps), self.reading)
        self._recorded(rows)
        return [
            (place, roads.turned(data) if data.get("oneway") == BACKWARD else data) for place, data in rows
        ]

    def others(self) -> list[Row]:
        """The rows of any other table."""
        self._require_columns()
        rows = self._convert()
        for name in _REQUIRED.get(self.kind, ()):
            self._require_cells(rows, name)
        return self._recorded(rows)

    def _edges(self) -> list[Row]:
        if "length" in self.found:
            self.found["length"] = roads.without_degrees(self.sheet, self.found["length"], self.reading)
            length = self.found["length"][0]
            self.reading.length_unit = roads.length_unit(self.sheet.header[length.column])
        by_cost = "length" in self.found and roads.cost_is_length(self.sheet, self.found["length"][0])
        costs = {self.found.pop("length")[0].column: "length"} if by_cost else {}
        rows = self._convert()
        if self.reading.columns.get("oneway") != "":
            marks = [column for column, name in self.meanings.items() if name == "oneway"]
            directions = read_directions(self.sheet, marks, self.reading.warn)
            roads.mark_directions(rows, directions)
            self.meanings |= dict.fromkeys(directions.columns, "oneway")
        self.meanings |= costs
        return roads.with_costs_as_lengths(self.sheet, rows) if by_cost else rows

    def _convert(self) -> list[Row]:
        matches = columns.choose(self.found, self.sheet)
        converter = Converter(self.sheet, self.kind, matches)
        rows = converter.rows()
        taken = {match.column for name, match in matches if columns.role_of(name, self.kind)}
        self.times = add_times(self.sheet, self.kind, self.reading.columns, taken, converter.style, rows)
        for name, match in matches:
            self.meanings[match.column] = "survival" if name == "loss" else name
            role = columns.role_of(name, self.kind)
            if match.scale != 1 and role and role.holds in ("distance", "coordinate"):
                self.reading.note(
                    f"{self.sheet.path.name}: {self.sheet.header[match.column]!r} was converted to metres"
                )
            if match.scale != 1 and name == "x" and not self.reading.has_lengths:
                self.reading.length_unit = "m"
        if self.kind == "nodes":
            self.meanings |= dict.fromkeys(
                positions.complete_degrees(self.sheet, dict(matches), rows), "position"
            )
        return rows

    def _require_columns(self, has_position: bool = False) -> None:
        path, shown = self.sheet.path, list_headers(self.sheet.header)
        if not self.found and not has_position:
            raise InputError(
                f"{path}: found no header with known column names, such as source and target, or id, x "
                f"and y; the first row has {shown}. Add a header, or name columns with --column NAME=HEADER. "
                "A matrix needs the same labels on top and at the side, or a diagonal of zeros"
            )
        for name in (
            *_REQUIRED.get(self.kind, ()),
            *(other for one, other in _PARTNERS if one in self.found),
        ):
            if name not in self.found:
                raise InputError(
                    f"{path} has no {name} column, only {shown}; name it with --column {name}=HEADER"
                )

    def _require_cells(self, rows: list[Row], name: str, beside: str | None = None) -> None:
        for place, data in rows:
            if name not in data and (beside is None or beside in data):
                raise InputError(
                    f"{place}, column {labels(self.sheet.header)[self.found[name][0].column]!r}: it is empty"
                )

    def _recorded(self, rows: list[Row]) -> list[Row]:
        read, timed = [], {one.column: one.name for one in self.times}
        for position, (typed, label) in enumerate(
            zip(self.sheet.header, labels(self.sheet.header), strict=True)
        ):
            cells, meaning = self.sheet.columns[position].cells, self.meanings.get(position, "")
            names = attribute_names(typed, self.kind)
            if typed.casefold() in map(
                str.casefold, self.sheet.header[position + 1 :]
            ):  # the last one stands
                names = []
            if position in timed:
                names = [*(ENDS if timed[position] == WINDOW else [timed[position]]), *names]
                meaning = timed[position] if self.kind == "team" else meaning
            if cells or typed:
                name = meaning or next(iter(names), None)
                blanks = (
                    [place for place, data in rows if name not in data]
                    if name and len(self.sheet.header) < 100
                    else []
                )
                numeric = bool(cells) and all(is_number(cell) or is_empty(cell) for cell in cells[:20])
                read.append(ColumnRead(label, meaning, names, numeric, blanks))
        places = {data["id"]: place for place, data in rows if "id" in data} if self.kind == "nodes" else {}
        times = [one._replace(label=labels(self.sheet.header)[one.column]) for one in sorted(self.times)]
        self.reading.tables.append(
            TableRead(self.sheet.path, self.kind, len(self.sheet.places), read, places, times)
        )
        return rows
