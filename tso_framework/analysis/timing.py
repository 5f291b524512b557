"""How soon a robot can serve each item, and what to say when the clock rules that out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from tso_framework.model.budgets import Measure
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import Bools, Floats
from tso_framework.model.ways import cheapest_visit


def without_windows(trip: Trip) -> Trip:
    """The trip as it would be if every site were always open."""
    if (clock := trip.clock) is None:
        return trip
    opened = attrs.evolve(clock, earliest=np.zeros(len(trip.ends)), latest=np.full(len(trip.ends), math.inf))
    return attrs.evolve(trip, clock=opened)


def direct_visit(trip: Trip, wanted: Bools, by: Measure) -> tuple[int, Track] | None:
    """The safest, shortest or quickest walk by a wanted item, with that item. It works nowhere else."""
    by = "length" if by == "time" and trip.robot.speed else by
    visit = cheapest_visit(trip.travel, trip.items, trip.start, trip.ends, wanted, by)
    if visit is None or trip.clock is None:
        return visit
    item, track = visit
    works = np.zeros(len(track.nodes), dtype=bool)
    if trip.items.kind == "nodes":
        works[1 + np.argmax(track.nodes[1:] == item)] = True
    return item, attrs.evolve(track, works=works)


class _Soonest(NamedTuple):
    """For each item: the soonest that a robot arrives there, and that a route which serves it is over."""

    arrive: Floats
    over: Floats

    @classmethod
    def of(cls, trip: Trip) -> _Soonest:
        clock = trip.clock
        assert clock is not None
        if trip.items.kind == "nodes":
            endless = attrs.evolve(trip, clock=attrs.evolve(clock, deadline=math.inf), revisit=True)
            arrive = without_windows(endless).soonest
            return cls(arrive, np.maximum(arrive, clock.earliest) + clock.service + trip.to_end("time"))
        arcs, (arrive, over) = trip.travel.arcs, np.full((2, len(trip.items)), math.inf)
        ends = (
            clock.begins + trip.from_start("time")[arcs.tail] + clock.times(arcs.tail, arcs.head, arcs.edge)
        )
        np.minimum.at(arrive, trip.items_of(arcs.head, arcs.edge), ends)
        np.minimum.at(over, trip.items_of(arcs.head, arcs.edge), ends + trip.to_end("time")[arcs.head])
        return cls(arrive, over)


def time_details(trips: Sequence[Trip], wanted: Bools) -> dict[int, str]:
    """For each wanted item, the times of the robot that comes nearest to serving it."""
    if not wanted.any():
        return {}
    soonest, misses = list(map(_Soonest.of, trips)), []
    for trip, (arrive, over) in zip(trips, soonest, strict=True):
        assert trip.clock is not None
        latest = trip.clock.latest if trip.items.kind == "nodes" else math.inf
        with np.errstate(invalid="ignore"):  # no way there, and no limit
            misses.append(np.nan_to_num(np.fmax(arrive - latest, over - trip.clock.deadline), nan=math.inf))
    nearest = np.argmin(misses, axis=0).tolist()
    items = np.flatnonzero(wanted).tolist()
    return {item: _detail(trips[nearest[item]], soonest[nearest[item]], item) for item in items}


def _detail(trip: Trip, soonest: _Soonest, item: int) -> str:
    clock, is_site, facts = trip.clock, trip.items.kind == "nodes", []
    assert clock is not None
    if is_site and soonest.arrive[item] > clock.latest[item]:
        arrival, latest = clock.texts_apart(soonest.arrive[item], clock.latest[item])
        facts.append(f"the soonest arrival is at {arrival}, after its latest, {latest}")
    if soonest.over[item] > clock.deadline:
        waits = is_site and clock.earliest[item] > soonest.arrive[item]
        opens = f"it opens at {clock.time_text(clock.earliest[item])}, and " if waits else ""
        over, deadline = clock.texts_apart(soonest.over[item], clock.deadline)
        facts.append(f"{opens}the quickest visit is over at {over}, after the limit of {deadline}")
    return "; ".join(facts)
