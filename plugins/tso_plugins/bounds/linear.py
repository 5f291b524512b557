"""A linear program that grows between solves, on OR-Tools' GLOP."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from ortools.linear_solver import linear_solver_pb2, pywraplp

from tso_plugins.proofs.work import Exhausted, WorkLimit, supervised

Terms = Iterable[tuple[int, float]]
ROUNDING = 1e-13  # covers that of the sums
NEGLIGIBLE = 1e-9  # the solver is not shown smaller coefficients, which would unsettle it
# Presolve or scaling would change the matrix, and spoil the last basis. No proof needs a precise optimum.
# GLOP would also start afresh whenever its very high estimate of the basis's condition number is too high.
SETTINGS = (
    "use_preprocessing: false use_scaling: false change_status_to_imprecise: false "
    "initial_condition_number_threshold: 1e300"
)


class LinearProgram:
    """Maximises ``gains @ x`` subject to ``A @ x <= limits`` and ``0 <= x <= most``.

    Each solve starts from the last basis, and is quickest if only rows or only columns have been added.

    Parameters
    ----------
    steps
        What all solves together may spend.
    """

    def __init__(self, steps: WorkLimit) -> None:
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        self._steps = steps
        self._solver.Objective().SetMaximization()
        self._rows: list[pywraplp.Constraint] = []
        self._columns: list[pywraplp.Variable] = []
        self._limits: list[float] = []
        self._gains: list[float] = []
        self._most: list[float] = []
        self._entries = array("d")  # row, column, coefficient, and so on
        self.values, self.duals = np.zeros(0), np.zeros(0)

    def add_row(self, limit: float, terms: Terms = ()) -> int:
        """Add a constraint over (column, coefficient) terms, and return its position."""
        self._rows.append(self._solver.Constraint(-math.inf, float(limit)))
        self._limits.append(limit)
        for column, coefficient in terms:
            self._set(len(self._rows) - 1, column, coefficient)
        return len(self._rows) - 1

    def add_column(self, gain: float, most: float = math.inf, terms: Terms = ()) -> int:
        """Add a variable with (row, coefficient) terms, and return its position."""
        self._columns.append(self._solver.NumVar(0.0, float(most), ""))
        self._solver.Objective().SetCoefficient(self._columns[-1], float(gain))
        self._gains.append(gain)
        self._most.append(most)
        for row, coefficient in terms:
            self._set(row, len(self._columns) - 1, coefficient)
        return len(self._columns) - 1

    def add_terms(self, rows: ArrayLike, columns: ArrayLike, coefficients: ArrayLike) -> None:
        """Fill entries of the matrix that are still empty. The arguments broadcast."""
        for entry in zip(
            *(part.tolist() for part in np.broadcast_arrays(rows, columns, coefficients)), strict=True
        ):
            self._set(*entry)

    def _set(self, row: int, column: int, coefficient: float) -> None:
        self._entries.extend((row, column, coefficient))
        if abs(coefficient) > NEGLIGIBLE:
            self._rows[row].SetCoefficient(self._columns[column], float(coefficient))

    def set_gain(self, column: int, gain: float) -> None:
        """Change what a variable gains."""
        self._solver.Objective().SetCoefficient(self._columns[column], float(gain))
        self._gains[column] = gain

    def solve(self) -> float:
        """Set `values` and `duals`, and return the optimum. Raises `Exhausted` if there is none in time."""
        self._steps.spend(1_000 + len(self._entries) / 10)
        per_pivot = 10 + (len(self._rows) + len(self._entries) / 30) / 20
        pivots = int(min(self._steps.left / per_pivot, 1e9))
        has_new_rows = 0 < len(self.duals) < len(self._rows)
        self._solver.SetSolverSpecificParametersAsString(
            f"{SETTINGS} use_dual_simplex: {str(has_new_rows).lower()} max_number_of_iterations: {pivots}"
        )
        status = supervised(self._solver.Solve, self._solver.InterruptSolve, self._steps.effort)
        if status != pywraplp.Solver.OPTIMAL:
            raise Exhausted
        self._steps.spend(self._solver.iterations() * per_pivot)
        response = linear_solver_pb2.MPSolutionResponse()
        self._solver.FillSolutionResponseProto(response)
        self.values = np.array(response.variable_value)
        self.duals = np.maximum(response.dual_value, 0.0)
        return response.objective_value

    def dual_bound(self) -> float:
        """A bound on the optimum that holds whatever the solver's error. Every ``most`` must be finite.

        For any duals that are not negative, the optimum is at most what they charge for the limits, plus
        what each variable would still gain at those prices.
        """
        rows, columns, coefficients = np.array(self._entries).reshape(-1, 3).T
        charges = coefficients * self.duals[rows.astype(np.int64)]
        charges -= ROUNDING * np.abs(charges)
        profits = self._gains - np.bincount(columns.astype(np.int64), charges, len(self._gains))
        charged = self.duals * self._limits
        return float(
            (charged + ROUNDING * np.abs(charged)).sum() + (np.maximum(profits, 0.0) * self._most).sum()
        )
