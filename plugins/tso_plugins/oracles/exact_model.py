"""An orienteering problem with undiscounted prizes, as a CP-SAT model."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

import tso_framework as tso
from tso_plugins.arrays import Floats, Ints
from tso_plugins.proofs.work import Exhausted, WorkLimit, supervised

BUDGET_UNITS = 2**30
PRIZE_UNITS = 2**36  # for the largest prize
NEAREST = 8  # arcs from each node
STOP_SECONDS = 1e-5  # for each arc: how long the solver may take to stop
WORK = 30.0  # CP-SAT's deterministic seconds, without a time limit


class Model:
    """How often a route takes each arc, and which prizes that collects.

    Prizes are rounded up. With costs rounded down (``np.floor``) every feasible route is a solution, so
    the solver's bound holds; with costs rounded up (``np.ceil``) every solution is a feasible route.
    Building raises `Exhausted` when the effort is over.
    """

    def __init__(self, trip: tso.Trip, prizes: Floats, rounding: Callable, effort: tso.Effort) -> None:
        self._trip, self._arcs, self._effort = trip, trip.arcs, effort
        self._clock, self._model = WorkLimit(math.inf, effort), cp_model.CpModel()
        most = self._most_uses(prizes)
        self._uses = [self._model.new_int_var(0, times, "") for times in self._paced(most)]
        self._stops = {node: self._model.new_bool_var("") for node in np.flatnonzero(trip.ends).tolist()}
        if trip.revisit:
            self._add_walk(most)
        else:
            self._add_path()
        for cost, budget in (self._arcs.risk, trip.risk_budget), (self._arcs.length, trip.length_budget):
            if 0 < budget < math.inf:
                self._model.add(_weighted(self._uses, rounding(cost / budget * BUDGET_UNITS)) <= BUDGET_UNITS)
        self._unit = prizes.max() / PRIZE_UNITS
        self._units = np.ceil(prizes / self._unit).astype(np.int64)
        self._prize = self._add_prizes()
        self._model.maximize(self._prize)

    def beat(self, known: tso.Track) -> tuple[tso.Track | None, float]:
        """A better track if one is found, and a bound on the prize of any solution."""
        to_beat = int(self._units[self._trip.reach(known) > 0].sum())
        self._model.add(self._prize > to_beat)
        effort = self._effort.replace(deadline=self._effort.deadline - STOP_SECONDS * len(self._uses))
        if effort.is_over():
            raise Exhausted
        solver, bounds = _solver(effort), [math.inf]
        solver.best_bound_callback = bounds.append  # with no solution, best_objective_bound can read 0
        status = supervised(lambda: solver.solve(self._model), solver.stop_search, effort)
        found = None
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            found = self._track(np.array([solver.value(use) for use in self._uses], dtype=np.int64))
            bounds.append(solver.best_objective_bound)
        elif status == cp_model.INFEASIBLE:
            bounds.append(to_beat)
        return found, max(bounds[-1], to_beat) * self._unit

    def _paced(self, values: Iterable[Any]) -> Iterable[Any]:
        for value in values:
            self._clock.spend(5)
            yield value

    def _most_uses(self, prizes: Floats) -> list[int]:
        """A best walk takes an arc at most once for each prize and once to finish.

        Where each move can be reversed at the same cost, once will do: a walk that takes an arc twice can
        go there and back instead, and take the stretch between the two in reverse. Only the prize for
        coming back to the start can make it leave by the same arc again.
        """
        trip = self._trip
        if trip.revisit and not _is_symmetric(trip.network):
            return [int((prizes > 0).sum()) + 1] * len(self._arcs.tail)
        return np.where(trip.revisit & (self._arcs.tail == trip.start), 2, 1).tolist()

    def _add_path(self) -> None:
        """One circuit. A return to the start comes to a copy of it, and every end leads on to a finish."""
        start, size, arcs = self._trip.start, len(self._trip.ends), self._arcs
        back, finish = size, size + 1
        heads = np.where(arcs.head == start, back, arcs.head)
        circuit: list[Any] = list(zip(arcs.tail.tolist(), heads.tolist(), self._uses, strict=True))
        circuit += [(node, finish, stops) for node, stops in self._stops.items()]
        circuit += [(back, finish, self._model.new_bool_var("")), (finish, start, True)]
        optional = sorted({node for link in circuit for node in link[:2]} - {start, finish})
        skips = {node: self._model.new_bool_var("") for node in self._paced(optional)}
        self._model.add_circuit(circuit + [(node, node, skip) for node, skip in skips.items()])
        self._forbid_shuttling(skips)

    def _forbid_shuttling(self, skips: dict[int, cp_model.IntVar]) -> None:
        """No path goes both ways between two nodes. The circuit knows that, but its relaxation does not."""
        arcs = self._arcs
        position = {
            pair: arc for arc, pair in enumerate(zip(arcs.tail.tolist(), arcs.head.tolist(), strict=True))
        }
        for (tail, head), arc in position.items():
            if (
                arc < arcs.first[tail] + NEAREST
                and (head, tail) in position
                and self._trip.start not in (tail, head)
            ):
                self._clock.spend(20)
                self._model.add(self._uses[arc] + self._uses[position[head, tail]] + skips[tail] <= 1)

    def _add_walk(self, most: list[int]) -> None:
        """Balanced arcs, in one piece: the start sends a unit of supply along them to each node in use."""
        model, start = self._model, self._trip.start
        leaving, entering = _groups(self._arcs.tail), _groups(self._arcs.head)
        nodes = sorted({start, *leaving, *entering, *self._stops})
        supply = [model.new_int_var(0, len(nodes), "") for _ in self._paced(self._uses)]
        for carried, use in self._paced(zip(supply, self._uses, strict=True)):
            model.add(carried <= len(nodes) * use)
        for node in self._paced(nodes):
            out, into = leaving[node], entering[node]
            model.add(
                _sum(self._uses, out) + self._stops.get(node, 0) == _sum(self._uses, into) + (node == start)
            )
            if node != start:
                in_use = model.new_bool_var("")
                model.add(_sum(supply, into) - _sum(supply, out) == in_use)
                for arc in self._paced(into):
                    model.add(self._uses[arc] <= most[arc] * in_use)

    def _add_prizes(self) -> Any:
        reaching = _groups(self._trip.items_of(self._arcs.head, self._arcs.edge))
        items = [item for item in reaching if self._units[item] > 0]
        collects = [self._model.new_bool_var("") for _ in self._paced(items)]
        for item, collected in self._paced(zip(items, collects, strict=True)):
            self._model.add(collected <= _sum(self._uses, reaching[item]))
        return _weighted(collects, self._units[items])

    def _track(self, uses: Ints) -> tso.Track:
        """Put the arcs in order, by Hierholzer's algorithm."""
        arcs, start = self._arcs, self._trip.start
        listed = np.repeat(np.arange(len(uses)), uses)
        unused, taken = _groups(arcs.tail[listed]), []
        trail: list[int] = []
        while (onward := unused[int(arcs.head[trail[-1]]) if trail else start]) or trail:
            if onward:
                trail.append(listed[onward.pop()])
            else:
                taken.append(trail.pop())
        return tso.Track([start, *arcs.head[taken[::-1]]], arcs.edge[taken[::-1]])


