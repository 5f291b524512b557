"""Square tables with a value from each place, in a row, to each place, in a column."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tso_framework.errors import InputError, suggest
from tso_framework.extend.reader import Matrix
from tso_framework.files.limits import MAX_CELLS, at_most
from tso_framework.files.tables.cells import Style, is_empty, is_number, to_decimal, to_text
from tso_framework.files.tables.rows import shown
from tso_framework.files.tables.sheet import NumberedRows, Score
from tso_framework.model.values import MAX_NUMBER, Floats

_NO_WAY = re.compile(r"\+?inf(inity)?|∞|x|-1([.,]0*)?", re.IGNORECASE)
_DIAGONALS = {0, 1, *(10**digits - 1 for digits in range(3, 10))}
TITLES = 3  # rows above a matrix that may hold something else


class Grid(NamedTuple):
    """The parts of a square table. ``corner`` is the text above the rows' labels."""

    corner: str
    across: list[str]
    down: list[str]
    rows: NumberedRows


def is_no_way(cell: Any) -> bool:
    """Whether a cell says that there is no way."""
    return bool(_NO_WAY.fullmatch(str(cell)))


def _is_value(cell: Any) -> bool:
    return is_empty(cell) or is_no_way(cell) or is_number(cell)


def _are_values(rows: NumberedRows) -> bool:
    """A stray text among them is left for the error that names its cell."""
    cells = [cell for _, row in rows[:5] for cell in row]
    return sum(not _is_value(cell) for cell in cells) <= len(cells) // 9


def find_grid(rows: NumberedRows, score: Score) -> Grid | None:
    """Tell the labels from the values, if the rows make a square table."""
    rows = [(number, _trimmed(cells)) for number, cells in rows]
    for skipped in range(min(TITLES, len(rows) - 2) + 1):
        if grid := _labelled(rows[skipped:]) or _bare(rows[skipped:], score):
            return grid
        if sum(cell != "" for cell in rows[skipped][1]) > 1:  # a title is one cell
            break
    return None


def _trimmed(cells: list[Any]) -> list[Any]:
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell != ""), default=0)]


def _labelled(rows: NumberedRows) -> Grid | None:
    """Labels on both sides, with or without a corner."""
    (_, top), *body = rows
    down, names = [to_text(cells[0]) for _, cells in body], list(map(to_text, top))
    spelt = {name.casefold(): name for name in down}
    names = [name if name in down else spelt.get(name.casefold(), name) for name in names]
    corner = "" if sorted(names) == sorted(down) else names.pop(0)
    if len(names) < 2 or _is_bare(rows):
        return None
    if 2 * len(set(names) & set(down)) <= max(len(names), len(down)):
        return None
    values = [(number, cells[1:]) for number, cells in body]
    if set(names) != set(down) and not _are_values(values):
        return None
    return Grid(corner, names, down, values)


def _is_bare(rows: NumberedRows) -> bool:
    """Whether a first row that equals the first column is so only because the matrix is symmetric."""
    return is_number(rows[0][1][0]) and len(rows[0][1]) == len(rows) and _has_diagonal(rows)


def _bare(rows: NumberedRows, score: Score) -> Grid | None:
    """Labels on one side or on none. Only its diagonal tells such a matrix from any other table."""
    (_, top), *below = rows
    if score(list(map(str, top))) > 1:  # such as x, y and reward
        return None
    sideways = [(number, cells[1:]) for number, cells in rows]
    options = [
        ([str(row) for row in range(len(rows))], rows),
        (list(map(to_text, top)), below),
        ([to_text(cells[0]) for _, cells in rows], sideways),
    ]
    for names, values in options:
        size, widest = len(values), max((len(cells) for _, cells in values), default=0)
        square = len(names) == size > 1 and size - 1 <= widest <= size
        if square and _has_diagonal(values) and _are_values(values) and not _is_split_wrongly(names, values):
            return Grid("", names, names, values)
    return None


def _is_split_wrongly(names: list[str], values: NumberedRows) -> bool:
    """Whether these are the lines of another table, cut at a decimal comma and not at their separator."""
    has_one_cell = sum(len(cells) for _, cells in values) < 2
    return has_one_cell or any(all(mark in name for name in names) for mark in ";\t|")


def _has_diagonal(rows: NumberedRows) -> bool:
    """Whether the diagonal is all one mark: nothing, 0, 1 as a probability, or a number like 9999."""
    diagonal = [cells[at] if at < len(cells) else "" for at, (_, cells) in enumerate(rows)]
    if all(is_empty(cell) or is_no_way(cell) for cell in diagonal):
        return True
    numbers = {to_decimal(cell, Style(), small=True) if is_number(cell) else None for cell in diagonal}
    return len(numbers) == 1 and numbers <= _DIAGONALS


