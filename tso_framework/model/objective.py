"""What a team's routes are worth: a reward applied to one network."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from tso_framework.errors import InputError
from tso_framework.model.items import Items
from tso_framework.model.robot import Robot
from tso_framework.model.values import Bools, Floats, Ints, read_only

Reached = dict[Any, Mapping[str, Any]]  # item ids, with their attributes


class Objective(ABC):
    """The expected reward as a function of ``reach``.

    ``reach[k, i]`` is the probability that robot ``k`` reaches item ``i``. It may have any number of
    rows, even none. Robots fail independently, and a robot that reaches an item has also reached every
    item with a higher probability in its row.
    """

    @abstractmethod
    def value(self, reach: Floats) -> float:
        """The team's expected reward."""

    @abstractmethod
    def worth(self, reach: Floats) -> Floats:
        """For each item, what one more robot's sure visit to it alone would add to the value."""

    def worth_for(self, reach: Floats, robot: int) -> Floats:
        """`worth`, for one more robot like the one at this position in the team."""
        return self.worth(reach)

    def for_team(self, robots: Sequence[Robot]) -> Objective:
        """This objective for a team, whose robots are the first rows of a reach. Called once."""
        return self

    def estimate(self, reach: Floats) -> tuple[float, float | None]:
        """The value to report, and its standard error if it is sampled.

        A search overfits the samples that `value` uses, so a sampled objective draws fresh ones here.
        """
        return self.value(reach), None

    def payoffs(self, visits: Ints) -> Floats:
        """The reward of finished missions; ``visits[s, i]`` robots reached item ``i`` in mission ``s``."""
        distinct, which = np.unique(visits, axis=0, return_inverse=True)
        return np.array([self.value(_sure_reach(row)) for row in distinct])[which.ravel()]

    def after(self, visits: Ints) -> Objective:
        """What is left to earn once ``visits[i]`` robots have reached each item ``i``."""
        return _Remainder(self, _sure_reach(visits))


def _sure_reach(visits: Ints) -> Floats:
    return (visits > np.arange(visits.max(initial=0))[:, None]).astype(float)


class _Remainder(Objective):
    def __init__(self, whole: Objective, past: Floats) -> None:
        self._whole, self._past, self._earned = whole, past, whole.value(past)

    def value(self, reach: Floats) -> float:
        return self._whole.value(np.vstack([reach, self._past])) - self._earned

    def worth(self, reach: Floats) -> Floats:
        return self._whole.worth(np.vstack([reach, self._past]))

    def worth_for(self, reach: Floats, robot: int) -> Floats:
        return self._whole.worth_for(np.vstack([reach, self._past]), robot)

    def estimate(self, reach: Floats) -> tuple[float, float | None]:
        value, error = self._whole.estimate(np.vstack([reach, self._past]))
        return value - self._earned, error


