"""No compiler, for ``NUMBA_DISABLE_JIT=1``: the functions run as Python, as a debugger needs."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np


def kernel(function: Callable[..., Any], inline: bool = False) -> Any:
    """An inner function."""
    return function


def entry(function: Callable[..., Any]) -> Any:
    """As in compiled code, a record's fields are attributes, and overflow or division by 0 is silent."""

    @functools.wraps(function)
    def run(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*map(_with_attributes, arguments))

    return run


def by_reference(state: Any) -> Any:
    """The tuple itself."""
    return state


class _Record(np.void):  # type: ignore[misc]
    """Unlike in numpy's own record, a field such as ``item`` or ``size`` hides the method of that name."""

    def __getattribute__(self, name: str) -> Any:
        own = super().__getattribute__
        return self[name] if name in own("dtype").fields else own(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def _with_attributes(value: Any) -> Any:
    """A view of the same memory."""
    if isinstance(value, tuple):
        return getattr(type(value), "_make", tuple)(map(_with_attributes, value))
    if isinstance(value, np.ndarray | np.void) and value.dtype.names:
        return value.view((_Record, value.dtype))
    return value
