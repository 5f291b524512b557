"""Moves that keep the sites but change the shape of routes. Each returns whether it made an edit.

A move first predicts its cost from the legs that change, as if a stretch cost the same in both directions
and for every robot. That only decides whether to try it: the edits themselves keep exact costs.
"""

from __future__ import annotations

from tso_plugins.compiled import inline, kernel
from tso_plugins.search import tuning
from tso_plugins.search.budgets import added_penalty, penalty
from tso_plugins.search.cost import FREE, Cost, minus, plus
from tso_plugins.search.randomness import below, chance, uniform
from tso_plugins.search.sites.punctual import is_in_time, time_between
from tso_plugins.search.sites.recreate import enqueue, enqueue_near, note_gap
from tso_plugins.search.sites.state import (
    Search,
    code,
    end_of,
    enter,
    following,
    insert,
    is_inner,
    join,
    leave,
    leg,
    may_add,
    preceding,
    remember,
    remove,
    shift,
    start_of,
    touch,
    visitor,
)
from tso_plugins.search.sites.stops import OFF, Stop
from tso_plugins.search.sites.timetable import Timetable, is_timed, note_edit


@kernel
def _cut(search: Search, buffer: int, tail: Stop, head: Stop) -> None:
    """Take the stops between two others off their route, into a buffer."""
    count = 0
    while tail.after != head.slot:
        count += 1
        search.buffers[buffer, count] = code(following(search, tail))
        remove(search, following(search, tail))
    search.buffers[buffer, 0] = count


@kernel
def _paste(search: Search, buffer: int, tail: Stop, backwards: bool) -> None:
    """Put the sites in a buffer after a stop, but for those that the route has already."""
    count = search.buffers[buffer, 0]
    note_gap(search, tail)
    for index in range(count):
        coded = search.buffers[buffer, count - index if backwards else index + 1]
        if may_add(search, tail.robot, max(coded, ~coded)):
            tail = insert(search, tail, coded)
    note_gap(search, tail)


@inline
def _change(search: Search, tail: Stop, head: Stop, old: Stop) -> Cost:
    """What a leg from ``tail`` to ``head`` costs beyond the leg that leaves ``old``."""
    return minus(leg(search, tail.robot, tail.site, head.site), old.leg)


@kernel
def is_promising(search: Search, added: float) -> bool:
    """Whether an added penalty is small enough that the full move is worth trying."""
    run = search.run
    return added < (tuning.TRY_TEMPERATURES * run.temperature + tuning.TRY_UNITS * run.unit) * uniform(run)


@inline
def _is_worth_the_work(search: Search, added: float, stops: int) -> bool:
    """Moving many stops seldom pays unless the move is accepted even before the routes are refilled."""
    if not search.is_additive or added < search.move.tolerance:
        return True
    return uniform(search.run) * stops < tuning.CHEAP_STRETCH


@kernel
def _comes_before(search: Search, one: Stop, other: Stop) -> bool:
    """The order of two stops of a route. It takes a walk if their ranks are out of date."""
    if not search.unmeasured[one.robot]:
        return one.rank < other.rank
    ahead, behind = one, one
    while ahead.after != OFF and behind.before != OFF:
        ahead, behind = following(search, ahead), preceding(search, behind)
        search.run.work += 2
        if ahead.slot == other.slot or behind.slot == other.slot:
            return ahead.slot == other.slot
    return behind.before == OFF and ahead.after != OFF and one.slot != other.slot


