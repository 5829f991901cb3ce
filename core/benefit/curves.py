"""The curves that a test shows beyond doubt: a slope or gain that differs between levels, a peak, a growing spread."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.arrays import Floats
from core.benefit.curvature import Curvature, Findings, is_like_an_impurity, profit_signal
from core.benefit.curve_pictures import Picture, picture_of_means, picture_of_swings
from core.benefit.experience import Experience
from core.economics.operating_point import SetPointProgram
from core.ranges import GAUSSIAN_FACTOR
from core.surface import logarithm
from core.surface.learning import Fit, Learner
from core.surface.terms import BEND, SLOPE, Terms

# Chosen: many pairs are looked at, so a curve must be this many standard errors from none.
_CLEAR = 2.8
# Chosen: a plant has shown itself straight if its gains change by less than this share over one unit, at 90 %.
_STRAIGHT_WITHIN = 0.22
# Chosen: a gain that changes by less than this share over one unit changes the money too little to speak of.
_LEAST_GAIN_GROWTH = 0.12


@dataclass(frozen=True)
class Curve:
    """Of the `variable` along the tested `handle`, both by index. The profit has no index.

    `at_low` and `at_high` are the slopes at the two ends of the test. For a curve of the kind 'spread' they are the
    spreads, and for one of the kind 'gain' they are the variable's gain over that at the centre.
    `log_for` is the variable whose logarithm would straighten it, if any.
    """

    kind: Literal["bend", "peak", "gain", "spread"]
    variable: int | None
    handle: int
    at_low: float
    at_high: float
    log_for: int | None = None
    picture: Picture | None = None


def found_curves(experience: Experience, learnt: Curvature, program: SetPointProgram) -> list[Curve]:
    """A bend or a peak must show in a fit that expects none."""
    seen = learnt.findings
    if seen is None:
        return []
    curves: list[Curve] = []
    for index in learnt.means:
        curves += _bends(experience, seen.learner, program, index, experience.signals[:, index], seen.fits[index])
    if seen.profit:
        profit = profit_signal(experience, program, learnt.means)
        profit_curves = _bends(experience, seen.learner, program, None, profit, seen.profit)
        curves += [curve for curve in profit_curves if curve.kind == "peak"]
    bent = {(curve.variable, curve.handle) for curve in curves}
    changing_gains = _changing_gains(experience, seen, learnt.means)
    curves += [curve for curve in changing_gains if (curve.variable, curve.handle) not in bent]
    return [*curves, *_growing_spreads(experience, seen, program)]


def is_straight(learnt: Curvature) -> bool:
    """Whether every output responds about as strongly at each end of the test as at its middle."""
    if learnt.findings is None:
        return False
    gains = learnt.findings.growths
    most_growths = np.abs(gains.growths) + GAUSSIAN_FACTOR * gains.errors
    return bool((most_growths[np.isfinite(most_growths)] < _STRAIGHT_WITHIN).all())


def _bends(
    experience: Experience, learner: Learner, program: SetPointProgram, index: int | None, signal: Floats, fit: Fit
) -> Iterator[Curve]:
    """A peak is a bend that turns the slope round within the test. The profit's includes the handle's own price."""
    terms = learner.terms
    slopes = fit.steady.mean[terms.shapes == SLOPE]
    bends = fit.steady.mean[terms.shapes == BEND]
    errors = fit.steady.stds[terms.shapes == BEND]
    for term in np.flatnonzero(logarithm.large_bends(terms, fit)).tolist():
        handle = int(experience.tested[term])
        log_for = None if index is None else _straightened_by_log(terms, fit, program, index, handle, term)
        if abs(bends[term]) < errors[term] * (_CLEAR if log_for is None else logarithm.CLEAR_IF_EXPECTED):
            continue
        own_price = program.prices[handle] if index is None else 0.0
        at_low = (slopes[term] - bends[term]) / terms.unit[term] + own_price
        at_high = (slopes[term] + bends[term]) / terms.unit[term] + own_price
        kind: Literal["bend", "peak"] = "peak" if at_low > 0 > at_high else "bend"
        picture = picture_of_means(learner, term, signal, fit, own_price)
        yield Curve(kind, index, handle, at_low, at_high, log_for, picture)


def _straightened_by_log(
    terms: Terms, fit: Fit, program: SetPointProgram, index: int, handle: int, term: int
) -> int | None:
    """The variable, if it grows as exp(handle) does, or the handle, if the variable grows as ln(handle) does."""
    if is_like_an_impurity(program, index) and logarithm.exponential_bends(terms, fit, program.means[index])[term]:
        return index
    slope = fit.steady.mean[terms.shapes == SLOPE][term]
    bend = fit.steady.mean[terms.shapes == BEND][term]
    flattens = -bend * slope * program.means[handle] > logarithm.LIKE_A_LOG * slope**2 * terms.unit[term]
    return handle if flattens and is_like_an_impurity(program, handle) else None


def _changing_gains(experience: Experience, seen: Findings, followers: Iterable[int]) -> Iterator[Curve]:
    """Of a loop's output along its own set point, and of any other along the handle that moves it most."""
    is_slope = seen.learner.terms.shapes == SLOPE
    terms = {handle: term for term, handle in enumerate(experience.tested.tolist())}
    terms |= {index: int(np.abs(seen.fits[index].steady.mean[is_slope]).argmax()) for index in followers}
    for index, term in terms.items():
        growth = seen.growths.growths[index, term]
        if abs(growth) > max(_CLEAR * seen.growths.errors[index, term], _LEAST_GAIN_GROWTH):
            picture = picture_of_swings(seen.learner, term, experience.signals[:, index])
            yield Curve("gain", index, int(experience.tested[term]), np.exp(-growth), np.exp(growth), picture=picture)


def _growing_spreads(experience: Experience, seen: Findings, program: SetPointProgram) -> Iterator[Curve]:
    for index, log_spread in seen.log_spreads.items():
        fit = seen.fits[index]
        is_impurity = is_like_an_impurity(program, index)
        if is_impurity:
            growth = logarithm.growth_of_impurity(seen.learner, experience.signals[:, index], fit)
        else:
            growth = logarithm.growth_of(seen.learner.terms, fit, log_spread, _CLEAR)
        if growth:
            log_for = index if is_impurity and growth.is_like_a_log(program.means[index]) else None
            at_low, at_high = program.stds[index] * np.exp([-growth.of_log_spread, growth.of_log_spread])
            yield Curve("spread", index, int(experience.tested[growth.handle]), at_low, at_high, log_for)
