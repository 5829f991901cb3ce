"""The Harris index: the least variance that any feedback could leave, as a share of today's."""

import numpy as np

from core.arrays import Floats, filtered
from core.loops.finding import Kind
from core.loops.oscillation import Spectrum

_ORDER = 30
# Seconds: the shortest, a typical and the longest dead time that is plausible. These are chosen.
_DEAD_TIMES: dict[Kind, tuple[float, float, float]] = {
    "flow": (0, 2, 15),
    "pressure": (0, 5, 40),
    "level": (0, 10, 60),
    "temperature": (10, 60, 300),
    "analysis": (30, 120, 600),
    "other": (0, 10, 180),
}


def plausible_delays(kind: Kind, sample_seconds: float, typed_seconds: float | None) -> list[int]:
    """Shortest, typical and longest, in samples, with the one that holding an output adds."""
    if typed_seconds is not None:
        return [1 + round(typed_seconds / sample_seconds)] * 3
    shortest, typical, longest = (1 + round(seconds / sample_seconds) for seconds in _DEAD_TIMES[kind])
    return [shortest, typical, max(longest, 3)]


def harris_indices(spectrum: Spectrum, delays: list[int]) -> Floats:
    """From an autoregression. What no controller can remove is its shocks within the dead time."""
    from scipy.linalg import solve_toeplitz

    order = max(min(_ORDER, spectrum.samples // 25), 1)
    covariances = spectrum.covariances(unbiased=False)[: order + 1]
    if not covariances[0] > 0:
        return np.full(len(delays), np.nan)
    correlations = covariances / covariances[0]
    correlations[0] += 1e-9
    weights = solve_toeplitz(correlations[:-1], correlations[1:])
    shocks = max(1 - weights @ correlations[1:], 0.0)
    response = filtered([1.0], np.append(1.0, -weights), np.eye(1, max(*delays, order + 1))[0])
    return np.minimum(shocks * np.cumsum(response**2)[np.array(delays) - 1], 1.0)
