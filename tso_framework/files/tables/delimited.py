"""Split a text table into cells: find its separator, and the line of its header."""

from __future__ import annotations

import contextlib
import csv
import io
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from tso_framework.errors import InputError
from tso_framework.files.limits import MAX_CELLS, MAX_ROWS, at_most
from tso_framework.files.tables.sheet import HEADER_WITHIN, NumberedRows, Score, Sheet, from_rows, merit

DELIMITERS = ",;\t| "
MAX_CELL = 2**24  # characters; the shape of a long road exceeds the csv module's default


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
        widest = max((len(_split_line(line, delimiter)) for line in lines[:5] + lines[-1:]), default=0)
        if len(lines) - 5 <= widest > 1:
            with contextlib.suppress(InputError):  # reading it as a table will name the fault
                rows = _numbered_rows(path, text, delimiter, skip=int(text.startswith("sep=")))
                yield delimiter, list(rows)


def _header_merit(
    lines: list[str], number: int, delimiter: str, score: Score
) -> tuple[bool, int, float, int]:
    """Spaces also part the words of a header, so they delimit only if the next line has as many cells."""
    cells = _split_line(lines[number], delimiter)
    below = next((line for line in lines[number + 1 :] if line.strip() and not line.startswith("#")), "")
    rival = any(len(_split_line(lines[number], mark)) > 1 and mark in below for mark in DELIMITERS[:-1])
    fits = (
        delimiter != " "
        or not rival
        or len(_split_line(below, " ")) == len(_split_line(lines[number].lstrip("# "), " "))
    )
    known, share = merit(cells, score)
    return fits, known, share, 0 if known or number or delimiter == " " else len(cells)


def _split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line."""
    return next(_reader([line[:MAX_CELL]], delimiter), [])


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
