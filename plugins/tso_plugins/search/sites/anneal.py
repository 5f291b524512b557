"""The site search's main loop."""

from __future__ import annotations

from tso_plugins.arrays import Ints
from tso_plugins.compiled import entry, inline, kernel
from tso_plugins.compiled.reference import by_reference
from tso_plugins.search import tuning
from tso_plugins.search.annealing import BEST, LAST_FEASIBLE, note_if_best, score, tolerance, update
from tso_plugins.search.budgets import route_penalty, within
from tso_plugins.search.randomness import below, chance
from tso_plugins.search.sites.graft import graft
from tso_plugins.search.sites.recreate import enqueue, enqueue_near, force, recreate, ruin, ruin_anywhere
from tso_plugins.search.sites.reshape import reshape
from tso_plugins.search.sites.state import (
    Search,
    begin_move,
    code,
    end_of,
    enter,
    following,
    insert,
    join,
    measure,
    start_of,
    undo,
)
from tso_plugins.search.sites.stops import OFF
from tso_plugins.search.sites.substitute import substitute
from tso_plugins.search.sites.timetable import fades, is_timed


@inline
def _added_penalty(search: Search) -> float:
    total = -search.move.penalty
    for index in range(search.move.touched):
        total += route_penalty(search.budgets[search.touched[index]])
    return total


@kernel
def _measure_touched(search: Search, recount: bool) -> None:
    for index in range(search.move.touched):
        measure(search, search.touched[index], recount)


@inline
def _is_exact(search: Search) -> bool:
    """Whether the move needs no measuring. Only that shows what a robot earns by leaving home at all."""
    for index in range(search.move.touched):
        start = start_of(search, search.touched[index])
        if search.old_budgets[index].visits < 2 or following(search, start).after == OFF:
            return False
    return search.move.is_exact != 0


@inline
def _measure_when_due(search: Search) -> None:
    """The ranks on a long route only guide the moves, so they may be somewhat out of date."""
    for index in range(search.move.touched):
        robot = search.touched[index]
        search.unmeasured[robot] += 1
        may_wait = search.unmeasured[robot] * tuning.STOPS_PER_UNMEASURED < search.budgets[robot].visits
        if not may_wait or is_timed(search.timetable) or search.run.saving:
            measure(search, robot, True)


@kernel
def _save(search: Search, which: int, robot: int) -> None:
    stop, size = start_of(search, robot), 1
    while stop.after != OFF:
        stop, size = following(search, stop), size + 1
        search.saved[which, robot, size] = code(stop)
    search.saved[which, robot, 0] = size
    search.run.work += 2 * size


@kernel
def _save_best(search: Search) -> None:
    for robot in range(len(search.budgets)):
        if search.budgets[robot].unsaved:
            search.budgets[robot].unsaved = False
            _save(search, BEST, robot)


@kernel
def _judge(search: Search, before: float, unserved: int, estimated: bool) -> None:
    """Keep or undo the move. Exact figures cost a walk along each route, so an estimate goes first."""
    run, move = search.run, search.move
    least, is_exact = before - run.duty_price * unserved - move.tolerance, _is_exact(search)
    hopeless = (estimated or is_exact) and score(run) + move.estimate + move.margin - _added_penalty(
        search
    ) < least
    if hopeless or move.checksum == 0:
        undo(search)
        run.value = before
        return
    if is_exact:
        _measure_when_due(search)
    else:
        _measure_touched(search, True)
        if score(run) - _added_penalty(search) < least:
            undo(search)
            _measure_touched(search, False)
            run.value = before
            return
    for index in range(move.touched):
        search.budgets[search.touched[index]].unsaved = True
    if note_if_best(run, search.budgets):
        _save_best(search)


@inline
def _make_room(search: Search, seed: int) -> int:
    """Ruin the routes near a site, and queue the sites around it. Return how many were removed."""
    run, move = search.run, search.move
    ruin(search, seed)
    same_robot = move.touched > 0 and chance(run, tuning.RUINED_ROBOT_SHARE)
    robot = search.touched[0] if same_robot else below(run, len(search.budgets))
    if move.touched == 0 or chance(run, tuning.FAR_STRING_SHARE):
        ruin_anywhere(search, robot)
    removed = move.queued
    if chance(run, tuning.FORCE_SHARE):
        force(search, robot, seed)
    enqueue(search, seed)
    enqueue_near(search, seed, below(run, tuning.MAX_CANDIDATES))
    return removed


@kernel
def _try_move(search: Search, seed: int) -> None:
    run, before, unserved, removed = search.run, search.run.value, search.run.unserved, 0
    grafting = len(search.donor) > 0 and chance(run, tuning.GRAFT_SHARE)
    substituting = not grafting and search.sight.has_targets and chance(run, tuning.SUBSTITUTE_SHARE)
    reshaping = not (grafting or substituting) and chance(run, tuning.RESHAPE_SHARE)
    begin_move(search)
    search.move.tolerance = tolerance(run)
    if grafting:
        if not graft(search, below(run, len(search.donor))):
            return
    elif not (substituting or reshaping):
        removed = _make_room(search, seed)
    elif not (substitute(search, seed) if substituting else reshape(search, seed)):
        return
    recreate(search, removed)
    is_short = search.budgets[search.touched[0]].visits < tuning.MIN_ESTIMATED_VISITS
    estimated = not (reshaping or grafting or is_short)
    _judge(search, before, unserved, estimated and not fades(search.timetable))


@kernel
def _load(search: Search) -> None:
    """Make the saved routes the current team, on stops that are all off their routes."""
    for robot in range(len(search.budgets)):
        size, tail, end = search.saved[BEST, robot, 0], start_of(search, robot), end_of(search, robot)
        tail.site, tail.reach = search.saved[BEST, robot, 1], 1.0
        coded = search.saved[BEST, robot, size]
        end.site, end.passes = max(coded, ~coded), coded < 0
        join(search, tail, end)
        enter(search, end)
        for index in range(2, size):
            begin_move(search)
            tail = insert(search, tail, search.saved[BEST, robot, index])
        measure(search, robot, True)
    search.run.best = score(search.run)
    for robot in range(len(search.budgets)):
        measure(search, robot, True)


@entry
def advance(state: Search, sites: Ints, begin: float, end: float, work: int) -> None:
    """Anneal from one progress to another with an amount of work. Moves begin at one of ``sites``."""
    search: Search = by_reference(state)
    run = search.run
    if start_of(search, 0).after == OFF:
        _load(search)
    updates, done = max(1, int((end - begin) * tuning.UPDATES)), run.work
    for index in range(updates):
        update(run, search.budgets, begin + (end - begin) * index / updates, (end - begin) / updates)
        while run.work < done + work * (index + 1) // updates:
            run.work += 20
            _try_move(search, sites[below(run, len(sites))])
        for robot in range(len(search.budgets) if len(search.budgets) > 1 else 0):
            if within(search.budgets[robot]):
                _save(search, LAST_FEASIBLE, robot)
