"""Move the bends of lines until no small change makes them cheaper, and drop the bends that gain nothing.

This is a pattern search. Every other bend of all lines moves at once, since those do not affect each other.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from tso_framework.model.ground.surface import Surface
from tso_framework.model.values import Bools, Floats, Ints

ROUNDS = 3  # each but the first gives a new bend to every segment that meets a hazard
SWEEPS = 16  # in one round
DIRECTIONS = 6  # that a bend tries in one sweep
FIRST_STEP, LAST_STEP = 0.2, 1e-3  # as shares of a bend's shorter segment
WORTH_A_BEND = 2e-4  # of a line's cost: a bend that saves less is not worth a waypoint
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))  # turns the directions, so that no two sweeps try the same


def polished(
    surface: Surface, lines: Sequence[Floats], weights: Floats, is_over: Callable[[], bool]
) -> list[Floats]:
    """Lines between the same ends with less ``hazard + weight * length``, or else with fewer bends."""
    work = _Lines(surface, lines, weights)
    work.thin(1e-9)
    for round_ in range(ROUNDS):
        if is_over() or (round_ and not work.divide()):
            break
        work.relax(is_over)
        work.thin(WORTH_A_BEND)
    return np.split(work.points, np.flatnonzero(np.diff(work.owner)) + 1)


class _Lines:
    """The points of all lines in one array, with the line of each."""

    def __init__(self, surface: Surface, lines: Sequence[Floats], weights: Floats) -> None:
        self._surface, self._weights = surface, weights
        self.points, self.owner = np.vstack(lines), np.repeat(np.arange(len(lines)), list(map(len, lines)))

    @property
    def _starts(self) -> Ints:
        """The first point of each segment."""
        return np.flatnonzero(self.owner[:-1] == self.owner[1:])

    @property
    def _bends(self) -> Ints:
        return np.flatnonzero(self.owner[:-2] == self.owner[2:]) + 1

    def _cost(self, tails: Floats, heads: Floats, at: Ints) -> Floats:
        length, hazard = self._surface.measure(tails, heads)
        return length + hazard / self._weights[self.owner[at]]

    def _segment_costs(self) -> Floats:
        costs, starts = np.zeros(len(self.points)), self._starts
        costs[starts] = self._cost(self.points[starts], self.points[starts + 1], starts)
        return costs

    def thin(self, share: float) -> None:
        """Drop each bend that saves its line less than this share of its cost."""
        costs, parity, idle = self._segment_costs(), 0, 0
        allowed = share * np.nan_to_num(np.bincount(self.owner, costs), posinf=0.0)
        while idle < 2:
            at = self._bends
            at, parity = at[at % 2 == parity], 1 - parity
            direct = self._cost(self.points[at - 1], self.points[at + 1], at)
            drops = np.isfinite(direct) & (direct <= costs[at - 1] + costs[at] + allowed[self.owner[at]])
            costs[at[drops] - 1] = direct[drops]
            self.points, costs = np.delete(self.points, at[drops], axis=0), np.delete(costs, at[drops])
            self.owner = np.delete(self.owner, at[drops])
            idle = 0 if drops.any() else idle + 1

    def divide(self) -> bool:
        """Give a bend to each segment that meets a hazard, and say whether there was any."""
        starts = self._starts
        at = starts[self._surface.measure(self.points[starts], self.points[starts + 1])[1] > 0]
        self.points = np.insert(self.points, at + 1, (self.points[at] + self.points[at + 1]) / 2, axis=0)
        self.owner = np.insert(self.owner, at + 1, self.owner[at])
        return len(at) > 0

    def relax(self, is_over: Callable[[], bool]) -> None:
        """A bend takes longer steps after a gain, and shorter ones after none."""
        bends, costs = self._bends, self._segment_costs()
        gaps = np.linalg.norm(np.diff(self.points, axis=0), axis=1)
        sizes = np.minimum(gaps[bends - 1], gaps[bends])
        steps = FIRST_STEP * sizes
        for sweep in range(2 * SWEEPS):
            if not (active := steps > LAST_STEP * sizes).any() or is_over():
                break
            active &= bends % 2 == sweep % 2
            gained = self._move(bends[active], steps[active], sweep * _GOLDEN_ANGLE, costs)
            steps[active] *= np.where(gained, 1.3, 0.55)

    def _move(self, at: Ints, steps: Floats, turn: float, costs: Floats) -> Bools:
        angles = turn + np.linspace(0, math.tau, DIRECTIONS, endpoint=False)
        moves = steps[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        tries, each = (self.points[at, None] + moves).reshape(-1, 2), np.repeat(at, DIRECTIONS)
        ends = np.vstack([self.points[each - 1], self.points[each + 1]])
        before, after = self._cost(np.tile(tries, (2, 1)), ends, np.tile(each, 2)).reshape(2, -1)
        best = (before + after).reshape(-1, DIRECTIONS).argmin(axis=1) + np.arange(len(at)) * DIRECTIONS
        gained = before[best] + after[best] < (costs[at - 1] + costs[at]) * (1 - 1e-9)
        at, best = at[gained], best[gained]
        self.points[at], costs[at - 1], costs[at] = tries[best], before[best], after[best]
        return gained
