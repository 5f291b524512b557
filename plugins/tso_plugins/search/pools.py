"""Fit targets to a general reward near a team, so that items which overlap share one pool of reward.

A table of worths is right for one change at a time. A search on it piles into whatever is worth most, where
the true reward soon runs out. So items that were seen to overlap take their worth out of common pools. A
pool is a target that each of its items finds with a small chance, and so pays less with every visit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats, Ints
from tso_plugins.search import general_tuning as tuning


class Pools(NamedTuple):
    """Item ``item[k]`` takes ``share[k]`` of its worth from ``pool[k]``. It is sorted by item."""

    item: Ints
    pool: Ints
    share: Floats

    @classmethod
    def learned(cls, problem: tso.Problem, effort: tso.Effort) -> Pools:
        """Visit one item after another alone, and pool it with those that lose worth by that.

        Each item to try is in no pool yet. Those that are left over get a pool of their own.
        """
        size, objective = len(problem.items), problem.objective
        reach = np.zeros((max(2, len(problem.trips)), size))
        alone = objective.worth(reach) * np.any([trip.best_reach > 0 for trip in set(problem.trips)], axis=0)
        ties, pools = (
            np.zeros((size, tuning.POOLS_PER_ITEM)),
            np.zeros((size, tuning.POOLS_PER_ITEM), np.int64),
        )
        count, paying = 0, np.flatnonzero(alone > 0)
        for centre in np.random.default_rng(effort.seed).permutation(paying).tolist():
            if count == tuning.MAX_POOLS or effort.is_over():
                break
            if ties[centre].max() < tuning.POOLED:
                reach[-1] = np.arange(size) == centre
                lost = (alone - objective.worth(reach))[paying] / np.minimum(alone[paying], alone[centre])
                tie = lost / max(lost.max(), tuning.LOOSEST_TIE)
                tie[paying == centre] = 1.0
                slot = ties[paying].argmin(axis=1)
                closer = tie > np.maximum(ties[paying, slot], tuning.LOOSEST_TIE)
                ties[paying[closer], slot[closer]], pools[paying[closer], slot[closer]] = tie[closer], count
                count += 1
        single = np.flatnonzero(~ties.any(axis=1))
        ties[single, 0], pools[single, 0] = 1.0, count + np.arange(len(single))
        item, slot = np.nonzero(ties)
        return cls(item, pools[item, slot], ties[item, slot] / ties.sum(axis=1)[item])

    def fitted(self, worth: Floats, visits: Floats, others: Floats, depth: float) -> tuple[Floats, tso.Looks]:
        """Targets and looks at which each item adds its ``worth`` after so many expected ``visits``.

        A pool then still holds its best item's part, and ``depth`` times the parts of all visits to it,
        those of ``others`` too.
        """
        size, count = len(worth), self.pool.max() + 1
        parts, left = worth[self.item] * self.share, np.zeros(count)
        np.maximum.at(left, self.pool, parts)
        taken = np.bincount(self.pool, parts * (visits + others)[self.item], count)
        left = (left + depth * taken) / tuning.MAX_CHANCE
        chances = np.divide(parts, left[self.pool], out=np.zeros(len(parts)), where=parts > 0)
        unseen = np.exp(np.bincount(self.pool, np.log1p(-chances) * visits[self.item], count))
        first = np.searchsorted(self.item, np.arange(size + 1))
        return (left / unseen)[:, None], tso.Looks(first, self.pool, chances)
