"""Put a draft into a route, and keep the route's figures and the ledger exact."""

from __future__ import annotations

import math

from tso_plugins.compiled import kernel
from tso_plugins.search.cost import plus, store
from tso_plugins.search.detours.duties import count_duties
from tso_plugins.search.detours.sightings import begin_listing, list_looks, listed_gain, set_listed
from tso_plugins.search.detours.state import NONE, Search
from tso_plugins.search.detours.timing import decay_at, enter_decay, forget_work, schedule, visit_worth
from tso_plugins.search.ledger import remove_visit, set_visit
from tso_plugins.search.sight import CARGO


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
    schedule(search.timing, search, robot, begin)
    update_gains(search, robot, begin)


@kernel
def update_gains(search: Search, robot: int, begin: int) -> None:
    """Bring the worths and gains after a position up to date with the other robots' visits."""
    steps, size, budget = search.steps, search.sizes[robot], search.budgets[robot]
    if search.sight.has_targets:  # all looks are listed anew
        begin, start = 0, steps[robot, 0]
        begin_listing(search.sightings)
        decay = decay_at(search.timing, robot, 0)
        held = list_looks(search.sightings, robot, CARGO, 0, start.alive / decay, decay)
        start.gain = budget.held = start.alive * held
    gain = steps[robot, begin].gain
    for position in range(begin + 1, size + 1):
        step = steps[robot, position]
        if search.at_item[robot, step.item] == position:
            decay = decay_at(search.timing, robot, position)
            if search.sight.has_targets:
                step.worth = list_looks(
                    search.sightings, robot, step.item, position, step.alive / decay, decay
                )
            else:
                step.worth = visit_worth(search.timing, search, robot, step.item, decay)
            gain += step.worth * step.alive
        step.gain = gain
    budget.gain, budget.visits = listed_gain(search.sightings.decays, search.sightings, robot, gain), size
    search.run.work += 6 * (size - begin)


@kernel
def splice(search: Search, robot: int, begin: int, end: int) -> None:
    """Replace the stretch between two positions by the draft. The robot must be out of the ledger."""
    steps, size, budget = search.steps, search.sizes[robot], search.budgets[robot]
    count_duties(search.duties, search, robot, begin, end, 1)
    forget_work(search.timing, search, robot)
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
            set_visit(search.ledger, step.item, robot, step.alive / decay_at(search.timing, robot, position))
            enter_decay(search.timing, robot, step.item, position)
    search.run.work += 10 * search.sizes[robot]
