"""The detour search's main loop. It gives its attention to one robot at a time."""

from __future__ import annotations

import numpy as np

from tso_plugins.compiled import entry, inline, kernel
from tso_plugins.compiled.reference import by_reference
from tso_plugins.search.annealing import REVIEWS, below, chance, is_record, review, tolerance, uniform
from tso_plugins.search.detours.excursion import excursion
from tso_plugins.search.detours.moves import exchange, reverse, shorten, spur, wander
from tso_plugins.search.detours.state import (
    NONE,
    Search,
    begin_draft,
    deposit,
    draft_gain,
    draft_toll,
    extend,
    is_allowed,
    splice,
    withdraw,
)
from tso_plugins.search.detours.trade import trade


@kernel
def _save_if_best(search: Search) -> None:
    if not is_record(search.run, search.budgets):
        return
    search.run.best = search.run.value
    for robot in range(len(search.sizes)):
        if search.budgets[robot].unsaved:
            search.budgets[robot].unsaved, search.best[robot, 0] = False, search.sizes[robot]
            for position in range(1, search.sizes[robot] + 1):
                search.best[robot, position] = search.steps[robot, position].arc


@inline
def _propose(search: Search, robot: int) -> tuple[int, int]:
    run = search.run
    begin, kind = below(run, search.sizes[robot] + 1), uniform(run)
    if kind < run.k[14]:
        return excursion(search, robot, begin)
    if kind < run.k[15]:
        gap = np.int64(not search.revisit or chance(run, 0.3))
        return reverse(search, robot, begin, gap) if chance(run, 0.5) else exchange(search, robot, begin, gap)
    if kind < run.k[16]:
        return shorten(search, robot, begin)
    if kind < run.k[17] and (search.revisit or search.sizes[robot] == 0):
        return spur(search, robot, begin)
    return wander(search, robot, begin)


@inline
def _changes_nothing(search: Search, robot: int, begin: int, end: int) -> bool:
    same, size = 0, search.draft.size
    while size == end - begin and same < size and search.drafted[same] == search.steps[robot, begin + 1 + same].arc:
        same += 1
    return same == size == end - begin


@inline
def _try_move(search: Search, robot: int) -> None:
    run = search.run
    run.work += 15
    begin, end = _propose(search, robot)
    if begin == NONE or _changes_nothing(search, robot, begin, end) or not is_allowed(search, robot, begin, end):
        return
    # Each step costs a trifle, or a walk would wander for ever where travel is free.
    clutter = (0.5 * run.temperature) * (search.draft.size - (end - begin)) if search.revisit else 0.0
    if draft_gain(search, robot, begin, end) - draft_toll(search, robot, begin, end) - clutter >= -tolerance(run):
        splice(search, robot, begin, end)
        _save_if_best(search)


@kernel
def _attend(search: Search, robot: int, until: int) -> None:
    """Work on one robot for a while, then let it trade with the others."""
    run, moves = search.run, 10 + int(search.run.k[18] * search.sizes[robot])
    withdraw(search, robot)
    for _ in range(moves):
        _try_move(search, robot)
        if run.work >= until:
            break
    deposit(search, robot)
    for _ in range(int(moves * run.k[19]) if len(search.sizes) > 1 else 0):
        if run.work < until and trade(search, robot):
            _save_if_best(search)


@kernel
def _load(search: Search) -> None:
    """Make the routes in ``best`` the current team, for robots that are all at their starts."""
    start = np.int64(0)
    for robot in range(len(search.sizes)):
        begin_draft(search, robot, start)
        for position in range(1, search.best[robot, 0] + 1):
            extend(search, search.best[robot, position])
        splice(search, robot, start, start)
        deposit(search, robot)
    search.run.best = search.run.value


@entry
def advance(state: Search, begin: float, end: float, work: int) -> None:
    """Anneal from one progress to another with an amount of work."""
    search, run = by_reference(state), state.run
    if run.work == 0:
        _load(search)
    reviews, done = max(1, int((end - begin) * REVIEWS)), run.work
    for index in range(reviews):
        review(run, search.budgets, begin + (end - begin) * index / reviews)
        until = done + work * (index + 1) // reviews
        while run.work < until:
            _attend(search, below(run, len(search.sizes)), until)
