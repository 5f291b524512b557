"""The long move: go to a far item by the cheapest way, and return to the route likewise."""

from __future__ import annotations

from tso_plugins.compiled import inline, kernel
from tso_plugins.search import tuning
from tso_plugins.search.budgets import load
from tso_plugins.search.detours.heap import pop, push
from tso_plugins.search.detours.moves import FAILED, position_at
from tso_plugins.search.detours.state import NONE, Duties, Search, begin_draft, extend
from tso_plugins.search.detours.timing import time_load
from tso_plugins.search.detours.work import new_worth
from tso_plugins.search.randomness import below, chance, uniform


@kernel
def _relax(search: Search, robot: int, node: int, begin: int, end: int, discount: float) -> None:
    """Offer the ways out of a node. An arc to a new prize is cheaper by up to the share ``discount``."""
    run, layer, budget = search.run, search.layers[robot], search.budgets[robot]
    first = search.roads.first[layer, node]
    for index in range(first, min(search.roads.first[layer, node + 1], first + tuning.EXCURSION_DEGREE)):
        arc = search.roads.arcs[index]
        label, position = search.labels[arc.head], search.at_node[robot, arc.head]
        is_taken = position != NONE and not begin < position <= end
        if is_taken and not search.revisit and arc.head != search.steps[robot, end].node:
            continue
        pay = new_worth(search, robot, index)
        factor = 1 - discount * pay / (pay + tuning.HALF_DISCOUNT_UNITS * run.unit)
        share = load(budget, arc.cost) + time_load(search.timing, search, robot, index)
        cost = search.labels[node].cost + (share + 1e-18) * factor
        if label.stamp != run.stamp or cost < label.cost:
            label.stamp, label.cost, label.arc, label.parent = run.stamp, cost, index, node
            push(search, arc.head, cost)
        run.work += 15


@kernel
def _draft_cheapest_way(search: Search, robot: int, begin: int, end: int, target: int, patience: int) -> bool:
    """Extend the draft by Dijkstra's search, which gives up after settling ``patience`` nodes.

    With a ``target`` of NONE, go to one of the last settled nodes with a new prize.
    """
    run, labels, origin = search.run, search.labels, search.draft.node
    run.stamp += 1
    labels[origin].stamp, labels[origin].cost, search.draft.waiting = run.stamp, 0.0, 0
    push(search, origin, 0.0)
    found, prize, discount = NONE, 0.0, tuning.MAX_PRIZE_DISCOUNT * uniform(run)
    while search.draft.waiting and patience:
        node, cost = pop(search)
        if cost > labels[node].cost:
            continue
        if node == target:
            found = node
            break
        if target == NONE and node != origin:
            pay = new_worth(search, robot, labels[node].arc)
            prize *= tuning.PRIZE_FADING
            if pay > prize:
                found, prize = node, pay
        patience -= 1
        _relax(search, robot, node, begin, end, discount)
    return found != NONE and _follow_labels(search, origin, found)


@kernel
def _follow_labels(search: Search, origin: int, node: int) -> bool:
    count = 0
    while node != origin and count < search.buffers.shape[1]:
        search.buffers[0, count] = search.labels[node].arc
        node, count = search.labels[node].parent, count + 1
    while node == origin and count and extend(search, search.buffers[0, count - 1]):
        count -= 1
    return count == 0


@kernel
def excursion(search: Search, robot: int, begin: int) -> tuple[int, int]:
    """Replace a stretch by the cheapest way, most often through a new prize."""
    run, size, budget = search.run, search.sizes[robot], search.budgets[robot]
    end = min(size, begin + int(tuning.EXCURSION_STRETCH / uniform(run) - tuning.EXCURSION_STRETCH))
    patience = int(tuning.EXCURSION_NODES / uniform(run))
    is_idle = load(budget, budget.spent) + budget.busy < tuning.IDLE_LOAD
    if is_idle and chance(run, tuning.IDLE_STEPS / (size + tuning.IDLE_STEPS)):
        patience = int(len(search.labels) * uniform(run) ** 2) + 2  # an idle robot looks far afield
    begin_draft(search, robot, begin)
    if chance(run, tuning.VIA_PRIZE_SHARE) and not _draft_cheapest_way(
        search, robot, begin, end, NONE, patience
    ):
        return FAILED
    patience = tuning.RETURN_FACTOR * patience + tuning.RETURN_NODES_PER_STEP * (end - begin)
    return (
        (begin, end)
        if _draft_cheapest_way(search, robot, begin, end, search.steps[robot, end].node, patience)
        else FAILED
    )


@kernel
def _nearest_position(search: Search, robot: int, origin: int) -> int:
    """The position on a route that a search from a node comes to first; a random one if there is none."""
    run, labels, size = search.run, search.labels, search.sizes[robot]
    run.stamp += 1
    labels[origin].stamp, labels[origin].cost, search.draft.waiting = run.stamp, 0.0, 0
    push(search, origin, 0.0)
    while search.draft.waiting:
        node, cost = pop(search)
        if search.at_node[robot, node] != NONE:
            return position_at(search, robot, node, 0)
        if cost <= labels[node].cost:
            _relax(search, robot, node, NONE, size, 0.0)
    return below(run, size + 1)


@inline
def _serving_arc(duties: Duties, search: Search, robot: int, duty: int) -> int:
    """The arc that takes the draft along a required street, or NONE."""
    first, layer, node = search.roads.first, search.layers[robot], search.draft.node
    for arc in range(first[layer, node], first[layer, node + 1]):
        if duties.served_by[arc, 1] == duty:
            return arc
    return NONE


@kernel
def fetch(duties: Duties, search: Search, robot: int) -> tuple[int, int]:
    """Leave the route near a required item that nobody serves, however far that is, and serve it."""
    run, size, number = search.run, search.sizes[robot], below(search.run, len(duties.listed))
    while duties.listed[number].visits:
        number = (number + 1) % len(duties.listed)
    duty = duties.listed[number]
    node = duty.node if chance(run, 0.5) else duty.other_node
    is_near = chance(run, tuning.NEAREST_FETCH_SHARE)
    near = _nearest_position(search, robot, node) if is_near else below(run, size + 1)
    begin = max(0, near - int(tuning.FETCH_STRETCH / uniform(run) - tuning.FETCH_STRETCH))
    end = min(size, near + int(tuning.FETCH_STRETCH / uniform(run) - tuning.FETCH_STRETCH))
    begin_draft(search, robot, begin)
    if not _draft_cheapest_way(search, robot, begin, end, node, len(search.labels)):
        return FAILED
    if duty.is_street and not extend(search, _serving_arc(duties, search, robot, number)):
        return FAILED
    if end == size and search.ends[robot, search.draft.node] and chance(run, tuning.STOP_EARLY_SHARE):
        return begin, end
    is_back = _draft_cheapest_way(
        search, robot, begin, end, search.steps[robot, end].node, len(search.labels)
    )
    return (begin, end) if is_back else FAILED
