"""The bends to expect of a plant, before its settled levels are looked at. A usual test shows little of them.

An output y = f(x) of a plant that is straight in x (a Wiener model) answers an upset and a move with the same gain f'.
So where its short-term spread grows by the share g over one unit of a handle, its gain does too. A loop that holds such
an output straight passes the opposite bend on to everything else:

    bend of a variable = (g of that variable - g of the loop's own output) x its slope

Besides, returns tend to diminish, so the profit is expected to flatten a little in whichever direction it rises.
"""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Indices
from core.benefit.experience import Experience
from core.surface.learning import Learner
from core.surface.logarithm import short_term_spread
from core.surface.terms import SLOPE

# Chosen on simulated columns, scrubbers and neutralisers: the sensor's noise and the loop's action hide a third of g.
_GAIN_PER_SPREAD = 1.5
# Chosen: a plant may well be straight, so this is a quarter of the flattening that curved simulated units showed.
_DIMINISHING = 0.06


@dataclass(frozen=True)
class GainGrowths:
    """g and its standard error, [variable, handle], along the `tested` variables. An input has none."""

    tested: Indices
    growths: Floats
    errors: Floats

    def bends_of(self, variable: int, slopes: Floats) -> Floats:
        of_the_loops = np.diag(self.growths[self.tested])
        return np.asarray((self.growths[variable] - of_the_loops) * slopes)


def gain_growths(experience: Experience, learner: Learner, outputs: int) -> GainGrowths:
    """The first `outputs` variables are the outputs."""
    tested = experience.tested
    is_slope = learner.terms.shapes == SLOPE
    seen = np.zeros((len(experience.widths), len(tested)))
    errors = np.full(seen.shape, np.inf)
    for index in np.flatnonzero(experience.widths[:outputs] > 0).tolist():
        log_spread = short_term_spread(learner, experience.signals[:, index])
        seen[index] = _GAIN_PER_SPREAD * log_spread.mean[is_slope]
        errors[index] = _GAIN_PER_SPREAD * log_spread.stds[is_slope]

    # What follows a loop's output swings more where that does. Only the growth beyond that is its own.
    of_the_loops = np.diag(seen[tested])
    growths = np.clip(seen - of_the_loops, np.minimum(seen, 0.0), np.maximum(seen, 0.0))
    growths[tested] = seen[tested]
    return GainGrowths(tested, growths, errors)


def diminishing_returns(sizes: Floats) -> Floats:
    """The profit's bends, where its parts have slopes of these sizes."""
    return -_DIMINISHING * sizes
