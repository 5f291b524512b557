"""Look for signs that a general reward is not monotone, or not submodular.

Only visits that are certain are compared, so the sampling of losses cannot raise a false alarm.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from tso_framework.errors import PluginError
from tso_framework.extend.blame import CheckedObjective
from tso_framework.extend.effort import Effort
from tso_framework.model.display import listed
from tso_framework.model.track import Track
from tso_framework.model.values import Floats, Ints
from tso_framework.problem import Problem

TRIALS, MIN_TRIALS = 24, 3  # of four values each; so many are made even with no time left
MAX_ITEMS = 150  # of those that the plan visits, and as many others
ROUNDING = 1e-5  # as a share of the values, which covers sums in single precision
ERRORS = 8  # standard errors to allow a reward that samples more than losses
NAMED = 3  # the most items that a message lists

Trial = tuple[Ints, Ints, Ints]  # the items to add, a few that are reached before, and more of them


def find_flaw(problem: Problem, tracks: Sequence[Track], effort: Effort) -> str | None:
    """Say how the reward was seen to break a law, on items of these tracks or others; or return None."""
    if not isinstance(objective := problem.objective, CheckedObjective):
        return None
    trials = _trials(problem, problem.reach(tracks), objective.suspect)
    try:
        for number, trial in enumerate(itertools.islice(trials, TRIALS)):
            if number >= MIN_TRIALS and effort.is_over():
                break
            if _flaw(problem, trial, careful=False) and (flaw := _flaw(problem, trial, careful=True)):
                return _flaw(problem, _narrowed(problem, trial), careful=True) or flaw
    except PluginError:  # it takes only teams that can occur, so it cannot be tried this way
        pass
    return None


def _trials(problem: Problem, reach: Floats, suspect: tuple[Ints, int] | None) -> Iterator[Trial]:
    """An item whose worth was negative comes first. Then items are added in groups, to try many at once."""
    random, none = np.random.default_rng(0), np.zeros(0, dtype=np.int64)
    if suspect:
        before, item = suspect
        yield np.array([item]), none, before[before != item]
    planned, possible = reach.any(axis=0), np.any([trip.best_reach > 0 for trip in set(problem.trips)], 0)
    while possible.any():
        some = [random.permutation(np.flatnonzero(mask))[:MAX_ITEMS] for mask in (planned, possible)]
        items = random.permutation(
            some[0] if len(some[0]) > 1 and random.random() < 0.5 else np.union1d(*some)
        )
        if random.random() < 0.3:
            items = items[: random.integers(2, 8)]
        added = max(1, int(len(items) * random.choice([0.0, 0.1, 0.5])))
        rest = items[added:]
        yield items[:added], rest[: int(len(rest) * random.choice([0.0, 0.5, 0.9]))], rest


def _narrowed(problem: Problem, trial: Trial) -> Trial:
    """Halve the items to add for as long as the flaw stays."""
    added, few, many = trial
    for half in np.array_split(added, 2) if len(added) > 1 else ():
        if _flaw(problem, (half, few, many), careful=False):
            return _narrowed(problem, (half, few, many))
    return trial


def _flaw(problem: Problem, trial: Trial, careful: bool) -> str | None:
    """If ``careful``, allow for the reward's own noise: what it states, and what repeated calls show."""
    added, few, many = trial
    teams = [_team(problem, before, new) for before in (few, many) for new in (added[:0], added)]
    values = np.array([problem.objective.value(team) for team in teams])
    margin = ROUNDING * np.abs(values).max() + 1e-12
    if careful:
        for team, value in zip(teams, values, strict=True):
            again, error = problem.objective.estimate(team)
            margin += ERRORS * ((error or 0.0) + abs(again - value))
    early, late = values[1] - values[0], values[3] - values[2]
    names = _names(problem, added)
    for gain, before in ((early, few), (late, many)):
        if gain < -margin:
            after = f" after {_names(problem, before)}" if len(before) else ""
            return f"is not monotone: reaching {names}{after} lowers its value by {-gain:.3g}"
    if late > early + margin:
        more = _names(problem, np.setdiff1d(many, few))
        return f"is not submodular: reaching {names} adds {early:.6g}, but {late:.6g} after {more}"
    return None


def _team(problem: Problem, before: Ints, added: Ints) -> Floats:
    """The first robot surely reaches some items, and another adds the rest."""
    reach = np.zeros((max(2, len(problem.robots)), len(problem.items)))
    reach[0, before] = reach[-1, added] = 1.0
    return reach


def _names(problem: Problem, items: Ints) -> str:
    return listed(items.tolist(), NAMED, problem.items.label)
