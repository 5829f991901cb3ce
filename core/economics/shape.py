"""The shape of a variable's variation, in standard deviations: how much of the time it lies beyond each distance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Floats, correlation_time

# Chosen: back-offs are told apart by a fortieth of a standard deviation where they usually lie, and coarsely beyond.
BACKOFFS = np.concatenate([np.arange(0.0, 4.0, 0.025), np.arange(4.0, 6.0, 0.05), np.arange(6.0, 12.1, 0.25)])
# Published: the 95 % point of chi-square with two degrees of freedom, for the test of Jarque and Bera.
_NOT_GAUSSIAN = 5.99
# Derived: for the distribution function of Gaussian data, a kernel of this times n^(-1/3) has the least squared error.
_KERNEL = 4 ** (1 / 3)
# Chosen: samples are pooled in bins of this many standard deviations, well within a usual kernel.
_BIN = 0.04


@dataclass(frozen=True, eq=False)
class Shape:
    """A mixture of Gaussians of one `width`, with mean zero and variance one. Its tail is that towards a high limit."""

    centres: Floats
    weights: Floats
    width: float

    @classmethod
    def of(cls, deviations: Floats) -> "Shape":
        """Gaussian, unless the skewness and kurtosis say otherwise. Then a kernel estimate that keeps the variance.

        Both the test and the kernel count independent samples, so a short or slow record stays near the Gaussian.
        """
        if not deviations.std():
            return GAUSSIAN
        scores = (deviations - deviations.mean()) / deviations.std()
        samples = len(scores) / correlation_time(scores)
        skewness = np.mean(scores**3)
        excess_kurtosis = np.mean(scores**4) - 3
        if samples * (skewness**2 / 6 + excess_kurtosis**2 / 24) < _NOT_GAUSSIAN:
            return GAUSSIAN
        kernel = _KERNEL * samples ** (-1 / 3)
        return cls._smoothed(deviations, float(kernel / np.hypot(1, kernel)))

    @classmethod
    def _smoothed(cls, deviations: Floats, width: float) -> "Shape":
        scores = (deviations - deviations.mean()) / deviations.std()
        bins, counts = np.unique(np.round(scores / _BIN), return_counts=True)
        return cls(np.sqrt(1 - width**2) * _BIN * bins, counts / len(scores), width)

    def redrawn(self, deviations: Floats) -> "Shape":
        """As another record would have shown it."""
        return self if self is GAUSSIAN or not deviations.std() else self._smoothed(deviations, self.width)

    @cached_property
    def mirrored(self) -> "Shape":
        """Towards a low limit."""
        return Shape(-self.centres, self.weights, self.width)

    def beyond(self, backoffs: Floats) -> Floats:
        from scipy.special import ndtr

        return np.asarray(ndtr((self.centres - backoffs[..., None]) / self.width) @ self.weights)

    def backoff_for(self, share: float) -> float:
        """The distance beyond which it lies for this share of the time."""
        return float(np.interp(-share, -self._at_backoffs, BACKOFFS))

    @cached_property
    def densities(self) -> Floats:
        """Between each two `BACKOFFS`, made to fall steadily. The tail is then convex, as a linear program needs."""
        from scipy.optimize import isotonic_regression

        widths = np.diff(BACKOFFS)
        densities = -np.diff(self._at_backoffs) / widths
        return np.asarray(isotonic_regression(densities, weights=widths, increasing=False).x)

    @cached_property
    def _at_backoffs(self) -> Floats:
        return self.beyond(BACKOFFS)


GAUSSIAN = Shape(np.zeros(1), np.ones(1), 1.0)
