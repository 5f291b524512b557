"""The course of one annealing run, in both searches: its temperature, its prices, and its best team."""

from __future__ import annotations

import math
from typing import Any

from tso_plugins.compiled import inline, kernel
from tso_plugins.search import tuning
from tso_plugins.search.budgets import Budget, overload, within
from tso_plugins.search.randomness import uniform
from tso_plugins.search.records import record_type

Run = Any  # a record of RUN

RUN = record_type(
    random_state="u8",
    discount="f8",  # 1 if prizes fade with the risk taken, else 0
    **dict.fromkeys(tuning.Schedule._fields, "f8"),
    unit="f8",  # what a visit adds on average
    temperature="f8",
    value="f8",  # of the current team
    best="f8",  # of the best team within budget
    work="i8",  # done so far, in steps of about two nanoseconds
    stamp="i8",  # marks array entries as belonging to the current move
)
BEST = 0  # the saved teams: the best one within budget,
LAST_FEASIBLE = 1  # and each robot's last route within budget


@inline
def tolerance(run: Run) -> float:
    """How much worse this move may make things and still be accepted: the Metropolis rule."""
    return -run.temperature * math.log(uniform(run))


@inline
def is_best(run: Run, budgets: Any) -> bool:
    """Whether the current team is the best so far that keeps to its budgets."""
    if run.value <= run.best + 1e-12 * abs(run.value):
        return False
    robot = 0
    while robot < len(budgets) and within(budgets[robot]):
        robot += 1
    return robot == len(budgets)


@kernel
def update(run: Run, budgets: Any, progress: float, step: float) -> None:
    """Set the temperature and the prices for a step of progress. A run goes from 0 to 1."""
    gain, visits = 0.0, 0
    for budget in budgets:
        gain, visits = gain + budget.gain, visits + budget.visits
    if gain > 0:
        run.unit = gain / max(visits, 1)
    run.temperature = run.unit * run.hot * (run.cold / run.hot) ** (progress**tuning.COOLING_POWER)
    price = run.first_price + (run.last_price - run.first_price) * progress
    if progress >= tuning.FREEZE_FROM:
        run.temperature, price = tuning.FROZEN_TEMPERATURE * run.temperature, tuning.FROZEN_PRICE * price
    for budget in budgets:
        _adapt_strictness(run, budget, progress, min(1.0, step * tuning.UPDATES))
        budget.excess_price = budget.strictness * run.unit * (max(budget.visits, visits / len(budgets)) + 1)
        budget.spending_price = price * min(budget.excess_price, budget.gain)


@inline
def _adapt_strictness(run: Run, budget: Budget, progress: float, pace: float) -> None:
    """Move a robot's strictness towards the point where it keeps its budget for part of the time."""
    if progress >= tuning.ENFORCE_FROM:  # all together: a lenient robot would take on the others' loads
        growth = tuning.ENFORCE_GROWTH if progress < tuning.LAST_CALL_FROM else tuning.LAST_CALL_GROWTH
        budget.strictness = min(budget.strictness * growth**pace, tuning.MAX_ENFORCED_PENALTY)
        return
    # Adapting faster than a route responds makes its size swing.
    pace, budget.tries = min(pace, budget.tries / (run.response * (budget.visits + tuning.SPARE_VISITS))), 0
    wanted = tuning.FIRST_FEASIBLE_SHARE + tuning.FEASIBLE_SHARE_RISE * progress
    if within(budget):
        change = run.penalty_step * (wanted - 1)
    else:
        change = run.penalty_step * wanted + min(1.0, tuning.EXCESS_RESPONSE * overload(budget, budget.spent))
    strictness = budget.strictness * math.exp(pace * change)
    budget.strictness = min(max(strictness, tuning.MIN_PENALTY), tuning.MAX_PENALTY)
