"""When the stops of the site search are made, and what an edit would do to those times.

Windows are soft, as budgets are. A robot that comes too late is put back to the window's end, and the time
that this takes is its *lateness* (the "time warp" of Nagata, Bräysy and Dullaert, 2010). The deadline is one
more window. Each stop knows when it is left, and the latest arrival that adds no lateness further on. So the
lateness of an insertion, or of joining two parts of routes, takes constant time to find.

Without a clock the timetable is None. A function that takes ``Timetable | None`` then returns at once, and
numba compiles nothing more of it, so such jobs get a search of their own that pays nothing for the clock.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from tso_plugins.arrays import Floats
from tso_plugins.compiled import inline, kernel
from tso_plugins.search.records import record_type
from tso_plugins.search.sites.stops import OFF, Stop

WINDOW = record_type(earliest="f8", latest="f8", service="f8")
CLOCK = record_type(
    pace="f8",  # the time for a unit of length; 0 for a robot that goes by the table of travel times
    begins="f8",
    deadline="f8",
    late_weight="f8",  # they make a time a load
    service_weight="f8",
    travel_weight="f8",
    stale="i8",  # whether the route was edited since its times were worked out
)
TIMES = record_type(
    work="f8",  # when work starts, or when the robot passes
    leave="f8",
    late="f8",  # the lateness here
    travel="f8",  # on the leg that leaves it
    latest="f8",  # the last arrival that adds no lateness, here or further on
    stake="f8",  # with a half-life: about the gain that fades if the next stop is delayed
)
PASSING = -1  # the window of a stop without work: always open, and no service


class Timetable(NamedTuple):
    windows: Any  # [site or PASSING] of WINDOW
    clocks: Any  # [robot] of CLOCK
    travel: Floats  # [from, to]; empty if every robot has a speed
    times: Any  # [robot, slot] of TIMES
    stops: Any  # the search's own
    budgets: Any
    fading: float  # rewards fall by the factor exp(-fading * time)
    has_short_cuts: bool  # whether passing a site can beat the direct leg


@inline
def travel_time(timetable: Timetable, robot: int, tail: int, head: int, length: float) -> float:
    """The time for the leg between two sites, which has this length."""
    pace = timetable.clocks[robot].pace
    return pace * length if pace else timetable.travel[tail, head]


@inline
def window_of(timetable: Timetable, stop: Stop) -> Any:
    return timetable.windows[PASSING if stop.passes else stop.site]


@inline
def times_of(timetable: Timetable, stop: Stop) -> Any:
    return timetable.times[stop.robot, stop.slot]


@inline
def _time_forwards(timetable: Timetable, tail: Stop, stop: Stop, window: Any) -> float:
    """Work out when a stop is made. Return by how much its lateness grows."""
    before, own = times_of(timetable, tail), times_of(timetable, stop)
    before.travel = travel_time(timetable, stop.robot, tail.site, stop.site, tail.leg.length)
    ready, old = max(before.leave + before.travel, window.earliest), own.late
    own.work = min(ready, window.latest)
    own.late, own.leave = ready - own.work, own.work + window.service
    if stop.after == OFF:
        own.late += max(0.0, own.leave - timetable.clocks[stop.robot].deadline)
    return own.late - old


@inline
def _time_backwards(timetable: Timetable, stop: Stop, leave_by: float) -> float:
    window, own = window_of(timetable, stop), times_of(timetable, stop)
    own.latest = max(window.earliest, min(window.latest, leave_by - window.service))
    return own.latest


@kernel
def _retime(timetable: Timetable, robot: int) -> None:
    clock, budget, stops = timetable.clocks[robot], timetable.budgets[robot], timetable.stops[robot]
    stop, late, service, travel = stops[len(stops) - 2], 0.0, 0.0, 0.0
    times_of(timetable, stop).work = times_of(timetable, stop).leave = clock.begins
    while stop.after != OFF:
        tail, stop = stop, stops[stop.after]
        window = timetable.windows[PASSING if stop.passes or stop.site == tail.site else stop.site]
        _time_forwards(timetable, tail, stop, window)
        late, service = late + times_of(timetable, stop).late, service + window.service
        travel += times_of(timetable, tail).travel
    budget.late, clock.stale = late * clock.late_weight, False
    budget.busy = service * clock.service_weight + travel * clock.travel_weight
    leave_by = clock.deadline
    while stop.before != OFF:
        latest, stop = _time_backwards(timetable, stop, leave_by), stops[stop.before]
        leave_by = latest - times_of(timetable, stop).travel


@inline
def note_edit(timetable: Timetable | None, robot: int) -> None:
    if timetable is None:
        return
    timetable.clocks[robot].stale = True


@inline
def refresh(timetable: Timetable | None, robot: int) -> int:
    """Work out a route's times, lateness and busy time, if it was edited. Return the work that this took."""
    if timetable is None:
        return 0
    if not timetable.clocks[robot].stale:
        return 0
    _retime(timetable, robot)
    return 10 + 4 * timetable.budgets[robot].visits


