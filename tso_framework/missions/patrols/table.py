"""The table of when each road or site was last seen."""

from __future__ import annotations

import datetime
import logging
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from tso_framework.errors import InputError, TsoWarning
from tso_framework.files.atomic import PathLike, atomic_write
from tso_framework.files.naming import name_places
from tso_framework.files.spreadsheets import csv_text
from tso_framework.files.tables import delimited
from tso_framework.files.tables import sheet as sheets
from tso_framework.files.tables.cells import Style, is_empty, is_number, to_decimal
from tso_framework.files.tables.columns import candidates, squash
from tso_framework.files.text import composed, decode, read_bytes
from tso_framework.missions.patrols.dates import Moment, is_day_first, to_date, to_moment, unit_in
from tso_framework.missions.patrols.finder import Finder, names_of
from tso_framework.model.items import Items
from tso_framework.model.values import number
from tso_framework.problem import Problem

HEADERS = {  # what each column may be called, without spaces and punctuation
    "key": r"(edge)?key",
    "name": r"(road|street|site)?name|road|street",
    "chance": r"chance",
    "otherwise": r"otherwise",
    "next_shift": r"nextshift",
    "last_seen": r".*(seen|visit|patrol|inspect|check|idle|since|ago).*|(date)?(time)?(stamp)?|when",
}


class Entry(NamedTuple):
    """Some items were last seen at ``latest`` with a ``chance``, and else at ``otherwise``."""

    place: str
    items: Sequence[int]
    latest: Moment | None
    chance: float = 1.0
    otherwise: Moment | None = None


def write_entries(path: PathLike, items: Items, rows: Iterable[tuple], next_shift: datetime.datetime) -> None:
    """Save each item's latest sighting, its chance, and the date that holds otherwise."""
    ids = ["source", "target", "key"] if items.kind == "edges" else ["id"]
    lines = (
        [
            *(item if items.kind == "edges" else [item]),
            ", ".join(names_of(data)),
            latest,
            f"{chance:.9g}",
            otherwise,
            next_shift,
        ]
        for item, data, (latest, chance, otherwise) in zip(items.ids, items.data, rows, strict=True)
    )
    text = csv_text([*ids, "name", "last_seen", "chance", "otherwise", "next_shift"], lines)
    with atomic_write(path) as draft:
        draft.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def read_entries(path: PathLike, problem: Problem) -> tuple[list[Entry], datetime.datetime | None]:
    """The rows of a text table or a workbook, and its ``next_shift`` if it has one."""
    sheet = _read_sheet(Path(path))
    columns = _chosen_columns(sheet, problem.items.kind)
    rows: list[dict[str, Any]] = [{} for _ in sheet.places]
    for name, column in columns.items():
        for line, cell in zip(*sheet.columns[column], strict=True):
            if not (
                name in ("last_seen", "otherwise") and (is_empty(cell) or str(cell).casefold() == "never")
            ):
                rows[line][name] = cell
    cells, finder = _Cells(sheet, columns, rows), Finder(problem)
    entries, unknown = [], []
    for place, row in zip(sheet.places, rows, strict=True):
        if not (items := finder.find(row, place)):
            unknown.append((place, row))
        elif entry := cells.entry(place, items, row):
            entries.append(entry)
    if unknown:
        message = f"{name_places([place for place, _ in unknown])}: {finder.complaint(unknown[0][1])}"
        if len(unknown) == len(rows):
            raise InputError(message)
        warnings.warn(f"{message}; such rows are not used", TsoWarning, stacklevel=4)
    stated = {
        str(row["next_shift"]): place
        for place, row in zip(sheet.places, rows, strict=True)
        if "next_shift" in row
    }
    dates = [to_date(text, f"{place}: next_shift", cells.day_first) for text, place in stated.items()]
    return entries, max(dates, default=None)


def _read_sheet(path: Path) -> sheets.Sheet:
    content, note = read_bytes(path), logging.getLogger("tso").info

    def score(header: Sequence[str]) -> int:
        return len(_candidates(header))

    if not content.startswith(b"PK\x03\x04"):
        return delimited.from_text(path, composed(decode(content, path, None, note)), score)
    from tso_framework.files.tables.workbook import read_workbook

    first, rows = read_workbook(path, content, score, lambda header: "last_seen" in _candidates(header), note)
    return sheets.from_rows(path, [row for row in rows if row[0] >= first])


