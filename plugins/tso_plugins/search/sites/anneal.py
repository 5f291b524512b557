"""The site search's main loop."""

from __future__ import annotations

from tso_plugins.arrays import Ints
from tso_plugins.compiled import entry, inline, kernel
from tso_plugins.compiled.reference import by_reference
from tso_plugins.search.annealing import (
    FALLBACK,
    RECORD,
    REVIEWS,
    below,
    chance,
    is_record,
    review,
    tolerance,
    toll,
    within,
)
from tso_plugins.search.ledger import enter
from tso_plugins.search.sites.recreate import enqueue, enqueue_near, force, recreate, ruin, ruin_anywhere
from tso_plugins.search.sites.reshape import reshape
from tso_plugins.search.sites.state import (
    OFF,
    Search,
    end_of,
    following,
    insert,
    join,
    settle,
    start_of,
    undo,
)


@inline
def _begin_move(search: Search) -> None:
    move = search.move
    move.trailed = move.touched = move.queued = move.gaps = move.fingerprint = 0
    move.toll = move.drift = move.doubt = 0.0
    search.run.stamp += 1


@inline
def _added_toll(search: Search) -> float:
    total = -search.move.toll
    for index in range(search.move.touched):
        budget = search.budgets[search.touched[index]]
        total += toll(budget, budget.risk, budget.length)
    return total


@kernel
def _settle_touched(search: Search) -> None:
    for index in range(search.move.touched):
        settle(search, search.touched[index])


@kernel
def _save(search: Search, which: int, robot: int) -> None:
    stop = start_of(search, robot)
    while stop.after != OFF:
        stop = following(search, stop)
        search.saved[which, robot, stop.rank + 1] = stop.site
    search.saved[which, robot, 0] = stop.rank + 1


@kernel
def _save_best(search: Search) -> None:
    search.run.best = search.run.value
    for robot in range(len(search.budgets)):
        if search.budgets[robot].unsaved:
            search.budgets[robot].unsaved = False
            _save(search, RECORD, robot)


@kernel
def _judge(search: Search, before: float, estimated: bool) -> None:
    """Keep or undo the move. Exact figures cost a walk along each route, so an estimate goes first."""
    run, move = search.run, search.move
    least = before - tolerance(run)
    hopeless = estimated and run.value + move.drift + move.doubt - _added_toll(search) < least
    if hopeless or move.fingerprint == 0:
        undo(search)
        run.value = before
        return
    _settle_touched(search)
    if run.value - _added_toll(search) < least:
        undo(search)
        _settle_touched(search)
        run.value = before
        return
    for index in range(move.touched):
        search.budgets[search.touched[index]].unsaved = True
    if is_record(run, search.budgets):
        _save_best(search)


@inline
def _make_room(search: Search, seed: int) -> int:
    """Ruin the routes near a site, and queue the sites around it. Return how many were removed."""
    run, move = search.run, search.move
    ruin(search, seed)
    robot = search.touched[0] if move.touched and chance(run, 0.8) else below(run, len(search.budgets))
    if move.touched == 0 or chance(run, 0.27):
        ruin_anywhere(search, robot)
    removed = move.queued
    if chance(run, 0.3):
        force(search, robot, seed)
    enqueue(search, seed)
    enqueue_near(search, seed, below(run, 14))
    return removed


@kernel
def _try_move(search: Search, seed: int) -> None:
    before, reshaping = search.run.value, chance(search.run, 0.6)
    _begin_move(search)
    if reshaping and not reshape(search, seed):
        return
    recreate(search, 0 if reshaping else _make_room(search, seed))
    _judge(search, before, not reshaping and search.budgets[search.touched[0]].visits > 2)


@kernel
def _load(search: Search) -> None:
    """Make the saved routes the current team, on stops that are all off their routes."""
    for robot in range(len(search.budgets)):
        size, tail, end = search.saved[RECORD, robot, 0], start_of(search, robot), end_of(search, robot)
        tail.site, tail.reach, end.site = (
            search.saved[RECORD, robot, 1],
            1.0,
            search.saved[RECORD, robot, size],
        )
        join(search, tail, end)
        enter(search.ledger, end.site, robot, 0.0)
        for index in range(2, size):
            _begin_move(search)
            tail = insert(search, tail, search.saved[RECORD, robot, index])
        settle(search, robot)
    search.run.best = search.run.value
    for robot in range(len(search.budgets)):
        settle(search, robot)


@entry
def advance(state: Search, sites: Ints, begin: float, end: float, work: int) -> None:
    """Anneal from one progress to another with an amount of work. Moves begin at one of ``sites``."""
    search: Search = by_reference(state)
    run = search.run
    if start_of(search, 0).after == OFF:
        _load(search)
    reviews, done = max(1, int((end - begin) * REVIEWS)), run.work
    for index in range(reviews):
        review(run, search.budgets, begin + (end - begin) * index / reviews, (end - begin) / reviews)
        while run.work < done + work * (index + 1) // reviews:
            run.work += 20
            _try_move(search, sites[below(run, len(sites))])
        for robot in range(len(search.budgets) if len(search.budgets) > 1 else 0):
            if within(search.budgets[robot]):
                _save(search, FALLBACK, robot)
