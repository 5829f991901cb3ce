"""A priced limit in the noise study, on a lag whose figures have closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar
from scipy.stats import norm

from core import Project, run_study
from core.studies.registry import check_study
from tests.support.published import edited

# At rest x = 2 u, and each unit of it earns 1 a minute. Without control its variance is 0.1² / (1 - 0.5²).
LAG = Project(
    time_unit="min",
    sample_time=1,
    states={"x": {"next": "0.5*x + u", "process_noise": 0.1, "nominal": 2, "max": 2, "off_spec_cost": 300}},
    inputs={"u": {"min": -5, "max": 5, "nominal": 1}},
    economics={"profit": "x"},
    controllers={"economic": {"kind": "economic", "horizon": 6}},
    studies={"s": {"kind": "noise", "simulate": 0}},
)
PRICE = 60.0
CONTROLLED = 0.1
STILL = 0.1 / 0.75**0.5


def best_backoff(spread, cost=300):
    return np.sqrt(2 * np.log(cost / (PRICE * spread * np.sqrt(2 * np.pi))))


def loss(spread, cost=300):
    backoff = best_backoff(spread, cost)
    return PRICE * spread * backoff + cost * norm.sf(backoff)


def mean_of(result, name="x"):
    return result.figures["controllers"]["economic"]["predicted"]["recommended"]["means"][name]


def ledger_of(result):
    return {amount.name: amount for amount in result.ledger}


@pytest.mark.parametrize("cost", [30, 300, 300_000])
def test_each_rival_takes_its_best_back_off_and_pays_for_its_off_spec(cost):
    result = run_study(edited(LAG, states__x__off_spec_cost=cost), "s")
    assert (2 - mean_of(result)) / CONTROLLED == approx(best_backoff(CONTROLLED, cost), abs=0.01)
    assert ledger_of(result)["predicted loss: economic"].per_hour == approx(loss(CONTROLLED, cost), rel=1e-3)
    assert result.money_per_hour == approx(loss(STILL, cost) - loss(CONTROLLED, cost), rel=2e-3)


def test_the_simulation_pays_for_each_sample_beyond_the_limit():
    result = run_study(edited(LAG, studies__s__simulate=4000), "s")
    simulated = result.figures["controllers"]["economic"]["simulated"]
    off_spec = 300 * simulated["violation_rates"]["x"]["max"]
    amount = ledger_of(result)["simulated loss: economic"]
    assert off_spec > 0 and amount.per_hour == approx(PRICE * (2 - simulated["means"]["x"]) + off_spec, rel=0.02)
    assert amount.range[0] < loss(CONTROLLED) < amount.range[1]


@pytest.mark.parametrize("typed", ["states__x__backoff", "controllers__economic__backoff"])
def test_a_typed_back_off_is_a_floor(typed):
    for floor, kept in [(1.0, best_backoff(CONTROLLED)), (3.5, 3.5)]:
        assert (2 - mean_of(run_study(edited(LAG, **{typed: floor}), "s"))) / CONTROLLED == approx(kept, abs=0.01)


def test_an_outputs_low_limit_is_priced_too():
    output = {"equation": "4 - x", "min": 2, "off_spec_cost": 300}
    project = edited(LAG, states__x__max=None, outputs__y=output)
    result = run_study(project, "s")
    still = result.figures["held_still"]["predicted"]["recommended"]["means"]
    assert (still["y"] - 2) / STILL == approx(best_backoff(STILL), abs=0.01)


def test_a_limit_that_does_not_bind_the_optimum_may_still_be_worth_leaving():
    def hourly_cost(mean):
        return 60 * (mean - 1.9) ** 2 + 300 * norm.sf(2, mean, STILL)

    result = run_study(edited(LAG, economics__profit="-(x - 1.9)^2"), "s")
    best = minimize_scalar(hourly_cost, bounds=(1, 2), method="bounded")
    assert result.figures["held_still"]["predicted"]["recommended"]["means"]["x"] == approx(best.x, abs=0.002)


def test_between_two_near_limits_both_tails_count():
    def hourly_cost(mean):
        return -PRICE * mean + 300 * (norm.sf(2, mean, CONTROLLED) + norm.cdf(1.6, mean, CONTROLLED))

    best = minimize_scalar(hourly_cost, bounds=(1.6, 2), method="bounded")
    assert mean_of(run_study(edited(LAG, states__x__min=1.6), "s")) == approx(best.x, abs=0.002)


@pytest.mark.parametrize("today", [1.2, 1.9])
def test_the_move_counts_the_change_from_todays_off_spec(today):
    result = run_study(edited(LAG, inputs__u__mean=today / 2), "s")
    share = norm.sf(2, today, STILL)
    assert result.figures["time_beyond_limits"]["x"]["today"] == approx(share)
    assert result.choices[0].adds_per_hour == approx(PRICE * (2 - today) + 300 * share - loss(STILL), rel=1e-3)
    assert result.sums[0].terms[-1].label.endswith("off-spec cost")


def test_a_study_that_does_not_count_a_states_cost_says_so():
    project = edited(LAG, studies__other={"kind": "offset-free"})
    for name, says_so in [("s", False), ("other", True)]:
        assert any("off-spec" in str(problem.message) for problem in check_study(project, name, None)) == says_so