def _candidates(header: Sequence[str]) -> dict[str, list[int]]:
    """For each meaning, the columns that may have it. Ends and ids are called as in a network's tables."""
    found: dict[str, list[int]] = defaultdict(list)
    for column, word in enumerate(map(squash, header)):
        for name in [name for name, pattern in HEADERS.items() if word and re.fullmatch(pattern, word)][:1]:
            found[name].append(column)
    if exact := [column for column in found.get("last_seen", ()) if squash(header[column]) == "lastseen"]:
        found["last_seen"] = exact
    usual = candidates(header, "edges", {}) | candidates(header, "nodes", {})
    for name in usual.keys() & {"source", "target", "id"}:
        best = [match.column for match in usual[name] if match.rank == usual[name][0].rank]
        if best[0] not in found.get("name", ()):
            found[name] = best
    return dict(found)


def _chosen_columns(sheet: sheets.Sheet, kind: str) -> dict[str, int]:
    found, labels = _candidates(sheet.header), sheets.labels(sheet.header)
    for name in ("source", "target", "key") if kind == "nodes" else ["id"] * ("source" in found):
        found.pop(name, None)
    if "last_seen" not in found or not (
        found.keys() & {"id", "name"} or found.keys() >= {"source", "target"}
    ):
        naming = "'id' or 'name'" if kind == "nodes" else "'source' and 'target', or 'id', or 'name'"
        raise InputError(
            f"{sheet.path} needs a column 'last_seen', and {naming}; "
            f"it has {sheets.list_headers(sheet.header)}"
        )
    for name, (first, *others) in found.items():
        for other in (other for other in others if not sheet.agree(first, other)):
            raise InputError(
                f"{sheet.path}: both {labels[first]!r} and {labels[other]!r} could be the {name}; "
                f"call just one of them {name!r}"
            )
    used = {column for columns in found.values() for column in columns}
    if unused := [
        label for column, label in enumerate(labels) if column not in used and sheet.columns[column].cells
    ]:
        logging.getLogger("tso").info(f"{sheet.path.name}: not used: {', '.join(map(repr, unused))}")
    return {name: columns[0] for name, columns in found.items()}


class _Cells:
    """Reads dates and numbers in the way that one table writes them."""

    def __init__(
        self, sheet: sheets.Sheet, columns: Mapping[str, int], rows: Sequence[Mapping[str, Any]]
    ) -> None:
        def cells(*names: str) -> list[Any]:
            return [row[name] for row in rows for name in names if name in row]

        self.day_first = is_day_first(cells("last_seen", "otherwise", "next_shift"))
        self._style = Style.of(cells("last_seen", "chance"), sheet.delimiter)
        self._headers = {name: sheet.header[column] for name, column in columns.items()}

    def entry(self, place: str, items: Sequence[int], row: Mapping[str, Any]) -> Entry | None:
        """None for a row that has no date."""
        latest, otherwise = (self._moment(place, row, name) for name in ("last_seen", "otherwise"))
        what, stated = f"{place}: the chance", row.get("chance", 1.0)
        chance = number(self._number(stated, what, True) if is_number(stated) else stated, what, high=1)
        if latest is None:
            return None if otherwise is None else Entry(place, items, None, 0.0, otherwise)
        if chance < 1 and otherwise is None:
            raise InputError(f"{place}: with a chance below 1, give the sighting before it as 'otherwise'")
        return Entry(place, items, latest, chance, otherwise)

    def _moment(self, place: str, row: Mapping[str, Any], name: str) -> Moment | None:
        if (cell := row.get(name)) is None:
            return None
        what, unit = f"{place}, column {self._headers[name]!r}", unit_in(self._headers[name])
        if unit and not re.search(r"\d", str(cell)):
            raise InputError(f"{what} must be a number, not {cell!r:.60}")
        return to_moment(
            f"{self._number(cell, what):f}" if unit and is_number(cell) else cell, what, unit, self.day_first
        )

    def _number(self, cell: Any, what: str, small: bool = False) -> float:
        try:
            return float(to_decimal(cell, self._style, small))
        except ValueError as error:
            raise InputError(f"{what}: {cell!r} {error}") from None
