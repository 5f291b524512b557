"""One run in two stages: a search on a simpler model, and then the detour search on the walks."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence

import tso_framework as tso
from tso_plugins.search.annealer import Annealer
from tso_plugins.search.detours.annealer import DetourAnnealer
from tso_plugins.search.goal import Goal, Team
from tso_plugins.search.streets import tuning


class TwoStages(DetourAnnealer):
    """A detour search that is set up late, from the result of a first stage."""

    finish: float  # the share of the run that it gets

    def __init__(
        self, goal: Goal, tracks: Sequence[tso.Track], seed: int, heat: float, price: float = 1.0
    ) -> None:
        self.goal, self._seed, self._is_finishing = goal, seed, False
        self._first = self._first_stage(tracks, seed, heat, price)

    @abstractmethod
    def _first_stage(self, tracks: Sequence[tso.Track], seed: int, heat: float, price: float) -> Annealer:
        """Its run, from these walks."""

    def _first_result(self) -> Team:
        """Its best team, as walks."""
        return self._first.best()

    def advance(self, begin: float, end: float, work: int) -> None:
        switch = 1 - self.finish
        if begin < switch or not self.finish:
            part = work if end <= switch else int(work * (switch - begin) / (end - begin))
            self._first.advance(begin / switch, min(end / switch, 1.0), part)
            begin, work = switch, work - part
        if end > switch:
            if not self._is_finishing:
                tracks, self._is_finishing = self._first_result().tracks, True
                super().__init__(self.goal, tracks, self._seed, tuning.FINISH_HEAT, tuning.FINISH_PRICE)
            super().advance(
                (begin - switch) / self.finish, min((end - switch) / self.finish, 1.0), max(work, 1)
            )

    def best(self) -> Team:
        return super().best() if self._is_finishing else self._first_result()
