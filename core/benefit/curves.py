"""The curves that a test shows beyond doubt: a slope that differs between levels, a peak, and a spread that grows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.arrays import Floats
from core.benefit.curvature import Curvature
from core.benefit.experience import Experience
from core.economics.operating_point import SetPointProgram
from core.ranges import GAUSSIAN_FACTOR
from core.surface import logarithm
from core.surface.learning import Fit
from core.surface.terms import BEND, SLOPE

# Chosen: many pairs are looked at, so a curve must be this many standard errors from none.
_CLEAR = 2.8
# Chosen: a plant has shown itself straight if the profit's slopes change by less than this share, at 90 %.
_STRAIGHT_WITHIN = 0.22
_LEVELS_DRAWN = 12
_POINTS_DRAWN = 40
_FEWEST_BLOCKS_A_LEVEL = 4


@dataclass(frozen=True)
class Picture:
    """Along one handle: the `measured` means at `levels`, and on a `grid` the fitted curve and its standard error."""

    levels: Floats
    measured: Floats
    grid: Floats
    curve: Floats
    errors: Floats
    straight: Floats


@dataclass(frozen=True)
class Curve:
    """Of the `variable` along the tested `handle`, both by index. The profit has no index.

    `at_low` and `at_high` are the slopes at the two ends of the test, or the spreads for a curve of that kind.
    `log_for` is the variable whose logarithm would straighten it, if any.
    """

    kind: Literal["bend", "peak", "spread"]
    variable: int | None
    handle: int
    at_low: float
    at_high: float
    log_for: int | None = None
    picture: Picture | None = None


def found_curves(experience: Experience, learnt: Curvature, program: SetPointProgram) -> list[Curve]:
    curves: list[Curve] = []
    for index in learnt.means:
        curves += _bends(experience, learnt, program, index, experience.signals[:, index], learnt.fits[index])
    if learnt.profit:
        priced = [index for index in learnt.means if program.prices[index]]
        profit = experience.signals[:, priced] @ program.prices[priced]
        profit_curves = _bends(experience, learnt, program, None, profit, learnt.profit)
        curves += [curve for curve in profit_curves if curve.kind == "peak"]
    return [*curves, *_growing_spreads(experience, learnt, program)]


def is_straight(learnt: Curvature) -> bool:
    """Where only the handles have prices, it is the other variables that must be straight."""
    shapes = learnt.terms.shapes
    for surface in [learnt.profit.steady] if learnt.profit else learnt.means.values():
        most_bend = (np.abs(surface.mean) + GAUSSIAN_FACTOR * surface.stds)[shapes == BEND].max()
        if most_bend > _STRAIGHT_WITHIN * np.abs(surface.mean[shapes == SLOPE]).max():
            return False
    return True


def _bends(
    experience: Experience, learnt: Curvature, program: SetPointProgram, index: int | None, signal: Floats, fit: Fit
) -> Iterator[Curve]:
    """A peak is a bend that turns the slope round within the test. The profit's includes the handle's own price."""
    terms = learnt.terms
    slopes = fit.steady.mean[terms.shapes == SLOPE]
    bends = fit.steady.mean[terms.shapes == BEND]
    errors = fit.steady.stds[terms.shapes == BEND]
    for term in np.flatnonzero(logarithm.large_bends(terms, fit)).tolist():
        handle = int(learnt.along[term])
        log_for = None if index is None else _straightened_by_log(learnt, program, index, term)
        if abs(bends[term]) < errors[term] * (_CLEAR if log_for is None else logarithm.CLEAR_IF_EXPECTED):
            continue
        own_price = program.prices[handle] if index is None else 0.0
        at_low = (slopes[term] - bends[term]) / terms.unit[term] + own_price
        at_high = (slopes[term] + bends[term]) / terms.unit[term] + own_price
        kind: Literal["bend", "peak"] = "peak" if at_low > 0 > at_high else "bend"
        picture = _picture(experience, learnt, term, signal, fit, own_price)
        yield Curve(kind, index, handle, at_low, at_high, log_for, picture)


def _straightened_by_log(learnt: Curvature, program: SetPointProgram, index: int, term: int) -> int | None:
    """The variable, if it grows as exp(handle) does, or the handle, if the variable grows as ln(handle) does."""
    terms = learnt.terms
    fit = learnt.fits[index]
    if _could_be_an_impurity(program, index) and logarithm.exponential_bends(terms, fit, program.means[index])[term]:
        return index
    handle = int(learnt.along[term])
    slope = fit.steady.mean[terms.shapes == SLOPE][term]
    bend = fit.steady.mean[terms.shapes == BEND][term]
    flattens = -bend * slope * program.means[handle] > logarithm.LIKE_A_LOG * slope**2 * terms.unit[term]
    return handle if flattens and _could_be_an_impurity(program, handle) else None


def _could_be_an_impurity(program: SetPointProgram, index: int) -> bool:
    return index < program.outputs and logarithm.could_be_an_impurity(program.means[index], program.high[index])


def _picture(
    experience: Experience, learnt: Curvature, term: int, signal: Floats, fit: Fit, own_price: float
) -> Picture:
    assert experience.learner is not None
    terms = learnt.terms
    levels, effects = experience.learner.effect_of(term, signal, fit)
    edges = np.linspace(levels.min(), levels.max(), _LEVELS_DRAWN + 1)
    bins = np.digitize(levels, edges[1:-1])
    groups = [(bins == number) & ~np.isnan(effects) for number in range(_LEVELS_DRAWN)]
    groups = [group for group in groups if group.sum() >= _FEWEST_BLOCKS_A_LEVEL]
    mean_levels = np.array([levels[group].mean() for group in groups])
    measured = np.array([effects[group].mean() for group in groups])
    grid = np.linspace(edges[0], edges[-1], _POINTS_DRAWN)
    values = terms.along(term, grid)
    curve = values @ fit.steady.mean
    straight = np.polyval(np.polyfit(grid, curve, 1), grid)

    def placed(at: Floats, effect: Floats) -> Floats:
        return np.asarray(effect + np.nanmean(signal) - np.nanmean(effects) + own_price * at)

    errors = np.linalg.norm((values - values.mean(axis=0)) @ fit.steady.root, axis=1)
    return Picture(
        mean_levels, placed(mean_levels, measured), grid, placed(grid, curve), errors, placed(grid, straight)
    )


def _growing_spreads(experience: Experience, learnt: Curvature, program: SetPointProgram) -> Iterator[Curve]:
    learner = experience.learner
    assert learner is not None
    for index, log_spread in learnt.log_spreads.items():
        fit = learnt.fits[index]
        is_impurity = _could_be_an_impurity(program, index)
        if is_impurity:
            growth = logarithm.growth_of_impurity(learner, experience.signals[:, index], fit)
        else:
            growth = logarithm.growth_of(learnt.terms, fit, log_spread, _CLEAR)
        if growth:
            log_for = index if is_impurity and growth.is_like_a_log(program.means[index]) else None
            at_low, at_high = program.stds[index] * np.exp([-growth.of_log_spread, growth.of_log_spread])
            yield Curve("spread", index, int(learnt.along[growth.handle]), at_low, at_high, log_for)
