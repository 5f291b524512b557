"""A linear program that changes between solves, and is solved only roughly, by matrix products.

The method is the primal-dual hybrid gradient of Chambolle and Pock, with their diagonal steps, and with the
restarted Halpern iteration of Lu and Yang. It goes on from where it was, and may stop at any time.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from tso_plugins.arrays import Floats, Ints
from tso_plugins.proofs.work import WorkLimit

RESTART = 100  # iterations
ROUNDING = 1e-12  # covers that of the sums


class RoughProgram:
    """Maximises ``gains @ x`` subject to ``A @ x <= limits`` and ``0 <= x <= most``."""

    def __init__(self, steps: WorkLimit) -> None:
        self._steps = steps
        self._limits: list[float] = []
        self._gains: list[float] = []
        self._most: list[float] = []
        self._entries: list[list[np.ndarray]] = []  # rows, columns and coefficients
        self._free_rows: list[int] = []
        self._weight = 1.0  # of dual steps against primal ones
        self.values, self.duals = np.zeros(0), np.zeros(0)

    def add_row(self, limit: float = 0.0) -> int:
        """Add an empty constraint, and return its position."""
        if self._free_rows and limit == 0:
            return self._free_rows.pop()
        self._limits.append(limit)
        return len(self._limits) - 1

    def add_columns(self, gains: ArrayLike, most: ArrayLike) -> Ints:
        """Add variables, and return their positions. The arguments broadcast."""
        first = len(self._gains)
        for listed, new in zip((self._gains, self._most), np.broadcast_arrays(gains, most), strict=True):
            listed += new.ravel().tolist()
        return np.arange(first, len(self._gains))

    def set_gains(self, columns: Ints, gains: Floats) -> None:
        """Change what some variables gain."""
        for column, gain in zip(columns.tolist(), gains.tolist(), strict=True):
            self._gains[column] = gain

    def add_terms(self, rows: ArrayLike, columns: ArrayLike, coefficients: ArrayLike) -> None:
        """Add to entries of the matrix. The arguments broadcast."""
        self._entries.append([part.ravel() for part in np.broadcast_arrays(rows, columns, coefficients)])

    def drop_rows(self, dropped: Iterable[int]) -> None:
        """Remove constraints whose limits and duals are 0."""
        self._free_rows += (dropped := list(dropped))
        entries = self._joined()
        kept = ~np.isin(entries[0], dropped)
        self._entries = [[part[kept] for part in entries]]

    def _joined(self) -> list[np.ndarray]:
        self._entries = [[np.concatenate(parts) for parts in zip(*self._entries, strict=True)]]
        return self._entries[0]

    def _matrix(self) -> csr_array:
        rows, columns, coefficients = self._joined()
        places = rows.astype(np.int32), columns.astype(np.int32)
        return csr_array((coefficients, places), shape=(len(self._limits), len(self._gains)), dtype=float)

    def improve(self, restarts: int) -> float:
        """Bring `values` and `duals` closer to the optimum, and return an estimate of it."""
        matrix = self._matrix()
        self._steps.spend(1_000 + matrix.nnz / 5)
        gains, limits, most = np.array(self._gains), np.array(self._limits), np.array(self._most)
        sizes = abs(matrix)
        column_steps, row_steps = (1 / np.maximum(sizes.sum(axis=axis), 1e-3) for axis in (0, 1))
        values = np.pad(self.values, (0, len(gains) - len(self.values)))
        duals = np.pad(self.duals, (0, len(limits) - len(self.duals)))
        transposed = matrix.T.tocsr()
        for _ in range(restarts):
            self._steps.spend(RESTART * (30 + matrix.nnz / 500 + sum(matrix.shape) / 200))
            primal_step, dual_step = column_steps / self._weight, row_steps * self._weight
            first_values, first_duals = x, y = values, duals
            for done in range(RESTART):
                values = np.minimum(np.maximum(x + primal_step * (gains - transposed @ y), 0.0), most)
                reflected = 2 * values - x
                duals = np.maximum(y + dual_step * (matrix @ reflected - limits), 0.0)
                pull = 1 / (done + 2)
                x = reflected + pull * (first_values - reflected)
                y = (1 - pull) * (2 * duals - y) + pull * first_duals
            moved = (
                ((values - first_values) ** 2 / column_steps).sum(),
                ((duals - first_duals) ** 2 / row_steps).sum(),
            )
            if min(moved) > 1e-16:
                self._weight = self._weight**0.8 * (moved[1] / moved[0]) ** 0.1
        self.values, self.duals = values, duals
        return float((gains * values).sum())

    def dual_bound(self, but_for: Ints) -> tuple[float, Floats]:
        """A bound that holds for any duals, less the part of some variables; and each variable's profit.

        The optimum is at most what the duals charge for the limits, plus what each variable would still
        gain at those prices.
        """
        rows, columns, coefficients = self._joined()
        charges = coefficients * self.duals[rows]
        profits: Floats = np.array(self._gains) - np.bincount(
            columns, charges - ROUNDING * np.abs(charges), len(self._gains)
        )
        gained = np.maximum(profits, 0.0) * self._most
        gained[but_for] = 0.0
        charged = self.duals * self._limits
        return float((charged + ROUNDING * np.abs(charged)).sum() + gained.sum()), profits
