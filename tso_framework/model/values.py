"""Array types, and checked conversion of the values that users give."""

from __future__ import annotations

import math
import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tso_framework.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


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


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Protect an array that plugins share."""
    array.flags.writeable = False
    return array
