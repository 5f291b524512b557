"""Durations, speeds, times of day and windows as people type them. A bad cell raises ValueError."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from typing import Any, NamedTuple

from tso_framework.errors import InputError
from tso_framework.files.tables.cells import Style, is_number, to_decimal
from tso_framework.model import quantities
from tso_framework.model.quantities import InMetres
from tso_framework.model.units import SECONDS, SPEEDS
from tso_framework.model.values import MAX_NUMBER

Moment = float | str | None
"""Seconds after the start, a time of day as ``HH:MM:SS``, or None for no limit."""

HOURS_MINUTES, MINUTES_SECONDS = "h:mm", "m:ss"
_TWO_PARTS = re.compile(r"(\d{1,6}):([0-5]\d(?:\.\d+)?)")
_DAYS = re.compile(r"(\d{1,4}) days?,? (.+)")  # as Python and pandas write a timedelta
_ISO = re.compile(r"p(?:(\d+d))?t((?:[\d.]+[hms])+)")
_DATE = re.compile(r"(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{2,4})[ t](?=\d)")
_NO_DATE = ("1899-12-30", "1899-12-31", "1904-01-01")  # day 0 of a spreadsheet
_HALF = re.compile(r"[ap]\.?m\.?$")
_ALWAYS = re.compile(r"any ?(time)?|always|all ?day|24/7|\+?inf(inity)?|∞")
_BETWEEN = re.compile(r" *(?:[-–—~]|\.\.+|\bto\b|\buntil\b) *")
_ONE_SIDED = re.compile(r"(?:(after|from|>=?|≥)|before|by|<=?|≤) *(.+)")


class TimeUnit(NamedTuple):
    """What a header says of its cells: the size of a bare number, or the meaning of one such as ``1:30``."""

    name: str = ""
    size: Decimal | None = None
    form: str = ""


def to_duration(cell: Any, unit: TimeUnit, style: Style) -> float:
    """Seconds, from a number in the header's unit, ``25 min``, ``1h30``, ``1:15:00`` or ``PT5M``."""
    text = _plain(cell)
    if is_number(cell) and not text.endswith("%"):
        if unit.form and to_decimal(cell, style):
            raise ValueError(f"is a bare number, but the header says {unit.form}; give it a unit")
        return _checked(to_decimal(cell, style) * (unit.size or 1))
    if parts := _TWO_PARTS.fullmatch(text):
        if not (form := unit.form or HOURS_MINUTES * (unit.size == 3600)):
            raise ValueError(
                f"could be hours and minutes, or minutes and seconds; write {parts[1]}h{parts[2]}min or "
                f"{parts[1]}min{parts[2]}s, or end the header in ({HOURS_MINUTES}) or ({MINUTES_SECONDS})"
            )
        return (60 * int(parts[1]) + float(parts[2])) * (60 if form == HOURS_MINUTES else 1)
    if unit.form == MINUTES_SECONDS and re.fullmatch(r"\d*[1-9]\d*:\d\d:00", text):
        raise ValueError("is hours and minutes, but the header says m:ss; did a spreadsheet change it?")
    if days := _DAYS.fullmatch(text):
        return int(days[1]) * quantities.DAY + to_duration(days[2], TimeUnit(), style)
    if iso := _ISO.fullmatch(text):
        text = (iso[1] or "") + iso[2]
    text = re.sub(r"^(\d+ ?h) ?([0-5]\d)$", r"\1\2min", text.removesuffix("."))
    text = re.sub(r"\d[\d.]*,[\d.,]+", lambda number: f"{to_decimal(number[0], style):f}", text)
    try:
        return _checked(quantities.duration(text, ""))
    except InputError:
        raise ValueError("is not a length of time, such as 90s, 25min, 1.5h or 1:15:00") from None


def to_speed(cell: Any, unit: TimeUnit, style: Style) -> float:
    """A bare number, or `InMetres` per second if the cell or its header has a unit."""
    amount, word = re.fullmatch(r"(.*?) *([a-z/ ]*)", _plain(cell), re.DOTALL).groups()  # type: ignore[union-attr]
    size = SPEEDS.get(word.replace(" per ", "/").replace(" ", "")) if word else unit.size
    if not is_number(amount) or amount.endswith("%") or (word and size is None):
        raise ValueError("is not a speed, such as 10m/s, 36km/h, 20mph or 15kn")
    if not (value := _checked(to_decimal(amount if word else cell, style) * (size or 1))):
        raise ValueError("is no speed: it must be more than 0")
    return value if size is None else InMetres(value)


