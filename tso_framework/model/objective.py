"""What a team's routes are worth: a reward applied to one network."""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from tso_framework.errors import InputError
from tso_framework.model.course import Course
from tso_framework.model.decay import Finds, earned_in_order
from tso_framework.model.items import Items
from tso_framework.model.robot import Robot
from tso_framework.model.sampling import Gains, Mission, distinct_rows, every_mission, fixed_luck, fresh_luck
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

    def worth_within(self, reach: Floats, robot: int, seconds: float) -> Floats:
        """`worth_for` under a time limit. A slow objective may give a rough answer after ``seconds``."""
        return self.worth_for(reach, robot)

    def for_team(self, robots: Sequence[Robot]) -> Objective:
        """This objective for a team, whose robots are the first rows of a reach. Not for users."""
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


def pays_by_visits(objective: Objective) -> bool:
    """Whether an objective says what a finished mission pays, by having `payoffs` of its own."""
    whole = objective._whole if isinstance(objective, _Remainder) else objective
    return type(whole).payoffs is not Objective.payoffs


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

    def worth_within(self, reach: Floats, robot: int, seconds: float) -> Floats:
        return self._whole.worth_within(np.vstack([reach, self._past]), robot, seconds)

    def payoffs(self, visits: Ints) -> Floats:
        return self._whole.payoffs(visits + self._past.sum(axis=0).astype(np.int64)) - self._earned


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
        exactly, more = np.zeros((2, reach.shape[1], self.increments.shape[1]))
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

    def worth_of(self, reach: Floats, items: Ints) -> Floats:
        """`worth` for only some items, given a reach with one column for each of them."""
        return (self.increments[items] * self._visit_chances(reach)[0]).sum(axis=1)

    def earnings(self, reach: Floats, decay: Floats) -> Floats:
        """What each robot earns at each item, when only the share ``decay`` is left as it gets there."""
        visits = np.nonzero(reach)
        finds = Finds(visits[0], visits[1], reach[visits], decay[visits])
        return earned_in_order(finds, np.zeros(reach.shape), self.worth_of)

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

    `value` and `worth` always use the same samples, so that plans compare without noise. Where no more
    missions can happen than there are samples, they are exact.

    Parameters
    ----------
    function
        The reward for a set of reached items.
    samples
        How many missions `value` and `worth` average over. `estimate` uses eight times as many.
    """

    def __init__(self, function: Callable[[Reached], float], items: Items, samples: int) -> None:
        self._function, self._samples = function, samples
        self._pairs, self._gains = list(zip(items.ids, items.data, strict=True)), Gains(len(items))

    def _masks(self, reach: Floats, luck: Floats) -> Bools:
        """For each sample and item, whether it is reached."""
        reached = np.zeros((luck.shape[1], len(self._pairs)), dtype=bool)
        for row, draws in zip(reach, luck, strict=True):
            items = np.flatnonzero(row)
            reached[:, items] |= draws[:, None] < row[items]
        return reached

    def _usual_masks(self, reach: Floats) -> tuple[Bools, Floats]:
        """The missions that the search averages over, and their shares."""
        if not (listed := every_mission(map(Course.guessed, reach), self._samples)):
            return self._masks(reach, fixed_luck(len(reach), self._samples)), np.full(
                self._samples, 1 / self._samples
            )
        progress, shares = listed
        masks = np.zeros((len(shares), len(self._pairs)), dtype=bool)
        for course, made in zip(map(Course.guessed, reach), progress.T, strict=True):
            masks[:, course.items] |= np.arange(len(course.items)) < made[:, None]
        return masks, shares

    def _reached(self, mask: Bools) -> Reached:
        return dict(map(self._pairs.__getitem__, np.flatnonzero(mask).tolist()))

    def _rewards(self, masks: Bools) -> Floats:
        firsts, which = distinct_rows(masks)
        return np.array([self._function(self._reached(mask)) for mask in masks[firsts]], dtype=float)[which]

    def payoffs(self, visits: Ints) -> Floats:
        return self._rewards(visits > 0)

    def value(self, reach: Floats) -> float:
        if ((reach > 0) == reach).all():  # nothing is left to chance
            return float(self._function(self._reached(reach.sum(axis=0) > 0)))
        masks, shares = self._usual_masks(reach)
        return float(self._rewards(masks) @ shares)

    def estimate(self, reach: Floats) -> tuple[float, float | None]:
        rewards = self._rewards(self._masks(reach, fresh_luck(len(reach), self._samples)))
        if np.ptp(rewards) == 0:
            return float(rewards[0]), 0.0
        return float(rewards.mean()), float(rewards.std(ddof=1) / math.sqrt(len(rewards)))

    def worth(self, reach: Floats) -> Floats:
        return self.worth_within(reach, 0, math.inf)

    def worth_within(self, reach: Floats, robot: int, seconds: float) -> Floats:
        return self._gains.mean(self._missions(reach), np.prod(1 - reach, axis=0), seconds)

    def _missions(self, reach: Floats) -> Iterator[Mission]:
        masks, shares = self._usual_masks(reach)
        firsts, which = distinct_rows(masks)
        for mask, share in zip(masks[firsts], np.bincount(which, shares).tolist(), strict=True):
            reached = self._reached(mask)
            gain = functools.partial(self._gain, reached, self._function(reached))
            yield Mission(share, np.flatnonzero(~mask), gain)

    def _gain(self, reached: Reached, base: float, item: int) -> float:
        name, data = self._pairs[item]
        return self._function(reached | {name: data}) - base
