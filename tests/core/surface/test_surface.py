"""Response surfaces, safe steps and test plans, against answers worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from core.arrays import filtered
from core.surface.learning import History, Learner
from core.surface.logarithm import asks_for_logarithm
from core.surface.plan import POINTS_PER_HOLD, rehearsed, rehearsed_until_safe, safe_levels, two_level_design
from core.surface.regression import posterior_of
from core.surface.safe_step import Caution, Limits, Region, StepSearch
from core.surface.surfaces import Surfaces
from core.surface.terms import BEND, SLOPE, Terms
from core.surface.transients import SHORT_HOLDS
from core.surface.trust_radius import TrustRadius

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


def test_a_back_off_is_restored_only_as_surely_as_is_asked():
    search = search_on([10.0], [0.0], [1.0], high=1.0, margin=3.0)
    doubtful = replace(search.surfaces, today=SHOCKS[:, None])
    for surely in (0.5, 1.28):
        restoring = StepSearch(doubtful, search.region, search.limits, replace(CAUTION, restored=surely))
        assert restoring.best() == approx([-2 - surely], abs=0.01)


def test_a_limit_that_cannot_be_restored_is_no_excuse_to_break_another():
    """The handle earns, and moves the first variable up to its limit of 2. The second is 3 beyond its own."""
    effects = np.tile([[1.0], [0.0]], (2, 1, 1))
    today = np.tile([0.0, 5.0], (2, 1))
    surfaces = Surfaces(lambda x: x, np.ones((2, 1)), effects, 0 * effects, today, 0 * today, 0 * today)
    region = Region(np.zeros(1), np.full(1, -5.0), np.full(1, 5.0), np.ones(1))
    free = np.full(2, np.inf)
    limits = Limits(-free, np.full(2, 2.0), np.ones(2), -free, free)
    assert StepSearch(surfaces, region, limits, CAUTION).best() == approx([2], abs=0.01)


def test_a_trust_radius_halves_the_step_that_failed_and_grows_back_no_further_than_it_began():
    radius = TrustRadius(widest=4.0)
    radius.shrink(3.0)
    radius.shrink(10.0)
    assert (radius.length, radius.failures) == (0.75, 2)
    for expected in (1.5, 3.0, 4.0):
        radius.grow()
        assert (radius.length, radius.failures) == (expected, 0)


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


def lagged_by(lag, values):
    return values[0] + filtered([1 / lag], [1.0, 1 / lag - 1], values - values[0])


def learner_for(handle, centre=0.0):
    terms = Terms(np.full(1, centre), np.ones(1), handle.min(keepdims=True), handle.max(keepdims=True))
    return Learner(History(handle[:, None], np.zeros((len(handle), 0)), 30, 1440), terms, SHORT_HOLDS)


def slope_at_centre(learner, signal):
    below, above = learner.terms.along(0, learner.terms.centre + np.array([-0.5, 0.5]))
    return learner.fit(signal, alike=True).steady.combined((above - below)[None])


def test_a_plant_that_is_slower_than_typed_does_not_get_a_small_slope_with_a_small_error():
    """It settles in 48 samples and not 30, and the upsets are slow, so the start of a response is seen best."""
    generator = np.random.default_rng(2)
    handle = np.repeat([0, *np.resize([0.5, -0.5, -0.5, 0.5, -0.5, 0.5], 16)], 70)
    learner = learner_for(handle)
    misses = []
    for _ in range(20):
        upsets = filtered([0.4], [1.0, -0.96], generator.standard_normal(len(handle)))
        slope = slope_at_centre(learner, lagged_by(16, handle) + lagged_by(6, upsets))
        misses.append((slope.mean[0] - 1) / slope.stds[0])
    assert np.sqrt(np.mean(np.square(misses))) < 1.5


def test_what_was_seen_far_away_does_not_decide_the_slope_here():
    """The slope is 3 for ten units, and then -1 for the last four. No parabola follows that."""
    generator = np.random.default_rng(3)
    levels = np.append(np.linspace(-12, 0, 30), np.zeros(10)) + np.resize([0.5, -0.5], 40)
    handle = np.repeat(levels, 40)
    signal = lagged_by(8, np.minimum(3 * (handle + 2), -(handle + 2))) + 0.3 * generator.standard_normal(len(handle))
    assert slope_at_centre(learner_for(handle), signal).mean == approx([-1], abs=0.4)


@pytest.mark.parametrize(("reading_of", "asks"), [(np.exp, True), (lambda x: 4 + x, False)], ids=["knee", "straight"])
def test_only_what_grows_as_an_exponential_asks_for_a_logarithm(reading_of, asks):
    generator = np.random.default_rng(4)
    handle = np.repeat(generator.uniform(-1, 1, 24), 80)
    signal = reading_of(lagged_by(8, handle + 0.5 * generator.standard_normal(len(handle))))
    learner = learner_for(handle)
    assert asks_for_logarithm(learner, signal, learner.fit(signal), reading_of(0.0)) == asks