def _is_symmetric(network: tso.Network) -> bool:
    """Whether every move costs the same both ways. The matrices of free travel need not."""
    if network.directed or not network.free_travel:
        return not network.directed
    given = (network.attributes.get(name) for name in ("length", "hazard"))
    matrices = (np.asarray(matrix, dtype=float) for matrix in given if matrix is not None)
    return all(np.array_equal(matrix, matrix.T) for matrix in matrices)


def _solver(effort: tso.Effort) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.catch_sigint_signal = False  # it would leave Python without its own handler
    settings.num_workers, settings.random_seed = 1, effort.seed  # which makes the search repeatable
    # Subtour cuts do the work. The general kinds of cut, and probing, only slow it down.
    settings.linearization_level, settings.add_lp_constraints_lazily = 2, False
    settings.add_mir_cuts = settings.add_cg_cuts = settings.add_zero_half_cuts = False
    settings.add_clique_cuts = settings.add_rlt_cuts = False
    settings.cp_model_probing_level = 0
    settings.cp_model_presolve = (
        False  # in OR-Tools 9.15 it can lose the optimum, and then proves a lower one
    )
    if effort.timed:
        settings.max_time_in_seconds = effort.remaining
    else:
        settings.max_deterministic_time = WORK * max(effort.work, 1.0)
    return solver


def _groups(keys: Ints) -> defaultdict[int, list[int]]:
    """The positions at which each key stands."""
    groups = defaultdict(list)
    for position, key in enumerate(keys.tolist()):
        groups[key].append(position)
    return groups


def _sum(variables: list[cp_model.IntVar], positions: list[int]) -> Any:
    return cp_model.LinearExpr.sum([variables[position] for position in positions])


def _weighted(variables: list[cp_model.IntVar], weights: Floats | Ints) -> Any:
    return cp_model.LinearExpr.weighted_sum(variables, weights.astype(np.int64).tolist())
