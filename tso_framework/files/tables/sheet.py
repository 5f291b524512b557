"""Raw cells under a header, from the rows of any table or from a list of records."""

from __future__ import annotations

import contextlib
import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from tso_framework.errors import InputError
from tso_framework.files.limits import MAX_CELLS, MAX_COLUMNS, at_most
from tso_framework.files.naming import name_places

Score = Callable[[Sequence[str]], int]
"""How many of a row's cells are known column names."""

NumberedRows = list[tuple[int, list[Any]]]

HEADER_WITHIN = 50  # rows from the top


class Column(NamedTuple):
    """The cells of a column that are not blank, and the row that each is in."""

    rows: Sequence[int]
    cells: list[Any]


class Sheet(NamedTuple):
    """Raw cells under a header. ``places`` names each row for messages."""

    path: Path
    header: list[str]
    columns: list[Column]
    places: list[str]
    delimiter: str = ""
    of_records: bool = False

    def overlap(self, one: int, other: int) -> bool:
        """Whether two columns compete. In records, they do only if some record has both."""
        return not (self.of_records and set(self.columns[one].rows).isdisjoint(self.columns[other].rows))

    def agree(self, one: int, other: int) -> bool:
        """Whether two columns say the same. In records, one of them may be left out."""
        first, second = (dict(zip(*self.columns[column], strict=True)) for column in (one, other))
        rows = first.keys() & second.keys() if self.of_records else first.keys() | second.keys()
        return all(str(first.get(row)) == str(second.get(row)) for row in rows)

    def without(self, dropped: Collection[int]) -> Sheet:
        """The sheet less some rows."""
        kept = [row for row in range(len(self.places)) if row not in dropped]
        if not kept:
            raise InputError(f"{self.path} has no usable rows")
        by_row = (dict(zip(*column, strict=True)) for column in self.columns)
        columns = [_filled([cells.get(row, "") for row in kept]) for cells in by_row]
        return self._replace(columns=columns, places=[self.places[row] for row in kept])

    def error(self, row: int, column: int, complaint: str) -> InputError:
        """An error about one cell."""
        return InputError(f"{self.places[row]}, column {labels(self.header)[column]!r}: {complaint}")

    def name_rows(self, rows: Sequence[int]) -> str:
        """Some rows, for a message."""
        return name_places([self.places[row] for row in sorted(rows)])


def labels(header: Sequence[str]) -> list[str]:
    """What each column is called in messages and by ``--column``, also one with no name or a repeated one."""
    counts = Counter(typed.casefold() for typed in header)
    return [
        typed
        if typed and counts[typed.casefold()] == 1
        else f"{typed} (column {at})"
        if typed
        else f"column {at}"
        for at, typed in enumerate(header, start=1)
    ]


def list_headers(header: Sequence[str]) -> str:
    """A table's columns, for a message."""
    return ", ".join(repr(label[:40]) for label in labels(header)[:30]) + ", ..." * (len(header) > 30)


def from_records(path: Path, records: Iterable[tuple[str, Mapping[str, Any]]]) -> Sheet:
    """Arrange attribute dictionaries as a table."""
    places: list[str] = []
    columns: dict[str, dict[int, Any]] = {}
    for row, (place, record) in enumerate(records):
        places.append(place)
        for name, cell in record.items():
            cell = cell.strip() if isinstance(cell, str) else cell
            if cell is not None and cell != "":
                columns.setdefault(name, {})[row] = cell
    at_most(MAX_COLUMNS, len(columns), "attribute names", path)
    filled = [Column(list(cells), list(cells.values())) for cells in columns.values()]
    return Sheet(path, list(columns), filled, places, of_records=True)


def merit(cells: Sequence[str], score: Score) -> tuple[int, float]:
    """How much a row looks like the header: its known names, then their share of its cells."""
    known, filled = score(cells), sum(map(bool, cells))
    return known, known / max(filled, 1)


def _is_total(last: list[Any], others: list[list[Any]]) -> bool:
    """Whether a row is called the total, and has the sum of some column."""
    if not re.fullmatch(r"(grand )?(totals?|sum):?", str(last[0]), re.IGNORECASE):
        return False
    for total, *cells in itertools.zip_longest(last, *others, fillvalue=""):
        with contextlib.suppress(ValueError):
            total, *cells = (float(str(cell or 0).replace(",", ".")) for cell in (total, *cells))
            if total and math.isclose(total, sum(cells), rel_tol=1e-4):
                return True
    return False


def from_rows(path: Path, rows: NumberedRows, delimiter: str = "") -> Sheet:
    """Make columns of numbered rows, the first of which is the header."""
    (_, first), *body = rows or [(0, [])]
    header = [str(cell) for cell in first]
    at_most(MAX_COLUMNS, len(header), "columns", path)
    body = [(number, cells) for number, cells in body if cells != first]  # files that were joined end to end
    if len(body) > 2 and _is_total(body[-1][1], [cells for _, cells in body[:-1]]):
        body.pop()
    if not body:
        raise InputError(f"{path} has no rows under a header")
    at_most(MAX_CELLS, len(body) * len(header), "cells", path)
    for number, cells in body:
        if len(cells) != len(header):
            _check_width(f"{path}, row {number}", cells, len(header), delimiter)
    by_column = list(
        itertools.islice(itertools.zip_longest(*(cells for _, cells in body), fillvalue=""), len(header))
    )
    columns = [_filled(cells) for cells in by_column] + [Column([], [])] * (len(header) - len(by_column))
    prefix = f"{path}, row "
    return Sheet(path, header, columns, [f"{prefix}{number}" for number, _ in body], delimiter)


def _check_width(place: str, cells: list[Any], width: int, delimiter: str) -> None:
    if any(cell != "" for cell in cells[width:]) or delimiter == " ":
        hint = "; a cell that holds a comma needs quotation marks" if delimiter == "," else ""
        raise InputError(f"{place}: {len(cells)} cells under a header of {width}{hint}")


def _filled(cells: Sequence[Any]) -> Column:
    if "" not in cells:
        return Column(range(len(cells)), list(cells))
    rows = [row for row, cell in enumerate(cells) if cell != ""]
    return Column(rows, [cells[row] for row in rows])
