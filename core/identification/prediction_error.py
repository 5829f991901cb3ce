"""Fitting all responses together by minimising the prediction error, with a full VAR as the noise model.

A noise model for each output alone is biased in closed loop when one hidden disturbance hits several.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats, Indices
from core.identification.element import Element, stacked, unstacked
from core.identification.regression import Autoregression, solve_normal
from core.progress import Progress

_MAX_ITERATIONS = 60
_CONVERGED = 0.02  # in deviance, where 1 is about one standard error squared
_CHUNK_VALUES = 2_000_000


@dataclass(frozen=True)
class Problem:
    """Explain `targets` by responses to `sources` plus a VAR of that `order`, on the given `rows`."""

    targets: Floats
    sources: Floats
    rows: Indices
    order: int
    progress: Progress

    def unexplained(self, elements: list[Element]) -> Floats:
        left = self.targets.copy()
        for element in elements:
            left[:, element.row] -= element.effect(self.sources)
        return left

    def noise(self, elements: list[Element]) -> Autoregression:
        return Autoregression.fit(self.unexplained(elements), self.rows, self.order)

    def given(self, fixed: list[Element]) -> "Problem":
        """The problem that is left once these elements are taken as known."""
        return replace(self, targets=self.unexplained(fixed))

    def refined(self, elements: list[Element]) -> tuple[list[Element], float, bool]:
        """Levenberg-Marquardt, refitting the VAR at every trial: elements, deviance and whether it converged."""
        noise, damping = self.noise(elements), 1e-3
        for _ in range(_MAX_ITERATIONS if elements else 0):
            information, gradient = Sensitivity(self, elements, noise).normal_equations()
            values = stacked(elements)
            low, high = np.hstack([element.bounds(len(self.targets)) for element in elements])
            free = ~((values <= low + 1e-9) & (gradient < 0)) & ~((values >= high - 1e-9) & (gradient > 0))
            curvature = information[free][:, free]
            for _ in range(10):
                self.progress.check()
                step = np.zeros(len(values))
                # The 0.1 keeps a parameter that hardly matters, such as a negligible lag, from leaping.
                damped = curvature + damping * np.diag(np.diag(curvature) + 0.1)
                step[free] = solve_normal(damped, gradient[free])
                trial = unstacked(elements, values + step, len(self.targets))
                trial_noise = self.noise(trial)
                if (improvement := noise.deviance - trial_noise.deviance) > 0:
                    break
                damping *= 8
            else:
                return elements, noise.deviance, True
            elements, noise, damping = trial, trial_noise, max(damping / 6, 1e-9)
            if improvement < _CONVERGED:
                return elements, noise.deviance, True
        return elements, noise.deviance, not elements


class Sensitivity:
    """The whitened Jacobian J of the fit, with the VAR's regressors projected out, taken chunk by chunk."""

    def __init__(self, problem: Problem, elements: list[Element], noise: Autoregression) -> None:
        self._problem, self._elements, self._noise = problem, elements, noise
        self._signals = [(e.row, signal) for e in elements for signal in e.derivatives(problem.sources)]
        self._white = noise.white_residuals
        self._projection: Floats = np.empty(0)

    def _chunks(self) -> Iterator[tuple[slice, Floats]]:
        """Rows, and J for them as [parameter, output, row]."""
        whitener, rows = self._noise.whitener, self._problem.rows
        size = max(_CHUNK_VALUES // (len(self._signals) * whitener.shape[1]), 200)
        for start in range(0, len(rows), size):
            self._problem.progress.check()
            part = slice(start, start + size)
            past = rows[part] - np.arange(len(whitener))[:, None]
            yield part, np.array([whitener[:, :, row].T @ signal[past] for row, signal in self._signals])

    def normal_equations(self) -> tuple[Floats, Floats]:
        """J'J and J'e."""
        regressors, count = self._noise.regressors, len(self._signals)
        information, gradient = np.zeros((count, count)), np.zeros(count)
        moments = np.zeros((count * self._white.shape[1], regressors.shape[1]))
        for part, jacobian in self._chunks():
            flat = jacobian.reshape(count, -1)
            information += flat @ flat.T
            gradient += flat @ self._white[part].T.ravel()
            moments += jacobian.reshape(len(moments), -1) @ regressors[part]
        self._projection = solve_normal(regressors.T @ regressors, moments.T).T
        return information - self._projection.reshape(count, -1) @ moments.reshape(count, -1).T, gradient

    def covariance_and_scores(self) -> tuple[Floats, Floats]:
        """(J'J)^-1, and each row's centred contribution to J'e."""
        from scipy.linalg import block_diag

        information = self.normal_equations()[0]
        scores = np.empty((len(self._white), len(self._signals)))
        for part, jacobian in self._chunks():
            explained = (self._projection @ self._noise.regressors[part].T).reshape(jacobian.shape)
            scores[part] = np.einsum("por,ro->rp", jacobian - explained, self._white[part])
        prior = block_diag(*(element.shape_prior() for element in self._elements))
        values, vectors = np.linalg.eigh((information + information.T) / 2 + prior)
        covariance = (vectors / (np.maximum(values, 0.0) + 1e-6)) @ vectors.T
        return covariance, scores - scores.mean(axis=0)
