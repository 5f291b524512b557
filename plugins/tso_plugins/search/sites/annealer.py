"""Set up the site search, and read its result."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Ints
from tso_plugins.search import tuning
from tso_plugins.search.annealer import Annealer, layers_of
from tso_plugins.search.budgets import BUDGET
from tso_plugins.search.goal import Goal, is_timed
from tso_plugins.search.records import new_record
from tso_plugins.search.sites.anneal import advance
from tso_plugins.search.sites.graft import donor_stops
from tso_plugins.search.sites.legs import has_risk, legs_for
from tso_plugins.search.sites.sightings import new_sightings
from tso_plugins.search.sites.state import MOVE, Search
from tso_plugins.search.sites.stops import STOP, idle_stops
from tso_plugins.search.sites.timing import near_in_time, new_timetable
from tso_plugins.search.sites.visitors import new_visitors


def _is_additive(goal: Goal) -> bool:
    travels = layers_of(goal.trips)[0]
    return goal.looks is None and not (goal.discounted and any(map(has_risk, travels)))


class SiteAnnealer(Annealer):
    """Ruin and recreate. Its routes are paths."""

    schedule = tuning.SITE_SCHEDULE
    target_schedule = tuning.TARGET_SITE_SCHEDULE
    takes_walks = False
    fades_as_targets = True

    @classmethod
    def takes_donors(cls, goal: Goal) -> bool:
        """With risk or targets, a stretch's worth depends on the rest, and fewer, longer runs do better."""
        return _is_additive(goal)

    def _set_up(self, tracks: Sequence[tso.Track]) -> None:
        goal = self.goal
        travels, layers = layers_of(goal.trips)
        robots, sites = len(goal.trips), len(goal.barred)
        self._seeds = np.flatnonzero(goal.paying | ~goal.paying.any())
        stops, legs, timetable = idle_stops(robots, sites), legs_for(goal.trips[0].network, *travels), None
        if any(map(is_timed, goal.trips)):
            timetable = new_timetable(goal.trips, travels, stops, self.budgets)
            legs = legs._replace(near=near_in_time(goal.trips[0], *travels))
        is_additive = _is_additive(goal)
        if not is_additive:  # where robots share sites, one route's gain says little about the right price
            self.run.long_route = np.inf
        self._search = Search(
            run=self.run,
            move=new_record(MOVE),
            legs=legs,
            ledger=self.ledger,
            sight=goal.sight,
            sightings=new_sightings(self.run, goal.sight, self.ledger, timetable is not None, goal.fades),
            visitors=new_visitors(sites, robots),
            timetable=timetable,
            is_additive=is_additive,
            unmeasured=np.zeros(robots, np.int64),
            owed=np.zeros(sites, np.int64) + (goal.duties.nodes if goal.duties else 0),
            budgets=self.budgets,
            layers=layers,
            ends=np.array([trip.ends for trip in goal.trips]),
            stops=stops,
            saved=np.array([_rows(goal.trips, tracks, sites)] * 2),
            undo_log=np.empty(24 * sites + 64, STOP),  # three entries per edit, for eight edits a site
            touched=np.zeros(robots, np.int64),
            old_budgets=np.zeros(robots, BUDGET),
            gaps=np.zeros((tuning.MAX_GAPS, 2), np.int64),
            queue=np.zeros(sites, np.int64),
            priority=np.zeros(sites),
            queued_at=np.zeros(sites, np.int64),
            donor=donor_stops([]),
            buffers=np.zeros((2, sites + 1), np.int64),
        )

    def borrow_from(self, tracks: Sequence[tso.Track]) -> None:
        rows = _rows(self.goal.trips, tracks, len(self.goal.barred))
        self._search = self._search._replace(donor=donor_stops([row[1 : row[0] + 1] for row in rows]))

    def turn_to_saving(self, measure: str, lenient: bool) -> None:
        """Half of the moves now begin on a route. The rest begin anywhere: a site may be a short cut."""
        if timetable := self._search.timetable:
            timetable.clocks["service_weight"] = timetable.clocks["travel_weight"] = 0.0
        super().turn_to_saving(measure, lenient)
        visited, others = (
            np.flatnonzero(self._search.visitors.counts),
            np.flatnonzero(~self.goal.barred.all(1)),
        )
        self._seeds = np.append(np.resize(visited, len(others)), others)

    def advance(self, begin: float, end: float, work: int) -> None:
        advance(self._search, self._seeds, begin, end, work)

    def _saved(self, which: int) -> list[tso.Track]:
        routes = [row[1 : row[0] + 1] for row in self._search.saved[which]]
        return [_with_free_work(trip, codes) for trip, codes in zip(self.goal.trips, routes, strict=True)]


def _track(codes: Ints, has_clock: bool) -> tso.Track:
    nodes = np.maximum(codes, ~codes)
    size = 1 if nodes[0] == nodes[1] else len(nodes)
    return tso.Track(nodes[:size], works=codes[:size] >= 0 if has_clock else None)


def _with_free_work(trip: tso.Trip, codes: Ints) -> tso.Track:
    """Where work takes no time and has no window, passing by is never better."""
    if trip.clock:
        sites = np.maximum(codes, ~codes)
        codes = np.where(trip.clock.free_stops[sites], sites, codes)
    return _track(codes, bool(trip.clock))


def _rows(trips: Sequence[tso.Trip], tracks: Sequence[tso.Track], sites: int) -> Ints:
    rows, timed = np.zeros((len(tracks), sites + 3), np.int64), any(map(is_timed, trips))
    for row, trip, track in zip(rows, trips, tracks, strict=True):
        if any(len(np.unique(part)) < len(part) for part in (track.nodes[1:], track.nodes[:-1])):
            track = trip.safest  # a walk does not fit the linked lists
        nodes = np.resize(track.nodes, max(2, len(track.nodes)))  # staying at home is start, then end
        if timed and len(track.nodes) > 1:
            nodes[1:] = np.where(trip.works(track), nodes, ~nodes)[1:]
        elif timed and not trip.clock.is_free[trip.start]:  # type: ignore[union-attr]
            nodes[1] = ~nodes[1]
        row[0], row[1 : len(nodes) + 1] = len(nodes), nodes
    return rows
