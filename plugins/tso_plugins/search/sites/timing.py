"""Set up the site search's timetable, and find which sites are near each other in time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats, Ints
from tso_plugins.search import tuning
from tso_plugins.search.caching import cache_while_alive
from tso_plugins.search.goal import last_closing
from tso_plugins.search.sites.legs import least, legs_for, nearest
from tso_plugins.search.sites.state import CLOSED
from tso_plugins.search.sites.timetable import CLOCK, TIMES, WINDOW, Timetable

SAMPLE = 60  # sites between which short cuts are looked for


def new_timetable(trips: Sequence[tso.Trip], travels: Sequence[Any], stops: Any, budgets: Any) -> Timetable:
    """The timetable for a team with a clock, with no times worked out yet."""
    clocks = [trip.clock for trip in trips if trip.clock]
    first, records = clocks[0], np.zeros(len(clocks), CLOCK)
    windows = np.zeros(len(first.service) + 1, WINDOW)
    windows["latest"] = math.inf
    for name in ("earliest", "latest", "service"):
        windows[name][:-1] = getattr(first, name)
    horizon = last_closing(first) or 1.0
    for record, clock in zip(records, clocks, strict=True):
        duration = max(clock.deadline - clock.begins, 0.0) or 1.0
        record.pace = 1 / clock.speed if clock.speed else 0.0
        record.begins, record.deadline = clock.begins, max(clock.deadline, clock.begins)
        record.late_weight = tuning.LATE_WEIGHT / (duration if duration < math.inf else horizon)
        record.service_weight = tuning.BUSY_WEIGHT / duration
        record.travel_weight = 0.0 if clock.speed else 1 / duration  # with a speed, the length has a price
    by_table = {trip.travel: trip for trip in trips if trip.clock and trip.clock.speed is None}
    return Timetable(
        windows=windows,
        clocks=records,
        travel=_travel_times(*by_table.values()) if by_table else np.zeros((0, 0)),
        times=np.zeros(stops.shape, TIMES),
        stops=stops,
        budgets=budgets,
        fading=math.log(2) / first.half_life if first.half_life else 0.0,
        has_short_cuts=any(_has_short_cuts(trip, *travels) for trip in dict.fromkeys(trips)),
    )


@cache_while_alive(2)
def _travel_times(*trips: tso.Trip) -> Floats:
    """The ``travel_time`` between all sites, on the legs that are open to any of these robots."""
    sites = np.arange(len(trips[0].ends))
    table = np.full((len(sites), len(sites)), CLOSED)
    for trip in trips:
        assert trip.clock is not None
        if trip.network.free_travel:
            table = np.minimum(trip.clock.times(sites[:, None], sites, sites), CLOSED)
        else:
            arcs = trip.travel.arcs
            table[arcs.tail, arcs.head] = trip.clock.times(arcs.tail, arcs.head, arcs.edge)
    table[sites, sites] = 0.0
    return table


@cache_while_alive(32)
def _has_short_cuts(trip: tso.Trip, *travels: Any) -> bool:
    """Whether a way by a neighbour is notably safer, shorter or quicker than some direct leg."""
    legs = legs_for(trip.network, *travels)
    layer = min(travels.index(trip.travel), len(legs.table) - 1)
    tables = list(np.moveaxis(legs.table[layer], -1, 0)) if len(legs.table) else []
    if trip.clock and trip.clock.speed is None:
        tables.append(_travel_times(trip))
    sample = np.unique(np.linspace(0, len(trip.ends) - 1, SAMPLE).astype(np.int64))
    via = legs.near[sample]
    for table in tables:
        direct = table[np.ix_(sample, sample)]
        round_about = (table[sample[:, None], via][..., None] + table[via[..., None], sample]).min(axis=1)
        if (direct - round_about).max() > tuning.SHORT_CUT * direct[direct < CLOSED].mean():
            return True
    return False


@cache_while_alive(8)
def near_in_time(trip: tso.Trip, *travels: Any) -> Ints:
    """Each site's neighbours: those that a robot can serve just before or after it, without much waiting.

    This is the measure of Vidal, Crainic, Gendreau and Prins (2013).
    """
    clock, legs = trip.clock, legs_for(trip.network, *travels)
    assert clock is not None
    if clock.speed and np.isinf(clock.latest).all() and not clock.earliest.any():
        return legs.near
    sites = np.arange(len(trip.ends))[:, None]
    count, has_risk = min(tuning.TIMED_NEIGHBOURS, len(sites) - 1), trip.risk_budget < math.inf
    if clock.speed is None:
        table = _travel_times(trip)
        near = nearest(legs, count) if has_risk else least(table, count)
        travel = table[sites, near]
    else:
        near = nearest(legs, count)
        if len(legs.table):
            travel = legs.table[0, sites, near, -1] / clock.speed
        else:
            travel = trip.travel.cost(sites, near, near)[1] / clock.speed

    def misfit(tails: Ints, heads: Ints) -> Floats:
        onward = clock.service[tails] + travel
        wait = np.maximum(clock.earliest[heads] - onward - clock.latest[tails], 0.0)
        late = np.maximum(clock.earliest[tails] + onward - clock.latest[heads], 0.0)
        return tuning.WAIT_IN_NEARNESS * wait + tuning.LATE_IN_NEARNESS * late

    apart = np.sort(travel, axis=1)  # so that where the windows agree, the safest still come first
    apart += np.minimum(misfit(sites, near), misfit(near, sites))
    order = np.argsort(apart, axis=1, kind="stable")[:, : legs.near.shape[1]]
    return np.take_along_axis(near, order, axis=1)