class Table(Objective):
    """A reward in which each item pays for itself, by how many robots reach it.

    Parameters
    ----------
    increments
        ``increments[i, m]`` is what item ``i`` pays for the robot that follows ``m`` others to it.
        A row must not increase: every guarantee and bound rests on diminishing returns.
    items
        The items, to name them in errors.
    """

    def __init__(self, increments: Floats, items: Items) -> None:
        table = np.array(increments, dtype=float)
        if table.ndim != 2 or len(table) != len(items) or table.shape[1] == 0:
            raise InputError(f"the table must have one row for each of the {len(items)} {items.kind}")
        for item, visit in np.argwhere(~(np.isfinite(table) & (table >= 0)))[:1]:
            raise InputError(
                f"{items.label(item)}: a reward must be finite and not negative, not {table[item, visit]}"
            )
        for item, visit in np.argwhere(np.diff(table) > 1e-12 * table[:, :1])[:1]:
            less, more = table[item, visit : visit + 2]
            raise items.error(
                item,
                f"reward_{visit + 2}",
                "increments must not increase, "
                f"but visit {visit + 2} pays {more:g} and visit {visit + 1} pays {less:g}",
                f"{more:g} is more than the {less:g} that the visit before pays; "
                "the rewards for repeated visits must not increase",
            )
        self.increments: Floats = read_only(np.minimum.accumulate(table, axis=1))
        self._items = items

    def _visit_chances(self, reach: Floats) -> tuple[Floats, Floats]:
        """P(exactly m robots) and P(more than m robots) for each item: the Poisson-binomial recursion."""
        exactly, more = np.zeros((2, *self.increments.shape))
        exactly[:, 0] = 1.0
        for row in reach:
            items = np.flatnonzero(row)
            moved = exactly[items] * row[items, None]
            more[items] += moved
            exactly[items] -= moved
            exactly[items, 1:] += moved[:, :-1]
        return exactly, more

    def value(self, reach: Floats) -> float:
        return float((self.increments * self._visit_chances(reach)[1]).sum())

    def worth(self, reach: Floats) -> Floats:
        return (self.increments * self._visit_chances(reach)[0]).sum(axis=1)

    def payoffs(self, visits: Ints) -> Floats:
        return sum(
            ((visits > m) @ column for m, column in enumerate(self.increments.T)), np.zeros(len(visits))
        )

    def after(self, visits: Ints) -> Table:
        depth = self.increments.shape[1]
        columns = np.minimum(visits[:, None] + np.arange(depth), depth)
        padded = np.pad(self.increments, ((0, 0), (0, 1)))
        return Table(np.take_along_axis(padded, columns, axis=1), self._items)


class Sampled(Objective):
    """The expectation of a function of the set of reached items, over sampled robot losses.

    `value` and `worth` always use the same samples, so that plans compare without noise.

    Parameters
    ----------
    function
        The reward for a set of reached items.
    samples
        How many missions `value` and `worth` average over. `estimate` uses eight times as many.
    """

    def __init__(self, function: Callable[[Reached], float], items: Items, samples: int) -> None:
        self._function, self._items, self._samples = function, items, samples

    def _outcomes(self, reach: Floats, luck: Floats) -> Iterator[tuple[Bools, Reached, float]]:
        """Each distinct outcome, as a mask and as items, with its share of the samples."""
        ids, data = self._items.ids, self._items.data
        reached = np.zeros((luck.shape[1], len(self._items)), dtype=bool)
        for row, draws in zip(reach, luck, strict=True):
            reached |= draws[:, None] < row
        _, firsts, counts = np.unique(
            np.packbits(reached, axis=1), axis=0, return_index=True, return_counts=True
        )
        for mask, count in zip(reached[firsts], counts, strict=True):
            yield (
                mask,
                {ids[item]: data[item] for item in np.flatnonzero(mask).tolist()},
                count / len(reached),
            )

    def _fixed_luck(self, robots: int) -> Floats:
        """One draw per robot and sample. Each robot's draws are evenly spread, which lowers the error."""
        rows = [np.random.default_rng(robot).permutation(self._samples) for robot in range(robots)]
        return (np.reshape(rows, (robots, self._samples)) + 0.5) / self._samples

    def value(self, reach: Floats) -> float:
        outcomes = self._outcomes(reach, self._fixed_luck(len(reach)))
        return float(sum(share * self._function(reached) for _, reached, share in outcomes))

    def worth(self, reach: Floats) -> Floats:
        worth = np.zeros(len(self._items))
        for mask, reached, share in self._outcomes(reach, self._fixed_luck(len(reach))):
            base = self._function(reached)
            for item in np.flatnonzero(~mask):
                more = reached | {self._items.ids[item]: self._items.data[item]}
                worth[item] += share * (self._function(more) - base)
        return worth

    def estimate(self, reach: Floats) -> tuple[float, float | None]:
        count = 8 * self._samples
        outcomes = self._outcomes(reach, np.random.default_rng([1, 1]).random((len(reach), count)))
        rewards, shares = np.array([(self._function(reached), share) for _, reached, share in outcomes]).T
        mean = float(rewards @ shares)
        return mean, float(np.sqrt((rewards - mean) ** 2 @ shares / (count - 1)))
