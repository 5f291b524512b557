"""Set up the detour search, and read its result."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

import tso_framework as tso
from tso_plugins.search import tuning
from tso_plugins.search.annealer import Annealer, layers_of
from tso_plugins.search.detours.anneal import advance
from tso_plugins.search.detours.arcs import index_arcs
from tso_plugins.search.detours.sightings import new_sightings
from tso_plugins.search.detours.state import BRANCH, DRAFT, LABEL, NONE, STEP, WAITING, Search
from tso_plugins.search.records import new_record


class DetourAnnealer(Annealer):
    """Replaces stretches of routes by detours."""

    schedule = tuning.DETOUR_SCHEDULE
    target_schedule = tuning.TARGET_DETOUR_SCHEDULE

    def _set_up(self, tracks: Sequence[tso.Track]) -> None:
        goal = self.goal
        trips, layers = goal.trips, layers_of(goal.trips)[1]
        self._index = index_arcs(trips)
        robots, nodes, items = len(trips), len(trips[0].ends), len(goal.barred)
        room = tuning.STEPS_PER_ITEM * (nodes + items) + tuning.SPARE_STEPS if trips[0].revisit else nodes + 2
        room = min(room, tuning.MAX_TEAM_STEPS // robots)
        room = max(room, *(len(track.nodes) + 1 for track in tracks))
        steps, best = np.zeros((robots, room), STEP), np.zeros((robots, room), np.int64)
        steps["node"][:, 0], steps["alive"][:, 0] = [trip.start for trip in trips], 1.0
        for row, layer, track in zip(best, layers, tracks, strict=True):
            row[0], row[1 : len(track.nodes)] = len(track.nodes) - 1, self._index.arcs_along(layer, track)
        self._search = Search(
            run=self.run,
            roads=self._index.roads,
            ledger=self.ledger,
            sight=goal.sight,
            sightings=new_sightings(self.run, goal.sight, self.ledger),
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
        )

    def advance(self, begin: float, end: float, work: int) -> None:
        advance(self._search, begin, end, work)

    def _saved(self, which: int) -> list[tso.Track]:
        rows = zip(self.goal.trips, self._search.saved[which], strict=True)
        return [self._index.track_along(trip.start, row[1 : row[0] + 1]) for trip, row in rows]
