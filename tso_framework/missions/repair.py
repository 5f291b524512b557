"""Keep as much of an old route as a robot can still take, to start a search from."""

from __future__ import annotations

import numpy as np

from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.ways import way_to_root


def repaired(trip: Trip, track: Track | None) -> Track:
    """A feasible track: the old one, or else one that goes round its closed moves and turns home in time."""
    if track is None:
        return trip.safest
    if not trip.violations(track):
        return track
    trace = trip.trace(Track(_bypassed(trip, track.nodes.tolist())))
    homeward = trip.travel.tree(np.flatnonzero(trip.ends), "risk", inward=True)
    in_time = trace.risk + homeward.cost[trace.nodes] <= trip.risk_budget
    for last in np.flatnonzero(in_time)[::-1]:
        shorter = Track([*trace.nodes[:last], *way_to_root(trace.nodes[last], homeward.parent)])
        if not trip.violations(shorter):
            return shorter
    return trip.safest


def _bypassed(trip: Trip, nodes: list[int]) -> list[int]:
    """Leave out a site that cannot be gone to straight; on a network, take the safest way round."""
    way = nodes[:1]
    for node in nodes[1:]:
        if np.isfinite(trip.trace(Track([way[-1], node])).risk[-1]):
            way.append(node)
        elif not trip.network.free_travel:
            way += way_to_root(way[-1], trip.travel.tree(np.array([node]), "risk", inward=True).parent)[1:]
    return way
