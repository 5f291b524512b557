"""Whether a route still hangs together after a move, and what becomes of the parts that do not."""

from __future__ import annotations

from tso_plugins.compiled import inline, kernel
from tso_plugins.search.flows import tuning
from tso_plugins.search.flows.state import (
    NONE,
    Search,
    half_at,
    head_of,
    is_used,
    make,
    places_at,
    plan,
    signed,
)
from tso_plugins.search.randomness import below, chance


@inline
def is_on_route(search: Search, robot: int, node: int) -> bool:
    found = node == search.starts[robot]
    for place in places_at(search, node):
        found |= is_used(search, robot, half_at(search, place))
    return found


@kernel
def other_robot(search: Search, robot: int, node: int) -> int:
    """A random other robot of the same layer that comes to a node, or NONE."""
    users, robots = 0, len(search.starts)
    for place in places_at(search, node):
        users |= search.users[half_at(search, place) >> 1]
    search.run.work += 8
    if users & ~(1 << robot % 63) == 0:
        return NONE
    other = below(search.run, robots)
    for _ in range(robots):
        other = other + 1 if other + 1 < robots else 0
        search.run.work += 2
        is_like = other != robot and search.layers[other] == search.layers[robot]
        if users >> other % 63 & 1 and is_like and is_on_route(search, other, node):
            return other
    return NONE


@inline
def _root(search: Search, group: int) -> int:
    while search.groups[group].parent != group:
        group = search.groups[group].parent
    return group


@inline
def _group_of(search: Search, node: int) -> int:
    return _root(search, signed(search.marks[node].group))


@kernel
def _give_up(search: Search, robot: int, group: int, size: int) -> bool:
    """Take a loose part off a route, unless it holds the start. A robot that touches it may take it on."""
    move, heir, seeks_heir = search.move, NONE, chance(search.run, tuning.HEIR_SHARE)
    partner = move.other if robot == move.robot else move.robot
    search.run.work += 8 * size
    for index in range(size):
        node = signed(search.queue[index])
        if _group_of(search, node) == group:
            if node == search.starts[robot]:
                return False
            if heir == NONE and seeks_heir and partner == NONE:
                heir = move.other = other_robot(search, robot, node)
            elif heir == NONE and seeks_heir and is_on_route(search, partner, node):
                heir = partner
    for index in range(size):
        node = signed(search.queue[index])
        if _group_of(search, node) == group:
            for place in places_at(search, node):
                half = half_at(search, place)
                for _ in range(search.counts[robot, half]):
                    if move.edits + 2 > len(search.edits):
                        return False
                    plan(search, robot, half, -1)
                    if heir != NONE:
                        plan(search, heir, half, 1)
    make(search)
    return True


@inline
def _mark_loose_ends(search: Search, robot: int, edits: int) -> int:
    """Start a group at each node of a route from which one of the first edits has taken a link."""
    marks, size = search.marks, 0
    for index in range(edits):
        entry = search.edits[index]
        if entry.robot == robot and entry.change < 0 and not is_used(search, robot, signed(entry.half)):
            for side in range(2):
                node = head_of(search, signed(entry.half) ^ side)
                if marks[node].stamp != search.run.stamp and is_on_route(search, robot, node):
                    marks[node].stamp, marks[node].group, search.queue[size] = search.run.stamp, size, node
                    search.groups[size].parent, search.groups[size].waiting, size = size, 1, size + 1
    search.run.work += 10 + 6 * edits
    return size


@kernel
def rejoin(search: Search, robot: int, edits: int, patience: int) -> bool:
    """Whether a route is in one piece, after giving up any loose parts.

    It searches from all loose ends at once until they have met, but from ``patience`` nodes at most.
    """
    run, marks, groups = search.run, search.marks, search.groups
    run.stamp += 1
    parts = size = _mark_loose_ends(search, robot, edits)
    for done in range(patience):
        if parts <= 1:
            break
        node = signed(search.queue[done])
        group = _group_of(search, node)
        run.work += 14
        for place in places_at(search, node):
            half = half_at(search, place)
            if is_used(search, robot, half):
                head = head_of(search, half)
                if marks[head].stamp != run.stamp:
                    marks[head].stamp, marks[head].group, search.queue[size] = run.stamp, group, head
                    groups[group].waiting, size = groups[group].waiting + 1, size + 1
                met = _group_of(search, head)
                if met != group:
                    groups[met].parent, parts = group, parts - 1
                    groups[group].waiting += groups[met].waiting
        groups[group].waiting -= 1
        if groups[group].waiting == 0 and parts > 1:
            if not _give_up(search, robot, group, size):
                return False
            parts -= 1
    return parts <= 1
