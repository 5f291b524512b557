"""Keep a proof within its share of work and time."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import tso_framework as tso

T = TypeVar("T")
STEPS_PER_LOOK = 500  # at the clock
POLL_SECONDS = 0.01


class Exhausted(Exception):
    """A proof needs more work, time or memory than it may use."""


class WorkLimit:
    """Counts steps of about a microsecond each, so that a run without a deadline is repeatable."""

    def __init__(self, steps: float, effort: tso.Effort) -> None:
        self.left, self.effort, self._until_look = steps, effort, 0.0

    def spend(self, steps: float) -> None:
        """Raise `Exhausted` unless there is room for this many more steps."""
        self.left -= steps
        self._until_look -= steps
        if self.left < 0:
            raise Exhausted
        if self._until_look <= 0:
            self._until_look = STEPS_PER_LOOK
            if self.effort.is_over():
                raise Exhausted


def has_time_for(steps: float, effort: tso.Effort) -> bool:
    """Whether to begin work that cannot be interrupted, and takes about a microsecond a step."""
    return not effort.is_over() and effort.remaining >= steps * 1e-6


def supervised(run: Callable[[], T], stop: Callable[[], object], effort: tso.Effort) -> T:
    """Run a native solver in a thread, and stop it on Ctrl-C or when the effort is over."""
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run)
        try:
            while not wait([running], POLL_SECONDS).done and not effort.is_over():
                pass
        finally:
            while not running.done():  # a solver that has not begun yet would miss a single request
                stop()
                wait([running], POLL_SECONDS)
        return running.result()
