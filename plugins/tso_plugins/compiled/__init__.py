"""How this package compiles with numba. Importing it imports numba, so import it only on use."""

from __future__ import annotations

import functools
import hashlib
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

from tso_plugins.compiled.linking import PartCompiler, WholeCompiler

F = TypeVar("F", bound=Callable[..., Any])

_COMMON: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Without the runtime (_nrt), passing a tuple of arrays costs no reference counting. The price is that
# such a function cannot allocate: its working arrays come in with its state.
_INNER = {"_nrt": False, "no_cpython_wrapper": True, "pipeline_class": PartCompiler, **_COMMON}


def kernel(function: F) -> F:
    """Compile a function that only compiled code calls, and that allocates nothing."""
    return _without_literals(numba.njit(**_INNER)(function))


def inline(function: F) -> F:
    """Like `kernel`, for a small function on a hot path."""
    return _without_literals(numba.njit(forceinline=True, **_INNER)(function))


def _without_literals(compiled: Any) -> Any:
    """Keep numba from compiling a function again for each constant that it is called with."""
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda types, named: resolve(tuple(map(numba.types.unliteral, types)), named)
    return compiled


def entry(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk if possible.

    numba's cache misses edits to callees in other files, so the cached name carries a digest of the
    compiled source in the function's subpackage. Keep its callees there.
    """
    function.__qualname__ += f"_{_source_digest(function.__module__.split('.')[1])}"
    options = {"nogil": True, "pipeline_class": WholeCompiler, **_COMMON}
    compiled: Any
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable
        compiled = numba.njit(**options)(function)
    return compiled


@functools.cache
def _source_digest(subpackage: str) -> str:
    here = Path(__file__).parent
    paths = sorted([*here.glob("*.py"), *here.with_name(subpackage).rglob("*.py")])
    sources = [path.read_bytes() for path in paths]
    return hashlib.sha256(b"".join(text for text in sources if b"tso_plugins.compiled" in text)).hexdigest()[
        :12
    ]


class _Announcer(event.Listener):
    def on_start(self, _: event.Event) -> None:
        _announce()

    def on_end(self, _: event.Event) -> None:
        pass


@functools.cache
def _announce() -> None:
    logging.getLogger("tso").warning("Compiling the search: up to 30 seconds, once for each kind of network.")


@contextmanager
def announcing() -> Iterator[None]:
    """Tell the user, once, if this block has to compile rather than load from the cache."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
