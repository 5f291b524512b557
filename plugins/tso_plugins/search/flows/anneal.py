"""The flow search's main loop."""

from __future__ import annotations

from tso_plugins.compiled import entry, inline, kernel
from tso_plugins.compiled.reference import by_reference
from tso_plugins.search.annealing import tolerance
from tso_plugins.search.budgets import within
from tso_plugins.search.cost import FREE, plus, store
from tso_plugins.search.flows import tuning
from tso_plugins.search.flows.joined import rejoin
from tso_plugins.search.flows.moves import (
    cut_double,
    go_round,
    out_and_back,
    shift_end,
    swap_round,
    trade,
    turn_round,
)
from tso_plugins.search.flows.prices import update
from tso_plugins.search.flows.sowing import sow
from tso_plugins.search.flows.state import (
    BARRED,
    NONE,
    Search,
    begin_move,
    head_of,
    keep,
    make,
    plan,
    profit,
    road,
    signed,
    undo,
)
from tso_plugins.search.randomness import below, chance, uniform


@inline
def _any_step(search: Search, robot: int) -> int:
    """A random half that a robot takes, or NONE. Those that it no longer takes leave its list here."""
    while search.listed[robot]:
        index = below(search.run, search.listed[robot])
        half = signed(search.taken[robot, index])
        if search.counts[robot, half]:
            return half
        search.listed[robot] -= 1
        search.is_listed[robot, half] = False
        search.taken[robot, index] = search.taken[robot, search.listed[robot]]
    return NONE


@inline
def _propose(search: Search, robot: int) -> bool:
    """Plan a random move at a random place on a route, and return whether that was possible."""
    run, half = search.run, _any_step(search, robot)
    node, kind = search.starts[robot] if half == NONE else head_of(search, half), uniform(run)
    if search.layout.first[node] == search.layout.first[node + 1]:
        return False
    if half != NONE and search.counts[robot, half ^ 1] and chance(run, tuning.CUT_SHARE):
        return cut_double(search, robot, half)
    if kind < tuning.OUT_AND_BACK_UP_TO:
        return out_and_back(search, robot, node)
    if kind < tuning.TURN_UP_TO:
        return turn_round(search, robot, node)
    if kind < tuning.SWAP_UP_TO:
        return swap_round(search, robot, node)
    if kind < tuning.TRADE_UP_TO:
        return trade(search, robot, node)
    return go_round(search, robot, node)


@kernel
def settle(search: Search, least: float) -> bool:
    """Make the planned move if its profit comes to ``least``, and all routes stay in one piece."""
    move, edits, other = search.move, search.move.edits, search.move.other
    if profit(search) < least:
        return False
    make(search)
    patience = int(tuning.JOIN_NODES / uniform(search.run)) + 2 * edits
    return (
        profit(search) >= least
        and rejoin(search, move.robot, edits, patience)
        and (other == NONE or rejoin(search, other, edits, patience))
        and (move.edits == edits or profit(search) >= least)
    )


@inline
def _try_move(search: Search, robot: int) -> None:
    run, end = search.run, search.last_nodes[robot]
    run.work += 35
    search.budgets[robot].tries += 1
    begin_move(search, robot)
    if end != NONE and chance(run, tuning.END_SHARE):
        end = shift_end(search, robot)
        is_planned = end != NONE
    else:
        is_planned = _propose(search, robot)
    if is_planned and settle(search, -tolerance(run)):
        search.last_nodes[robot] = end
        keep(search)
    elif search.move.made:
        undo(search)


@kernel
def take_stock(search: Search, robot: int) -> None:
    """Add up what a robot spends and what it adds to the others. Save its route if that is within budget."""
    budget, spent, gain, size = search.budgets[robot], FREE, 0.0, 0
    for index in range(search.listed[robot]):
        half = signed(search.taken[robot, index])
        step = road(search, robot, half)
        for _ in range(search.counts[robot, half]):
            uses = search.uses[robot, step.item]
            gain += search.prizes[step.item].last / uses if uses < BARRED else 0.0
            spent, size = plus(spent, step.cost), size + 1
    store(budget.spent, spent)
    budget.gain, budget.visits = gain, size
    if within(budget) and size < search.saved.shape[1]:
        search.saved[robot, 0] = size
        for index in range(search.listed[robot]):
            half = signed(search.taken[robot, index])
            for _ in range(search.counts[robot, half]):
                search.saved[robot, size], size = half, size - 1
    search.run.work += 8 * search.listed[robot]


@kernel
def _load(search: Search) -> None:
    """Make the saved routes the current team, and then sow the routes that are wanted."""
    for sowing in range(2):
        for robot in range(len(search.starts)):
            if search.sowing.wanted[robot] == sowing and not (sowing and sow(search, robot)):
                begin_move(search, robot)
                for index in range(1, signed(search.saved[robot, 0]) + 1):
                    plan(search, robot, signed(search.saved[robot, index]), 1)
                make(search)
                keep(search)
    for robot in range(len(search.starts)):
        take_stock(search, robot)


@entry
def advance(state: Search, begin: float, end: float, work: int) -> None:
    """Anneal from one progress to another with an amount of work."""
    search: Search = by_reference(state)
    run, robots = search.run, len(search.starts)
    if search.prices[0].slope == 0:
        _load(search)
    updates, done = max(1, int((end - begin) * tuning.UPDATES)), run.work
    for index in range(updates):
        update(run, search.budgets, search.prices, begin + (end - begin) * index / updates)
        while run.work < done + work * (index + 1) // updates:
            robot = below(run, robots)
            for _ in range(tuning.MIN_TURN + search.budgets[robot].visits // tuning.STEPS_PER_MOVE):
                _try_move(search, robot)
        for robot in range(robots):
            take_stock(search, robot)
