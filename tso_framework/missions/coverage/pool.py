"""Find out which goals robots can find at all, and a first team that covers them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tso_framework.analysis.timing import direct_visit
from tso_framework.engine.greedy import Greedy
from tso_framework.engine.ground.plain import plain_versions
from tso_framework.engine.oracles import Linearizer, Oracle
from tso_framework.errors import InfeasibleError
from tso_framework.extend.effort import Effort
from tso_framework.extend.reward import Reward
from tso_framework.missions.coverage.attempt import Attempt
from tso_framework.missions.coverage.needs import Needs, by_any_robot
from tso_framework.model.budgets import Measure
from tso_framework.model.features import FIRST_RELEASE
from tso_framework.model.items import Items
from tso_framework.model.network import Network
from tso_framework.model.objective import Objective
from tso_framework.model.team import MAX_ROBOTS
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import Bools, Floats, Ints
from tso_framework.problem import Problem

MEASURES: tuple[Measure, ...] = ("risk", "length", "time")
QUICK, THOROUGH = 0.02, 1.0  # the oracle's work for a route, and before a goal is given up
ORACLE_SHARE = 0.8  # of the time; the rest is for making do without the oracle
EXPLORING_SHARE = 0.4  # of the time, when the team's routes are found afterwards


class _Found(NamedTuple):
    """A route, the goals that it may find, and its chance of finding each."""

    track: Track
    goals: Ints
    chances: Floats

    @classmethod
    def along(cls, needs: Needs, trip: Trip, track: Track) -> _Found:
        found = needs.found(trip.robot, trip.reach(track))
        return cls(track, np.flatnonzero(found), found[found > 0])


class _Prizes(Reward, Objective):
    """Each goal pays its prize once. Changing the prizes spares building a problem for each route."""

    supports = FIRST_RELEASE | {"delivery", "clock"}

    def __init__(self, problem: Problem, needs: Needs) -> None:
        self.on, self.prizes = problem.reward.on, np.zeros(len(needs.goals))
        self._needs, self._robots = needs, problem.robots

    def objective(self, items: Items, network: Network) -> Objective:
        return self

    def after(self, visits: Ints) -> Objective:
        return self  # the prizes follow the needs, which allow for the past

    def _chances(self, reach: Floats) -> Floats:
        return by_any_robot(np.array(list(map(self._needs.found, self._robots, reach))))

    def value(self, reach: Floats) -> float:
        return float(self.prizes @ self._chances(reach))

    def worth(self, reach: Floats) -> Floats:
        return self.worth_for(reach, 0)

    def worth_for(self, reach: Floats, robot: int) -> Floats:
        return self._needs.worth(self._robots[robot], self.prizes * (1 - self._chances(reach)))


class RoutePool:
    """Routes that between them get to every needed goal to which a way can be found in the time."""

    def __init__(
        self, problem: Problem, needs: Needs, effort: Effort, linearizer: Linearizer, oracle: Oracle
    ) -> None:
        self._reward = _Prizes(problem, needs)
        self._problem = problem.replace(reward=self._reward, required=None)
        self._greedies = [
            (Greedy(plain, linearizer, oracle), real) for plain, real in plain_versions(self._problem)
        ]
        self._needs, self._effort, self._oracle_time = needs, effort, effort.share(ORACLE_SHARE)
        self._best = np.max([needs.at_best(trip) for trip in set(self._problem.trips)], axis=0)
        never_certain = (needs.least == 1) & (self._best < 1)
        self._ruled_out = (self._best == 0) | never_certain
        self._unseen = (needs.least > 0) & ~self._ruled_out
        self._found: list[_Found] = []
        self._was_hurried = False
        for trip in self._problem.trips:
            self._add(_Found.along(needs, trip, trip.safest))

    @property
    def unreachable(self) -> Bools:
        """The needed goals that no team can cover, as far as is known."""
        return self._unseen | (self._ruled_out & (self._needs.least > 0))

    @property
    def given_up_early(self) -> int:
        """How many of those are unreachable only for a search that the time limit cut short."""
        return int(self._unseen.sum()) if self._was_hurried else 0

    @property
    def _needed(self) -> str:
        return f"{np.count_nonzero(self._needs.least):,} {self._needs.goals.kind}"

    def explore(self, needs_routes: bool) -> None:
        """Send out robots until one gets to nothing new. Raises `InfeasibleError` if time runs out first.

        Without ``needs_routes``, only `unreachable` is wanted. Walks under one limit need no search for that.
        """
        robots = self._problem.robots
        is_timed = "clock" in self._problem.features
        limits = max(bool(robot.min_survival) + (robot.max_length is not None) + is_timed for robot in robots)
        if self._problem.revisit and not (needs_routes or limits > 1):
            self._unseen[:] = False
        time = self._oracle_time if needs_routes else self._effort.share(EXPLORING_SHARE)
        has_looked = self._search(QUICK, time)
        self._was_hurried = not (has_looked and self._search(THOROUGH, time))
        if self._problem.revisit or not has_looked:  # on a path, the way there and back mostly repeats nodes
            self._go_directly()
            has_looked = not self._effort.is_over() and (has_looked or self._problem.revisit)
        if self._unseen.any() and not has_looked:
            raise InfeasibleError(
                f"no cover was found within the time limit: {self._unseen.sum():,} of "
                f"{self._needed} had no route yet"
            )

    def _search(self, work: float, time: Effort) -> bool:
        """Add the oracle's routes while they get to something new. Return whether there was time for that."""
        while self._unseen.any():
            if time.is_over():
                return False
            if not self._add(self._route(self._unseen.astype(float), work, time)):
                return not time.is_over()
        return True

    def _go_directly(self) -> None:
        """Add the safest or the shortest way to each goal without a route, the riskiest goal first."""
        waiting = np.flatnonzero(self._unseen)
        for goal in waiting[np.argsort(self._best[waiting], kind="stable")].tolist():
            if self._effort.is_over():
                return
            for trip in dict.fromkeys(self._problem.trips) if self._unseen[goal] else ():
                prize = (np.arange(len(self._best)) == goal).astype(float)
                wanted = self._needs.worth(trip.robot, prize) * trip.best_reach > 0
                for by in MEASURES if trip.clock and not trip.robot.speed else MEASURES[:2]:
                    if self._unseen[goal] and wanted.any():
                        visit = direct_visit(trip, wanted, by)
                        if visit and not trip.violations(visit[1]):
                            self._add(_Found.along(self._needs, trip, visit[1]))

    def _add(self, found: _Found) -> bool:
        """Keep a route, and say whether it gets to anything new."""
        is_new = bool(self._unseen[found.goals].any())
        self._found.append(found)
        self._unseen[found.goals] = False
        return is_new

    def complaint(self) -> str:
        """Name the unreachable goals, each with its reason."""
        unreachable, needs = self.unreachable, self._needs
        hidden = np.ones(len(needs.goals), dtype=bool)
        for robot in set(self._problem.robots):
            hidden &= needs.found(robot, np.ones(len(self._problem.items))) == 0
        reaches, reach = ("reaches", "reach") if needs.looks is None else ("looks at", "find")
        reasons = {
            f"no {self._problem.items.noun} is in sight of": hidden,
            f"no route within the limits {reaches}": (self._best == 0) & ~hidden,
            f"no route is certain to {reach}": (self._best > 0) & self._ruled_out,
            f"no route was found{' within the time limit' * self._was_hurried} to": ~self._ruled_out,
        }
        lines = [
            f"{reason} {needs.name(which & unreachable)}"
            for reason, which in reasons.items()
            if (which & unreachable).any()
        ]
        remedies = "Loosen the limits" + ("" if self._problem.revisit else ", allow revisits")
        if hidden[unreachable].all():
            remedies = "Let the robots see further"
        return (
            f"{unreachable.sum():,} of {self._needed} cannot be covered: "
            f"{'; '.join(lines)}. {remedies}, or skip the unreachable ones"
        )

    def first_cover(self, deadline: float) -> Attempt:
        """Add robots of the first type until they cover, each on the route that makes up the most.

        After the ``deadline`` they take only the routes found so far, which get everywhere.
        """
        needs, tracks = self._needs.without(self.unreachable), list[Track]()
        missed = np.ones(len(needs.goals))  # the chance that no robot so far finds each goal
        offers, time = list(self._found), Effort(deadline=min(deadline, self._oracle_time.deadline))
        while (lack := needs.shortfall(1 - missed[None])).any():
            if len(tracks) == MAX_ROBOTS:
                late = "within the time limit and " * time.is_over()
                short = needs.name(lack > 0)
                raise InfeasibleError(
                    f"no cover was found {late}with {MAX_ROBOTS:,} robots, the most allowed: {short}"
                )
            if not time.is_over():
                offers.insert(0, self._route(missed * (lack > 0), QUICK, time))
            best = _makes_up_most(offers, lack, missed)
            tracks.append(best.track)
            missed[best.goals] *= 1 - best.chances
        tracks = tracks or [self._problem.trips[0].safest]
        return Attempt(self._problem.robots * len(tracks), tracks, lack)

    def _route(self, prizes: Floats, work: float, time: Effort) -> _Found:
        """The best route for these prizes of any type of robot, from a fixed ``work`` or as time allows."""
        trips, self._reward.prizes = self._problem.trips, prizes / prizes.max()
        types = list({trip: robot for robot, trip in enumerate(trips)}.values())
        seed = self._effort.reseeded(len(self._found)).seed
        effort = Effort(work=work, seed=seed, heartbeat=time.is_over)
        offers = []
        for greedy, real in self._greedies:
            step = greedy.best_step(types, np.zeros((len(trips), len(self._problem.items))), effort)
            offers.append(_Found.along(self._needs, trips[step.robot], real(step.track, step.robot)))
        return max(offers, key=lambda found: prizes[found.goals] @ found.chances)


def _makes_up_most(offers: Sequence[_Found], lack: Floats, missed: Floats) -> _Found:
    goals = np.concatenate([offer.goals for offer in offers])
    chances = np.concatenate([offer.chances for offer in offers])
    owners = np.repeat(np.arange(len(offers)), [len(offer.goals) for offer in offers])
    return offers[int(np.bincount(owners, np.minimum(lack[goals], missed[goals] * chances)).argmax())]
