"""PyVRP and OR-Tools, planning a whole team at once. They can do that where there is no risk."""

import math
import time
import warnings
from typing import NamedTuple

import numpy as np

import tso_framework as tso

Found = list[tuple[float, list[list[int]]]]  # each new best: its seconds, and each robot's stops
NEVER = 10**9


class Model(NamedTuple):
    """A job in whole numbers, rounded so that its solutions are feasible. Places 0 and 1 are the ends."""

    sites: np.ndarray
    robots: int
    lengths: np.ndarray
    limit: int
    prizes: np.ndarray
    windows: np.ndarray | None  # for each place: service, earliest and latest, as lengths


def fits(problem: tso.Problem) -> bool:
    """Whether a job is team orienteering, with or without time windows."""
    trip = problem.trips[0]
    is_plain = problem.features <= tso.FIRST_RELEASE | {"clock"} and problem.increments is not None
    if not (is_plain and trip.network.free_travel and len(set(problem.trips)) == trip.ends.sum() == 1):
        return False
    has_one_limit = trip.clock is None or (trip.clock.speed and trip.robot.max_length is None)
    has_no_risk = (trip.best_reach[trip.best_reach > 0] == 1).all() and trip.risk_budget == math.inf
    is_simple = trip.length_budget < math.inf and not problem.increments[:, 1:].any()
    return bool(has_one_limit and has_no_risk and is_simple)


def model_of(problem: tso.Problem, prize_weight: float) -> Model:
    """The mean prize is worth ``prize_weight`` legs to a near site: both solvers charge for travel."""
    trip, end = problem.trips[0], int(problem.trips[0].ends.argmax())
    sites = np.r_[trip.start, end, np.setdiff1d(np.flatnonzero(trip.best_reach), [trip.start, end])]
    scale = 10.0 ** max(0, 6 - math.ceil(math.log10(trip.length_budget)))

    def whole(values: np.ndarray, upwards: bool = True) -> np.ndarray:
        scaled = np.minimum(values * scale, NEVER)
        return (np.ceil(scaled - 1e-6) if upwards else np.floor(scaled + 1e-6)).astype(np.int64)

    lengths, windows = whole(trip.travel.between(sites[:, None], sites)[1]), None
    if clock := trip.clock:
        times = clock.speed * np.array([clock.service, clock.earliest, clock.latest])[:, sites]
        windows = np.column_stack([whole(times[0]), whole(times[1]), whole(times[2], upwards=False)])
    near_leg = np.median(np.sort(lengths, axis=1)[:, min(4, len(sites) - 1)])
    prizes = problem.increments[sites, 0]
    prizes = np.round(prizes / prizes.mean() * prize_weight * near_leg).astype(np.int64)
    limit = int(whole(np.array(trip.length_budget), upwards=False))
    return Model(sites, len(problem.trips), lengths, limit, prizes, windows)


def by_pyvrp(model: Model, seconds: float, seed: int, history_length: int) -> Found:
    """Its late acceptance looks back so many iterations: fewer settles sooner."""
    import pyvrp

    found, began = [], time.perf_counter()

    class Recorder(pyvrp.IteratedLocalSearchCallbacks):
        def on_start(self, search: pyvrp.IteratedLocalSearch) -> None:
            self.on_best(search.initial_solution)

        def on_best(self, best: pyvrp.Solution) -> None:
            routes = [[visit.idx + 2 for visit in route if visit.is_client()] for route in best.routes()]
            found.append((time.perf_counter() - began, routes))

    is_timed, names = model.windows is not None, ("service_duration", "tw_early", "tw_late")
    clients = [
        pyvrp.Client(
            location=place,
            prize=int(model.prizes[place]),
            required=False,
            **dict(zip(names, model.windows[place].tolist(), strict=True)) if is_timed else {},
        )
        for place in range(2, len(model.sites))
    ]
    limit = {"tw_late" if is_timed else "max_distance": model.limit}
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0)] * len(model.sites),
        clients=clients,
        depots=[pyvrp.Depot(location=0), pyvrp.Depot(location=1)],
        vehicle_types=[pyvrp.VehicleType(model.robots, start_depot=0, end_depot=1, **limit)],
        distance_matrices=[model.lengths],
        duration_matrices=[model.lengths * is_timed],
    )
    params = pyvrp.SolveParams(
        ils=pyvrp.IteratedLocalSearchParams(history_length=history_length, callbacks=Recorder()),
        penalty=pyvrp.PenaltyParams(solutions_between_updates=20),
    )
    with warnings.catch_warnings(action="ignore", category=pyvrp.exceptions.PenaltyBoundWarning):
        pyvrp.solve(data, lambda _: time.perf_counter() - began > seconds, seed, False, params=params)
    return found


def by_ortools(model: Model, seconds: float, seed: int) -> Found:
    """Its guided local search takes no seed."""
    from ortools.constraint_solver import pywrapcp
    from ortools.constraint_solver import routing_enums_pb2 as enums

    found, began = [], time.perf_counter()
    places = pywrapcp.RoutingIndexManager(
        len(model.sites), model.robots, [0] * model.robots, [1] * model.robots
    )
    routing = pywrapcp.RoutingModel(places)
    routing.SetArcCostEvaluatorOfAllVehicles(routing.RegisterTransitMatrix(model.lengths.tolist()))
    is_timed = model.windows is not None
    spent = routing.RegisterTransitMatrix(
        (model.lengths + (model.windows[:, :1] if is_timed else 0)).tolist()
    )
    routing.AddDimension(spent, model.limit * is_timed, model.limit, True, "spent")
    for place in range(2, len(model.sites)):
        routing.AddDisjunction([index := places.NodeToIndex(place)], int(model.prizes[place]))
        if is_timed:
            routing.GetDimensionOrDie("spent").CumulVar(index).SetRange(*model.windows[place, 1:].tolist())

    def record() -> None:
        routes = [[] for _ in range(model.robots)]
        for robot, route in enumerate(routes):
            index = routing.Start(robot)
            while not routing.IsEnd(index := routing.NextVar(index).Value()):
                route.append(places.IndexToNode(index))
        found.append((time.perf_counter() - began, routes))

    routing.AddAtSolutionCallback(record)
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.first_solution_strategy = enums.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    parameters.local_search_metaheuristic = enums.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromMicroseconds(int(seconds * 1e6))
    routing.SolveWithParameters(parameters)
    return found


def scored(problem: tso.Problem, model: Model, found: Found) -> list[tuple[float, float]]:
    """The true value over time. The core checks every team that counts."""
    history, most, trip = [], -1, problem.trips[0]
    for seconds, routes in found:
        if (prize := sum(problem.increments[model.sites[route], 0].sum() for route in routes)) > most:
            tracks = [tso.Track(model.sites[[0, *route, 1]]) for route in routes if route]
            if not any(map(trip.violations, tracks)):
                most = prize
                history.append(
                    (seconds, problem.value(tracks + [trip.safest] * (model.robots - len(tracks))))
                )
    return history
