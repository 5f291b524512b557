"""The paper's GreedySurvivors."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from tso_framework.engine.oracles import Answer, Linearizer, Oracle, Orienteering
from tso_framework.errors import PluginError
from tso_framework.extend.blame import blame, checked_amounts, checked_track
from tso_framework.extend.effort import Effort
from tso_framework.model.track import Track
from tso_framework.model.values import Floats, read_only
from tso_framework.problem import Problem

REQUIRED_BONUS = 4.0  # times all other worths together, since the chance of getting there may discount it


@attrs.frozen(eq=False)
class Step:
    """One step of the greedy.

    Attributes
    ----------
    robot
        The position in the team of the robot that got the track.
    gain
        What the track added to the team's value.
    ceiling
        A proven bound on what any robot still without a route could have added, or None.
    ratio
        The oracle's score over its bound, which is the paper's 1/λ; 0 when it proved nothing.
    """

    robot: int
    track: Track
    gain: float
    ceiling: float | None
    ratio: float


@attrs.frozen(eq=False)
class Greedy:
    """Gives the robots their routes one at a time, each the best addition to those before it."""

    problem: Problem
    linearizer: Linearizer
    oracle: Oracle

    def run(self, effort: Effort) -> Iterator[Step]:
        """Yield one step for each robot. In a mixed team, each step goes to the type that adds most."""
        trips = self.problem.trips
        waiting = list(range(len(trips)))
        reach = np.zeros((len(trips), len(self.problem.items)))
        tracks, value = [Track([trip.start]) for trip in trips], 0.0
        while waiting:
            one_of_each_type = list({trips[robot]: robot for robot in reversed(waiting)}.values())
            turn = effort.share(2 / (len(waiting) + 1) if len(one_of_each_type) > 1 else 1 / len(waiting))
            step = self.best_step(one_of_each_type, reach, turn.reseeded(len(waiting)))
            reach[step.robot] = trips[step.robot].reach(step.track)
            waiting.remove(step.robot)
            if self.problem.half_life is not None:  # the true gain depends on the other robots' times
                tracks[step.robot], before = step.track, value
                value = self.problem.value(tracks)
                step = attrs.evolve(step, gain=value - before)
            yield step

    def best_step(self, robots: Sequence[int], reach: Floats, effort: Effort) -> Step:
        """The best route for any one of ``robots``, whose rows of the team's ``reach`` must be zero.

        Required items that no robot reaches yet come before any reward. With a half-life, the step's gain
        is an estimate, since a reach holds no times.
        """
        problem, objective = self.problem, self.problem.objective
        value = objective.value(reach)
        unserved = problem.duties.among(problem.items) & ~reach.any(axis=0)
        offers = []
        for asked, robot in enumerate(robots):
            trip, worth = problem.trips[robot], objective.worth_for(reach, robot)
            task = self._linearize(robot, worth + unserved * REQUIRED_BONUS * (worth.sum() or 1.0))
            answer = ask_oracle(self.oracle, task, effort.share(1 / (len(robots) - asked)))
            joined = reach.copy()
            joined[robot] = trip.reach(answer.track) * trip.decay(answer.track)
            ceiling = answer.bound if problem.half_life is None and _never_underrates(task, worth) else None
            ratio = 0.0 if ceiling is None else task.score(answer.track) / ceiling if ceiling else 1.0
            offers.append(Step(robot, answer.track, objective.value(joined) - value, ceiling, ratio))

        def rank(offer: Step) -> tuple[int, float]:
            served = problem.trips[offer.robot].reach(offer.track)[unserved] if unserved.any() else ()
            return int(np.count_nonzero(served)), offer.gain

        best = max(offers, key=rank)
        ceilings = [offer.ceiling for offer in offers if offer.ceiling is not None]
        ceiling = max(ceilings) if len(ceilings) == len(offers) else None
        return attrs.evolve(best, ceiling=ceiling, ratio=min(offer.ratio for offer in offers))

    def _linearize(self, robot: int, worth: Floats) -> Orienteering:
        trip = self.problem.trips[robot]
        with blame(self.linearizer):
            task = self.linearizer.linearize(trip, np.where(trip.best_reach > 0, worth, 0.0))
            if not isinstance(task, Orienteering) or task.trip is not trip:
                raise PluginError(
                    f"{self.linearizer.label} must return an Orienteering on the trip it is given"
                )
            prizes = checked_amounts(self.linearizer, task.prizes, trip.items, "prize")
        return attrs.evolve(task, prizes=read_only(prizes * trip.earns))

    def guarantee(self, steps: Sequence[Step]) -> float | None:
        """The share of the optimum that these steps are proven to reach, if any.

        With α = p_s / λ it is the paper's ``1 - exp(-α)`` for equal robots, and ``α / (1 + α)`` for a
        mixed team. Each step's gain is checked against α, so the result holds for any linearizer, and for
        targets, where a route gains less than its score if its own looks overlap.

        The clock only narrows the feasible routes, so the proof stands. It does not with required items,
        which tie the routes together, or with a half-life, under which a worth depends on the time.
        """
        trips = self.problem.trips
        if self.problem.features & {"general-rewards", "half-life", "required"} or len(steps) < len(trips):
            return None
        threshold = min(trip.robot.min_survival for trip in trips) or 1.0
        alpha = threshold * min(step.ratio for step in steps)
        alpha = min([alpha, *(step.gain / step.ceiling for step in steps if step.ceiling)])
        if alpha <= 0:
            return None
        return -math.expm1(-alpha) if len(set(trips)) == 1 else alpha / (1 + alpha)


def ask_oracle(oracle: Oracle, task: Orienteering, effort: Effort) -> Answer:
    """Get an oracle's answer, and insist that it is feasible and not above its own bound."""
    with blame(oracle):
        answer = oracle.solve(task, effort)
        if not isinstance(answer, Answer):
            raise PluginError(f"{oracle.label} returned {type(answer).__name__}, not an Answer")
        track = checked_track(oracle, task.trip, answer.track)
        if answer.bound is None or answer.bound == math.inf:
            return Answer(track)
        if not answer.bound >= (score := task.score(track)) * (1 - 1e-9):
            raise PluginError(f"{oracle.label} claims a bound of {answer.bound}, but scored {score}")
        return Answer(track, max(float(answer.bound), score))


def _never_underrates(task: Orienteering, worth: Floats) -> bool:
    """Whether every route scores at least its true gain. Only then does the oracle's bound cap that gain."""
    best_reach = task.trip.best_reach
    return bool((task.prizes >= worth * (best_reach > 0 if task.discounted else best_reach)).all())
