"""Finding the right valley: starting values, a rescan of dead times, and the structure of each response."""

from dataclasses import replace
from typing import Any

import numpy as np

from core.arrays import Floats, Indices
from core.identification.element import Element
from core.identification.prediction_error import Problem
from core.identification.regression import lagged, least_squares, with_constant

ARX_LAGS = 25
_STEP_SAMPLES = 100
_USUAL_DELAY = 20
_LONGEST_DELAY = 200
# The best of many lags and dead times fitted to pure noise rarely lowers the deviance by this much.
LEAST_EVIDENCE = 16.0


def _handicap(delay: Any) -> Any:
    """A long dead time needs more evidence, because so many are tried."""
    return (delay > _USUAL_DELAY) * (4 + 2 * np.log(np.maximum(delay, 1) / _USUAL_DELAY))


def started(problem: Problem, elements: list[Element], rows: Indices, lags: int) -> list[Element]:
    """Match each element to the step response of a long multivariable ARX model."""
    ny, ns = problem.targets.shape[1], problem.sources.shape[1]
    regressors = with_constant(lagged(problem.targets, rows, 1, lags), lagged(problem.sources, rows, 1, lags))
    parameters = least_squares(regressors, problem.targets[rows])
    on_outputs = parameters[1 : 1 + lags * ny].T
    on_step = np.cumsum(parameters[1 + lags * ny :].reshape(lags, ns, ny), axis=0)
    steps = np.zeros((lags + _STEP_SAMPLES, ny, ns))
    for k in range(_STEP_SAMPLES):
        past = steps[k : k + lags][::-1].reshape(lags * ny, ns)
        steps[k + lags] = np.clip(on_outputs @ past + on_step[min(k, lags - 1)].T, -100, 100)
    grid = [(lag, delay) for lag in np.geomspace(1, 100, 25) for delay in np.arange(0, _USUAL_DELAY + 0.1, 0.5)]
    times = np.arange(1, _STEP_SAMPLES + 1)
    shapes = np.array([-np.expm1(-np.maximum(times - delay, 0) / lag) for lag, delay in grid])
    energy = (shapes**2).sum(axis=1)
    found = []
    for element in elements:
        match = shapes @ steps[lags:, element.row, element.column]
        best = int(np.argmax(match**2 / energy))
        found.append(replace(element, gain=match[best] / energy[best], lags=grid[best][:1], delay=grid[best][1]))
    return found


def rescanned(problem: Problem, elements: list[Element]) -> list[Element]:
    """Try each element at every whole dead time and a range of lags, on whitened data."""
    from scipy.fft import irfft, next_fast_len, rfft

    noise, length = problem.noise(elements), len(problem.targets)
    whitener = noise.whitener
    delays = np.arange(min(_LONGEST_DELAY, length // 8) + 1)
    handicap = _handicap(delays)
    size = next_fast_len(length + len(delays), real=True)
    used = np.zeros(length)
    used[problem.rows] = 1.0
    used_spectrum = rfft(used, size)
    left = np.zeros((whitener.shape[1], length))
    left[:, problem.rows] = noise.white_residuals.T

    def whitened(element: Element) -> Floats:
        effect = element.effect(problem.sources)
        padded = np.append(np.full(len(whitener) - 1, effect[0]), effect)
        signals = np.array([np.convolve(padded, taps, "valid") for taps in whitener[:, :, element.row].T])
        return signals - (signals @ used / used.sum())[:, None]

    found = []
    for element in elements:
        problem.progress.check()
        target = left + whitened(element) * used
        spectrum = rfft(target, size)
        best, best_merit = element, float((target**2).sum() - (left**2).sum())
        best_merit -= handicap[min(int(element.delay), len(delays) - 1)]
        for lag in np.geomspace(0.5, max(100.0, min(length / 10, 1000.0)), 10):
            trial = replace(element, gain=1.0, lags=(float(lag),), delay=0.0)
            shape = whitened(trial)
            match = irfft((spectrum * rfft(shape, size).conj()).sum(axis=0), size)[delays]
            energy = irfft(used_spectrum * rfft((shape**2).sum(axis=0), size).conj(), size)[delays]
            energy = np.maximum(energy, 1e-9 * energy.max() + 1e-30)
            merit = match**2 / energy - handicap
            at = int(merit.argmax())
            if merit[at] > best_merit:
                best, best_merit = replace(trial, gain=match[at] / energy[at], delay=float(at)), merit[at]
        left = target - whitened(best) * used
        found.append(best)
    return found


def with_second_lags(problem: Problem, elements: list[Element]) -> list[Element]:
    """Give a second lag to each element for which AIC prefers it."""
    elements = list(elements)
    remaining = problem.given(elements)
    for index, element in enumerate(elements):
        alone = remaining.given([replace(element, gain=-element.gain)])
        lag = element.lags[0]
        seconds = (min(0.3 * lag, 0.5 * element.delay + 0.3), 0.45 * lag)
        starts = [
            replace(element, lags=(lag - second / 2, second), delay=max(element.delay - second / 2, 0.0))
            for second in seconds
        ]
        start = min(starts, key=lambda trial: alone.noise([trial]).deviance)
        (richer,), deviance, _ = alone.refined([start])
        if deviance + 2 < alone.refined([element])[1]:
            elements[index] = richer
            remaining = alone.given([richer])
    return elements


def significant(problem: Problem, elements: list[Element]) -> list[Element]:
    """The elements that explain more than chance would. A spurious gain would be turned into money."""
    remaining, kept = problem.given(elements), []
    deviance = remaining.noise([]).deviance
    for element in elements:
        problem.progress.check()
        without = remaining.given([replace(element, gain=-element.gain)])
        if (worse := without.noise([]).deviance) - deviance > LEAST_EVIDENCE + _handicap(element.delay):
            kept.append(element)
        else:
            remaining, deviance = without, worse
    return kept
