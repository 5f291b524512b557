"""The move that combines two teams: take over a stretch from a route of another run, the *donor*.

Two good teams differ in many places, and each is better in some. Trying those one at a time keeps what gains.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from tso_plugins.arrays import Ints
from tso_plugins.compiled import inline, kernel
from tso_plugins.search import tuning
from tso_plugins.search.randomness import below, chance, uniform
from tso_plugins.search.records import record_type
from tso_plugins.search.sites.recreate import enqueue, enqueue_near, note_gap
from tso_plugins.search.sites.state import (
    Search,
    end_of,
    following,
    insert,
    is_inner,
    may_add,
    preceding,
    remove,
    site_worth,
    start_of,
    touch,
    visitor,
)
from tso_plugins.search.sites.stops import OFF, Stop

DONOR_STOP = record_type(code="i8", site="i8", rank="i8", left="i8")  # the steps before it, and after it


def donor_stops(routes: Sequence[Ints]) -> Any:
    """The stops of a team, one route after another. Each route is given by the codes of its stops."""
    stops = np.zeros(sum(map(len, routes)), DONOR_STOP)
    if len(stops):
        stops["code"] = codes = np.concatenate(routes)
        stops["site"] = np.maximum(codes, ~codes)
        stops["rank"] = np.concatenate([np.arange(len(route)) for route in routes])
        stops["left"] = np.concatenate([np.arange(len(route))[::-1] for route in routes])
    return stops


@inline
def _any_visitor(search: Search, site: int) -> Stop:
    return visitor(search, site, below(search.run, search.visitors.counts[site]))


@kernel
def _side(search: Search, one: Stop, other: Stop, most: int) -> int:
    """1 if ``other`` comes within so many steps after ``one``, -1 if before it, and else 0."""
    ahead, behind = one, one
    search.run.work += most
    for _ in range(most):
        ahead = ahead if ahead.after == OFF else following(search, ahead)
        behind = behind if behind.before == OFF else preceding(search, behind)
        if ahead.slot == other.slot:
            return 1
        if behind.slot == other.slot:
            return -1
    return 0


@kernel
def _take_over(search: Search, tail: Stop, index: int) -> Stop:
    """Insert a stop of the donor. Another stop there gives way, unless a second visit pays much."""
    robot, site = tail.robot, search.donor[index].site
    own = search.stops[robot, site]
    if is_inner(own):
        if own.slot == tail.slot or own.slot == tail.after:
            return own
        remove(search, own)
    elif search.visitors.counts[site]:
        other, most = _any_visitor(search, site), tuning.SECOND_VISIT_UNITS * search.run.unit
        if is_inner(other) and site_worth(search, robot, site) < most * uniform(search.run):
            note_gap(search, preceding(search, other))
            remove(search, other)
    return insert(search, tail, search.donor[index].code) if may_add(search, robot, site) else tail


@kernel
def graft(search: Search, first: int) -> bool:
    """Follow the donor from one of its stops, where it leaves a route, until it meets that route again."""
    run, donor, counts = search.run, search.donor, search.visitors.counts
    left, site = donor[first].left, donor[first].site
    run.work += 20
    if left == 0:
        return False
    if donor[first].rank == 0:
        site = donor[first + 1 + below(run, left)].site
        robot = _any_visitor(search, site).robot if counts[site] else below(run, len(search.budgets))
        one = start_of(search, robot)
    elif counts[site]:
        one, onward = _any_visitor(search, site), donor[first + 1].site
        if not is_inner(one) or onward in (preceding(search, one).site, following(search, one).site):
            return False
    else:
        return False
    robot = one.robot
    steps = max(1, int(min(2 * left, tuning.MAX_GRAFT) ** uniform(run)))
    while steps < left and not is_inner(search.stops[robot, donor[first + steps].site]):
        steps += 1
    if steps < left:
        other = search.stops[robot, donor[first + steps].site]
    else:
        steps, goes_back = left, is_inner(one) and chance(run, 0.5)
        other = start_of(search, robot) if goes_back else end_of(search, robot)
    side = _side(search, one, other, int(tuning.GRAFT_REPLACES * (steps + 3)))
    if side == 0:
        return False
    tail, head = (one, other) if side > 0 else (other, one)
    touch(search, robot)
    while tail.after != head.slot:
        enqueue(search, following(search, tail).site)
        remove(search, following(search, tail))
    note_gap(search, tail)
    for step in range(1, steps):
        tail = _take_over(search, tail, first + (step if side > 0 else steps - step))
    enqueue_near(search, site, tuning.REFILL_CANDIDATES)
    return True
