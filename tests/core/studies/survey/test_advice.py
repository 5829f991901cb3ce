"""The numbers that a user types or signs, against analytic values."""

import numpy as np
import pytest
from pytest import approx

from core.arrays import filtered
from tests.core.studies.survey.test_loops import loops_in
from tests.core.studies.survey.test_money import NOISE, surveyed
from tests.support.loops import history
from tests.support.whole_plant import ROWS, TEMPERATURE, signals
from tests.support.whole_plant import surveyed as plant_surveyed

# Independent samples with a mean of exactly 10 and a standard deviation of exactly 0.5.
WHITE = 10 + 0.5 * (NOISE[0] - NOISE[0].mean()) / NOISE[0].std(ddof=1)


def test_with_todays_spread_the_figure_is_above_the_low_end_by_the_sampling_error_of_mean_and_spread():
    result = surveyed({"y": WHITE}, {"y": {"max": 13, "price": 4}}, spread_left=1)
    variance = 0.5**2 / len(WHITE) + 1.96**2 * 0.5**2 / (2 * len(WHITE))
    assert result.money_per_hour - result.money_range[0] == approx(4 * 1.645 * variance**0.5, rel=1e-3)


def test_a_typed_spread_does_not_narrow_the_range():
    slow = {"y": 10 + np.convolve(WHITE - 10, np.ones(9) / 3, "same")}
    keys = {"y": {"max": 13, "price": 4}}
    assert surveyed(slow, keys, spread_left=0.8).money_range == approx(surveyed(slow, keys).money_range)


@pytest.mark.parametrize(
    ("keys", "first", "then", "away"),
    [({"max": 13, "price": 4}, "12.02", "12.51", "down"), ({"min": 7, "price": -4}, "7.98", "7.49", "up")],
)
def test_the_set_points_keep_the_backoff_and_the_test_steps_away_from_the_limit(keys, first, then, away):
    result = surveyed({"y": WHITE}, {"y": keys}, spread_left=0.5)
    step, rest, steady = result.actions
    assert f"from 10.00 to {first}. Go there only step by step" in rest.text
    assert f"by 50 % with better control. It could then go on, in steps, to {then}." in steady.text
    assert step.money_per_hour + rest.money_per_hour + steady.money_per_hour == approx(result.money_per_hour)
    assert steady.money_per_hour == approx(4 * 1.96 * 0.25, rel=1e-3)
    assert f"{away} by 1 and back" in result.remedies[0]


def next_step(values, **keys):
    return surveyed({"y": values}, {"y": keys}).to_json()["next_step"]


def test_the_next_step_ends_just_beyond_what_was_seen_however_far_the_limit_is():
    step = next_step(WHITE, max=30, price=4)
    move = 0.5 * 1.645 * (1 + 2 * 0.15)
    assert step["set_points"] == {"y": approx(10 + move, abs=0.02)} and step["verdict"] == "rough"
    assert step["money_per_hour"] == approx(4 * move, rel=0.02)


def test_the_next_step_keeps_the_limit_on_an_impurity_whose_spread_grows_with_its_mean():
    kept = 0
    for seed in range(20):
        noise = filtered([0.6], [1, -0.8], np.random.default_rng(seed).normal(size=2000))
        (set_point,) = next_step(1 + 0.15 * noise, max=1.5, price=4)["set_points"].values()
        kept += set_point * (1 + 1.96 * 0.15) <= 1.5
        assert set_point > 1.1
    assert kept >= 18


def test_a_broken_backoff_is_restored_and_one_that_is_just_kept_has_no_step():
    step = next_step(WHITE, max=10.5, price=4)
    assert step["set_points"]["y"] == approx(10.5 - 1.96 * 0.5, abs=0.02) and step["money_per_hour"] < 0
    assert next_step(WHITE, max=10 + 1.96 * 0.5, price=4) is None


def test_the_sheet_watches_the_other_limits_and_promises_nothing_of_them():
    result = surveyed({"y": WHITE, "co": NOISE[1]}, {"y": {"max": 13, "price": 4}, "co": {"max": 3}})
    watched = next(section for section in result.sections if section.title == "Next step").blocks[-1]
    cells = [column.texts[1] for column in watched.columns]
    assert cells[0] == "co" and cells[-2] == "not known" and "above 3" in cells[-1]


def test_a_loop_that_is_in_manual_is_mended_before_its_set_point_is_moved():
    loop = signals(TEMPERATURE, np.random.default_rng(0), manual=ROWS > 1000)
    result = plant_surveyed({"TC1": loop}, outputs={"heat": {"tag": "TC1.PV", "max": 60, "price": 4}})
    assert result.to_json()["next_step"] is None and "Mend TC1 first" in result.actions[0].text


def test_the_assumed_spread_is_halfway_to_minimum_variance():
    slow = filtered([1], [1, -0.8], NOISE[0])
    found = surveyed({"y": slow}, {"y": {"max": 9, "price": 1}}).figures["variables"]["y"]
    assert found["spread_left"] == approx((1 + (1 - 0.8**2) ** 0.5) / 2, abs=0.01)


@pytest.mark.parametrize(("integral_time", "advice"), [(6, "double the integral time"), (15, "halve the gain")])
def test_a_cycle_is_blamed_on_the_action_that_is_stronger_at_its_period(integral_time, advice):
    """At a period of 60 samples, the two actions are equal for an integral time of 60 / 2 pi = 9.5."""
    error = np.sin(2 * np.pi * np.arange(3600) / 60)
    output = 50 + 2 * (error + np.cumsum(error) / integral_time)
    found = loops_in(history({"TC1": (50 - error, np.full(3600, 50), output)}))["TC1"]
    assert advice in found["next_step"]
