"""How far each variable leaves its straight line: what the test showed of it, and what must be feared elsewhere."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Indices, Mask
from core.benefit.expected_bends import GainGrowths, diminishing_returns, gain_growths
from core.benefit.experience import Experience
from core.economics.operating_point import SetPointProgram
from core.surface.learning import SPREAD_SLOPE, Fit, Learner, curve_sizes
from core.surface.regression import Posterior
from core.surface.terms import SLOPE, Terms

# Chosen: for a handle that was never tested, the unit is that of a usual test move: twice as far as it wanders either
# way, or a tenth of the room between its limits if it never moved.
_UNIT_PER_WIDTH = 1.0
_UNIT_PER_ROOM = 0.1


@dataclass(frozen=True)
class Curvature:
    """Surfaces of the `means` and `log_spreads` by variable, and of the profit, in `terms` of the variables `along`.

    A variable that is missing has no curve. `fits` and `growths` are there if it was learnt from a test.
    """

    along: Indices
    terms: Terms
    means: dict[int, Posterior]
    log_spreads: dict[int, Posterior]
    profit: Fit | None
    fits: dict[int, Fit]
    growths: GainGrowths | None = None


def learnt_curvature(experience: Experience, learner: Learner, program: SetPointProgram, is_level: Mask) -> Curvature:
    """A level rests anywhere, and has no surface."""
    signals = experience.signals
    follows = ~experience.is_tested & (experience.widths > 0) & ~is_level
    growths = gain_growths(experience, learner, program.outputs)
    fits = {}
    slopes = {}
    for index in np.flatnonzero(follows).tolist():
        fit = learner.fit(signals[:, index])
        slopes[index] = fit.steady.mean[learner.terms.shapes == SLOPE]
        fits[index] = learner.expecting(fit, growths.bends_of(index, slopes[index]))
    means = {index: fit.steady for index, fit in fits.items()}

    profit = None
    if worths := {index: program.prices[index] * slopes[index] for index in slopes if program.prices[index]}:
        # It has its own fit, since the noise of its parts may cancel.
        sizes = np.linalg.norm(list(worths.values()), axis=0)
        bends = sum(growths.bends_of(index, worth) for index, worth in worths.items())
        fit = learner.fit(profit_signal(experience, program, slopes), sizes)
        profit = learner.expecting(fit, bends + diminishing_returns(sizes))

    log_spreads = {}
    for index in _limited_and_noisy(program):
        if index not in fits:
            fits[index] = learner.fit(signals[:, index])
        log_spreads[index] = learner.spread_fit(learner.deviations(signals[:, index], fits[index]))
    return Curvature(experience.tested, learner.terms, means, log_spreads, profit, fits, growths)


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
    return Curvature(along, terms, means, log_spreads, None, {})


def _limited_and_noisy(program: SetPointProgram) -> list[int]:
    is_limited = np.isfinite(program.low) | np.isfinite(program.high)
    return list(np.flatnonzero(is_limited & (program.stds > 0)).tolist())
