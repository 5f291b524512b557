"""What there is to earn along an arc, and where a draft stops to work."""

from __future__ import annotations

from tso_plugins.compiled import inline, kernel
from tso_plugins.search import tuning
from tso_plugins.search.budgets import within
from tso_plugins.search.detours.duties import owed
from tso_plugins.search.detours.moves import FAILED, position_at
from tso_plugins.search.detours.sightings import looks_worth
from tso_plugins.search.detours.state import NONE, Search, Timing, begin_draft, copy_stretch
from tso_plugins.search.detours.timing import drafted_worth, take_arc, travel_time
from tso_plugins.search.randomness import chance, uniform


@inline
def _working(timing: Timing | None, arc: int) -> int:
    """An arc's twin. Where there is no choice, that is a copy."""
    if timing is None:
        return arc
    return arc + timing.twin


@inline
def _item_worth(search: Search, robot: int, item: int) -> float:
    """What a sure visit to an item adds. With targets, that is beside the rest of the robot's route."""
    if not search.sight.has_targets:
        return drafted_worth(search.timing, search, robot, item, 0)
    position = search.at_item[robot, item]
    return (
        looks_worth(search.sightings, robot, item)
        if position == NONE
        else search.steps[robot, position].worth
    )


@inline
def arc_worth(search: Search, robot: int, arc: int) -> float:
    """What it adds to take an arc and work at its head, with the price of the unserved duties there."""
    arc = _working(search.timing, arc)
    return _item_worth(search, robot, search.roads.arcs[arc].item) + owed(search.duties, search.run, arc, 2)


@inline
def new_worth(search: Search, robot: int, arc: int) -> float:
    """Like `arc_worth`, but nothing for an item that is on the route."""
    arc = _working(search.timing, arc)
    item = search.roads.arcs[arc].item
    pay = _item_worth(search, robot, item) if search.at_item[robot, item] == NONE else 0.0
    return pay + owed(search.duties, search.run, arc, 2)


@inline
def _pays(timing: Timing, search: Search, robot: int, twin: int, arrival: float, alive: float) -> bool:
    """Whether new work seems worth its time. ``alive`` is the reach, over a random factor on time's price."""
    arc, budget = search.roads.arcs[twin], search.budgets[robot]
    site, clock = timing.sites[arc.head], timing.clocks[robot]
    if owed(search.duties, search.run, twin, 1):
        return True
    if not timing.pays_for_work or arrival > site.latest:
        return False
    price = budget.spending_price + (0.0 if within(budget) else budget.excess_price)
    pay = _item_worth(search, robot, arc.item) * alive
    return pay > price * site.service * clock.work_weight


@kernel
def choose_work(timing: Timing, search: Search, robot: int, begin: int, end: int) -> None:
    """Swap the draft's arcs for their twins where it should work.

    It keeps the work of the stretch that it replaces, on a pass that needs no wait if it has one, and takes
    on new work that pays. A few random choices vary that from move to move.
    """
    run, choices = search.run, 0
    run.stamp += 1
    for index in range(search.draft.size):
        site = timing.sites[search.roads.arcs[search.drafted[index]].head]
        site.last_pass, choices = index, choices + site.has_twins
    if choices == 0:
        return
    adds, drops = chance(run, tuning.ADD_WORK_SHARE), chance(run, tuning.DROP_LATE_SHARE)
    puts_off, time = chance(run, tuning.LAST_PASS_SHARE), timing.moments[robot, begin].leave
    alive = search.steps[robot, begin].alive / (tuning.WORK_PRICE_RANGE * uniform(run))
    for index in range(search.draft.size):
        arc = search.drafted[index] % timing.twin
        node = search.roads.arcs[arc].head
        site, arrival = timing.sites[node], time + travel_time(timing, search, robot, arc)
        is_due = site.has_twins and site.stamp != run.stamp
        if is_due and (index == site.last_pass or not (puts_off or arrival < site.earliest)):
            position, twin = timing.worked_at[robot, node], arc + timing.twin
            if position == NONE:
                works = adds and _pays(timing, search, robot, twin, arrival, alive)
            else:
                works = begin < position <= end and not (drops and arrival > site.latest)
            arc, site.stamp = twin if works else arc, run.stamp
        search.drafted[index] = arc
        time = take_arc(timing, search, robot, arc, time)[0] if arc >= timing.twin else arrival
    run.work += 10 * search.draft.size


@kernel
def rework(timing: Timing, search: Search, robot: int, position: int) -> tuple[int, int]:
    """At the site of a position: start or stop working there, or move the work to another pass."""
    node = search.steps[robot, position].node
    if position == 0:
        position = position_at(search, robot, node, 1)
    if position == NONE:
        return FAILED
    other = timing.worked_at[robot, node]
    other = position if other == NONE or search.steps[robot, position].arc >= timing.twin else other
    begin, end = min(position, other) - 1, max(position, other)
    begin_draft(search, robot, begin)
    copy_stretch(search, robot, begin, end)
    for index in range(0, end - begin, max(1, end - begin - 1)):  # its first and its last arc
        search.drafted[index] = (search.drafted[index] + timing.twin) % (2 * timing.twin)
    return begin, end
