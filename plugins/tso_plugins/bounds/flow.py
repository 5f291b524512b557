"""The flow bound."""

from __future__ import annotations

import importlib
import math
from contextlib import suppress

import tso_framework as tso
from tso_plugins.bounds.base import TableBound, work_limit
from tso_plugins.proofs.knapsack import rounded_up
from tso_plugins.proofs.routes import count_arcs
from tso_plugins.proofs.work import Exhausted

MAX_ARCS = 100_000
STEPS = 10_000_000


class Flow(TableBound):
    """A linear program in which the expected number of live robots flows along the arcs."""

    name = "flow"
    order = 70
    thorough = True

    def prepare(self, problem: tso.Problem) -> None:
        importlib.import_module("tso_plugins.bounds.flow_program")

    def prove(self, evidence: tso.Evidence, effort: tso.Effort) -> tso.Proof | None:
        from tso_plugins.bounds.flow_program import FlowProgram

        if sum(count_arcs(trip) for trip in set(evidence.problem.trips)) > MAX_ARCS:
            return None
        if any(step.ceiling is not None for step in evidence.steps):
            effort = effort.share(0.7)  # the oversized team has something to work with
        bound = math.inf
        with suppress(Exhausted):
            for tighter in FlowProgram(evidence.problem, work_limit(evidence, effort, STEPS, STEPS)).bounds():
                bound = min(bound, tighter)
                if bound <= rounded_up(evidence.value):
                    break
        return tso.Proof(rounded_up(bound)) if math.isfinite(bound) else None
