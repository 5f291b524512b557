"""Ruin: take strings of stops out near one place. Recreate: put waiting sites where they gain most."""

from __future__ import annotations

import numpy as np

from tso_plugins.compiled import inline, kernel
from tso_plugins.search import tuning
from tso_plugins.search.budgets import added_penalty
from tso_plugins.search.cost import minus, plus
from tso_plugins.search.randomness import below, chance, uniform
from tso_plugins.search.sites.state import (
    Search,
    end_of,
    following,
    insert,
    is_inner,
    is_owed,
    leg,
    may_add,
    preceding,
    refresh_touched,
    remove,
    site_worth,
    start_of,
    touch,
    visitor,
)
from tso_plugins.search.sites.stops import OFF, Stop
from tso_plugins.search.sites.timetable import is_far_too_late, is_timed, may_pass, refresh_around, timed_gain


@inline
def enqueue(search: Search, site: int) -> None:
    """Let a site wait to be inserted, once in a move."""
    if search.queued_at[site] != search.run.stamp:
        search.queued_at[site] = search.run.stamp
        search.queue[search.move.queued] = site
        search.move.queued += 1


@inline
def _queue_worth(search: Search, site: int) -> float:
    """What a site is worth to the first robot that this move has touched."""
    return search.run.duty_price if is_owed(search, site) else site_worth(search, search.touched[0], site)


@kernel
def enqueue_near(search: Search, site: int, count: int) -> None:
    """Queue those of a site's nearest neighbours that seem worth another visit."""
    least = search.run.unit * tuning.CANDIDATE_WORTH * uniform(search.run) ** 2
    for rank in range(min(count, search.legs.near.shape[1])):
        other = search.legs.near[site, rank]
        if search.queued_at[other] != search.run.stamp and (
            _queue_worth(search, other) > least
            or (may_pass(search.timetable) and chance(search.run, tuning.PASSING_SHARE))
        ):
            enqueue(search, other)
    search.run.work += 5 * count


@inline
def note_gap(search: Search, stop: Stop) -> None:
    """Have every insertion consider the leg after this stop, however far its ends are."""
    move = search.move
    if move.gaps < tuning.MAX_GAPS:
        search.gaps[move.gaps, 0], search.gaps[move.gaps, 1] = stop.robot, stop.slot
        move.gaps += 1


@kernel
def remove_string(search: Search, stop: Stop, size: int) -> None:
    """Remove up to ``size`` consecutive stops, among them this one, and queue their sites."""
    for _ in range(below(search.run, size)):
        if is_inner(preceding(search, stop)):
            stop = preceding(search, stop)
    tail = preceding(search, stop)
    for _ in range(size):
        stop = following(search, tail)
        if not is_inner(stop):
            break
        remove(search, stop)
        enqueue(search, stop.site)
    note_gap(search, tail)


@kernel
def _string_size(search: Search, robot: int) -> int:
    run, visits = search.run, search.budgets[robot].visits
    usual = tuning.TIMED_MAX_STRING if is_timed(search.timetable) else tuning.MAX_STRING
    longest = tuning.MAX_LONG_STRING if chance(run, tuning.LONG_STRING_SHARE) else usual
    return 1 + below(run, min(visits, longest))


@kernel
def ruin(search: Search, seed: int) -> None:
    """Remove a string from each of a few routes that pass near a site."""
    run, near, visitors = search.run, search.legs.near, search.visitors
    strings = 1 + below(run, tuning.MAX_STRINGS)
    for rank in range(-1, near.shape[1]):
        site = seed if rank < 0 else near[seed, rank]
        if visitors.counts[site] == 0:
            continue
        stop = visitor(search, site, below(run, visitors.counts[site]))
        known = search.move.touched
        touch(search, stop.robot)
        if is_inner(stop) and (search.move.touched > known or chance(run, tuning.SAME_ROUTE_AGAIN)):
            remove_string(search, stop, _string_size(search, stop.robot))
            strings -= 1
            if strings == 0:
                break