def to_moment(cell: Any, unit: TimeUnit, style: Style) -> Moment:
    """One end of a window. A date in front is dropped: `date_of` gives it."""
    text = _DATE.sub("", _plain(cell), count=1)
    if _ALWAYS.fullmatch(text):
        return None
    if unit.form == HOURS_MINUTES and re.fullmatch(r"\d{3,4}", text):
        text = f"{text[:-2]}:{text[-2:]}"
    if parts := re.fullmatch(r"(0\d)([0-5]\d)|(\d\d?) ?h ?([0-5]\d)", text):
        hours, minutes = filter(None, parts.groups())
        raise ValueError(f"is ambiguous: write {hours}:{minutes} for a time of day, or else give a unit")
    text = re.sub(r"^(\d\d?)\.(\d\d ?[ap]\.?m\.?)$", r"\1:\2", {"noon": "12:00"}.get(text, text))
    if unit.form == MINUTES_SECONDS or _DAYS.fullmatch(text) or not quantities.is_time_of_day(text):
        try:
            return to_duration(cell, unit, style)
        except ValueError:
            if is_number(cell):
                raise
    try:
        return quantities.clock_text(quantities.time_of_day(text, ""), hour_digits=2)
    except InputError:
        raise ValueError(
            "is neither a time of day such as 09:30, nor a time after the start such as 25min"
        ) from None


def to_window(cell: Any, unit: TimeUnit, style: Style) -> tuple[Moment, Moment]:
    """Both ends, from ``09:00-10:30``, ``9 to 11 am``, ``10-20 min``, ``[0, 600]`` or ``before 10:00``."""
    text = _plain(cell)
    if _ALWAYS.fullmatch(text):
        return None, None
    if bracketed := re.fullmatch(r"[\[(]([^,;]*)[,;]([^,;]*)[\])]", text):
        ends = [end.strip() for end in bracketed.groups()]
    elif (side := _ONE_SIDED.fullmatch(text)) and not _BETWEEN.search(text):
        ends = [side[2], ""] if side[1] else ["", side[2]]
    else:
        ends = _BETWEEN.split(_DATE.sub("", text.removeprefix("from ")))
    if len(ends) != 2 or not any(ends):
        raise ValueError("is not one window, such as 09:00-10:30 or 10-20min")
    first, last = _with_shared_ending(*ends)
    is_bare = not (unit.name or bracketed) and is_number(first) and is_number(last)
    if is_bare and to_decimal(first, style) > 0 and to_decimal(last, style) <= 24:
        raise ValueError("is ambiguous: write times of day as in 09:00-17:00, or else give a unit")
    opens, closes = (to_moment(end, unit, style) if end else None for end in (first, last))
    if {type(opens), type(closes)} == {str, float} and opens != 0:
        raise ValueError("mixes a time of day with a time after the start")
    return opens, closes


def _with_shared_ending(first: str, last: str) -> tuple[str, str]:
    """In ``10-20 min`` and ``1-3 pm``, what follows the second number holds for the first too."""
    if (half := _HALF.search(last)) and re.fullmatch(r"(0?\d|1[0-2])([:.]\d\d)?", first):
        opens, closes = (int(re.sub(r"\D.*", "", end) or 0) % 12 for end in (first, last))
        other = "pm" if half[0].startswith("a") else "am"
        return first + (half[0] if opens <= closes else other), last
    if is_number(first) and (word := re.fullmatch(r"[\d.,]+ ?([a-z]+)", last)) and word[1] in SECONDS:
        return first + word[1], last
    return first, last


def dates_in(cell: Any) -> set[str]:
    """The dates in front of a cell's times of day."""
    return set(_DATE.findall(_plain(cell))).difference(_NO_DATE) if isinstance(cell, str) else set()


def _plain(cell: Any) -> str:
    return " ".join(str(cell)[:200].casefold().removeprefix("'").split())


def _checked(amount: Decimal | float) -> float:
    if not math.isfinite(value := float(amount)) or value > MAX_NUMBER:
        raise ValueError("is too large")
    if value < 0:
        raise ValueError("is negative")
    return value
