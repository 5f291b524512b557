"""The detour search's main loop. It gives its attention to one robot at a time."""

from __future__ import annotations

from tso_plugins.compiled import entry, inline, kernel
from tso_plugins.compiled.reference import by_reference
from tso_plugins.search import tuning
from tso_plugins.search.annealing import BEST, LAST_FEASIBLE, note_if_best, score, tolerance, update
from tso_plugins.search.budgets import added_penalty, load, within
from tso_plugins.search.detours.beam import beam
from tso_plugins.search.detours.duties import adapt_prices, duty_gain
from tso_plugins.search.detours.editing import enter_ledger, leave_ledger, splice
from tso_plugins.search.detours.excursion import excursion, fetch
from tso_plugins.search.detours.moves import exchange, out_and_back, random_walk, reverse, shorten
from tso_plugins.search.detours.pricing import draft_gain
from tso_plugins.search.detours.state import (
    NONE,
    Duties,
    Search,
    Timing,
    begin_draft,
    draft_cost,
    extend,
    is_allowed,
)
from tso_plugins.search.detours.timing import begin_move, schedule_draft
from tso_plugins.search.detours.trade import trade
from tso_plugins.search.detours.work import choose_work, rework
from tso_plugins.search.randomness import below, chance, uniform


@kernel
def _save(search: Search, which: int, robot: int) -> None:
    search.saved[which, robot, 0] = search.sizes[robot]
    for position in range(1, search.sizes[robot] + 1):
        search.saved[which, robot, position] = search.steps[robot, position].arc


@kernel
def _save_if_best(search: Search) -> None:
    if not note_if_best(search.run, search.budgets):
        return
    for robot in range(len(search.sizes)):
        if search.budgets[robot].unsaved:
            search.budgets[robot].unsaved = False
            _save(search, BEST, robot)


@inline
def _propose_way(search: Search, robot: int, begin: int) -> tuple[int, int]:
    """Draft a random move, and return the positions between which it goes."""
    run, kind = search.run, uniform(search.run)
    if kind < tuning.BEAM_UP_TO and not search.revisit:
        return beam(search, robot)
    if search.sight.has_targets and chance(run, tuning.TARGET_EXCURSION_SHARE):
        kind = 0.0
    if kind < tuning.EXCURSION_UP_TO and (search.revisit or chance(run, tuning.PATH_EXCURSION_SHARE)):
        return excursion(search, robot, begin)
    if kind < tuning.REORDER_UP_TO:
        gap = int(not search.revisit or chance(run, tuning.WALK_GAP_SHARE))
        return reverse(search, robot, begin, gap) if chance(run, 0.5) else exchange(search, robot, begin, gap)
    if kind < tuning.SHORTEN_UP_TO:
        return shorten(search, robot, begin)
    if kind < tuning.OUT_AND_BACK_UP_TO and (search.revisit or search.sizes[robot] == 0):
        return out_and_back(search, robot, begin)
    return random_walk(search, robot, begin)


@inline
def _propose(timing: Timing | None, duties: Duties | None, search: Search, robot: int) -> tuple[int, int]:
    """Like `_propose_way`, but the draft also says where the robot works."""
    run, begin = search.run, below(search.run, search.sizes[robot] + 1)
    if timing is None:
        return _propose_way(search, robot, begin)
    if duties is None:
        return _propose_way(search, robot, begin)
    begin_move(timing, search, robot, begin)
    if timing.sites[search.steps[robot, begin].node].has_twins and chance(run, tuning.REWORK_SHARE):
        return rework(timing, search, robot, begin)
    if run.unserved and chance(run, tuning.FETCH_NODES / (len(search.labels) + tuning.FETCH_SPARE_NODES)):
        begin, end = fetch(duties, search, robot)
    else:
        begin, end = _propose_way(search, robot, begin)
    if begin != NONE:
        choose_work(timing, search, robot, begin, end)
    return begin, end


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


