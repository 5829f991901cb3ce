"""Response surfaces, safe steps and test plans, against answers worked by hand."""

import numpy as np
import pytest
from pytest import approx

from core.arrays import filtered
from core.surface.learning import History, Learner
from core.surface.plan import POINTS_PER_HOLD, rehearsed, rehearsed_until_safe, safe_levels, two_level_design
from core.surface.regression import posterior_of
from core.surface.safe_step import Caution, Limits, Region, StepSearch
from core.surface.surfaces import Surfaces
from core.surface.terms import BEND, SLOPE, Terms

CAUTION = Caution(gain=1.645, limits=1.28, each_handle=1.645, broken=1.28, restored=1.28)
# Two draws, one standard deviation either way.
SHOCKS = np.array([-1.0, 1.0])


def search_on(slopes, errors, effects, effect_error=0.0, high=np.inf, margin=0.0):
    """Handles that start at 0 and may move by 5, and one variable at 0 that they move by `effects`."""
    slopes, errors, effects = map(np.array, (slopes, errors, effects))
    handles = len(slopes)
    mean_weights = (effects * (1 + effect_error * SHOCKS[:, None]))[:, None]
    margins = np.full((2, 1), margin)
    surfaces = Surfaces(
        lambda x: x, slopes + np.outer(SHOCKS, errors), mean_weights, 0 * mean_weights, 0 * margins, margins, margins
    )
    region = Region(np.zeros(handles), np.full(handles, -5.0), np.full(handles, 5.0), np.ones(handles))
    free = np.array([np.inf])
    return StepSearch(surfaces, region, Limits(-free, np.array([high]), np.ones(1), -free, free), CAUTION)


def test_a_step_stops_where_the_unlucky_plant_reaches_its_back_off():
    [step] = search_on([10.0], [1.0], [2.0], effect_error=0.1, high=7.0, margin=1.0).best()
    assert step == approx((7 - 1) / (2 * (1 + 1.28 * 0.1)), abs=0.01)


def test_a_step_moves_nothing_that_is_unknown_or_worthless():
    assert search_on([10.0, -4.0, 3.0, 0.0, 0.05], [1.0, 1.0, 2.0, 0.0, 0.0], [0.0] * 5).best() == approx(
        [5, -5, 0, 0, 0]
    )


def test_a_handle_with_no_worth_of_its_own_is_moved_to_make_room():
    assert search_on([10.0, 0.0], [0.0, 0.0], [1.0, 1.0], high=0.0).best() == approx([5, -5], abs=0.01)


def test_a_tiny_move_that_a_limit_needs_is_not_left_to_a_costly_handle():
    assert search_on([1.0, 100.0], [0.0, 0.0], [50.0, 1.0], high=4.0, margin=0.0).best() == approx([-0.02, 5], abs=2e-3)


def test_a_broken_back_off_is_restored_even_at_a_loss():
    search = search_on([10.0], [0.0], [1.0], high=1.0, margin=3.0)
    assert search.broken.all() and search.best() == approx([-2], abs=0.01)


@pytest.mark.parametrize(("holds", "handles"), [(4, 3), (8, 2), (16, 3), (16, 8)])
def test_a_design_is_balanced_and_orthogonal(holds, handles):
    design = two_level_design(holds, handles)
    assert design.T @ design == approx(holds * np.eye(handles)) and not design.sum(axis=0).any()


def test_a_test_near_a_limit_keeps_its_size_on_the_safe_side():
    search = search_on([1.0], [0.0], [1.0], high=1.5, margin=1.0)
    levels = safe_levels(search, np.zeros((2, 1)), np.array([[1.0], [-1.0]]), np.array([1.5]))
    assert levels[:, 0] == approx([0.5, -2.5], abs=0.15) and levels.max() <= 0.51


def test_a_rehearsal_counts_overshoots_and_shrinks_the_steps_for_them():
    search = search_on([1.0], [0.0], [1.0], high=4.0, margin=1.96)
    levels = np.array([[2.04], [2.04]])
    backoffs = np.array([1.96])
    settled = rehearsed(levels, np.zeros(1), search.surfaces, search.limits, backoffs, np.zeros_like)
    assert settled.times_beyond == approx(0.025, abs=1e-4) and settled.paths.shape == (1, 3, 2 * POINTS_PER_HOLD)
    shrunk, rehearsal = rehearsed_until_safe(levels, 0 * levels, search, backoffs, lambda path: path)
    assert shrunk.max() < 1.2 and rehearsal.times_beyond.max() <= 1.5 * 0.025


def test_the_regression_has_honest_errors_under_slow_noise():
    generator = np.random.default_rng(0)
    steps = np.repeat(generator.standard_normal(15), 20)
    regressors = np.column_stack([steps, np.ones(300)])
    misses = []
    for _ in range(100):
        noise = filtered([1.0], [1.0, -0.9], generator.standard_normal(300))
        found = posterior_of(regressors, 2 * steps + noise, np.array([-1, -1]), lambda _: np.full(2, 100.0))
        misses.append((found.mean[0] - 2) / found.stds[0])
    assert np.std(misses) == approx(1, abs=0.2)


def test_the_steady_surface_is_found_behind_an_overshoot_a_disturbance_and_gaps():
    generator = np.random.default_rng(1)
    handle = np.repeat(generator.uniform(-1, 1, 40), 100)
    feed = filtered([0.1], [1.0, -0.99], generator.standard_normal(4000))
    passing = 6 * (handle - filtered([0.1], [1.0, -0.9], handle))
    signal = filtered([0.1], [1.0, -0.9], 3 * handle - 0.5 * handle**2 + feed) + passing
    signal += 0.1 * generator.standard_normal(4000)
    signal[700:900] = np.nan
    terms = Terms(np.zeros(1), np.ones(1), -np.ones(1), np.ones(1))
    found = Learner(History(handle[:, None], feed[:, None], 50, 1440), terms).fit(signal).steady
    assert found.mean[terms.shapes == SLOPE] == approx(3, rel=0.05)
    assert found.mean[terms.shapes == BEND] == approx(-1, rel=0.2)
