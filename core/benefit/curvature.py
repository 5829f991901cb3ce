"""How far each variable leaves its straight line: what the test showed of it, and what must be feared elsewhere."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Indices, Mask
from core.benefit.expected_bends import GainGrowths, diminishing_returns, gain_growths
from core.benefit.experience import Experience
from core.economics.operating_point import SetPointProgram
from core.model.transform import Straight
from core.surface.learning import DOUBT_OF_EXPECTED_CURVES, SPREAD_SLOPE, Fit, Learner, curve_sizes
from core.surface.logarithm import could_be_an_impurity
from core.surface.regression import Posterior
from core.surface.terms import SLOPE, Terms

# Chosen: for a handle that was never tested, the unit is that of a usual test move: twice as far as it wanders either
# way, or a tenth of the room between its limits if it never moved.
_UNIT_PER_WIDTH = 1.0
_UNIT_PER_ROOM = 0.1


@dataclass(frozen=True)
class Findings:
    """What a test shows by itself. The `fits` and `log_spreads`, both by variable, expect no curve."""

    learner: Learner
    fits: dict[int, Fit]
    profit: Fit | None
    log_spreads: dict[int, Posterior]
    growths: GainGrowths


@dataclass(frozen=True)
class Curvature:
    """Surfaces of the `means` and `log_spreads` by variable, and of the profit, in `terms` of the variables `along`.

    They include what is to be expected of such a plant. A variable that is missing has no curve.
    """

    along: Indices
    terms: Terms
    means: dict[int, Posterior]
    log_spreads: dict[int, Posterior]
    profit: Posterior | None = None
    findings: Findings | None = None


def learnt_curvature(experience: Experience, learner: Learner, program: SetPointProgram, is_level: Mask) -> Curvature:
    """A level rests anywhere, and has no surface."""
    signals = experience.signals
    terms = learner.terms
    followers = np.flatnonzero(~experience.is_tested & (experience.widths > 0) & ~is_level).tolist()
    limited = _limited_and_noisy(program)
    fits = {index: learner.fit(signals[:, index]) for index in dict.fromkeys([*followers, *limited])}
    slopes = {index: fits[index].steady.mean[terms.shapes == SLOPE] for index in followers}
    growths = gain_growths(experience, learner, program.outputs, _impurities(experience, program))
    expected = {index: growths.curves_of(index, slopes[index], terms) for index in followers}
    means = {index: learner.expecting(fits[index], expected[index]) for index in followers}

    profit_fit = None
    profit = None
    if priced := [index for index in followers if program.prices[index]]:
        # It has its own fit, since the noise of its parts may cancel.
        sizes = np.linalg.norm([program.prices[index] * slopes[index] for index in priced], axis=0)
        curves = sum(program.prices[index] * expected[index] for index in priced)
        profit_fit = learner.fit(profit_signal(experience, program, priced), sizes)
        profit = learner.expecting(profit_fit, curves + diminishing_returns(sizes, terms))

    seen_spreads = {index: learner.spread_fit(learner.deviations(signals[:, index], fits[index])) for index in limited}
    log_spreads = dict(seen_spreads)
    for index in set(limited) & set(followers):
        growth = growths.expected(index, slopes[index])
        log_spreads[index] = seen_spreads[index].with_prior_mean(growth, DOUBT_OF_EXPECTED_CURVES)
    findings = Findings(learner, fits, profit_fit, seen_spreads, growths)
    return Curvature(experience.tested, terms, means, log_spreads, profit, findings)


def is_like_an_impurity(program: SetPointProgram, index: int) -> bool:
    return index < program.outputs and could_be_an_impurity(program.means[index], program.high[index])


def _impurities(experience: Experience, program: SetPointProgram) -> dict[int, float]:
    """The level of each output that could be an impurity, and has no transform to straighten it yet."""
    return {
        index: float(program.means[index])
        for index in range(program.outputs)
        if is_like_an_impurity(program, index)
        and experience.lowest[index] > 0
        and isinstance(program.transforms[index], Straight)
    }


def profit_signal(experience: Experience, program: SetPointProgram, followers: Iterable[int]) -> Floats:
    """What these variables earn at each sample."""
    priced = [index for index in followers if program.prices[index]]
    return np.asarray(experience.signals[:, priced] @ program.prices[priced])


def feared_curvature(experience: Experience, along: Indices, slopes: Floats, program: SetPointProgram) -> Curvature:
    """For handles that were never tested. `slopes` are their closed-loop gains, [variable, handle]."""
    rooms = (program.high - program.low)[along]
    fallback = np.where(np.isfinite(rooms) & (rooms > 0), _UNIT_PER_ROOM * rooms, program.scales[along])
    widths = experience.widths[along]
    units = np.where(widths > 0, _UNIT_PER_WIDTH * widths, fallback)
    centre = program.means[along]
    terms = Terms(centre, units, centre, centre)

    def unknown(sizes: Floats) -> Posterior:
        return Posterior(np.zeros(len(sizes)), np.diag(sizes), sizes)

    followers = np.setdiff1d(np.arange(len(slopes)), along).tolist()
    means = {index: unknown(curve_sizes(terms, np.abs(slopes[index]) * units)) for index in followers}
    spread_slopes = np.where(terms.shapes == SLOPE, SPREAD_SLOPE, 0.0)
    log_spreads = {index: unknown(spread_slopes) for index in _limited_and_noisy(program)}
    return Curvature(along, terms, means, log_spreads)


def _limited_and_noisy(program: SetPointProgram) -> list[int]:
    is_limited = np.isfinite(program.low) | np.isfinite(program.high)
    return list(np.flatnonzero(is_limited & (program.stds > 0)).tolist())
