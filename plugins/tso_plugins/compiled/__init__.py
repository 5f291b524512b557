"""How this package compiles with numba. Importing it imports numba, so import it only on use."""

from __future__ import annotations

import functools
import importlib
import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import ModuleType
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _choose_compiler() -> ModuleType:
    """One of three modules that each have ``kernel``, ``entry`` and ``by_reference``."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return importlib.import_module(f"{__name__}.interpreted")
    try:
        return importlib.import_module(f"{__name__}.extended")
    except Exception as error:
        logging.getLogger("tso").warning(
            f"Note: numba {numba.__version__} does not take our extensions ({type(error).__name__}), "
            "so compiling takes minutes rather than seconds, and the search is slower."
        )
        return importlib.import_module(f"{__name__}.plain")


COMPILER = _choose_compiler()


def kernel(function: F) -> F:
    """Compile a function that only compiled code calls, and that allocates nothing."""
    return COMPILER.kernel(function)


def inline(function: F) -> F:
    """Like `kernel`, for a small function on a hot path."""
    return COMPILER.kernel(function, inline=True)


def entry(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk if possible."""
    return COMPILER.entry(function)


@functools.cache
def _announce() -> None:
    logging.getLogger("tso").warning("Compiling the search: 20 to 50 seconds, once for each kind of network.")


@contextmanager
def announcing() -> Iterator[None]:
    """Tell the user, once, if this block has to compile rather than load from the cache."""
    with ExitStack() as stack:
        with suppress(ImportError, AttributeError):  # numba calls its events experimental
            from numba.core import event

            class Announcer(event.Listener):
                def on_start(self, _: event.Event) -> None:
                    _announce()

                def on_end(self, _: event.Event) -> None:
                    pass

            stack.enter_context(event.install_listener("numba:compile", Announcer()))
        yield
