import numpy as np
import pytest
from pytest import approx

from core import InputError, Project, run_study
from core.arrays import filtered
from tests.support.plants import dataset

NOISE = np.random.default_rng(0).normal(size=(3, 20_000))


def surveyed(signals, outputs, disturbances=None, **settings):
    studies = {"s": {"kind": "survey", **settings}}
    project = Project(sample_time=1, outputs=outputs, disturbances=disturbances or {}, studies=studies)
    return run_study(project, "s", dataset(signals))


@pytest.mark.parametrize(("keys", "room"), [({"max": 13, "price": 4}, 3), ({"min": 9.5, "price": -4}, 0.5)])
def test_the_three_figures_of_the_method(keys, room):
    values = 10 + 0.5 * (NOISE[0] - NOISE[0].mean()) / NOISE[0].std(ddof=1)
    result = surveyed({"y": values}, {"y": keys}, spread_left=0.6)
    found = result.figures["variables"]["y"]
    assert found["set_point_money_per_hour"] == approx(4 * (room - 1.96 * 0.5))
    assert found["money_per_hour"] == result.money_per_hour == approx(4 * (room - 1.96 * 0.3))
    assert found["halved_spread_money_per_hour"] == approx(2 * room)
    assert result.verdict == "rough" and "step test" in result.remedies[0]


def test_without_a_typed_spread_the_range_ends_at_minimum_variance():
    slow = filtered([np.sqrt(1 - 0.95**2)], [1, -0.95], NOISE[0])
    slow, keys = (slow - slow.mean()) / slow.std(), {"y": {"max": 4, "price": 1}}
    low, high = surveyed({"y": slow}, keys).money_range
    assert [low, high] == approx([4 - 1.96, 4 - 1.96 * np.sqrt(1 - 0.95**2)], abs=0.15)
    assert surveyed({"y": NOISE[0]}, keys).figures["variables"]["y"]["spread_left"] == approx(1, abs=0.01)


def test_a_long_tail_keeps_the_accepted_rate():
    values = np.random.default_rng(1).exponential(size=20_000)
    found = surveyed({"y": values}, {"y": {"max": 9, "price": 1}}, spread_left=1).figures["variables"]["y"]
    assert found["money_per_hour"] == approx(9 + np.log(0.025), abs=0.1)


def test_outputs_are_not_added_up_and_one_without_a_paying_limit_is_named():
    outputs = {"a": {"max": 5, "price": 1}, "b": {"max": 5, "price": 2}, "c": {"min": -5, "price": 2}}
    result = surveyed(dict(zip("abc", NOISE, strict=True)), outputs)
    assert result.money_per_hour == result.figures["variables"]["b"]["money_per_hour"]
    assert any("price of c pushes it towards a high limit" in warning for warning in result.warnings)


def test_a_change_is_priced_apart_from_the_feed_and_its_range_holds_the_truth():
    held, later = 0, np.arange(4000) >= 2000
    for seed in range(20):
        generator = np.random.default_rng(seed)
        feed, noise = (filtered([0.3], [1, -0.95], generator.normal(size=4000)) for _ in range(2))
        signals = {"y": 50 + 3 * (feed + 0.5 * later) + 0.8 * later + 0.5 * noise, "feed": 20 + feed + 0.5 * later}
        result = surveyed(signals, {"y": {"price": 10}}, {"feed": {}}, before=[0, 1999], after=[2000, 3999])
        held += result.money_range[0] < 8 < result.money_range[1]
    assert held >= 16 and result.verdict == "rough" and "Since the change" in result.headline


def test_periods_that_overlap_are_refused():
    with pytest.raises(InputError, match="overlap"):
        surveyed({"y": NOISE[0]}, {"y": {"price": 1}}, before=[0, 900], after=[500, 2000])


def test_data_with_nothing_to_survey_is_told_what_it_needs():
    result = surveyed({"y": NOISE[0]}, {})
    assert result.verdict == "withheld" and "a price and the limit" in result.actions[-1].text
