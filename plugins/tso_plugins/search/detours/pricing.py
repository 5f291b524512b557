"""What a draft would do to the value.

That is known from the draft and the stretch that it replaces, without a walk along the rest of the route. It
is exact, except under a half-life: there it takes each later visit to keep its place among the other robots'.
"""

from __future__ import annotations

import math

from tso_plugins.compiled import inline, kernel
from tso_plugins.search.detours.sightings import NO_LOOK, Sighting, affect
from tso_plugins.search.detours.state import NONE, Search, draft_cost
from tso_plugins.search.detours.timing import drafted_fading, drafted_worth


@kernel
def draft_gain(search: Search, robot: int, begin: int, end: int) -> float:
    """How the value changes if the draft replaces the stretch between two positions."""
    run, steps = search.run, search.steps
    run.stamp += 1
    run.work += 15 + 6 * search.draft.size + 2 * (end - begin)
    total = steps[robot, search.sizes[robot]].gain
    if search.sight.has_targets:
        alive, gain, rest = _price_looks(search, robot, begin, end, total - steps[robot, end].gain)
    else:
        alive, gain, rest = _price_visits(search, robot, begin, end, total - steps[robot, end].gain)
    gain += rest * alive / max(steps[robot, end].alive, 1e-300)
    if run.deliver:
        gain *= math.exp(-draft_cost(search, robot, begin, end).risk)
    return gain - total


@inline
def _price_visits(
    search: Search, robot: int, begin: int, end: int, rest: float
) -> tuple[float, float, float]:
    """The reach and the gain at the draft's end, and what becomes of the ``rest``, at its old reach."""
    run, steps, at_item = search.run, search.steps, search.at_item
    alive, gain = steps[robot, begin].alive, steps[robot, begin].gain
    for index in range(search.draft.size):
        arc = search.roads.arcs[search.drafted[index]]
        alive *= (arc.survival if run.discount else 1.0) * drafted_fading(search.timing, index)
        if search.seen[arc.item] == run.stamp:
            continue
        search.seen[arc.item], first = run.stamp, at_item[robot, arc.item]
        if first == NONE:
            gain += alive * drafted_worth(search.timing, search, robot, arc.item, index + 1)
        elif first > begin:
            gain += alive * steps[robot, first].worth
            rest -= steps[robot, first].alive * steps[robot, first].worth if first > end else 0.0
    for position in range(begin + 1, end + 1):  # an item that loses its first visit may have a later one
        step = steps[robot, position]
        again = step.item_again
        if again != NONE and at_item[robot, step.item] == position and search.seen[step.item] != run.stamp:
            while again != NONE and again <= end:
                again = steps[robot, again].item_again
            rest += steps[robot, again].alive * step.worth if again != NONE else 0.0
    return alive, gain, rest


@kernel
def _price_looks(search: Search, robot: int, begin: int, end: int, rest: float) -> tuple[float, float, float]:
    """Like `_price_visits`, for targets."""
    run, steps, sightings = search.run, search.steps, search.sightings
    alive, gain, sightings.tally.affected = steps[robot, begin].alive, steps[robot, begin].gain, 0
    for index in range(search.draft.size):
        arc = search.roads.arcs[search.drafted[index]]
        alive *= (arc.survival if run.discount else 1.0) * drafted_fading(search.timing, index)
        if search.seen[arc.item] != run.stamp and not NONE < search.at_item[robot, arc.item] <= begin:
            search.seen[arc.item] = run.stamp
            gain += alive * affect(sightings, robot, arc.item, begin, True)
    for index in range(_drop_stretch(search, robot, begin, end)):
        position = search.buffers[0, index]
        step = steps[robot, position]
        span = search.sight.spans[robot, step.item]
        for look in range(span.begin, span.end):
            rest += _reprice(search, robot, sightings.own[search.sight.looks[look].target], end, position)
        rest += step.alive * affect(sightings, robot, step.item, begin, True)
    for index in range(sightings.tally.affected):
        rest += _reprice(search, robot, sightings.own[sightings.affected[index]], end, search.sizes[robot])
    return alive, gain, rest


@inline
def _drop_stretch(search: Search, robot: int, begin: int, end: int) -> int:
    """Note the looks that a stretch loses. Some are then made later: list those positions, in order."""
    steps, later, count = search.steps, search.buffers, 0
    for position in range(begin + 1, end + 1):
        item, again = steps[robot, position].item, position
        if search.at_item[robot, item] == position and search.seen[item] != search.run.stamp:
            affect(search.sightings, robot, item, begin, False)
            while again != NONE and again <= end:
                again = steps[robot, again].item_again
            if again != NONE:
                place, count = count, count + 1
                while place and later[0, place - 1] > again:
                    later[0, place], place = later[0, place - 1], place - 1
                later[0, place] = again
    return count


@inline
def _reprice(search: Search, robot: int, own: Sighting, end: int, until: int) -> float:
    """Follow a target's looks up to a position, and return how the gain of those after ``end`` changes."""
    change = 0.0
    while own.cursor != NO_LOOK and (own.old_left or own.new_left):
        link, chance = search.sightings.links[own.cursor], search.sight.looks[own.cursor].chance
        if link.position > until:
            break
        if link.position > end:
            step = search.steps[robot, link.position]
            finds = own.new_left * chance if search.seen[step.item] != search.run.stamp else 0.0
            change, own.new_left = change + step.alive * (finds - own.old_left * chance), own.new_left - finds
        own.cursor, own.old_left = link.later, own.old_left * (1.0 - chance)
        search.run.work += 3
    return change
