"""Random numbers for the kernels. Their state lives in the run, so threads and repeats do not interfere."""

from __future__ import annotations

from typing import Any

import numpy as np

from tso_plugins.compiled import inline


@inline
def uniform(run: Any) -> float:
    """A random number in (0, 1), from a 64-bit linear congruential generator with a scrambled output."""
    state = run.random_state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    run.random_state = state
    mixed = (state ^ (state >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return (np.int64(mixed >> np.uint64(12)) + 0.5) * 2.0**-52


@inline
def below(run: Any, limit: int) -> int:
    """A random integer from 0 up to ``limit``."""
    return int(uniform(run) * limit)


@inline
def chance(run: Any, probability: float) -> bool:
    return uniform(run) < probability
