"""CSV in which text stays text, whether a spreadsheet splits it at commas, semicolons or tabs."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable
from typing import Any

_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FORMULA = "[-=+@＝＋－＠]"
# Quotes protect a comma. A spreadsheet that splits at another separator finds them in the middle of its cell
# and ignores them, so a new cell may begin after any semicolon, tab or line break.
_FORMULA_STARTS = re.compile(
    rf"""^(?=[\t\r\n]|\s*{_FORMULA})|(?<=[;\t\r\n])(?=(?:[^\S\t\r\n]|")*{_FORMULA})"""
)


def csv_text(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    """A table as RFC 4180 CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(_cell, row) for row in (header, *rows))
    return buffer.getvalue()


def _cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    text = _UNPRINTABLE.sub("\ufffd", str(value))
    return text if _NUMBER.fullmatch(text) else _FORMULA_STARTS.sub("'", text)
