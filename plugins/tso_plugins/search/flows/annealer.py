"""Set up the flow search, and read its result."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats, Ints
from tso_plugins.search.annealer import UNLIMITED, Annealer, layers_of
from tso_plugins.search.cost import Cost
from tso_plugins.search.detours.state import DRAFT, WAITING
from tso_plugins.search.flows import tuning
from tso_plugins.search.flows.anneal import advance
from tso_plugins.search.flows.layout import links_for
from tso_plugins.search.flows.prices import PRICE
from tso_plugins.search.flows.state import (
    BARRED,
    BRANCH,
    EDIT,
    GROUP,
    MARK,
    MOVE,
    NONE,
    PRIZE,
    Search,
    Sowing,
)
from tso_plugins.search.goal import Team
from tso_plugins.search.records import new_record
from tso_plugins.search.tuning import DETOUR_SCHEDULE


class FlowAnnealer(Annealer):
    """Anneals which streets each robot takes. Its walks take them in any order, and do no timed work.

    For robots that take the roads' own times, those stand in for the lengths.
    """

    schedule = target_schedule = DETOUR_SCHEDULE._replace(hot=tuning.HOT, cold=tuning.COLD)

    def _set_up(self, tracks: Sequence[tso.Track]) -> None:
        goal, trips = self.goal, self.goal.trips
        self._links, self._layers = links, layers = links_for(*dict.fromkeys(trips)), layers_of(trips)[1]
        robots, nodes, items, halves = (
            len(trips),
            len(trips[0].ends),
            len(goal.barred),
            len(links.layout.heads),
        )
        saved = np.zeros((robots, 2 * halves + max(len(track.nodes) for track in tracks)), np.uint32)
        for row, layer, track in zip(saved, layers, tracks, strict=True):
            steps = links.half_of[links.arcs.arcs_along(layer, track)]
            row[0], row[1 : len(track.nodes)] = len(steps), steps
        for budget, trip in zip(self.budgets, trips, strict=True):
            if trip.clock and not trip.clock.speed:
                span = min(max(trip.clock.deadline - trip.clock.begins, 0.0), UNLIMITED)
                budget.limit["length"], budget.weights["length"] = span, 1 / max(span, 1e-10)
        shares, prizes = _shares(self._mean_reach(), robots), np.zeros(items, PRIZE)
        prizes["further"] = shares[0, 0] * goal.increments[:, 0]
        ends = np.array([trip.ends for trip in trips])
        self._search = Search(
            run=self.run,
            move=new_record(MOVE),
            layout=links.layout,
            sowing=self._sowing(saved),
            budgets=self.budgets,
            prices=np.zeros(robots, PRICE),
            layers=layers.astype(np.uint32),
            starts=np.array([trip.start for trip in trips]),
            ends=ends,
            last_nodes=np.where(ends.sum(axis=1) > 1, [track.nodes[-1] for track in tracks], NONE),
            increments=goal.increments,
            shares=shares,
            prizes=prizes,
            counts=np.zeros((robots, halves), np.int16),
            uses=np.ascontiguousarray(goal.barred.T, np.int16) * np.int16(BARRED),
            users=np.zeros(halves // 2, np.int64),
            taken=np.zeros((robots, halves), np.uint32),
            listed=np.zeros(robots, np.int64),
            is_listed=np.zeros((robots, halves), bool),
            saved=saved,
            edits=np.zeros(tuning.MAX_BLOCKS * nodes + saved.shape[1] + tuning.MAX_END_SHIFT, EDIT),
            marks=np.zeros(nodes, MARK),
            groups=np.zeros(nodes, GROUP),
            queue=np.zeros(nodes, np.uint32),
        )
        self.advance(0.0, 0.0, 0)  # first routes take long, and would mislead a timed run about its speed

    def _mean_reach(self) -> float:
        """Of the visits on a route that spends its budget evenly."""
        cost, limit = self._links.layout.halves["cost"], self.budgets["limit"]
        rate = cost["risk"].sum() / (cost["length"].sum() or 1e-10)
        most = min(cost["risk"].sum() / len(limit), tuning.MAX_MEAN_RISK)
        risk = max(np.minimum(np.minimum(limit["risk"], rate * limit["length"]), most).mean(), 1e-9)
        return math.exp(-risk) if self.run.deliver else -math.expm1(-risk) / risk

    def _sowing(self, saved: Any) -> Sowing:
        """Robots that are far from their limits get first routes, and in a hot run others do too."""
        trips, nodes, items = self.goal.trips, len(self.goal.trips[0].ends), len(self.goal.barred)
        heat = self.run.hot / tuning.HOT
        share = (heat - tuning.RESTART_FROM_HEAT) / (1 - tuning.RESTART_FROM_HEAT)
        wanted = np.random.default_rng(int(self.run.random_state)).random(len(trips)) < share
        for robot, row in enumerate(saved if heat > tuning.IDLE_FROM_HEAT else ()):
            cost = self._links.layout.halves["cost"][self._layers[robot], row[1 : row[0] + 1]]
            weights = self.budgets["weights"][robot]
            wanted[robot] |= max(cost[name].sum() * weights[name] for name in Cost._fields) < tuning.IDLE_LOAD
        sown = np.flatnonzero(wanted).tolist()
        renews, last = np.zeros(len(trips), bool), None
        for number, robot in enumerate(sown):
            is_due = number % math.ceil(2 * nodes * len(sown) / tuning.TREE_NODES) == 0
            renews[robot], last = is_due or trips[robot] is not last, trips[robot]
        claims, seen = np.zeros((2, items), np.int64)
        heap = np.zeros(len(self._links.layout.heads) + nodes, WAITING)
        return Sowing(wanted, renews, np.zeros((2, nodes), BRANCH), claims, seen, heap, new_record(DRAFT))

    def advance(self, begin: float, end: float, work: int) -> None:
        advance(self._search, begin, end, work)

    def _saved(self, which: int) -> list[tso.Track]:
        """Each robot's last route within budget. The best team is not kept, since no value is exact."""
        links, tracks = self._links, []
        for trip, layer, row in zip(self.goal.trips, self._layers, self._search.saved, strict=True):
            halves = in_order(row[1 : row[0] + 1], links.layout.heads, trip.start)
            track = links.arcs.track_along(trip.start, links.arc_of[layer, halves])
            works = trip.clock and trip.clock.free_stops[track.nodes]
            tracks.append(tso.Track(track.nodes, track.edges, works))
        return tracks

    def best(self) -> Team:
        tracks = self._saved(0)
        return Team(self.goal.value(tracks), tracks)


def _shares(reach: float, robots: int) -> Floats:
    """For each number of robots at an item, the chance that one more is the first there, the second, ..."""
    shares = np.zeros((robots + 1, robots + 2))
    shares[0, 0] = reach
    for before in range(1, robots + 1):
        shares[before] = (1 - reach) * shares[before - 1] + reach * np.roll(shares[before - 1], 1)
    return shares


def in_order(halves: Ints, heads: Ints, start: int) -> list[int]:
    """The steps of a walk in an order in which they can be taken, by Hierholzer's method."""
    leaving = defaultdict(list)
    for half, tail, head in zip(
        halves.tolist(), heads[halves ^ 1].tolist(), heads[halves].tolist(), strict=True
    ):
        leaving[tail].append((half, head))
    trail, backwards = [(NONE, start)], []
    while trail:
        if onward := leaving[trail[-1][1]]:
            trail.append(onward.pop())
        else:
            backwards.append(trail.pop()[0])
    return backwards[-2::-1]
