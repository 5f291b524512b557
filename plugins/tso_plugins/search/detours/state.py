"""The state of the detour search, and how a change to a route is priced and made.

Every move drafts a way between two positions on a route. Its exact effect on the value is known from
the draft and the stretch that it replaces, without a walk along the rest of the route.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from tso_plugins.arrays import Bools, Ints
from tso_plugins.compiled import inline, kernel
from tso_plugins.search.annealing import Run
from tso_plugins.search.cost import COST, FREE, Cost, minus, plus, store
from tso_plugins.search.detours.sightings import (
    NO_LOOK,
    Sighting,
    Sightings,
    affect,
    begin_listing,
    list_looks,
    looks_worth,
    set_listed,
)
from tso_plugins.search.ledger import Ledger, first_worth, remove_visit, set_visit, worth
from tso_plugins.search.records import record_type
from tso_plugins.search.sight import CARGO, Sight

ARC = record_type(
    head="i8",
    item="i8",
    back="i8",  # the arc for the opposite direction, or NONE
    cost=COST,
    survival="f8",
)
STEP = record_type(  # position 0 is the start; every later one is the arrival along an arc
    arc="i8",
    node="i8",
    item="i8",
    node_again="i8",  # the next position at the same node, or NONE
    item_again="i8",  # the next position that reaches the same item, or NONE
    spent=COST,  # totals up to here
    gain="f8",
    alive="f8",  # the probability of earning here: with delivery, that of the whole route
    worth="f8",  # of its item
)
LABEL = record_type(stamp="i8", cost="f8", arc="i8", parent="i8")
BRANCH = record_type(
    parent="i8",
    arc="i8",
    node="i8",
    passed="i8",  # a bit for each node on the way here, by its position modulo 64
    added=COST,  # beyond what the route spends now
    alive="f8",
    gain="f8",
)
WAITING = record_type(cost="f8", node="i8")
DRAFT = record_type(size="i8", node="i8", cost=COST, waiting="i8")
NONE = -1


class Roads(NamedTuple):
    """The arcs, safest first at each node. Robots with the same survival column share a layer."""

    first: Ints  # [layer, node]: where its arcs begin
    arcs: Any  # of ARC
    by_head: Ints  # the same ranges of arcs, sorted by head


class Search(NamedTuple):
    run: Run
    roads: Roads
    ledger: Ledger
    sight: Sight
    sightings: Sightings
    budgets: Any  # [robot] of BUDGET
    layers: Ints  # [robot]
    ends: Bools  # [robot, node]
    open_ended: Bools  # [robot]: whether it has a choice of ends
    revisit: bool
    steps: Any  # [robot, position] of STEP
    sizes: Ints  # [robot]: its last position
    at_node: Any  # [robot, node]: the first position there, or NONE
    at_item: Any  # [robot, item]: likewise
    saved: Ints  # [BEST or LAST_FEASIBLE, robot]: the number of arcs on its route, then those arcs
    draft: Any  # a record of DRAFT: its number of arcs, where it has got to, and what it spends
    drafted: Ints  # its arcs
    buffers: Ints  # stretches of arcs that a move has put aside
    seen: Ints  # [item]: the stamp of the last draft that reached it
    labels: Any  # [node] of LABEL, for cheapest ways
    branches: Any  # of BRANCH, for the beam
    heap: Any  # of WAITING


@inline
def item_worth(search: Search, robot: int, item: int) -> float:
    """What a sure visit to an item adds. With targets, that is beside the rest of the robot's route."""
    if not search.sight.has_targets:
        return first_worth(search.ledger, item, robot)
    position = search.at_item[robot, item]
    return (
        looks_worth(search.sightings, robot, item)
        if position == NONE
        else search.steps[robot, position].worth
    )


@inline
def begin_draft(search: Search, robot: int, position: int) -> None:
    draft = search.draft
    draft.size, draft.node = 0, search.steps[robot, position].node
    store(draft.cost, FREE)


@inline
def extend(search: Search, arc: int) -> bool:
    """Add an arc to the draft, if it exists and there is room."""
    draft = search.draft
    if arc == NONE or draft.size == len(search.drafted):
        return False
    road = search.roads.arcs[arc]
    search.drafted[draft.size] = arc
    draft.size, draft.node = draft.size + 1, road.head
    store(draft.cost, plus(draft.cost, road.cost))
    return True


@kernel
def copy_stretch(search: Search, robot: int, begin: int, end: int) -> bool:
    """Add a route's arcs from one position to another to the draft; against its direction if need be."""
    search.run.work += 3 * abs(end - begin)
    while begin != end:
        forwards = begin < end
        arc = search.steps[robot, begin + forwards].arc
        if not extend(search, arc if forwards else search.roads.arcs[arc].back):
            return False
        begin += 1 if forwards else -1
    return True


@kernel
def arc_between(search: Search, robot: int, tail: int, head: int) -> int:
    """The safest arc from one node to another, or NONE."""
    roads, layer = search.roads, search.layers[robot]
    low, high = roads.first[layer, tail], roads.first[layer, tail + 1]
    last = high
    search.run.work += 5 if high - low < 8 else 15
    while low < high:
        middle = (low + high) >> 1
        if roads.arcs[roads.by_head[middle]].head < head:
            low = middle + 1
        else:
            high = middle
    return roads.by_head[low] if low < last and roads.arcs[roads.by_head[low]].head == head else NONE


