"""From raw cells to checked values under standard names."""

from __future__ import annotations

import functools
import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import attrs

from tso_framework.extend.reader import Row
from tso_framework.files.tables.cells import Style, is_empty, is_number, to_decimal, to_flag, to_text
from tso_framework.files.tables.columns import EXACT, LOOSE, Kind, Match, Role, role_of
from tso_framework.files.tables.degrees import to_degrees
from tso_framework.files.tables.sheet import Column, Sheet
from tso_framework.model.lines import to_line
from tso_framework.model.quantities import per_length
from tso_framework.model.values import MISSING

_WHOLE = re.compile(r"-?(0|[1-9]\d{0,17})")
_CODE = re.compile(r"0\d+|\d{19,}")  # such as 007: digits, but no number
_WITH_COMMA = re.compile(r"[-+\d. ]*,\d[-+\d.,eE %]*")
_NUMERIC = ("number", "rate", "probability", "distance", "coordinate", "angle")


@attrs.frozen(slots=False)
class Converter:
    """Converts one sheet, given the column that each standard name stands for. Directions are left out."""

    sheet: Sheet
    kind: Kind
    matches: Sequence[tuple[str, Match]]

    def rows(self) -> list[Row]:
        """Each row's place and values. A blank cell gives no value."""
        records: list[dict[str, Any]] = [{} for _ in self.sheet.places]
        for name, column in self._columns():
            for row, value in zip(*column, strict=True):
                records[row][name] = value
        return list(zip(self.sheet.places, records, strict=True))

    def _columns(self) -> Iterator[tuple[str, Column]]:
        strict = [(name, match) for name, match in self.matches if match.rank < LOOSE]
        used = {match.column for name, match in strict if name != "id" and role_of(name, self.kind)}
        for position, typed in enumerate(self.sheet.header):
            if (names := attribute_names(typed, self.kind)) and position not in used:
                yield from dict.fromkeys(names, self._extra(self.sheet.columns[position])).items()
        for name, match in self.matches:
            role = role_of(name, self.kind)
            if role and role.holds == "direction":
                continue
            column = (
                self._standard(name, role, match) if role else self._extra(self.sheet.columns[match.column])
            )
            if name == "loss":
                name, column = "survival", column._replace(cells=[_complement(p) for p in column.cells])
            yield name, column

    @functools.cached_property
    def style(self) -> Style:
        """Study the cells only where a decimal comma is in question."""
        texts = [cell for cell in self._numeric_cells() if isinstance(cell, str)]
        with_comma = (cell for cell in texts if "," in cell)
        if self.sheet.delimiter == ";" or any(map(_WITH_COMMA.fullmatch, with_comma)):
            return Style.of(set(texts), self.sheet.delimiter)
        return Style()

    def _numeric_cells(self) -> itertools.chain[Any]:
        roles = {match.column: role_of(name, self.kind) for name, match in self.matches}
        text = {position for position, role in roles.items() if role and role.holds not in _NUMERIC}
        columns = (column for position, column in enumerate(self.sheet.columns) if position not in text)
        return itertools.chain.from_iterable(column.cells for column in columns)

    def _standard(self, name: str, role: Role, match: Match) -> Column:
        column = self.sheet.columns[match.column]
        if self.kind == "team":
            column = _without_missing(column)
        if role.holds in ("flag", "shape") or name in ("length", "hazard"):
            column = _only(column, lambda cell: not is_empty(cell))
        if role.holds in _NUMERIC:
            if match.scale == 1 and (plain := plain_numbers(column.cells, role.low, role.high, self.style)):
                return column._replace(cells=plain)
            return self._each(column, match, functools.partial(self._number, name, role, match.scale))
        if role.holds == "text" and self.sheet.delimiter:
            return column
        convert: dict[str, Callable[[Any], Any]] = {"text": to_text, "flag": to_flag, "shape": to_line}
        column = self._each(column, match, convert[role.holds])
        return _only(column, bool) if role.holds == "shape" else column

    def _number(self, name: str, role: Role, scale: Decimal, cell: Any) -> float:
        if role.holds == "angle" and isinstance(cell, str) and not is_number(cell):
            value = to_degrees(cell, "lat" if name == "lat" else "lon")
        elif role.holds == "rate" and (per := per_length(cell)):
            value = float(to_decimal(per[0], self.style) / per[1])
        else:
            exact = to_decimal(cell, self.style, small=role.high < 1000)
            value = float(exact if str(cell).endswith("%") else exact * scale)
        if not math.isfinite(value):
            raise ValueError("is not a finite number")
        if value < 0 == role.low:
            raise ValueError("is negative")
        if not role.low <= value <= role.high:
            hint = f"; for a percentage, write {cell}%" if role.high == 1 and value <= 100 else ""
            raise ValueError(f"is not between {role.low:g} and {role.high:g}{hint}")
        return value

    def _each(self, column: Column, match: Match, convert: Callable[[Any], Any]) -> Column:
        values = []
        for row, cell in zip(*column, strict=True):
            try:
                values.append(convert(cell))
            except ValueError as error:
                raise self.sheet.error(
                    row, match.column, f"{shown(cell)} {error}{self._way_out(match)}"
                ) from None
        return column._replace(cells=values)

    def _way_out(self, match: Match) -> str:
        """A column that was recognized by another name may not be what it was taken for."""
        name = next(name for name, other in self.matches if other == match)
        return (
            f" (it is read as the {name}; --column {name}= turns that off)" if match.rank > EXACT + 1 else ""
        )

    def _extra(self, column: Column) -> Column:
        """A column for plugins: numbers if most of its cells are, and otherwise as it stands."""
        if not all(isinstance(cell, str) for cell in column.cells):
            return column
        known = _without_missing(column)
        numbers = {cell: self._any_number(cell) for cell in set(known.cells)}
        values = [numbers[cell] for cell in known.cells]
        texts = [value for value in values if isinstance(value, str)]
        if 2 * len(texts) > len(values) or any(map(_CODE.fullmatch, texts)):
            return column
        return known._replace(cells=values)

    def _any_number(self, cell: str) -> int | float | str:
        if _WHOLE.fullmatch(cell):
            return int(cell)
        try:
            return cell if _CODE.fullmatch(cell) else float(to_decimal(cell, self.style))
        except ValueError:
            return cell


