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
    discount="f8",  # 1 if a prize fades with the risk taken before it, else 0
    deliver="f8",  # 1 if it fades with the risk of the whole route instead, else 0
    **dict.fromkeys(tuning.Schedule._fields, "f8"),
    unit="f8",  # what a visit adds on average
    temperature="f8",
    value="f8",  # of the current team
    unserved="i8",  # the required items that it leaves out
    duty_price="f8",  # for each of those: more than all the reward; 0 if nothing is required
    best="f8",  # the `score` of the best team within budget
    saving="i8",  # whether it is to save risk and length at equal value; only then do the next five count
    least_unit="f8",  # the range of the unit, which is now the value that a mean step's cost stands for
    most_unit="f8",
    losses="f8",  # of the best team: the robots that it loses on average, its length, and its steps
    length="f8",
    steps="i8",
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
def score(run: Run) -> float:
    """What ranks teams: fewer unserved items first, and then more value."""
    return run.value - run.duty_price * run.unserved


@inline
def note_if_best(run: Run, budgets: Any) -> bool:
    """Note the current team's figures if it is the best so far within its budgets, and say whether it is."""
    if score(run) < run.best + (-tuning.TIE if run.saving else 1e-12) * abs(run.value):
        return False
    if score(run) == run.best and not run.saving:
        return False
    robot = 0
    while robot < len(budgets) and within(budgets[robot]):
        robot += 1
    if robot < len(budgets) or (run.saving and not _note_if_less_waste(run, budgets)):
        return False
    run.best = max(run.best, score(run))
    return True


@kernel
def _note_if_less_waste(run: Run, budgets: Any) -> bool:
    """Rank teams by value, then by losses, by length and by steps."""
    losses, length, steps = 0.0, 0.0, 0
    for budget in budgets:
        losses -= math.expm1(-budget.spent.risk) if budget.spent.risk else 0.0
        length, steps = length + budget.spent.length, steps + budget.visits
    if score(run) > run.best + tuning.TIE * abs(run.best):
        is_better = True
    elif abs(losses - run.losses) > tuning.TIE * losses:
        is_better = losses < run.losses
    elif abs(length - run.length) > tuning.TIE * length:
        is_better = length < run.length
    else:
        is_better = steps < run.steps
    if is_better:
        run.losses, run.length, run.steps = losses, length, steps
    return is_better


@kernel
def update(run: Run, budgets: Any, progress: float, step: float) -> None:
    """Set the temperature and the prices for a step of progress. A run goes from 0 to 1."""
    if run.saving:
        _update_saving(run, budgets, progress, step * tuning.UPDATES)
        return
    gain, visits = 0.0, 0
    for budget in budgets:
        gain, visits = gain + (budget.gain - budget.held), visits + budget.visits
    if gain > 0:
        run.unit = gain / max(visits, 1)
    hot = run.hot * min(
        max(1.0, visits / len(budgets) / run.long_route) ** tuning.LONG_HEAT_POWER, tuning.MAX_LONG_HEAT
    )
    run.temperature = run.unit * hot * (run.cold / hot) ** (progress**tuning.COOLING_POWER)
    price = run.first_price + (run.last_price - run.first_price) * progress
    if progress >= tuning.FREEZE_FROM:
        run.temperature, price = tuning.FROZEN_TEMPERATURE * run.temperature, tuning.FROZEN_PRICE * price
    for budget in budgets:
        _adapt_strictness(run, budget, progress, min(1.0, step * tuning.UPDATES))
        _set_prices(run, budget, max(budget.visits, visits / len(budgets)) + 1, price, progress)


@inline
def _set_prices(run: Run, budget: Budget, visits: float, price: float, progress: float) -> None:
    """On a long route, spending costs nearly as much below the limit as above it.

    Otherwise no large move could pay: it would lose on going over the limit, or on leaving room unused.
    """
    excess, gain = budget.strictness * run.unit * visits, budget.gain - budget.held
    spending, moved = price * min(excess, gain), 0.0
    if visits > run.long_route and progress < tuning.ENFORCE_FROM:
        moved = excess * (1 - (run.long_route / visits) ** tuning.LONG_ROUTE_POWER)
        moved = min(moved, max(0.0, tuning.MAX_SPENDING_PRICE * gain - spending))
    elif visits > run.long_route and progress < tuning.FREEZE_FROM:
        spending = budget.spending_price  # it no longer follows the strictness, which now only rises
    budget.excess_price, budget.spending_price = excess - moved, spending + moved


@kernel
def _update_saving(run: Run, budgets: Any, progress: float, pace: float) -> None:
    """Weigh cost against value so that the team has the best value for part of the time, and at the end."""
    factor = tuning.UNIT_GROWTH if progress < tuning.LENIENT_UNTIL else 1.0
    if score(run) < run.best - tuning.TIE * abs(run.best):
        factor = tuning.UNIT_DECAY if progress < tuning.LENIENT_UNTIL else tuning.LAST_UNIT_DECAY
    run.unit = min(max(run.unit * factor**pace, run.least_unit), run.most_unit)
    run.temperature = run.unit * run.hot * (run.cold / run.hot) ** progress
    for budget in budgets:
        budget.spending_price = run.unit * run.steps / len(budgets)


@inline
def _adapt_strictness(run: Run, budget: Budget, progress: float, pace: float) -> None:
    """Move a robot's strictness towards the point where it keeps its budget for part of the time."""
    if progress >= tuning.ENFORCE_FROM:  # all together: a lenient robot would take on the others' loads
        growth = tuning.ENFORCE_GROWTH if progress < tuning.LAST_CALL_FROM else tuning.LAST_CALL_GROWTH
        budget.strictness = min(budget.strictness * growth**pace, tuning.MAX_ENFORCED_PENALTY)
        return
    # Adapting faster than a route responds makes its size swing.
    pace, budget.tries = min(pace, budget.tries / (run.response * (budget.visits + tuning.SPARE_VISITS))), 0
    wanted = run.first_feasible + (run.last_feasible - run.first_feasible) * progress
    if within(budget):
        change = run.penalty_step * (wanted - 1)
    else:
        excess = overload(budget, budget.spent) + budget.late
        change = run.penalty_step * wanted + min(1.0, tuning.EXCESS_RESPONSE * excess)
    strictness = budget.strictness * math.exp(pace * change)
    budget.strictness = min(max(strictness, tuning.MIN_PENALTY), tuning.MAX_PENALTY)
