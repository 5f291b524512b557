"""Required nodes and streets: who serves them, and what the search charges for leaving one out.

Each has its own price, which rises while nobody serves it. Early in a run it also falls while somebody does,
so that a robot for which it is far out of the way gives it up, and another takes it on.
"""

from __future__ import annotations

from typing import Any

from tso_plugins.compiled import inline, kernel
from tso_plugins.search import tuning
from tso_plugins.search.annealing import Run
from tso_plugins.search.detours.state import NONE, Duties, Search


@inline
def _price(run: Run, duty: Any) -> float:
    return run.duty_price if run.saving else duty.price * run.unit


@inline
def owed(duties: Duties | None, run: Run, arc: int, kinds: int) -> float:
    """The price of the unserved duties on an arc: of its node, and if ``kinds`` is 2, of its street."""
    if duties is None:
        return 0.0
    total = 0.0
    for kind in range(kinds if run.unserved else 0):
        number = duties.served_by[arc, kind]
        if number != NONE and duties.listed[number].visits == 0:
            total += _price(run, duties.listed[number])
    return total


@inline
def _count(duties: Duties, run: Run, arc: int, change: int) -> float:
    """Add or remove one step along an arc, and return how much less is owed."""
    paid = 0.0
    for kind in range(2):
        if duties.served_by[arc, kind] != NONE:
            duty = duties.listed[duties.served_by[arc, kind]]
            duty.visits += change
            if duty.visits == max(change, 0):
                run.unserved, paid = run.unserved - change, paid + change * _price(run, duty)
    return paid


@kernel
def count_duties(duties: Duties | None, search: Search, robot: int, begin: int, end: int, sign: int) -> float:
    """Count the draft instead of a stretch, or undo that with a ``sign`` of -1. Return the price saved."""
    if duties is None:
        return 0.0
    if len(duties.listed) == 0:
        return 0.0
    paid = 0.0
    for index in range(search.draft.size if sign > 0 else 0):  # adding first keeps huge prices out of the sum
        paid += _count(duties, search.run, search.drafted[index], 1)
    for position in range(begin + 1, end + 1):
        paid += _count(duties, search.run, search.steps[robot, position].arc, -sign)
    for index in range(search.draft.size if sign < 0 else 0):
        paid += _count(duties, search.run, search.drafted[index], -1)
    search.run.work += search.draft.size + end - begin
    return paid


@inline
def duty_gain(duties: Duties | None, search: Search, robot: int, begin: int, end: int) -> float:
    """How much less is owed if the draft replaces the stretch between two positions."""
    paid = count_duties(duties, search, robot, begin, end, 1)
    count_duties(duties, search, robot, begin, end, -1)
    return paid


@kernel
def debt(duties: Duties | None, search: Search) -> float:
    """The price of all unserved duties."""
    if duties is None:
        return 0.0
    total = 0.0
    for number in range(len(duties.listed) if search.run.unserved else 0):
        total += 0.0 if duties.listed[number].visits else _price(search.run, duties.listed[number])
    return total


@kernel
def adapt_prices(duties: Duties | None, run: Run, progress: float, step: float) -> None:
    """Set the prices for a step of progress."""
    if duties is None:
        return
    pace, is_firm = min(1.0, step * tuning.UPDATES), progress >= tuning.DUTIES_FIRM_FROM
    served = (tuning.FIRM_GROWTH if is_firm else tuning.DUTY_PRICE_DECAY) ** pace
    unserved = tuning.DUTY_PRICE_GROWTH**pace
    for duty in duties.listed:
        price = duty.price * (served if duty.visits else unserved)
        duty.price = min(max(price, tuning.MIN_DUTY_PRICE), tuning.MAX_DUTY_PRICE)
