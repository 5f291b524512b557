"""Rebuild a stretch of a path by beam search.

Where only a few edges at each node are safe, a good stretch is a long chain of them. A random walk
hardly ever finds one, but a beam that keeps the best chains of each length does.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from tso_plugins.compiled import inline, kernel
from tso_plugins.search import tuning
from tso_plugins.search.budgets import added_penalty, load
from tso_plugins.search.cost import minus, plus, store
from tso_plugins.search.detours.heap import pop, push
from tso_plugins.search.detours.moves import FAILED
from tso_plugins.search.detours.state import NONE, Search, arc_between, begin_draft, extend
from tso_plugins.search.detours.work import arc_worth
from tso_plugins.search.randomness import below, uniform


@inline
def _has_passed(search: Search, index: int, node: int) -> bool:
    if not (search.branches[index].passed >> (node & 63)) & 1:
        return False
    while index and search.branches[index].node != node:
        index = search.branches[index].parent
    return index != 0


@inline
def _grow(search: Search, slot: int, parent: int, arc: int, pay: float) -> None:
    child, branch, road = search.branches[slot], search.branches[parent], search.roads.arcs[arc]
    child.parent, child.arc, child.node = parent, arc, road.head
    child.passed = branch.passed | 1 << (road.head & 63)
    store(child.added, plus(branch.added, road.cost))
    child.alive = branch.alive * road.survival if search.run.discount else 1.0
    child.gain = branch.gain + pay * child.alive


@inline
def _label(search: Search, robot: int, node: int, begin: int, end: int, noise: float) -> Any:
    """A node's arc to the end of the stretch, and as its cost a random bonus; -1 if it is off limits."""
    label, run = search.labels[node], search.run
    if label.stamp != run.stamp:
        position = search.at_node[robot, node]
        label.stamp, label.arc = run.stamp, arc_between(search, robot, node, search.steps[robot, end].node)
        label.cost = noise * uniform(run) if position == NONE or begin < position < end else -1.0
    return label


@inline
def _branch_out(
    search: Search, robot: int, parent: int, free: int, begin: int, end: int, price: float, noise: float
) -> None:
    """Offer a branch's children to the next depth: a heap of the best, in the slots from ``free`` on."""
    run, budget, branch = search.run, search.budgets[robot], search.branches[parent]
    first = search.roads.first[search.layers[robot], branch.node]
    last = min(first + tuning.BEAM_DEGREE, search.roads.first[search.layers[robot], branch.node + 1])
    for arc in range(first, last):
        road, is_full = search.roads.arcs[arc], search.draft.waiting == tuning.BEAM_WIDTH
        bonus = _label(search, robot, road.head, begin, end, noise).cost
        pay = arc_worth(search, robot, arc) + bonus
        added = plus(branch.added, road.cost)
        score = branch.gain + pay * branch.alive - price * load(budget, added)
        if bonus < 0 or (is_full and score <= search.heap[0].cost):
            continue
        is_affordable = added_penalty(budget, added) <= tuning.BEAM_UNITS * run.unit
        if is_affordable and not _has_passed(search, parent, road.head):
            slot = pop(search)[0] if is_full else free + search.draft.waiting
            _grow(search, slot, parent, arc, pay)
            push(search, slot, score)
            run.work += 20
    run.work += 30


@inline
def _closed_value(search: Search, robot: int, index: int, rest: float) -> float:
    """What a branch comes to if it steps onto the end of the stretch, from where ``rest`` is to gain."""
    branch = search.branches[index]
    if search.labels[branch.node].arc == NONE:
        return -np.inf
    road = search.roads.arcs[search.labels[branch.node].arc]
    value = branch.gain + rest * branch.alive * (road.survival if search.run.discount else 1.0)
    return value - added_penalty(search.budgets[robot], plus(branch.added, road.cost))


@inline
def _draft_branch(search: Search, index: int) -> bool:
    search.buffers[0, 0], count = search.labels[search.branches[index].node].arc, 1
    while index:
        search.buffers[0, count] = search.branches[index].arc
        index, count = search.branches[index].parent, count + 1
    while count and extend(search, search.buffers[0, count - 1]):
        count -= 1
    return count == 0


@kernel
def beam(search: Search, robot: int) -> tuple[int, int]:
    """Draft the best way that the beam finds for a random stretch."""
    run, size, root = search.run, search.sizes[robot], search.branches[0]
    span = min(size, tuning.MIN_BEAM_STRETCH + below(run, tuning.BEAM_STRETCH_RANGE))
    begin = min(max(0, below(run, size + span + 1) - span), size - span)
    first, last = search.steps[robot, begin], search.steps[robot, begin + span]
    root.node, root.passed, root.alive, root.gain = first.node, 0, first.alive, 0.0
    store(root.added, minus(first.spent, last.spent))
    rest = last.worth + (search.steps[robot, size].gain - last.gain) / max(last.alive, 1e-300)
    price = tuning.MIN_BEAM_PRICE + tuning.BEAM_PRICE_RANGE * uniform(run)
    price *= search.budgets[robot].gain + run.unit
    noise, most, best, low, high = tuning.BEAM_NOISE * run.unit * uniform(run), -np.inf, NONE, 0, 1
    run.stamp += 1
    for _ in range(min(tuning.BEAM_DEPTH, len(search.drafted) - 1)):
        search.draft.waiting = 0
        for parent in range(low, high):
            _branch_out(search, robot, parent, high, begin, begin + span, price, noise)
        low, high = high, high + search.draft.waiting
        for index in range(low, high):
            value = _closed_value(search, robot, index, rest)
            if value > most:
                most, best = value, index
    begin_draft(search, robot, begin)
    return (begin, begin + span) if best != NONE and _draft_branch(search, best) else FAILED
