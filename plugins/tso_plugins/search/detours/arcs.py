"""A team's arcs as the detour search reads them, and the way from tracks to arcs and back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Ints
from tso_plugins.search.annealer import layers_of
from tso_plugins.search.caching import cache_while_alive
from tso_plugins.search.cost import Cost
from tso_plugins.search.detours.state import ARC, NONE, Roads


class ArcIndex(NamedTuple):
    """The roads, with what it takes to find an arc in them."""

    roads: Roads
    tails: Ints  # of each arc
    edges: Ints
    by_head_keys: Ints  # for each arc in `roads.by_head`, a number from its layer, tail and head; sorted

    def arcs_along(self, layer: int, track: tso.Track) -> Ints:
        """The arcs of a feasible track. Where it names no edges, they are the safest."""
        nodes, by_head = self.roads.first.shape[1] - 1, self.roads.by_head
        found = np.searchsorted(self.by_head_keys, _keys(nodes, layer, track.nodes[:-1], track.nodes[1:]))
        while track.edges is not None and (parallel := self.edges[by_head[found]] != track.edges).any():
            found += parallel
        return by_head[found]

    def track_along(self, start: int, arcs: Ints) -> tso.Track:
        return tso.Track(np.append(start, self.roads.arcs["head"][arcs]), self.edges[arcs])


def index_arcs(trips: Sequence[tso.Trip]) -> ArcIndex:
    """Equal robots get only the arcs that they can afford. A mixed team gets all, in layers."""
    return _index(trips[0], *([trips[0]] if len(set(trips)) == 1 else layers_of(trips)[0]))


@cache_while_alive(32)
def _index(trip: tso.Trip, *sources: Any) -> ArcIndex:
    layers, nodes = [source.arcs for source in sources], len(trip.ends)
    offsets = np.cumsum([0, *(len(arcs.head) for arcs in layers)])
    records = np.zeros(offsets[-1], ARC)
    for arcs, begin, end in zip(layers, offsets, offsets[1:], strict=False):
        part, back = records[begin:end], _ways_back(trip.network, arcs)
        part["head"], part["item"] = arcs.head, trip.items_of(arcs.head, arcs.edge)
        part["back"], part["survival"] = np.where(back == NONE, NONE, begin + back), np.exp(-arcs.risk)
        for measure in Cost._fields:
            part["cost"][measure] = getattr(arcs, measure)
    first = np.array([offset + arcs.first for arcs, offset in zip(layers, offsets, strict=False)])
    keys = np.concatenate([_keys(nodes, layer, arcs.tail, arcs.head) for layer, arcs in enumerate(layers)])
    by_head = np.argsort(keys, kind="stable")
    edges = np.concatenate([arcs.edge for arcs in layers])
    tails = np.concatenate([arcs.tail for arcs in layers])
    return ArcIndex(Roads(first, records, by_head), tails, edges, keys[by_head])


def _keys(nodes: int, layer: int, tails: Ints, heads: Ints) -> Ints:
    return (layer * nodes + tails) * nodes + heads


def _ways_back(network: tso.Network, arcs: tso.Arcs) -> Ints:
    """For each arc, the other direction of its street, else the safest arc back, else NONE."""
    size = len(network.nodes)
    back = _look_up(arcs.tail * size + arcs.head, arcs.head * size + arcs.tail)
    if network.free_travel:
        return back
    street = network.street_of[arcs.edge] * size
    twin = _look_up(street + arcs.tail, street + arcs.head)
    return np.where(twin == NONE, back, twin)


def _look_up(keys: Ints, wanted: Ints) -> Ints:
    """The first position of each wanted key, or NONE."""
    order = np.argsort(keys, kind="stable")
    found = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    return np.where(keys[found] == wanted, found, NONE)
