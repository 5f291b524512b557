"""Find out which sites robots can reach at all, and a first team that covers them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tso_framework.engine.greedy import Greedy
from tso_framework.engine.oracles import Linearizer, Oracle
from tso_framework.errors import InfeasibleError
from tso_framework.extend.effort import Effort
from tso_framework.extend.reward import Reward
from tso_framework.missions.coverage.attempt import Attempt, name_items, shortfall, visit_chances
from tso_framework.model.items import Items
from tso_framework.model.network import Network
from tso_framework.model.objective import Objective
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import Bools, Floats, Ints
from tso_framework.model.ways import cheapest_visit
from tso_framework.problem import MAX_ROBOTS, Problem

QUICK, THOROUGH = 0.02, 1.0  # the oracle's work for a route, and before a site is given up
ORACLE_SHARE = 0.8  # of the time; the rest is for making do without the oracle
EXPLORING_SHARE = 0.4  # of the time, when the team's routes are found afterwards


class _Found(NamedTuple):
    """A route, the items that it gets to, and its chance of reaching each."""

    track: Track
    items: Ints
    reach: Floats

    @classmethod
    def along(cls, trip: Trip, track: Track) -> _Found:
        reach = trip.reach(track)
        return cls(track, np.flatnonzero(reach), reach[reach > 0])


class _Prizes(Reward, Objective):
    """Each item pays its prize once. Changing the prizes spares building a problem for each route."""

    def __init__(self, problem: Problem) -> None:
        self.on, self.prizes = problem.reward.on, np.zeros(len(problem.items))

    def objective(self, items: Items, network: Network) -> Objective:
        return self

    def value(self, reach: Floats) -> float:
        return float(self.prizes @ visit_chances(reach))

    def worth(self, reach: Floats) -> Floats:
        return self.prizes * (1 - visit_chances(reach))


class RoutePool:
    """Routes that between them get to every needed item to which a way can be found in the time."""

    def __init__(
        self, problem: Problem, needs: Floats, effort: Effort, linearizer: Linearizer, oracle: Oracle
    ) -> None:
        self._reward = _Prizes(problem)
        self._problem = problem.replace(reward=self._reward)
        self._greedy = Greedy(self._problem, linearizer, oracle)
        self._needs, self._effort, self._oracle_time = needs, effort, effort.share(ORACLE_SHARE)
        self._best = np.max([trip.best_reach for trip in set(self._problem.trips)], axis=0)
        self._ruled_out = (self._best == 0) | ((needs == 1) & (self._best < 1))  # no route gives certainty
        self._unseen = (needs > 0) & ~self._ruled_out
        self._found: list[_Found] = []
        self._was_hurried = False
        for trip in self._problem.trips:
            self._add(_Found.along(trip, trip.safest))

    @property
    def unreachable(self) -> Bools:
        """The needed items that no team can cover, as far as is known."""
        return self._unseen | (self._ruled_out & (self._needs > 0))

    @property
    def given_up_early(self) -> int:
        """How many of those are unreachable only for a search that the time limit cut short."""
        return int(self._unseen.sum()) if self._was_hurried else 0

    def explore(self, needs_routes: bool) -> None:
        """Send out robots until one gets to nothing new. Raises `InfeasibleError` if time runs out first.

        Without ``needs_routes``, only `unreachable` is wanted. Walks under one limit need no search for that.
        """
        robots = self._problem.robots
        has_both_limits = any(robot.min_survival and robot.max_length is not None for robot in robots)
        if self._problem.revisit and not (needs_routes or has_both_limits):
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
                f"{np.count_nonzero(self._needs):,} {self._problem.items.kind} had no route yet"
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
        """Add the safest or the shortest way through each item without a route, the riskiest item first."""
        waiting = np.flatnonzero(self._unseen)
        for item in waiting[np.argsort(self._best[waiting], kind="stable")].tolist():
            if self._effort.is_over():
                return
            wanted = np.arange(len(self._best)) == item
            for trip in dict.fromkeys(self._problem.trips):
                for by in ("risk", "length"):
                    if self._unseen[item] and trip.best_reach[item] > 0:
                        visit = cheapest_visit(trip.travel, trip.items, trip.start, trip.ends, wanted, by)
                        if visit and not trip.violations(visit[1]):
                            self._add(_Found.along(trip, visit[1]))

    def _add(self, found: _Found) -> bool:
        """Keep a route, and say whether it gets to anything new."""
        is_new = bool(self._unseen[found.items].any())
        self._found.append(found)
        self._unseen[found.items] = False
        return is_new

    def complaint(self) -> str:
        """Name the unreachable items, each with its reason."""
        unreachable, items = self.unreachable, self._problem.items
        reasons = {
            "no route within the limits reaches": self._best == 0,
            "no route is certain to reach": (self._best > 0) & self._ruled_out,
            f"no route was found{' within the time limit' * self._was_hurried} to": ~self._ruled_out,
        }
        lines = [
            f"{reason} {name_items(items, which & unreachable)}"
            for reason, which in reasons.items()
            if (which & unreachable).any()
        ]
        remedies = "Loosen the limits" + ("" if self._problem.revisit else ", allow revisits")
        return (
            f"{unreachable.sum():,} of {np.count_nonzero(self._needs):,} {items.kind} cannot be covered: "
            f"{'; '.join(lines)}. {remedies}, or skip the unreachable ones"
        )

    def first_cover(self, deadline: float) -> Attempt:
        """Add robots of the first type until they cover, each on the route that makes up the most.

        After the ``deadline`` they take only the routes found so far, which get everywhere.
        """
        needs, tracks = self._needs * ~self.unreachable, list[Track]()
        missed = np.ones(len(needs))  # the chance that no robot so far gets to each item
        offers, time = list(self._found), Effort(deadline=min(deadline, self._oracle_time.deadline))
        while (lack := shortfall(needs, 1 - missed[None])).any():
            if len(tracks) == MAX_ROBOTS:
                late = "within the time limit and " * time.is_over()
                short = name_items(self._problem.items, lack > 0)
                raise InfeasibleError(
                    f"no cover was found {late}with {MAX_ROBOTS:,} robots, the most allowed: {short}"
                )
            if not time.is_over():
                offers.insert(0, self._route(missed * (lack > 0), QUICK, time))
            best = _makes_up_most(offers, lack, missed)
            tracks.append(best.track)
            missed[best.items] *= 1 - best.reach
        tracks = tracks or [self._problem.trips[0].safest]
        return Attempt(self._problem.robots * len(tracks), tracks, lack)

    def _route(self, prizes: Floats, work: float, time: Effort) -> _Found:
        """The best route for these prizes of any type of robot, from a fixed ``work`` or as time allows."""
        trips, self._reward.prizes = self._problem.trips, prizes / prizes.max()
        types = list({trip: robot for robot, trip in enumerate(trips)}.values())
        seed = self._effort.reseeded(len(self._found)).seed
        effort = Effort(work=work, seed=seed, heartbeat=time.is_over)
        step = self._greedy.best_step(types, np.zeros((len(trips), len(prizes))), effort)
        return _Found.along(trips[step.robot], step.track)


def _makes_up_most(offers: Sequence[_Found], lack: Floats, missed: Floats) -> _Found:
    items = np.concatenate([offer.items for offer in offers])
    reach = np.concatenate([offer.reach for offer in offers])
    owners = np.repeat(np.arange(len(offers)), [len(offer.items) for offer in offers])
    return offers[int(np.bincount(owners, np.minimum(lack[items], missed[items] * reach)).argmax())]
