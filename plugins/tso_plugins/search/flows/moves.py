"""The flow search's moves. Each plans edits after which a robot still leaves a node as often as it comes."""

from __future__ import annotations

from tso_plugins.compiled import inline, kernel
from tso_plugins.search.cost import FREE, minus, plus
from tso_plugins.search.flows import tuning
from tso_plugins.search.flows.joined import is_on_route, other_robot
from tso_plugins.search.flows.state import (
    NONE,
    Search,
    half_at,
    head_of,
    is_two_way,
    is_used,
    make,
    note_added,
    places_at,
    plan,
    road,
    signed,
    step_gain,
)
from tso_plugins.search.randomness import below, chance, uniform


@inline
def _any_half(search: Search, node: int) -> int:
    first, last = signed(search.layout.first[node]), signed(search.layout.first[node + 1])
    return half_at(search, first + below(search.run, last - first))


@inline
def _any_cycle(search: Search, half: int) -> int:
    """Twice the number of a cycle through a half, plus 1 if the half goes against it; or NONE."""
    layout = search.layout
    first, last = signed(layout.through_first[half >> 1]), signed(layout.through_first[(half >> 1) + 1])
    if last == first:
        return NONE
    return signed(layout.through[first + below(search.run, last - first)]) ^ (half & 1)


@inline
def _cycle_at(search: Search, robot: int, node: int) -> int:
    """A cycle through a node. If the robot takes its link there, it goes against that."""
    half = _any_half(search, node)
    return _any_cycle(search, half ^ (search.counts[robot, half] > search.counts[robot, half ^ 1]))


@kernel
def _send_round(search: Search, robot: int, cycle: int, keeps: float) -> bool:
    """Send a robot once round a cycle. A step against one that it takes cancels that.

    With the chance ``keeps`` it goes both ways instead. This is `plan` for each step, but quicker.
    """
    layout, move, against, prizes, edits = search.layout, search.move, cycle & 1, search.prizes, search.edits
    first, last = signed(layout.cycle_first[cycle >> 1]), signed(layout.cycle_first[(cycle >> 1) + 1])
    counts, uses, halves = search.counts[robot], search.uses[robot], layout.halves[search.layers[robot]]
    hope, added, is_open, size, reached, steps = 0.0, FREE, True, move.edits, NONE, move.steps
    for index in range(last - first):
        half = signed(layout.cycles[last - 1 - index if against else first + index]) ^ against
        adds = counts[half ^ 1] == 0
        if keeps and not adds and counts[half] == 0 and halves[half].is_open:
            adds = chance(search.run, keeps)
        step, entry = halves[half ^ (not adds)], edits[size + index]
        entry.robot, entry.half, entry.change = robot, half ^ (not adds), 2 * adds - 1
        item, steps = signed(step.item), steps + 2 * adds - 1
        hope += step_gain(prizes[item], uses[item] + (item == reached), adds)
        added = plus(added, step.cost) if adds else minus(added, step.cost)
        is_open, reached = is_open & (step.is_open != 0), item if adds else NONE
    if halves[edits[size].half].item == reached and last - first > 1 and uses[reached] == 1:
        hope += prizes[reached].last  # the last step comes back to the node that the first has lost
    move.edits, move.hope, move.steps = size + last - first, move.hope + hope, steps
    note_added(search, robot, added)
    search.run.work += 15 + 4 * (last - first)
    return is_open


@inline
def _keeps(search: Search) -> float:
    return uniform(search.run) if chance(search.run, tuning.KEEP_SHARE) else 0.0


@kernel
def go_round(search: Search, robot: int, node: int) -> bool:
    """Shift a route across one block, or across a few that adjoin."""
    cycle, keeps = _cycle_at(search, robot, node), _keeps(search)
    for _ in range(tuning.MAX_BLOCKS):
        if cycle == NONE or not _send_round(search, robot, cycle, keeps):
            return False
        if not chance(search.run, tuning.FURTHER_BLOCK_SHARE):
            break
        entry = search.edits[below(search.run, search.move.edits)]
        further = _any_cycle(search, signed(entry.half) ^ (entry.change > 0))
        if further == cycle ^ 1:
            break
        make(search)
        cycle, keeps = further, 0.0
    return True


@kernel
def out_and_back(search: Search, robot: int, node: int) -> bool:
    """Go out along links that the robot does not take yet, and come back the same way."""
    run, move, back = search.run, search.move, NONE
    for _ in range(tuning.MAX_OUT_AND_BACK):
        half = _any_half(search, node)
        if half == back:
            half = _any_half(search, node)
        run.work += 15
        if half == back or is_used(search, robot, half) or not is_two_way(search, robot, half):
            break
        plan(search, robot, half, 1)
        hope = move.hope
        plan(search, robot, half ^ 1, 1)
        move.hope, node, back = hope, head_of(search, half), half ^ 1
        if not chance(run, tuning.FURTHER_STEP_SHARE):
            break
    return move.edits > 0


