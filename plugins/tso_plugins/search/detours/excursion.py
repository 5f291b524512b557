"""The long move: go to a far item by the cheapest way, and return to the route likewise."""

from __future__ import annotations

from tso_plugins.compiled import inline, kernel
from tso_plugins.search.annealing import chance, load, uniform
from tso_plugins.search.detours.heap import pop, push
from tso_plugins.search.detours.moves import FAILED
from tso_plugins.search.detours.state import NONE, Search, begin_draft, extend
from tso_plugins.search.ledger import first_worth

MAX_DEGREE = 12  # only so many of a node's safest arcs are followed


@inline
def _fresh_worth(search: Search, robot: int, item: int) -> float:
    return first_worth(search.ledger, item, robot) if search.at_item[robot, item] == NONE else 0.0


@kernel
def _relax(search: Search, robot: int, node: int, begin: int, end: int, lure: float) -> None:
    """Offer the ways out of a node. An arc to something fresh is cheaper by up to ``lure``."""
    run, layer, budget = search.run, search.layers[robot], search.budgets[robot]
    first = search.roads.first[layer, node]
    for index in range(first, min(search.roads.first[layer, node + 1], first + MAX_DEGREE)):
        arc = search.roads.arcs[index]
        label, position = search.labels[arc.head], search.at_node[robot, arc.head]
        is_taken = position != NONE and not begin < position <= end
        if is_taken and not search.revisit and arc.head != search.steps[robot, end].node:
            continue
        pay = _fresh_worth(search, robot, arc.item)
        cost = (load(budget, arc.risk, arc.length) + 1e-18) * (1 - lure * pay / (pay + 0.3 * run.unit))
        cost += search.labels[node].cost
        if label.stamp != run.stamp or cost < label.cost:
            label.stamp, label.cost, label.arc, label.parent = run.stamp, cost, index, node
            push(search, arc.head, cost)
        run.work += 15


@kernel
def _go(search: Search, robot: int, begin: int, end: int, target: int, patience: int) -> bool:
    """Extend the draft by Dijkstra's search, which gives up after settling ``patience`` nodes.

    With a ``target`` of NONE, go to one of the last settled nodes where something fresh is.
    """
    run, labels, origin = search.run, search.labels, search.draft.node
    run.stamp += 1
    labels[origin].stamp, labels[origin].cost, search.draft.waiting = run.stamp, 0.0, 0
    push(search, origin, 0.0)
    found, appeal, lure = NONE, 0.0, 0.9 * uniform(run)
    while search.draft.waiting and patience:
        node, cost = pop(search)
        if cost > labels[node].cost:
            continue
        if node == target:
            found = node
            break
        if target == NONE and node != origin:
            pay, appeal = _fresh_worth(search, robot, search.roads.arcs[labels[node].arc].item), 0.9 * appeal
            if pay > appeal:
                found, appeal = node, pay
        patience -= 1
        _relax(search, robot, node, begin, end, lure)
    return found != NONE and _follow_labels(search, origin, found)


@kernel
def _follow_labels(search: Search, origin: int, node: int) -> bool:
    count = 0
    while node != origin and count < search.spare.shape[1]:
        search.spare[0, count] = search.labels[node].arc
        node, count = search.labels[node].parent, count + 1
    while node == origin and count and extend(search, search.spare[0, count - 1]):
        count -= 1
    return count == 0


@kernel
def excursion(search: Search, robot: int, begin: int) -> tuple[int, int]:
    """Replace a stretch by the cheapest way, most often through a fresh item."""
    run, size, budget = search.run, search.sizes[robot], search.budgets[robot]
    end = min(size, begin + int(5 / uniform(run) - 5))
    patience = int(6 / uniform(run))
    if load(budget, budget.risk, budget.length) < 0.5 and chance(run, 3 / (size + 3)):
        patience = int(len(search.labels) * uniform(run) ** 2) + 2  # an idle robot looks far afield
    begin_draft(search, robot, begin)
    if chance(run, 0.7) and not _go(search, robot, begin, end, NONE, patience):
        return FAILED
    patience = 4 * patience + 8 * (end - begin)
    return (begin, end) if _go(search, robot, begin, end, search.steps[robot, end].node, patience) else FAILED
