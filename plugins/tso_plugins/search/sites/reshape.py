"""Moves that keep the sites but change the shape of routes. Each returns whether it made an edit."""

from __future__ import annotations

from tso_plugins.compiled import inline, kernel
from tso_plugins.search.annealing import added_toll, below, chance, toll, uniform
from tso_plugins.search.ledger import enter, strike, worth
from tso_plugins.search.sites.recreate import enqueue_near, note_gap
from tso_plugins.search.sites.state import (
    OFF,
    Search,
    Stop,
    end_of,
    following,
    insert,
    is_inner,
    join,
    leg,
    may_add,
    preceding,
    remember,
    remove,
    start_of,
    touch,
    visitor,
)


@kernel
def _lift(search: Search, hand: int, tail: Stop, head: Stop) -> None:
    """Take the stops between two others into a hand: a row of ``carried`` that starts with its count."""
    count = 0
    while tail.after != head.slot:
        count += 1
        search.carried[hand, count] = following(search, tail).site
        remove(search, following(search, tail))
    search.carried[hand, 0] = count


@kernel
def _lay(search: Search, hand: int, tail: Stop, backwards: bool) -> None:
    """Put the sites in a hand after a stop, but for those that the route has already."""
    count = search.carried[hand, 0]
    note_gap(search, tail)
    for index in range(count):
        site = search.carried[hand, count - index if backwards else index + 1]
        if may_add(search, tail.robot, site):
            tail = insert(search, tail, site)
    note_gap(search, tail)


@inline
def _change(search: Search, tail: Stop, head: Stop, old: Stop) -> tuple[float, float]:
    """What a leg from ``tail`` to ``head`` costs beyond the leg that leaves ``old``."""
    risk, length = leg(search, tail.robot, tail.site, head.site)
    return risk - old.risk, length - old.length


@kernel
def _is_promising(search: Search, added: float) -> bool:
    """Whether an added toll is small enough that the full move is worth trying."""
    return added < (4.5 * search.run.temperature + 0.6 * search.run.unit) * uniform(search.run)


@kernel
def _reverse(search: Search, one: Stop, other: Stop) -> bool:
    """2-opt: replace the legs after two stops of a route, and reverse what lies between."""
    first, last = (one, other) if one.rank < other.rank else (other, one)
    if last.after == OFF or last.rank - first.rank < 2:
        return False
    head = following(search, last)
    risk, length = _change(search, first, last, first)
    more_risk, more_length = _change(search, following(search, first), head, last)
    if not _is_promising(
        search, added_toll(search.budgets[one.robot], risk + more_risk, length + more_length)
    ):
        return False
    _lift(search, 0, first, head)
    _lay(search, 0, first, True)
    return True


@kernel
def _toll_with(search: Search, tail: Stop, head: Stop, risk: float, length: float) -> float:
    """The added toll if a route goes on from ``tail`` to ``head``, and spends this much from there."""
    budget = search.budgets[tail.robot]
    leg_risk, leg_length = leg(search, tail.robot, tail.site, head.site)
    before = toll(budget, budget.risk, budget.length)
    return toll(budget, tail.spent_risk + leg_risk + risk, tail.spent_length + leg_length + length) - before


@inline
def _toll_with_rest(search: Search, tail: Stop, head: Stop) -> float:
    budget = search.budgets[head.robot]
    return _toll_with(search, tail, head, budget.risk - head.spent_risk, budget.length - head.spent_length)


@kernel
def _swap_tails(search: Search, one: Stop, other: Stop) -> bool:
    """Two robots exchange all that comes after their stops."""
    if one.after == OFF or other.after == OFF:
        return False
    added = _toll_with_rest(search, one, following(search, other))
    if not _is_promising(search, added + _toll_with_rest(search, other, following(search, one))):
        return False
    _lift(search, 0, one, end_of(search, one.robot))
    _lift(search, 1, other, end_of(search, other.robot))
    _lay(search, 0, other, False)
    _lay(search, 1, one, False)
    return True


