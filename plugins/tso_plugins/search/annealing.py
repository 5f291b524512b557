"""What both searches share: random numbers, the temperature, and soft budgets.

A robot may go over budget during the search, at a penalty that adapts so that it is within budget
part of the time. Good routes lie right at the limit, and are easier to find from both sides. Only
teams that are wholly within budget are kept as results.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from tso_plugins.compiled import inline, kernel

Run = Any  # a record of RUN
Budget = Any  # a record of BUDGET

RUN = np.dtype(
    [
        ("dice", "u8"),  # the random state
        ("discount", "f8"),  # 1 if prizes fade with the risk taken, else 0
        ("hot", "f8"),  # these six are the run's Schedule
        ("cold", "f8"),
        ("first_thrift", "f8"),
        ("last_thrift", "f8"),
        ("steering", "f8"),
        ("response", "f8"),
        ("unit", "f8"),  # what a visit adds on average
        ("temperature", "f8"),
        ("value", "f8"),  # of the current team
        ("best", "f8"),  # of the best team within budget
        ("work", "i8"),  # done so far, in units of about two nanoseconds
        ("stamp", "i8"),  # marks array entries as belonging to the current move
    ]
)
BUDGET = np.dtype(
    [
        ("risk_limit", "f8"),
        ("length_limit", "f8"),
        ("risk_weight", "f8"),  # weights make each budget count as 1
        ("length_weight", "f8"),
        ("strictness", "f8"),  # the penalty as a share of what a route of this size gains
        ("penalty", "f8"),  # for going a whole budget over
        ("price", "f8"),  # for spending a whole budget: it makes the search prefer routes with room to spare
        ("risk", "f8"),  # what the route spends
        ("length", "f8"),
        ("gain", "f8"),  # what the route adds to the others
        ("visits", "i8"),  # how many items it reaches
        ("tries", "i8"),  # moves on it since the last review
        ("unsaved", "i8"),  # whether it differs from the robot's route in the best team
    ]
)
REVIEWS = 400  # of the temperature and penalties, in one run
RECORD, FALLBACK = (
    0,
    1,
)  # saved teams: the best, and each robot's last route within budget
HARDEN = 0.88  # from this progress on, all penalties rise until every robot is within budget
QUENCH = 0.96  # and from this on, little but the true value counts


class Schedule(NamedTuple):
    """How a search cools and steers. The values in use were tuned on a mix of public and generated cases."""

    hot: float  # the first temperature, as a share of what a visit adds on average
    cold: float  # the last
    first_thrift: float  # the price of a whole budget, as a share of the route's gain
    last_thrift: float
    steering: float  # how far one review moves the logarithm of a penalty
    response: float  # the moves per visit that a route needs to respond to a new penalty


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
def _excess(budget: Budget, risk: float, length: float) -> float:
    return load(budget, max(0.0, risk - budget.risk_limit), max(0.0, length - budget.length_limit))


@inline
def toll(budget: Budget, risk: float, length: float) -> float:
    """What the search charges a route for its spending."""
    return budget.penalty * _excess(budget, risk, length) + budget.price * load(budget, risk, length)


@inline
def added_toll(budget: Budget, risk: float, length: float) -> float:
    """How the toll changes if the route spends this much more."""
    before = toll(budget, budget.risk, budget.length)
    return toll(budget, budget.risk + risk, budget.length + length) - before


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
def review(run: Run, budgets: Any, progress: float, step: float) -> None:
    """Set the temperature and the tolls for a step of progress. A run goes from 0 to 1."""
    gain, visits = 0.0, 0
    for budget in budgets:
        gain, visits = gain + budget.gain, visits + budget.visits
    if gain > 0:
        run.unit = gain / max(visits, 1)
    run.temperature = run.unit * run.hot * (run.cold / run.hot) ** (progress**1.4)
    thrift = run.first_thrift + (run.last_thrift - run.first_thrift) * progress
    if progress >= QUENCH:
        run.temperature, thrift = 0.1 * run.temperature, 0.01 * thrift
    for budget in budgets:
        _steer(run, budget, progress, min(1.0, step * REVIEWS))
        budget.penalty = budget.strictness * run.unit * (max(budget.visits, visits / len(budgets)) + 1)
        budget.price = thrift * min(budget.penalty, budget.gain)


@inline
def _steer(run: Run, budget: Budget, progress: float, pace: float) -> None:
    """Move a robot's strictness towards the point where it keeps its budget for part of the time."""
    if progress >= HARDEN:  # all together: a lenient robot would take on the others' loads
        budget.strictness = min(budget.strictness * (1.12 if progress < 0.98 else 2.0) ** pace, 1e9)
        return
    # Steering faster than a route responds makes its size swing.
    pace, budget.tries = min(pace, budget.tries / (run.response * (budget.visits + 5))), 0
    wanted = 0.15 + 0.3 * progress
    if within(budget):
        change = run.steering * (wanted - 1)
    else:
        change = run.steering * wanted + min(1.0, 2 * _excess(budget, budget.risk, budget.length))
    budget.strictness = min(max(budget.strictness * math.exp(pace * change), 0.01), 30.0)
