"""Plan walks with the site search, on a table of the cheapest ways between the nodes that matter.

Few sites on many streets, and sites with windows, need moves that change the order of the sites at one
stroke. The table is a problem with free travel in its own right. Its routes stand for walks that are worth as
much, or more if they pass further sites on their way.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import attrs
import networkx as nx
import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats
from tso_plugins.search.annealer import Annealer, layers_of
from tso_plugins.search.goal import Goal, Team
from tso_plugins.search.looks import distinct, items_of, selected
from tso_plugins.search.sites.annealer import SiteAnnealer
from tso_plugins.search.streets import tuning
from tso_plugins.search.streets.runs import TwoStages
from tso_plugins.search.streets.ways import Ways


class StopTable:
    """The table for a goal and its subproblems. Raises `InfeasibleError` if it leaves some robot no route."""

    def __init__(self, goal: Goal, stops: Bools, workers: int) -> None:
        self._nodes, self._site_of = np.flatnonzero(stops), np.where(stops, stops.cumsum() - 1, -1)
        self._ways: dict[tso.Trip, Ways] = {}
        self._trips: dict[tso.Trip, tso.Trip] = {}
        for travel in layers_of(goal.trips)[0]:
            trips = [trip for trip in dict.fromkeys(goal.trips) if trip.travel is travel]
            ways = Ways(trips)
            model = _free_travel(ways.table(self._nodes, workers))
            for trip in trips:
                self._ways[trip], self._trips[trip] = ways, self._trip_like(trip, model)
        self.is_rough = any(ways.has_rivals for ways in self._ways.values())
        self._whole = goal, self._goal_like(goal)
        self._safest = {trip: own.safest for trip, own in self._trips.items()}

    def _trip_like(self, trip: tso.Trip, model: tso.Trip) -> tso.Trip:
        nodes = self._nodes
        reached: Any = np.flatnonzero((~trip.earns | trip.carries)[nodes]).tolist()
        robot = attrs.evolve(
            trip.robot,
            start=int(self._site_of[trip.start]),
            end=tso.ANYWHERE if trip.ends.all() else frozenset(np.flatnonzero(trip.ends[nodes]).tolist()),
            reached=reached,
        )
        clock = trip.clock and trip.clock.select(nodes, model.travel)
        return model.replace(robot=robot, deliver=trip.deliver, clock=clock)

    def goal_for(self, goal: Goal) -> Goal:
        return self._whole[1] if goal is self._whole[0] else self._goal_like(goal)

    def _goal_like(self, goal: Goal) -> Goal:
        trips, nodes = tuple(self._trips[trip] for trip in goal.trips), self._nodes
        if goal.looks is None:
            own = Goal(trips, np.ascontiguousarray(goal.increments[nodes]))
        else:
            kept = {
                key: selected(looks, self._site_of[items_of(looks)] >= 0)
                for key, looks in distinct(goal.looks).items()
            }
            kept = {
                key: looks._replace(first=looks.first[np.append(nodes, -1)]) for key, looks in kept.items()
            }
            looks = tuple(kept[id(looks)] for looks in goal.looks)
            own = Goal(trips, goal.increments, looks=looks, counts_past=goal.counts_past)
        if goal.duties is None:
            return own
        return own.with_duties(
            tso.Duties(trips[0].network, goal.duties.nodes[nodes], np.zeros(0, dtype=bool))
        )

    def stops_of(self, trip: tso.Trip, walk: tso.Track, paying: Bools) -> tso.Track:
        """A route in the table that works where a walk does, or at as many of those sites as it can."""
        own, end = self._trips[trip], self._site_of[walk.nodes[-1]]
        worked = self._site_of[walk.nodes[trip.works(walk) & paying[walk.nodes]]]
        end = end if end >= 0 else worked[-1] if len(worked) else own.start  # it may end anywhere
        inner = [site for site in dict.fromkeys(worked.tolist()) if site not in (own.start, end)]
        while inner:
            sites = [own.start, *inner, end]
            track = tso.Track(sites, works=np.isin(sites, worked))
            if not own.violations(track):
                return track
            inner = inner[: int(len(inner) * tuning.KEPT_STOPS)]
        return self._safest[trip]

    def walk_of(self, trip: tso.Trip, track: tso.Track) -> tso.Track:
        """The walk for which a route in the table stands."""
        ways, nodes = self._ways[trip], self._nodes[track.nodes]
        arcs, counts = ways.between(nodes[:-1], nodes[1:])
        walk = tso.Track(np.append(trip.start, ways.arcs.head[arcs]), ways.arcs.edge[arcs])
        if trip.clock is None:
            return walk
        works = trip.clock.free_stops[walk.nodes]
        works[counts.cumsum()] |= self._trips[trip].works(track)[1:]
        return attrs.evolve(walk, works=works)


def _free_travel(table: Floats) -> tso.Trip:
    """A trip with free travel at these risks, lengths and times."""
    graph = nx.DiGraph(
        free_travel=True, hazard=table[..., 0], length=table[..., 1], travel_time=table[..., 2]
    )
    graph.add_nodes_from(range(len(table)))
    with warnings.catch_warnings(action="ignore"):  # any doubt about the streets has been told already
        return tso.Problem(graph, start=0).trips[0]


def method_on(table: StopTable) -> type[Annealer]:
    """Runs that begin with the site search on a table."""

    class StopsFirst(TwoStages):
        finish = tuning.TABLE_FINISH if table.is_rough else 0.0

        @classmethod
        def size_of(cls, goal: Goal, tracks: Sequence[tso.Track]) -> int:
            return sum(int(goal.paying[np.unique(track.nodes)].sum()) + 2 for track in tracks)

        def _routes(self, walks: Sequence[tso.Track]) -> list[tso.Track]:
            pairs = zip(self.goal.trips, walks, strict=True)
            return [table.stops_of(trip, walk, self.goal.paying) for trip, walk in pairs]

        def _first_stage(self, tracks: Sequence[tso.Track], seed: int, heat: float, price: float) -> Annealer:
            return SiteAnnealer(table.goal_for(self.goal), self._routes(tracks), seed, heat, price)

        def _first_result(self) -> Team:
            pairs = zip(self.goal.trips, self._first.best().tracks, strict=True)
            walks = [table.walk_of(trip, route) for trip, route in pairs]
            return Team(self.goal.value(walks), walks)

    return StopsFirst
