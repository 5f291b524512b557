"""Which runs in two stages suit a team. Each search is imported on use, since it needs numba."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools
from tso_plugins.search import methods
from tso_plugins.search.goal import Goal, is_timed
from tso_plugins.search.streets import tuning
from tso_plugins.search.tuning import WORK_PER_SECOND

if TYPE_CHECKING:
    from tso_plugins.search.annealer import Annealer


def street_methods(goal: Goal, effort: tso.Effort) -> list[type[Annealer]]:
    """The runs that the team search tries beside the plain ones."""
    if not _is_on_streets(goal.trips[0]):
        return []
    if (stops := _stops(goal)) is None:
        return [_flow_method()] if _suits_flows(goal) else []
    from tso_plugins.search.streets.stops import StopTable, method_on

    layers = len({trip.travel for trip in goal.trips})
    work = tuning.TABLE_WORK * layers * stops.sum() * len(goal.trips[0].travel.arcs.head) / effort.workers
    if work > min(tuning.MAX_TABLE_WORK, tuning.MAX_TABLE_SHARE * effort.remaining * WORK_PER_SECOND):
        return []
    try:
        return [method_on(StopTable(goal, stops, effort.workers))]
    except tso.InfeasibleError:  # only other ways than the table's bring some robot to its end
        return []


def _is_on_streets(trip: tso.Trip) -> bool:
    is_walk = trip.revisit and len(trip.ends) >= tuning.MIN_NODES
    return is_walk and not (trip.network.free_travel or methods.suits_sites(trip))


def _stops(goal: Goal) -> Bools | None:
    """The nodes that a table must have, or None if no table will do."""
    if goal.trips[0].items.kind != "nodes" or (goal.duties and goal.duties.streets.any()):
        return None
    stops = goal.paying | (goal.duties.nodes if goal.duties else False)
    for trip in set(goal.trips):
        stops |= goal.held(trip) | (trip.ends & ~trip.ends.all())
        stops[trip.start] = True
    return stops if 3 <= stops.sum() <= tuning.MAX_STOPS else None


def _suits_flows(goal: Goal) -> bool:
    """A table on a sparse network, with at most one limit beside risk: on length or on travel time."""
    trips, trip = set(goal.trips), goal.trips[0]
    if goal.looks or goal.fades or not 0 < len(trip.arcs.head) <= tuning.MAX_ARCS_PER_NODE * len(trip.ends):
        return False
    if not any(map(is_timed, trips)):
        return True
    if trip.items.kind == "nodes" and not all(own.clock and own.clock.is_free.all() for own in trips):
        return False
    speeds = [bool(own.clock and own.clock.speed) for own in trips]
    return all(speeds) or not (any(speeds) or any(own.length_budget < np.inf for own in trips))


@functools.cache
def _flow_method() -> type[Annealer]:
    from tso_plugins.search.flows.annealer import FlowAnnealer
    from tso_plugins.search.streets.runs import TwoStages

    class FlowsFirst(TwoStages):
        finish = tuning.FLOW_FINISH
        splits_teams = False

        @classmethod
        def size_of(cls, goal: Goal, tracks: Sequence[tso.Track]) -> int:
            return int(super().size_of(goal, tracks) ** tuning.FLOW_SIZE_POWER)

        def _first_stage(self, tracks: Sequence[tso.Track], seed: int, heat: float, price: float) -> Annealer:
            return FlowAnnealer(self.goal, tracks, seed, heat)

    return FlowsFirst


def load(problem: tso.Problem) -> None:
    """Load or compile the first stages for a job."""
    if not _is_on_streets(problem.trips[0]):
        return
    goal = Goal.of_problem(problem)
    if _stops(goal) is not None:
        from tso_plugins.search.sites.annealer import SiteAnnealer
        from tso_plugins.search.streets import ways

        methods.load_method(SiteAnnealer, problem)
        ways.load()
    elif _suits_flows(goal):
        from tso_plugins.search.flows.annealer import FlowAnnealer

        methods.run_toy(FlowAnnealer, False)