@inline
def draft_cost(search: Search, robot: int, begin: int, end: int) -> Cost:
    """The cost that the draft adds if it replaces the stretch between two positions."""
    return plus(minus(search.draft.cost, search.steps[robot, end].spent), search.steps[robot, begin].spent)


@kernel
def is_allowed(search: Search, robot: int, begin: int, end: int) -> bool:
    """Whether the route would still fit its array, and still be a path if it must."""
    size, draft, start = search.sizes[robot], search.draft, search.steps[robot, 0].node
    if size - (end - begin) + draft.size >= search.steps.shape[1]:
        return False
    if search.revisit:
        return True
    search.run.stamp += 1
    for index in range(draft.size):
        node = search.roads.arcs[search.drafted[index]].head
        position, closes = search.at_node[robot, node], index == draft.size - 1 and end == size
        if search.labels[node].stamp == search.run.stamp:
            return False
        if position != NONE and not begin < position <= end and not (closes and node == start):
            return False
        search.labels[node].stamp = search.run.stamp
    return begin == 0 or search.steps[robot, begin].node != start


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
        alive *= arc.survival if run.discount else 1.0
        if search.seen[arc.item] == run.stamp:
            continue
        search.seen[arc.item], first = run.stamp, at_item[robot, arc.item]
        if first == NONE:
            gain += alive * first_worth(search.ledger, arc.item, robot)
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
        alive *= arc.survival if run.discount else 1.0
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


@kernel
def measure(search: Search, robot: int, begin: int) -> None:
    """Fill in a route's steps after a position from their arcs, against the other robots' visits."""
    steps, size, budget = search.steps, search.sizes[robot], search.budgets[robot]
    for position in range(begin + 1, size + 1):
        step, before = steps[robot, position], steps[robot, position - 1]
        arc = search.roads.arcs[step.arc]
        step.node, step.item = arc.head, arc.item
        store(step.spent, plus(before.spent, arc.cost))
        step.alive = before.alive * arc.survival if search.run.discount else 1.0
    survival = math.exp(-steps[robot, size].spent.risk) if search.run.deliver else 1.0
    for position in range(size, -1, -1):
        step = steps[robot, position]
        if search.run.deliver:
            step.alive, begin = survival, 0
        step.node_again, search.at_node[robot, step.node] = search.at_node[robot, step.node], position
        if position:
            step.item_again, search.at_item[robot, step.item] = search.at_item[robot, step.item], position
    store(budget.spent, steps[robot, size].spent)
    search.run.work += 8 * size
    update_gains(search, robot, begin)


@kernel
def update_gains(search: Search, robot: int, begin: int) -> None:
    """Bring the worths and gains after a position up to date with the other robots' visits."""
    steps, size, budget = search.steps, search.sizes[robot], search.budgets[robot]
    if search.sight.has_targets:  # all looks are listed anew
        begin, start = 0, steps[robot, 0]
        begin_listing(search.sightings)
        start.gain = budget.held = start.alive * list_looks(search.sightings, robot, CARGO, 0, start.alive)
    gain = steps[robot, begin].gain
    for position in range(begin + 1, size + 1):
        step = steps[robot, position]
        if search.at_item[robot, step.item] == position:
            if search.sight.has_targets:
                step.worth = list_looks(search.sightings, robot, step.item, position, step.alive)
            else:
                step.worth = worth(search.ledger, step.item, robot)
            gain += step.worth * step.alive
        step.gain = gain
    budget.gain, budget.visits = gain, size
    search.run.work += 6 * (size - begin)


@kernel
def splice(search: Search, robot: int, begin: int, end: int) -> None:
    """Replace the stretch between two positions by the draft. The robot must be out of the ledger."""
    steps, size, budget = search.steps, search.sizes[robot], search.budgets[robot]
    for position in range(size + 1):
        search.at_node[robot, steps[robot, position].node] = NONE
        search.at_item[robot, steps[robot, position].item] = NONE
    growth = search.draft.size - (end - begin)
    for index in range(size - end):
        position = size - index if growth > 0 else end + 1 + index
        steps[robot, position + growth].arc = steps[robot, position].arc
    for index in range(search.draft.size):
        steps[robot, begin + 1 + index].arc = search.drafted[index]
    search.sizes[robot], budget.unsaved, before = size + growth, True, budget.gain
    measure(search, robot, begin)
    search.run.value += budget.gain - before


@kernel
def leave_ledger(search: Search, robot: int) -> None:
    """Take a robot out of the ledger while its route changes."""
    for position in range(1, 0 if search.sight.has_targets else search.sizes[robot] + 1):
        remove_visit(search.ledger, search.steps[robot, position].item, robot)
    update_gains(search, robot, 0)
    set_listed(search.sightings, robot, False)


@kernel
def enter_ledger(search: Search, robot: int) -> None:
    """Enter the visits of the robot that left the ledger last."""
    set_listed(search.sightings, robot, True)
    for position in range(1, 0 if search.sight.has_targets else search.sizes[robot] + 1):
        step = search.steps[robot, position]
        if search.at_item[robot, step.item] == position:
            set_visit(search.ledger, step.item, robot, step.alive)
    search.run.work += 10 * search.sizes[robot]
