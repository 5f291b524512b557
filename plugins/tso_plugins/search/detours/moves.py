"""Moves on one route. Each drafts a way, and returns the positions between which it goes, or FAILED."""

from __future__ import annotations

from tso_plugins.compiled import inline, kernel
from tso_plugins.search import tuning
from tso_plugins.search.budgets import added_penalty
from tso_plugins.search.cost import minus, plus
from tso_plugins.search.detours.state import (
    NONE,
    Search,
    arc_between,
    begin_draft,
    copy_stretch,
    draft_cost,
    extend,
)
from tso_plugins.search.randomness import below, chance, uniform

FAILED = (NONE, NONE)


@inline
def random_arc(search: Search, robot: int, node: int) -> int:
    """An arc out of a node, or NONE. Where there are many, safe ones are likelier."""
    first = search.roads.first[search.layers[robot], node]
    degree = search.roads.first[search.layers[robot], node + 1] - first
    if degree > tuning.EVEN_DEGREE:
        degree = min(degree, int(tuning.ARC_RANK / uniform(search.run)))
    return first + below(search.run, degree) if degree else NONE


@inline
def position_at(search: Search, robot: int, node: int, least: int) -> int:
    """A position at a node, from ``least`` on, or NONE. Most often it is the first."""
    position = search.at_node[robot, node]
    while position != NONE:
        again = search.steps[robot, position].node_again
        if position >= least and (again == NONE or chance(search.run, tuning.FIRST_PASS_SHARE)):
            break
        position = again
    return position


@inline
def _is_blocked(search: Search, robot: int, arc: int, begin: int) -> bool:
    """Whether a path may not take an arc, since it has been at its head already."""
    node = search.roads.arcs[arc].head
    if search.labels[node].stamp == search.run.stamp:
        return True
    position = search.at_node[robot, node]
    return 0 < position <= begin or (position == 0 and not search.ends[robot, node])


@inline
def _onward_arc(search: Search, robot: int, begin: int, back: int) -> int:
    """A random arc that takes the draft further, or NONE. A walk turns back only now and then."""
    arc = NONE
    for _ in range(tuning.ARC_DRAWS):
        arc = random_arc(search, robot, search.draft.node)
        search.run.work += 8
        if arc == NONE or (arc != back if search.revisit else not _is_blocked(search, robot, arc, begin)):
            return arc
    return arc if search.revisit else NONE


@kernel
def _follow_route(search: Search, robot: int, begin: int, position: int, used: int) -> int:
    """Follow the route from a position, and return the last position in use, or NONE.

    It goes backwards over what the draft has skipped, or forwards.
    """
    run, steps = search.run, search.steps
    direction = -1 if chance(run, tuning.FOLLOW_BACKWARDS_SHARE) else 1
    steps_left = int(tuning.FOLLOW_STEPS / uniform(run))
    used = max(used, position)
    while steps_left and begin < position + direction < search.sizes[robot]:
        label = search.labels[steps[robot, position + direction].node]
        arc = (
            steps[robot, position + 1].arc
            if direction > 0
            else search.roads.arcs[steps[robot, position].arc].back
        )
        if (label.stamp == run.stamp and not search.revisit) or not extend(search, arc):
            break
        label.stamp, position, steps_left = run.stamp, position + direction, steps_left - 1
        run.work += 3
        if direction > 0 and position > used and chance(run, tuning.LEAVE_SHARE):
            break
    return max(used, position)


@kernel
def random_walk(search: Search, robot: int, begin: int) -> tuple[int, int]:
    """Walk at random until the walk meets the route again, or can step onto it.

    Where it meets the route it may also follow it for a while and leave again. That turns stretches
    round and reorders them, which a path among few safe edges needs most.
    """
    run, draft, size = search.run, search.draft, search.sizes[robot]
    begin_draft(search, robot, begin)
    run.stamp += 1
    back, used, farthest = NONE, begin - 1, begin + int(tuning.STRETCH / uniform(run))
    for _ in range(tuning.MAX_WALK):
        arc = _onward_arc(search, robot, begin, back)
        if not extend(search, arc):
            break
        search.labels[draft.node].stamp = run.stamp
        back, met = search.roads.arcs[arc].back, position_at(search, robot, draft.node, begin)
        may_end = search.open_ended[robot] and search.ends[robot, draft.node] and size <= farthest
        if may_end and chance(run, tuning.STOP_EARLY_SHARE):
            return begin, size
        if met != NONE and met <= farthest and not (draft.size == 1 and search.steps[robot, met].arc == arc):
            rejoin = tuning.REJOIN_SHARE if used < begin else tuning.REJOIN_AGAIN_SHARE
            if met > used and (met == size or chance(run, rejoin)):
                return begin, met
            if chance(run, tuning.FOLLOW_SHARE):
                used, back = _follow_route(search, robot, begin, met, used), NONE
        if not search.revisit:
            used = max(used, met)
        if chance(run, tuning.CLOSE_SHARE):
            end = min(size, max(begin, used) + 1 + int(tuning.CLOSE_SKIP * uniform(run) ** 2))
            arc = arc_between(search, robot, draft.node, search.steps[robot, end].node)
            if arc != NONE and _is_affordable(search, robot, begin, end, arc):
                extend(search, arc)
                return begin, end
    return FAILED