@kernel
def ruin_anywhere(search: Search, robot: int) -> None:
    """Remove a string from a random place on a route, so that its budget can move to another place."""
    run, stop = search.run, start_of(search, robot)
    touch(search, robot)
    for _ in range(tuning.STOP_DRAWS):
        stop = search.stops[robot, below(run, len(search.queued_at))]
        if is_inner(stop):
            break
    if not is_inner(stop):
        stop = start_of(search, robot)
        for _ in range(1 + below(run, search.budgets[robot].visits)):
            stop = following(search, stop) if stop.after != OFF else stop
    if is_inner(stop):
        remove_string(search, stop, _string_size(search, robot))


@inline
def _profit(search: Search, tail: Stop, site: int, passes: bool, pay: float, factor: float) -> float:
    """About what inserting a site after a stop would gain, less ``factor`` times the added penalty."""
    run, robot = search.run, tail.robot
    way_in, way_out = (
        leg(search, robot, tail.site, site),
        leg(search, robot, site, following(search, tail).site),
    )
    added = minus(plus(way_in, way_out), tail.leg)
    loss = pay * min(way_in.risk, tuning.MAX_ENTRY_RISK) * tail.reach + added.risk * tail.later
    gain = pay * tail.reach - run.discount * loss
    if run.deliver:
        gain -= min(added.risk, tuning.MAX_ENTRY_RISK) * gain + added.risk * tail.later
    gain = timed_gain(search.timetable, tail, site, passes, (way_in.length, way_out.length), gain, factor)
    run.work += 8
    return gain - factor * added_penalty(search.budgets[robot], added)


@inline
def _is_open(search: Search, robot: int, site: int, passes: bool) -> bool:
    return may_add(search, robot, site) and (passes or not search.sight.barred[site, robot])


@kernel
def best_place(search: Search, coded: int, factor: float) -> tuple[float, int, int]:
    """The most profitable stop to follow: beside the site's neighbours, or in one of the gaps."""
    asker, near, site, passes = search.touched[0], search.legs.near, max(coded, ~coded), coded < 0
    pay, varies = 0.0 if passes else site_worth(search, asker, site), search.sight.has_targets and not passes
    is_optional = not (passes or is_owed(search, site))
    most, best, tried = -np.inf, start_of(search, 0), 0
    for rank in range(near.shape[1]):
        other = near[site, rank]
        for entry in range(search.visitors.counts[other]):
            stop = visitor(search, other, entry)
            if _is_open(search, stop.robot, site, passes):
                if varies and stop.robot != asker:
                    asker, pay = stop.robot, site_worth(search, stop.robot, site)
                for tail in (preceding(search, stop), stop):
                    if tail.after == OFF:
                        continue
                    if is_optional and is_far_too_late(search.timetable, tail, site, tuning.LATE_SLACK * pay):
                        search.run.work += 2
                        continue
                    profit, tried = _profit(search, tail, site, passes, pay, factor), tried + 1
                    if profit > most:
                        most, best = profit, tail
        search.run.work += 2
        if tried >= 2 * tuning.PLACES:
            break
    for gap in range(search.move.gaps):
        tail = search.stops[search.gaps[gap, 0], search.gaps[gap, 1]]
        if tail.after != OFF and _is_open(search, tail.robot, site, passes):
            if varies and tail.robot != asker:
                asker, pay = tail.robot, site_worth(search, tail.robot, site)
            profit = _profit(search, tail, site, passes, pay, factor)
            if profit > most:
                most, best = profit, tail
    return most, best.robot, best.slot


@kernel
def viewpoints_like(search: Search, robot: int, site: int) -> tuple[int, int]:
    """Draw a target that a robot sees from a site. Return where its viewpoints begin, and their number."""
    sight, span = search.sight, search.sight.spans[robot, site]
    if span.begin == span.end:
        return 0, 0
    target = sight.looks[span.begin + below(search.run, span.end - span.begin)].target
    return sight.first_viewpoint[target], sight.first_viewpoint[target + 1] - sight.first_viewpoint[target]


@inline
def _look_count(search: Search, site: int) -> int:
    """The more targets a site sees, the less is another view of one of them a substitute for it."""
    span = search.sight.spans[search.touched[0], site]
    return span.end - span.begin


