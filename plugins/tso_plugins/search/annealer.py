"""The Python side that both compiled searches share."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats
from tso_plugins.search.annealing import BUDGET, FALLBACK, RECORD, RUN, Schedule

UNLIMITED = 1e14  # stands for no budget; a leg that does not exist costs more


@attrs.frozen(eq=False, slots=False)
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

    def reach(self, tracks: Sequence[tso.Track]) -> Floats:
        return np.array([trip.reach(track) for trip, track in zip(self.trips, tracks, strict=True)])

    @functools.cached_property
    def table(self) -> tso.Table:
        return tso.Table(self.increments, self.trips[0].items)

    @functools.cached_property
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
    thrift
        A factor on the usual price of spending the budget.
    """

    schedule: Schedule

    def __init__(
        self, goal: Goal, tracks: Sequence[tso.Track], seed: int, heat: float, thrift: float = 1.0
    ) -> None:
        self.goal = goal
        self.run = new_record(RUN)
        hot = self.schedule.hot * heat
        for name, value in (
            self.schedule._replace(hot=hot, cold=min(self.schedule.cold, hot))._asdict().items()
        ):
            self.run[name] = value
        self.run.first_thrift *= thrift
        self.run.last_thrift *= thrift
        self.run.dice, self.run.discount = seed, goal.discounted
        self.run.unit = goal.increments[goal.paying, 0].mean()
        self.budgets = np.zeros(len(goal.trips), BUDGET)
        for measure in ("risk", "length"):
            limits = np.minimum([getattr(trip, f"{measure}_budget") for trip in goal.trips], UNLIMITED)
            self.budgets[f"{measure}_limit"] = limits
            self.budgets[f"{measure}_weight"] = 1 / np.maximum(limits, 1e-10)
        self.budgets["strictness"] = 1.0
        self._set_up(tracks)

    @abstractmethod
    def _set_up(self, tracks: Sequence[tso.Track]) -> None:
        """Make the state for the compiled search, with these tracks as its first team."""

    @abstractmethod
    def advance(self, begin: float, end: float, work: int) -> None:
        """Go from one progress to another, where 1 is the end of the run."""

    @abstractmethod
    def _saved(self, which: int) -> list[tso.Track]:
        """The RECORD or the FALLBACK team."""

    def best(self) -> Team:
        """The best team that this run has seen.

        A large team is seldom within all its budgets at once before the run ends. Each robot's last
        route within budget makes a team too, which may be better.
        """
        goal = self.goal
        if len(goal.trips) > 1:
            tracks = self._saved(FALLBACK)
            if (value := goal.table.value(goal.reach(tracks))) > self.run.best:
                return Team(value, tracks)
        return Team(float(self.run.best), self._saved(RECORD))


def new_record(dtype: np.dtype[Any]) -> Any:
    """A record of zeros, which compiled code can change in place."""
    return np.zeros(1, dtype).view(np.recarray)[0]


def layers_of(trips: Sequence[tso.Trip]) -> tuple[list[Any], Any]:
    """The distinct costs of travel in a team, and each robot's position among them."""
    travels = list(dict.fromkeys(trip.travel for trip in trips))
    return travels, np.array([travels.index(trip.travel) for trip in trips])
