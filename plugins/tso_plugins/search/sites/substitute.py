"""The move for targets: see much the same from another site."""

from __future__ import annotations

from tso_plugins.compiled import kernel
from tso_plugins.search import tuning
from tso_plugins.search.budgets import added_penalty
from tso_plugins.search.cost import minus, plus
from tso_plugins.search.randomness import below, chance
from tso_plugins.search.sites.recreate import best_place, enqueue_near, note_gap, viewpoints_like
from tso_plugins.search.sites.reshape import is_promising, visited_near
from tso_plugins.search.sites.state import (
    Search,
    following,
    insert,
    is_inner,
    leg,
    may_add,
    preceding,
    refresh_touched,
    remove,
    visitor,
)
from tso_plugins.search.sites.stops import OFF


@kernel
def _visited_viewpoint(search: Search, site: int) -> int:
    """A site on some route that sees one of this site's targets, or OFF."""
    begin, count = viewpoints_like(search, below(search.run, len(search.budgets)), site)
    offset = below(search.run, count)
    for index in range(min(count, tuning.NEIGHBOURS)):
        other = search.sight.viewpoints[begin + (offset + index) % count]
        if other != site and search.visitors.counts[other]:
            return other
    return OFF


@kernel
def substitute(search: Search, site: int) -> bool:
    """Visit a site instead of a stop that is near it, or that sees one of its targets.

    It takes the stop's place if that is cheap. One that shares a target may also go anywhere else.
    """
    run, shares_target = search.run, chance(search.run, tuning.SAME_TARGET_SHARE)
    other = _visited_viewpoint(search, site) if shares_target else visited_near(search, site, 0)
    run.work += 30
    if other == OFF:
        return False
    stop = visitor(search, other, below(run, search.visitors.counts[other]))
    robot = stop.robot
    if not (is_inner(stop) and may_add(search, robot, site)):
        return False
    tail, head = preceding(search, stop), following(search, stop)
    way = plus(leg(search, robot, tail.site, site), leg(search, robot, site, head.site))
    fits = is_promising(search, added_penalty(search.budgets[robot], minus(way, plus(tail.leg, stop.leg))))
    if not (fits or (shares_target and chance(run, tuning.ELSEWHERE_SHARE))):
        return False
    remove(search, stop)
    note_gap(search, tail)
    if not fits:
        refresh_touched(search)
        _, robot, slot = best_place(search, site, 1.0)
        tail = search.stops[robot, slot]
    if may_add(search, robot, site):
        insert(search, tail, site)
    if chance(run, tuning.SUBSTITUTE_REFILL_SHARE):
        enqueue_near(search, other, tuning.REFILL_CANDIDATES)
    return True
