"""A first route for a robot: out to the most promising region, however far, and back.

Small moves never take a route across poor ground to a rich region. So drafts go to random nodes by the
cheapest ways, and each is judged by the best streets beside it that the rest of the budget would pay for.
"""

from __future__ import annotations

import numpy as np

from tso_plugins.compiled import inline, kernel
from tso_plugins.search.budgets import load
from tso_plugins.search.cost import FREE, Cost, fits, plus
from tso_plugins.search.detours.heap import pop, push
from tso_plugins.search.flows import tuning
from tso_plugins.search.flows.state import (
    NONE,
    Search,
    begin_move,
    half_at,
    head_of,
    is_two_way,
    keep,
    make,
    places_at,
    plan,
    road,
    signed,
    worth,
)
from tso_plugins.search.randomness import below, uniform


@inline
def _prize(search: Search, robot: int, half: int) -> float:
    """What a step adds to this draft, and to what the other robots take or have claimed."""
    item, sowing = signed(road(search, robot, half).item), search.sowing
    if search.uses[robot, item] or sowing.seen[item] == search.run.stamp:
        return 0.0
    return worth(search, item, min(search.prizes[item].visitors + sowing.claims[item], len(search.starts)))


@inline
def _load(search: Search, robot: int, half: int) -> float:
    return load(search.budgets[robot], road(search, robot, half).cost) + 1e-18


@kernel
def _cheapest_ways(search: Search, robot: int, inward: int) -> None:
    """Fill in the tree of the ways from the start, or ``inward`` to the ends. Prizes make a way cheaper."""
    sowing, run = search.sowing, search.run
    tree, discount = sowing.trees[inward], tuning.MAX_PRIZE_DISCOUNT * uniform(run)
    sowing.draft.waiting, run.stamp = 0, run.stamp + 1
    for node in range(len(tree)):
        tree[node].cost, tree[node].half = np.inf, NONE
        if search.ends[robot, node] if inward else node == search.starts[robot]:
            tree[node].cost = 0.0
            push(sowing, node, 0.0)
    while sowing.draft.waiting:
        node, cost = pop(sowing)
        run.work += 60
        if cost > tree[node].cost:
            continue
        for place in places_at(search, node):
            half, head = half_at(search, place) ^ inward, head_of(search, half_at(search, place))
            if road(search, robot, half).is_open and tree[head].cost > cost:
                prize = _prize(search, robot, half)
                factor = 1 - discount * prize / (prize + tuning.HALF_DISCOUNT_UNITS * run.unit)
                through = cost + factor * _load(search, robot, half)
                if through < tree[head].cost:
                    tree[head].cost, tree[head].half = through, half
                    push(sowing, head, through)


@kernel
def _arrive(search: Search, robot: int, node: int) -> None:
    """Offer the two-way links at a node that is new to the draft, by their cost for their prize."""
    if search.marks[node].stamp == search.run.stamp:
        return
    search.marks[node].stamp = search.run.stamp
    for place in places_at(search, node):
        half = half_at(search, place)
        if is_two_way(search, robot, half):
            prize = _prize(search, robot, half) + 1e-6 * search.run.unit
            push(search.sowing, half, _load(search, robot, half) / prize)
    search.run.work += 60


@inline
def _collect(search: Search, robot: int, half: int) -> float:
    prize = _prize(search, robot, half)
    search.sowing.seen[road(search, robot, half).item] = search.run.stamp
    _arrive(search, robot, head_of(search, half))
    return prize


@kernel
def _draft(search: Search, robot: int, goal: int, claims: bool) -> float:
    """Plan a route by way of a node, and return about what it will earn; -1 if that is out of reach.

    The links beside the way are planned out and back while that fits. Annealing will join them into loops,
    so more are counted than are planned, and with ``claims`` later robots leave those alone.
    """
    sowing, move, limit, gain = search.sowing, search.move, search.budgets[robot].limit, 0.0
    begin_move(search, robot)
    sowing.draft.waiting, search.run.stamp = 0, search.run.stamp + 1
    for inward in range(2):
        node = goal
        while sowing.trees[inward, node].half != NONE:
            plan(search, robot, sowing.trees[inward, node].half, 1)
            node = head_of(search, sowing.trees[inward, node].half ^ 1 ^ inward)
        if inward and claims and fits(move.added, limit) and search.last_nodes[robot] != NONE:
            search.last_nodes[robot] = node
    search.run.work += 10 * move.edits
    if not fits(move.added, limit):
        return -1.0
    for index in range(move.edits):
        gain += _collect(search, robot, signed(search.edits[index].half))
    likely, has_room, share = plus(FREE, move.added), True, tuning.COVER_COST / 2
    while sowing.draft.waiting and fits(likely, limit):
        half = pop(sowing)[0]
        is_new = search.marks[head_of(search, half)].stamp != search.run.stamp
        search.run.work += 30
        if is_new or _prize(search, robot, half):
            cost = plus(road(search, robot, half).cost, road(search, robot, half ^ 1).cost)
            has_room = has_room and fits(plus(move.added, cost), limit)
            gain += _collect(search, robot, half)
            likely = plus(likely, Cost(cost.risk * share, cost.length * share))
            if has_room:
                plan(search, robot, half, 1)
                plan(search, robot, half ^ 1, 1)
            elif claims:
                sowing.claims[road(search, robot, half).item] += 1
    return gain


@kernel
def sow(search: Search, robot: int) -> bool:
    """Give a robot without steps the best of several drafts. Return whether there was any."""
    trees, most, best = search.sowing.trees, 0.0, NONE
    for inward in range(2 if search.sowing.renews[robot] else 0):
        _cheapest_ways(search, robot, inward)
    for _ in range(tuning.DRAFTS):
        goal = head_of(search, below(search.run, len(search.layout.heads)))
        if trees[0, goal].cost + trees[1, goal].cost < np.inf:
            gain = _draft(search, robot, goal, False)
            if gain > most:
                most, best = gain, goal
    if best != NONE:
        _draft(search, robot, best, True)
        make(search)
        keep(search)
    return best != NONE
