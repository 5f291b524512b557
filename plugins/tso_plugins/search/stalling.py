"""A timed search that has long stopped gaining ends a little early, to leave time for shortening."""

from __future__ import annotations

import math

import tso_framework as tso
from tso_plugins.search import tuning


class StallWatch:
    """Says when to end, giving up at most ``seconds``. A search without a time limit never stalls."""

    def __init__(self, effort: tso.Effort, seconds: float = math.inf) -> None:
        self._effort = effort
        self._total = self._left_at_gain = effort.remaining
        self._spare = min(seconds, tuning.STALLED_LEFT * self._total)

    def note_gain(self) -> None:
        self._left_at_gain = self._effort.remaining

    def has_stalled(self) -> bool:
        left = self._effort.remaining
        return left < self._spare and self._left_at_gain - left > tuning.STALLED_FOR * self._total
