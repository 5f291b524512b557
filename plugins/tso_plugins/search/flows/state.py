"""The state of the flow search: how often each robot takes each street in each direction, in no order.

A *link* is a street, and its two *halves* are its directions. Indices are stored unsigned, since numba then
need not test them for a count from the end.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from tso_plugins.arrays import Bools, Floats, Ints
from tso_plugins.compiled import inline, kernel
from tso_plugins.search.annealing import Run
from tso_plugins.search.budgets import load
from tso_plugins.search.cost import COST, FREE, Cost, minus, plus, store
from tso_plugins.search.flows import tuning
from tso_plugins.search.flows.prices import added_penalty
from tso_plugins.search.records import record_type

HALF = record_type(item="u4", is_open="u4", cost=COST)
PRIZE = record_type(
    visitors="i8",  # the robots that earn here
    further="f8",  # what one more would add
    last="f8",  # and what one fewer would lose
)
EDIT = record_type(robot="u4", half="u4", change="i8")
MARK = record_type(stamp="i8", group="u4", half="u4")
GROUP = record_type(parent="i8", waiting="i8")
BRANCH = record_type(cost="f8", half="i8")
MOVE = record_type(
    edits="i8",
    made="i8",  # the edits that are made; the others are only planned
    gain="f8",  # of those that are made
    hope="f8",  # about what the others would add to that
    steps="i8",  # that it adds
    robot="i8",
    other="i8",  # the second robot that it changes, or NONE
    added=COST,  # to what the two robots spend
    other_added=COST,
)
NONE = -1
signed = cast(Callable[[Any], int], np.int64)  # makes a stored index a plain integer
BARRED = 10_000  # added to a robot's uses of an item that earns it nothing


class Layout(NamedTuple):
    """The links, whichever way they may be travelled, and short cycles of them."""

    halves: Any  # [layer, half] of HALF
    first: Any  # [node]: where its halves begin in ``leaving``
    leaving: Any
    heads: Any  # [half]; the opposite half is ``half ^ 1``
    cycle_first: Any  # [cycle]: where its halves begin in ``cycles``
    cycles: Any
    through_first: Any  # [link]: where its cycles begin in ``through``
    through: Any  # twice a cycle's number, plus 1 if the link's first half goes against it


class Sowing(NamedTuple):
    """The working arrays for first routes."""

    wanted: Bools  # [robot]: whether it gets one
    renews: Bools  # [robot]: whether it needs new trees for that
    trees: Any  # [from the start or to the ends, node] of BRANCH
    claims: Ints  # [item]: the robots that are expected to take it on
    seen: Ints  # [item]: the stamp of the last draft that reached it
    heap: Any  # of WAITING
    draft: Any  # a record with the number that are ``waiting``


class Search(NamedTuple):
    run: Run
    move: Any  # a record of MOVE
    layout: Layout
    sowing: Sowing
    budgets: Any  # [robot] of BUDGET
    prices: Any  # [robot] of PRICE
    layers: Any  # [robot]
    starts: Ints  # [robot]
    ends: Bools  # [robot, node]
    last_nodes: Ints  # [robot]: where its route ends; NONE if it has no choice
    increments: Floats  # [item, visit]
    shares: Floats  # [robots before, visit]: the chance that one more robot makes that visit
    prizes: Any  # [item] of PRIZE
    counts: Any  # [robot, half]: how often the robot takes it
    uses: Any  # [robot, item]: how many of its steps reach it
    users: Ints  # [link]: a bit for each robot that takes it, by its number modulo 63
    taken: Any  # [robot, index]: its halves, and some that it no longer takes
    listed: Ints  # [robot]: how many those are
    is_listed: Bools  # [robot, half]
    saved: Any  # [robot]: the number of steps of its last route within budget, then their halves
    edits: Any  # of EDIT: those of this move
    marks: Any  # [node] of MARK
    groups: Any  # of GROUP
    queue: Any  # of nodes


@inline
def head_of(search: Search, half: int) -> int:
    return signed(search.layout.heads[half])


@inline
def half_at(search: Search, place: int) -> int:
    return signed(search.layout.leaving[place])


@inline
def places_at(search: Search, node: int) -> range:
    """Where the halves that leave a node are listed."""
    return range(signed(search.layout.first[node]), signed(search.layout.first[node + 1]))


@inline
def road(search: Search, robot: int, half: int) -> Any:
    return search.layout.halves[search.layers[robot], half]


@inline
def is_two_way(search: Search, robot: int, half: int) -> bool:
    return (road(search, robot, half).is_open & road(search, robot, half ^ 1).is_open) != 0


@inline
def is_used(search: Search, robot: int, half: int) -> bool:
    """Whether a robot takes a link in either direction."""
    return (search.counts[robot, half] | search.counts[robot, half ^ 1]) != 0


@inline
def worth(search: Search, item: int, before: int) -> float:
    """What one more robot adds at an item."""
    total = search.shares[before, 0] * search.increments[item, 0]
    for visit in range(1, min(before + 1, search.increments.shape[1])):
        total += search.shares[before, visit] * search.increments[item, visit]
    return total


@kernel
def _count(search: Search, robot: int, half: int, change: int) -> float:
    """Add or remove one step, and return what that gains."""
    item = signed(road(search, robot, half).item)
    search.counts[robot, half] += change
    search.uses[robot, item] += change
    if search.uses[robot, item] != max(change, 0):
        return 0.0
    prize = search.prizes[item]
    prize.visitors += change
    if change > 0:
        prize.last, prize.further = prize.further, worth(search, item, prize.visitors)
        return prize.last
    prize.further, prize.last = prize.last, worth(search, item, max(prize.visitors - 1, 0))
    return -prize.further


@inline
def begin_move(search: Search, robot: int) -> None:
    move = search.move
    move.edits, move.made, move.gain, move.hope, move.robot, move.other = 0, 0, 0.0, 0.0, robot, NONE
    move.steps = 0
    store(move.added, FREE)
    store(move.other_added, FREE)


@inline
def note_added(search: Search, robot: int, cost: Cost) -> None:
    total = search.move.added if robot == search.move.robot else search.move.other_added
    store(total, plus(total, cost))


@inline
def step_gain(prize: Any, uses: int, adds: bool) -> float:
    """What it gains to add or remove a step to an item that the robot reaches so many times."""
    return (uses == 0) * prize.further - ((uses == 1) & (not adds)) * prize.last


@kernel
def plan(search: Search, robot: int, half: int, change: int) -> None:
    """Note a step to add or remove. Its gain is estimated as if it were the only planned one."""
    move, step = search.move, road(search, robot, half)
    entry = search.edits[move.edits]
    entry.robot, entry.half, entry.change, move.edits = robot, half, change, move.edits + 1
    move.steps += change
    move.hope += step_gain(search.prizes[step.item], search.uses[robot, step.item], change > 0)
    note_added(search, robot, plus(FREE, step.cost) if change > 0 else minus(FREE, step.cost))


@kernel
def make(search: Search) -> None:
    """Make the planned edits."""
    move = search.move
    for index in range(move.made, move.edits):
        entry = search.edits[index]
        move.gain += _count(search, signed(entry.robot), signed(entry.half), entry.change)
    search.run.work += 6 * (move.edits - move.made)
    move.made, move.hope = move.edits, 0.0


@inline
def _added_penalty(search: Search, robot: int, added: Cost) -> float:
    return added_penalty(search.prices[robot], search.budgets[robot], added)


@kernel
def profit(search: Search) -> float:
    """What this move gains, less what it adds to the penalties."""
    move = search.move
    is_free = abs(load(search.budgets[move.robot], move.added)) < tuning.FREE_LOAD
    per_step = (tuning.FREE_STEP_PENALTY if is_free else tuning.STEP_PENALTY) * search.run.temperature
    total = move.gain + move.hope - per_step * move.steps
    total -= _added_penalty(search, move.robot, move.added)
    return total if move.other == NONE else total - _added_penalty(search, move.other, move.other_added)


@kernel
def undo(search: Search) -> None:
    for index in range(search.move.made - 1, -1, -1):
        entry = search.edits[index]
        _count(search, signed(entry.robot), signed(entry.half), -entry.change)
    search.run.work += 6 * search.move.made


@kernel
def keep(search: Search) -> None:
    """Enter a move whose edits are made in the budgets and the lists."""
    move = search.move
    search.run.value += move.gain
    store(search.budgets[move.robot].spent, plus(search.budgets[move.robot].spent, move.added))
    if move.other != NONE:
        store(search.budgets[move.other].spent, plus(search.budgets[move.other].spent, move.other_added))
    for index in range(move.edits):
        robot, half = signed(search.edits[index].robot), signed(search.edits[index].half)
        bit = 1 << robot % 63
        search.users[half >> 1] = search.users[half >> 1] & ~bit | bit * is_used(search, robot, half)
        if search.counts[robot, half] and not search.is_listed[robot, half]:
            search.taken[robot, search.listed[robot]], search.is_listed[robot, half] = half, True
            search.listed[robot] += 1
    search.run.work += 10 + 4 * move.edits
