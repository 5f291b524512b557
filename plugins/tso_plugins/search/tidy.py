"""Take the loops that earn nothing out of a walk. Where travel is free, the search has no reason to."""

from __future__ import annotations

import tso_framework as tso
from tso_plugins.arrays import Bools


def tidy(trip: tso.Trip, track: tso.Track, paying: Bools) -> tso.Track:
    """The same walk without loops on which no paying item is reached for the first time."""
    if not trip.revisit:
        return track
    trace = trip.trace(track)
    items = trip.items_of(trace.nodes[1:], trace.edges)
    unreached = set(items[paying[items]].tolist())
    nodes, edges = [trip.start], list[int]()
    idle = {trip.start: 0}  # where the walk has been since it last earned something
    for node, edge, item in zip(trace.nodes[1:].tolist(), trace.edges.tolist(), items.tolist(), strict=True):
        if item in unreached:
            unreached.remove(item)
            idle.clear()
        if node in idle:
            while len(edges) > idle[node]:
                del idle[nodes.pop()], edges[-1]
        else:
            nodes.append(node)
            edges.append(edge)
            idle[node] = len(edges)
    return tso.Track(nodes, edges)
