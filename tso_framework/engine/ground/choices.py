"""The ways that are on offer for the moves of a team, and the polishing that adds better ones."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from tso_framework.engine.ground.picking import with_best_ways
from tso_framework.engine.ground.plain import ground_of
from tso_framework.extend.effort import Effort
from tso_framework.model.ground.ways import CLOSEST_WEIGHTS, SAFEST
from tso_framework.model.track import Track
from tso_framework.model.values import Floats, Ints
from tso_framework.problem import Problem

Move = tuple[int, int]
LEAST_SAVING = 0.002  # of a way's length: two ways that differ by less get none between them


class Choices:
    """Every move can take its way in each of the first ``layers``, and any line that was found for it."""

    def __init__(self, problem: Problem, layers: int) -> None:
        self._problem, self._ground, self._layers = problem, ground_of(problem), layers
        self._lines: dict[Move, set[int]] = defaultdict(set)
        self._weights: dict[int, float] = {}  # of length against hazard, at which each line was found
        self._tried: set[tuple[Move, int, float]] = set()

    def picked(self, tracks: Sequence[Track]) -> list[Track | None]:
        """Each track by its best ways, as stored lines; None for one that no choice makes feasible."""
        trips, reach = self._problem.trips, self._problem.reach(tracks)
        picked = [
            with_best_ways(trip, track, list(map(self._offer, _moves(track))), self._worth(reach, robot))
            for robot, (trip, track) in enumerate(zip(trips, tracks, strict=True))
        ]
        stored = iter(self.stored([track for track in picked if track]))
        return [track and next(stored) for track in picked]

    def _worth(self, reach: Floats, robot: int) -> Floats:
        """A general reward may be slow to ask, so there every site counts the same."""
        if "general-rewards" in self._problem.features:
            return np.ones(reach.shape[1])
        others = reach.copy()
        others[robot] = 0.0  # the row stays, since its position says whose looks count
        return self._problem.objective.worth_for(others, robot)

    def _offer(self, move: Move) -> Ints:
        """The ways of a move that no other beats in both length and hazard, from the shortest on."""
        ways = np.array([*sorted(self._lines[move]), *range(self._layers)])
        length, hazard = self._figures(move, ways)
        order = np.lexsort((hazard, length))
        return ways[order[np.append(True, np.diff(np.minimum.accumulate(hazard[order].clip(0, 1e300))) < 0)]]

    def _figures(self, move: Move, ways: Ints) -> tuple[Floats, Floats]:
        return self._ground.ways.figures(np.full(len(ways), move[0]), np.full(len(ways), move[1]), ways)

    def stored(self, tracks: Sequence[Track]) -> list[Track]:
        """The same tracks with each line stored, so that their figures are those that a plan will have."""
        ways = [np.maximum(trip_ways, SAFEST) for trip_ways in map(_ways, tracks)]
        moves = [move for track in tracks for move in _moves(track)]
        old = np.concatenate([np.zeros(0, dtype=np.int64), *ways]).tolist()
        bends = [self._ground.ways.bends(*move, way) for move, way in zip(moves, old, strict=True)]
        new = self._ground.ways.store(*_ends(moves), bends)
        self._add(moves, new, list(map(self._weight, old)))
        parts = np.split(new, np.cumsum(list(map(len, ways))))
        return [Track(track.nodes, edges, track.works) for track, edges in zip(tracks, parts, strict=False)]

    def _add(self, moves: Sequence[Move], lines: Ints, weights: Sequence[float]) -> None:
        for move, line, weight in zip(moves, lines.tolist(), weights, strict=True):
            self._lines[move].add(line)
            self._weights.setdefault(line, weight)

    def _weight(self, way: int) -> float:
        return self._weights.get(way) or self._ground.ways.layer(way if way < self._layers else SAFEST).weight

    def polish(self, tracks: Sequence[Track], effort: Effort, between: bool) -> bool:
        """Offer better lines for the ways of some tracks, and say whether there was anything left to try.

        With ``between``, seek instead a line between each way and the next safer or shorter one.
        """
        tries = [
            (move, start, weight)
            for track in tracks
            for move, way in zip(_moves(track), _ways(track).tolist(), strict=True)
            for start, weight in (self._between(move, way) if between else [(way, self._weight(way))])
        ]
        if not (tries := [one for one in dict.fromkeys(tries) if one not in self._tried]):
            return False
        moves, starts, weights = zip(*tries, strict=True)
        lines = self._ground.ways.polish(*_ends(moves), np.array(starts), np.array(weights), effort.is_over)
        self._add(moves, lines, weights)
        self._tried.update(tries, zip(moves, lines.tolist(), weights, strict=True))
        return True

    def _between(self, move: Move, way: int) -> Iterator[tuple[int, float]]:
        """Ways to start from, each with the weight at which it costs the same as a neighbour of ``way``."""
        ways, least = self._offer(move), self._weight(SAFEST) * CLOSEST_WEIGHTS
        length, hazard = self._figures(move, ways)
        for shorter, safer in itertools.pairwise(range(len(ways))):
            saved, pair = length[safer] - length[shorter], ways[[shorter, safer]].tolist()
            if way in pair and LEAST_SAVING * length[shorter] < saved < math.inf:
                price = (hazard[shorter] - hazard[safer]) / saved
                yield from ((start, price) for start in pair if price > least)


def _moves(track: Track) -> list[Move]:
    """A line serves both directions, so a move is named with its lower position first."""
    return [(min(move), max(move)) for move in itertools.pairwise(track.nodes.tolist())]


def _ways(track: Track) -> Ints:
    return np.full(len(track.nodes) - 1, SAFEST) if track.edges is None else track.edges


def _ends(moves: Sequence[Move]) -> tuple[Ints, Ints]:
    tails, heads = np.array(moves, dtype=np.int64).reshape(-1, 2).T
    return tails, heads
