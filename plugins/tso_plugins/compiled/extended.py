"""numba with our extensions, which rest on its internals. Importing this fails if those have changed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from tso_plugins.compiled.caching import cached
from tso_plugins.compiled.linking import PartCompiler, WholeCompiler
from tso_plugins.compiled.pointers import by_reference

__all__ = ["by_reference", "entry", "kernel"]

_COMMON: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Without the runtime (_nrt), passing a tuple of arrays costs no reference counting. The price is that
# such a function cannot allocate: its working arrays come in with its state.
_INNER = {"_nrt": False, "no_cpython_wrapper": True, "pipeline_class": PartCompiler, **_COMMON}


def kernel(function: Callable[..., Any], inline: bool = False) -> Any:
    """An inner function. It is compiled once, and not again for each constant that it is called with."""
    compiled: Any = numba.njit(forceinline=inline, **_INNER)(function)
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda types, named: resolve(tuple(map(numba.types.unliteral, types)), named)
    return compiled


def entry(function: Callable[..., Any]) -> Any:
    """A function that Python calls."""
    return cached(function, "extended", nogil=True, pipeline_class=WholeCompiler, **_COMMON)


# A trial of all the extensions, since a change in numba may show only when something is compiled.


class _Sample(NamedTuple):
    values: Any
    step: int


def _read(sample: _Sample, position: int) -> float:
    return sample.values[position] + sample.step


_inlined = kernel(_read, inline=True)


@kernel
def _add(sample: _Sample) -> float:
    return _inlined(sample, 0) + _inlined(sample, 1)


@entry
def _trial(sample: _Sample) -> float:
    return _add(by_reference(sample))


if _trial(_Sample(np.array([1.0, 2.0]), 4)) != 11:
    raise ArithmeticError("the trial gave a wrong sum")
