"""Play a mission many times, to see what a bad day looks like."""

from __future__ import annotations

import math
from typing import NamedTuple

import attrs
import numpy as np

from tso_framework.analysis.evaluation import Routes, is_lost, list_routes
from tso_framework.files.atomic import PathLike
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import Floats, Ints, number, read_only, whole_number
from tso_framework.problem import Problem

MAX_RUNS = 10_000_000
BATCH_CELLS = 4_000_000  # missions times items, held in memory at once


@attrs.frozen(eq=False)
class Simulation:
    """The outcomes of many missions.

    Attributes
    ----------
    value
        The plan's expected reward, computed without these missions.
    robots
        The size of the team.
    rewards, losses
        For each mission, the reward collected and the number of robots lost.
    """

    value: float
    robots: int
    rewards: Floats = attrs.field(repr=False)
    losses: Ints = attrs.field(repr=False)

    @property
    def mean(self) -> float:
        """The mean reward."""
        return float(self.rewards.mean())

    @property
    def standard_error(self) -> float:
        """Of the mean."""
        return float(self.rewards.std(ddof=1)) / math.sqrt(len(self.rewards))

    def quantile(self, share: float) -> float:
        """The least reward such that at least this share of the missions collected no more."""
        return float(np.quantile(self.rewards, number(share, "a quantile", high=1), method="inverted_cdf"))

    def chance_of_losing(self, robots: int) -> float:
        """The share of the missions that lost this many robots or more."""
        return float((self.losses >= robots).mean())

    def plot(self, path: PathLike) -> None:
        """Draw the distributions of reward and of losses, in the format that the suffix names."""
        from tso_framework.analysis.chart import save_chart

        most = min(self.robots, int(self.losses.max()) + 1)
        chances = [self.chance_of_losing(count) for count in range(1, most + 1)]
        save_chart(path, self.rewards, self.value, self.quantile(0.05), chances, self.robots)


class _Course(NamedTuple):
    """One robot's route: the chance of surviving each step, and the steps that it takes to reach items."""

    survivals: Floats
    items: Ints
    steps_needed: Ints

    @classmethod
    def along(cls, trip: Trip, track: Track) -> _Course:
        trace = trip.trace(track)
        items, moves = np.unique(trip.items_of(trace.nodes[1:], trace.edges), return_index=True)
        earns = trip.earns[items]
        return cls(np.exp(-np.diff(trace.risk)), items[earns], moves[earns] + 1)

    def play(self, runs: int, rng: np.random.Generator) -> Ints:
        """How many steps the robot completes in each mission."""
        survives = rng.random((len(self.survivals), runs)) < self.survivals[:, None]
        return np.logical_and.accumulate(survives).sum(axis=0)


def simulate(problem: Problem, routes: Routes, *, runs: int = 10_000, seed: int = 0) -> Simulation:
    """Play a feasible plan, or a list of node ids for each robot, ``runs`` times.

    Each robot may be lost at each step, and keeps to its route whatever happens to the others.
    """
    runs = whole_number(runs, "runs", 2, MAX_RUNS)
    rng = np.random.default_rng(whole_number(seed, "seed", 0, 2**64))
    routes = list_routes(routes)
    tracks = problem.tracks(routes)
    courses = list(map(_Course.along, problem.trips, tracks))
    batch = max(1, BATCH_CELLS // max(len(problem.items), *(len(track.nodes) for track in tracks)))
    batches = [_play(problem, courses, min(batch, runs - done), rng) for done in range(0, runs, batch)]
    rewards, losses = map(np.concatenate, zip(*batches, strict=True))
    losses += sum(map(is_lost, routes))
    return Simulation(problem.plan(tracks).value, len(tracks), read_only(rewards), read_only(losses))


def _play(
    problem: Problem, courses: list[_Course], runs: int, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    visits, losses = np.zeros((len(problem.items), runs), dtype=np.int64), np.zeros(runs, dtype=np.int64)
    for course in courses:
        steps = course.play(runs, rng)
        visits[course.items] += course.steps_needed[:, None] <= steps
        losses += steps < len(course.survivals)
    return problem.objective.payoffs(visits.T), losses
