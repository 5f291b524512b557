"""What both searches share: random numbers, the temperature, and soft budgets.

A robot may go over budget during the search, at a penalty that adapts so that it is within budget
part of the time. Good routes lie right at the limit, and are easier to find from both sides. Only
teams that are wholly within budget are kept as results.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tso_plugins.compiled import inline, kernel

Run = Any  # a record of RUN
Budget = Any  # a record of BUDGET

RUN = np.dtype(
    [
        ("dice", "u8"),  # the random state
        ("discount", "f8"),  # 1 if prizes fade with the risk taken, else 0
        ("hot", "f8"),  # the first temperature, in units
        ("cold", "f8"),  # the last
        ("unit", "f8"),  # what a visit adds on average
        ("temperature", "f8"),
        ("thrift", "f8"),  # the share of its penalty that a robot pays within its budget
        ("value", "f8"),  # of the current team
        ("best", "f8"),  # of the best team within budget
        ("work", "i8"),  # done so far, in about nanoseconds
        ("stamp", "i8"),  # marks array entries as belonging to the current move
        ("k", "f8", 24),
    ]
)
BUDGET = np.dtype(
    [
        ("risk_limit", "f8"),
        ("length_limit", "f8"),
        ("risk_weight", "f8"),  # weights make each budget count as 1
        ("length_weight", "f8"),
        ("penalty", "f8"),  # for going a whole budget over
        ("risk", "f8"),  # what the route spends
        ("length", "f8"),
        ("gain", "f8"),  # what the route adds to the others
        ("visits", "i8"),  # how many items it reaches
        ("unsaved", "i8"),  # whether it differs from the robot's route in the best team
    ]
)
REVIEWS = 400  # of the temperature and penalties, in one run
QUENCH = 0.96  # from this progress on, only the true value counts, and budgets harden


@inline
def uniform(run: Run) -> float:
    """A random number in (0, 1), from a 64-bit linear congruential generator with a scrambled output."""
    run.dice = run.dice * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    mixed = (run.dice ^ (run.dice >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return (np.int64(mixed >> np.uint64(12)) + 0.5) * 2.0**-52


@inline
def below(run: Run, limit: int) -> int:
    """A random integer from 0 up to ``limit``."""
    return int(uniform(run) * limit)


@inline
def chance(run: Run, probability: float) -> bool:
    return uniform(run) < probability


@inline
def tolerance(run: Run) -> float:
    """How much worse this move may make things and still be accepted."""
    return -run.temperature * math.log(uniform(run))


@inline
def load(budget: Budget, risk: float, length: float) -> float:
    """Risk and length on one scale: as shares of their budgets."""
    return risk * budget.risk_weight + length * budget.length_weight


@inline
def toll(run: Run, budget: Budget, risk: float, length: float) -> float:
    """What the search charges a route for its spending. Thrift makes it prefer routes with room to spare."""
    excess = load(budget, max(0.0, risk - budget.risk_limit), max(0.0, length - budget.length_limit))
    return budget.penalty * (excess + run.thrift * load(budget, risk, length))


@inline
def added_toll(run: Run, budget: Budget, risk: float, length: float) -> float:
    """How the toll changes if the route spends this much more."""
    before = toll(run, budget, budget.risk, budget.length)
    return toll(run, budget, budget.risk + risk, budget.length + length) - before


@inline
def within(budget: Budget) -> bool:
    return budget.risk <= budget.risk_limit and budget.length <= budget.length_limit


@inline
def is_record(run: Run, budgets: Any) -> bool:
    """Whether the current team is the best so far that keeps to its budgets."""
    if run.value <= run.best + 1e-12 * abs(run.value):
        return False
    robot = 0
    while robot < len(budgets) and within(budgets[robot]):
        robot += 1
    return robot == len(budgets)


@kernel
def review(run: Run, budgets: Any, progress: float) -> None:
    """Set the temperature for a progress from 0 to 1, and move each penalty towards its balance."""
    gain, visits = 0.0, 0
    for budget in budgets:
        gain, visits = gain + budget.gain, visits + budget.visits
    if gain > 0:
        run.unit = gain / max(visits, 1)
    run.temperature = run.unit * run.hot * (run.cold / run.hot) ** progress
    run.thrift = run.k[0] + (run.k[1] - run.k[0]) * progress
    wanted = run.k[2] + (run.k[3] - run.k[2]) * progress  # the share of the time to spend within budget
    if progress >= QUENCH:
        run.temperature *= 0.1
        run.thrift *= 0.01
    for budget in budgets:
        if within(budget):
            budget.penalty *= math.exp(run.k[4] * (wanted - 1))
        else:
            budget.penalty *= 2.0 if progress >= QUENCH else math.exp(run.k[4] * wanted)
        usual = run.unit * (budget.visits + 1)
        budget.penalty = min(max(budget.penalty, run.k[5] * usual), 1e6 * usual)
