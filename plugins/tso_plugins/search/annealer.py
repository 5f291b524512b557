"""The Python side that both compiled searches share."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats
from tso_plugins.search.annealing import BUDGET, RUN

UNLIMITED = 1e14  # stands for no budget; a leg that does not exist costs more
KNOBS: dict = {}


@attrs.frozen(eq=False)
class Goal:
    """What a search maximises: a table of increments, for robots on these trips.

    The heuristic oracle is the case of one robot and one column.
    """

    trips: tuple[tso.Trip, ...]
    increments: Floats
    discounted: bool = True
    barred: Bools = attrs.field(init=False)

    @barred.default
    def _find_barred(self) -> Bools:
        return np.column_stack([trip.best_reach == 0 for trip in self.trips])

    @property
    def paying(self) -> Bools:
        """For each item, whether some robot can earn anything there."""
        return (self.increments[:, 0] > 0) & ~self.barred.all(axis=1)


class Team(NamedTuple):
    """Feasible tracks and their value."""

    value: float
    tracks: Sequence[tso.Track]


class Annealer(ABC):
    """One annealing run from given tracks, to be advanced in slices.

    Parameters
    ----------
    heat
        The first temperature, as a share of the usual one for a fresh start.
    """

    hot: float  # the usual first temperature, as a share of what a visit adds on average
    cold: float  # the last

    def __init__(self, goal: Goal, seed: int, heat: float) -> None:
        self.goal = goal
        self.run = np.zeros(1, RUN).view(np.recarray)[0]
        self.run.dice, self.run.discount = seed, goal.discounted
        k = self.knobs | KNOBS
        self.run.k[:] = [k.get(i, 0) for i in range(24)]
        self.run.hot, self.run.cold = k["hot"] * heat, min(k["cold"], k["hot"] * heat)
        self.run.unit = goal.increments[goal.paying, 0].mean()
        self.budgets = np.array([_budget(trip) for trip in goal.trips], dtype=BUDGET)
        self.budgets["penalty"] = goal.increments[goal.paying, 0].sum()

    @abstractmethod
    def advance(self, begin: float, end: float, work: int) -> None:
        """Go from one progress to another, where 1 is the end of the run."""

    @abstractmethod
    def best(self) -> Team:
        """The best team that this run has seen."""


def _budget(trip: tso.Trip) -> tuple[Any, ...]:
    limits = [min(budget, UNLIMITED) for budget in (trip.risk_budget, trip.length_budget)]
    weights = [1 / max(limit, 1e-10) for limit in limits]
    return (*limits, *weights, 0, 0, 0, 0, 0, 0)


def layers_of(trips: Sequence[tso.Trip]) -> tuple[list[Any], Any]:
    """The distinct costs of travel in a team, and each robot's position among them."""
    travels = list(dict.fromkeys(trip.travel for trip in trips))
    return travels, np.array([travels.index(trip.travel) for trip in trips])
