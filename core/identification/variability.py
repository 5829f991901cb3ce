"""How much each variable varies in routine operation, leaving out its response to deliberate moves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, filtered
from core.identification.record import spread_of, standardised
from core.identification.regression import lagged, residuals_of, with_constant

LAGUERRE_POLES = (0.5, 0.9)
_FILTERS_PER_POLE = 6
_HARRIS_LAGS = 30


@dataclass(frozen=True)
class Variability:
    """`residuals` has a column for each variable: its routine variation, NaN in gaps."""

    means: Floats
    stds: Floats
    residuals: Floats

    @classmethod
    def of(
        cls, signals: Sequence[Floats], moves: Sequence[Floats], poles: Sequence[float] = LAGUERRE_POLES
    ) -> "Variability":
        """Regress each signal on the moves and on Laguerre filters of them, which span any smooth response."""
        length = len(signals[0])
        terms = [term for move in moves if spread_of(move) for term in _responses_to(standardised(move), poles)]
        regressors = np.column_stack([np.ones(length), *terms])
        residuals = np.full((length, len(signals)), np.nan)
        stds = np.zeros(len(signals))
        for column, values in enumerate(signals):
            good = ~np.isnan(values)
            centred = values[good] - values[good].mean()
            fitted, _, rank, _ = np.linalg.lstsq(regressors[good], centred, rcond=1e-9)
            left = centred - regressors[good] @ fitted
            varies = left.std() > 1e-7 * spread_of(values) > 0
            residuals[good, column] = left * varies
            stds[column] = varies * np.sqrt(left @ left / max(len(left) - rank, 1))
        return cls(np.array([np.nanmean(values) for values in signals]), stds, residuals)

    def resampled(self, counts: Floats) -> tuple[Floats, Floats]:
        """Means and standard deviations when each row counts as often as a bootstrap drew it."""
        weights = counts[:, None] * ~np.isnan(self.residuals)
        weights = weights / np.maximum(weights.sum(axis=0), 1.0)
        residuals = np.nan_to_num(self.residuals)
        shift = (weights * residuals).sum(axis=0)
        variances = (weights * (residuals - shift) ** 2).sum(axis=0)
        plain = np.nanvar(self.residuals, axis=0)
        return self.means + shift, self.stds * np.sqrt(variances / np.where(plain > 0, plain, 1.0))

    def drift_shares(self) -> Floats:
        """The share of each variable's variance that a cubic in time explains."""
        shares = np.zeros(len(self.stds))
        for column in np.flatnonzero(self.stds):
            rows = np.flatnonzero(~np.isnan(self.residuals[:, column]))
            values = self.residuals[rows, column]
            cubic = np.vander(2 * (rows - rows[0]) / np.ptp(rows) - 1, 4)
            shares[column] = 1 - residuals_of(cubic, values).var() / values.var()
        return shares

    def harris_index(self, column: int, dead_samples: int) -> float | None:
        """The share of a variable's variance that its own past cannot predict `dead_samples` ahead.

        1 means that no controller could do better. None where there is too little unbroken data.
        """
        values = self.residuals[:, column]
        lags = min(_HARRIS_LAGS, int(np.count_nonzero(~np.isnan(values))) // 15)
        gaps = np.append(0, np.cumsum(np.isnan(values)))
        while lags >= 2 and self.stds[column]:
            reach = dead_samples + lags - 1
            rows = np.arange(reach, len(values))
            rows = rows[gaps[rows + 1] == gaps[rows - reach]]
            if len(rows) >= 8 * lags:
                scaled = values[:, None] / self.stds[column]
                left = residuals_of(with_constant(lagged(scaled, rows, dead_samples, reach)), scaled[rows])
                return float(left.var() / scaled[rows].var()) if scaled[rows].var() else None
            lags //= 2
        return None


def _responses_to(move: Floats, poles: Sequence[float]) -> list[Floats]:
    move = move - move[0]
    terms = [move]
    for pole in poles:
        term = filtered([0.0, np.sqrt(1 - pole**2)], [1.0, -pole], move)
        for _ in range(_FILTERS_PER_POLE):
            terms.append(term)
            term = filtered([-pole, 1.0], [1.0, -pole], term)
    return terms
