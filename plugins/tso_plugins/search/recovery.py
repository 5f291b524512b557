"""Recover a general reward as a table or as targets, by asking for the value of small sets.

Many rewards are a weighted cover in disguise: each of some targets pays once, when any item that sees it is
reached. What an item adds after a set is then the weight of its targets that the set does not see. So grow a
set for as long as the item still adds something unexplained: what remains is one target, and the items left
out are those that see it. That takes a few calls for each look.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats
from tso_plugins.search import general_tuning as tuning

Target = tuple[float, frozenset[int]]  # what it pays, and the items that see it


class _NoCoverError(Exception):
    """The reward is no weighted cover, or too large a one to recover in the time."""


def recovered(problem: tso.Problem, tracks: Sequence[tso.Track], effort: tso.Effort) -> tso.Problem | None:
    """The problem with a table or targets that were seen to equal its reward, which pays once; or None."""
    reach = problem.reach(tracks)
    try:
        questions = _Questions(problem, effort.share(tuning.RECOVERY_SHARE))
        model: tso.Objective = tso.Table(questions.alone[:, None], problem.items)
        if not _agrees_when_sure(problem, model, reach):
            model = _as_objective(list(questions.targets()), problem)
            if not _agrees_when_sure(problem, model, reach):
                return None
    except _NoCoverError:
        return None
    value, error = problem.objective.estimate(reach)
    if error is not None:  # rare losses may be missing from its samples
        error = max(error, tuning.MISFIT * value)
    is_close = abs(model.value(reach) - value) <= tuning.MISFIT * value + tuning.ERRORS * (error or 0.0)
    return problem.stand_in(model) if is_close else None


def pays_again(objective: tso.Objective, reach: Floats) -> bool:
    """Whether a second robot earns anything by following the first robot's sure visits."""
    if len(reach) == 1:
        return False
    once = np.zeros(reach.shape)
    once[0] = reach[np.count_nonzero(reach, axis=1).argmax()] > 0
    twice = once.copy()
    twice[1] = once[0]
    value = objective.value(once)
    return objective.value(twice) > value + tuning.ROUNDING * abs(value)


def _agrees_when_sure(problem: tso.Problem, model: tso.Objective, reach: Floats) -> bool:
    """Compare on the team's visits, on parts of them, and on others, all without losses."""
    random, possible = np.random.default_rng(0), np.array([trip.best_reach > 0 for trip in problem.trips])
    teams = [(reach > 0) & (random.random(reach.shape) < share) for share in (1.0, 0.5, 0.1)]
    teams += [possible & (random.random(reach.shape) < share / len(reach)) for share in (0.1, 0.5)]
    values = ((problem.objective.value(1.0 * team), model.value(1.0 * team)) for team in (*teams, possible))
    return all(abs(true - fitted) <= tuning.MISFIT * abs(true) for true, fitted in values)


def _as_objective(targets: list[Target], problem: tso.Problem) -> tso.Targets:
    count, size = len(targets), len(problem.items)
    if not targets:
        raise _NoCoverError
    looks = np.array(sorted((item, target) for target, (_, seers) in enumerate(targets) for item in seers))
    first = np.searchsorted(looks[:, 0], np.arange(size + 1))
    shared = tso.Looks(first, np.ascontiguousarray(looks[:, 1]), np.ones(len(looks)))
    rows = tso.Items("targets", tuple(range(count)), ({},) * count)
    return tso.Targets(np.array([[pay] for pay, _ in targets]), rows, lambda name: shared)


class _Questions:
    """Asks a reward about sets of the items that are within reach, for as long as the effort allows."""

    def __init__(self, problem: tso.Problem, effort: tso.Effort) -> None:
        self._problem, self._effort, self._seconds, self._calls = problem, effort, effort.remaining, 0
        self._possible = np.any([trip.best_reach > 0 for trip in set(problem.trips)], axis=0)
        self._overlapping: dict[int, set[int]] = {}
        self.alone = np.zeros(len(problem.items))
        for item in np.flatnonzero(self._possible).tolist():
            self.alone[item] = self._value([item])
        if self.alone.min() < 0:
            raise _NoCoverError
        self._rounding = tuning.ROUNDING * self.alone.max()

    def _value(self, items: Iterable[int]) -> float:
        self._calls += 1
        if self._spent() >= 1 or self._effort.is_over():
            raise _NoCoverError
        reach = np.zeros((1, len(self._possible)))
        reach[0, list(items)] = 1.0
        return self._problem.objective.value(reach)

    def _spent(self) -> float:
        if self._effort.timed:
            return 1 - self._effort.remaining / max(self._seconds, 1e-9)
        return self._calls / tuning.RECOVERY_CALLS

    def targets(self) -> Iterator[Target]:
        """Each target, found from the first item that sees it."""
        order = np.random.default_rng(0).permutation(np.flatnonzero(self.alone > self._rounding)).tolist()
        done, before = set[int](), self._spent()
        for item in order:
            others = self._overlaps(item, done)
            yield from self._new_targets(item, sorted(others & done), sorted(others - done))
            done.add(item)
            share = 1 - (1 - len(done) / len(order)) ** 3  # of the work: the first items have most targets
            if (spent := self._spent() - before) > tuning.EARLY_SHARE and before + spent / share > 1:
                raise _NoCoverError

    def _new_targets(self, item: int, earlier: list[int], later: list[int]) -> list[Target]:
        found: list[Target] = []

        @functools.cache
        def gain(given: tuple[int, ...]) -> float:
            return self._value([*earlier, *given, item]) - self._value([*earlier, *given])

        def unexplained(given: tuple[int, ...]) -> float:
            rest = gain(given) - sum(pay for pay, seers in found if seers.isdisjoint(given))
            if rest < -self._rounding or len(found) > tuning.MAX_TARGETS_PER_ITEM:
                raise _NoCoverError
            return rest

        while unexplained(()) > self._rounding:
            blind: tuple[int, ...] = ()
            for other in later:
                if unexplained((*blind, other)) > self._rounding:
                    blind = (*blind, other)
            found.append((unexplained(blind), frozenset({item, *later}.difference(blind))))
        return found

    def _overlaps(self, item: int, done: set[int]) -> set[int]:
        """The items that take from this one's worth. Those that are done have looked for it already."""
        others, misses = self._overlapping.setdefault(item, set()), 0
        is_paying = self.alone > self._rounding
        if self._places is None:
            candidates, patience = np.flatnonzero(is_paying), len(is_paying)
        else:
            nearest = np.argsort(((self._places - self._places[item]) ** 2).sum(axis=1))
            candidates, patience = nearest[is_paying[nearest]], tuning.MISSES
        for other in candidates.tolist():
            apart, is_new = self.alone[item] + self.alone[other], other != item and other not in done
            if is_new and apart - self._value([item, other]) > self._rounding:
                others.add(other)
                self._overlapping.setdefault(other, set()).add(item)
            misses = 0 if other in others else misses + 1
            if misses > patience + len(others):
                break
        return others

    @functools.cached_property
    def _places(self) -> Floats | None:
        """Where each item is, if there are positions, and too many items to try every pair."""
        network, items = self._problem.network, self._problem.items
        if network.coordinates is None or np.count_nonzero(self.alone) <= tuning.ALL_PAIRS_ITEMS:
            return None
        points = network.coordinates.points
        if items.kind == "edges":
            points = points[[[network.nodes.position(end) for end in edge[:2]] for edge in items.ids]].mean(1)
        return None if np.isnan(points).any() else points
