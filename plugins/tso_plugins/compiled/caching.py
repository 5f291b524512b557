"""Keep compiled code on disk, and find it again, also in an installation that is read-only."""

from __future__ import annotations

import functools
import hashlib
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

import tso_framework as tso

PACKAGE = Path(__file__).parents[1]
IMPORT = re.compile(r"^from tso_plugins([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def cached(function: Callable[..., Any], variant: str, **options: Any) -> Any:
    """``njit`` with a cache.

    numba misses edits to the functions and constants of other files, so the cached name carries a digest of
    all that the function's file imports from this package.
    """
    function.__qualname__ += f"_{variant}_{_source_digest(Path(function.__code__.co_filename))}"
    try:
        compiled: Any = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable
        compiled = numba.njit(**options)(function)
    with suppress(ImportError, AttributeError, TypeError):  # if numba's internals change, its own cache stays
        compiled._cache = _SharedCache(function, compiled._cache)
    return compiled


class _SharedCache:
    """numba reads only the first folder that it can write to. This reads the others too."""

    def __init__(self, function: Callable[..., Any], own: Any) -> None:
        from numba.core.caching import FunctionCache

        self._own, self._caches = own, [own]
        for locator in FunctionCache._impl_class._locator_classes[:2]:  # NUMBA_CACHE_DIR, and beside the code
            reading = type("Locator", (locator,), {"ensure_cache_path": lambda self: None})
            implementation = type("Files", (FunctionCache._impl_class,), {"_locator_classes": [reading]})
            with suppress(RuntimeError):  # no such folder is set
                self._caches.append(
                    type("Cache", (FunctionCache,), {"_impl_class": implementation})(function)
                )
        for cache in self._caches:
            if cache.cache_path:  # the name vouches for the source, whose times a copy or an image changes
                cache._cache_file._source_stamp = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._own, name)

    def load_overload(self, *key: Any) -> Any:
        for cache in self._caches:
            with suppress(OSError):
                if (code := cache.load_overload(*key)) is not None:
                    return code
        return None

    def save_overload(self, *entry: Any) -> None:
        with suppress(OSError):  # such as a full disk
            if self._own.cache_path:
                self._own.save_overload(*entry)
                return
        warnings.warn(
            "the compiled code cannot be saved, so each process compiles it anew; run `tso compile` as the "
            "user who installed tso-framework, or set NUMBA_CACHE_DIR to a folder that you can write to",
            tso.TsoWarning,
            stacklevel=1,
        )


@functools.cache
def _source_digest(path: Path) -> str:
    sources: dict[Path, str] = {}
    waiting = [path, Path(__file__).with_name("extended.py"), Path(__file__).with_name("plain.py")]
    while waiting:
        if (file := waiting.pop()) not in sources and file.is_file():
            sources[file] = file.read_text(encoding="utf-8")
            for module, names in IMPORT.findall(sources[file]):
                place = PACKAGE.joinpath(*module.split("."))
                waiting += [place.with_suffix(".py"), place / "__init__.py"]
                waiting += [place / f"{name}.py" for name in re.findall(r"\w+", names) if place.is_dir()]
    return hashlib.sha256("".join(sources.values()).encode()).hexdigest()[:12]
