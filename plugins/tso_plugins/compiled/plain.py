"""numba's documented ``njit`` and nothing more: the same results, but slower to compile and to run."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba

from tso_plugins.compiled.caching import cached


def kernel(function: Callable[..., Any], inline: bool = False) -> Any:
    """An inner function."""
    return numba.njit(error_model="numpy", forceinline=inline)(function)


def entry(function: Callable[..., Any]) -> Any:
    """A function that Python calls."""
    return cached(function, "plain", error_model="numpy", nogil=True)


@numba.njit(inline="always")  # a call cannot return a tuple that holds a record
def by_reference(state: Any) -> Any:
    """The tuple itself."""
    return state
