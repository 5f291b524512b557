"""The best relaxed route at given prices for targets, where the looks from nearby stops overlap."""

from __future__ import annotations

import numpy as np

from tso_plugins.arrays import Floats
from tso_plugins.proofs.labels import PRIZE
from tso_plugins.proofs.pricing import MAX_MEMORY, Pricer, Tour
from tso_plugins.proofs.stops import Stops
from tso_plugins.proofs.work import WorkLimit

ROUNDING = 1e-12
GROWTH = 3  # pairs of a tour's stops to learn from at once


class FindPricer:
    """Prices the routes of one trip. A look pays only for what the stops that it remembers have missed.

    Parameters
    ----------
    looks
        The chance of finding each target (a column) from each item. Each stop must have only one item.
    """

    def __init__(self, stops: Stops, looks: Floats) -> None:
        self._pricer, self._looks, self._key = Pricer(stops), looks, stops.key
        self._of_key = np.zeros((len(stops.key), looks.shape[1]))
        self._of_key[stops.key[stops.moves["head"]]] = looks[stops.moves["item"]]
        self._overlap = np.zeros((len(stops.key), 1 << MAX_MEMORY))
        self._pricer.set_overlap(self._overlap)

    def price(self, prices: Floats, steps: WorkLimit) -> tuple[float, list[Tour]]:
        """A bound on any feasible route's income from its finds, and some good tours, the best first."""
        prizes = np.zeros(len(self._looks), PRIZE)
        prizes["high"], prizes["per_reach"] = self._looks @ prices, 1.0
        for stop, key in enumerate(self._key.tolist()):
            seen, memory = np.flatnonzero(self._of_key[key] * prices), self._pricer.memory(stop)
            steps.spend(60 + (1 << len(memory)) * (5 + len(seen)) / 2_000)
            offered = self._of_key[key, seen] * prices[seen]
            # In two halves, for the low and the high bits of a mask, which keeps the tables small.
            low, high = (_all_miss(self._of_key[np.ix_(half, seen)]) for half in np.array_split(memory, 2))
            left = np.einsum("ht,lt->hl", high * (offered / offered.sum()), low).ravel()
            self._overlap[stop, : len(left)] = np.maximum(1 - ROUNDING - left, 0.0)
        return self._pricer.price(prizes, steps)

    def finds(self, tour: Tour) -> Floats | None:
        """The finds of each target that a tour is paid for, or None if the memories now forbid it."""
        if not self._pricer.allows(tour):
            return None
        finds, remembered = np.zeros(self._looks.shape[1]), set[int]()
        for stop, alive in zip(tour.stops, tour.alive.tolist(), strict=True):
            remembered &= set(self._pricer.memory(stop).tolist())
            missed = np.prod(1 - self._of_key[sorted(remembered)], axis=0)
            finds += alive * self._of_key[self._key[stop]] * missed
            remembered.add(int(self._key[stop]))
        return finds

    def learn_from(self, tour: Tour, prices: Floats) -> bool:
        """Grow the memories where a tour is most paid twice for a target. Return whether any could grow."""
        looks, keys, grown = self._looks[tour.items], self._key[tour.stops].tolist(), 0
        firsts, lasts = np.nonzero(shared := np.triu((looks * prices) @ looks.T, 1))
        for pair in np.argsort(-shared[firsts, lasts] / (lasts - firsts)):
            first, after = firsts[pair], lasts[pair] + 1
            if grown < GROWTH and keys[first] not in keys[first + 1 : after - 1]:
                between = [stop for stop in tour.stops[first + 1 : after] if self._key[stop] != keys[first]]
                grown += self._pricer.remember_along(keys[first], between)
        return grown > 0


def _all_miss(looks: Floats) -> Floats:
    """For each set of some rows of looks, as a mask, the chance that they all miss each target."""
    missed = np.ones((1, looks.shape[1]))
    for row in looks:
        missed = np.vstack([missed, missed * (1 - row)])
    return missed
