"""The state of the site search, and the edits that can be made to it and undone.

Each route is a linked list. Robot ``r`` keeps its stop at site ``s`` in ``stops[r, s]``, and its start
and end in two further slots, so that an edit takes constant time however long the route is.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from tso_plugins.arrays import Bools, Floats, Ints
from tso_plugins.compiled import inline, kernel
from tso_plugins.search import tuning
from tso_plugins.search.annealing import Run
from tso_plugins.search.budgets import route_penalty
from tso_plugins.search.cost import FREE, Cost, minus, plus, store
from tso_plugins.search.ledger import Ledger, first_worth, open_worth, remove_visit, set_visit, worth
from tso_plugins.search.records import record_type
from tso_plugins.search.sight import CARGO, Sight
from tso_plugins.search.sites.sightings import (
    Sightings,
    add_looks,
    begin_recount,
    looks_worth,
    remove_looks,
    undo_looks,
)
from tso_plugins.search.sites.stops import OFF, Stop
from tso_plugins.search.sites.timetable import (
    Timetable,
    decay_at,
    guess_times,
    note_edit,
    note_stakes,
    refresh,
)
from tso_plugins.search.sites.visitors import Visitors, add_visitor, remove_visitor

MOVE = record_type(
    logged="i8",  # entries in use: of the undo log,
    touched="i8",  # of the touched robots,
    queued="i8",  # of the queue
    gaps="i8",  # and of the gaps
    penalty="f8",  # of the touched robots before the move
    estimate="f8",  # of the change in value from changed risk on the way to later stops
    margin="f8",  # a generous allowance for the error of that estimate
    checksum="i8",  # 0 when the routes are as before the move
    tolerance="f8",  # how much worse it may make things and still be accepted
    is_exact="i8",  # whether the value and the costs are right without measuring the routes
)
CLOSED = 1e15  # the cost of a leg that does not exist: finite, so that differences stay numbers


class Legs(NamedTuple):
    """What legs cost. Robots with the same survival column share a layer."""

    table: Floats  # [layer, from, to]: a Cost, or only its length; empty when they follow from the points
    points: Floats  # [site]: x, y and z
    site_risk: Floats  # [layer, site]: of arriving there, when there is no table
    risk_per_distance: float
    diameter: float  # of the globe on which the points lie; 0 for a plane
    near: Ints  # [site]: the other sites, nearest first


class Search(NamedTuple):
    run: Run
    move: Any  # a record of MOVE
    legs: Legs
    ledger: Ledger
    sight: Sight
    sightings: Sightings
    visitors: Visitors
    timetable: Timetable | None
    is_additive: bool  # whether a stop earns the same wherever it is on its route
    unmeasured: Ints  # [robot]: the moves accepted since its route was measured
    owed: Ints  # [site]: 1 if it is required, less the stops that serve it
    budgets: Any  # [robot] of BUDGET
    layers: Ints  # [robot]
    ends: Bools  # [robot, site]
    stops: Any  # [robot, slot] of STOP
    saved: Ints  # [BEST or LAST_FEASIBLE, robot]: the number of sites on its route, then their `code`s
    undo_log: Any  # of STOP: copies from before each edit of this move
    touched: Ints  # the robots that this move has edited
    old_budgets: Any  # of BUDGET: theirs from before the move
    gaps: Ints  # robot and slot after which this move has made room
    queue: Ints  # the sites that wait to be inserted
    priority: Floats  # of each in the queue
    queued_at: Ints  # [site]: the stamp of the last move that queued it
    donor: Any  # of DONOR_STOP: another team, from which stretches are taken over; it may be empty
    buffers: Ints  # two stretches on their way to another place: the number of stops, then their `code`s


@inline
def start_of(search: Search, robot: int) -> Stop:
    return search.stops[robot, search.stops.shape[1] - 2]


@inline
def end_of(search: Search, robot: int) -> Stop:
    return search.stops[robot, search.stops.shape[1] - 1]


@inline
def following(search: Search, stop: Stop) -> Stop:
    return search.stops[stop.robot, stop.after]


@inline
def preceding(search: Search, stop: Stop) -> Stop:
    return search.stops[stop.robot, stop.before]


@inline
def is_inner(stop: Stop) -> bool:
    """Whether a stop is on its route, and neither the start nor the end."""
    return stop.before != OFF and stop.after != OFF


@inline
def code(stop: Stop) -> int:
    """A stop as one number: its site, or ``~site`` if the robot only passes."""
    return ~stop.site if stop.passes else stop.site


@inline
def is_owed(search: Search, site: int) -> bool:
    """Whether a site is required, and no route serves it."""
    return search.run.unserved > 0 and search.owed[site] > 0


@inline
def may_add(search: Search, robot: int, site: int) -> bool:
    """Whether a site is nowhere on a robot's route yet."""
    taken = search.stops[robot, site].after != OFF
    return not (taken or site == start_of(search, robot).site or site == end_of(search, robot).site)


