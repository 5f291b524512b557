"""Keep as much of an old route as a robot can still take, to start a search from."""

from __future__ import annotations

import numpy as np

from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.ways import way_to_root


def repaired(trip: Trip, track: Track | None) -> Track:
    """A feasible track: the old one, or else one that goes round its closed moves and turns home in time.

    It leaves out the work for which it would come too late.
    """
    if track is None:
        return trip.safest
    if not trip.violations(track):
        return track
    track = _bypassed(trip, track)
    if trip.clock:
        track = _without_late_work(trip, track)
    trace, works = trip.trace(track), trip.works(track)
    homeward = trip.travel.tree(np.flatnonzero(trip.ends), "risk", inward=True)
    in_time = trace.risk + homeward.cost[trace.nodes] <= trip.risk_budget
    if trip.clock:
        in_time &= ~trip.clock.is_over(trip.schedule(track).leave + trip.to_end("time")[trace.nodes])
    for last in np.flatnonzero(in_time)[::-1]:
        way = way_to_root(trace.nodes[last], homeward.parent)[1:]
        shorter = Track([*trace.nodes[: last + 1], *way], None, [*works[: last + 1], *[False] * len(way)])
        if not trip.violations(shorter):
            return shorter
    return trip.safest


def _bypassed(trip: Trip, track: Track) -> Track:
    """Leave out a site that cannot be gone to straight; on a network, take the safest way round."""
    way, works = track.nodes[:1].tolist(), [False]
    for node, is_work in zip(track.nodes[1:].tolist(), trip.works(track)[1:].tolist(), strict=True):
        if np.isfinite(trip.trace(Track([way[-1], node])).risk[-1]):
            steps = [node]
        elif trip.network.free_travel:
            continue
        else:
            steps = way_to_root(way[-1], trip.travel.tree(np.array([node]), "risk", inward=True).parent)[1:]
        way += steps
        works += [is_work and step == node for step in steps]
    return Track(way, None, works)


def _without_late_work(trip: Trip, track: Track) -> Track:
    """Pass each site whose window has closed, or in free travel leave it out."""
    assert trip.clock is not None
    while len(late := np.flatnonzero(trip.clock.is_late(track.nodes, trip.schedule(track).work))):
        works, others = trip.works(track), np.arange(len(track.nodes)) != late[0]
        if trip.network.free_travel:
            track = _bypassed(trip, Track(track.nodes[others], None, works[others]))
        else:
            track = Track(track.nodes, None, works & others)
    return track
