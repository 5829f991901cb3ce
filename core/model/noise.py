"""Random disturbances in state-space form."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, filtered
from core.project.variables import Wandering


@dataclass(frozen=True)
class Noise:
    """x(k+1) = A x + W w and signals = C x + V w, where w is unit white noise."""

    A: Floats
    W: Floats
    C: Floats
    V: Floats

    def scaled(self, sizes: Floats) -> "Noise":
        """The same noise with each signal counted in units of its size."""
        return Noise(self.A, self.W, self.C / sizes[:, None], self.V / sizes[:, None])


def drifting_noise(stds: Sequence[float], correlations: Sequence[float], white: Sequence[float]) -> Noise:
    """Independent signals, each a first-order autoregression of stationary spread `std`, plus white noise."""
    phi, drifting = np.array(correlations), np.array(stds) > 0
    kick = np.sqrt(1 - phi**2)
    A = np.diag(phi)[drifting][:, drifting]
    W = np.hstack([np.diag(kick), np.zeros((len(phi), len(phi)))])[drifting]
    return Noise(A, W, np.diag(phi * stds)[:, drifting], np.hstack([np.diag(kick * stds), np.diag(white)]))


def drifts(variables: Sequence[Wandering], samples: int, generator: np.random.Generator) -> Floats:
    """One random course of each variable's typed drift, as columns."""
    drift = generator.standard_normal((samples, len(variables)))
    for column, variable in zip(drift.T, variables, strict=True):
        memory = variable.noise_correlation
        column[:] = filtered([variable.noise * np.sqrt(1 - memory**2)], [1, -memory], column)
    return drift


def autoregressive_noise(coefficients: Floats, covariance: Floats, sizes: Floats) -> Noise:
    """Signals `sizes` * v, with v(k) = sum_i coefficients[i] v(k - 1 - i) + e and e of that covariance."""
    order, count = coefficients.shape[:2]
    A = np.eye(order * count, k=-count)
    A[:count] = np.hstack(list(coefficients))
    # Drifting data can put a root on the unit circle, where no variance exists. Pull all roots just inside.
    shrink = min(1.0, 0.9995 / max(np.abs(np.linalg.eigvals(A)).max(), 1e-9))
    A[:count] *= np.repeat(shrink ** np.arange(1, order + 1), count)
    W = np.zeros((order * count, count))
    W[:count] = np.linalg.cholesky(covariance)
    return Noise(A, W, sizes[:, None] * A[:count], sizes[:, None] * W[:count])