@kernel
def _splice_if_it_gains(search: Search, robot: int, begin: int, end: int, least: float) -> bool:
    """Make a move, and take it back unless it adds ``least`` to the value."""
    before, size = search.run.value, search.draft.size
    for index in range(end - begin):
        search.buffers[1, index] = search.steps[robot, begin + 1 + index].arc
    splice(search, robot, begin, end)
    if search.run.value - before >= least:
        return True
    begin_draft(search, robot, begin)
    for index in range(end - begin):
        extend(search, search.buffers[1, index])
    splice(search, robot, begin, begin + size)
    return False


@inline
def _is_made(timing: Timing | None, search: Search, robot: int, begin: int, end: int, least: float) -> bool:
    """Make a move if it adds ``least`` to the value. Under a half-life, only making it shows that."""
    gain = draft_gain(search, robot, begin, end)
    if timing is not None:  # noqa: SIM102 (numba drops only a test that stands alone)
        if timing.decay_rate:
            hope = tuning.HOPE_UNITS * search.run.unit * uniform(search.run) ** tuning.HOPE_POWER
            return gain + hope >= least and _splice_if_it_gains(search, robot, begin, end, least)
    if gain >= least:
        splice(search, robot, begin, end)
    return gain >= least


@inline
def _try_move(search: Search, robot: int) -> None:
    run = search.run
    run.work += 15
    search.budgets[robot].tries += 1
    begin, end = _propose(search.timing, search.duties, search, robot)
    if (
        begin == NONE
        or _changes_nothing(search, robot, begin, end)
        or not is_allowed(search, robot, begin, end)
    ):
        return
    budget, added = search.budgets[robot], draft_cost(search, robot, begin, end)
    late, busy, shift = schedule_draft(search.timing, search, robot, begin, end)
    penalty = added_penalty(budget, added) + budget.excess_price * late + budget.spending_price * busy
    penalty -= duty_gain(search.duties, search, robot, begin, end)
    if search.revisit:  # each step costs a little, or a walk would grow for ever where travel is free
        is_free = abs(load(budget, added)) + abs(shift) < tuning.FREE_LOAD
        per_step = (tuning.FREE_STEP_PENALTY if is_free else tuning.STEP_PENALTY) * run.temperature
        penalty += per_step * (search.draft.size - (end - begin))
    if _is_made(search.timing, search, robot, begin, end, penalty - tolerance(run)):
        _save_if_best(search)


@kernel
def _take_turn(search: Search, robot: int, until: int) -> None:
    """Work on one robot for a while, then let it trade with the others."""
    run, moves = search.run, tuning.MIN_TURN + tuning.TURN_PER_STEP * search.sizes[robot]
    leave_ledger(search, robot)
    for _ in range(moves):
        _try_move(search, robot)
        if run.work >= until:
            break
    enter_ledger(search, robot)
    for _ in range(moves // tuning.MOVES_PER_TRADE if len(search.sizes) > 1 else 0):
        if run.work < until and trade(search, robot):
            _save_if_best(search)


@kernel
def _load(search: Search) -> None:
    """Make the saved routes the current team, for robots that are all at their starts."""
    for robot in range(len(search.sizes)):
        begin_draft(search, robot, 0)
        for position in range(1, search.saved[BEST, robot, 0] + 1):
            extend(search, search.saved[BEST, robot, position])
        splice(search, robot, 0, 0)
        enter_ledger(search, robot)
    search.run.best = score(search.run)


@entry
def advance(state: Search, begin: float, end: float, work: int) -> None:
    """Anneal from one progress to another with an amount of work."""
    search: Search = by_reference(state)
    run = search.run
    if run.work == 0:
        _load(search)
    updates, done = max(1, int((end - begin) * tuning.UPDATES)), run.work
    for index in range(updates):
        update(run, search.budgets, begin + (end - begin) * index / updates, (end - begin) / updates)
        adapt_prices(search.duties, run, begin + (end - begin) * index / updates, (end - begin) / updates)
        until = done + work * (index + 1) // updates
        while run.work < until:
            _take_turn(search, below(run, len(search.sizes)), until)
        for robot in range(len(search.budgets) if len(search.budgets) > 1 else 0):
            if within(search.budgets[robot]):
                _save(search, LAST_FEASIBLE, robot)
