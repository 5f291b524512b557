"""The user's loss rates for the classes of a hazard layer, such as flood zones or kinds of land cover."""

from __future__ import annotations

import math
import re
import shlex
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tso_framework.errors import InputError
from tso_framework.files.tables.cells import to_text
from tso_framework.files.tables.columns import squash
from tso_framework.files.text import composed
from tso_framework.model.display import listed
from tso_framework.model.units import UNITS
from tso_framework.model.values import MAX_NUMBER, Bools, Floats, number

Rates = Mapping[str, Mapping[Any, Any]]
"""For each attribute, the rate of each of its values, as the user gave them."""

OTHERS = "*"  # the class of every value that no other class names
CELL = "cell"  # the attribute that stands for a raster's values
MOST_VALUES, MOST_ATTRIBUTES = 12, 8  # that a message lists


def to_rate(given: Any, what: str) -> float:
    """Risk per metre, from a number, from text such as ``0.2/km``, or infinite for ``no-go``."""
    if squash(str(given)) == "nogo" or given == math.inf:
        return math.inf
    amount, *per = re.split(r"/|\bper\b", str(given).casefold(), maxsplit=1)
    try:
        return number(amount, what, high=MAX_NUMBER) / (UNITS[per[0].strip()].metres if per else 1)
    except (InputError, KeyError):
        raise InputError(
            f"{what} must be a loss rate per metre, one such as 0.2/km, or no-go, not {given!r}"
        ) from None


class Class(NamedTuple):
    """One value of an attribute, or a range such as ``0.5..2`` that includes its ends, with its rate."""

    attribute: str
    value: str
    rate: float
    low: float
    high: float

    @property
    def label(self) -> str:
        return f"{self.attribute}={self.value}"

    def holds(self, value: Any) -> bool:
        """Whether a feature's value, or one in its list of values, is of this class."""
        if isinstance(value, list):
            return any(map(self.holds, value or [None]))
        text = shown_value(value)
        return text.casefold() == self.value.casefold() or self.low <= _as_number(text) <= self.high

    def covers(self, cells: Floats) -> Bools:
        """Which cells of a raster are of this class. They may have been stored in single precision."""
        low, high = self.low - 1e-7 * abs(self.low), self.high + 1e-7 * abs(self.high)
        return (cells >= low) & (cells <= high)


def read_classes(rates: Rates) -> list[Class]:
    """Check the user's rates."""
    classes = []
    for attribute, values in rates.items():
        if not isinstance(values, Mapping):
            raise InputError(f"the rates for {attribute!r} must map each value to a rate, not {values!r}")
        for value, given in values.items():
            text = shown_value(value)
            low, dots, high = text.partition("..")
            ends = (low or "-inf", high or "inf") if dots else (text, text)
            rate = to_rate(given, f"the rate for {attribute}={text}")
            classes.append(Class(str(attribute), text, rate, *map(_as_number, ends)))
    return classes


def shown_value(value: Any) -> str:
    """An attribute's value as a user would type it."""
    if value is None or isinstance(value, bool):
        return {None: "", True: "true", False: "false"}[value]
    return composed(to_text(value).strip())


def _as_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def rate_flag(attribute: str, value: str, rate: str) -> str:
    """The flag that gives a class a rate, quoted so that it can be pasted into a shell."""
    return f"--rate {shlex.quote(f'{attribute}={value}:{rate}')}"


def count_values(records: Sequence[Mapping[str, Any]], attribute: str) -> Counter[str]:
    """How many records have each value of an attribute."""
    values = (record.get(attribute) for record in records)
    parts = (part for value in values for part in (value if isinstance(value, list) else [value]))
    return Counter(shown_value(part) for part in parts if not isinstance(part, dict | list))


def list_values(counts: Counter[str]) -> str:
    """The commonest values with their counts, for a message."""
    return listed([f"{value[:40]!r} ({count:,})" for value, count in counts.most_common()], MOST_VALUES)


def likely_classes(records: Sequence[Mapping[str, Any]]) -> dict[str, Counter[str]]:
    """The attributes that look most like classes, with their values: few, in words, and not all the same."""
    names = dict.fromkeys(name for record in records for name in record)
    counts = {name: found for name in names if any(found := count_values(records, name))}

    def oddness(name: str) -> tuple[bool, ...]:
        found = counts[name]
        is_class = re.search("zone|class|type|level|cat|risk|haz|sever|restrict|layer|code", name.casefold())
        numeric = all(len(value) < 2 or math.isfinite(_as_number(value)) for value in found)  # or a mark
        return len(found) > MOST_VALUES, not is_class, "" in found, len(found) == 1, numeric

    short = [name for name, found in counts.items() if min(len(value) for value in found if value) < 80]
    return {name: counts[name] for name in sorted(short, key=oddness)[:MOST_ATTRIBUTES]}


def cell_values(cells: Floats) -> str:
    """The values of a raster's cells, for a message."""
    values, counts = np.unique(cells, return_counts=True)
    if len(values) > 4 * MOST_VALUES:
        return f"{len(values):,} values from {values[0]:g} to {values[-1]:g}"
    return ", ".join(f"{value:g} ({count:,})" for value, count in zip(values, counts, strict=True))


def highest(classes: Iterable[Class]) -> float:
    """The rate of a place that is in several classes."""
    return max(one.rate for one in classes)
