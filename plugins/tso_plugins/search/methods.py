"""Which of the two compiled searches suit a problem."""

from __future__ import annotations

import functools
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

import tso_framework as tso

if TYPE_CHECKING:
    from tso_plugins.search.annealer import Annealer

MAX_TABLE = 3_000  # nodes of an edge network for which the site search may keep a table of all pairs
FEW = 50  # among more free sites, single insertions find the ways round hazards
MAX_LISTED = 400  # free sites for which the detour search may list all moves


def methods_for(trip: tso.Trip) -> list[type[Annealer]]:
    """The searches that apply. Where both do, the callers try both: neither wins on every such graph."""
    methods: list[type[Annealer]] = []
    if _suits_sites(trip):
        from tso_plugins.search.sites.annealer import SiteAnnealer

        methods.append(SiteAnnealer)
    if not methods or _suits_detours(trip):
        from tso_plugins.search.detours.annealer import DetourAnnealer

        methods.append(DetourAnnealer)
    return methods


@functools.lru_cache(maxsize=32)  # the oracle asks at every call, and the answer sorts all the arcs
def _suits_sites(trip: tso.Trip) -> bool:
    """Rewards on nodes, and one direct way between most pairs of them."""
    network, size = trip.network, len(trip.ends)
    if trip.items.kind != "nodes" or size < 3:
        return False
    if network.free_travel:
        return True
    arcs = len(network.edges) * (1 if network.directed else 2)
    if not 12 <= size <= MAX_TABLE or arcs < size * size / 3:
        return False
    return len(np.unique(trip.travel.arcs.tail * size + trip.travel.arcs.head)) == len(trip.travel.arcs.head)


def _suits_detours(trip: tso.Trip) -> bool:
    """On open ground, a detour can only help a walk, or get round a hazard."""
    if not isinstance(trip.travel, tso.FreeTravel):
        return True
    if trip.revisit:
        return len(trip.ends) <= MAX_LISTED
    return trip.travel.hazards is not None and len(trip.ends) <= FEW


def load(trip: tso.Trip) -> None:
    """Load or compile the searches for a trip, by running them on a toy problem."""
    with _without_collecting():
        for method in methods_for(trip):
            _run_toy(method)


@functools.cache
def _run_toy(method: type[Annealer]) -> None:
    import networkx as nx

    from tso_plugins.compiled import announcing
    from tso_plugins.search.annealer import Goal

    toy = tso.Problem(nx.complete_graph(3), start=0).trips[0]
    with announcing():
        method(Goal((toy,), np.ones((3, 1))), [toy.safest], 0, 1.0).advance(0.0, 1.0, 1)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Loading numba makes a great many lasting objects; looking for garbage among them doubles its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
