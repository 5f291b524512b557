"""Array types, and checked conversion of the values that users give."""

from __future__ import annotations

import math
import operator
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tso_framework.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

MAX_NUMBER = 1e15  # in size; sums and squares stay finite
MISSING = frozenset({"na", "n/a", "#n/a", "<na>", "null", "none", "-", "–", "—", "\\n"})
FLAGS = dict.fromkeys(("1", "1.0", "1,0", "true", "yes", "y", "t", "x", "wahr", "vrai", "ja", "oui"), True)
FLAGS |= dict.fromkeys(("0", "0.0", "0,0", "false", "no", "n", "f", "falsch", "faux", "nein", "non"), False)


def number(value: Any, what: str, low: float = 0.0, high: float = math.inf) -> float:
    """Convert ``value``, which may be text, to a finite number from ``low`` to ``high``."""
    try:
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a number, not {value!r}") from None
    if not math.isfinite(result):
        raise InputError(f"{what} must be a finite number, not {value!r}")
    if not low <= result <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{what} must be {allowed}, not {value!r}")
    return result


def whole_number(value: Any, what: str, low: int, high: int) -> int:
    """Check that ``value`` is an integer from ``low`` to ``high``."""
    try:
        result = operator.index(value)
    except TypeError:
        raise InputError(f"{what} must be a whole number, not {value!r}") from None
    if not low <= result <= high:
        raise InputError(f"{what} must be between {low:,} and {high:,}, not {value!r}")
    return result


def is_blank(value: Any) -> bool:
    """Whether an attribute counts as not given."""
    return value is None or (isinstance(value, str) and not value.strip())


def is_missing(value: Any) -> bool:
    """Whether an attribute is blank, or holds what pandas puts in an empty cell, even as text."""
    if isinstance(value, str):
        return len(value) < 10 and value.strip().casefold() in ("", "nan", "<na>", "none")
    return value is None or (isinstance(value, float | np.floating) and value != value) or _is_na(value)


def _is_na(value: Any) -> bool:
    return type(value).__name__ in ("NAType", "NaTType")


def flag(value: Any, what: str) -> bool:
    """Convert a mark, which may be text such as "False", to yes or no. A missing one is no."""
    if is_missing(value):
        return False
    if not isinstance(value, str):
        return any(flag(one, what) for one in value) if isinstance(value, list | tuple) else bool(value)
    if (word := value.strip().casefold()) not in FLAGS and word not in MISSING:
        raise InputError(f"{what} must be true or false, not {value!r}")
    return FLAGS.get(word, False)


def name_or_ids(value: Any, what: str) -> str | frozenset[Hashable] | None:
    """The name of an attribute that marks some items, or else their ids. None if there are none."""
    if isinstance(value, str):
        return value
    try:
        return frozenset(tuple(item) if isinstance(item, list) else item for item in value) or None
    except TypeError:
        raise InputError(f"{what} must be the name of a column, or a list of ids, not {value!r}") from None


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Protect an array that plugins share."""
    array.flags.writeable = False
    return array