@inline
def visitor(search: Search, site: int, entry: int) -> Stop:
    """One of the stops at a site, of which there are ``search.visitors.counts[site]``."""
    place = search.visitors.places[site, entry]
    return search.stops[place.robot, place.slot]


@inline
def site_worth(search: Search, robot: int, site: int) -> float:
    """What a sure visit adds by a robot that has none at a site. Only with targets does it matter which."""
    if search.sight.has_targets:
        return looks_worth(search.sightings, robot, site)
    return open_worth(search.ledger, site)


@inline
def leg(search: Search, robot: int, tail: int, head: int) -> Cost:
    """The cost of going straight from one site to another."""
    legs, layer = search.legs, search.layers[robot]
    if len(legs.table):
        if legs.table.shape[3] == 1:
            return Cost(0.0, legs.table[0, tail, head, 0])
        return Cost(legs.table[layer, tail, head, 0], legs.table[layer, tail, head, 1])
    points = legs.points
    x = points[tail, 0] - points[head, 0]
    y = points[tail, 1] - points[head, 1]
    z = points[tail, 2] - points[head, 2]
    length = math.sqrt(x * x + y * y + z * z)
    if legs.diameter:
        length = legs.diameter * math.asin(min(length / legs.diameter, 1.0))
    arrival = legs.site_risk[layer, head] if tail != head else 0.0
    return Cost(legs.risk_per_distance * length + arrival, length)


@kernel
def touch(search: Search, robot: int) -> None:
    """Note that this move involves a robot."""
    move, budget = search.move, search.budgets[robot]
    for index in range(move.touched):
        if search.touched[index] == robot:
            return
    budget.tries += 1
    search.touched[move.touched], search.old_budgets[move.touched] = robot, budget
    move.touched += 1
    move.penalty += route_penalty(budget)


@inline
def remember(search: Search, stop: Stop) -> None:
    """Log a stop before it changes, so that `undo` can put it back."""
    search.undo_log[search.move.logged] = stop
    search.move.logged += 1


@inline
def begin_move(search: Search) -> None:
    """Start an empty undo log and queue."""
    move = search.move
    move.logged = move.touched = move.queued = move.gaps = move.checksum = search.sightings.tally.logged = 0
    move.penalty = move.estimate = move.margin = 0.0
    move.is_exact = search.is_additive
    search.run.stamp += 1


@inline
def _signature(stop: Stop) -> int:
    key = (stop.robot << 43) + (stop.slot << 22) + 2 * stop.after + stop.passes
    key *= 0x2545F4914F6CDD1D
    return (key ^ (key >> 31)) * 0x2545F4914F6CDD1D


@kernel
def join(search: Search, tail: Stop, head: Stop) -> float:
    """Make ``head`` follow ``tail``, and return the risk that this adds to the route."""
    budget = search.budgets[tail.robot]
    cost = leg(search, tail.robot, tail.site, head.site)
    added = minus(cost, tail.leg)
    if cost.length >= CLOSED:  # the sum loses its last digits
        search.move.is_exact = False
    store(budget.spent, plus(budget.spent, added))
    store(tail.leg, cost)
    search.move.checksum ^= _signature(tail)
    tail.after, head.before = head.slot, tail.slot
    search.move.checksum ^= _signature(tail)
    note_edit(search.timetable, tail.robot)
    return added.risk


@inline
def _note_added_risk(search: Search, risk: float, later: float) -> None:
    risk *= search.run.discount + search.run.deliver
    search.move.estimate -= risk * later
    search.move.margin += abs(risk) * (tuning.ESTIMATE_MARGIN * later + search.run.unit)


