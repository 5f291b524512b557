"""A route's times: when it is where, how late it is, and what a half-life leaves of each visit.

Windows and the deadline are soft. A robot that is late goes back in time to the end of the window, and pays
for that. So the lateness of the rest of a route follows from the time of leaving a step, in constant time:
see T. Vidal, T. G. Crainic, M. Gendreau and C. Prins, A hybrid genetic algorithm with adaptive diversity
management for a large class of vehicle routing problems with time-windows, Computers & Operations Research
40, 2013.
"""

from __future__ import annotations

import math

from tso_plugins.compiled import inline, kernel
from tso_plugins.search.detours.state import NONE, Search, Timing
from tso_plugins.search.fading import faded_worth
from tso_plugins.search.ledger import first_worth, worth

LEAST_DECAY = 1e-150  # stands for nothing, and can still be divided by


@inline
def travel_time(timing: Timing, search: Search, robot: int, arc: int) -> float:
    pace = timing.clocks[robot].pace
    return pace * search.roads.arcs[arc].cost.length if pace else timing.times[arc]


@inline
def time_load(timing: Timing | None, search: Search, robot: int, arc: int) -> float:
    """An arc's travel time, on the scale of the loads."""
    if timing is None:
        return 0.0
    return travel_time(timing, search, robot, arc) * timing.clocks[robot].late_weight


@kernel
def take_arc(
    timing: Timing, search: Search, robot: int, arc: int, time: float
) -> tuple[float, float, float, float]:
    """Set out along an arc at a time. Return the time of leaving its head, lateness, load and decay."""
    clock, moving = timing.clocks[robot], travel_time(timing, search, robot, arc)
    earning = leave = time + moving
    late, busy = 0.0, moving * clock.travel_weight
    if arc >= timing.twin:
        site = timing.sites[search.roads.arcs[arc].head]
        late, work = max(0.0, leave - site.latest), min(max(leave, site.earliest), site.latest)
        leave, busy = work + site.service, busy + site.service * clock.work_weight
        earning = work if timing.pays_for_work else earning
    decay = max(math.exp(-timing.decay_rate * earning), LEAST_DECAY) if timing.decay_rate else 1.0
    return leave, late, busy, decay


@inline
def forget_work(timing: Timing | None, search: Search, robot: int) -> None:
    """Clear the index of where a route works, before the route changes."""
    if timing is None:
        return
    for position in range(search.sizes[robot] + 1):
        timing.worked_at[robot, search.steps[robot, position].node] = NONE


@kernel
def schedule(timing: Timing | None, search: Search, robot: int, begin: int) -> None:
    """Fill in a route's times after a position, and let the reach of its steps decay."""
    if timing is None:
        return
    run, steps, moments, size = search.run, search.steps, timing.moments, search.sizes[robot]
    for position in range(begin + 1, size + 1):
        now, before = moments[robot, position], moments[robot, position - 1]
        now.leave, late, busy, now.decay = take_arc(
            timing, search, robot, steps[robot, position].arc, before.leave
        )
        now.late, now.busy = before.late + late, before.busy + busy
    for position in range(0 if run.deliver else begin + 1, size + 1 if timing.decay_rate else 0):
        since = moments[robot, begin].decay if run.discount else 1.0  # the reach so far holds that decay
        steps[robot, position].alive *= moments[robot, position].decay / since
    clock, last, budget = timing.clocks[robot], moments[robot, size], search.budgets[robot]
    overtime = max(0.0, last.leave - clock.deadline) if size else 0.0
    budget.late, budget.busy = (last.late + overtime) * clock.late_weight, last.busy
    last.leave_by, last.late_after = clock.deadline, 0.0
    for position in range(size, 0, -1):
        step, now, before = steps[robot, position], moments[robot, position], moments[robot, position - 1]
        start_by, before.late_after = now.leave_by, now.late_after
        if step.arc >= timing.twin:
            site, timing.worked_at[robot, step.node] = timing.sites[step.node], position
            start_by = min(site.latest, start_by - site.service)
            before.late_after += max(0.0, site.earliest - start_by)
            start_by = max(start_by, site.earliest)
        before.leave_by = start_by - travel_time(timing, search, robot, step.arc)
    run.work += 4 * size + 6 * (size - begin)


@kernel
def schedule_draft(
    timing: Timing | None, search: Search, robot: int, begin: int, end: int
) -> tuple[float, float, float]:
    """What the draft adds to a route's lateness and busy time, and how it delays the rest; as loads."""
    if timing is None:
        return 0.0, 0.0, 0.0
    first, last = timing.moments[robot, begin], timing.moments[robot, end]
    time, late, busy, timing.drafted_decays[0] = first.leave, first.late, first.busy, first.decay
    for index in range(search.draft.size):
        time, more_late, more_busy, timing.drafted_decays[index + 1] = take_arc(
            timing, search, robot, search.drafted[index], time
        )
        late, busy = late + more_late, busy + more_busy
    search.run.work += 8 + 6 * search.draft.size
    weight = timing.clocks[robot].late_weight
    late += last.late_after + max(0.0, time - last.leave_by)
    return late * weight - search.budgets[robot].late, busy - last.busy, (time - last.leave) * weight


@inline
def begin_move(timing: Timing, search: Search, robot: int, position: int) -> None:
    """Until the draft has its times, what lies near is valued at the time of its first position."""
    timing.drafted_decays[0] = search.sightings.tally.decay = timing.moments[robot, position].decay


@inline
def decay_at(timing: Timing | None, robot: int, position: int) -> float:
    if timing is None:
        return 1.0
    return timing.moments[robot, position].decay


@inline
def drafted_fading(timing: Timing | None, index: int) -> float:
    """The factor by which the decay changes along one of the draft's arcs."""
    if timing is None:
        return 1.0
    return timing.drafted_decays[index + 1] / timing.drafted_decays[index] if timing.decay_rate else 1.0


@inline
def visit_worth(timing: Timing | None, search: Search, robot: int, item: int, decay: float) -> float:
    """What a sure visit adds, divided by its decay."""
    if timing is None:
        return worth(search.ledger, item, robot)
    if timing.decay_rate:
        return faded_worth(search.ledger, timing.decays, item, robot, decay) / decay
    return worth(search.ledger, item, robot)


@inline
def drafted_worth(timing: Timing | None, search: Search, robot: int, item: int, arcs: int) -> float:
    """`visit_worth` after so many arcs of the draft, for a robot that has no visit to the item."""
    if timing is None:
        return first_worth(search.ledger, item, robot)
    if timing.decay_rate:
        return visit_worth(timing, search, robot, item, timing.drafted_decays[arcs])
    return first_worth(search.ledger, item, robot)


@inline
def enter_decay(timing: Timing | None, robot: int, item: int, position: int) -> None:
    if timing is None:
        return
    if timing.decay_rate:
        timing.decays[item, robot] = timing.moments[robot, position].decay