@inline
def _is_affordable(search: Search, robot: int, begin: int, end: int, arc: int) -> bool:
    """Whether to close the draft with an arc: not if its penalty is far more than the new steps can gain."""
    added = plus(draft_cost(search, robot, begin, end), search.roads.arcs[arc].cost)
    penalty = added_penalty(search.budgets[robot], added)
    return penalty < search.run.unit * (tuning.CLOSE_UNITS + max(0, search.draft.size + 1 - (end - begin)))


@kernel
def out_and_back(search: Search, robot: int, begin: int) -> tuple[int, int]:
    """Go out a few steps, and come back the same way."""
    draft, back = search.draft, NONE
    begin_draft(search, robot, begin)
    for _ in range(1 + int(tuning.MAX_OUT_AND_BACK * uniform(search.run) ** 2)):
        arc = random_arc(search, robot, draft.node)
        if arc == back or not extend(search, arc):
            break
        back = search.roads.arcs[arc].back
    for index in range(draft.size - 1, -1, -1):
        if not extend(search, search.roads.arcs[search.drafted[index]].back):
            return FAILED
    return begin, begin


@inline
def _hop(search: Search, robot: int, position: int) -> bool:
    """Take the draft to the node at a position, by one arc unless it is there already."""
    node = search.steps[robot, position].node
    return node == search.draft.node or extend(search, arc_between(search, robot, search.draft.node, node))


@kernel
def shorten(search: Search, robot: int, begin: int) -> tuple[int, int]:
    """Cut out a loop, skip a few nodes, or stop early."""
    run, step, size = search.run, search.steps[robot, begin], search.sizes[robot]
    begin_draft(search, robot, begin)
    if (
        search.open_ended[robot]
        and search.ends[robot, step.node]
        and size - begin < tuning.END_CUT / uniform(run)
    ):
        return begin, size
    if step.node_again != NONE and step.node_again - begin < tuning.STRETCH / uniform(run):
        return begin, step.node_again
    end = min(size, begin + 2 + int(tuning.SHORT_CUT_SKIP * uniform(run) ** 2))
    return (begin, end) if _hop(search, robot, end) else FAILED


@kernel
def _partner(search: Search, robot: int, position: int, gap: int, least: int) -> int:
    """A position from ``least`` on: at the same node if ``gap`` is 0, else at a neighbour of it."""
    node = search.steps[robot, position].node
    if gap:
        arc = random_arc(search, robot, node)
        if arc == NONE:
            return NONE
        node = search.roads.arcs[arc].head
    return position_at(search, robot, node, least)


@kernel
def _is_promising(search: Search, robot: int, position: int, target: int) -> bool:
    """Whether an arc from a position to a target is not much dearer than the one that leaves it now."""
    run, steps = search.run, search.steps
    arc = arc_between(search, robot, steps[robot, position].node, steps[robot, target].node)
    if arc == NONE:
        return False
    new, old = search.roads.arcs[arc], search.roads.arcs[steps[robot, position + 1].arc]
    return added_penalty(search.budgets[robot], minus(new.cost, old.cost)) < tuning.REORDER_UNITS * run.unit


@kernel
def reverse(search: Search, robot: int, begin: int, gap: int) -> tuple[int, int]:
    """Travel a stretch backwards: a loop if ``gap`` is 0, else by 2-opt."""
    last = _partner(search, robot, begin, gap, begin + 2)
    if last == NONE or last + gap > search.sizes[robot]:
        return FAILED
    if gap and not _is_promising(search, robot, last, begin + 1):
        return FAILED
    begin_draft(search, robot, begin)
    done = _hop(search, robot, last) and copy_stretch(search, robot, last, begin + gap)
    return (begin, last + gap) if done and _hop(search, robot, last + gap) else FAILED


@kernel
def exchange(search: Search, robot: int, begin: int, gap: int) -> tuple[int, int]:
    """Travel two neighbouring stretches in the other order. With a ``gap`` of 1, three arcs change."""
    second = _partner(search, robot, begin, gap, begin + 1 + gap)
    if second == NONE:
        return FAILED
    # Without a gap, any part of the loop that closes at ``second`` may trade places.
    middle = second - 1 if gap else begin + 1 + below(search.run, second - begin)
    end = _partner(search, robot, middle, gap, second + 1)
    if end == NONE or (gap and not _is_promising(search, robot, end - 1, begin + 1)):
        return FAILED
    begin_draft(search, robot, begin)
    done = _hop(search, robot, second) and copy_stretch(search, robot, second, end - gap)
    if gap:
        done = done and _hop(search, robot, begin + 1) and copy_stretch(search, robot, begin + 1, middle)
    else:
        done = (
            done
            and copy_stretch(search, robot, middle, second)
            and copy_stretch(search, robot, begin, middle)
        )
    return (begin, end) if done and _hop(search, robot, end) else FAILED
