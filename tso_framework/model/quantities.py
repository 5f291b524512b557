"""Amounts as people type them: ``25min``, ``1:15:00``, ``09:30``, ``5km``, ``10m/s`` and ``90%``."""

from __future__ import annotations

import datetime
import re
from decimal import Decimal
from typing import Any

import numpy as np

from tso_framework.errors import InputError
from tso_framework.model.units import SECONDS, SPEEDS, UNITS
from tso_framework.model.values import number

DAY = 86_400.0

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?"
_WITH_UNIT = re.compile(rf"({_NUMBER}) *([a-z/%][a-z/ ]*)")
_PER_UNIT = re.compile(r"(.+?) ?(?:/|per ) ?(\w+)")
_TERM = re.compile(rf" *({_NUMBER}) *([a-z]+)")
_HOURS_MINUTES_SECONDS = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_TIME_OF_DAY = re.compile(r"(\d\d?)(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)? *(?:([ap])\.?m\.?)?")


class InMetres(float):
    """A length, a speed or a rate that came with a unit. A problem converts it to the network's own."""


class Unreadable(str):
    """A table's cell that is no valid time. Only a job that needs it gets the ``complaint``."""

    complaint: str

    @classmethod
    def of(cls, cell: Any, complaint: str) -> Unreadable:
        text = cls(cell)
        text.complaint = complaint
        return text


def readable(value: Any) -> Any:
    """An attribute that is about to be read as a time."""
    if isinstance(value, Unreadable):
        raise InputError(value.complaint)
    return value


def probability(value: Any, what: str) -> float:
    """A number from 0 to 1, or a percentage."""
    amount, unit = _split(value)
    if unit != "%":
        return number(value, what, high=1)
    if amount > 100:
        raise InputError(f"{what} must be between 0% and 100%, not {value!r}")
    return float(amount / 100)


def is_percentage(value: Any) -> bool:
    """Whether a value is a text such as ``90%``."""
    return _split(value)[1] == "%"


def length(value: Any, what: str) -> float:
    """A bare number, or `InMetres` for one with a unit."""
    sizes = {word: unit.size for word, unit in UNITS.items()}
    return _in_metres(value, what, sizes, "800m, 5km or 3mi")


def speed(value: Any, what: str) -> float:
    """A bare number, or `InMetres` per second for one with a unit."""
    return positive(_in_metres(value, what, SPEEDS, "10m/s, 36km/h, 20mph or 15kn"), what)


def rate(value: Any, what: str) -> float:
    """A bare number, or `InMetres` for one per unit of length."""
    if (parts := per_length(value)) and re.fullmatch(_NUMBER, parts[0]):
        return InMetres(number(Decimal(parts[0]) / parts[1], what))
    return _in_metres(value, what, {}, "0.01/km")


def per_length(value: Any) -> tuple[str, Decimal] | None:
    """The amount as typed, and the metres in the unit, of a text such as ``0.2/km`` or ``0,2 per km``."""
    text = " ".join(value.casefold().split()) if isinstance(value, str) and len(value) < 100 else ""
    parts = _PER_UNIT.fullmatch(text)
    return (parts[1], UNITS[parts[2]].size) if parts and parts[2] in UNITS else None


def positive(value: float, what: str) -> float:
    if value == 0:
        raise InputError(f"{what} must be more than 0")
    return value


def duration(value: Any, what: str) -> float:
    """Seconds, from a bare number, a timedelta, text with units such as ``1h30min``, or ``1:30:00``."""
    if isinstance(value, np.timedelta64):
        return number(value / np.timedelta64(1, "s"), what)
    if isinstance(value, datetime.timedelta):
        return number(value.total_seconds(), what)
    text = value.strip().casefold() if isinstance(value, str) else ""
    if parts := _HOURS_MINUTES_SECONDS.fullmatch(text):
        return 3600 * int(parts[1]) + 60 * int(parts[2]) + float(parts[3])
    if parts := re.fullmatch(r"(\d{1,6}):([0-5]\d)", text):
        raise InputError(
            f"{what} {value!r} could be hours and minutes, or minutes and seconds; "
            f"write {parts[1]}h{parts[2]}min or {parts[1]}min{parts[2]}s"
        )
    if not text or _is_number(text):
        return number(value, what)
    terms = _TERM.findall(text) if len(text) < 100 else []
    if not terms or _TERM.sub("", text) or any(unit not in SECONDS for _, unit in terms):
        raise InputError(f"{what} must be a time such as 90s, 25min, 1.5h or 1:15:00, not {value!r}")
    return number(sum(Decimal(amount) * SECONDS[unit] for amount, unit in terms), what)


def is_time_of_day(value: Any) -> bool:
    """Whether a value is meant as a reading of the wall clock."""
    if isinstance(value, str):
        return ":" in value or bool(re.search(r"\d *[ap]\.?m\b", value.casefold()))
    return isinstance(value, datetime.time)


def time_of_day(value: Any, what: str) -> float:
    """Seconds since midnight, from ``09:30``, ``21:30:15``, ``9:30 pm`` or a `datetime.time`."""
    if isinstance(value, datetime.time):
        return 3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6
    if is_time_of_day(value) and (parts := _TIME_OF_DAY.fullmatch(value.strip().casefold())):
        hours, half = int(parts[1]), parts[4]
        seconds = 60 * int(parts[2] or 0) + float(parts[3] or 0)
        if half and 1 <= hours <= 12:
            return 3600 * (hours % 12 + 12 * (half == "p")) + seconds
        if not half and 3600 * hours + seconds <= DAY:
            return 3600 * hours + seconds
    raise InputError(f"{what} must be a time of day such as 09:30 or 21:30:15, not {value!r}")


def clock_text(seconds: float, hour_digits: int = 1) -> str:
    """Hours, minutes and seconds, to the nearest second."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60:0{hour_digits}}:{minutes % 60:02}:{rest:02}"


def _split(value: Any) -> tuple[Decimal, str]:
    """The amount and the unit of a text that has both. The unit is empty otherwise."""
    text = value.strip().casefold() if isinstance(value, str) and not _is_number(value) else ""
    parts = _WITH_UNIT.fullmatch(text) if len(text) < 100 else None
    return (Decimal(parts[1]), parts[2].replace(" ", "")) if parts else (Decimal(0), "")


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _in_metres(value: Any, what: str, sizes: dict[str, Decimal], examples: str) -> float:
    amount, unit = _split(value)
    if not unit:
        return value if isinstance(value, InMetres) else number(value, what)
    if unit not in sizes:
        raise InputError(f"{what} must be a number, bare or with a unit as in {examples}, not {value!r}")
    return InMetres(number(amount * sizes[unit], what))
