"""The one recipe for a 90 % range: an estimate, plus and minus t times its standard error.

t is the 95 % point of Student's distribution, or of the Gaussian one where the error is well known. Studies differ
only in where the standard error comes from: a formula, or the scatter of random draws.
"""

import math
from statistics import NormalDist

import numpy as np

from core.arrays import Floats

Range = tuple[float, float]

CONFIDENCE = 0.9
_UPPER_POINT = (1 + CONFIDENCE) / 2
# Derived: 1.645.
GAUSSIAN_FACTOR = NormalDist().inv_cdf(_UPPER_POINT)
# Chosen on simulated records: draws around a fitted model scatter less than fits to new records do, and with this
# factor the range held the truth about nine times in ten.
_DRAWS_UNDERSTATE = 1.2
# Chosen: where nearly all draws fall on one side of the estimate, the other side keeps this share of their scatter.
_LEAST_SIDE = 0.75
# Chosen: fewer draws say nothing of a scatter.
_FEWEST_DRAWS = 5


def half_range(standard_error: float, degrees_of_freedom: float = math.inf) -> float:
    if math.isinf(degrees_of_freedom):
        return GAUSSIAN_FACTOR * standard_error
    from scipy.special import stdtrit

    return float(stdtrit(degrees_of_freedom, _UPPER_POINT)) * standard_error


def range_around(estimate: float, standard_error: float, degrees_of_freedom: float = math.inf) -> Range:
    half = half_range(standard_error, degrees_of_freedom)
    return estimate - half, estimate + half


def range_of_draws(estimate: float, draws: Floats) -> Range | None:
    """Each side has its own standard error, since money is far from linear in a vague gain.

    Draws that are NaN are left out. None if too few remain.
    """
    draws = draws[~np.isnan(draws)]
    if len(draws) < _FEWEST_DRAWS or not math.isfinite(estimate):
        return None
    below = half_range(_one_sided_error(estimate - draws))
    above = half_range(_one_sided_error(draws - estimate))
    return estimate - below, estimate + above


def with_floor(bounds: Range, estimate: float, floor: float) -> Range:
    """Where something else shows that the truth is no lower. The range still holds the estimate."""
    low, high = bounds
    return max(low, min(floor, estimate)), high


def _one_sided_error(deviations: Floats) -> float:
    """The standard deviation of a symmetric scatter that has these positive deviations."""
    semivariance = np.mean(deviations.clip(min=0) ** 2)
    own_side = math.sqrt(2 * semivariance)
    return _DRAWS_UNDERSTATE * max(own_side, _LEAST_SIDE * float(deviations.std()))