@kernel
def _set_serving(search: Search, stop: Stop, serves: bool) -> None:
    if stop.serves != serves:
        old = search.owed[stop.site]
        stop.serves, search.owed[stop.site] = serves, old - 1 if serves else old + 1
        search.run.unserved += max(search.owed[stop.site], 0) - max(old, 0)


@kernel
def enter(search: Search, stop: Stop) -> float:
    """Enter a stop in the ledger, the visitors and the value. Return what it adds if it is reached."""
    add_visitor(search.visitors, stop.site, stop.robot, stop.slot)
    if stop.passes:
        return 0.0
    if search.run.duty_price:
        _set_serving(search, stop, True)
    if search.sight.has_targets:
        decay = decay_at(search.timetable, stop)
        return add_looks(search.sightings, stop.robot, stop.site, stop.reach, decay, False)
    pay = first_worth(search.ledger, stop.site, stop.robot)
    set_visit(search.ledger, stop.site, stop.robot, stop.reach)
    search.run.value += pay * stop.reach
    return pay


@kernel
def leave(search: Search, stop: Stop) -> None:
    """Take a stop out of the ledger, the visitors and the value."""
    remove_visitor(search.visitors, stop.site, stop.robot)
    if stop.passes:
        return
    if stop.serves:
        _set_serving(search, stop, False)
    if search.sight.has_targets:
        remove_looks(search.sightings, stop.robot, stop.site)
    else:
        remove_visit(search.ledger, stop.site, stop.robot)
        search.run.value -= first_worth(search.ledger, stop.site, stop.robot) * stop.reach


@kernel
def insert(search: Search, tail: Stop, coded: int) -> Stop:
    """Put a site, or the stop with this `code`, after a stop. Return the new stop."""
    robot, site = tail.robot, max(coded, ~coded)
    stop, head = search.stops[robot, site], following(search, tail)
    touch(search, robot)
    for changed in (tail, stop, head):
        remember(search, changed)
    stop.passes, stop.rank = coded < 0, tail.rank
    added = join(search, tail, stop) + join(search, stop, head)
    store(stop.spent, plus(tail.spent, tail.leg))
    guess_times(search.timetable, tail, stop)
    stop.reach = tail.reach * math.exp(-search.run.discount * tail.leg.risk) if tail.leg.risk else tail.reach
    gain = enter(search, stop) * stop.reach
    stop.later, tail.later = tail.later + search.run.deliver * gain, tail.later + gain
    _note_added_risk(search, added, stop.later)
    search.run.work += 40
    return stop


@kernel
def remove(search: Search, stop: Stop) -> None:
    """Take an inner stop off its route."""
    robot = stop.robot
    tail, head, budget = preceding(search, stop), following(search, stop), search.budgets[robot]
    touch(search, robot)
    for changed in (tail, stop, head):
        remember(search, changed)
    before = search.run.value
    leave(search, stop)
    tail.later = stop.later + search.run.deliver * (search.run.value - before)
    _note_added_risk(search, join(search, tail, head) - stop.leg.risk, tail.later)
    store(budget.spent, minus(budget.spent, stop.leg))
    store(stop.leg, FREE)
    search.move.checksum ^= _signature(stop)
    stop.before = stop.after = OFF
    search.move.checksum ^= _signature(stop)
    search.run.work += 40


@kernel
def shift(search: Search, first: Stop, last: Stop, target: Stop, backwards: bool) -> None:
    """Put a stretch after another stop of its route, or back after the one before it.

    Its stops keep their reach until the route is measured. Unless it is turned, this takes constant time.
    """
    tail, head = preceding(search, first), following(search, last)
    touch(search, first.robot)
    for changed in (tail, first, last, head, target, following(search, target)):
        remember(search, changed)
    join(search, tail, head)
    onward, stop = following(search, target), last
    while backwards:
        earlier, backwards = preceding(search, stop), stop.slot != first.slot
        remember(search, stop)
        join(search, target, stop)
        target, stop = stop, earlier
        search.run.work += 10
    if target.slot != first.slot:
        join(search, target, first)
        target = last
    join(search, target, onward)
    search.run.work += 40