@kernel
def cut_double(search: Search, robot: int, half: int) -> bool:
    """Stop going both ways along a link."""
    item = road(search, robot, half).item
    plan(search, robot, half, -1)
    plan(search, robot, half ^ 1, -1)
    if item == road(search, robot, half ^ 1).item and search.uses[robot, item] == 2:
        search.move.hope -= search.prizes[item].last
    search.run.work += 10
    return True


@kernel
def shift_end(search: Search, robot: int) -> int:
    """Take a route's end a few steps on or back. Return the new end, or NONE."""
    node = search.last_nodes[robot]
    if search.layout.first[node] == search.layout.first[node + 1]:
        return NONE
    for _ in range(min(int(1 / uniform(search.run)), tuning.MAX_END_SHIFT)):
        half = _any_half(search, node)
        if search.counts[robot, half ^ 1]:
            plan(search, robot, half ^ 1, -1)
        elif road(search, robot, half).is_open:
            plan(search, robot, half, 1)
        else:
            return NONE
        make(search)
        node = head_of(search, half)
    return node if search.ends[robot, node] else NONE


@inline
def _onward(search: Search, robot: int, node: int) -> int:
    """A random half on which a robot leaves a node more often than it comes, or NONE."""
    first = signed(search.layout.first[node])
    degree = signed(search.layout.first[node + 1]) - first
    place = below(search.run, degree)
    search.run.work += 12
    for _ in range(degree):
        place = place + 1 if place + 1 < degree else 0
        half = half_at(search, first + place)
        if search.counts[robot, half] > search.counts[robot, half ^ 1]:
            return half
    return NONE


@kernel
def turn_round(search: Search, robot: int, node: int) -> bool:
    """Follow a route until it closes a loop, and travel that loop the other way."""
    run, marks = search.run, search.marks
    run.stamp += 1
    for _ in range(int(tuning.LOOP_STEPS / uniform(run))):
        half = _onward(search, robot, node)
        if half == NONE:
            return False
        marks[node].stamp, marks[node].half, node = run.stamp, half, head_of(search, half)
        if marks[node].stamp == run.stamp:
            break
    if marks[node].stamp != run.stamp:
        return False
    first = node
    while search.move.edits == 0 or node != first:
        half = signed(marks[node].half)
        if not is_two_way(search, robot, half):
            return False
        plan(search, robot, half ^ 1, 1)
        plan(search, robot, half, -1)
        node = head_of(search, half)
    search.move.hope = 0.0
    return True


@kernel
def swap_round(search: Search, robot: int, node: int) -> bool:
    """Two robots go round one block, so that each may take the other's side of it."""
    move, cycle = search.move, _cycle_at(search, robot, node)
    move.other = other = other_robot(search, robot, node)
    if other == NONE or cycle == NONE or not _send_round(search, robot, cycle, 0.0):
        return False
    make(search)
    lead = 0
    for index in range(move.edits):
        half, counts = signed(search.edits[index].half), search.counts[other]
        lead += search.edits[index].change * (signed(counts[half]) - signed(counts[half ^ 1]))
    return _send_round(search, other, cycle ^ (lead >= 0), _keeps(search))


@kernel
def _find_way(search: Search, robot: int, origin: int, target: int, patience: int) -> bool:
    """Mark the fewest of a robot's steps that lead from one node to another."""
    run, marks, size = search.run, search.marks, 1
    run.stamp += 1
    search.queue[0], marks[origin].stamp = origin, run.stamp
    for done in range(patience):
        if done == size or marks[target].stamp == run.stamp:
            break
        run.work += 10
        for place in places_at(search, signed(search.queue[done])):
            half = half_at(search, place)
            head = head_of(search, half)
            if search.counts[robot, half] and marks[head].stamp != run.stamp:
                marks[head].stamp, marks[head].half = run.stamp, half
                search.queue[size], size = head, size + 1
    return marks[target].stamp == run.stamp


@kernel
def trade(search: Search, robot: int, origin: int) -> bool:
    """Where two routes meet twice, the robots swap their ways between."""
    run, move, marks, node = search.run, search.move, search.marks, origin
    move.other = other = other_robot(search, robot, node)
    if other == NONE:
        return False
    least = int(tuning.TRADE_STEPS / uniform(run) - tuning.TRADE_STEPS)
    run.stamp += 1
    while move.edits <= 2 * least or not is_on_route(search, other, node):
        half = _onward(search, robot, node)
        if half == NONE or marks[node].stamp == run.stamp or move.edits > 8 * least + 2 * tuning.TRADE_SLACK:
            return False
        plan(search, other, half, 1)
        plan(search, robot, half, -1)
        marks[node].stamp, node = run.stamp, head_of(search, half)
        run.work += 15
    if not _find_way(search, other, origin, node, 3 * move.edits + tuning.TRADE_SLACK):
        return False
    while node != origin:
        half = signed(marks[node].half)
        plan(search, robot, half, 1)
        plan(search, other, half, -1)
        node = head_of(search, half ^ 1)
    move.hope = 0.0
    return True
