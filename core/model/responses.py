"""Step responses in continuous time, and their exact sampled form under a zero-order hold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, convolved, filtered
from core.project.description import Project
from core.project.responses import Response

# Responses by (output, input or disturbance). A pair that is absent has no effect.
ResponseMatrix = dict[tuple[str, str], Response]


def _table(response: Response, sample_time: float) -> tuple[Floats, Floats]:
    interval = response.step_interval or sample_time
    return interval * np.arange(len(response.steps) + 1, dtype=float), np.array([0.0, *response.steps])


def steady_gain(response: Response, sample_time: float) -> float:
    """The final change per unit step, or the final slope per time unit if integrating."""
    if not response.steps:
        return response.gain or 0.0
    times, values = _table(response, sample_time)
    return float((values[-1] - values[-2]) / times[1] if response.integrating else values[-1])


def _poles(response: Response) -> list[complex]:
    if response.denominator:
        return [complex(root) for root in np.roots(response.denominator)]
    return [-1 / lag for lag in (response.lag, response.lag2) if lag and lag > 1e-12]


def step_response(response: Response, times: Floats, sample_time: float) -> Floats:
    """The output at `times` after a unit step at time 0. Dead time is never rounded."""
    elapsed = np.maximum(times - response.delay, 0.0)
    gain = steady_gain(response, sample_time)
    if response.steps:
        known_times, values = _table(response, sample_time)
        beyond = np.maximum(elapsed - known_times[-1], 0.0) * gain * response.integrating
        curve = np.interp(elapsed, known_times, values) + beyond
    else:
        ramp, step, pulse = unit_responses(_poles(response), elapsed)
        plain, slope = (ramp, step) if response.integrating else (step, pulse)
        curve = gain * (plain + response.lead * slope)
    return np.where(times == 0, response.immediate, curve)


def unit_responses(poles: Sequence[complex], elapsed: Floats) -> tuple[Floats, Floats, Floats]:
    """How up to two lags of unit gain answer a ramp, a step and a pulse. Each is the slope of the one before."""
    started = 1.0 * (elapsed > 0)
    if not poles:
        return elapsed, started, 0 * started
    slow, *others = sorted(poles, key=lambda pole: -pole.real)
    decay = np.exp(slow * elapsed)
    if not others:
        return np.real(elapsed + (1 - decay) / slow), np.real(1 - decay), np.real(-slow * decay) * started
    fast = others[0]
    # (exp(fast t) - exp(slow t)) / (fast - slow), written so that equal lags need no special case.
    spread = fast - slow
    between = decay * (np.expm1(spread * elapsed) / spread if spread else elapsed)
    ramp = elapsed + (1 - decay) * (1 / slow + 1 / fast) + between * slow / fast
    return np.real(ramp), np.real(1 - decay + slow * between), np.real(slow * fast * between)


def scaled(response: Response, factor: float) -> Response:
    """The same shape, `factor` times as high."""
    heights = {
        "gain": response.gain and factor * response.gain,
        "steps": tuple(factor * value for value in response.steps),
        "immediate": factor * response.immediate,
        "gain_error": response.gain_error and abs(factor) * response.gain_error,
    }
    return response.model_copy(update=heights)


def settling_time(response: Response, sample_time: float, within: float = 0.05) -> float:
    """The time after which the response, or its slope if integrating, stays `within` of its final value."""
    slowest = sum(-1 / pole.real for pole in _poles(response))
    end = _table(response, sample_time)[0][-1] if response.steps else slowest * (2 - math.log(within))
    if not end:
        return response.delay
    times = response.delay + np.linspace(1e-6 * end, end, 600)
    values = step_response(response, times, sample_time)
    if response.integrating:
        values = np.gradient(values, times)
    final = steady_gain(response, sample_time)
    outside = np.flatnonzero(np.abs(values - final) > within * np.abs(values).max())
    return float(times[min(outside[-1] + 1, len(times) - 1)]) if len(outside) else response.delay


def usual_settling(responses: ResponseMatrix, sample_time: float) -> float:
    """A time axis for a whole matrix. A response that may well be noise has no say in it."""
    sure = [r for r in responses.values() if 2 * (r.gain_error or 0.0) < abs(steady_gain(r, sample_time))]
    times = [
        settling_time(r, sample_time, max(0.05, (r.gain_error or 0.0) / abs(steady_gain(r, sample_time)))) for r in sure
    ]
    return min(max(times), 6 * float(np.median(times)) or math.inf) if times else 20 * sample_time


@dataclass(frozen=True)
class Sampled:
    """sum_i a[i] v(k - i) = sum_i b[i] u(k - 1 - wait - i), with a[0] = 1.

    v is the output, or its change per sample if the response is integrating.
    """

    b: Floats
    a: Floats
    wait: int


def whole_samples(delay: float, sample_time: float) -> int:
    return math.floor(delay / sample_time + 1e-9)


def sampled(response: Response, sample_time: float) -> Sampled:
    wait = whole_samples(response.delay, sample_time)
    roots = np.exp(np.array(_poles(response)) * sample_time)
    a = np.real([1.0, -roots.sum(), roots.prod()])[: len(roots) + 1]
    taps = len(a) + response.integrating
    if response.steps:
        taps += math.ceil(_table(response, sample_time)[0][-1] / sample_time)
    steps = step_response(response, sample_time * np.arange(wait + 1.0, wait + 1 + taps), sample_time)
    pulses = np.diff(np.append([0.0, 0.0], steps), 1 + response.integrating)[-taps:]
    b = np.convolve(a, pulses)[:taps]
    # A table may hold dead time as leading zeros, and a whole-sample delay leaves a last tap of zero.
    used = np.flatnonzero(np.abs(b) > 1e-13 * np.abs(b).max())
    first, last = (int(used[0]), int(used[-1])) if len(used) else (0, 0)
    return Sampled(b[first : last + 1], a, wait + first)


def driven(response: Response, sample_time: float, signal: Floats, increments: bool = False) -> Floats:
    """The response to a recorded signal, starting at rest with the signal's first value.

    It is the change per sample if the response is integrating, or if `increments` is set.
    """
    form = sampled(response, sample_time)
    start = steady_gain(response, sample_time) * signal[0] * (sample_time if response.integrating else 1.0)
    output = np.full(len(signal), start)
    moved = signal[: max(len(signal) - form.wait - 1, 0)] - signal[0]
    if len(moved) and len(form.b) > 30:
        output[form.wait + 1 :] += convolved(moved, form.b)
    elif len(moved):
        output[form.wait + 1 :] += filtered(form.b, form.a, moved)
    if response.immediate:
        early = response.immediate * np.diff(signal, prepend=signal[0])
        output += np.diff(early, prepend=0.0) if response.integrating else early
    return np.diff(output, prepend=start) if increments and not response.integrating else output


def typed_responses(project: Project) -> ResponseMatrix:
    """The cells that the user typed. All those of an output that is marked as integrating are integrating."""
    return {
        (output, source): cell.model_copy(
            update={"integrating": cell.integrating or project.outputs[output].integrating}
        )
        for output, row in project.responses.items()
        for source, cell in row.items()
        if not cell.identify
    }
