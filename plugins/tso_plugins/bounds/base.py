"""What the built-in bounds have in common."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats
from tso_plugins.features import SOLVED_FOR_TABLES
from tso_plugins.proofs.knapsack import most_left, rounded_up
from tso_plugins.proofs.work import Exhausted, WorkLimit

MAX_GAINS = 100_000  # rows by items: further visits are lumped together
MAX_UPDATES = 4_000_000  # robots by items by increments: further robots count as sure to arrive
MAX_LOOKS = 2_000_000  # types of robot by looks: beyond that, robots that see alike count as one type


class TableBound(tso.Bound):
    """A bound for rewards that are a table of increments, for items or for targets."""

    supports = SOLVED_FOR_TABLES


def is_plain_table(problem: tso.Problem) -> bool:
    """Whether each item pays for itself, on arrival."""
    return problem.targets is None and not problem.deliver


def robot_of_each_type(problem: tso.Problem) -> dict[tso.Trip, int]:
    """For each trip, the position in the team of a robot that has it."""
    return {trip: robot for robot, trip in enumerate(problem.trips)}


def work_limit(evidence: tso.Evidence, effort: tso.Effort, cheap: float, certified: float) -> WorkLimit:
    """The steps that a method may take, by default and with certify. A deadline allows more of them."""
    steps = certified if evidence.certify else cheap
    return WorkLimit(steps * (10 if effort.timed else max(effort.work, 1.0)), effort)


def lowest_proof(bounds: Callable[[], Iterable[float]], value: float = -math.inf) -> tso.Proof | None:
    """The lowest of some bounds, until the work runs out or one meets a plan's ``value``."""
    lowest = math.inf
    with suppress(Exhausted):
        for bound in bounds():
            lowest = min(lowest, bound)
            if lowest <= rounded_up(value):
                break
    return tso.Proof(rounded_up(lowest)) if math.isfinite(lowest) else None


def team_table(problem: tso.Problem) -> Floats:
    """`full_table`, less what a half-life takes before any robot can be there."""
    table = full_table(problem)
    if problem.half_life is None:
        return table
    if problem.targets is None:
        return table * np.max([most_left(trip) for trip in set(problem.trips)], axis=0)
    left = np.zeros(table.shape[1])
    for trip, robot in robot_of_each_type(problem).items():
        looks = problem.targets.looks(robot)
        np.maximum.at(left, looks.target, np.repeat(most_left(trip), np.diff(looks.first)))
    return table * left


def full_table(problem: tso.Problem) -> Floats:
    """The increments that this team can use: a row for each visit, and a column for each item or target."""
    increments = problem.increments if problem.targets is None else problem.targets.increments
    assert increments is not None
    return np.ascontiguousarray(increments[:, : len(problem.trips)].T)


def after_visit(table: Floats, reach: Floats) -> Floats:
    """The expected increments that are left once a robot has tried. The arguments may be stacked."""
    reach = reach[..., None, :]
    left = table * (1 - reach)
    left[..., :-1, :] += table[..., 1:, :] * reach
    return left


def bundle_worths(
    table: Floats, low: Floats, high: Floats, most: int
) -> Iterator[tuple[tuple[int, int], Floats]]:
    """For up to ``most`` visits: how many have the low chance and how many the high, and what they earn."""
    earned = np.zeros(len(low))
    for lows in range(most + 1):
        left, total = table, earned
        for highs in range(most + 1 - lows):
            yield (lows, highs), total
            left, total = after_visit(left, high), total + left[0] * high
        table, earned = after_visit(table, low), earned + table[0] * low


def best_gains(problem: tso.Problem, table: Floats | None = None) -> Floats:
    """What the first, second, ... robot adds at each item or target at most, each at its best reach.

    The robots with the highest reach go first, so any n robots earn at most the first n rows. On a
    large problem the last row holds all later ones too. ``table`` is the `team_table` by default.
    """
    table, robots = team_table(problem) if table is None else table, len(problem.trips)
    rows = min(robots, max(MAX_GAINS // table.shape[1], 2))
    gains, done = np.zeros((rows, table.shape[1])), min(robots, max(MAX_UPDATES // table.size, 1))
    ranked = _ranked_reach(problem)
    for visit in range(done):
        gains[min(visit, rows - 1)] += table[0] * ranked[visit]
        table = after_visit(table, ranked[visit])
    if done < robots:
        gains[min(done, rows - 1)] += table[: robots - done].sum(axis=0) * (ranked[done] > 0)
    return gains


def _ranked_reach(problem: tso.Problem) -> Floats:
    """For each item or target, at least the robots' best chances of earning there, from the highest down."""
    if problem.targets is not None:
        return _ranked_finds(problem, problem.targets)
    counts, shape = Counter(problem.trips), (len(problem.trips), len(problem.items))
    if len(counts) > 1 and math.prod(shape) <= MAX_UPDATES / 4:
        return np.sort([trip.best_reach for trip in problem.trips], axis=0)[::-1]
    return np.broadcast_to(np.max([trip.best_reach for trip in counts], axis=0), shape)


def _ranked_finds(problem: tso.Problem, targets: tso.Targets) -> Floats:
    counts, shape = Counter(problem.trips), (len(problem.trips), len(targets.targets))
    looks = {trip: targets.looks(robot) for trip, robot in robot_of_each_type(problem).items()}
    if math.prod(shape) <= MAX_UPDATES / 4 and sum(len(seen.target) for seen in looks.values()) <= MAX_LOOKS:
        finds = [best_finds(looks[trip], trip.best_reach, shape[1]) for trip in counts]
        return np.sort(np.repeat(finds, list(counts.values()), axis=0), axis=0)[::-1]
    best = np.zeros(shape[1])
    for seen in {id(seen): seen for seen in looks.values()}.values():
        reach = np.max([trip.best_reach for trip in counts if looks[trip] is seen], axis=0)
        best = np.maximum(best, best_finds(seen, reach, shape[1]))
    return np.broadcast_to(best, shape)


def best_finds(looks: tso.Looks, best_reach: Floats, count: int) -> Floats:
    """At least a robot's chance of finding each target: it gets to the first look, and then has them all."""
    reach, gets_there = np.repeat(best_reach, np.diff(looks.first)), np.zeros(count)
    np.maximum.at(gets_there, looks.target, reach)
    with np.errstate(divide="ignore"):
        all_miss = np.bincount(looks.target, np.log1p(-looks.chance * (reach > 0)), count)
    return gets_there * -np.expm1(all_miss)
