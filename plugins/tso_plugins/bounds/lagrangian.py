"""The Lagrangian bound."""

from __future__ import annotations

import importlib

import numpy as np

import tso_framework as tso
from tso_plugins.bounds.base import TableBound, lowest_proof, work_limit
from tso_plugins.proofs.routes import count_arcs, has_budget

MAX_ARCS = 160_000
MAX_TYPES = 8
EASY_SIZE = 2_500  # items within reach, times the items on a route
STEPS = 20_000_000


class Lagrangian(TableBound):
    """Puts a price on each visit, which leaves one route to optimise for the whole team."""

    name = "lagrangian"
    supports = TableBound.supports - {"delivery"}
    order = 60
    thorough = True

    def declines(self, problem: tso.Problem) -> str | None:
        trips = set(problem.trips)
        if any(not has_budget(trip) for trip in trips):
            return "it needs a minimum survival or a maximum length"
        if problem.targets is not None and problem.items.kind == "edges" and not problem.revisit:
            return "with looks from roads, routes must be walks"
        if len(trips) > MAX_TYPES or sum(count_arcs(trip) for trip in trips) > MAX_ARCS:
            return "the problem is too large"
        return super().declines(problem)

    def prepare(self, problem: tso.Problem) -> None:
        importlib.import_module("tso_plugins.bounds.target_prices")
        importlib.import_module("tso_plugins.proofs.pricing").load()

    def prove(self, evidence: tso.Evidence, effort: tso.Effort) -> tso.Proof | None:
        from tso_plugins.bounds.prices import PriceSearch
        from tso_plugins.bounds.target_prices import TargetPriceSearch

        search = PriceSearch if evidence.problem.targets is None else TargetPriceSearch
        steps = work_limit(evidence, effort.share(_time_share(evidence)), STEPS, STEPS)
        return lowest_proof(lambda: search(evidence, steps).bounds(), evidence.value)


def _time_share(evidence: tso.Evidence) -> float:
    """The more items there are and the more of them a route has, the better the time is left to `flow`."""
    problem = evidence.problem
    most = 0.5 if problem.revisit else 0.8
    if problem.targets is not None:
        return most
    reach = problem.reach(evidence.tracks)
    size = (
        max(np.count_nonzero(trip.best_reach) for trip in problem.trips)
        * np.count_nonzero(reach)
        / len(reach)
    )
    return most * min(EASY_SIZE / max(size, 1.0), 1.0) ** 2
