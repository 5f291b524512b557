"""The teams that a search with donors works on side by side."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from tso_plugins.search.goal import Team


def distinct(teams: Iterable[Team]) -> list[Team]:
    """One team of each value, the best first."""
    return sorted({f"{team.value:.11g}": team for team in teams}.values(), key=lambda team: -team.value)


class Population:
    """A result replaces only its own parent, so one good team cannot crowd out those that differ from it."""

    def __init__(self, teams: Sequence[Team], seed: int) -> None:
        self._teams, self._random = list(teams), np.random.default_rng(seed)

    def parent(self, number: int) -> Team:
        """Whose turn it is in a generation's run of this number. The best come first."""
        return self._teams[number % len(self._teams)]

    def donor(self, number: int) -> Team:
        """Any other team than that, if there is one."""
        return self.parent(number + int(self._random.integers(1, max(2, len(self._teams)))))

    def offer(self, number: int, result: Team) -> None:
        if result.value >= self.parent(number).value:
            self._teams[number % len(self._teams)] = result

    def rank(self, best: Team) -> None:
        """End a generation. The best team of the whole search always takes part in the next."""
        self._teams = distinct([*self._teams, best])
