"""What the flow search charges for risk and length: the penalty of an augmented Lagrangian.

A route spends its whole budget, so it can gain in one place only by giving up another. A penalty with a
corner at the limit makes each half of that exchange a loss. This one is smooth: a price that rises with the
load, and that adapts so that the load is 1. It gets steeper as the run cools, and has a corner only at the
end.
"""

from __future__ import annotations

from typing import Any

from tso_plugins.compiled import inline, kernel
from tso_plugins.search.annealing import Run
from tso_plugins.search.budgets import Budget, overload
from tso_plugins.search.cost import COST, FREE, Cost, minus, plus, store
from tso_plugins.search.flows import tuning
from tso_plugins.search.records import record_type

Price = Any  # a record of PRICE

PRICE = record_type(
    at_limit=COST,  # of a load of 1
    slope="f8",  # how much more that is for each load of 1 beyond the limit
    fading="f8",  # of risk, which also lowers the reach of the route's prizes
)


@inline
def _marginal(price: Price, budget: Budget, spent: Cost) -> Cost:
    over = minus(spent, budget.limit)
    return Cost(
        max(0.0, price.at_limit.risk + price.slope * over.risk * budget.weights.risk),
        max(0.0, price.at_limit.length + price.slope * over.length * budget.weights.length),
    )


@inline
def _penalty(price: Price, budget: Budget, spent: Cost) -> float:
    marginal = _marginal(price, budget, spent)
    smooth = (marginal.risk**2 + marginal.length**2) / (2 * price.slope)
    return smooth + budget.excess_price * overload(budget, spent)


@inline
def added_penalty(price: Price, budget: Budget, added: Cost) -> float:
    before = _penalty(price, budget, plus(budget.spent, FREE))
    return _penalty(price, budget, plus(budget.spent, added)) - before + price.fading * added.risk


@kernel
def update(run: Run, budgets: Any, prices: Any, progress: float) -> None:
    """Set the temperature and the prices for a progress."""
    gain, steps = 0.0, 0
    for budget in budgets:
        gain, steps = gain + budget.gain, steps + budget.visits
    if gain > 0:
        run.unit = gain / steps
    run.temperature = run.unit * run.hot * (run.cold / run.hot) ** (progress**tuning.COOLING_POWER)
    scale, firmness = (
        max(gain / len(budgets), run.unit),
        (progress - tuning.FIRM_FROM) / (1 - tuning.FIRM_FROM),
    )
    excess = tuning.FIRST_EXCESS_PRICE * (tuning.LAST_EXCESS_PRICE / tuning.FIRST_EXCESS_PRICE) ** firmness
    for robot in range(len(budgets)):
        budget, price = budgets[robot], prices[robot]
        if price.slope == 0:
            store(price.at_limit, Cost(tuning.FIRST_PRICE * scale, tuning.FIRST_PRICE * scale))
        price.slope = scale * tuning.FIRST_SLOPE * (tuning.LAST_SLOPE / tuning.FIRST_SLOPE) ** progress
        price.fading = budget.gain * (0.5 * run.discount + run.deliver)
        budget.excess_price = scale * excess if firmness > 0 else 0.0
        _adapt(price, budget, tuning.MAX_PRICE * scale)


@inline
def _adapt(price: Price, budget: Budget, most: float) -> None:
    """Move the price at the limit towards what the route pays now, as fast as the route can answer."""
    pace = min(tuning.MAX_PACE, budget.tries / (tuning.RESPONSE * (budget.visits + tuning.SPARE_STEPS)))
    now, old, budget.tries = _marginal(price, budget, plus(budget.spent, FREE)), price.at_limit, 0
    change = minus(Cost(min(now.risk, most), min(now.length, most)), old)
    store(old, plus(old, Cost(pace * change.risk, pace * change.length)))
