"""The oracle on the OR-Tools routing solver."""

from __future__ import annotations

import importlib
import signal
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import tso_framework as tso
from tso_plugins.arrays import Ints
from tso_plugins.oracles.peers.tour import BUDGET, PRIZE_WEIGHT_HELP, Tour, TourOracle, alternatives


class RoutingOracle(TourOracle):
    """The OR-Tools routing solver with guided local search; it proves nothing."""

    name = "ortools-routing"
    options = (tso.Option("prize_weight", float, 3.0, PRIZE_WEIGHT_HELP),)

    def prepare(self, problem: tso.Problem) -> None:
        importlib.import_module("ortools.constraint_solver.pywrapcp")

    def choose_stops(self, tour: Tour, prizes: Ints, effort: tso.Effort) -> Sequence[int]:
        from ortools.constraint_solver import pywrapcp

        places = pywrapcp.RoutingIndexManager(len(prizes) + 2, 1, [0], [1])
        model = pywrapcp.RoutingModel(places)
        matrices = [model.RegisterTransitMatrix(costs.tolist()) for costs in tour.costs]
        model.SetArcCostEvaluatorOfAllVehicles(matrices[0])
        for matrix in matrices:
            model.AddDimension(matrix, 0, BUDGET, True, f"budget {matrix}")
        for stops in alternatives(tour):
            model.AddDisjunction([places.NodeToIndex(stop + 2) for stop in stops], int(prizes[stops[0]]))
        with _deferred_interrupt() as interrupted:
            weak = weakref.proxy(model)  # a cycle through the native model would never be collected
            model.AddAtSolutionCallback(lambda: (interrupted() or effort.is_over()) and weak.CancelSearch())
            solution = model.SolveWithParameters(self._parameters(effort))
        chosen, index = [], model.Start(0)
        while solution and not model.IsEnd(index := solution.Value(model.NextVar(index))):
            chosen.append(places.IndexToNode(index) - 2)
        return chosen

    def _parameters(self, effort: tso.Effort) -> Any:
        from ortools.constraint_solver import pywrapcp
        from ortools.constraint_solver import routing_enums_pb2 as enums

        parameters = pywrapcp.DefaultRoutingSearchParameters()
        parameters.first_solution_strategy = enums.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
        parameters.local_search_metaheuristic = enums.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
        if effort.timed:
            parameters.time_limit.FromMicroseconds(max(1000, int(effort.remaining * 1e6)))
        else:  # guided local search would go on for ever where there are few routes
            parameters.local_search_metaheuristic = enums.LocalSearchMetaheuristic.GREEDY_DESCENT
        return parameters


@contextmanager
def _deferred_interrupt() -> Iterator[Callable[[], bool]]:
    """Hold Ctrl-C back until the block ends: an exception cannot pass through the solver's callbacks."""
    caught = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield caught.is_set
        return
    usual = signal.signal(signal.SIGINT, lambda *_: caught.set())
    try:
        yield caught.is_set
    finally:
        signal.signal(signal.SIGINT, usual)
    if caught.is_set():
        signal.raise_signal(signal.SIGINT)
