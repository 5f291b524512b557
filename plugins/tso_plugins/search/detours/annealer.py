"""Set up the detour search, and read its result."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Ints
from tso_plugins.search.annealer import Annealer, layers_of, new_record
from tso_plugins.search.annealing import Schedule
from tso_plugins.search.detours.anneal import advance
from tso_plugins.search.detours.beam import MAX_DEPTH, WIDTH
from tso_plugins.search.detours.state import ARC, BRANCH, DRAFT, LABEL, NONE, STEP, WAITING, Roads, Search
from tso_plugins.search.ledger import new_ledger

MAX_STEPS = 2_000_000  # room for the whole team's routes, unless they are longer already


class DetourAnnealer(Annealer):
    """Replaces stretches of routes by detours."""

    schedule = Schedule(hot=1.0, cold=0.05, first_thrift=0.6, last_thrift=0.5, steering=0.12, response=8)

    def _set_up(self, tracks: Sequence[tso.Track]) -> None:
        goal = self.goal
        trips, layers = goal.trips, layers_of(goal.trips)[1]
        self._atlas = _atlas(tuple(dict.fromkeys(trips)))
        robots, nodes, items = len(trips), len(trips[0].ends), len(goal.increments)
        room = min(4 * (nodes + items) + 64 if trips[0].revisit else nodes + 2, MAX_STEPS // robots)
        room = max(room, *(len(track.nodes) + 1 for track in tracks))
        steps, best = np.zeros((robots, room), STEP), np.zeros((robots, room), np.int64)
        steps["node"][:, 0], steps["alive"][:, 0] = [trip.start for trip in trips], 1.0
        for row, trip, layer, track in zip(best, trips, layers, tracks, strict=True):
            row[0], row[1 : len(track.nodes)] = (
                len(track.nodes) - 1,
                self._atlas.arcs_along(layer, trip, track),
            )
        self._search = Search(
            run=self.run,
            roads=self._atlas.roads,
            ledger=new_ledger(goal.increments, goal.barred),
            budgets=self.budgets,
            layers=layers,
            ends=np.array([trip.ends for trip in trips]),
            roams=np.array([trip.ends.sum() > 1 for trip in trips]),
            revisit=trips[0].revisit,
            steps=steps,
            sizes=np.zeros(robots, np.int64),
            at_node=np.full((robots, nodes), NONE),
            at_item=np.full((robots, items), NONE),
            saved=np.array([best] * 2),
            draft=new_record(DRAFT),
            drafted=np.zeros(room, np.int64),
            spare=np.zeros((4, room + 1), np.int64),
            seen=np.zeros(items, np.int64),
            labels=np.zeros(nodes, LABEL),
            branches=np.zeros(1 + WIDTH * MAX_DEPTH, BRANCH),
            heap=np.zeros(4 * nodes + WIDTH, WAITING),
        )

    def advance(self, begin: float, end: float, work: int) -> None:
        advance(self._search, begin, end, work)

    def _saved(self, which: int) -> list[tso.Track]:
        heads, edges, tracks = self._atlas.roads.arcs["head"], self._atlas.edges, []
        for trip, row in zip(self.goal.trips, self._search.saved[which], strict=True):
            arcs = row[1 : row[0] + 1]
            tracks.append(tso.Track(np.append(trip.start, heads[arcs]), edges[arcs]))
        return tracks


class _Atlas(NamedTuple):
    """The roads, with what it takes to turn tracks into arcs and back."""

    roads: Roads
    edges: Ints  # of each arc
    names: Ints  # a number for each arc, from its layer, ends and edge; sorted
    named: Ints  # the arc with each name

    def arcs_along(self, layer: int, trip: tso.Trip, track: tso.Track) -> Ints:
        nodes, edges = track.nodes, trip.trace(track).edges
        return self.named[
            np.searchsorted(self.names, _names(trip.network, layer, nodes[:-1], nodes[1:], edges))
        ]


def _names(network: tso.Network, layer: int, tails: Ints, heads: Ints, edges: Ints) -> Ints:
    ways = len(network.nodes) if network.free_travel else len(network.edges)
    return (layer * len(network.nodes) + tails) * ways + (heads if network.free_travel else edges)


@functools.lru_cache(maxsize=32)
def _atlas(trips: tuple[tso.Trip, ...]) -> _Atlas:
    trip, network = trips[0], trips[0].network
    layers = [trip.arcs] if len(trips) == 1 else [travel.arcs for travel in layers_of(trips)[0]]
    offsets = np.cumsum([0, *(len(arcs.head) for arcs in layers)])
    records, by_head = np.zeros(offsets[-1], ARC), np.zeros(offsets[-1], np.int64)
    for arcs, begin, end in zip(layers, offsets, offsets[1:], strict=False):
        part, order = records[begin:end], np.argsort(arcs.tail * len(trip.ends) + arcs.head, kind="stable")
        part["head"], part["item"] = arcs.head, trip.items_of(arcs.head, arcs.edge)
        part["risk"], part["length"], part["survival"] = arcs.risk, arcs.length, np.exp(-arcs.risk)
        back = _ways_back(network, arcs)
        part["back"], by_head[begin:end] = np.where(back == NONE, NONE, begin + back), begin + order
    first = np.array([offset + arcs.first for arcs, offset in zip(layers, offsets, strict=False)])
    names = np.concatenate([_names(network, layer, a.tail, a.head, a.edge) for layer, a in enumerate(layers)])
    named = np.argsort(names)
    return _Atlas(
        Roads(first, records, by_head), np.concatenate([a.edge for a in layers]), names[named], named
    )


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
