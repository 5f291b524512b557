"""Excel workbooks. Formulas give the value that was saved with them."""

from __future__ import annotations

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from tso_framework.errors import InputError
from tso_framework.files.limits import MAX_BYTES, MAX_CELLS, MAX_COLUMNS, MAX_ROWS, at_most
from tso_framework.files.tables.sheet import HEADER_WITHIN, NumberedRows, Score, merit
from tso_framework.files.text import composed


def read_workbook(
    path: Path,
    content: bytes,
    score: Score,
    suits: Callable[[Sequence[str]], int],
    note: Callable[[str], None],
) -> tuple[int, NumberedRows]:
    """The first of the visible sheets whose header ``suits`` best: its header's row number, and its rows."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            at_most(MAX_BYTES, sum(part.file_size for part in archive.infolist()), "bytes unpacked", path)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that openpyxl drops
            title, first, rows, others = _best_sheet(path, content, score, suits)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook fails in any of zipfile, zlib, XML and openpyxl
        raise InputError(f"{path} is not an .xlsx workbook, or is damaged or cut short ({error})") from None
    if others:
        note(f"{path.name}: the sheet {title!r} is read, and not {', '.join(map(repr, others))}")
    return first, rows


def _best_sheet(
    path: Path, content: bytes, score: Score, suits: Callable[..., int]
) -> tuple[str, int, NumberedRows, list[str]]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    choices = []
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # the stated ones are often wrong
        top = [(number, list(map(str, cells))) for number, cells in _rows(path, sheet, HEADER_WITHIN)]
        if top and sheet.sheet_state == "visible":
            number, header = max(top, key=lambda row: merit(row[1], score))
            choices.append(((score(header) > 0, suits(header), score(header) > 1), number, sheet))
    if not choices:
        raise InputError(f"{path} is empty")
    _, first, sheet = max(choices, key=lambda choice: choice[0])
    rows = _rows(path, sheet, MAX_ROWS + 1)
    _refuse_bare_formulas(path, content, sheet.title, [row for row in rows if row[0] >= first])
    return sheet.title, first, rows, [other.title for *_, other in choices if other is not sheet]


def _rows(path: Path, sheet: Any, most: int) -> NumberedRows:
    rows, total = [], 0
    for number, row in enumerate(itertools.islice(sheet.iter_rows(), most), start=1):
        total += len(row)
        at_most(MAX_CELLS, total, "cells", path)
        at_most(MAX_ROWS, number, "rows", path)
        cells = [_value(cell) for cell in row[: MAX_COLUMNS + 1]]
        if any(cell != "" for cell in cells):
            rows.append((number, cells))
    return rows


def _value(cell: Any) -> Any:
    """A cell as its user sees it: 7 shown as 007 is an id, and 0.9 shown as 90% is that in any column."""
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else composed(str(value).strip())
    if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{Decimal(repr(value)).scaleb(2):f}%"
    padded = re.fullmatch("00+", cell.number_format) and value == int(value)
    return str(int(value)).zfill(len(cell.number_format)) if padded else value


def _refuse_bare_formulas(path: Path, content: bytes, title: str, rows: NumberedRows) -> None:
    """A script can save a formula without its value, which would pass for an empty cell."""
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        if not any(
            re.search(rb'<c r="\w+"( s="\d+")?><f>[^<]*</f>(<v ?/>|<v></v>|</c>)', xml) for xml in sheets
        ):
            return
    sheet, values = openpyxl.load_workbook(io.BytesIO(content), read_only=True)[title], dict(rows)
    sheet.reset_dimensions()
    for cell in itertools.chain.from_iterable(sheet.iter_rows(min_row=rows[0][0])):
        if cell.data_type == "f" and values.get(cell.row, [])[cell.column - 1 : cell.column] in ([], [""]):
            raise InputError(
                f"{path}, cell {cell.coordinate}: the formula has no saved value; open and save the workbook"
            )
