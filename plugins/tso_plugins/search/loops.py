"""Take the loops that earn nothing out of a walk. Where travel is free, the search has no reason to."""

from __future__ import annotations

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools, Ints


def without_idle_loops(
    trip: tso.Trip, track: tso.Track, paying: Bools, duties: tso.Duties | None = None
) -> tso.Track:
    """The same walk without loops on which nothing that pays or is required is reached for the first time.

    No step comes later than it did, so the walk keeps its windows.
    """
    if not trip.revisit or (track.edges is None and trip.items.kind == "edges"):
        return track  # a search for rewards on edges names the edges of every route that it changes
    heads, works = track.nodes[1:], trip.works(track)[1:]
    has_streets = duties is not None and duties.streets.any()
    taken = trip.trace(track).edges if has_streets or track.edges is not None else np.full_like(heads, -1)
    items, on_nodes = trip.items_of(heads, taken), trip.items.kind == "nodes"
    useful = _firsts(items, paying[items] & (works | (not on_nodes)))
    if duties is not None:
        useful |= _firsts(heads, duties.nodes[heads] & works)
        if has_streets:
            streets = trip.network.street_of[taken]
            useful |= _firsts(streets, duties.streets[streets])
    kept: list[int] = []
    idle = {trip.start: 0}  # where the walk has been since it last earned something
    for step, (node, earns) in enumerate(zip(heads.tolist(), useful.tolist(), strict=True)):
        if earns:
            idle.clear()
        if node in idle:
            while len(kept) > idle[node]:
                del idle[int(heads[kept.pop()])]
        else:
            kept.append(step)
            idle[node] = len(kept)
    return tso.Track(
        np.append(trip.start, heads[kept]),
        None if track.edges is None else taken[kept],
        np.append(False, works[kept]) if trip.clock else None,
    )


def _firsts(items: Ints, counts: Bools) -> Bools:
    """Of the steps that count, those that are the first at their item."""
    steps, firsts = np.flatnonzero(counts), np.zeros(len(items), dtype=bool)
    firsts[steps[np.unique(items[steps], return_index=True)[1]]] = True
    return firsts