@kernel
def _cross(search: Search, one: Stop, other: Stop) -> bool:
    """One robot goes home backwards along the other's way out, and the other gets both rests."""
    if one.after == OFF or other.after == OFF:
        return False
    rest, other_rest = following(search, one), following(search, other)
    mine, theirs = search.budgets[one.robot], search.budgets[other.robot]
    risk, length = leg(search, other.robot, rest.site, other_rest.site)
    risk += mine.risk - rest.spent_risk - other_rest.spent_risk
    length += mine.length - rest.spent_length - other_rest.spent_length
    added = _toll_with(search, one, other, other.spent_risk, other.spent_length)
    if not _is_promising(search, added + added_toll(theirs, risk, length)):
        return False
    _lift(search, 0, one, end_of(search, one.robot))
    _lift(search, 1, start_of(search, other.robot), other_rest)
    _lay(search, 0, start_of(search, other.robot), True)
    _lay(search, 1, one, True)
    return True


@kernel
def _relocate(search: Search, first: Stop, target: Stop) -> bool:
    """Or-opt: move a stretch that begins or ends at ``first`` to follow ``target``, on any route."""
    run, last, backwards = search.run, first, chance(search.run, 0.5)
    if not is_inner(first) or target.after == OFF:
        return False
    for _ in range(int(50 * uniform(run) ** 3)):
        further = preceding(search, last) if backwards else following(search, last)
        last = further if is_inner(further) else last
    early, late = (last, first) if backwards else (first, last)
    tail, head, same = preceding(search, early), following(search, late), first.robot == target.robot
    if same and tail.rank <= target.rank <= late.rank:
        return False
    risk, length = leg(search, tail.robot, tail.site, head.site)
    risk, length = risk - head.spent_risk + tail.spent_risk, length - head.spent_length + tail.spent_length
    risk_in, length_in = _change(search, target, first, target)
    risk_out, length_out = leg(search, target.robot, last.site, following(search, target).site)
    risk_in += risk_out + late.spent_risk - early.spent_risk
    length_in += length_out + late.spent_length - early.spent_length
    if same:
        added = added_toll(search.budgets[first.robot], risk + risk_in, length + length_in)
    else:
        added = added_toll(search.budgets[first.robot], risk, length)
        added += added_toll(search.budgets[target.robot], risk_in, length_in)
    if not _is_promising(search, added):
        return False
    _lift(search, 0, tail, head)
    note_gap(search, tail)
    _lay(search, 0, target, backwards)
    return True


@kernel
def set_end(search: Search, robot: int, site: int) -> None:
    """Make a route end at a site that is not on it, or at its start."""
    end = end_of(search, robot)
    touch(search, robot)
    remember(search, preceding(search, end))
    remember(search, end)
    search.run.value -= worth(search.ledger, end.site, robot) * end.reach
    strike(search.ledger, end.site, robot)
    end.site, end.reach = site, 0.0
    enter(search.ledger, site, robot, 0.0)
    join(search, preceding(search, end), end)
    search.move.fingerprint += 1


@kernel
def _move_end(search: Search, robot: int, site: int) -> bool:
    """End at another site that the robot may end at, cutting the route short if it passes there."""
    end, stop = end_of(search, robot), search.stops[robot, site]
    old = end.site
    if site == old or not search.ends[robot, site]:
        return False
    if is_inner(stop):
        _lift(search, 0, preceding(search, stop), end)
    set_end(search, robot, site)
    if may_add(search, robot, old) and chance(search.run, 0.5):
        insert(search, preceding(search, end), old)
    return True


@kernel
def reshape(search: Search, site: int) -> bool:
    """Try one move that brings a site next to one of its neighbours."""
    run, ledger, near = search.run, search.ledger, search.ground.near
    other_site = near[site, int(near.shape[1] * uniform(run) ** 3)]
    run.work += 60
    if chance(run, 0.05):
        robot = below(run, len(search.budgets))
        close = near[end_of(search, robot).site, below(run, min(8, near.shape[1]))]
        if _move_end(search, robot, close if chance(run, 0.7) else site):
            return True
        return chance(run, 0.02) and _reverse(
            search, start_of(search, robot), preceding(search, end_of(search, robot))
        )
    if ledger.entries[site] == 0 or ledger.entries[other_site] == 0:
        return False
    one = visitor(search, site, below(run, ledger.entries[site]))
    other = visitor(search, other_site, below(run, ledger.entries[other_site]))
    if chance(run, 0.4):
        edited = _relocate(search, one, other)
    elif one.robot != other.robot and chance(run, 0.5):
        edited = _swap_tails(search, one, preceding(search, other))
    else:
        if chance(run, 0.5):
            one, other = preceding(search, one), preceding(search, other)
        edited = _reverse(search, one, other) if one.robot == other.robot else _cross(search, one, other)
    if edited and chance(run, 0.6):
        enqueue_near(search, site, 6)
    return edited
