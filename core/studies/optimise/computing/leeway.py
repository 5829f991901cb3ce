"""Where the limits must give a little, or a plant that sits on one could never be moved at all.

On some of the drawn plants any move makes a limit worse, since no slope is known to be exactly zero. That would forbid
the very tests that show which moves are harmless.
"""

from dataclasses import replace

import numpy as np

from core.arrays import Floats, Mask
from core.ranges import GAUSSIAN_FACTOR
from core.studies.optimise.computing.history import PlantHistory
from core.surface.blocks import block_means
from core.surface.safe_step import Limits
from core.surface.surfaces import Outcomes, Surfaces

# Chosen, in a variable's standard deviations. A tail that is this much too near is passed 5 % of the time instead of
# 2.5 %. A test is there for half of its holds, and only on the unlucky plants.
_LEEWAY = 0.3
# Chosen: many pairs are looked at, so a change is only believed if it is so many standard errors from none.
_CLEAR = 2.5
# Chosen, in a variable's standard deviations for one test move.
_FLAT = 0.6
# Chosen: the present point is compared with about so many of the path so far.
_EARLIER_POINTS = 10


def is_moved(surfaces: Surfaces, history: PlantHistory) -> Mask:
    """By variable: whether it has clearly been seen to move, by one handle or by several together."""
    present = history.present
    earlier = block_means(history.handles, max(len(history) // _EARLIER_POINTS, 1))
    points = np.vstack([present + np.diag(history.units), earlier[~np.isnan(earlier).any(axis=1)]])
    changes = np.array([surfaces.at(point).means for point in points]) - surfaces.at(present).means
    is_clear = np.abs(changes.mean(axis=1)) > _CLEAR * changes.std(axis=1)
    return np.asarray(is_clear.any(axis=0))


def is_flat(surfaces: Surfaces, history: PlantHistory, spreads: Floats) -> Mask:
    """By variable: whether it is known that no test move shifts it much. Not to have seen it move is not enough."""
    present = history.present
    changes = np.array([surfaces.at(point).means for point in present + np.diag(history.units)])
    changes -= surfaces.at(present).means
    feared = np.abs(changes.mean(axis=1)) + GAUSSIAN_FACTOR * changes.std(axis=1)
    return np.asarray(feared.max(axis=0) < _FLAT * spreads)


def with_leeway(limits: Limits, here: Outcomes, caution: float, spreads: Floats, may_give: Mask | bool) -> Limits:
    """Each limit that `may_give` lies at least the leeway beyond its tail, taken with `caution` standard errors."""
    lowest = here.low_tails.mean(axis=0) - caution * here.low_tails.std(axis=0) - _LEEWAY * spreads
    highest = here.high_tails.mean(axis=0) + caution * here.high_tails.std(axis=0) + _LEEWAY * spreads
    low = np.where(may_give, np.minimum(limits.low, lowest), limits.low)
    high = np.where(may_give, np.maximum(limits.high, highest), limits.high)
    return replace(limits, low=low, high=high)
