"""The whole prize on curves: against closed forms, and against what simulated plants really pay."""

import numpy as np
import pytest
from pytest import approx

from core import NoAnswer, Progress, Project, run_study
from core.benefit.curved_optimum import CurvedOptimum
from core.benefit.drawn_slopes import pooled
from core.benefit.expected_bends import GainGrowths, gain_growths
from core.benefit.experience import Experience
from core.economics.operating_point import SetPointProgram
from core.model.linear import LinearModel
from core.model.responses import typed_responses
from core.project.base import validated
from core.results.ledger import HEADLINE, Ledger
from core.studies.benchmark.wording.amounts import CONTROL
from core.studies.benchmark.wording.summary import claim
from core.studies.levers import levers_of
from core.studies.what_if import WhatIf
from core.surface.learning import History, Learner
from core.surface.regression import Posterior
from core.surface.surfaces import Surfaces
from core.surface.terms import Terms
from tests.support import curved

SPREAD = 0.5
MARGIN = 1.96 * SPREAD


def optimum(bend_of_y=0.0, bend_of_profit=0.0, growth=0.0):
    """y = u + bend_of_y u²/2 must keep its back-off from 10. The profit is 3 u + bend_of_profit u²/2."""
    description = {
        "outputs": {"y": {"max": 10}},
        "inputs": {"u": {"min": -50, "max": 50, "price": 3}},
        "responses": {"y": {"u": {"gain": 1}}},
    }
    project = validated(Project, description)
    stds = np.array([SPREAD, 0.0])
    program = SetPointProgram(project, LinearModel.of(project, typed_responses(project), 1.0, []), np.zeros(2), stds)
    plant = Surfaces(
        changes=lambda u: np.append(u, u**2 / 2),
        gain_weights=np.array([[3.0, bend_of_profit]]),
        mean_weights=np.array([[[1.0, bend_of_y], [1.0, 0.0]]]),
        log_spread_weights=np.array([[[growth, 0.0], [0.0, 0.0]]]),
        today=np.zeros((1, 2)),
        low_margins=np.zeros((1, 2)),
        high_margins=np.zeros((1, 2)),
    )
    return CurvedOptimum(program, plant, np.array([1]), np.ones(1)).instead_of(program.best_point(stds))


def test_without_a_curve_the_optimum_and_its_shadow_price_are_the_linear_programs():
    point = optimum()
    assert point.gain == approx(3 * (10 - MARGIN)) and point.curves == approx(0, abs=1e-6)
    assert point.high_prices == approx([3, 0])


def test_a_peak_on_the_way_is_the_optimum_and_no_limit_costs_anything():
    point = optimum(bend_of_profit=-0.6)
    assert point.means[1] == approx(3 / 0.6, rel=1e-2) and point.gain == approx(3**2 / 2 / 0.6, rel=1e-4)
    assert not point.shadow_prices.any()


@pytest.mark.parametrize("seed", range(5))
def test_a_variable_that_steepens_reaches_its_limit_sooner(seed):
    bend = np.random.default_rng(seed).uniform(0.05, 2)
    slope_at_the_limit = np.sqrt(1 + 2 * bend * (10 - MARGIN))
    point = optimum(bend_of_y=bend)
    assert point.means == approx([10 - MARGIN, (slope_at_the_limit - 1) / bend], rel=1e-3)
    assert point.high_prices[0] == approx(3 / slope_at_the_limit, rel=1e-2)


def test_a_spread_that_grows_takes_its_back_off_with_it():
    point = optimum(growth=0.03)
    assert point.stds[0] == approx(SPREAD * np.exp(0.03 * point.means[1]), rel=0.01)
    assert point.means[0] + 1.96 * point.stds[0] == approx(10, rel=1e-3)


def test_a_curve_never_leads_beyond_the_straight_lines_optimum_where_the_limit_keeps_its_price():
    point = optimum(bend_of_y=-0.05)
    assert point.means[1] == approx(10 - MARGIN)
    assert point.high_prices[0] == approx(3 / (1 - 0.05 * (10 - MARGIN)), rel=1e-2)


@pytest.mark.parametrize("doubt", [0.0, 0.5, 3.0])
def test_a_prior_mean_gives_the_textbook_posterior(doubt):
    generator = np.random.default_rng(0)
    regressors = generator.standard_normal((6, 3))
    values = generator.standard_normal(6)
    sizes = np.array([0.5, 1.0, 2.0])
    covariance = np.linalg.inv(regressors.T @ regressors + np.diag(sizes**-2))
    about_zero = Posterior(covariance @ regressors.T @ values, np.linalg.cholesky(covariance), sizes)
    found = about_zero.with_prior_mean(np.array([1.0, -2.0]), doubt)

    prior_mean = np.array([1.0, -2.0, 0.0])
    prior = np.diag(sizes**2) + doubt**2 * np.outer(prior_mean, prior_mean)
    kalman_gain = prior @ regressors.T @ np.linalg.inv(regressors @ prior @ regressors.T + np.eye(6))
    assert found.mean == approx(prior_mean + kalman_gain @ (values - regressors @ prior_mean))
    assert found.root @ found.root.T == approx(prior - kalman_gain @ regressors @ prior)


