"""Soft budgets: what the search charges a route for its risk and length.

A robot may go over budget during the search, at a penalty that adapts so that it is within budget
part of the time. Good routes lie right at the limit, and are easier to find from both sides. Only
teams that are wholly within budget are kept as results.
"""

from __future__ import annotations

from typing import Any

from tso_plugins.compiled import inline
from tso_plugins.search.cost import COST, Cost, excess, fits, plus, weighted
from tso_plugins.search.records import record_type

Budget = Any  # a record of BUDGET

BUDGET = record_type(
    limit=COST,
    weights=COST,  # they make each whole budget a load of 1
    strictness="f8",  # the excess price, as a share of what a route of this size gains
    excess_price="f8",  # for going a load of 1 over the limit
    spending_price="f8",  # for any load of 1: it makes the search prefer routes with room to spare
    spent=COST,  # by the route
    late="f8",  # with a clock: the time by which it misses its windows and its deadline, as a load
    busy="f8",  # with a clock: the time that it spends and that its length does not account for, as a load
    gain="f8",  # what the route adds to the others
    held="f8",  # the part of that gain which it brings along, as cargo
    visits="i8",  # its number of steps
    tries="i8",  # moves on it since the last update of the prices
    unsaved="i8",  # whether it differs from the robot's route in the best team
)


@inline
def load(budget: Budget, cost: Cost) -> float:
    """A cost as a share of the budgets."""
    return weighted(cost, budget.weights)


@inline
def overload(budget: Budget, cost: Cost) -> float:
    """The part of that share which is over the limits."""
    return weighted(excess(cost, budget.limit), budget.weights)


@inline
def penalty(budget: Budget, cost: Cost) -> float:
    """What the search takes off the value for a route of this cost."""
    return budget.excess_price * overload(budget, cost) + budget.spending_price * load(budget, cost)


@inline
def added_penalty(budget: Budget, cost: Cost) -> float:
    """How the penalty changes if the route spends this much more."""
    return penalty(budget, plus(budget.spent, cost)) - penalty(budget, budget.spent)


@inline
def route_penalty(budget: Budget) -> float:
    """The whole penalty for the route as it is, its times included."""
    for_time = budget.excess_price * budget.late + budget.spending_price * budget.busy
    return penalty(budget, budget.spent) + for_time


@inline
def within(budget: Budget) -> bool:
    return fits(budget.spent, budget.limit) and budget.late == 0
