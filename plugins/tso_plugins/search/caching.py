"""Remember what was worked out for a problem, without keeping the problem alive."""

from __future__ import annotations

import functools
import weakref
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


def cache_while_alive(most: int) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """Like `functools.lru_cache`, but a result is dropped when one of its arguments is freed.

    Arguments count by identity. A result must not refer to them.
    """

    def decorate(function: Callable[..., T]) -> Callable[..., T]:
        results: dict[tuple[int, ...], T] = {}  # the last used comes last

        @functools.wraps(function)
        def cached(*arguments: Any) -> T:
            key = tuple(map(id, arguments))
            if (result := results.pop(key, None)) is None:
                result = function(*arguments)
                for argument in arguments:
                    weakref.finalize(argument, results.pop, key, None)
            results[key] = result
            for old in list(results)[:-most]:
                results.pop(old, None)
            return result

        return cached

    return decorate
