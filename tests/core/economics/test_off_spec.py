"""The back-off that earns most, against the closed form for a Gaussian, and carried out on simulated signals."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar
from scipy.stats import gamma, norm

from core import Project, run_study
from core.benefit.assessment import assess
from core.benefit.settings import Periods
from core.data.dataset import Dataset, Tag
from core.presentation.time_beyond import times_between
from core.progress import Progress
from core.project.base import validated
from core.studies.registry import check_study
from core.surface.safe_step import Limits
from core.surface.surfaces import Outcomes
from tests.support.plants import example

PRICE = 40.0
SPREAD = 0.1
LIMIT = 2.0


def unit(cost, mean=1.5, **keys):
    """An impurity that earns as it rises, and a flow that moves it."""
    impurity = {"max": LIMIT, "price": PRICE, "mean": mean, "measurement_noise": SPREAD, "off_spec_cost": cost, **keys}
    values = {
        "sample_time": 1.0,
        "outputs": {"impurity": impurity},
        "inputs": {"flow": {"mean": 0.0, "min": -5.0, "max": 5.0, "price": 0.0}},
        "responses": {"impurity": {"flow": {"gain": 1.0}}},
        "studies": {"benefit": {"kind": "benchmark", "next_step": False}},
    }
    return validated(Project, values)


def ledger_of(result):
    return {amount.name: amount.per_hour for amount in result.ledger}


def backoff_of(result):
    return (LIMIT - result.figures["rungs"]["shift"]["means"]["impurity"]) / SPREAD


@pytest.mark.parametrize(("cost", "mean"), [(20, 1.5), (500, 1.5), (50_000, 1.5), (500, 1.95), (500, 2.05)])
def test_the_back_off_is_where_the_density_at_the_limit_pays_for_the_room(cost, mean):
    result = run_study(unit(cost, mean), "benefit")
    best = np.sqrt(2 * np.log(cost / (PRICE * SPREAD * np.sqrt(2 * np.pi))))
    off_spec = cost * (norm.sf((LIMIT - mean) / SPREAD) - norm.sf(best))
    assert backoff_of(result) == approx(best, abs=0.025)
    assert result.money_per_hour == approx(PRICE * (LIMIT - best * SPREAD - mean) + off_spec, abs=2e-3 * PRICE * SPREAD)
    moved = PRICE * (LIMIT - backoff_of(result) * SPREAD - mean)
    assert moved + ledger_of(result)["off-spec"] == approx(result.money_per_hour, abs=1e-4)
    assert result.figures["rungs"]["shift"]["high_limit_prices"]["impurity"] == approx(PRICE)


def test_a_low_limit_is_the_mirror_image():
    mirrored = unit(500, 2.5, min=LIMIT, max=None, price=-PRICE)
    assert run_study(mirrored, "benefit").money_per_hour == approx(run_study(unit(500), "benefit").money_per_hour)


@pytest.mark.parametrize(("typed", "kept"), [(3.3, 3.3), (1.0, 2.8), (0.0, 2.8)])
def test_a_typed_back_off_is_a_floor(typed, kept):
    assert backoff_of(run_study(unit(500, backoff=typed), "benefit")) == approx(kept, abs=0.02)


def test_a_cost_too_small_to_matter_stops_at_the_limit_and_says_so():
    result = run_study(unit(5), "benefit")
    assert backoff_of(result) == approx(0, abs=1e-6)
    assert "beyond its limit 50 % of the time" in " ".join(result.warnings)


@pytest.mark.parametrize("cost", [None, 0])
def test_without_a_price_the_time_beyond_the_limit_is_stated_and_not_counted(cost):
    result = run_study(unit(cost), "benefit")
    assert result.money_per_hour == approx(PRICE * (0.5 - 1.96 * SPREAD))
    assert "off-spec" not in ledger_of(result)
    assert "impurity 2.5 % (today under 0.1 %). No cost of that" in " ".join(result.highlights)


@pytest.mark.parametrize(("shape", "side"), [(norm(), 1), (gamma(4), 1), (gamma(4), -1)])
def test_following_the_advice_earns_what_is_promised_whatever_the_shape(shape, side):
    """The promise is held against the true distribution, of which the study sees 6,000 samples."""
    generator = np.random.default_rng(1)
    times = 60.0 * np.arange(6000)
    impurity = 1.6 + side * SPREAD * (shape.rvs(6000, generator) - shape.mean()) / shape.std()
    tags = (Tag("impurity", times, impurity), Tag("flow", times, generator.normal(0, 0.001, 6000)))
    settings = {"kind": "benchmark", "draws": 0, "next_step": False}
    project = unit(200).edited({("studies", "benefit"): settings, ("data", "screen"): False})
    result = run_study(project, "benefit", Dataset("log", tags, "seconds", 6000, 60.0))

    def earned(mean):
        at_limit = shape.mean() + side * shape.std() * (LIMIT - np.array([1.6, mean])) / SPREAD
        today, after = shape.sf(at_limit) if side > 0 else shape.cdf(at_limit)
        return PRICE * (mean - 1.6) - 200 * (after - today)

    most = -minimize_scalar(lambda mean: -earned(mean), bounds=(1.4, 1.95)).fun
    followed = earned(result.figures["rungs"]["shift"]["means"]["impurity"])
    one_spread = PRICE * SPREAD
    assert followed == approx(result.money_per_hour, abs=0.15 * one_spread)
    assert followed > most - 0.1 * one_spread


def test_the_best_control_beats_every_set_of_weights_and_counts_the_off_spec_that_it_saves():
    costs = {("outputs", "top", "off_spec_cost"): 300.0, ("outputs", "bottom", "off_spec_cost"): 50.0}
    project = example("column-model").edited({**costs, ("outputs", "top", "mean"): 95.8})
    ladder = assess(project, Periods(), None, Progress(), every_rung=True).ladder
    best = ladder.best
    assert best.gain >= ladder.rungs["coordinate"].gain - 1e-3 * ladder.program.money_scale > ladder.shift.gain

    def cost(means, stds):
        return 300 * norm.cdf(95.5, means[0], stds[0]) + 50 * norm.sf(1.3, means[1], stds[1])

    program = ladder.program
    saved = cost(program.means, program.stds) - cost(best.means, best.stds)
    assert best.gain == approx(program.prices @ (best.means - program.means) + saved)


def test_a_study_that_does_not_count_the_cost_says_so():
    project = example("debutaniser").edited({("outputs", "flooding", "off_spec_cost"): 100.0})
    problems = check_study(project, next(iter(project.studies)))
    assert "does not count the off-spec cost of flooding" in " ".join(problem.message for problem in problems)


def test_the_next_step_moves_away_from_a_limit_that_is_dear_to_break_and_counts_what_that_saves():
    changes = {
        ("outputs", "top", "off_spec_cost"): 2000.0,
        ("outputs", "top", "mean"): 95.7,
        ("studies", "benefit", "every_rung"): False,
    }
    project = example("column-model").edited(changes)
    result = run_study(project, "benefit")
    step = result.next_step
    today = result.figures["today"]
    moves = np.array(
        [step.set_points.get(name, today["means"][name]) - today["means"][name] for name in project.outputs]
    )
    input_moves = np.linalg.solve([[12.8, -18.9], [6.6, -19.4]], moves)
    before, after = norm.cdf(95.5, [95.7, 95.7 + moves[0]], today["stds"]["top"])
    earned = moves @ [-20, 5] + input_moves @ [-10, -100] + 2000 * (before - after)
    assert moves[0] > 0 and 0 < step.money_range[0] < earned <= result.figures["ladder"]["shift"]
    assert step.money_per_hour == approx(earned, rel=0.02)


def test_the_time_beyond_a_limit_on_response_surfaces():
    def at(mean):
        means = np.array([[mean]])
        return Outcomes(np.zeros(1), means, means - 2 * SPREAD, means + 2 * SPREAD)

    limits = Limits(*np.array([[-np.inf], [LIMIT], [SPREAD], [-np.inf], [np.inf]]))
    [time] = times_between(at(1.7), at(1.9), limits, {"impurity": 2.0})
    assert (time.today, time.after) == approx((norm.sf(3), norm.sf(1)))
