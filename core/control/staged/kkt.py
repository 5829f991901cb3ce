"""The KKT matrices of many runs, factorised as one long band so that the cost is linear in runs and horizon."""

from typing import Any

import numpy as np
from scipy.linalg.lapack import dgbtrf, dgbtrs

from core.arrays import Floats, Mask
from core.control.staged.problem import BandLayout, Setting, Sides, Stages

# Keeps the matrix regular where a late input has no effect on anything.
_RIDGE = 1e-11
# Beyond this a stage is mostly zeros, and general sparse factorisation is quicker.
_WIDEST_BAND = 150


class Kkt:
    """A held variable's row says 'stay on the bound' in place of 'be stationary'. `barrier` adds to the diagonal."""

    def __init__(
        self, stages: Stages, entries: Floats, sides: Sides, setting: Setting, barrier: Floats | float = 0.0
    ) -> None:
        _, self._rows, self._columns = stages.hessian
        self._stages, self._shape, self._setting, self._sides = stages, sides.shape, setting, sides
        self._entries = entries
        self.regular: Mask = np.asarray(np.isfinite(entries.sum(axis=(1, 2))))
        layout, held = stages.layout, sides != 0
        if held.any():
            scales = stages.windows(np.ones(stages.carried), np.where(held, setting.give, 1.0))
            entries = entries * scales[:, :, self._rows]
        else:
            entries = entries.copy()
        self._first = entries[:, 0].copy()
        entries[:, 0, layout.reaches_back] = 0.0
        entries[~self.regular] = 0.0  # or its NaN would spread along the band into the other runs
        diagonal = np.where(held, 1.0, np.where(stages.primal, _RIDGE, -_RIDGE * 1e-3)) + barrier
        diagonal[~self.regular] = 1.0
        self.minimal: Mask = self.regular
        self._solve = (
            self._sparse(entries, diagonal) if layout.band > _WIDEST_BAND else self._banded(entries, diagonal, layout)
        )

    def _banded(self, entries: Floats, diagonal: Floats, layout: BandLayout) -> Any:
        runs, horizon, width = self._shape
        storage = np.zeros((runs, horizon, width * layout.depth))
        storage[:, :, layout.own_places] = entries[:, :, layout.own]
        storage[:, :-1, layout.earlier_places] += entries[:, 1:, layout.earlier]
        storage[:, :, 2 * layout.band :: layout.depth] += diagonal
        factors, pivots, _ = dgbtrf(storage.reshape(-1, layout.depth).T, layout.band, layout.band, overwrite_ab=True)
        pivot_values = factors[2 * layout.band]
        if (singular := ~(np.abs(pivot_values) > 1e-40)).any():
            pivot_values[singular] = 1.0
            self.regular = self.regular & ~singular.reshape(runs, -1).any(axis=1)
        # At a minimum there is one negative eigenvalue per equation. The determinant's sign shows their parity.
        flips = (pivot_values < 0) ^ (pivots != np.arange(len(pivots), dtype=pivots.dtype))
        parity = np.count_nonzero(flips.reshape(runs, -1), axis=1) + horizon * self._stages.equations
        self.minimal = self.regular & (parity % 2 == 0)
        return lambda right: dgbtrs(factors, layout.band, layout.band, right, pivots)[0]

    def _sparse(self, entries: Floats, diagonal: Floats) -> Any:
        from scipy.sparse import coo_array, diags_array
        from scipy.sparse.linalg import splu

        starts = np.arange(0, diagonal.size, self._stages.width)[:, None] - self._stages.carried
        rows, columns = (np.maximum(starts + places, 0).ravel() for places in (self._rows, self._columns))
        matrix = coo_array((entries.ravel(), (rows, columns)), (diagonal.size,) * 2) + diags_array(diagonal.ravel())
        try:
            return splu(matrix.tocsc()).solve
        except RuntimeError:
            self.regular = self.minimal = np.zeros(len(entries), dtype=bool)
            return np.zeros_like

    def solve(self, right: Floats) -> Floats:
        """Each run's own system. If there is only one matrix, it serves any number of right sides."""
        return np.asarray(self._solve(right.reshape(-1, int(np.prod(self._shape))).T)).T.reshape(right.shape)

    def sensitivity(self) -> Floats:
        """How the first run's plan moves with each carried-in value, its bounds held: [value, stage, width]."""
        carried = self._stages.carried
        coupling = (self._columns < carried) & (self._rows >= carried)
        right = np.zeros((carried, *self._shape[1:]))
        right[self._columns[coupling], 0, self._rows[coupling] - carried] = self._first[0, coupling]
        return -self.solve(right)

    def curves_upward(self) -> bool:
        """Whether the first run's cost rises along every feasible direction, by a backward Riccati sweep."""
        stages, carried = self._stages, self._stages.carried
        free = np.arange(carried + stages.controls)
        equations, dependent = (
            carried + np.arange(stages.width)[part] for part in (stages.multipliers, stages.dependent)
        )
        primal, to_go = np.append(free, dependent), np.zeros((carried, carried))
        stiffness = (self._sides[0] != 0) / np.maximum(self._setting.give, 1e-7)
        for entries, springs in zip(self._entries[0, ::-1], stiffness[::-1], strict=True):
            matrix = np.diag(np.append(np.zeros(carried), springs))
            matrix[self._rows, self._columns] += entries
            matrix[len(matrix) - carried :, len(matrix) - carried :] += to_go
            follows = -np.linalg.solve(matrix[np.ix_(equations, dependent)], matrix[np.ix_(equations, free)])
            basis = np.vstack([np.eye(len(free)), follows])
            reduced = basis.T @ matrix[np.ix_(primal, primal)] @ basis
            values, vectors = np.linalg.eigh(reduced[carried:, carried:])
            if values[0] < -1e-7 - 1e-13 * values[-1]:
                return False
            coupling = reduced[:carried, carried:] @ vectors
            to_go = reduced[:carried, :carried] - (coupling / np.maximum(values, 1e-9)) @ coupling.T
            to_go = (to_go + to_go.T) / 2
        return True
