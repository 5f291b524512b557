"""The oracle on PyVRP."""

from __future__ import annotations

import importlib
import importlib.util
import warnings
from collections.abc import Sequence
from typing import Any

import tso_framework as tso
from tso_plugins.arrays import Ints
from tso_plugins.oracles.peers.tour import BUDGET, PRIZE_WEIGHT_HELP, Tour, TourOracle, alternatives

ITERATIONS = 2_000  # without a time limit


class PyvrpOracle(TourOracle):
    """PyVRP's iterated local search (the pyvrp extra); it proves nothing."""

    name = "pyvrp"
    options = (tso.Option("prize_weight", float, 1.5, PRIZE_WEIGHT_HELP),)

    def declines(self, problem: tso.Problem) -> str | None:
        if importlib.util.find_spec("pyvrp") is None:
            return "PyVRP is not installed; it comes with the extra tso-framework[pyvrp]"
        return super().declines(problem)

    def prepare(self, problem: tso.Problem) -> None:
        importlib.import_module("pyvrp")

    def choose_stops(self, tour: Tour, prizes: Ints, effort: tso.Effort) -> Sequence[int]:
        import pyvrp

        limit = pyvrp.stop.MaxIterations(2**62 if effort.timed else max(1, int(ITERATIONS * effort.work)))
        penalty = pyvrp.PenaltyParams(solutions_between_updates=20)
        with warnings.catch_warnings(action="ignore", category=pyvrp.exceptions.PenaltyBoundWarning):
            best = pyvrp.solve(
                _problem_data(tour, prizes),
                stop=lambda cost: limit(cost) or effort.is_over(),  # type: ignore[arg-type]
                seed=effort.seed,
                collect_stats=False,
                params=pyvrp.SolveParams(penalty=penalty),
            ).best
        return [visit.idx for route in best.routes() for visit in route if visit.is_client()]


def _problem_data(tour: Tour, prizes: Ints) -> Any:
    """The first budget is PyVRP's distance, and the second its duration."""
    import pyvrp

    groups = [stops for stops in alternatives(tour) if len(stops) > 1]
    group_of = {stop: index for index, stops in enumerate(groups) for stop in stops}
    clients = [
        pyvrp.Client(location=stop + 2, prize=prize, required=False, group=group_of.get(stop))
        for stop, prize in enumerate(prizes.tolist())
    ]
    costs: list[Any] = tour.costs
    both = len(costs) == 2
    second: dict[str, Any] = {"shift_duration": BUDGET} if both else {}
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0)] * (len(clients) + 2),
        clients=clients,
        depots=[pyvrp.Depot(location=0), pyvrp.Depot(location=1)],
        vehicle_types=[pyvrp.VehicleType(1, start_depot=0, end_depot=1, max_distance=BUDGET, **second)],
        distance_matrices=[costs[0]],
        duration_matrices=[costs[-1] * both],
        groups=[pyvrp.ClientGroup(stops, required=False) for stops in groups],
    )
