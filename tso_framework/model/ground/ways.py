"""The ways between sites across a terrain, from the safest to the shortest, each with a number."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tso_framework.model.ground.polish import polished
from tso_framework.model.ground.roadmap import Layer, Tick
from tso_framework.model.ground.terrain import Terrain
from tso_framework.model.values import Floats, Ints

Bends = tuple[tuple[float, float], ...]

SAFEST, SHORTEST = 0, 1  # the first two layers; the others lie between them
MAX_LAYERS = 9  # a higher number is that of a line
TIE_BREAK = 1e-6  # of the typical loss rate: what length costs in the safest layer, if it has no risk itself
NEAR = 10  # sites round each site, whose ways decide where a further layer helps most
LEAST_DETOUR = 0.01  # two layers whose lengths differ by a smaller share get none between them
CLOSEST_WEIGHTS = 1.05  # nor do two whose weights are closer than this factor


class _Line(NamedTuple):
    """A way from the site of lower position to that of higher, with its bends in the nodes' system."""

    tail: int
    head: int
    bends: Bends


class Ways:
    """A way's number is that of a layer, which has a way for every move, or that of one stored line.

    Each is worked out when it is first needed. A line serves both directions of its move.
    """

    def __init__(self, terrain: Terrain, risk_per_distance: float) -> None:
        self.terrain, self._least_weight = terrain, risk_per_distance
        self._layers: list[Layer] = []
        self._numbers: dict[_Line, int] = {}
        self._lines: list[_Line] = []
        self._figures = np.zeros((4, 0))  # each line's tail, head, length and hazard

    def layers(self, count: int, tick: Tick = bool) -> list[Layer]:
        """The first layers; fewer if no more would offer anything new."""
        while len(self._layers) < count and (weight := self._next_weight(tick)):
            self._layers.append(self.terrain.roadmap(tick).layer(weight, tick))
        return self._layers[:count]

    def layer(self, number: int) -> Layer:
        """A layer. Without hazards, the safest is the only one, and stands for all."""
        return self.layers(number + 1)[-1]

    def _next_weight(self, tick: Tick) -> float | None:
        if len(self._layers) > SHORTEST:
            return self._weight_between()
        rates = self.terrain.roadmap(tick).rates
        if not self._layers:
            return max(self._least_weight, TIE_BREAK * float(np.median(rates))) if len(rates) else 1.0
        return max(float(rates.max()), self._least_weight) / TIE_BREAK if len(rates) else None

    def _weight_between(self) -> float | None:
        """The typical price of a short cut, between the two layers whose lengths differ most."""
        shortest, most, found = self._layers[SHORTEST].length, 0.0, None
        near = np.arange(len(shortest))[:, None], np.argsort(shortest, axis=1)[:, 1 : NEAR + 1]
        for safer, shorter in itertools.pairwise(sorted(self._layers, key=lambda layer: layer.weight)):
            with np.errstate(invalid="ignore", divide="ignore"):
                saved = safer.length[near] - shorter.length[near]
                price, share = (
                    (shorter.hazard[near] - safer.hazard[near]) / saved,
                    saved / shorter.length[near],
                )
            matters = (share > LEAST_DETOUR) & (price > safer.weight * CLOSEST_WEIGHTS)
            matters &= price < shorter.weight / CLOSEST_WEIGHTS
            price, share = price[matters], np.minimum(share[matters], 1.0)
            if share.sum() > most:
                order, most = price.argsort(), share.sum()
                found = float(price[order[np.searchsorted(share[order].cumsum(), most / 2)]])
        return found

    def figures(self, tails: Ints, heads: Ints, ways: Ints) -> tuple[Floats, Floats]:
        """The length and the hazard of each move by its way; NaN for a way that it does not have."""
        figures = np.full((2, len(ways)), math.nan)
        for number in np.unique(ways[(ways >= 0) & (ways < MAX_LAYERS)]).tolist():
            layer, at = self.layer(number), ways == number
            figures[:, at] = layer.length[tails[at], heads[at]], layer.hazard[tails[at], heads[at]]
        at = np.flatnonzero((ways >= MAX_LAYERS) & (ways < MAX_LAYERS + len(self._lines)))
        lines = self._figures[:, ways[at] - MAX_LAYERS]
        joins = (lines[:2] == np.sort([tails[at], heads[at]], axis=0)).all(axis=0)
        figures[:, at[joins]] = lines[2:, joins]
        return figures[0], figures[1]

    def bends(self, tail: int, head: int, way: int) -> Bends:
        """The points of a way between its two sites, in the nodes' system."""
        if tail > head:
            return self.bends(head, tail, way)[::-1]
        if way >= MAX_LAYERS:
            return self._lines[way - MAX_LAYERS].bends
        return self._in_own_system(self.terrain.roadmap(bool).bends(self.layer(way), tail, head))

    def _in_own_system(self, points: Floats) -> Bends:
        return tuple(map(tuple, self.terrain.plane.back(points).tolist()))

    def _on_the_plane(self, tail: int, head: int, bends: Bends) -> Floats:
        plane = self.terrain.plane
        return np.vstack([plane.sites[tail], plane.of(np.reshape(bends, (-1, 2))), plane.sites[head]])

    def store(self, tails: Ints, heads: Ints, bends: Sequence[Bends]) -> Ints:
        """Measure lines, and return their numbers."""
        lines = [
            _Line(tail, head, own) if tail <= head else _Line(head, tail, own[::-1])
            for tail, head, own in zip(tails.tolist(), heads.tolist(), bends, strict=True)
        ]
        if new := [line for line in dict.fromkeys(lines) if line not in self._numbers]:
            measured = self.terrain.surface.measure_lines([self._on_the_plane(*line) for line in new])
            self._figures = np.hstack([self._figures, [*np.array([line[:2] for line in new]).T, *measured]])
            self._numbers.update(zip(new, itertools.count(MAX_LAYERS + len(self._lines))))
            self._lines += new
        return np.array([self._numbers[line] for line in lines], dtype=np.int64)

    def polish(
        self, tails: Ints, heads: Ints, ways: Ints, weights: Floats, is_over: Callable[[], bool]
    ) -> Ints:
        """Store a better line for each way, at its weight of length against hazard."""
        moves = zip(tails.tolist(), heads.tolist(), ways.tolist(), strict=True)
        lines = [self._on_the_plane(tail, head, self.bends(tail, head, way)) for tail, head, way in moves]
        better = polished(self.terrain.wary_surface, lines, weights, is_over) if lines else []
        return self.store(tails, heads, [self._in_own_system(line[1:-1]) for line in better])
