"""Dates, and spans of hours or days, as people type and read them."""

from __future__ import annotations

import datetime
import re
import warnings
from collections.abc import Iterable
from typing import Any

from dateutil import parser

from tso_framework.errors import InputError
from tso_framework.model.quantities import duration
from tso_framework.model.values import number

Moment = datetime.datetime | float  # a date, or seconds before the first shift
UNITS = {"weeks": 604_800.0, "days": 86_400.0, "hours": 3_600.0, "minutes": 60.0, "seconds": 1.0}
UNIT_WORDS = {"w": "weeks", "wk": "weeks", "d": "days", "h": "hours", "hr": "hours", "min": "minutes"}
UNIT_WORDS |= {"s": "seconds", "sec": "seconds"} | {unit[:-1]: unit for unit in UNITS}
LONGEST = 100 * 366 * UNITS["days"]
EXAMPLE = "2026-03-01 06:00"
_DAY_AND_MONTH = re.compile(r"(?<![\d:./-])(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
_OTHER_DEFAULTS = datetime.datetime(2000, 1, 1), datetime.datetime(2004, 3, 3)


def to_seconds(value: Any, what: str) -> float:
    """A span of time. A bare number is seconds, as everywhere."""
    seconds = _span(value, what, 1.0)
    return duration(value, what) if seconds is None else seconds


def to_moment(value: Any, what: str, unit: float | None, day_first: bool | None = None) -> Moment:
    """A date, or a span such as ``3 days ago``. A bare number is in units of so many seconds."""
    if (seconds := _span(value, what, unit)) is not None:
        return seconds
    if re.fullmatch(r"[\d.,]+", text := str(value)) and not re.fullmatch(r"(19|20)\d{6}|.*\..*\..*", text):
        raise InputError(
            f"{what}: {value!r} has no unit; write a date such as {EXAMPLE} or a span such as 30h, "
            "or name the unit in the header, as in 'Hours since seen'"
        )
    return to_date(value, what, day_first)


def _span(value: Any, what: str, unit: float | None) -> float | None:
    if isinstance(value, datetime.timedelta):
        return number(value.total_seconds(), f"{what}, in seconds,", high=LONGEST)
    span = re.fullmatch(r"(-?\d+(?:\.\d+)?) ?([a-z]*)( ago)?", str(value).strip().casefold())
    if span and (unit := unit_in(span[2]) if span[2] else unit):
        return number(float(span[1]) * unit, f"{what}, in seconds,", high=LONGEST)
    return None


def unit_in(text: str) -> float | None:
    """The seconds in the unit of time that a header names, if it names one."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())
    named = (UNIT_WORDS.get(word) or UNIT_WORDS.get(word.removesuffix("s")) for word in words)
    return next((UNITS[name] for name in named if name), None)


def is_day_first(texts: Iterable[Any]) -> bool | None:
    """Whether dates such as 01/02/2026 begin with the day, if other dates beside them tell."""
    found = [match for text in texts if (match := _DAY_AND_MONTH.search(str(text)))]
    day_first = any(int(match[1]) > 12 or match[2] == "." for match in found)
    month_first = any(int(match[3]) > 12 for match in found)
    return None if day_first == month_first else day_first


def to_date(value: Any, what: str, day_first: bool | None = None) -> datetime.datetime:
    """A date and time in this computer's time zone. A date alone means its midnight."""
    if isinstance(value, datetime.date) and not isinstance(value, datetime.datetime):
        value = datetime.datetime.combine(value, datetime.time())
    try:
        date = value if isinstance(value, datetime.datetime) else _parsed(str(value).strip(), what, day_first)
        if not 1900 <= date.year <= 3000:
            raise ValueError(date)
        return date.astimezone().replace(tzinfo=None) if date.tzinfo else date
    except InputError:
        raise
    except (ValueError, ArithmeticError, parser.UnknownTimezoneWarning):
        raise InputError(f"{what} must be a date and time, such as {EXAMPLE}, not {value!r:.60}") from None


def _parsed(text: str, what: str, day_first: bool | None) -> datetime.datetime:
    """dateutil fills in what is missing from a default, so two defaults show whether the date is whole."""
    if re.match(r"\d{4}-\d\d-\d\d([ T][\d:]+)?$", text):
        return datetime.datetime.fromisoformat(text) if len(text) in (10, 16, 19) else parser.parse(text)
    numeric = _DAY_AND_MONTH.search(text)
    day_first = is_day_first([text]) if day_first is None else day_first
    if numeric and day_first is None and int(numeric[1]) != int(numeric[3]):
        raise InputError(f"{what}: {text!r} may begin with the day or the month; write it as in {EXAMPLE}")
    with warnings.catch_warnings(action="error", category=parser.UnknownTimezoneWarning):
        one, other = (
            parser.parse(text, default=day, dayfirst=bool(numeric and day_first)) for day in _OTHER_DEFAULTS
        )
    if one != other:
        raise ValueError(text)
    return one


def date_text(date: datetime.datetime) -> str:
    """To the minute, unless it has seconds."""
    return date.isoformat(" ", "seconds" if date.second else "minutes")


def unit_for(seconds: float) -> tuple[str, float]:
    """The name and size of the unit in which to show a span: hours, unless it is very short or long."""
    name = "days" if seconds >= 10 * UNITS["days"] else "hours" if seconds >= UNITS["hours"] else "minutes"
    return name, UNITS[name]


def span_text(seconds: float) -> str:
    """Such as ``12.5 hours``."""
    name, size = unit_for(seconds)
    figure = f"{seconds / size:,.1f}".removesuffix(".0")
    return f"{figure} {name[:-1] if figure == '1' else name}"
