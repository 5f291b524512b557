"""The state of the site search, and the edits that can be made to it and undone.

Each route is a linked list. Robot ``r`` keeps its stop at site ``s`` in ``stops[r, s]``, and its start
and end in two further slots, so that an edit takes constant time however long the route is.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from tso_plugins.arrays import Bools, Floats, Ints
from tso_plugins.compiled import inline, kernel
from tso_plugins.search.annealing import Run, toll
from tso_plugins.search.ledger import Ledger, enter, first_worth, strike, worth

Stop = Any  # a record of STOP

STOP = np.dtype(
    [
        ("robot", "i8"),
        ("slot", "i8"),
        ("site", "i8"),
        ("before", "i8"),  # slots of its neighbours; both are OFF when the stop is not on the route
        ("after", "i8"),
        ("rank", "i8"),  # its position on the route, as of the last `settle`
        ("risk", "f8"),  # of the leg that leaves it
        ("length", "f8"),
        ("reach", "f8"),  # the probability of getting here, as entered in the ledger
        ("later", "f8"),  # about what the stops after it gain
        ("spent_risk", "f8"),  # on the way here, as of the last `settle`
        ("spent_length", "f8"),
    ]
)
MOVE = np.dtype(
    [
        ("trailed", "i8"),  # entries in use: of the trail,
        ("touched", "i8"),  # of the touched robots,
        ("queued", "i8"),  # of the queue
        ("gaps", "i8"),  # and of the gaps
        ("toll", "f8"),  # of the touched robots before the move
        ("drift", "f8"),  # the estimated change in value from changed risk on the way to later stops
        ("doubt", "f8"),  # a generous allowance for the error of that estimate
        ("fingerprint", "i8"),  # 0 when the routes are as before the move
    ]
)
OFF = -1
CLOSED = 1e15  # the cost of a leg that does not exist: finite, so that differences stay numbers


class Ground(NamedTuple):
    """What legs cost. Robots with the same survival column share a layer."""

    legs: Floats  # [layer, from, to]: risk and length; empty when they follow from the points
    points: Floats  # [site]: x, y and z
    site_risk: Floats  # [layer, site]
    risk_per_distance: float
    diameter: float  # of the globe on which the points lie; 0 for a plane
    near: Ints  # [site]: the other sites, nearest first


class Search(NamedTuple):
    run: Run
    move: Any  # a record of MOVE
    ground: Ground
    ledger: Ledger
    budgets: Any  # [robot] of BUDGET
    layers: Ints  # [robot]
    ends: Bools  # [robot, site]
    stops: Any  # [robot, slot] of STOP
    saved: Ints  # [RECORD or FALLBACK, robot]: the number of sites on its route, then those sites
    trail: Any  # of STOP: copies from before each edit of this move
    touched: Ints  # the robots that this move has edited
    untouched: Any  # of BUDGET: theirs from before the move
    gaps: Ints  # robot and slot after which this move has made room
    queue: Ints  # the sites that wait to be inserted
    priority: Floats  # of each in the queue
    queued_at: Ints  # [site]: the stamp of the last move that queued it
    carried: Ints  # two stretches on their way to another place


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
def may_add(search: Search, robot: int, site: int) -> bool:
    """Whether a site is nowhere on a robot's route yet."""
    taken = search.stops[robot, site].after != OFF
    return not (taken or site == start_of(search, robot).site or site == end_of(search, robot).site)


@inline
def visitor(search: Search, site: int, entry: int) -> Stop:
    """The stop behind one of the ledger's entries for a site."""
    robot = search.ledger.visits[site, entry].robot
    stop = search.stops[robot, site]
    return stop if stop.after != OFF else end_of(search, robot)


@inline
def leg(search: Search, robot: int, tail: int, head: int) -> tuple[float, float]:
    """The risk and length of going straight from one site to another."""
    ground, layer = search.ground, search.layers[robot]
    if len(ground.legs):
        return ground.legs[layer, tail, head, 0], ground.legs[layer, tail, head, 1]
    points = ground.points
    x, y, z = (
        points[tail, 0] - points[head, 0],
        points[tail, 1] - points[head, 1],
        points[tail, 2] - points[head, 2],
    )
    length = math.sqrt(x * x + y * y + z * z)
    if ground.diameter:
        length = ground.diameter * math.asin(min(length / ground.diameter, 1.0))
    return ground.risk_per_distance * length + (
        ground.site_risk[layer, head] if tail != head else 0.0
    ), length


@kernel
def touch(search: Search, robot: int) -> None:
    """Note that this move involves a robot."""
    move, budget = search.move, search.budgets[robot]
    for index in range(move.touched):
        if search.touched[index] == robot:
            return
    budget.tries += 1
    search.touched[move.touched], search.untouched[move.touched] = robot, budget
    move.touched += 1
    move.toll += toll(budget, budget.risk, budget.length)


