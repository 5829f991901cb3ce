"""The plain fit and its average with another, on plants whose step responses are known."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from core.identification.fitting.plain_fit import averaged_with_plain_fit, plain_fit
from core.identification.fitting.prediction_error import Problem
from core.identification.forms.form import gain_of, steps_of
from core.identification.forms.free_curve import Curve, knots_to
from core.identification.forms.low_order import Element
from core.progress import Progress

ROWS = 2000
KNOTS = knots_to(1000)
TRUE = Element(0, 0, False, longest=400.0, gain=2.0, lag=10.0, delay=6.0)
VAGUE = np.ones(1)


def problem_of(element, noise, seed=0):
    """The source is stepped and acts through the element. The reading has an offset."""
    moves = np.repeat(np.random.default_rng(seed).standard_normal(ROWS // 20), 20)
    output = 7 + element.effect(moves) + noise
    always = np.ones((ROWS, 1), dtype=bool)
    return Problem(output[:, None], always, moves[:, None], np.zeros((ROWS, 0)), np.arange(60, ROWS), 6, Progress())


def white(size, seed=1):
    return size * np.random.default_rng(seed).standard_normal(ROWS)


def as_curve(element):
    return Curve.unrestrained(0, 0, element.integrating, KNOTS, element.increments(KNOTS.astype(float)))


def test_the_plain_fit_finds_the_step_response():
    [steps] = plain_fit(problem_of(TRUE, white(0.05)), KNOTS, 22).steps
    assert steps == approx(2 * (1 - np.exp(-np.maximum(KNOTS - 6, 0) / 10)), abs=0.03)


def test_its_variance_is_that_between_records():
    fits = [plain_fit(problem_of(TRUE, white(0.5, seed + 100), seed), KNOTS, 22) for seed in range(30)]
    scatter = np.std([fit.steps[0, -1] for fit in fits])
    assert np.mean([fit.gain_variances for fit in fits]) ** 0.5 == approx(scatter, rel=0.35)


@pytest.mark.parametrize("is_free", [False, True])
def test_a_gain_that_is_too_low_moves_halfway_and_keeps_its_form_and_dead_time(is_free):
    low = replace(TRUE, gain=1.0)
    form = as_curve(low) if is_free else low
    [averaged] = averaged_with_plain_fit(problem_of(TRUE, white(0.05)), [form], VAGUE, KNOTS, 22)
    assert type(averaged) is type(form)
    assert gain_of(averaged) == approx(1.5, abs=0.02)
    assert steps_of(averaged, KNOTS)[KNOTS <= 6] == approx(0, abs=1e-9)


def test_beside_a_drift_a_sure_gain_stays():
    drifting = problem_of(TRUE, white(0.3).cumsum())
    [averaged] = averaged_with_plain_fit(drifting, [TRUE], np.array([0.02**2]), KNOTS, 22)
    assert gain_of(averaged) == approx(2, abs=0.02)


def test_a_clean_record_keeps_the_gain_of_a_response_far_slower_than_the_horizon():
    slow = replace(TRUE, lag=250.0)
    [averaged] = averaged_with_plain_fit(problem_of(slow, white(0.005)), [slow], VAGUE, KNOTS, ROWS // 25)
    assert gain_of(averaged) == approx(2, rel=0.05)


def test_a_levels_slope_stays():
    level = replace(TRUE, integrating=True)
    low = replace(level, gain=1.0)
    assert averaged_with_plain_fit(problem_of(level, white(0.05)), [low], VAGUE, KNOTS, 22) == [low]
