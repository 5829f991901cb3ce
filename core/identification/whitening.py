"""The noise model of a fit: each output's noise is predicted from the past of all, and the present of those before it.

That is a full vector autoregression in triangular form. A model for each output alone is biased in closed loop when
one hidden disturbance hits several. The form lets an analyser's equation count only the rows with a new reading.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from core.arrays import Floats, Indices, Mask
from core.identification.regression import least_squares, with_constant

# Signals are standardised, so this floor only matters for data with no noise at all.
_LEAST_VARIANCE = 1e-10
_ANALYSER_READINGS = 3


@dataclass(frozen=True)
class Layout:
    """What predicts one output on its `rows`: term t is the output `columns[t]`, as read at the rows `at[:, t]`.

    The `known` signals, a constant first, predict it too. Each row counts as `weight` independent ones.
    """

    output: int
    rows: Indices
    columns: Indices
    at: Indices
    known: Floats
    weight: float = 1.0


def layouts(fresh: Mask, rows: Indices, transients: Floats, order: int) -> list[Layout]:
    """`fresh` has a column for each output, and is True where it shows a new reading."""
    latest = np.maximum.accumulate(fresh * np.arange(len(fresh))[:, None])
    held = np.count_nonzero(~fresh, axis=0) > 0
    found: list[Layout] = []
    for output in np.argsort(held, kind="stable").tolist():
        own = rows[fresh[rows, output]]
        terms = [(earlier.output, latest[own, earlier.output]) for earlier in found if order]
        for column in range(fresh.shape[1]):
            at = own
            for _ in range(min(order, _ANALYSER_READINGS) if held[column] or held[output] else order):
                at = latest[np.maximum(at - 1, 0), column]
                terms.append((column, at))
        columns = np.array([column for column, _ in terms], dtype=int)
        earlier_rows = np.array([at for _, at in terms], dtype=int).reshape(len(terms), len(own))
        found.append(Layout(output, own, columns, earlier_rows.T, with_constant(transients[own])))
    return found


@dataclass(frozen=True)
class Equation:
    """One output's fitted predictor. `regressors` and `coefficients` begin with the layout's known signals."""

    layout: Layout
    regressors: Floats
    coefficients: Floats
    residuals: Floats

    @classmethod
    def fit(cls, layout: Layout, noise: Floats, beside: Floats | None = None) -> "Equation":
        """Regressors `beside` the noise take part in the fit, and are then dropped."""
        regressors = np.hstack([layout.known, noise[layout.at, layout.columns]])
        target = noise[layout.rows, layout.output]
        together = regressors if beside is None else np.hstack([regressors, beside])
        coefficients = least_squares(together, target)
        return cls(layout, regressors, coefficients[: regressors.shape[1]], target - together @ coefficients)

    @property
    def taps(self) -> Floats:
        return self.coefficients[self.layout.known.shape[1] :]

    @cached_property
    def spread(self) -> float:
        return float(np.sqrt(self.residuals @ self.residuals / len(self.residuals) + _LEAST_VARIANCE))

    @property
    def deviance(self) -> float:
        """Minus twice the log likelihood, up to a constant: the scale on which AIC counts 2 a parameter."""
        return 2 * self.layout.weight * len(self.residuals) * float(np.log(self.spread))

    def filter_for(self, column: int, part: slice, span: slice) -> Any:
        """The sparse matrix from one output's signal over the rows `span` to its share in a `part` of the residuals."""
        from scipy.sparse import csr_array

        mine = self.layout.columns == column
        at, taps = self.layout.at[part][:, mine], -self.taps[mine]
        if column == self.layout.output:
            at, taps = np.column_stack([self.layout.rows[part], at]), np.append(1.0, taps)
        entries = np.tile(taps, len(at)), at.ravel() - span.start, len(taps) * np.arange(len(at) + 1)
        return csr_array(entries, shape=(len(at), span.stop - span.start))
