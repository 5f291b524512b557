"""Moats: rings round sets of nodes, so narrow that those which an edge crosses fit into its cost.

Whoever must cross a moat pays its width, whichever edge they take. The growth is that of Goemans and
Williamson, but in rounds, in which each set grows as far as it safely can. It may stop after any round.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from tso_plugins.arrays import Bools, Floats, Ints
from tso_plugins.proofs.work import WorkLimit

ROUNDS = 30
TIGHT = 0.03  # two sets join once no more than this share of an edge between them is left


class _Sets:
    """Sets of nodes, and what is left of the edges between them.

    Attributes
    ----------
    of, depth
        For each node, its set, and the width of all the moats round it.
    """

    def __init__(self, size: int, ends: Ints, costs: Floats, steps: WorkLimit) -> None:
        self.count, self.of, self.depth = size, np.arange(size), np.zeros(size)
        self._tails, self._heads, self._steps = ends[0], ends[1], steps
        self._left, self._tight = costs, TIGHT * costs

    def rounds(self) -> Iterator[None]:
        """Before each round, join the sets that touch."""
        for _ in range(ROUNDS):
            self._steps.spend(100 + (len(self._left) + len(self.of)) / 25)
            self._join(self._left <= self._tight)
            yield

    def grow(self, most: Floats) -> Floats:
        """Put a moat round each set, no wider than its ``most``, and return the widths."""
        grows, room = most > 0, np.full(self.count, math.inf)
        each = self._left / (1 + (grows[self._tails] & grows[self._heads]))
        np.minimum.at(room, self._tails, each)
        np.minimum.at(room, self._heads, each)
        widths = np.nan_to_num(np.minimum(room, most), posinf=0.0)
        self._left = np.maximum(self._left - widths[self._tails] - widths[self._heads], 0.0)
        self.depth += widths[self.of]
        return widths

    def _join(self, touching: Bools) -> None:
        leader, ones, others = np.arange(self.count), self._tails[touching], self._heads[touching]
        while (apart := ones != others).any():
            ones, others = ones[apart], others[apart]
            leader[np.maximum(ones, others)] = np.minimum(ones, others)
            while ((above := leader[leader]) != leader).any():
                leader = above
            ones, others = leader[ones], leader[others]
        number = np.cumsum(leader == np.arange(self.count)) - 1
        self.count, joined = int(number[-1]) + 1, number[leader]
        self.of, tails, heads = joined[self.of], joined[self._tails], joined[self._heads]
        kept = np.flatnonzero(tails != heads)
        self._tails, self._heads, self._left, self._tight = (
            tails[kept],
            heads[kept],
            self._left[kept],
            self._tight[kept],
        )


def tolls(ends: Ints, costs: Floats, prizes: Floats, roots: Ints, steps: WorkLimit) -> tuple[Floats, Floats]:
    """A toll for each node, at most its prize; and each node's depth.

    The tolls of the nodes on a walk from a root add up to at most its cost, plus the depth of its last node.
    A set grows until it touches a root or has spent its prizes on the way in and out.
    """
    sets, unspent = _Sets(len(prizes), ends, costs, steps), prizes.copy()
    for _ in sets.rounds():
        funds = np.bincount(sets.of, unspent, sets.count)
        funds[sets.of[roots]] = 0.0
        if not funds.any():
            break
        widths = sets.grow(funds / 2)
        unspent *= (
            1 - np.divide(2 * widths, funds, out=np.zeros(sets.count), where=widths > 0).clip(0, 1)[sets.of]
        )
    return prizes - unspent, sets.depth


def pairing_cost(ends: Ints, costs: Floats, is_odd: Bools, steps: WorkLimit) -> tuple[float, Floats]:
    """At most the cost of any edges of which exactly the odd nodes have an odd number; and each node's depth.

    If two nodes change sides, the cost falls by at most their depths.
    """
    sets, total = _Sets(len(is_odd), ends, costs, steps), 0.0
    for _ in sets.rounds():
        odd = np.bincount(sets.of[is_odd], minlength=sets.count) % 2 == 1
        if not odd.any():
            break
        total += sets.grow(np.where(odd, math.inf, 0.0)).sum()
    return total, sets.depth
