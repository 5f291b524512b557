"""What `cover` must bring about: a least chance for each site or road, or else for each target."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from tso_framework.errors import InputError, TsoWarning
from tso_framework.extend.registry import registry
from tso_framework.extend.reward import Reward
from tso_framework.model.display import listed
from tso_framework.model.features import FIRST_RELEASE
from tso_framework.model.items import Items
from tso_framework.model.network import Network
from tso_framework.model.objective import Table
from tso_framework.model.robot import Robot
from tso_framework.model.targets import Looks, Targets
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import Bools, Floats, number
from tso_framework.problem import Problem

ROUNDING = 1e-12  # a probability this close to its need meets it
NAMED = 30  # the most that a message lists


def by_any_robot(found: Floats) -> Floats:
    """From a row of chances for each robot, the chance that at least one succeeds."""
    return 1 - np.prod(1 - found, axis=0)


@attrs.frozen(eq=False)
class Needs:
    """Each goal's least chance of being found. A site or road is a goal that one sure look at itself finds.

    Attributes
    ----------
    goals
        The targets of a reward that has them, and otherwise the problem's items.
    least
        For each goal, the chance that the routes must give it, whatever was done before them.
    looks
        With targets, what each type of robot sees.
    """

    goals: Items
    least: Floats
    looks: Mapping[str, Looks] | None = None

    @classmethod
    def of(cls, problem: Problem, min_visit: Any) -> Needs:
        """Read ``min_visit`` as `cover` takes it."""
        if not isinstance(min_visit, str | Mapping):
            min_visit = number(min_visit, "min_visit", high=1)
        if (targets := problem.targets) is None:
            return cls(problem.items, _for_items(problem, min_visit))
        past = targets.chances(np.zeros((0, len(problem.items))))
        lack = _for_targets(targets.targets, min_visit) - past
        least = np.divide(lack, 1 - past, out=np.zeros(len(lack)), where=lack > ROUNDING)
        looks = {str(robot.name): targets.looks(position) for position, robot in enumerate(problem.robots)}
        return cls(targets.targets, least, looks)

    def without(self, goals: Bools) -> Needs:
        """The needs of the other goals."""
        return attrs.evolve(self, least=self.least * ~goals)

    def found(self, robot: Robot, reach: Floats) -> Floats:
        """For each goal, the chance that a robot with this reach finds it."""
        return reach if self.looks is None else self.looks[str(robot.name)].found(reach, len(self.goals))

    def found_along(self, trips: Sequence[Trip], tracks: Sequence[Track]) -> Floats:
        """`found`, with a row for each track."""
        pairs = zip(trips, tracks, strict=True)
        return np.array([self.found(trip.robot, trip.reach(track)) for trip, track in pairs])

    def at_best(self, trip: Trip) -> Floats:
        """An upper bound on `found` by any feasible route: a higher reach never finds less."""
        best = self.found(trip.robot, trip.best_reach)
        return best if self.looks is None else np.where(best > 1 - ROUNDING, 1.0, best)

    def worth(self, robot: Robot, prizes: Floats) -> Floats:
        """For each item, what a robot's visit is expected to win of these prizes for goals."""
        return prizes if self.looks is None else self.looks[str(robot.name)].total(prizes)

    def shortfall(self, found: Floats) -> Floats:
        """By how much each goal's chance falls short of its need, given a row of `found` for each robot."""
        lack = self.least - by_any_robot(found)
        return np.where(lack > ROUNDING, lack, 0.0)

    def name(self, which: Bools) -> str:
        """List goals for a message."""
        return listed(np.flatnonzero(which).tolist(), NAMED, self.goals.label)

    def as_problem(self, problem: Problem) -> Problem:
        """The problem with the reward for coverage; with targets, with each one's need as its reward."""
        if self.looks is not None:
            return problem.replace(reward=Weighted(self, self.least, problem.reward), collected=())
        return _for_coverage(problem, dict(zip(self.goals.ids, self.least.tolist(), strict=True)))


class Weighted(Reward):
    """Each goal pays its weight once. The looks at targets are not worked out again."""

    supports = FIRST_RELEASE | {"targets", "delivery", "clock", "required"}

    def __init__(self, needs: Needs, weights: Floats, like: Reward) -> None:
        self._needs, self._weights, self.on = needs, weights, like.on

    def objective(self, items: Items, network: Network) -> Table | Targets:
        goals, looks = self._needs.goals, self._needs.looks
        pay = self._weights[:, None]
        return Table(pay, goals) if looks is None else Targets(pay, goals, looks.__getitem__)


def _for_coverage(problem: Problem, min_visit: Any) -> Problem:
    return problem.replace(reward=registry().coverage_reward(min_visit, problem.reward.on))


def _for_items(problem: Problem, min_visit: float | str | Mapping[Hashable, float]) -> Floats:
    """For each item, the probability with which it must be reached; 0 if it is collected already."""
    needs = _for_coverage(problem, min_visit).objective.worth(np.zeros((0, len(problem.items))))
    if problem.items.kind == "nodes" and not isinstance(min_visit, str | Mapping):
        homes = {int(trip.ends.argmax()) for trip in problem.trips if trip.ends.sum() == 1}
        needs[[trip.start for trip in problem.trips if trip.start not in homes]] = 0.0
        _warn_of_junctions(problem.items)
    return needs


def _warn_of_junctions(nodes: Items) -> None:
    """Whoever snapped a table of sites onto roads may expect only those to be covered."""
    if 0 < (count := sum("snap_distance" in data for data in nodes.data)) < len(nodes):
        warnings.warn(
            f"one min_visit for all holds for all {len(nodes):,} nodes of the network, not only for the "
            f"{count:,} with a site; to cover just the sites, put their needs in a column of their table, "
            "and give its name",
            TsoWarning,
            stacklevel=5,
        )


def _for_targets(targets: Items, min_visit: float | str | Mapping[Hashable, float]) -> Floats:
    if isinstance(min_visit, Mapping):
        needs = np.zeros(len(targets))
        for target, chance in min_visit.items():
            needs[targets.position(target, "min_visit:")] = number(chance, f"min_visit of {target!r}", high=1)
        return needs
    if not isinstance(min_visit, str):
        return np.full(len(targets), min_visit)
    if min_visit not in (columns := {str(name) for data in targets.data for name in data}):
        known = f"theirs are {', '.join(sorted(columns))}" if columns else "they have none"
        raise InputError(f"the targets have no column {min_visit!r}; {known}")
    return targets.column(min_visit, 0.0, high=1)
