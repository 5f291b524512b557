"""Numbers, flags and shapes as people type them. A bad cell raises ValueError with the complaint."""

from __future__ import annotations

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

from tso_framework.files.limits import MAX_NUMBER

MISSING = frozenset({"na", "n/a", "#n/a", "<na>", "null", "none", "-", "–", "—", "\\n"})
_FLAGS = dict.fromkeys(("1", "1.0", "1,0", "true", "yes", "y", "t", "x", "wahr", "vrai"), True)
_FLAGS |= dict.fromkeys(("0", "0.0", "0,0", "false", "no", "n", "f", "falsch", "faux"), False)

_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,4})?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 and 1.234 each have two readings
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[., '’])\d{3}(?:(?P=group)\d{3})*(?!(?P=group))([.,]\d*)?")
_TYPOGRAPHY = str.maketrans({"−": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
_TYPOGRAPHY |= {0xFF01 + offset: chr(0x21 + offset) for offset in range(94)}  # full-width forms
_POINT = re.compile(r"[+-]?\d*\.\d+([eE][+-]?\d+)?\s?%?")
_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?\s?%?")


class Style(NamedTuple):
    """The marks that one table is seen to use for decimals, and between thousands."""

    decimal: frozenset[str] = frozenset(".")
    group: frozenset[str] = frozenset()

    @classmethod
    def of(cls, cells: Iterable[Any], delimiter: str) -> Style:
        """Learn from the cells that can be read in only one way."""
        decimal, group = set(), set()
        for cell in cells:
            if not isinstance(cell, str) or _EITHER.fullmatch(cell):
                continue
            if _POINT.fullmatch(cell) or _COMMA.fullmatch(cell):
                decimal.add("." if "." in cell else ",")
            elif grouped := _GROUPED.fullmatch(cell):
                group.add(grouped["group"])
                decimal.update((grouped[2] or "")[:1])
        return cls(frozenset(decimal or ("," if delimiter == ";" else "")), frozenset(group))


def to_decimal(cell: Any, style: Style, small: bool = False) -> Decimal:
    """Read a number exactly. A ``small`` one is known to be below a thousand."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return Decimal(str(cell))
    text = str(cell).translate(_TYPOGRAPHY).removeprefix("'").rstrip("°")
    percent = text.endswith("%")
    text = text.removesuffix("%").strip()
    if _EITHER.fullmatch(text):
        text = text.replace(text[-4], "." if small or percent or _is_decimal(text, style) else "")
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped["group"], "")
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text):
        raise ValueError("is not a number")
    return Decimal(text).scaleb(-2) if percent else Decimal(text)


def _is_decimal(text: str, style: Style) -> bool:
    mark = text[-4]
    if mark in style.group and mark not in style.decimal:
        return False
    if mark in style.decimal or (mark == "." and not style.decimal):
        return True
    if mark == "," and style.decimal:
        return False
    whole = text.replace(mark, "")
    raise ValueError(f"is ambiguous: write {whole} for the whole number, or {text}0 for the fraction")


def to_flag(cell: Any) -> bool:
    """Read yes or no."""
    try:
        return _FLAGS[str(cell).casefold()]
    except KeyError:
        raise ValueError("is neither yes nor no; write 1 or 0") from None


def to_text(cell: Any) -> str:
    """An id as typed. A spreadsheet holds 7 as 7.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def to_line(cell: Any) -> list[tuple[float, float]]:
    """Read a road's shape from WKT text, a list of points or a shapely line."""
    cell = _from_hex(cell) if isinstance(cell, str) and cell.startswith(("00", "01")) else cell
    cell = cell.wkt if hasattr(cell, "geoms") else cell
    try:
        if isinstance(cell, str):
            kind, _, inside = cell.partition("(")
            if kind.upper().endswith("EMPTY"):
                return []
            if "LINESTRING" not in kind.upper() or not inside.endswith(")"):
                raise ValueError
            cell = [point.split() for point in inside.replace("(", "").replace(")", "").split(",")]
        line = [(float(point[0]), float(point[1])) for point in getattr(cell, "coords", cell)]
    except (ValueError, TypeError, LookupError, OverflowError):
        line = []
    if len(line) < 2 or not all(abs(x) + abs(y) < MAX_NUMBER for x, y in line):
        raise ValueError("is not a line of two or more points")
    return line


def _from_hex(cell: str) -> Any:
    """PostGIS exports shapes as hexadecimal WKB."""
    import shapely

    shape = shapely.from_wkb(cell, on_invalid="ignore")
    return cell if shape is None else shapely.to_wkt(shape, rounding_precision=-1)
