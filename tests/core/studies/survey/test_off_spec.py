"""Time beyond the limit in the survey, against closed forms. The records are simulated."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar
from scipy.stats import gamma, norm

from core import Project, run_study
from core.arrays import filtered
from tests.support.plants import dataset

PRICE = 40.0
SPREAD = 0.1
LIMIT = 2.0
SCORES = np.random.default_rng(0).permutation(norm.ppf((np.arange(4000) + 0.5) / 4000))


def project_of(keys, **settings):
    outputs = {"y": {"max": LIMIT, "price": PRICE, **keys}}
    return Project(sample_time=1, outputs=outputs, studies={"s": {"kind": "survey", "spread_left": 0.5, **settings}})


def surveyed(values, settings=None, **keys):
    return run_study(project_of(keys, **settings or {}), "s", dataset({"y": values}))


def best_backoff(cost, spread):
    return np.sqrt(2 * np.log(cost / (PRICE * spread * np.sqrt(2 * np.pi))))


def earned(cost, mean, set_point, spread):
    return PRICE * (set_point - mean) + cost * (norm.sf(LIMIT, mean, SPREAD) - norm.sf(LIMIT, set_point, spread))


def test_without_a_price_the_time_is_stated_and_not_counted():
    result = surveyed(1.5 + SPREAD * SCORES)
    assert result.figures["time_beyond_limits"]["y"] == approx({"today": 0, "after": 0.025}, abs=1e-5)
    assert "y 2.5 % (today under 0.1 %). No cost of that is counted." in result.highlights[1].replace("\xa0", " ")
    assert result.money_per_hour == approx(PRICE * (0.5 - 1.96 * 0.5 * SPREAD), rel=1e-3)


@pytest.mark.parametrize(("cost", "mean"), [(20, 1.5), (500, 1.5), (50_000, 1.4), (500, 1.9)])
def test_the_money_is_that_of_the_best_back_off_at_each_spread(cost, mean):
    result = surveyed(mean + SPREAD * SCORES, off_spec_cost=cost)
    for choice, spread in zip(result.sums[-2:], (SPREAD, SPREAD / 2), strict=True):
        moved, off_spec = choice.terms
        assert (LIMIT - moved.end) / spread == approx(best_backoff(cost, spread), abs=0.025)
        assert moved.per_hour + off_spec.per_hour == approx(earned(cost, mean, moved.end, spread), rel=2e-3)
    step = result.next_step
    assert step.money_per_hour == approx(earned(cost, mean, step.set_points["y"], SPREAD), rel=2e-3)
    assert step.money_range[0] > 0
    assert ("further from its limit" in result.headline) == (mean == 1.9)
    assert not any("off-spec" in warning for warning in result.warnings)


def test_a_low_limit_is_the_mirror_image():
    high = surveyed(1.8 + SPREAD * SCORES, off_spec_cost=500)
    low = surveyed(2.2 - SPREAD * SCORES, off_spec_cost=500, max=None, min=LIMIT, price=-PRICE)
    assert [low.money_per_hour, *low.money_range] == approx([high.money_per_hour, *high.money_range])


def test_a_typed_back_off_is_a_floor():
    for floor, kept in [(1.0, best_backoff(500, SPREAD)), (3.5, 3.5)]:
        moved, _ = surveyed(1.5 + SPREAD * SCORES, off_spec_cost=500, backoff=floor).sums[-2].terms
        assert (LIMIT - moved.end) / SPREAD == approx(kept, abs=0.025)


def test_a_long_tail_is_kept_further_from_the_limit():
    shape = gamma(9, scale=SPREAD / 3)

    def truth(move):
        return PRICE * move + 200 * (shape.sf(0.8) - shape.sf(0.8 - move))

    result = surveyed(LIMIT - 0.8 + shape.ppf(norm.cdf(SCORES)), off_spec_cost=200)
    move = result.sums[-2].terms[0].change
    best = minimize_scalar(lambda move: -truth(move), bounds=(0, 0.5), method="bounded")
    assert truth(move) > 0.99 * truth(best.x) > truth(0.5 - best_backoff(200, SPREAD) * SPREAD)
    assert result.sums[-2].per_hour == approx(truth(move), rel=0.05)


def test_the_range_of_the_step_holds_what_it_earns():
    held = 0
    for seed in range(20):
        noise = filtered([0.6], [1, -0.8], np.random.default_rng(seed).normal(size=1000))
        values = 1.85 + SPREAD * noise
        step = surveyed(values, {"assess_loops": False}, off_spec_cost=500).next_step
        low, high = step.money_range
        held += low < earned(500, 1.85, step.set_points["y"], SPREAD) < high
    assert held >= 16


def test_a_change_that_earned_by_going_off_spec_pays_for_that():
    values = np.append(1.5 + SPREAD * SCORES, 1.9 + SPREAD * SCORES)
    result = surveyed(values, {"before": [0, 3999], "after": [4000, 7999]}, off_spec_cost=500)
    assert result.money_per_hour == approx(PRICE * 0.4 - 500 * norm.sf(1), rel=2e-3)
