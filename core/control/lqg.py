"""Exact standard deviations under linear-quadratic-Gaussian (LQG) control, without simulating."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Mask
from core.control.riccati import kalman_covariance, solve_riccati, squarings, summed
from core.model.linear import StateSpace

# No sensor is perfect, and the filter's equations need that. The model is scaled, so this is negligible.
_LEAST_SENSOR_VARIANCE = 1e-10
# An integrating output that costs nothing would be left to wander off.
_LEAST_LEVEL_WEIGHT = 1e-9


@dataclass(frozen=True)
class Law:
    """u = -F x - E e, where x is the predicted state and e the innovation.

    `stds` is over outputs, then inputs; `move_stds` is that of each input's change per sample.
    """

    F: Floats
    E: Floats
    stds: Floats
    move_stds: Floats


class Lqg:
    """Solves the Kalman filter once, and the regulator for each set of weights.

    Only the states that an input reaches need a Riccati equation. The rest, noise and its effects, enter
    through linear equations whose fixed half is prepared here.
    """

    def __init__(self, plant: StateSpace) -> None:
        self.plant = plant
        A, W, C, V = plant.A, plant.W, plant.C, plant.V
        sensor = V @ V.T + _LEAST_SENSOR_VARIANCE * np.eye(len(V))
        noisy = _reached(A, W)
        P = np.zeros_like(A)
        P[np.ix_(noisy, noisy)] = kalman_covariance(
            A[noisy][:, noisy], C[:, noisy], (W @ W.T)[noisy][:, noisy], sensor, W[noisy] @ V.T
        )
        self.S: Floats = C @ P @ C.T + sensor
        self.L: Floats = np.linalg.solve(self.S, (A @ P @ C.T + W @ V.T).T).T
        steered = _reached(A, plant.B)
        order, self._steered = np.argsort(~steered, kind="stable"), int(steered.sum())
        self._restore = np.argsort(order)
        self._A, self._B, self._L = A[order][:, order], plant.B[order], self.L[order]
        self._Cy = C[: plant.outputs, order]
        n = self._steered
        self._free_powers = squarings(self._A[n:, n:])
        self._free_covariance = summed(self._free_powers, self._L[n:] @ self.S @ self._L[n:].T, self._free_powers)

    def law(self, weights: Floats) -> Law:
        """The controller that minimises sum(weights * variance). Every input needs a positive weight."""
        A, B, Cy, n, ny = self._A, self._B, self._Cy, self._steered, self.plant.outputs
        weights = weights / weights.max()
        Q = (Cy[:, :n].T * np.maximum(weights[:ny], _LEAST_LEVEL_WEIGHT * self.plant.integrating)) @ Cy
        R = np.diag(weights[ny:])
        Y = solve_riccati(A[:n, :n], B[:n], Q[:, :n], R)
        per_cost = np.linalg.solve(R + B[:n].T @ Y @ B[:n], B[:n].T)
        loop = A[:n, :n] - B[:n] @ (per_cost @ Y @ A[:n, :n])
        powers, free = squarings(loop), self._free_powers
        Y_free = summed([P.T for P in powers], Q[:, n:] + loop.T @ (Y @ A[:n, n:]), [P.T for P in free])
        T = per_cost @ np.hstack([Y, Y_free])
        F, E = T @ A, T @ self._L
        closed, kick = A - B @ F, self._L - B @ E
        Z = np.zeros_like(A)
        Z[n:, n:] = self._free_covariance
        shocks = kick[:n] @ self.S @ kick.T
        Z[:n, n:] = summed(powers, closed[:n, n:] @ Z[n:, n:] @ A[n:, n:].T + shocks[:, n:], free)
        Z[n:, :n] = Z[:n, n:].T
        Z[:n, :n] = summed(powers, closed[:n] @ Z @ closed[:n].T + shocks[:, :n], powers)
        output_variance = ((Cy @ Z) * Cy).sum(axis=1) + np.diag(self.S)[:ny]
        input_variance = ((F @ Z) * F).sum(axis=1) + ((E @ self.S) * E).sum(axis=1)
        with_next = ((F @ closed @ Z) * F).sum(axis=1) + ((F @ kick @ self.S) * E).sum(axis=1)
        variances = np.concatenate([output_variance, input_variance])
        moves = 2 * (input_variance - with_next)
        return Law(F[:, self._restore], E, np.sqrt(np.maximum(variances, 0)), np.sqrt(np.maximum(moves, 0)))

    def minimum_stds(self, dead_samples: Sequence[int | None]) -> Floats:
        """Each output's minimum-variance bound: the noise that arrives before any input can act."""
        A, ny = self.plant.A, self.plant.outputs
        variances = np.diag(self.S)[:ny].copy()
        for row, dead in enumerate(dead_samples):
            view = self.plant.C[row]
            if dead is None:  # no input reaches it, so every controller leaves it as it is
                variances[row] = self.law(np.ones(ny + self.plant.B.shape[1])).stds[row] ** 2
            for _ in range((dead or 1) - 1):
                pulse = view @ self.L
                variances[row] += pulse @ self.S @ pulse
                view = view @ A
        return np.sqrt(variances)


def _reached(A: Floats, B: Floats) -> Mask:
    """The states that B's signals can ever move."""
    reached = np.asarray(B.any(axis=1))
    while not np.array_equal(reached, further := reached | A[:, reached].any(axis=1)):
        reached = further
    return reached
