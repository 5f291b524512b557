"""The move between robots: where two routes meet twice, they trade what lies between."""

from __future__ import annotations

from tso_plugins.compiled import inline, kernel
from tso_plugins.search.annealing import added_toll, below, chance, tolerance, uniform
from tso_plugins.search.detours.moves import position_at
from tso_plugins.search.detours.state import (
    NONE,
    Search,
    appraise,
    begin_draft,
    copy_stretch,
    deposit,
    extend,
    is_allowed,
    splice,
    withdraw,
)


@kernel
def _stash(search: Search, hand: int, robot: int, begin: int, end: int) -> bool:
    """Put the arcs between two positions in a row of ``spare``, after their count."""
    begin_draft(search, robot, begin)
    if not copy_stretch(search, robot, begin, end):
        return False
    search.spare[hand, 0] = search.draft.size
    for index in range(search.draft.size):
        search.spare[hand, index + 1] = search.drafted[index]
    return True


@kernel
def _lay(search: Search, hand: int, robot: int, begin: int, end: int) -> bool:
    """Replace a stretch by a row of ``spare``, if that is allowed."""
    begin_draft(search, robot, begin)
    for index in range(search.spare[hand, 0]):
        extend(search, search.spare[hand, index + 1])
    if not is_allowed(search, robot, begin, end):
        return False
    withdraw(search, robot)
    splice(search, robot, begin, end)
    deposit(search, robot)
    return True


@inline
def _spending(search: Search, robot: int, one: int, other: int) -> tuple[float, float]:
    first, last = search.steps[robot, one], search.steps[robot, other]
    return abs(last.risk - first.risk), abs(last.length - first.length)


@kernel
def _second_meeting(search: Search, robot: int, other: int, begin: int) -> tuple[int, int]:
    """Positions on both routes at one node, from ``begin`` on for the first robot."""
    run, size = search.run, search.sizes[robot]
    end = begin + int((size - begin + 1) * uniform(run) ** 2) if chance(run, 0.8) else size
    while end <= size:
        run.work += 3
        if search.at_node[other, search.steps[robot, end].node] != NONE:
            least = below(run, search.sizes[other] + 1) if chance(run, 0.5) else 0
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
    risk, length = _spending(search, other, there, back)
    own_risk, own_length = _spending(search, robot, begin, end)
    least = added_toll(search.budgets[robot], risk - own_risk, length - own_length)
    least += added_toll(search.budgets[other], own_risk - risk, own_length - length) - tolerance(run)
    if least > 0.45 * run.unit * uniform(run):
        return False
    traded = _swap(search, robot, begin, end, other, there, back, run.value + least)
    appraise(search, robot, 0)
    appraise(search, other, 0)
    return traded


@kernel
def _swap(
    search: Search, robot: int, begin: int, end: int, other: int, there: int, back: int, least: float
) -> bool:
    """Trade two stretches, and trade back unless the value comes to ``least``."""
    theirs, mine, my_old, their_old = 0, 1, 2, 3
    low, high = min(there, back), max(there, back)
    first, last = (begin, end) if there <= back else (end, begin)
    if not (_stash(search, theirs, other, there, back) and _stash(search, mine, robot, first, last)):
        return False
    _stash(search, my_old, robot, begin, end)
    _stash(search, their_old, other, low, high)
    if not _lay(search, theirs, robot, begin, end):
        return False
    if _lay(search, mine, other, low, high):
        if search.run.value >= least:
            return True
        _lay(search, their_old, other, low, low + end - begin)
    _lay(search, my_old, robot, begin, begin + high - low)
    return False
