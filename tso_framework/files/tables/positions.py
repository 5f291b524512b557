"""Positions that are not two plain columns: in one cell, or with minutes and hemispheres beside them."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

from tso_framework.extend.reader import Row
from tso_framework.files.tables.cells import Style, is_empty, is_number, to_decimal
from tso_framework.files.tables.columns import Match, squash
from tso_framework.files.tables.degrees import SIDES, Axis, on_side, to_lettered_pair
from tso_framework.files.tables.loose import words_of
from tso_framework.files.tables.rows import shown
from tso_framework.files.tables.sheet import Sheet
from tso_framework.model.lines import to_point

_STEMS = {"lat": "lat(?:itude)?", "lon": "(?:lon|lng|long|longitude)"}
_LAT_FIRST = re.compile(f"{_STEMS['lat']}(?:and)?{_STEMS['lon']}")
_LON_FIRST = re.compile(f"{_STEMS['lon']}(?:and)?{_STEMS['lat']}")
_SHAPE = re.compile(r"(the)?(wkt|geom|geometry|wktgeom|shape)|.*point(2d)?")
_PLACE = re.compile(r".*(coordinates?|coords?|position|location)|pos|gps|xy")
_PAIR = re.compile(
    r"([-+]?[\d.]+)(?:\s*[,;]\s*|\s+)([-+]?[\d.]+)|([-+]?\d+,\d+)(?:\s*;\s*|,?\s+)([-+]?\d+,\d+)"
)


def position_column(header: Sequence[str], named: Mapping[str, str]) -> list[int]:
    """The columns whose header says that they hold a whole position."""
    if "position" in named:
        return [at for at, typed in enumerate(header) if typed and squash(typed) == squash(named["position"])]
    patterns = (_LAT_FIRST, _LON_FIRST, _SHAPE, _PLACE)
    return [at for pattern in patterns for at, typed in enumerate(header) if pattern.fullmatch(squash(typed))]


def add_whole_positions(
    sheet: Sheet, columns: Sequence[int], rows: list[Row], projected: bool, warn: Callable[[str], None]
) -> list[int]:
    """Read the first of the columns that holds positions into the rows, and return it in a list."""
    for column in columns:
        cells = {row: cell for row, cell in zip(*sheet.columns[column], strict=True) if not is_empty(cell)}
        if any(map(_is_position, list(cells.values())[:5])):
            _add_positions(sheet, column, cells, rows, projected, warn)
            return [column]
    return []


def _is_position(cell: Any) -> bool:
    try:
        _position(cell)
    except ValueError:
        return False
    return True


def _position(cell: Any) -> tuple[str, float, float]:
    """The form of a cell, and its two numbers: as typed for a "pair", and otherwise east first."""
    text = str(cell).strip().replace("−", "-")
    if re.match(r"(srid=\d+;)?\s*(multi)?point|0[01][0-9a-f]{40}|\{", text, re.IGNORECASE):
        return "shape", *to_point(text)
    if pair := _PAIR.fullmatch(text.strip("()[] ").replace("°", "")):
        first, second = (float(number.replace(",", ".")) for number in pair.groups() if number)
        return "pair", first, second
    if lettered := to_lettered_pair(text):
        return "degrees", *lettered
    raise ValueError("is not a position, such as 47.3, 8.5 or POINT (8.5 47.3)")


def _add_positions(
    sheet: Sheet,
    column: int,
    cells: dict[int, Any],
    rows: list[Row],
    projected: bool,
    warn: Callable[[str], None],
) -> None:
    read = {}
    for row, cell in cells.items():
        try:
            read[row] = _position(cell)
        except ValueError as error:
            raise sheet.error(row, column, f"{shown(cell)} {error}") from None
    word, numbers = squash(sheet.header[column]), [number for _, *pair in read.values() for number in pair]
    said = (
        _LAT_FIRST.fullmatch(word)
        or _LON_FIRST.fullmatch(word)
        or any(form == "degrees" for form, *_ in read.values())
    )
    plain = projected or word == "xy" or max(map(abs, numbers)) > 360 or all(map(float.is_integer, numbers))
    lat_first = not _LON_FIRST.fullmatch(word)
    pairs = [first for form, first, _ in read.values() if form == "pair"]
    if pairs and not said and not plain:
        lat_first = max(map(abs, pairs)) <= 90
        order = "latitude" if lat_first else "longitude"
        warn(
            f"{sheet.path.name}: {sheet.header[column]!r} is read as degrees, {order} first; "
            "to say which it is, call the column 'lat lon', 'lon lat' or 'xy'"
        )
    for row, (form, first, second) in read.items():
        if plain and not said:
            rows[row][1].update(x=first, y=second)
            continue
        lon, lat = (second, first) if form == "pair" and lat_first else (first, second)
        if abs(lat) > 90 or abs(lon) > 360:
            raise sheet.error(
                row, column, f"{shown(cells[row])} is no place on the globe; name its system with --crs"
            )
        rows[row][1].update(lon=lon, lat=lat)


def complete_degrees(sheet: Sheet, matches: Mapping[str, Match], rows: list[Row]) -> list[int]:
    """Add the minutes, seconds and hemispheres that stand in other columns, and return those columns."""
    if not {"lat", "lon"} <= matches.keys():
        return []
    axes: tuple[Axis, ...] = ("lat", "lon")
    parts = {axis: _minutes_and_seconds(sheet, axis, rows) for axis in axes}
    following = {axis: max([matches[axis].column, *parts[axis]]) + 1 for axis in axes}
    beside = all(_holds_sides(sheet, following[axis], axis) for axis in axes)
    used = []
    for axis in axes:
        for place, column in enumerate(parts[axis], start=1):
            _add_fractions(sheet, column, matches[axis].column, axis, 60**place, rows)
        sides = [following[axis]] if beside else list(_named_sides(sheet, axis, parts[axis]))[:1]
        for column in sides:
            _apply_sides(sheet, column, dict(zip(*sheet.columns[column], strict=True)), axis, rows)
        typed = sheet.header[matches[axis].column]
        for side in SIDES[axis].keys() & set(words_of(typed)[1:]):
            if SIDES[axis][side] < 0:  # "north" and "east" also just say which way is positive
                _apply_sides(sheet, matches[axis].column, dict.fromkeys(range(len(rows)), side), axis, rows)
        used += [*parts[axis], *sides]
    return used


def _named(sheet: Sheet, pattern: str) -> list[int]:
    return [column for column, typed in enumerate(sheet.header) if re.fullmatch(pattern, squash(typed))]


def _minutes_and_seconds(sheet: Sheet, axis: Axis, rows: list[Row]) -> list[int]:
    """Only whole degrees have minutes beside them, and ``lat_min`` beside ``lat_max`` is a minimum."""
    stem = _STEMS[axis]
    minutes = _named(sheet, f"{stem}(m|mins?|minutes?)")[:1]
    if (
        not minutes
        or _named(sheet, f"{stem}max")
        or not all(data.get(axis, 0.0).is_integer() for _, data in rows)
    ):
        return []
    return minutes + _named(sheet, f"{stem}(s|secs?|seconds?)")[:1]


def _add_fractions(
    sheet: Sheet, column: int, whole: int, axis: Axis, per_degree: int, rows: list[Row]
) -> None:
    typed = dict(zip(*sheet.columns[whole], strict=True))  # its sign tells -0 from 0
    for row, cell in zip(*sheet.columns[column], strict=True):
        value = float(to_decimal(cell, Style(), small=True)) if is_number(cell) else -1
        if not 0 <= value < 60:
            raise sheet.error(row, column, f"{shown(cell)} is not between 0 and 60")
        if axis in (data := rows[row][1]):
            data[axis] += (
                value / per_degree * (-1 if data[axis] < 0 or str(typed[row]).startswith("-") else 1)
            )


def _holds_sides(sheet: Sheet, column: int, axis: Axis) -> bool:
    cells = sheet.columns[column].cells if column < len(sheet.columns) else []
    return bool(cells) and all(str(cell).casefold() in SIDES[axis] for cell in cells)


def _named_sides(sheet: Sheet, axis: Axis, taken: Collection[int]) -> Iterator[int]:
    letters = "ns|sn|northsouth" if axis == "lat" else "ew|we|eastwest"
    ending = f"{letters}|h|hem|hemi|hemisphere|dir|direction|ref"
    yield from _named(sheet, f"(gps)?{_STEMS[axis]}({ending})")
    either = _named(sheet, f"({letters})(indicator)?|hemisphere")
    yield from (column for column in either if column not in taken and _holds_sides(sheet, column, axis))


def _apply_sides(sheet: Sheet, column: int, sides: Mapping[int, Any], axis: Axis, rows: list[Row]) -> None:
    for row, (_, data) in enumerate(rows):
        try:
            if axis in data and row not in sides:
                raise ValueError("has no hemisphere, while others do")
            if axis in data:
                data[axis] = on_side(data[axis], str(sides[row]), axis)
        except ValueError as error:
            raise sheet.error(row, column, f"{data[axis]:g} {sides.get(row, '')} {error}") from None
