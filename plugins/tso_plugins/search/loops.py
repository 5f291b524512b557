"""Take the loops that earn nothing out of a walk. Where travel is free, the search has no reason to."""

from __future__ import annotations

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools


def without_idle_loops(trip: tso.Trip, track: tso.Track, paying: Bools) -> tso.Track:
    """The same walk without loops on which no paying item is reached for the first time."""
    if not trip.revisit or (track.edges is None and trip.items.kind == "edges"):
        return track  # a search for rewards on edges names the edges of every route that it changes
    heads = track.nodes[1:]
    taken = np.full_like(heads, -1) if track.edges is None else track.edges
    items = trip.items_of(heads, taken)
    unreached = set(items[paying[items]].tolist())
    nodes, edges = [trip.start], list[int]()
    idle = {trip.start: 0}  # where the walk has been since it last earned something
    for node, edge, item in zip(heads.tolist(), taken.tolist(), items.tolist(), strict=True):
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
    return tso.Track(nodes, None if track.edges is None else edges)
