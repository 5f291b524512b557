"""How much risk the survivors may take from here on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np

from tso_framework.model.values import Floats

Rule = Literal["unspent", "shared", "own"]


def new_thresholds(rule: Rule, own: Floats, best: Floats, survived: Sequence[float | None]) -> Floats:
    """Each robot's threshold for the rest of its way, which may be more than it can attain."""
    if rule == "unspent":
        return np.array([_unspent(*pair) for pair in zip(own.tolist(), survived, strict=True)])
    return shared_thresholds(own, best) if rule == "shared" else own


def _unspent(first: float, survived: float | None) -> float:
    """A robot whose past is not known may have spent everything."""
    if not first:
        return 0.0
    return min(first / survived, 1.0) if survived else 1.0


def shared_thresholds(own: Floats, best: Floats) -> Floats:
    """The lowest thresholds at which as many robots are expected home as the mission first asked for.

    For equal robots this is the smallest p with ``sum(min(p, best)) >= sum(own)``, or 1 if there is none.
    In a mixed team, every robot's acceptable chance of loss shrinks by the same factor.

    Parameters
    ----------
    own
        Each robot's threshold in the mission as first planned.
    best
        Each robot's best chance of getting to its end; 0 if it is lost.
    """

    def suffice(thresholds: Floats) -> bool:
        return bool(np.minimum(thresholds, best).sum() >= own.sum() - 1e-12)

    if suffice(own):
        return own
    safe, bold = np.ones_like(own), own
    for _ in range(60):
        middle = (safe + bold) / 2
        safe, bold = (middle, bold) if suffice(middle) else (safe, middle)
    return safe
