"""The Python side that both compiled searches share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Ints
from tso_plugins.search import tuning
from tso_plugins.search.annealing import BEST, LAST_FEASIBLE, RUN
from tso_plugins.search.budgets import BUDGET
from tso_plugins.search.cost import Cost
from tso_plugins.search.goal import Goal, Team
from tso_plugins.search.ledger import new_ledger
from tso_plugins.search.records import new_record

UNLIMITED = 1e14  # stands for no budget; a leg that does not exist costs more


class Annealer(ABC):
    """One annealing run from given tracks, to be advanced in slices.

    Parameters
    ----------
    heat
        The first temperature, as a share of the usual one for a fresh start.
    price
        A factor on the usual price of spending the budget.
    """

    schedule: tuning.Schedule
    target_schedule: tuning.Schedule
    takes_walks = True
    splits_teams = True  # whether it does better on a few robots of a large team at a time
    fades_as_targets = False  # whether it needs a table as targets to price a half-life
    times_duties = False  # whether required items need the code that it compiles for a clock

    def __init__(
        self, goal: Goal, tracks: Sequence[tso.Track], seed: int, heat: float, price: float = 1.0
    ) -> None:
        self.run = new_record(RUN)
        for name, value in self._schedule_for(goal)._asdict().items():
            self.run[name] = value
        self.goal = goal = goal.as_targets if goal.fades and self.fades_as_targets else goal
        self.run.stamp = 1  # arrays begin with zeros, which must not count as marked
        self.run.hot *= heat
        self.run.cold = min(self.run.cold, self.run.hot)
        self.run.first_price *= price
        self.run.last_price *= price
        self.run.random_state, self.run.deliver = seed, goal.discounted and goal.trips[0].deliver
        self.run.discount = goal.discounted and not self.run.deliver
        self.run.unit = goal.prizes[goal.paying].mean() if goal.paying.any() else 0.0
        self.run.unit = self.run.unit or 1.0  # all that is to be done is required, and pays nothing
        self.run.duty_price, self.run.unserved = goal.duty_price, goal.duties.count if goal.duties else 0
        self.budgets = np.zeros(len(goal.trips), BUDGET)
        for measure in Cost._fields:
            limits = np.minimum([getattr(trip, f"{measure}_budget") for trip in goal.trips], UNLIMITED)
            self.budgets["limit"][measure] = limits
            self.budgets["weights"][measure] = 1 / np.maximum(limits, 1e-10)
        self.budgets["strictness"] = 1.0
        self.ledger = new_ledger(goal.increments, goal.barred_rows)
        self._set_up(tracks)

    @classmethod
    def size_of(cls, goal: Goal, tracks: Sequence[tso.Track]) -> int:
        """How many stops a team counts as, for the work that a run on it needs."""
        return sum(len(track.nodes) for track in tracks)

    def _schedule_for(self, goal: Goal) -> tuning.Schedule:
        return self.schedule if goal.looks is None else self.target_schedule

    @abstractmethod
    def _set_up(self, tracks: Sequence[tso.Track]) -> None:
        """Make the state for the compiled search, with these tracks as its first team."""

    @abstractmethod
    def advance(self, begin: float, end: float, work: int) -> None:
        """Go from one progress to another, where 1 is the end of the run."""

    @abstractmethod
    def _saved(self, which: int) -> list[tso.Track]:
        """The BEST or the LAST_FEASIBLE team."""

    @classmethod
    def takes_donors(cls, goal: Goal) -> bool:
        """Whether it gains on this goal if it can `borrow_from` another team."""
        return False

    def borrow_from(self, tracks: Sequence[tso.Track]) -> None:
        """Before the run, offer it the routes of another team to take stretches from."""
        raise NotImplementedError

    def turn_to_saving(self, measure: str, lenient: bool) -> None:
        """Before the run, make it save ``"risk"`` or ``"length"`` at equal value. Risk always ranks first."""
        self.advance(0.0, 0.0, 0)  # this measures the first team
        run, budgets, spent = self.run, self.budgets, self.budgets["spent"]
        run.saving, run.hot, run.cold = True, tuning.SAVING_HOT, tuning.SAVING_COLD
        run.losses, run.length = -np.expm1(-spent["risk"]).sum(), spent["length"].sum()
        run.steps = budgets["visits"].sum()
        length_weight = tuning.OTHER_MEASURE if measure == "risk" else 1.0
        risk_weight = length_weight / tuning.OTHER_MEASURE
        budgets["weights"]["risk"] = risk_weight / (spent["risk"].mean() or tuning.STRICT_UNIT)
        budgets["weights"]["length"] = length_weight / (spent["length"].mean() or 1.0)
        budgets["excess_price"] = run.unit * tuning.HARD_PENALTY / length_weight
        run.least_unit = run.unit * tuning.STRICT_UNIT
        run.unit = run.most_unit = run.unit * tuning.LENIENT_UNIT if lenient else run.least_unit

    def best(self) -> Team:
        """The best team that this run has seen.

        A large team is seldom within all its budgets at once before the run ends. Each robot's last
        route within budget makes a team too, which may be better.
        """
        goal, run = self.goal, self.run
        if run.saving:
            tracks = self._saved(BEST)
            return Team(goal.value(tracks), tracks, (run.losses, run.length, run.steps))
        tracks = self._saved(BEST)
        best = Team(goal.value(tracks) if goal.fades else float(run.best), tracks)  # the run's is close
        if len(goal.trips) > 1:
            tracks = self._saved(LAST_FEASIBLE)
            if (value := goal.value(tracks)) > best.value:
                return Team(value, tracks)
        return best


def layers_of(trips: Sequence[tso.Trip]) -> tuple[list[Any], Ints]:
    """The distinct costs of travel in a team, and each robot's position among them."""
    travels = list(dict.fromkeys(trip.travel for trip in trips))
    return travels, np.array([travels.index(trip.travel) for trip in trips])
