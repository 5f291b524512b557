"""Set up the detour search, and read its result."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Ints
from tso_plugins.search import tuning
from tso_plugins.search.annealer import Annealer, layers_of
from tso_plugins.search.detours.anneal import advance
from tso_plugins.search.detours.arcs import index_arcs
from tso_plugins.search.detours.rules import costly_work, has_rules, new_rules
from tso_plugins.search.detours.sightings import new_sightings
from tso_plugins.search.detours.state import BRANCH, DRAFT, LABEL, NONE, STEP, WAITING, Search
from tso_plugins.search.ledger import new_ledger
from tso_plugins.search.records import new_record
from tso_plugins.search.sight import CARGO


class DetourAnnealer(Annealer):
    """Replaces stretches of routes by detours."""

    schedule = tuning.DETOUR_SCHEDULE
    target_schedule = tuning.TARGET_DETOUR_SCHEDULE
    times_duties = True

    def _set_up(self, tracks: Sequence[tso.Track]) -> None:
        goal = self.goal
        trips, layers = goal.trips, layers_of(goal.trips)[1]
        self._index, self._has_twins = index_arcs(trips), costly_work(goal)
        robots, nodes, items = len(trips), len(trips[0].ends), len(goal.barred)
        room = tuning.STEPS_PER_ITEM * (nodes + items) + tuning.SPARE_STEPS if trips[0].revisit else nodes + 2
        room = min(room, tuning.MAX_TEAM_STEPS // robots)
        room = max(room, *(len(track.nodes) + 1 for track in tracks))
        steps, best = np.zeros((robots, room), STEP), np.zeros((robots, room), np.int64)
        steps["node"][:, 0], steps["alive"][:, 0] = [trip.start for trip in trips], 1.0
        for row, trip, layer, track in zip(best, trips, layers, tracks, strict=True):
            takes_twin = (trip.works(track) & self._has_twins[track.nodes])[1:]
            arcs = self._index.arcs_along(layer, track) + takes_twin * len(self._index.edges)
            row[0], row[1 : len(track.nodes)] = len(arcs), arcs
        roads, timing, duties, sight = self._index.roads, None, None, goal.sight
        if has_rules(goal):
            (roads, timing, duties), items = new_rules(goal, self._index, room), items + 1
            steps["alive"][:, 0] = timing.moments["decay"][:, 0]
            if sight.has_targets:
                sight = sight._replace(spans=np.insert(sight.spans, CARGO, (0, 0), axis=1))
            else:
                one_more = (0, 1), (0, 0)
                self.ledger = new_ledger(np.pad(goal.increments, one_more), np.pad(goal.barred, one_more))
        self._search = Search(
            run=self.run,
            roads=roads,
            ledger=self.ledger,
            sight=sight,
            sightings=new_sightings(self.run, sight, self.ledger, None if timing is None else timing.decays),
            budgets=self.budgets,
            layers=layers,
            ends=np.array([trip.ends for trip in trips]),
            open_ended=np.array([trip.ends.sum() > 1 for trip in trips]),
            revisit=trips[0].revisit,
            steps=steps,
            sizes=np.zeros(robots, np.int64),
            at_node=np.full((robots, nodes), NONE),
            at_item=np.full((robots, items), NONE),
            saved=np.array([best] * 2),
            draft=new_record(DRAFT),
            drafted=np.zeros(room, np.int64),
            buffers=np.zeros((4, room + 1), np.int64),
            seen=np.zeros(items, np.int64),
            labels=np.zeros(nodes, LABEL),
            branches=np.zeros(1 + tuning.BEAM_WIDTH * tuning.BEAM_DEPTH, BRANCH),
            heap=np.zeros(4 * nodes + tuning.BEAM_WIDTH, WAITING),  # when full, it drops what is pushed
            timing=timing,
            duties=duties,
        )

    def advance(self, begin: float, end: float, work: int) -> None:
        advance(self._search, begin, end, work)

    def _saved(self, which: int) -> list[tso.Track]:
        rows = zip(self.goal.trips, self._search.saved[which], strict=True)
        return [self._track_along(trip, row[1 : row[0] + 1]) for trip, row in rows]

    def _track_along(self, trip: tso.Trip, arcs: Ints) -> tso.Track:
        twin = max(1, len(self._index.edges))
        track = self._index.track_along(trip.start, arcs % twin)
        if trip.clock is None:
            return track
        always = trip.clock.free_stops & ~self._has_twins
        return tso.Track(track.nodes, track.edges, np.append(False, arcs >= twin) | always[track.nodes])