@inline
def remember(search: Search, stop: Stop) -> None:
    search.trail[search.move.trailed] = stop
    search.move.trailed += 1


@inline
def _signature(stop: Stop) -> int:
    key = (stop.robot << 42) + (stop.slot << 21) + stop.after
    key *= 0x2545F4914F6CDD1D
    return (key ^ (key >> 31)) * 0x2545F4914F6CDD1D


@kernel
def join(search: Search, tail: Stop, head: Stop) -> float:
    """Make ``head`` follow ``tail``, and return the risk that this adds to the route."""
    budget = search.budgets[tail.robot]
    risk, length = leg(search, tail.robot, tail.site, head.site)
    added = risk - tail.risk
    budget.risk, budget.length = budget.risk + added, budget.length + length - tail.length
    search.move.fingerprint ^= _signature(tail)
    tail.after, head.before, tail.risk, tail.length = head.slot, tail.slot, risk, length
    search.move.fingerprint ^= _signature(tail)
    return added


@inline
def _note_added_risk(search: Search, risk: float, later: float) -> None:
    risk *= search.run.discount
    search.move.drift -= risk * later
    search.move.doubt += abs(risk) * (0.1 * later + search.run.unit)


@kernel
def insert(search: Search, tail: Stop, site: int) -> Stop:
    """Put a site after a stop, and return its stop."""
    robot = tail.robot
    stop, head = search.stops[robot, site], following(search, tail)
    touch(search, robot)
    for changed in (tail, stop, head):
        remember(search, changed)
    added = join(search, tail, stop) + join(search, stop, head)
    _note_added_risk(search, added, tail.later)
    stop.reach = tail.reach * math.exp(-search.run.discount * tail.risk) if tail.risk else tail.reach
    gain = first_worth(search.ledger, site, robot) * stop.reach
    enter(search.ledger, site, robot, stop.reach)
    stop.later, tail.later = tail.later, tail.later + gain
    search.run.value += gain
    search.run.work += 40
    return stop


@kernel
def remove(search: Search, stop: Stop) -> None:
    """Take an inner stop off its route."""
    robot, site = stop.robot, stop.site
    tail, head, budget = preceding(search, stop), following(search, stop), search.budgets[robot]
    touch(search, robot)
    for changed in (tail, stop, head):
        remember(search, changed)
    _note_added_risk(search, join(search, tail, head) - stop.risk, stop.later)
    budget.risk, budget.length = budget.risk - stop.risk, budget.length - stop.length
    search.move.fingerprint ^= _signature(stop)
    stop.before, stop.after, stop.risk, stop.length, tail.later = OFF, OFF, 0.0, 0.0, stop.later
    search.move.fingerprint ^= _signature(stop)
    strike(search.ledger, site, robot)
    search.run.value -= first_worth(search.ledger, site, robot) * stop.reach
    search.run.work += 40


@kernel
def settle(search: Search, robot: int) -> None:
    """Walk a route, and replace all estimates on it by exact figures."""
    run, ledger, budget = search.run, search.ledger, search.budgets[robot]
    stop, gain = start_of(search, robot), 0.0
    stop.later = 0.0
    while stop.after != OFF:
        tail, stop = stop, following(search, stop)
        stop.rank, site = tail.rank + 1, stop.site
        stop.spent_risk, stop.spent_length = tail.spent_risk + tail.risk, tail.spent_length + tail.length
        reach = math.exp(-run.discount * stop.spent_risk) if stop.spent_risk else 1.0
        reach = 0.0 if site == tail.site else reach  # staying at home earns nothing
        pay = worth(ledger, site, robot)
        if reach != stop.reach:
            run.value += pay * (reach - stop.reach)
            stop.reach = reach
            enter(ledger, site, robot, reach)
        gain += pay * reach
        stop.later = gain  # so far, it holds the gain up to here
    budget.risk, budget.length, budget.gain, budget.visits = (
        stop.spent_risk,
        stop.spent_length,
        gain,
        stop.rank,
    )
    run.work += 15 * stop.rank
    stop.later = 0.0
    while stop.before != OFF and budget.risk * run.discount > 0:
        stop = preceding(search, stop)
        stop.later = gain - stop.later


@kernel
def undo(search: Search) -> None:
    """Take back this move's edits. A route that was settled since must be settled again."""
    for index in range(search.move.trailed - 1, -1, -1):
        old = search.trail[index]
        now, robot = search.stops[old.robot, old.slot], old.robot
        if now.before != OFF and (old.before == OFF or old.site != now.site):
            strike(search.ledger, now.site, robot)
        if old.before != OFF and (now.before == OFF or old.site != now.site or old.reach != now.reach):
            enter(search.ledger, old.site, robot, old.reach)
        search.stops[old.robot, old.slot] = old
    for index in range(search.move.touched):
        search.budgets[search.touched[index]] = search.untouched[index]
