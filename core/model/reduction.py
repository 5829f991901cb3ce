"""One response in state-space form. A long table would take a state for each value, so it is reduced."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from core.arrays import Floats
from core.model.responses import sampled
from core.project.responses import Response

_MOST_STATES = 12
_LONGEST_EXACT_TABLE = 200
_TOLERANCE = 0.01


@dataclass(frozen=True)
class Realisation:
    """x(k+1) = A x(k) + B [u(k - wait), u(k - wait - 1), ...], and the response is C x."""

    A: Floats
    B: Floats
    C: Floats
    wait: int


def realisation(response: Response, sample_time: float) -> Realisation:
    form = sampled(response, sample_time)
    if len(form.b) > (_MOST_STATES if response.error_pattern else _LONGEST_EXACT_TABLE):
        height = float(np.abs(np.cumsum(form.b)).max())
        # Rounded, so that the same curve at another height is found in the cache.
        tolerance = max(_TOLERANCE, round(0.2 * (response.gain_error or 0.0) / height, 2))
        A, B, C = _reduced(tuple(np.round(form.b / height, 9).tolist()), min(tolerance, 0.03))
        return Realisation(A, height * B[:, None], C, form.wait)
    order = max(len(form.a) - 1, 1)
    A, first = np.eye(order, k=-1), np.eye(order)[0]
    A[0, : len(form.a) - 1] = -form.a[1:]
    return Realisation(A, np.outer(first, form.b), first, form.wait)


@lru_cache(maxsize=2000)
def _reduced(pulses: tuple[float, ...], tolerance: float) -> tuple[Floats, Floats, Floats]:
    """Balanced truncation, which for a table is a projection on the leading eigenvectors of its Hankel matrix."""
    from scipy.linalg import hankel

    table = np.array(pulses)
    matrix, basis = hankel(table), np.random.default_rng(0).standard_normal((len(table), 2 * _MOST_STATES))
    for _ in range(3):
        basis = np.linalg.qr(matrix @ basis)[0]
    values, vectors = np.linalg.eigh(basis.T @ matrix @ basis)
    basis = basis @ vectors[:, np.argsort(-np.abs(values))]
    for order in range(1, _MOST_STATES + 1):
        kept = basis[:, :order]
        A, B, C = kept[1:].T @ kept[:-1], kept[0], table @ kept
        poles, modes = np.linalg.eig(A)
        found = np.real(poles ** np.arange(len(table))[:, None] @ ((C @ modes) * np.linalg.solve(modes, B)))
        if np.abs(np.cumsum(found - table)).max() < tolerance:
            break
    return A, B, C
