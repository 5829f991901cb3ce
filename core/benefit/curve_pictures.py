"""What shows a curve to the eye: averages at the levels of one handle, beside the fitted curve and a straight line."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.surface.learning import Fit, Learner
from core.surface.logarithm import short_term_changes, short_term_spread

# Chosen: a level with fewer values than these is not drawn, since its average would be mostly noise.
_FEWEST_BLOCKS_A_LEVEL = 4
_FEWEST_CHANGES_A_LEVEL = 60
_LEVELS_DRAWN = 12
_POINTS_DRAWN = 40


@dataclass(frozen=True)
class Picture:
    """Along one handle: what was `measured` at `levels`, and on a `grid` the fitted curve and its standard error."""

    levels: Floats
    measured: Floats
    grid: Floats
    curve: Floats
    errors: Floats
    straight: Floats


def picture_of_means(learner: Learner, term: int, signal: Floats, fit: Fit, own_price: float) -> Picture:
    """`own_price` is the handle's, which a picture of the profit includes."""
    levels, effects = learner.effect_of(term, signal, fit)
    mean_levels, measured = _by_level(levels, effects, _FEWEST_BLOCKS_A_LEVEL)
    grid = np.linspace(levels.min(), levels.max(), _POINTS_DRAWN)
    values = learner.terms.along(term, grid)
    curve = values @ fit.steady.mean
    straight = np.polyval(np.polyfit(grid, curve, 1), grid)

    def placed(at: Floats, effect: Floats) -> Floats:
        return np.asarray(effect + np.nanmean(signal) - np.nanmean(effects) + own_price * at)

    errors = np.linalg.norm((values - values.mean(axis=0)) @ fit.steady.root, axis=1)
    return Picture(
        mean_levels, placed(mean_levels, measured), grid, placed(grid, curve), errors, placed(grid, straight)
    )


def picture_of_swings(learner: Learner, term: int, signal: Floats) -> Picture:
    """The size of the short-term changes, as a multiple of the usual. On a straight plant it is 1 at every level."""
    levels = learner.handles[:, term]
    squares = short_term_changes(learner, signal) ** 2
    mean_levels, mean_squares = _by_level(levels, squares, _FEWEST_CHANGES_A_LEVEL)
    grid = np.linspace(levels.min(), levels.max(), _POINTS_DRAWN)
    values = learner.terms.along(term, grid)
    log_spread = short_term_spread(learner, signal).combined(values - values.mean(axis=0))
    curve = np.exp(log_spread.mean)
    measured = np.sqrt(mean_squares / np.nanmean(squares))
    return Picture(mean_levels, measured, grid, curve, curve * log_spread.stds, np.ones(len(grid)))


def _by_level(levels: Floats, values: Floats, fewest: int) -> tuple[Floats, Floats]:
    """The means of both, in equal bins of the levels."""
    edges = np.linspace(levels.min(), levels.max(), _LEVELS_DRAWN + 1)
    bins = np.digitize(levels, edges[1:-1])
    groups = [(bins == number) & ~np.isnan(values) for number in range(_LEVELS_DRAWN)]
    groups = [group for group in groups if group.sum() >= fewest]
    return np.array([levels[group].mean() for group in groups]), np.array([values[group].mean() for group in groups])