def read_matrix(
    path: Path, grid: Grid, delimiter: str, holds: str | None, scale: Decimal, warn: Callable[[str], None]
) -> Matrix:
    """Read the values, with NaN where there is no way. ``holds`` is their standard name, if known."""
    size = len(grid.down)
    at_most(MAX_CELLS, size * size, "cells", path)
    order = _columns_in_order(path, grid)
    values, blank = (array[:, order] for array in _values(path, grid, delimiter, scale))
    if holds is None:
        chances = (values.diagonal() == 1).all() and not (values > 1).any()
        holds = "survival" if chances else "length"
    np.fill_diagonal(values, math.nan)
    for triangle in (np.tri(size, k=-1, dtype=bool), ~np.tri(size, dtype=bool)):
        if size > 2 and (blank | (values == 0))[triangle].all():
            values[triangle] = values.T[triangle]
            warn(f"{path.name} fills only one triangle, so each value is taken to hold both ways")
            break
    if holds == "length":
        _close_zeros(path, grid, values, warn)
    for row, column in np.argwhere(values > 1)[:1] if holds != "length" else ():
        raise InputError(
            f"{_place(path, grid, row, order[column])}: {values[row, column]:g} is not between 0 and 1"
        )
    return Matrix(grid.down, "survival", 1 - values) if holds == "loss" else Matrix(grid.down, holds, values)


def _place(path: Path, grid: Grid, row: int, column: int) -> str:
    return f"{path}, row {grid.rows[row][0]}, column {grid.across[column]!r}"


def _columns_in_order(path: Path, grid: Grid) -> list[int]:
    across = {name: column for column, name in enumerate(grid.across)}
    seen = set()
    for (number, _), name in zip(grid.rows, grid.down, strict=True):
        if not name:
            raise InputError(f"{path}, row {number}: the row has no label")
        if name in seen or name not in across:
            fault = (
                "is a duplicate"
                if name in seen
                else f"has no column{suggest(name, across.keys() - set(grid.down))}"
            )
            raise InputError(f"{path}, row {number}: the place {name!r} {fault}")
        seen.add(name)
    for name in grid.across if len(grid.across) > len(seen) else ():
        if name not in seen or grid.across.count(name) > 1:
            raise InputError(
                f"{path}: a matrix needs one row for each column, but not so for {name!r}; is it cut short?"
            )
    return [across[name] for name in grid.down]


def _values(path: Path, grid: Grid, delimiter: str, scale: Decimal) -> tuple[Floats, Any]:
    """The numbers, and which cells are blank."""
    size = len(grid.down)
    if all(isinstance(cells, np.ndarray) and cells.dtype.kind in "iuf" for _, cells in grid.rows):
        values = np.array([cells for _, cells in grid.rows], dtype=float)
        blank, closed = np.isnan(values), (values == -1) | (values == math.inf)
        values = np.where(closed, math.nan, values * float(scale))
        if not ((values < 0) | (values > MAX_NUMBER)).any():  # otherwise the slow way names the cell
            return values, blank
    grid = grid._replace(
        rows=[(number, np.asarray(cells, dtype=object).tolist()) for number, cells in grid.rows]
    )
    distinct = {cell for _, cells in grid.rows for cell in cells}
    style, numbers = Style.of(distinct, delimiter), {}
    values, blank = np.full((size, size), math.nan), np.ones((size, size), dtype=bool)
    for row, (number, cells) in enumerate(grid.rows):
        if len(cells) > size:
            raise InputError(f"{path}, row {number}: {len(cells)} values for {size} places")
        for column, cell in enumerate(cells):
            if cell not in numbers:
                try:
                    numbers[cell] = _value(cell, style, scale)
                except ValueError as error:
                    raise InputError(f"{_place(path, grid, row, column)}: {shown(cell)} {error}") from None
        values[row, : len(cells)] = [numbers[cell] for cell in cells]
        blank[row, : len(cells)] = [cell == "" for cell in cells]
    return values, blank


def _value(cell: Any, style: Style, scale: Decimal) -> float:
    if is_empty(cell) or is_no_way(cell):
        return math.nan
    if (
        not 0
        <= (value := float(to_decimal(cell, style) * (1 if str(cell).endswith("%") else scale)))
        <= MAX_NUMBER
    ):
        raise ValueError(
            "is negative; leave it empty, or write -1, for no way" if value < 0 else "is too large"
        )
    return value


def _close_zeros(path: Path, grid: Grid, values: Floats, warn: Callable[[str], None]) -> None:
    """A length of 0 joins two names for one place. Between any others it means no way."""
    known = np.where(np.eye(len(values), dtype=bool), 0.0, np.nan_to_num(values, nan=-1.0))
    kinds: Sequence[int] = np.unique(known, axis=0, return_inverse=True)[1].ravel().tolist()
    apart = (values == 0) & np.not_equal.outer(kinds, kinds)
    for row, column in np.argwhere(apart)[:1]:
        warn(
            f"{path.name} has a 0 between places that differ, "
            f"such as {grid.down[row]!r} and {grid.down[column]!r}; "
            f"each of the {apart.sum():,} is taken as no way"
        )
    values[apart] = math.nan