@inline
def refresh_touched(search: Search) -> None:
    """Bring the times of the routes that this move has edited up to date."""
    for index in range(search.move.touched):
        search.run.work += refresh(search.timetable, search.touched[index])


@kernel
def _survival(search: Search, robot: int) -> float:
    stop, risk = start_of(search, robot), 0.0
    while stop.after != OFF:
        stop, risk = following(search, stop), risk + stop.leg.risk
    return math.exp(-risk)


@inline
def _set_reach(search: Search, stop: Stop, reach: float, recount: bool) -> float:
    """Enter a stop's exact reach, and return what it adds if it is reached."""
    if stop.passes:
        stop.reach = reach
        return 0.0
    if search.sight.has_targets:
        stop.reach = reach
        if recount:
            site, decay = CARGO if stop.before == OFF else stop.site, decay_at(search.timetable, stop)
            stop.worth = add_looks(search.sightings, stop.robot, site, reach, decay, True)
        return stop.worth
    pay = worth(search.ledger, stop.site, stop.robot)
    if reach != stop.reach:
        search.run.value += pay * (reach - stop.reach)
        stop.reach = reach
        set_visit(search.ledger, stop.site, stop.robot, reach)
    return pay


@kernel
def measure(search: Search, robot: int, recount: bool) -> None:
    """Walk a route, and replace all estimates on it by exact figures.

    After an `undo` its looks are exact already, and need no ``recount``.
    """
    run, budget, stop, gain = search.run, search.budgets[robot], start_of(search, robot), 0.0
    search.unmeasured[robot] = 0
    note_edit(search.timetable, robot)  # sums that were kept up edit by edit are off by rounding
    run.work += refresh(search.timetable, robot)
    stop.reach = credited = _survival(search, robot) if run.deliver else 1.0
    if search.sight.has_targets:
        begin_recount(search.sightings)
        gain = budget.held = _set_reach(search, stop, credited, recount) * credited
    stop.later = 0.0
    while stop.after != OFF:
        tail, stop = stop, following(search, stop)
        stop.rank, site = tail.rank + 1, stop.site
        store(stop.spent, plus(tail.spent, tail.leg))
        reach = math.exp(-run.discount * stop.spent.risk) if stop.spent.risk * run.discount else credited
        reach = 0.0 if site == tail.site else reach  # staying at home earns nothing
        gain += _set_reach(search, stop, reach, recount) * reach
        stop.later = gain  # so far, it holds the gain up to here
    if run.duty_price:
        _set_serving(search, stop, not stop.passes and stop.site != preceding(search, stop).site)
    note_stakes(search.timetable, stop)
    store(budget.spent, stop.spent)
    budget.gain, budget.visits = gain, stop.rank
    run.work += 15 * stop.rank
    stop.later = 0.0
    while stop.before != OFF and (run.deliver or budget.spent.risk * run.discount > 0):
        stop = preceding(search, stop)
        stop.later = gain - run.discount * stop.later


@kernel
def undo(search: Search) -> None:
    """Take back this move's edits. A route that was measured since must be measured again."""
    is_table = not search.sight.has_targets
    if not is_table:
        undo_looks(search.sightings)
    for index in range(search.move.logged - 1, -1, -1):
        old = search.undo_log[index]
        now, robot = search.stops[old.robot, old.slot], old.robot
        differs = old.site != now.site or old.passes != now.passes
        if now.before != OFF and (old.before == OFF or differs):
            remove_visitor(search.visitors, now.site, robot)
            if is_table:
                remove_visit(search.ledger, now.site, robot)
        returns = old.before != OFF and (now.before == OFF or differs)
        if returns:
            add_visitor(search.visitors, old.site, robot, old.slot)
        if is_table and not old.passes and (returns or (old.before != OFF and old.reach != now.reach)):
            set_visit(search.ledger, old.site, robot, old.reach)
        if now.serves:
            _set_serving(search, now, False)
        search.stops[old.robot, old.slot] = old
        if old.serves:
            now.serves = False
            _set_serving(search, now, True)
    for index in range(search.move.touched):
        search.budgets[search.touched[index]] = search.old_budgets[index]
        if search.move.logged:
            note_edit(search.timetable, search.touched[index])
    refresh_touched(search)
