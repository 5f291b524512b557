"""Find the header and the cells in a text table, a workbook, or a list of records."""

from __future__ import annotations

import contextlib
import csv
import io
import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from tso_framework.errors import InputError
from tso_framework.files.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, at_most

Score = Callable[[Sequence[str]], int]
"""How many of a row's cells are known column names."""

NumberedRows = list[tuple[int, list[Any]]]

DELIMITERS = ",;\t| "
PLACES_NAMED = 5
HEADER_WITHIN = 50  # rows from the top
MAX_CELL = 2**24  # characters; the shape of a long road exceeds the csv module's default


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


def name_places(places: Sequence[str]) -> str:
    """The first few of several places in one file, such as ``roads.csv, row 4, row 5 and 7 more``."""
    shown = [places[0], *(place.rpartition(", ")[2] for place in places[1:PLACES_NAMED])]
    if len(places) > PLACES_NAMED:
        shown.append(f"{len(places) - PLACES_NAMED:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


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


def from_text(path: Path, text: str, score: Score) -> Sheet:
    """Split text at the delimiter that gives the best header."""
    at_most(MAX_ROWS, text.count("\n") - 1, "rows", path)
    csv.field_size_limit(max(MAX_CELL, csv.field_size_limit()))
    top = text[:200_000].split("\n")[:HEADER_WITHIN]
    options = [
        (_header_merit(top, number, delimiter, score), -number, delimiter)
        for number in range(len(top))
        for delimiter in DELIMITERS
    ]
    _, negated, delimiter = max(options, key=lambda option: option[:2])
    rows = list(_numbered_rows(path, text, delimiter, skip=-negated))
    if len(rows) > 1 and len(rows[-1][1]) < len(rows[0][1]) and not text.endswith("\n"):
        raise InputError(
            f"{path}, row {rows[-1][0]}: only {len(rows[-1][1])} of {len(rows[0][1])} cells; "
            "the file seems cut short"
        )
    return from_rows(path, rows, delimiter)


def square_layouts(path: Path, text: str) -> Iterator[tuple[str, NumberedRows]]:
    """The text's cells under each delimiter that gives about as many columns as there are rows."""
    if text[:1000].lstrip().startswith(("{", "<")) or text.count("\n") ** 2 > 4 * MAX_CELLS:
        return
    lines = [
        line for line in text.split("\n") if line.strip(" \t,;") and not line.startswith(("#", "```", "sep="))
    ]
    csv.field_size_limit(max(MAX_CELL, csv.field_size_limit()))
    for delimiter in ";\t|, ":
        if (
            lines
            and len(lines) - 5 <= max(len(split_line(line, delimiter)) for line in lines[:5] + lines[-1:]) > 1
        ):
            with contextlib.suppress(InputError):  # reading it as a table will name the fault
                rows = _numbered_rows(path, text, delimiter, skip=int(text.startswith("sep=")))
                yield delimiter, list(rows)


def _header_merit(
    lines: list[str], number: int, delimiter: str, score: Score
) -> tuple[bool, int, float, int]:
    """Spaces also part the words of a header, so they delimit only if the next line has as many cells."""
    cells = split_line(lines[number], delimiter)
    below = next((line for line in lines[number + 1 :] if line.strip() and not line.startswith("#")), "")
    rival = any(len(split_line(lines[number], mark)) > 1 and mark in below for mark in DELIMITERS[:-1])
    fits = (
        delimiter != " "
        or not rival
        or len(split_line(below, " ")) == len(split_line(lines[number].lstrip("# "), " "))
    )
    known, share = merit(cells, score)
    return fits, known, share, 0 if known or number or delimiter == " " else len(cells)


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line."""
    return next(_reader([line[:MAX_CELL]], delimiter), [])


def merit(cells: Sequence[str], score: Score) -> tuple[int, float]:
    """How much a row looks like the header: its known names, then their share of its cells."""
    known, filled = score(cells), sum(map(bool, cells))
    return known, known / max(filled, 1)


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _numbered_rows(path: Path, text: str, delimiter: str, skip: int) -> Iterator[tuple[int, list[Any]]]:
    lines = itertools.islice(io.StringIO(text), skip, None)
    header = next(lines, "").lstrip("# ")
    end = "\x00"  # never in a text file, so it shows whether a quotation swallowed the last line
    reader, number = _reader(itertools.chain([header], lines, [end]), delimiter), skip + 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(end):
                if cells != [end]:
                    raise InputError(f"{path}, row {number}: a quotation never ends; is the file cut short?")
                return
            cells = list(map(str.strip, cells))
            if any(cells) and not _is_remark(cells, delimiter):
                yield number, cells
            number = skip + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: {error}") from None


def _is_remark(cells: list[str], delimiter: str) -> bool:
    """A comment, or the fence around a pasted table. An id may begin with # too."""
    alone = cells[0].startswith(("#", "```")) and not any(cells[1:])
    return alone or (delimiter == " " and cells[0] == "#")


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
