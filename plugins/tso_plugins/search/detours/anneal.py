"""The detour search's main loop. It gives its attention to one robot at a time."""

from __future__ import annotations

from tso_plugins.compiled import entry, inline, kernel
from tso_plugins.compiled.reference import by_reference
from tso_plugins.search.annealing import (
    FALLBACK,
    RECORD,
    REVIEWS,
    added_toll,
    below,
    chance,
    is_record,
    load,
    review,
    tolerance,
    uniform,
    within,
)
from tso_plugins.search.detours.beam import beam
from tso_plugins.search.detours.excursion import excursion
from tso_plugins.search.detours.moves import exchange, reverse, shorten, spur, wander
from tso_plugins.search.detours.state import (
    NONE,
    Search,
    begin_draft,
    deposit,
    draft_gain,
    draft_spending,
    extend,
    is_allowed,
    splice,
    withdraw,
)
from tso_plugins.search.detours.trade import trade


@kernel
def _save(search: Search, which: int, robot: int) -> None:
    search.saved[which, robot, 0] = search.sizes[robot]
    for position in range(1, search.sizes[robot] + 1):
        search.saved[which, robot, position] = search.steps[robot, position].arc


@kernel
def _save_if_best(search: Search) -> None:
    if not is_record(search.run, search.budgets):
        return
    search.run.best = search.run.value
    for robot in range(len(search.sizes)):
        if search.budgets[robot].unsaved:
            search.budgets[robot].unsaved = False
            _save(search, RECORD, robot)


@inline
def _propose(search: Search, robot: int) -> tuple[int, int]:
    run = search.run
    begin, kind = below(run, search.sizes[robot] + 1), uniform(run)
    if kind < 0.01 and not search.revisit:
        return beam(search, robot)
    if kind < 0.03 and (search.revisit or chance(run, 0.3)):
        return excursion(search, robot, begin)
    if kind < 0.11:
        gap = int(not search.revisit or chance(run, 0.3))
        return reverse(search, robot, begin, gap) if chance(run, 0.5) else exchange(search, robot, begin, gap)
    if kind < 0.26:
        return shorten(search, robot, begin)
    if kind < 0.36 and (search.revisit or search.sizes[robot] == 0):
        return spur(search, robot, begin)
    return wander(search, robot, begin)


@inline
def _changes_nothing(search: Search, robot: int, begin: int, end: int) -> bool:
    same, size = 0, search.draft.size
    while (
        size == end - begin
        and same < size
        and search.drafted[same] == search.steps[robot, begin + 1 + same].arc
    ):
        same += 1
    return same == size == end - begin


@inline
def _try_move(search: Search, robot: int) -> None:
    run = search.run
    run.work += 15
    search.budgets[robot].tries += 1
    begin, end = _propose(search, robot)
    if (
        begin == NONE
        or _changes_nothing(search, robot, begin, end)
        or not is_allowed(search, robot, begin, end)
    ):
        return
    budget, (risk, length) = search.budgets[robot], draft_spending(search, robot, begin, end)
    toll = added_toll(budget, risk, length)
    if search.revisit:  # each step costs a trifle, or a walk would wander for ever where travel is free
        trifle = (2.0 if abs(load(budget, risk, length)) < 1e-7 else 0.2) * run.temperature
        toll += trifle * (search.draft.size - (end - begin))
    if draft_gain(search, robot, begin, end) - toll >= -tolerance(run):
        splice(search, robot, begin, end)
        _save_if_best(search)


@kernel
def _attend(search: Search, robot: int, until: int) -> None:
    """Work on one robot for a while, then let it trade with the others."""
    run, moves = search.run, 10 + 4 * search.sizes[robot]
    withdraw(search, robot)
    for _ in range(moves):
        _try_move(search, robot)
        if run.work >= until:
            break
    deposit(search, robot)
    for _ in range(moves // 8 if len(search.sizes) > 1 else 0):
        if run.work < until and trade(search, robot):
            _save_if_best(search)


@kernel
def _load(search: Search) -> None:
    """Make the saved routes the current team, for robots that are all at their starts."""
    for robot in range(len(search.sizes)):
        begin_draft(search, robot, 0)
        for position in range(1, search.saved[RECORD, robot, 0] + 1):
            extend(search, search.saved[RECORD, robot, position])
        splice(search, robot, 0, 0)
        deposit(search, robot)
    search.run.best = search.run.value


@entry
def advance(state: Search, begin: float, end: float, work: int) -> None:
    """Anneal from one progress to another with an amount of work."""
    search: Search = by_reference(state)
    run = search.run
    if run.work == 0:
        _load(search)
    reviews, done = max(1, int((end - begin) * REVIEWS)), run.work
    for index in range(reviews):
        review(run, search.budgets, begin + (end - begin) * index / reviews, (end - begin) / reviews)
        until = done + work * (index + 1) // reviews
        while run.work < until:
            _attend(search, below(run, len(search.sizes)), until)
        for robot in range(len(search.budgets) if len(search.budgets) > 1 else 0):
            if within(search.budgets[robot]):
                _save(search, FALLBACK, robot)