def plain_numbers(cells: list[Any], low: float, high: float, style: Style) -> list[float] | None:
    """The quick way, for a column in which nothing needs a second look."""
    try:
        values = list(map(float, cells))
    except (ValueError, TypeError, OverflowError):
        return None
    if not values or not math.isfinite(sum(values)) or min(values) < low or max(values) > high:
        return None
    odd = any(cell is True or cell is False or (type(cell) is str and "_" in cell) for cell in cells)
    return values if not odd and style.decimal == {"."} else None


def attribute_names(typed: str, kind: Kind) -> list[str]:
    """The names under which plugins find a column that has no standard meaning."""
    spellings = dict.fromkeys((typed, re.sub(r"\s+", "_", typed.casefold())))
    return [name for name in spellings if name and not role_of(name, kind)]


def shown(cell: Any) -> str:
    """A cell, for a message."""
    return text if len(text := repr(cell)) <= 60 else f"{text[:57]}..."


def _complement(probability: float) -> float:
    """In decimal, so that a loss of 0.07 gives exactly the survival typed as 0.93."""
    return float(1 - Decimal(repr(probability)))


def _only(column: Column, keep: Callable[[Any], bool]) -> Column:
    kept = list(map(keep, column.cells))
    return Column(list(itertools.compress(column.rows, kept)), list(itertools.compress(column.cells, kept)))


def _without_missing(column: Column) -> Column:
    return _only(column, lambda cell: not isinstance(cell, str) or cell.casefold() not in MISSING)
