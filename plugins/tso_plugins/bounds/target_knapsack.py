"""The knapsack bound for targets and delivery.

At any prices for finds, no plan is worth more than what the targets could gain by buying finds, plus what the
robots could earn by selling them. So no proof rests on how the prices are found.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator

import numpy as np

import tso_framework as tso
from tso_plugins.bounds.base import best_gains, lowest_proof, team_table, work_limit
from tso_plugins.bounds.curves import best_look, curves, look_matrices
from tso_plugins.proofs.knapsack import steps_for_shares
from tso_plugins.proofs.relaxed import RelaxedRoute
from tso_plugins.proofs.work import Exhausted, WorkLimit, has_time_for

ROUNDS, CERTIFIED_ROUNDS = 60, 300
STEPS = 1_000_000


def priced_knapsack(evidence: tso.Evidence, effort: tso.Effort) -> tso.Proof | None:
    """The lowest bound from some rounds of prices."""
    rounds = CERTIFIED_ROUNDS if evidence.certify else ROUNDS
    steps = work_limit(evidence, effort, STEPS, 10 * STEPS)
    return lowest_proof(lambda: itertools.islice(_bounds(evidence.problem, steps), rounds))


def _bounds(problem: tso.Problem, steps: WorkLimit) -> Iterator[float]:
    """Prices follow the curves' slopes at the mean of what the robots have sold so far."""
    counts, looks, table = Counter(problem.trips), look_matrices(problem), team_table(problem)
    distinct = {id(matrix): matrix for matrix in looks.values()}
    per_round = 100 + sum(matrix.nnz for matrix in distinct.values()) / 300 + table.shape[1] / 5
    per_round += len(counts) * (50 + len(problem.items) / 10)
    if not has_time_for(sum(map(steps_for_shares, counts)) + 5 * per_round, steps.effort):
        raise Exhausted
    pay = curves(table, best_look(looks), best_gains(problem).sum(axis=0))
    routes = {trip: RelaxedRoute(trip) for trip in counts}
    prices, mean_finds = pay.slope[0], np.zeros(table.shape[1])
    for done in itertools.count():
        finds = np.zeros(len(prices))
        for matrix in distinct.values():
            prizes = matrix @ prices
            finds += (
                sum(n * routes[trip].best(prizes) for trip, n in counts.items() if looks[trip] is matrix)
                @ matrix
            )
        yield float(pay.surplus(prices).sum() + prices @ finds)
        steps.spend(per_round)
        mean_finds += (finds - mean_finds) * 2 / (done + 2)
        prices = prices + (pay.slope_at(mean_finds) - prices) * (2 / (done + 2)) ** 0.5
