"""The long move: go to a far item by the cheapest way, and return to the route likewise."""

from __future__ import annotations

from tso_plugins.compiled import inline, kernel
from tso_plugins.search import tuning
from tso_plugins.search.budgets import load
from tso_plugins.search.detours.heap import pop, push
from tso_plugins.search.detours.moves import FAILED
from tso_plugins.search.detours.state import NONE, Search, begin_draft, extend, item_worth
from tso_plugins.search.randomness import chance, uniform


@inline
def _new_worth(search: Search, robot: int, item: int) -> float:
    return item_worth(search, robot, item) if search.at_item[robot, item] == NONE else 0.0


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
        pay = _new_worth(search, robot, arc.item)
        factor = 1 - discount * pay / (pay + tuning.HALF_DISCOUNT_UNITS * run.unit)
        cost = search.labels[node].cost + (load(budget, arc.cost) + 1e-18) * factor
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
            pay = _new_worth(search, robot, search.roads.arcs[labels[node].arc].item)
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
    is_idle = load(budget, budget.spent) < tuning.IDLE_LOAD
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