@kernel
def _best_viewpoint(search: Search, site: int, factor: float) -> tuple[float, int, int, int]:
    """Like `best_place`, but for the best of a site and others that see one of its targets."""
    most, robot, slot = best_place(search, site, factor)
    begin, count = viewpoints_like(search, robot, site)
    offset, best = below(search.run, count), site
    for index in range(min(count, tuning.VIEWPOINTS)):
        other = search.sight.viewpoints[begin + (offset + index) % count]
        if other != site:
            profit, other_robot, other_slot = best_place(search, other, factor)
            if profit > most:
                most, robot, slot, best = profit, other_robot, other_slot, other
    return most, robot, slot, best


@kernel
def force(search: Search, robot: int, site: int) -> None:
    """Put a site on a route whatever it costs: the first step into a far cluster never pays alone."""
    if not may_add(search, robot, site):
        return
    refresh_touched(search)
    pay, tail = site_worth(search, robot, site), start_of(search, robot)
    most, best = -np.inf, tail
    if uniform(search.run) * search.budgets[robot].visits > tuning.FORCE_STOPS:  # too long to try each leg
        most, robot, slot = best_place(search, site, 1.0)
        if most == -np.inf:
            return
        best, tail = search.stops[robot, slot], end_of(search, robot)
    while tail.after != OFF:
        profit = _profit(search, tail, site, False, pay, 1.0)
        if profit > most:
            most, best = profit, tail
        tail = following(search, tail)
    note_gap(search, best)
    note_gap(search, insert(search, best, site))


@inline
def _pop(search: Search) -> int:
    """Take the site with the highest priority out of the queue."""
    move, top = search.move, 0
    for index in range(1, move.queued):
        top = index if search.priority[index] > search.priority[top] else top
    site = search.queue[top]
    move.queued -= 1
    search.queue[top], search.priority[top] = search.queue[move.queued], search.priority[move.queued]
    search.run.work += 10 + move.queued
    return site


@kernel
def recreate(search: Search, removed: int) -> None:
    """Insert the queued sites that pay, in a noisy order. The first ``removed`` came off routes.

    Each inserted site draws its own neighbours into the queue.
    """
    run, move = search.run, search.move
    refresh_touched(search)
    for index in range(move.touched):
        if search.budgets[search.touched[index]].visits < tuning.SHORT_ROUTE:
            note_gap(search, start_of(search, search.touched[index]))
    factor = tuning.MIN_PENALTY_FACTOR + tuning.PENALTY_FACTOR_RANGE * uniform(run)
    flat = tuning.TIMED_FLAT_ORDER_SHARE if is_timed(search.timetable) else tuning.FLAT_ORDER_SHARE
    enough = run.unit * (tuning.FLAT_WORTH if chance(run, flat) else tuning.STEEP_WORTH)
    head_start = tuning.REMOVED_PRIORITY ** (below(run, 3) - 1)  # how much sooner the removed sites come
    ranked, growth = 0, tuning.MAX_GROWTH
    compares = search.sight.has_targets and chance(run, tuning.COMPARE_SHARE)
    while move.queued:
        for index in range(ranked, move.queued):
            pay = min(_queue_worth(search, search.queue[index]), enough)
            search.priority[index] = pay * uniform(run) * (head_start if index < removed else 1.0)
        site, removed = _pop(search), 0
        ranked = move.queued
        if (
            search.sight.has_targets
            and _queue_worth(search, site) == 0
            and chance(run, tuning.SKIP_SEEN_SHARE)
        ):
            continue
        if compares and chance(run, 1 / max(1, _look_count(search, site))):
            profit, robot, slot, site = _best_viewpoint(search, site, factor)
        else:
            profit, robot, slot = best_place(search, site, factor)
        coded = site
        if is_owed(search, site):
            profit += run.duty_price
        elif profit <= 0 and may_pass(search.timetable):
            coded = ~site
            profit, robot, slot = best_place(search, coded, factor)
        if profit > 0:
            new = insert(search, search.stops[robot, slot], coded)
            run.work += refresh_around(search.timetable, new)
            if growth > 0:
                growth -= 1
                enqueue_near(search, site, tuning.GROWTH_CANDIDATES)
