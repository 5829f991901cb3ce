"""Whether a variable asks for a logarithm, as an impurity does, or CO near its knee.

A variable x that is straight in its logarithm shows two signs, and either will do:

    it bends as an exponential does:     x x'' / x'² = 1
    its spread grows with its level:     d ln(spread) / d ln(x) = 1
"""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Mask
from core.surface.learning import Fit, Learner
from core.surface.regression import Posterior
from core.surface.terms import BEND, SLOPE, Terms

# Chosen: a sensor's own noise dilutes both signs, so two fifths of either ask for the logarithm.
LIKE_A_LOG = 0.4
# Chosen: an impurity is expected to show them, so this many standard errors are evidence enough.
CLEAR_IF_EXPECTED = 2.0
# Chosen: over one unit, a bend that matters changes the largest slope by this share, and a growth the spread by this.
_LEAST_BEND = 0.1
_LEAST_GROWTH = 0.08
# Chosen: above this share of its limit, a variable has too short a way to go for a logarithm to matter.
_WELL_BELOW = 0.75
# Chosen: over this many samples a change outweighs the sensor's noise.
_SHORT_TERM = 6
_SHORT_TERM_BLOCK = 24


@dataclass(frozen=True)
class Growth:
    """One unit of this `handle` adds `of_log_spread` to the logarithm of a variable's spread, and `of_mean` to it."""

    handle: int
    of_log_spread: float
    of_mean: float

    def is_like_a_log(self, level: float) -> bool:
        return self.of_log_spread * level / self.of_mean > LIKE_A_LOG


def could_be_an_impurity(level: float, high_limit: float) -> bool:
    return bool(0 < level < _WELL_BELOW * high_limit < np.inf)


def asks_for_logarithm(learner: Learner, signal: Floats, fit: Fit, level: float) -> bool:
    """Of a signal that could be an impurity. `level` is its mean at the centre."""
    if exponential_bends(learner.terms, fit, level).any():
        return True
    growth = growth_of_impurity(learner, signal, fit)
    return growth is not None and growth.is_like_a_log(level)


def large_bends(terms: Terms, fit: Fit) -> Mask:
    """By handle."""
    weights = np.abs(fit.steady.mean)
    return np.asarray(weights[terms.shapes == BEND] > _LEAST_BEND * weights[terms.shapes == SLOPE].max())


def exponential_bends(terms: Terms, fit: Fit, level: float) -> Mask:
    """By handle: whether the signal clearly bends along it as an exponential does."""
    slopes = fit.steady.mean[terms.shapes == SLOPE]
    bends = fit.steady.mean[terms.shapes == BEND]
    is_clear = bends >= CLEAR_IF_EXPECTED * fit.steady.stds[terms.shapes == BEND]
    return np.asarray(large_bends(terms, fit) & is_clear & (level * bends > LIKE_A_LOG * slopes**2))


def growth_of(terms: Terms, fit: Fit, log_spread: Posterior, clear: float) -> Growth | None:
    """Along the handle that moves the mean most, if the spread goes with the mean by `clear` standard errors."""
    rises = fit.steady.mean[terms.shapes == SLOPE]
    handle = int(np.abs(rises).argmax())
    growth = log_spread.mean[handle]
    is_clear = abs(growth) > max(clear * log_spread.stds[handle], _LEAST_GROWTH)
    return Growth(handle, growth, rises[handle]) if is_clear and growth * rises[handle] > 0 else None


def growth_of_impurity(learner: Learner, signal: Floats, fit: Fit) -> Growth | None:
    return growth_of(learner.terms, fit, short_term_spread(learner, signal), CLEAR_IF_EXPECTED)


def short_term_spread(learner: Learner, signal: Floats) -> Posterior:
    """Its logarithm. A record holds far more short-term changes than slow swings, so they show a growth sooner."""
    return learner.spread_fit(short_term_changes(learner, signal), _SHORT_TERM_BLOCK)


def short_term_changes(learner: Learner, signal: Floats) -> Floats:
    """NaN while a handle's move is under way."""
    changes = np.append(np.full(_SHORT_TERM, np.nan), signal[_SHORT_TERM:] - signal[:-_SHORT_TERM])
    return np.where(learner.at_rest(), changes, np.nan)
