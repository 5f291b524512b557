"""Short summaries of data, by which it is recognised again on any processor.

What was given is hashed. What was computed cannot be: the last bits of a logarithm or a sine differ between
machines, and among many rounded numbers some always lie on a boundary. So computed numbers are summarized by
a few sums with fixed pseudo-random weights, which are compared within a tolerance. Noise of size e in each of
n numbers moves such a sum by about e * sqrt(n), and a change in any one moves it by at least half the change.
"""

from __future__ import annotations

import hashlib
import inspect
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from tso_framework.model.values import Floats

# Saved files depend on all of these.
SUMS = 4
BLOCK = 2**16  # numbers that are weighted at once
MAX_DEPTH = 8


class Part(NamedTuple):
    """One part of a fingerprint.

    Attributes
    ----------
    exact
        Any data, which must be equal.
    computed
        Arrays, each of one kind of quantity, which must be equal but for rounding.
    """

    exact: Any = None
    computed: Sequence[Floats] = ()

    def summary(self) -> list[Any]:
        """As JSON data: a hash, and then for each array the logarithm of its typical size, and its sums."""
        scales = [_scale(array) for array in self.computed]
        pairs = zip(self.computed, scales, strict=True)
        return [self._hash(), *([scale, *_sums(array, scale)] for array, scale in pairs)]

    def matches(self, summary: Any, noise: float) -> bool:
        """Whether a summary is of this part, given the relative error that a computed number may have."""
        try:
            digest, *rows = summary
            return digest == self._hash() and all(
                abs(now - before) <= noise * math.sqrt(array.size)
                for array, (scale, *sums) in zip(self.computed, rows, strict=True)
                for now, before in zip(_sums(array, scale), sums, strict=True)
            )
        except (TypeError, ValueError, OverflowError):  # a damaged summary vouches for nothing
            return False

    def _hash(self) -> str:
        gaps = [[np.isnan(array), np.isinf(array)] for array in self.computed]
        return hashlib.sha256(repr(_plain([self.exact, gaps])).encode()).hexdigest()[:24]


def _scale(array: Floats) -> int:
    sizes = abs(array[np.isfinite(array) & (array != 0)])
    return math.frexp(np.median(sizes))[1] if sizes.size else 0


def _sums(array: Floats, scale: int) -> list[float]:
    """Numbers above the typical size count by their logarithm, so that a huge one hides no other."""
    blocks = [
        (weights * np.arcsinh(np.ldexp(np.where(np.isfinite(values), values, 0.0), -scale))).sum(axis=1)
        for values, weights in _weighted_blocks(array.ravel())
    ]
    return [math.fsum(block[row] for block in blocks) for row in range(SUMS)]


def _weighted_blocks(values: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Weights of either sign and of size 0.5 to 1. Unlike numpy's random numbers, SHAKE's never change."""
    for first in range(0, len(values), BLOCK):
        block = values[first : first + BLOCK]
        stream = hashlib.shake_128(str(first).encode()).digest(2 * SUMS * len(block))
        weights = np.frombuffer(stream, "<i2").reshape(SUMS, -1) / 2**16
        yield block, weights + np.copysign(0.5, weights)


def _plain(value: Any, depth: int = 0) -> Any:
    """A value without memory addresses, the order of sets, or the difference between 1 and 1.0."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    if value is None or isinstance(value, str | int):
        return value
    if depth > MAX_DEPTH:
        return None
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        kind = {"b": "?", "f": "<f8"}.get(value.dtype.kind, "<i8")
        return value.shape, hashlib.sha256(value.astype(kind, copy=False).tobytes()).hexdigest()
    if attrs.has(type(value)):
        value = attrs.asdict(value, recurse=False)
    if isinstance(value, Mapping | set | frozenset):
        members = value.items() if isinstance(value, Mapping) else value
        return sorted(repr(_plain(member, depth + 1)) for member in members)
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(member, depth + 1) for member in value]
    text = getattr(value, "wkt", None) or repr(value)
    return source_of(value) if " at 0x" in text else text


def source_of(value: Any) -> str:
    """The code of a function or a class, or else its name."""
    try:
        return inspect.getsource(value)
    except (OSError, TypeError):
        return getattr(value, "__qualname__", type(value).__qualname__)
