"""The curves to expect of a plant, before its settled levels are looked at. A usual test shows little of them.

An output y = f(x) of a plant that is straight in x (a Wiener model) answers an upset and a move with the same gain f'.
So where its short-term spread grows by the share g over one unit of a handle, its gain does too, and so do its slopes s
along all the handles. A loop that holds such an output straight passes the opposite bend on to everything else:

    bend along j = (g_j - g_j of the output that handle j holds) s_j
    twist of j and k = (g_j s_k + g_k s_j) / 2

An impurity is likely to grow as an exponential does, for which g = s / y. And returns tend to diminish, so the profit
is expected to flatten a little in whichever direction it rises.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Indices
from core.benefit.experience import Experience
from core.surface.learning import Learner
from core.surface.logarithm import short_term_spread
from core.surface.terms import BEND, SLOPE, TWIST, Terms

# Chosen on simulated columns, scrubbers and neutralisers: the sensor's noise and the loop's action hide a third of g.
_GAIN_PER_SPREAD = 1.5
# Chosen: noise can hide all of g, so an impurity that no loop holds is given this share of an exponential's at least.
_LEAST_OF_AN_EXPONENTIAL = 0.5
# Chosen: a plant may well be straight, so this is a quarter of the flattening that curved simulated units showed.
_DIMINISHING = 0.06


@dataclass(frozen=True)
class GainGrowths:
    """g and its standard error, [variable, handle], along the `tested` variables. An input has none.

    `impurities` has the level of each variable that could be one.
    """

    tested: Indices
    growths: Floats
    errors: Floats
    impurities: Mapping[int, float]

    def expected(self, variable: int, slopes: Floats) -> Floats:
        """g of a variable that follows the handles with these slopes."""
        seen = self.growths[variable]
        if variable not in self.impurities:
            return np.asarray(seen)
        least = _LEAST_OF_AN_EXPONENTIAL * slopes / self.impurities[variable]
        return np.where(slopes > 0, np.maximum(seen, least), np.minimum(seen, least))

    def curves_of(self, variable: int, slopes: Floats, terms: Terms) -> Floats:
        """The weights of the terms. Only the bends and the twists have any."""
        own = self.expected(variable, slopes)
        of_the_loops = np.diag(self.growths[self.tested])
        first, second = terms.owners.T
        twists = (own[first] * slopes[second] + own[second] * slopes[first]) / 2
        bends = ((own - of_the_loops) * slopes)[first]
        return np.select([terms.shapes == BEND, terms.shapes == TWIST], [bends, twists])


def gain_growths(
    experience: Experience, learner: Learner, outputs: int, impurities: Mapping[int, float]
) -> GainGrowths:
    """The first `outputs` variables are the outputs. Where a held impurity's swings say little, g leans to s / y."""
    tested = experience.tested
    is_slope = learner.terms.shapes == SLOPE
    seen = np.zeros((len(experience.widths), len(tested)))
    errors = np.full(seen.shape, np.inf)
    for index in np.flatnonzero(experience.widths[:outputs] > 0).tolist():
        log_spread = short_term_spread(learner, experience.signals[:, index])
        if index in impurities:
            own_slopes = learner.terms.unit * (tested == index)
            log_spread = log_spread.with_prior_mean(own_slopes / impurities[index] / _GAIN_PER_SPREAD)
        seen[index] = _GAIN_PER_SPREAD * log_spread.mean[is_slope]
        errors[index] = _GAIN_PER_SPREAD * log_spread.stds[is_slope]

    # What follows a loop's output swings more where that does. Only the growth beyond that is its own.
    of_the_loops = np.diag(seen[tested])
    growths = np.clip(seen - of_the_loops, np.minimum(seen, 0.0), np.maximum(seen, 0.0))
    growths[tested] = seen[tested]
    return GainGrowths(tested, growths, errors, impurities)


def diminishing_returns(sizes: Floats, terms: Terms) -> Floats:
    """The weights of the terms for a profit whose parts have slopes of these sizes."""
    return np.where(terms.shapes == BEND, -_DIMINISHING * sizes[terms.owners[:, 0]], 0.0)