def test_a_loop_passes_on_the_opposite_of_its_outputs_bend():
    """The first output is held, and its swings grow. The second copies them, and the third has a growth of its own."""
    generator = np.random.default_rng(0)
    set_point = np.repeat(np.tile([-1.0, 0.5, -0.5, 1.0], 5), 300)
    swings = [np.exp(growth * set_point) * generator.standard_normal(len(set_point)) for growth in (0.2, 0.2, 0.4)]
    signals = np.column_stack([*swings, set_point])
    terms = Terms(np.zeros(1), np.ones(1), -np.ones(1), np.ones(1))
    learner = Learner(History(set_point[:, None], np.zeros((len(set_point), 0)), 50, 1440), terms)
    experience = Experience(-np.ones(4), np.ones(4), np.arange(4) == 0, 50, signals, learner)
    found = gain_growths(experience, learner, outputs=3, impurities={})
    bends = [found.curves_of(variable, np.ones(1), terms)[1] for variable in (1, 2, 3)]
    assert bends == approx([-1.5 * 0.2, 0.0, -1.5 * 0.2], abs=0.08)


def test_an_impurity_is_expected_to_have_half_the_curvature_of_an_exponential():
    """y = 2 exp(0.3 a - 0.2 b) has the second derivatives 0.18, 0.08 and -0.12."""
    terms = Terms(np.zeros(2), np.ones(2), -np.ones(2), np.ones(2))
    nothing_seen = GainGrowths(np.array([1, 2]), np.zeros((3, 2)), np.ones((3, 2)), impurities={0: 2.0})
    assert 2 * nothing_seen.curves_of(0, np.array([0.6, -0.4]), terms) == approx([0, 0, 0.18, 0.08, -0.12])


@pytest.mark.parametrize(("measured", "birge_ratio"), [(1.1, 1.0), (2.0, 1 / np.hypot(0.2, 0.1))])
def test_two_estimates_of_a_slope_are_weighted_by_their_precision(measured, birge_ratio):
    """The test's is known to 0.2. The model's is 1, and has only the tenth that every model is off by."""
    generator = np.random.default_rng(0)
    direct = measured + 0.2 * generator.standard_normal((20_000, 1))
    drawn = pooled(direct, np.ones(1), np.ones((20_000, 1)), generator)
    assert drawn.mean() == approx(np.average([measured, 1], weights=[0.2**-2, 0.1**-2]), rel=0.01)
    assert drawn.std() == approx(birge_ratio * (0.2**-2 + 0.1**-2) ** -0.5, rel=0.03)


@pytest.mark.parametrize("kind", ["buffered", "peak", "crest"])
def test_the_prize_follows_a_curve_that_the_straight_line_misses(kind):
    project, data = curved.case(kind, 12)
    result = run_study(project, "benefit", data)
    prize = curved.prize(kind)
    low, high = result.figures["interval"]["shift"]
    assert result.figures["ladder"]["shift"] == approx(prize, rel=0.2) and 0 < low < prize < high
    [earned], [beyond], _ = curved.outcomes(kind, [result.figures["rungs"]["shift"]["means"]["held"]], samples=6000)
    assert earned > 0.75 * prize and beyond < 0.075
    assert any("On a straight line" in finding for finding in result.findings)
    [section] = (section for section in result.sections if section.title == "Curves")
    assert any(block.block == "chart" for block in section.blocks)


@pytest.mark.parametrize(("most_added", "words"), [(5, "is not needed"), (60, "cannot yet be justified")])
def test_a_project_is_only_ruled_out_if_its_range_is_small_too(most_added, words):
    ledger = Ledger("$", 8000)
    for name in (HEADLINE, "shift", "best"):
        ledger.enter(name, 100, (50, 200))
    ledger.enter(CONTROL, 0, (0, most_added))
    assert words in claim(ledger).remark


def test_a_what_if_starts_from_the_figure_on_the_curve():
    project, data = curved.case("crest", 12, rows=2000)
    result = run_study(project, "benefit", data)
    [price] = (lever for lever in levers_of(project, "benefit", data) if lever.path == ("outputs", "yield", "price"))
    _, table = WhatIf(project, "benefit", data, result).sweep(price, 150, 300, 2, Progress())
    assert table.columns[1].numbers[0] == approx(result.money_per_hour)
    assert result.money_per_hour < 0.1 * -result.figures["rungs"]["best"]["from_curves"]


def test_the_replay_follows_the_curve_too():
    project, data = curved.case("crest", 12, rows=2000)
    project = project.edited({("studies", "benefit"): {"kind": "replay", "draws": 8}})
    result = run_study(project, "benefit", data)
    prize = curved.prize("crest")
    assert result.figures["shift_per_hour"] == approx(prize, rel=0.3)
    assert result.money_range[0] < prize < result.money_range[1] and result.money_per_hour < 1.5 * prize


def out_of_reach(**keys):
    project, data = curved.case("straight", 11, rows=1200, **keys)
    return run_study(project.edited({("inputs", "flow", "min"): 95}), "benefit", data)


def test_a_plant_that_is_far_beyond_its_limits_gets_a_reason_and_no_figure():
    result = out_of_reach(max=20)
    assert result.verdict == "withheld" and result.money_per_hour is None and result.next_step is None
    assert "far beyond the limits of held" in result.headline


def test_limits_that_are_merely_too_tight_are_an_error():
    with pytest.raises(NoAnswer, match="limits of held"):
        out_of_reach(min=49.9, max=50.1)
