"""The knapsack bound under a half-life: what is earned early must fit into the time until then."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

import tso_framework as tso
from tso_plugins.bounds.base import best_gains, full_table
from tso_plugins.proofs.knapsack import (
    MARGIN,
    cheapest_last_moves,
    fill,
    service_times,
    time_budget,
    visit_shares,
    visit_times,
)
from tso_plugins.proofs.work import has_time_for

MOST_LEVELS, LEAST_LEVELS = 100, 16
CELLS = 300_000  # gains by levels


def fading_knapsack(problem: tso.Problem, effort: tso.Effort) -> float:
    """A bound for a table reward without delivery, or infinity if there is no time.

    A plan's value is the mean, over the shares from 0 to 1, of what it would earn without a half-life if
    it stopped when only that share is left. Each band of shares is bounded at its latest time.
    """
    assert problem.half_life is not None
    gains, counts = best_gains(problem, full_table(problem)), Counter(problem.trips)
    levels = int(np.clip(CELLS // gains.size, LEAST_LEVELS, MOST_LEVELS))
    if not has_time_for(levels * (50 + gains.size / 20), effort):
        return math.inf
    shares = np.min([visit_shares(trip) for trip in counts], axis=0)
    ever = min(fill(gains, np.broadcast_to(costs, gains.shape), counts.total()) for costs in shares)
    soonest = np.min([trip.soonest for trip in counts], axis=0)
    times = np.min([visit_times(trip, list(cheapest_last_moves(trip))[1]) for trip in counts], axis=0)
    last_work = max(service_times(trip).max() for trip in counts)  # which need only have begun
    clocks = [(trip.clock.begins, time_budget(trip), count) for trip, count in counts.items() if trip.clock]
    first, earned = min(begins for begins, *_ in clocks), ever
    for level in range(1, levels):
        until = (first + problem.half_life * math.log2(levels / level)) * (1 + MARGIN)
        room = sum(
            count * np.clip(until + last_work - begins, 0.0, budget) for begins, budget, count in clocks
        )
        earned += min(fill(gains * (soonest <= until), np.broadcast_to(times, gains.shape), room), ever)
    return earned / levels * 2 ** (-first / problem.half_life)
