"""Numbers and flags as people type them. A bad cell raises ValueError with the complaint."""

from __future__ import annotations

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

from tso_framework.model.values import FLAGS, MISSING, is_missing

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


def is_empty(cell: Any) -> bool:
    """Whether a cell holds only a mark for no value, such as NA or NaN."""
    return is_missing(cell) or (isinstance(cell, str) and cell.casefold() in MISSING)


def is_number(cell: Any) -> bool:
    """Whether a cell is a number in any style."""
    try:
        to_decimal(cell, Style(), small=True)
    except ValueError:
        return False
    return True


def to_flag(cell: Any) -> bool:
    """Read yes or no."""
    try:
        return FLAGS[str(cell).casefold()]
    except KeyError:
        raise ValueError("is neither yes nor no; write 1 or 0") from None


def to_text(cell: Any) -> str:
    """An id as typed. A spreadsheet holds 7 as 7.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
