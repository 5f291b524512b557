"""The bounds that take next to no time."""

from __future__ import annotations

import importlib
from collections import Counter

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats
from tso_plugins.bounds.base import (
    MAX_GAINS,
    TableBound,
    best_gains,
    is_plain_table,
    robot_of_each_type,
    work_limit,
)
from tso_plugins.bounds.fading import fading_knapsack
from tso_plugins.proofs.knapsack import fill, rounded_up, steps_for_shares, visit_shares
from tso_plugins.proofs.relaxed import score_ceiling
from tso_plugins.proofs.routes import best_route
from tso_plugins.proofs.timed_routes import best_timed_route
from tso_plugins.proofs.work import Exhausted, WorkLimit, has_time_for


class Reachable(TableBound):
    """Every robot gets to every item within its reach, each by the safest way."""

    name = "reachable"
    order = 0

    def prove(self, evidence: tso.Evidence, effort: tso.Effort) -> tso.Proof:
        return tso.Proof(rounded_up(best_gains(evidence.problem).sum()))


class Knapsack(TableBound):
    """Every visit takes at least its cheapest last move out of the team's budgets."""

    name = "knapsack"
    order = 10

    def prepare(self, problem: tso.Problem) -> None:
        if not is_plain_table(problem):
            importlib.import_module("tso_plugins.bounds.target_knapsack")

    def prove(self, evidence: tso.Evidence, effort: tso.Effort) -> tso.Proof | None:
        problem = evidence.problem
        if not is_plain_table(problem):
            from tso_plugins.bounds.target_knapsack import priced_knapsack

            return priced_knapsack(evidence, effort.share(0.1 if evidence.certify else 0.6))
        if not _has_time_for_shares(problem, effort):
            return None
        gains = best_gains(problem)
        shares = np.min([visit_shares(trip) for trip in set(problem.trips)], axis=0)
        bounds = [fill(gains, np.broadcast_to(costs, gains.shape), len(problem.trips)) for costs in shares]
        if problem.half_life is not None:
            bounds.append(fading_knapsack(problem, effort))
        return tso.Proof(rounded_up(min(bounds)))


class Marginal(TableBound):
    """The plan's value, plus for each robot the most that one more route could add."""

    name = "marginal"
    supports = TableBound.supports - {"half-life"}
    order = 30

    def prove(self, evidence: tso.Evidence, effort: tso.Effort) -> tso.Proof | None:
        bounds = _along_the_greedy(evidence)
        problem = evidence.problem
        if _has_time_for_shares(problem, effort, extra=_steps_for_worths(evidence)):
            worths = _worths(problem, problem.reach(evidence.tracks))
            steps = work_limit(evidence, effort.share(0.05 if evidence.certify else 0.5), 3_000, 100_000)
            gains = [
                count * _best_gain(tso.Orienteering(trip, worths[trip], discounted=True), steps)
                for trip, count in Counter(problem.trips).items()
            ]
            bounds.append(evidence.value + sum(gains))
        return tso.Proof(rounded_up(min(bounds))) if bounds else None


def _worths(problem: tso.Problem, reach: Floats) -> dict[tso.Trip, Floats]:
    """For each type of robot, what a sure visit to each item would add. Only targets tell types apart."""
    if problem.targets is None:
        return dict.fromkeys(problem.trips, problem.objective.worth(reach))
    robots = robot_of_each_type(problem)
    return {trip: problem.objective.worth_for(reach, robot) for trip, robot in robots.items()}


def _steps_for_worths(evidence: tso.Evidence) -> float:
    problem = evidence.problem
    steps = len(problem.trips) * len(problem.items) / 20
    if (targets := problem.targets) is None:
        return steps
    team = (
        10 * sum(len(track.nodes) for track in evidence.tracks)
        + len(problem.trips) * targets.increments.size / 20
    )
    return steps + sum(
        team + len(targets.looks(robot).target) / 50 for robot in robot_of_each_type(problem).values()
    )


def _best_gain(task: tso.Orienteering, steps: WorkLimit) -> float:
    try:
        return task.score((best_timed_route if task.trip.clock else best_route)(task, steps))
    except Exhausted:
        return score_ceiling(task)


def _along_the_greedy(evidence: tso.Evidence) -> list[float]:
    """The same bound for each of the greedy's partial plans, from what its oracle proved.

    A step's ceiling speaks only for robots still without a route, so in a mixed team only the first does.
    """
    trips, value, bounds = evidence.problem.trips, 0.0, []
    for step in evidence.steps[: None if len(set(trips)) == 1 else 1]:
        if step.ceiling is not None:
            bounds.append(value + len(trips) * step.ceiling)
        value += step.gain
    return bounds


def _has_time_for_shares(problem: tso.Problem, effort: tso.Effort, extra: float = 0.0) -> bool:
    sorting = min(len(problem.trips) * len(problem.items), 2 * MAX_GAINS) / 5
    return has_time_for(sum(steps_for_shares(trip) for trip in set(problem.trips)) + sorting + extra, effort)
