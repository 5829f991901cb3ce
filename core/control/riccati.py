"""Discrete Riccati and Lyapunov equations by doubling.

Doubling is several times faster here than the Schur methods and copes better with extreme weights. Each
answer is checked, and SciPy is the fall-back.
"""

import numpy as np

from core.arrays import Floats
from core.errors import NoAnswer

_MAX_DOUBLINGS = 34


class Unsolved(NoAnswer):
    """A matrix equation has no stable solution, or none was found."""


def squarings(A: Floats) -> list[Floats]:
    """A, A^2, A^4 and so on, until they vanish. Raises `Unsolved` unless A is stable."""
    powers: list[Floats] = []
    with np.errstate(over="ignore", invalid="ignore"):
        while len(powers) < _MAX_DOUBLINGS and (size := np.abs(A).max(initial=0.0)) < 1e100:
            if size < 1e-10:
                return powers
            powers.append(A)
            A = A @ A
    raise Unsolved("The loop is not stable, so its variance has no bound.")


def summed(left: list[Floats], Q: Floats, right: list[Floats]) -> Floats:
    """X = A X B' + Q, from the squarings of A and of B."""
    for A, B in zip(left, right, strict=False):
        Q = Q + A @ Q @ B.T
    return Q


def stationary_covariance(A: Floats, Q: Floats) -> Floats:
    """Z = A Z A' + Q. Raises `Unsolved` unless A is stable."""
    powers = squarings(A)
    Z = summed(powers, Q, powers)
    return (Z + Z.T) / 2


def solve_riccati(A: Floats, B: Floats, Q: Floats, R: Floats) -> Floats:
    """The stabilising Y of Y = A'YA - A'YB (R + B'YB)^-1 B'YA + Q."""
    from scipy.linalg import solve_discrete_are

    for solver in (_doubled, solve_discrete_are):
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                Y = solver(A, B, Q, R)
                YA = Y @ A
                BYA = B.T @ YA
                residual = A.T @ YA - BYA.T @ np.linalg.solve(R + B.T @ Y @ B, BYA) + Q - Y
        except (np.linalg.LinAlgError, ValueError):
            continue
        if np.abs(residual).max(initial=0.0) <= 1e-7 * np.abs(Y).max(initial=0.0) + 1e-14:
            return Y
    raise Unsolved("The Riccati equation of the optimal controller or filter could not be solved.")


def _doubled(A: Floats, B: Floats, Q: Floats, R: Floats) -> Floats:
    G, H = B @ np.linalg.solve(R, B.T), Q
    identity = np.eye(len(A))
    for _ in range(_MAX_DOUBLINGS):
        W = np.linalg.inv(identity + G @ H)
        WA = W @ A
        change = A.T @ (H @ WA)
        H = H + (change + change.T) / 2
        if not np.abs(change).max(initial=0.0) > 1e-11 * np.abs(H).max(initial=0.0):
            break
        G = G + A @ W @ G @ A.T
        A = A @ WA
    return H


def kalman_covariance(A: Floats, C: Floats, process: Floats, sensor: Floats, cross: Floats | None = None) -> Floats:
    """The steady covariance of the one-step prediction error of the state."""
    if cross is not None:
        explained = np.linalg.solve(sensor, cross.T).T
        A, process = A - explained @ C, process - explained @ cross.T
    return solve_riccati(A.T, C.T, (process + process.T) / 2, sensor)
