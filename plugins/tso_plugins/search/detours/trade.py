"""The move between robots: where two routes meet twice, they trade what lies between."""

from __future__ import annotations

from tso_plugins.compiled import inline, kernel
from tso_plugins.search import tuning
from tso_plugins.search.annealing import tolerance
from tso_plugins.search.budgets import added_penalty
from tso_plugins.search.cost import Cost, minus
from tso_plugins.search.detours.duties import debt
from tso_plugins.search.detours.editing import enter_ledger, leave_ledger, splice, update_gains
from tso_plugins.search.detours.moves import position_at
from tso_plugins.search.detours.state import (
    NONE,
    Search,
    begin_draft,
    copy_stretch,
    extend,
    is_allowed,
)
from tso_plugins.search.randomness import below, chance, uniform


@kernel
def _copy(search: Search, buffer: int, robot: int, begin: int, end: int) -> bool:
    """Put the arcs between two positions in a buffer, after their count."""
    begin_draft(search, robot, begin)
    if not copy_stretch(search, robot, begin, end):
        return False
    search.buffers[buffer, 0] = search.draft.size
    for index in range(search.draft.size):
        search.buffers[buffer, index + 1] = search.drafted[index]
    return True


@kernel
def _paste(search: Search, buffer: int, robot: int, begin: int, end: int) -> bool:
    """Replace a stretch by a buffer, if that is allowed."""
    begin_draft(search, robot, begin)
    for index in range(search.buffers[buffer, 0]):
        extend(search, search.buffers[buffer, index + 1])
    if not is_allowed(search, robot, begin, end):
        return False
    leave_ledger(search, robot)
    splice(search, robot, begin, end)
    enter_ledger(search, robot)
    return True


@inline
def _spending(search: Search, robot: int, one: int, other: int) -> Cost:
    return minus(search.steps[robot, max(one, other)].spent, search.steps[robot, min(one, other)].spent)


@inline
def _standing(search: Search, robot: int, other: int) -> float:
    """The value, less what is charged for two robots' lateness and for unserved items."""
    one, two = search.budgets[robot], search.budgets[other]
    lateness = one.excess_price * one.late + two.excess_price * two.late
    return search.run.value - lateness - debt(search.duties, search)


@kernel
def _second_meeting(search: Search, robot: int, other: int, begin: int) -> tuple[int, int]:
    """Positions on both routes at one node, from ``begin`` on for the first robot."""
    run, size = search.run, search.sizes[robot]
    is_stretch = chance(run, tuning.TRADE_STRETCH_SHARE)
    end = begin + int((size - begin + 1) * uniform(run) ** 2) if is_stretch else size
    while end <= size:
        run.work += 3
        if search.at_node[other, search.steps[robot, end].node] != NONE:
            least = below(run, search.sizes[other] + 1) if chance(run, tuning.TRADE_LATER_PASS_SHARE) else 0
            return end, position_at(search, other, search.steps[robot, end].node, least)
        end += 1
    return NONE, NONE


@kernel
def trade(search: Search, robot: int) -> bool:
    """Try one trade between a robot and any other, and say whether it was made."""
    run, other = search.run, below(search.run, len(search.sizes))
    begin = below(run, search.sizes[robot] + 1)
    run.work += 15
    if other == robot or search.layers[other] != search.layers[robot]:
        return False
    there = position_at(search, other, search.steps[robot, begin].node, 0)
    if there == NONE:
        return False
    end, back = _second_meeting(search, robot, other, begin)
    if back == NONE or (end - begin <= 1 and abs(back - there) <= 1):
        return False
    theirs, mine = _spending(search, other, there, back), _spending(search, robot, begin, end)
    least = added_penalty(search.budgets[robot], minus(theirs, mine))
    least += added_penalty(search.budgets[other], minus(mine, theirs)) - tolerance(run)
    if least > tuning.TRADE_UNITS * run.unit * uniform(run):
        return False
    traded = _swap(search, robot, begin, end, other, there, back, _standing(search, robot, other) + least)
    update_gains(search, robot, 0)
    update_gains(search, other, 0)
    return traded


@kernel
def _swap(
    search: Search, robot: int, begin: int, end: int, other: int, there: int, back: int, least: float
) -> bool:
    """Trade two stretches, and trade back unless the value comes to ``least``."""
    theirs, mine, my_old, their_old = 0, 1, 2, 3
    low, high = min(there, back), max(there, back)
    first, last = (begin, end) if there <= back else (end, begin)
    if not (_copy(search, theirs, other, there, back) and _copy(search, mine, robot, first, last)):
        return False
    _copy(search, my_old, robot, begin, end)
    _copy(search, their_old, other, low, high)
    if not _paste(search, theirs, robot, begin, end):
        return False
    if _paste(search, mine, other, low, high):
        if _standing(search, robot, other) >= least:
            return True
        _paste(search, their_old, other, low, low + end - begin)
    _paste(search, my_old, robot, begin, begin + high - low)
    return False
