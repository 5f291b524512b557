"""The flow bound."""

from __future__ import annotations

from typing import TYPE_CHECKING

import tso_framework as tso
from tso_plugins.bounds.base import TableBound, is_plain_table, lowest_proof, work_limit
from tso_plugins.proofs.routes import count_arcs

if TYPE_CHECKING:
    from tso_plugins.bounds.flow_program import FlowProgram
    from tso_plugins.bounds.target_program import TargetProgram

MAX_ARCS = 100_000
MAX_PRICED_ARCS = 1_200_000  # where the program takes in only those that it needs
STEPS = 10_000_000


class Flow(TableBound):
    """A linear program in which the expected number of live robots flows along the arcs."""

    name = "flow"
    order = 70
    thorough = True

    def prepare(self, problem: tso.Problem) -> None:
        _program_for(problem)

    def prove(self, evidence: tso.Evidence, effort: tso.Effort) -> tso.Proof | None:
        problem = evidence.problem
        if not _fits(problem):
            return None
        if any(step.ceiling is not None for step in evidence.steps):
            effort = effort.share(0.7)  # the oversized team has something to work with
        steps = work_limit(evidence, effort, STEPS, STEPS)
        return lowest_proof(lambda: _program_for(problem)(evidence, steps).bounds(), evidence.value)


def _program_for(problem: tso.Problem) -> type[FlowProgram | TargetProgram]:
    """Load only the solver that a problem needs."""
    if is_plain_table(problem):
        from tso_plugins.bounds.flow_program import FlowProgram

        return FlowProgram
    from tso_plugins.bounds.target_program import TargetProgram

    return TargetProgram


def _fits(problem: tso.Problem) -> bool:
    is_priced = problem.items.kind == "nodes" if is_plain_table(problem) else problem.network.free_travel
    is_priced &= len(problem.network.nodes) ** 2 <= MAX_PRICED_ARCS
    return sum(count_arcs(trip) for trip in set(problem.trips)) <= (
        MAX_PRICED_ARCS if is_priced else MAX_ARCS
    )