@kernel
def refresh_around(timetable: Timetable | None, new: Stop) -> int:
    """`refresh` a route whose only edit is one new stop. Its effect ends where a window takes it up."""
    if timetable is None:
        return 0
    clock, budget, stops = (
        timetable.clocks[new.robot],
        timetable.budgets[new.robot],
        timetable.stops[new.robot],
    )
    tail, stop, steps = stops[new.before], new, 0
    if tail.site == stops[new.after].site:  # it stayed at home, where it did no work
        return refresh(timetable, new.robot)
    skipped, times_of(timetable, new).late = times_of(timetable, tail).travel, 0.0
    while True:
        old, steps = times_of(timetable, stop).leave, steps + 1
        budget.late += clock.late_weight * _time_forwards(timetable, tail, stop, window_of(timetable, stop))
        if stop.after == OFF or (steps > 1 and times_of(timetable, stop).leave == old):
            break
        tail, stop = stop, stops[stop.after]
    added = times_of(timetable, stops[new.before]).travel + times_of(timetable, new).travel - skipped
    budget.busy += window_of(timetable, new).service * clock.service_weight + added * clock.travel_weight
    stop, latest, clock.stale = new, times_of(timetable, stops[new.after]).latest, False
    while stop.before != OFF:
        old, steps = times_of(timetable, stop).latest, steps + 1
        latest = _time_backwards(timetable, stop, latest - times_of(timetable, stop).travel)
        if latest == old and stop.slot != new.slot:
            break
        stop = stops[stop.before]
    return 10 + 2 * steps


@inline
def is_far_too_late(timetable: Timetable | None, tail: Stop, site: int, most: float) -> bool:
    """Whether work at a site after a stop would cost more than ``most`` in lateness, even with no travel."""
    if timetable is None:
        return False
    window, before = timetable.windows[site], times_of(timetable, tail)
    latest = max(timetable.times[tail.robot, tail.after].latest, before.leave + before.travel)
    late = max(before.leave - window.latest, window.earliest + window.service - latest)
    return late * timetable.clocks[tail.robot].late_weight * timetable.budgets[tail.robot].excess_price > most


@inline
def timed_gain(
    timetable: Timetable | None,
    tail: Stop,
    site: int,
    passes: bool,
    lengths: tuple[float, float],
    gain: float,
    factor: float,
) -> float:
    """What is left of the gain of an insertion after fading, and ``factor`` times the penalty for its time.

    ``lengths`` are those of its two new legs.
    """
    if timetable is None:
        return gain
    robot, head = tail.robot, timetable.stops[tail.robot, tail.after]
    clock, budget = timetable.clocks[robot], timetable.budgets[robot]
    before, after = times_of(timetable, tail), times_of(timetable, head)
    window = timetable.windows[PASSING if passes else site]
    way_in = travel_time(timetable, robot, tail.site, site, lengths[0])
    way_out = travel_time(timetable, robot, site, head.site, lengths[1])
    ready = max(before.leave + way_in, window.earliest)
    work = min(ready, window.latest)
    arrival = work + window.service + way_out
    late = (
        ready
        - work
        + max(0.0, arrival - after.latest)
        - max(0.0, before.leave + before.travel - after.latest)
    )
    busy = window.service * clock.service_weight + (way_in + way_out - before.travel) * clock.travel_weight
    if timetable.fading:
        delay = max(arrival, window_of(timetable, head).earliest) - after.work
        gain = gain * math.exp(-timetable.fading * work) if gain > 0 else gain
        gain += before.stake * math.expm1(-timetable.fading * max(delay, 0.0))
    return gain - factor * (budget.excess_price * clock.late_weight * late + budget.spending_price * busy)


@inline
def is_timed(timetable: Timetable | None) -> bool:
    return timetable is not None


@inline
def fades(timetable: Timetable | None) -> bool:
    """Whether the job has a half-life."""
    if timetable is None:
        return False
    return timetable.fading > 0


@inline
def may_pass(timetable: Timetable | None) -> bool:
    """Whether it can pay to go by a site without working there."""
    if timetable is None:
        return False
    return timetable.has_short_cuts


@inline
def decay_at(timetable: Timetable | None, stop: Stop) -> float:
    """The factor on what a stop earns, as of the last `refresh`."""
    if timetable is None:
        return 1.0
    return math.exp(-timetable.fading * times_of(timetable, stop).work) if timetable.fading else 1.0


@kernel
def note_stakes(timetable: Timetable | None, end: Stop) -> None:
    """Find what fades with each delay, while each stop's ``later`` holds the gain up to it.

    A wait takes up a small delay, so what comes after one is not at stake.
    """
    if timetable is None:
        return
    stop, stake = end, 0.0
    while stop.before != OFF and timetable.fading:
        tail = timetable.stops[stop.robot, stop.before]
        stake += stop.later - tail.later
        times_of(timetable, tail).stake = stake
        if times_of(timetable, stop).work == window_of(timetable, stop).earliest:
            stake = 0.0
        stop = tail


@inline
def guess_times(timetable: Timetable | None, tail: Stop, new: Stop) -> None:
    """Give a new stop about its times, for the estimates of the move. The next `refresh` replaces them."""
    if timetable is None:
        return
    if timetable.fading:
        before, own, window = times_of(timetable, tail), times_of(timetable, new), window_of(timetable, new)
        travel = travel_time(timetable, new.robot, tail.site, new.site, tail.leg.length)
        own.work = min(max(before.leave + travel, window.earliest), window.latest)
        own.leave, own.stake = own.work + window.service, before.stake
