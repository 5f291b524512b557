"""Records with named fields, which read the same in compiled code and in plain Python."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np

CACHE_LINE = 128  # bytes, at most


def record_type(**fields: Any) -> np.dtype[Any]:
    """A structured type whose fields are attributes, even those named like numpy's own (``item``)."""

    def attribute(name: str) -> property:
        return property(
            operator.itemgetter(name), lambda record, value: operator.setitem(record, name, value)
        )

    scalar = type("Record", (np.void,), {name: attribute(name) for name in fields})
    return np.dtype((scalar, list(fields.items())))


def new_record(dtype: np.dtype[Any]) -> Any:
    """A record of zeros, which compiled code can change in place.

    It has room on both sides, since threads that write to one cache line slow each other down.
    """
    spare = -(-CACHE_LINE // dtype.itemsize)
    return np.zeros(2 * spare + 1, dtype)[spare]
