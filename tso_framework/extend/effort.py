"""How long and how hard a plugin may work."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import attrs
import numpy as np


@attrs.frozen(kw_only=True)
class Effort:
    """The allowance for one piece of work.

    Without a deadline, do an amount of work that depends only on the input, ``work`` and ``workers``,
    so that the same seed gives the same result.

    Attributes
    ----------
    deadline
        When to be done, by `time.perf_counter`; infinite without a time limit.
    work
        Without a deadline, a factor on the amount of work that you would normally do.
    seed
        For all random choices; from 0 to 2**31 - 1.
    workers
        How many threads may run at once.
    """

    deadline: float = math.inf
    work: float = 1.0
    seed: int = 0
    workers: int = 1
    _heartbeat: Callable[[], bool] = attrs.field(default=bool, repr=False)

    @property
    def timed(self) -> bool:
        """Whether there is a deadline."""
        return math.isfinite(self.deadline)

    @property
    def remaining(self) -> float:
        """Seconds until the deadline; never negative."""
        return max(0.0, self.deadline - time.perf_counter())

    def is_over(self) -> bool:
        """Whether time is up or the user asked to stop. Ask often, and only from the calling thread."""
        return self._heartbeat() or time.perf_counter() >= self.deadline

    def share(self, fraction: float) -> Effort:
        """An allowance with a fraction of the remaining time."""
        if not self.timed:
            return self
        return attrs.evolve(self, deadline=time.perf_counter() + fraction * self.remaining)

    def replace(self, *, deadline: float | None = None, work: float | None = None) -> Effort:
        """The same allowance with another deadline, or another factor on the work."""
        return attrs.evolve(
            self,
            deadline=self.deadline if deadline is None else deadline,
            work=self.work if work is None else work,
        )

    def reseeded(self, *salt: int) -> Effort:
        """The same allowance with another seed, which depends on this seed and ``salt``."""
        return attrs.evolve(
            self, seed=int(np.random.SeedSequence([self.seed, *salt]).generate_state(1)[0] >> 1)
        )
