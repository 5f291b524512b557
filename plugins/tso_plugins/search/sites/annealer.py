"""Set up the site search, and read its result."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats, Ints
from tso_plugins.search.annealer import Annealer, layers_of, new_record
from tso_plugins.search.annealing import BUDGET, Schedule
from tso_plugins.search.ledger import new_ledger
from tso_plugins.search.sites.anneal import advance
from tso_plugins.search.sites.recreate import MAX_GAPS
from tso_plugins.search.sites.state import CLOSED, MOVE, OFF, STOP, Ground, Search

NEIGHBOURS = 40


class SiteAnnealer(Annealer):
    """Ruin and recreate. Its routes are paths."""

    schedule = Schedule(hot=1.3, cold=0.03, first_thrift=0.55, last_thrift=0.15, steering=0.05, response=1)

    def _set_up(self, tracks: Sequence[tso.Track]) -> None:
        goal = self.goal
        travels, layers = layers_of(goal.trips)
        robots, sites = len(goal.trips), len(goal.increments)
        self._seeds = np.flatnonzero(goal.paying)
        self._search = Search(
            run=self.run,
            move=new_record(MOVE),
            ground=_ground(tuple(travels)),
            ledger=new_ledger(goal.increments, goal.barred),
            budgets=self.budgets,
            layers=layers,
            ends=np.array([trip.ends for trip in goal.trips]),
            stops=_idle_stops(robots, sites),
            saved=np.array([_rows(goal.trips, tracks, sites)] * 2),
            trail=np.empty(24 * sites + 64, STOP),
            touched=np.zeros(robots, np.int64),
            untouched=np.zeros(robots, BUDGET),
            gaps=np.zeros((MAX_GAPS, 2), np.int64),
            queue=np.zeros(sites, np.int64),
            priority=np.zeros(sites),
            queued_at=np.zeros(sites, np.int64),
            carried=np.zeros((2, sites + 1), np.int64),
        )

    def advance(self, begin: float, end: float, work: int) -> None:
        advance(self._search, self._seeds, begin, end, work)

    def _saved(self, which: int) -> list[tso.Track]:
        routes = [row[1 : row[0] + 1] for row in self._search.saved[which]]
        return [tso.Track(nodes[:1] if nodes[0] == nodes[1] else nodes) for nodes in routes]


def _idle_stops(robots: int, sites: int) -> Any:
    blank = np.zeros(sites + 2, STOP)
    blank["slot"] = blank["site"] = np.arange(sites + 2)
    blank["before"] = blank["after"] = OFF
    stops = np.tile(blank.view(np.uint8), (robots, 1)).view(STOP)
    stops["robot"] = np.arange(robots)[:, None]
    return stops


def _rows(trips: Sequence[tso.Trip], tracks: Sequence[tso.Track], sites: int) -> Ints:
    rows = np.zeros((len(tracks), sites + 3), np.int64)
    for row, trip, track in zip(rows, trips, tracks, strict=True):
        if (
            max(
                np.bincount(track.nodes[1:], minlength=1).max(),
                np.bincount(track.nodes[:-1], minlength=1).max(),
            )
            > 1
        ):
            track = trip.safest  # a walk does not fit the linked lists
        nodes = np.resize(track.nodes, max(2, len(track.nodes)))  # staying at home is start, then end
        row[0], row[1 : len(nodes) + 1] = len(nodes), nodes
    return rows


@functools.lru_cache(maxsize=4)
def _ground(travels: tuple[Any, ...]) -> Ground:
    first = travels[0]
    sites, coordinates = len(first.site_risk), first.network.coordinates
    count = min(NEIGHBOURS, sites - 1)
    site_risk = np.minimum([travel.site_risk for travel in travels], CLOSED)
    if isinstance(first, tso.FreeTravel) and first.lengths is None and first.hazards is None:
        from scipy.spatial import KDTree

        points = np.array(coordinates.points)
        near = _without_self(KDTree(points).query(points, count + 1)[1])
        diameter = 2 * float(np.linalg.norm(points[0])) if coordinates.geographic else 0.0
        return Ground(
            np.zeros((0, 0, 0, 2)), points, site_risk, float(first.risk_per_distance), diameter, near
        )
    legs = np.array([_legs(travel) for travel in travels])
    return Ground(legs, np.zeros((0, 3)), site_risk, 0.0, 0.0, _nearest(legs[0], count))


def _legs(travel: Any) -> Floats:
    sites = np.arange(len(travel.site_risk))
    legs = np.full((len(sites), len(sites), 2), CLOSED)
    if isinstance(travel, tso.FreeTravel):
        legs[..., 0], legs[..., 1] = travel.between(sites[:, None], sites)
    else:
        arcs = travel.arcs
        _, safest = np.unique(arcs.tail * len(sites) + arcs.head, return_index=True)
        legs[arcs.tail[safest], arcs.head[safest]] = np.column_stack([arcs.risk, arcs.length])[safest]
    legs[sites, sites] = 0.0
    return np.minimum(legs, CLOSED, out=legs)


def _nearest(legs: Floats, count: int) -> Ints:
    """Each site's nearest others, by risk and length in the proportion that is usual for a leg."""
    sample = legs[:: max(1, len(legs) // 50)].reshape(-1, 2)
    usual = sample[sample[:, 0] < CLOSED].mean(axis=0)
    cost = legs @ (np.array([1.0, 0.01]) / np.where(usual > 0, usual, 1.0))
    np.fill_diagonal(cost, np.inf)
    near = np.argpartition(cost, count - 1, axis=1)[:, :count]
    return np.take_along_axis(
        near, np.take_along_axis(cost, near, axis=1).argsort(axis=1, kind="stable"), axis=1
    )


def _without_self(near: Ints) -> Ints:
    """Drop each site from its own row. Among coinciding sites it need not come first."""
    order = np.argsort(near == np.arange(len(near))[:, None], axis=1, kind="stable")
    return np.ascontiguousarray(np.take_along_axis(near, order[:, :-1], axis=1))
