"""Which of the two compiled searches suit a problem. Each is imported on use, since it needs numba."""

from __future__ import annotations

import functools
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

import tso_framework as tso
from tso_plugins.search import tuning
from tso_plugins.search.caching import cache_while_alive
from tso_plugins.search.goal import Goal, is_timed

if TYPE_CHECKING:
    from tso_plugins.search.annealer import Annealer


def methods_for(trip: tso.Trip, duties: tso.Duties | None = None) -> list[type[Annealer]]:
    """The searches that apply. Where both do, the callers try both: neither wins on every such graph."""
    methods: list[type[Annealer]] = []
    if suits_sites(trip) and not (duties and duties.streets.any()):
        from tso_plugins.search.sites.annealer import SiteAnnealer

        methods.append(SiteAnnealer)
    if not methods or _suits_detours(trip):
        from tso_plugins.search.detours.annealer import DetourAnnealer

        methods.append(DetourAnnealer)
    return methods


@cache_while_alive(32)  # the oracle asks at every call, and the answer sorts all the arcs
def suits_sites(trip: tso.Trip) -> bool:
    """Rewards on nodes, and one direct way between most pairs of them."""
    network, size = trip.network, len(trip.ends)
    if trip.items.kind != "nodes" or size < 3:
        return False
    if network.free_travel:
        return True
    is_dense = len(network.edges) * (1 if network.directed else 2) >= size * size / tuning.MAX_PAIRS_PER_ARC
    if not (is_dense and tuning.MIN_TABLE_NODES <= size <= tuning.MAX_TABLE_NODES):
        return False
    arcs = trip.travel.arcs
    return len(np.unique(arcs.tail * size + arcs.head)) == len(arcs.head)


def _suits_detours(trip: tso.Trip) -> bool:
    """On open ground, a detour can only help a walk, or get round a hazard."""
    if not trip.network.free_travel:
        return True
    if trip.revisit:
        return len(trip.ends) <= tuning.MAX_WALK_SITES
    return trip.network.attributes.get("hazard") is not None and len(trip.ends) <= tuning.MAX_HAZARD_SITES


def load(problem: tso.Problem) -> None:
    """Load or compile the searches for a job, by running them on a toy problem."""
    with _without_collecting():
        for method in methods_for(problem.trips[0], problem.duties):
            load_method(method, problem)


def load_method(method: type[Annealer], problem: tso.Problem) -> None:
    timings = set(map(is_timed, problem.trips))
    for timed in sorted({True} | timings if method.times_duties and problem.duties.count else timings):
        run_toy(method, timed)


@functools.cache
def run_toy(method: type[Annealer], timed: bool) -> None:
    import networkx as nx

    from tso_plugins.compiled import announcing

    graph = nx.complete_graph(3)
    nx.set_edge_attributes(graph, 1.0, "travel_time" if timed else "length")
    toy = tso.Problem(graph, start=0, max_duration=3 if timed else None).trips[0]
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
