"""Play a mission many times, to see what a bad day looks like."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from tso_framework.analysis.evaluation import Routes, list_routes
from tso_framework.analysis.expectation import MIN_MISSIONS, check_expectation
from tso_framework.analysis.frames import library
from tso_framework.analysis.payoffs import is_played_by_value, payoffs
from tso_framework.files.atomic import PathLike
from tso_framework.files.charts import panels
from tso_framework.model.course import Course
from tso_framework.model.plan import is_lost
from tso_framework.model.values import Floats, Ints, number, read_only, whole_number
from tso_framework.problem import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_RUNS = 10_000_000
BATCH_CELLS = 4_000_000  # missions times items or targets, held in memory at once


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

    def to_frame(self) -> Any:
        """A DataFrame with the ``reward`` and the ``losses`` of each mission."""
        return library("pandas").DataFrame({"reward": self.rewards, "losses": self.losses})

    def plot(self, path: PathLike | None = None, *, ax: Any = None) -> Axes:
        """Draw the distributions of reward and of losses.

        It draws on ``ax``, or on a new figure, and returns the first axes. With a ``path`` it saves the
        picture, in the format that the suffix names. Give two axes, or none, to get the second part.
        """
        from tso_framework.analysis.chart import draw_chart

        most = min(self.robots, int(self.losses.max()) + 1)
        chances = [self.chance_of_losing(count) for count in range(1, most + 1)]
        with panels(path, ax, 2, (10, 3.8), f"{len(self.rewards):,} simulated missions") as axes:
            draw_chart(axes, self.rewards, self.value, self.quantile(0.05), chances, self.robots)
        return axes[0]


def simulate(problem: Problem, routes: Routes, *, runs: int = 10_000, seed: int = 0) -> Simulation:
    """Play a feasible plan, or a list of node ids for each robot, ``runs`` times.

    Each robot may be lost at each step, and keeps to its route whatever happens to the others.
    Looks at targets may miss. With a half-life, finds are paid in the order of time.
    A reward whose value is not the mean over finished missions is refused.
    """
    runs = whole_number(runs, "runs", 2, MAX_RUNS)
    rng = np.random.default_rng(whole_number(seed, "seed", 0, 2**64))
    routes = list_routes(routes)
    tracks = problem.tracks(routes)
    courses, must_check = list(map(Course.along, problem.trips, tracks)), is_played_by_value(problem)
    survivals = [
        np.exp(-np.diff(trip.trace(track).risk)) for trip, track in zip(problem.trips, tracks, strict=True)
    ]
    targets = 0 if problem.targets is None else len(problem.targets.targets)
    batch = max(1, BATCH_CELLS // max(len(problem.items), targets, len(tracks), *map(len, survivals)))
    total = max(runs, MIN_MISSIONS) if must_check else runs
    batches = []
    for done in range(0, total, batch):
        progress = _play(courses, survivals, min(batch, total - done), rng)
        lost = (progress < [course.home for course in courses]).sum(axis=1)
        batches.append((payoffs(problem, courses, progress, rng), lost))
    rewards, losses = map(np.concatenate, zip(*batches, strict=True))
    if must_check:
        check_expectation(problem, problem.reach(tracks), courses, rewards)
    losses += sum(map(is_lost, routes))
    return Simulation(
        problem.plan(tracks).value, len(tracks), read_only(rewards[:runs]), read_only(losses[:runs])
    )


def _play(courses: list[Course], survivals: list[Floats], runs: int, rng: np.random.Generator) -> Ints:
    """Each robot's progress in each mission, given its chance of surviving each step."""
    progress = []
    for course, chances in zip(courses, survivals, strict=True):
        survives = rng.random((len(chances), runs)) < chances[:, None]
        steps = np.logical_and.accumulate(survives).sum(axis=0)
        progress.append(np.searchsorted(course.steps, steps, side="right"))
    return np.column_stack(progress)
