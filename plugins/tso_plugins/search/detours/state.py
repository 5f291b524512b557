"""The state of the detour search, and how a move drafts a way between two positions on a route.

With a clock, an arc to a node where work takes time or has a window only passes that node. Its *working
twin*, in the second half of the arcs, works there too. So a route is still nothing but a list of arcs.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from tso_plugins.arrays import Bools, Floats, Ints
from tso_plugins.compiled import inline, kernel
from tso_plugins.search.annealing import Run
from tso_plugins.search.cost import COST, FREE, Cost, minus, plus, store
from tso_plugins.search.detours.sightings import Sightings
from tso_plugins.search.ledger import Ledger
from tso_plugins.search.records import record_type
from tso_plugins.search.sight import Sight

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
    alive="f8",  # the probability of earning here: with delivery, that of the whole route; times any decay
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
CLOCK = record_type(
    pace="f8",  # time per length; 0 for a robot that takes the arcs' own times
    begins="f8",
    deadline="f8",
    late_weight="f8",  # these three make loads of lateness,
    travel_weight="f8",  # of travel time that the length does not account for,
    work_weight="f8",  # and of service time
)
SITE = record_type(
    has_twins="i8",  # whether a robot must choose to work here
    service="f8",
    earliest="f8",
    latest="f8",
    last_pass="i8",  # the draft's last arc to this node
    stamp="i8",  # the last draft that has decided whether to work here
)
MOMENT = record_type(  # a robot that is late goes back in time, and that counts as its lateness
    leave="f8",
    decay="f8",  # the factor on what it earns here
    late="f8",  # totals up to here
    busy="f8",  # as a load
    leave_by="f8",  # to leave any later adds as much to the lateness after this step,
    late_after="f8",  # which is otherwise this
)
DUTY = record_type(
    is_street="i8",
    node="i8",  # where it is; a street has two ends
    other_node="i8",
    visits="i8",  # the team's steps that serve it
    price="f8",  # in units: what the search charges for leaving it out
)
NONE = -1


class Roads(NamedTuple):
    """The arcs, safest first at each node. Robots with the same survival column share a layer."""

    first: Ints  # [layer, node]: where its arcs begin
    arcs: Any  # of ARC
    by_head: Ints  # the same ranges of arcs, sorted by head


class Timing(NamedTuple):
    clocks: Any  # [robot] of CLOCK
    sites: Any  # [node] of SITE
    times: Floats  # [arc]: its own travel time
    twin: int  # how far an arc's working twin lies behind it
    decay_rate: float  # per time; 0 without a half-life
    pays_for_work: bool  # or for travel
    moments: Any  # [robot, position] of MOMENT
    worked_at: Any  # [robot, node]: the first position at which it takes a twin there, or NONE
    decays: Floats  # [row, robot]: of the visits in the ledger
    drafted_decays: Floats  # where the draft begins, and after each of its arcs


class Duties(NamedTuple):
    listed: Any  # of DUTY
    served_by: Ints  # [arc]: the required node and the required street that it serves, or NONE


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
    timing: Timing | None  # both are None without a clock or required items, and then cost nothing:
    duties: Duties | None  # numba drops what follows `if argument is None: return` from the code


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


@inline
def _working_as(timing: Timing | None, arc: int, other: int) -> int:
    """An arc, or its twin if another arc to the same node is one."""
    if timing is None:
        return arc
    return arc + timing.twin if arc != NONE and other >= timing.twin else arc


@kernel
def copy_stretch(search: Search, robot: int, begin: int, end: int) -> bool:
    """Add a route's arcs from one position to another to the draft; against its direction if need be."""
    search.run.work += 3 * abs(end - begin)
    while begin != end:
        forwards = begin < end
        arc = search.steps[robot, begin + forwards].arc
        if not forwards:
            arc = _working_as(search.timing, search.roads.arcs[arc].back, search.steps[robot, begin - 1].arc)
        if not extend(search, arc):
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