@kernel
def reverse(search: Search, one: Stop, other: Stop) -> bool:
    """2-opt: replace the legs after two stops of a route, and reverse what lies between."""
    first, last = (one, other) if one.rank < other.rank else (other, one)
    if one.after == OFF or other.after == OFF or one.slot in (other.before, other.slot, other.after):
        return False
    head = following(search, last)
    cost = plus(_change(search, first, last, first), _change(search, following(search, first), head, last))
    added = added_penalty(search.budgets[one.robot], cost)
    if not is_promising(search, added):
        return False
    if not is_in_time(search.timetable, search, first, last, first.rank - last.rank, head, 0.0):
        return False
    if not _is_worth_the_work(search, added, (last.rank - first.rank) // 4):
        return False
    first, last = (one, other) if _comes_before(search, one, other) else (other, one)
    note_gap(search, first)
    note_gap(search, following(search, first))
    shift(search, following(search, first), last, first, True)
    return True


@kernel
def skip(search: Search, one: Stop, other: Stop) -> bool:
    """Go straight from one stop of a route to another, and drop those between."""
    first, last = (one, other) if one.rank < other.rank else (other, one)
    if last.rank - first.rank <= tuning.MIN_SKIPPED:
        return False
    saved = minus(leg(search, one.robot, first.site, last.site), minus(last.spent, first.spent))
    added = added_penalty(search.budgets[one.robot], saved) + abs(first.later - preceding(search, last).later)
    if added > search.move.tolerance:
        return False
    first, last = (one, other) if _comes_before(search, one, other) else (other, one)
    note_gap(search, first)
    while first.after != last.slot:
        enqueue(search, following(search, first).site)
        remove(search, following(search, first))
    return True


@kernel
def _penalty_with(search: Search, tail: Stop, head: Stop, rest: Cost) -> float:
    """The added penalty if a route goes on from ``tail`` to ``head``, and spends ``rest`` from there."""
    budget = search.budgets[tail.robot]
    total = plus(plus(tail.spent, leg(search, tail.robot, tail.site, head.site)), rest)
    return penalty(budget, total) - penalty(budget, budget.spent)


@inline
def _penalty_with_rest(search: Search, tail: Stop, head: Stop) -> float:
    return _penalty_with(search, tail, head, minus(search.budgets[head.robot].spent, head.spent))


@kernel
def swap_tails(search: Search, one: Stop, other: Stop) -> bool:
    """Two robots exchange all that comes after their stops."""
    if one.after == OFF or other.after == OFF:
        return False
    added = _penalty_with_rest(search, one, following(search, other))
    added += _penalty_with_rest(search, other, following(search, one))
    moved = search.budgets[one.robot].visits - one.rank + search.budgets[other.robot].visits - other.rank
    if not (is_promising(search, added) and _is_worth_the_work(search, added, moved)):
        return False
    for tail, rest in ((one, other), (other, one)):
        if not is_in_time(search.timetable, search, tail, tail, 0, following(search, rest), 0.0):
            return False
    _cut(search, 0, one, end_of(search, one.robot))
    _cut(search, 1, other, end_of(search, other.robot))
    _paste(search, 0, other, False)
    _paste(search, 1, one, False)
    return True


@kernel
def cross(search: Search, one: Stop, other: Stop) -> bool:
    """One robot goes home backwards along the other's way out, and the other gets both rests."""
    if one.after == OFF or other.after == OFF:
        return False
    rest, other_rest = following(search, one), following(search, other)
    mine, theirs = search.budgets[one.robot], search.budgets[other.robot]
    link = leg(search, other.robot, rest.site, other_rest.site)
    their_change = plus(link, minus(minus(mine.spent, rest.spent), other_rest.spent))
    added = _penalty_with(search, one, other, other.spent) + added_penalty(theirs, their_change)
    moved = mine.visits - one.rank + other.rank
    if not (is_promising(search, added) and _is_worth_the_work(search, added, moved)):
        return False
    if not is_in_time(search.timetable, search, one, other, -other.rank, end_of(search, one.robot), 0.0):
        return False
    _cut(search, 0, one, end_of(search, one.robot))
    _cut(search, 1, start_of(search, other.robot), other_rest)
    _paste(search, 0, start_of(search, other.robot), True)
    _paste(search, 1, one, True)
    return True


@kernel
def relocate(search: Search, first: Stop, target: Stop) -> bool:
    """Or-opt: move a stretch that begins or ends at ``first`` to follow ``target``, on any route."""
    run, last, backwards = search.run, first, chance(search.run, 0.5)
    if not is_inner(first) or target.after == OFF:
        return False
    same, steps, inside = first.robot == target.robot, 1, FREE
    for _ in range(int(tuning.MAX_RELOCATED * uniform(run) ** 3)):
        further = preceding(search, last) if backwards else following(search, last)
        if not is_inner(further) or (same and further.slot == target.slot):
            break
        last, steps, inside = further, steps + 1, plus(inside, further.leg if backwards else last.leg)
    early, late = (last, first) if backwards else (first, last)
    tail, head = preceding(search, early), following(search, late)
    if same and target.slot in (tail.slot, first.slot):
        return False
    taking_out = minus(_change(search, tail, head, tail), plus(inside, late.leg))
    way_out = leg(search, target.robot, last.site, following(search, target).site)
    putting_in = plus(_change(search, target, first, target), plus(way_out, inside))
    if same:
        added = added_penalty(search.budgets[first.robot], plus(taking_out, putting_in))
    else:
        added = added_penalty(search.budgets[first.robot], taking_out)
        added += added_penalty(search.budgets[target.robot], putting_in)
    if not is_promising(search, added):
        return False
    steps = -steps if backwards else steps
    freed = time_between(search.timetable, tail, head) if same else 0.0
    if not is_in_time(search.timetable, search, target, first, steps, following(search, target), freed):
        return False
    note_gap(search, tail)
    if same:
        note_gap(search, target)
        note_gap(search, last)
        shift(search, early, late, target, backwards)
    else:
        _cut(search, 0, tail, head)
        _paste(search, 0, target, backwards)
    return True


@kernel
def _set_end(search: Search, robot: int, site: int) -> None:
    """Make a route end at a site that is not on it, or at its start."""
    end = end_of(search, robot)
    touch(search, robot)
    remember(search, preceding(search, end))
    remember(search, end)
    leave(search, end)
    end.site, end.reach = site, 0.0
    end.passes = is_timed(search.timetable) and chance(search.run, tuning.PASSED_END_SHARE)
    enter(search, end)
    join(search, preceding(search, end), end)
    search.move.is_exact = False
    search.move.checksum += 1


@kernel
def move_end(search: Search, robot: int, site: int) -> bool:
    """End at another site that the robot may end at, cutting the route short if it passes there."""
    end, stop = end_of(search, robot), search.stops[robot, site]
    old = end.site
    if site == old or not search.ends[robot, site]:
        return False
    if is_inner(stop):
        _cut(search, 0, preceding(search, stop), end)
    _set_end(search, robot, site)
    if may_add(search, robot, old) and chance(search.run, tuning.KEEP_OLD_END):
        insert(search, preceding(search, end), old)
    return True


@kernel
def toggle_work(search: Search, stop: Stop) -> bool:
    """With a clock: work at a stop that the robot passes, or only pass one at which it works."""
    touch(search, stop.robot)
    remember(search, stop)
    leave(search, stop)
    stop.passes = not stop.passes
    enter(search, stop)
    note_edit(search.timetable, stop.robot)
    search.move.is_exact = False
    note_gap(search, preceding(search, stop))
    search.move.checksum += 1
    return True


@inline
def _try_toggle(timetable: Timetable | None, search: Search, site: int) -> bool:
    """Where passing is no short cut, it is of use only at the end."""
    if timetable is None:
        return False
    run, count = search.run, search.visitors.counts[site]
    if timetable.has_short_cuts and count and chance(run, tuning.TOGGLE_SHARE):
        return toggle_work(search, visitor(search, site, below(run, count)))
    return chance(run, tuning.END_TOGGLE_SHARE) and toggle_work(
        search, end_of(search, below(run, len(search.budgets)))
    )


@kernel
def visited_near(search: Search, site: int, rank: int) -> int:
    """A site's nearest neighbour from that rank on which is on some route, or OFF."""
    near = search.legs.near
    while rank < near.shape[1] and search.visitors.counts[near[site, rank]] == 0:
        rank += 1
    return near[site, rank] if rank < near.shape[1] else OFF


@kernel
def reshape(search: Search, site: int) -> bool:
    """Try one move that brings a site next to one of its neighbours."""
    run, visitors, near = search.run, search.visitors, search.legs.near
    rank = int(near.shape[1] * uniform(run) ** 3)
    other_site = near[site, rank]
    run.work += 60
    if _try_toggle(search.timetable, search, site):
        enqueue_near(search, site, tuning.REFILL_CANDIDATES)
        return True
    if chance(run, tuning.END_SHARE):
        robot = below(run, len(search.budgets))
        close = near[end_of(search, robot).site, below(run, min(tuning.END_NEIGHBOURS, near.shape[1]))]
        if move_end(search, robot, close if chance(run, tuning.NEAR_END_SHARE) else site):
            return True
        last = preceding(search, end_of(search, robot))
        return chance(run, tuning.TURN_ROUND_SHARE) and reverse(search, start_of(search, robot), last)
    if search.sight.has_targets:  # few sites are visited, and those seldom lie side by side
        site = site if visitors.counts[site] else visited_near(search, site, 0)
        other_site = OFF if site == OFF else visited_near(search, site, rank)
    if other_site == OFF or visitors.counts[site] == 0 or visitors.counts[other_site] == 0:
        return False
    one = visitor(search, site, below(run, visitors.counts[site]))
    other = visitor(search, other_site, below(run, visitors.counts[other_site]))
    if one.robot == other.robot and chance(run, tuning.SKIP_SHARE):
        edited = skip(search, one, other)
    elif chance(run, tuning.RELOCATE_SHARE):
        edited = relocate(search, one, other)
    elif one.robot != other.robot and chance(run, tuning.SWAP_TAILS_SHARE):
        edited = swap_tails(search, one, preceding(search, other))
    else:
        if chance(run, 0.5):
            one, other = preceding(search, one), preceding(search, other)
        edited = reverse(search, one, other) if one.robot == other.robot else cross(search, one, other)
    if edited and chance(run, tuning.REFILL_SHARE):
        enqueue_near(search, site, tuning.REFILL_CANDIDATES)
    return edited
