"""Find out which sites robots can reach at all, and a first team that covers them."""

from __future__ import annotations

import math
from typing import Any

import attrs
import numpy as np

from tso_framework.engine.greedy import Greedy
from tso_framework.errors import InfeasibleError
from tso_framework.extend.blame import blame
from tso_framework.extend.effort import Effort
from tso_framework.extend.registry import registry
from tso_framework.extend.solvers import Linearizer, Oracle
from tso_framework.files.jobs.solver import DEFAULTS
from tso_framework.missions.coverage.attempt import Attempt, Weighted, name_items, shortfall
from tso_framework.model.track import Track
from tso_framework.model.values import Bools, Floats
from tso_framework.problem import MAX_ROBOTS, Problem

QUICK, THOROUGH = 0.02, 1.0  # the oracle's work for a route, and before a site is given up


@attrs.frozen(eq=False)
class RoutePool:
    """Routes that between them get to every needed item that the oracle can find a way to."""

    problem: Problem
    needs: Floats
    effort: Effort
    linearizer: Linearizer
    oracle: Oracle
    found: list[tuple[Track, Floats]] = attrs.Factory(list)

    @classmethod
    def explore(cls, problem: Problem, needs: Floats, effort: Effort, solver: dict[str, Any]) -> RoutePool:
        """Send out robots until one gets to nothing new."""
        solver = DEFAULTS | solver
        linearizer = registry().resolve(Linearizer, solver["linearizer"])
        oracle = registry().resolve(Oracle, solver["oracle"])
        pool = cls(problem, needs, effort, linearizer, oracle)
        for trip in problem.trips:
            pool.found.append((trip.safest, trip.reach(trip.safest)))
        with blame(oracle):
            oracle.prepare(problem)
        for work in (QUICK, THOROUGH):
            while (unseen := pool.unreachable & ~pool._ruled_out).any():
                pool.found.append(pool._route(unseen.astype(float), work))
                if not pool.found[-1][1][unseen].any():
                    break
        return pool

    @property
    def _ruled_out(self) -> Bools:
        """The items that are proven out of reach, or that need a certainty which no route gives."""
        best = np.max([trip.best_reach for trip in self.problem.trips], axis=0)
        return (best == 0) | ((self.needs == 1) & (best < 1))

    @property
    def unreachable(self) -> Bools:
        """The needed items that no team can cover, as far as is known."""
        seen = np.any([reach > 0 for _, reach in self.found], axis=0)
        return (self.needs > 0) & (self._ruled_out | ~seen)

    def complaint(self) -> str:
        """Name the unreachable items, each with its reason."""
        unreachable, items = self.unreachable, self.problem.items
        in_reach = np.any([trip.best_reach > 0 for trip in self.problem.trips], axis=0)
        reasons = {
            "no route within the limits reaches": ~in_reach,
            "no route is certain to reach": in_reach & self._ruled_out,
            "no route was found to": ~self._ruled_out,
        }
        lines = [
            f"{reason} {name_items(items, which & unreachable)}"
            for reason, which in reasons.items()
            if (which & unreachable).any()
        ]
        remedies = "Loosen the limits" + ("" if self.problem.revisit else ", allow revisits")
        return (
            f"{unreachable.sum():,} of {np.count_nonzero(self.needs):,} {items.kind} cannot be covered: "
            f"{'; '.join(lines)}. {remedies}, or skip the unreachable ones"
        )

    def first_cover(self) -> Attempt:
        """Add robots of the first type until they cover, each on the route that makes up the most.

        Once time is up they take only the routes found so far, which between them get everywhere.
        """
        needs, tracks = self.needs * ~self.unreachable, list[Track]()
        missed = np.ones((1, len(needs)))  # the chance that no robot so far gets to each item
        offers = list(self.found)
        while (lack := shortfall(needs, 1 - missed)).any():
            if len(tracks) == MAX_ROBOTS:
                short = name_items(self.problem.items, lack > 0)
                raise InfeasibleError(
                    f"no cover was found with {MAX_ROBOTS:,} robots, the most allowed: {short}"
                )
            if not self.effort.is_over():
                offers.insert(0, self._route(missed[0] * (lack > 0), QUICK))
            gains = [np.minimum(lack, missed * reach).sum() for _, reach in offers]
            track, reach = offers[int(np.argmax(gains))]
            tracks.append(track)
            missed = missed * (1 - reach)
        tracks = tracks or [self.problem.trips[0].safest]
        return Attempt(self.problem.robots * len(tracks), tracks, lack)

    def _route(self, prizes: Floats, work: float) -> tuple[Track, Floats]:
        """The best route for these prizes of any type of robot, and its reach."""
        problem = self.problem.replace(reward=Weighted(prizes / prizes.max(), self.problem.reward))
        types = list({trip: robot for robot, trip in enumerate(problem.trips)}.values())
        effort = attrs.evolve(self.effort.reseeded(len(self.found)), deadline=math.inf, work=work)
        step = Greedy(problem, self.linearizer, self.oracle).best_step(
            types, np.zeros((len(problem.robots), len(prizes))), effort
        )
        return step.track, problem.trips[step.robot].reach(step.track)
