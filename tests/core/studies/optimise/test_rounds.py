"""The study's advice, carried out on a plant whose optimum is known."""

from copy import copy

import numpy as np
import pytest
from pytest import approx

from core import InputError, Progress, open_project, run_study
from core.studies.optimise.computing.playing import with_round_played
from core.surface.plan import two_level_design
from tests.support import reactor_rounds
from tests.support.hill import HEAT_SPREAD, ROUND, Hill, steady_income


def aim(answer):
    return list(answer["next_step"]["set_points"].values())


@pytest.fixture(scope="module")
def limited():
    """The heat's mean may reach 5, so the optimum is at (3, 2) and earns 23."""
    hill = Hill(most_heat=5 + 1.96 * HEAT_SPREAD)
    return hill, hill.climb(5)


def test_the_first_round_only_tests_and_claims_nothing(limited):
    _, (first, *_) = limited
    assert (first["earned"], first["money_per_hour"], first["rounds"]) == (None, None, [])
    assert first["next_step"]["set_points"] == {"a": 0, "b": 0} and first["next_step"]["money_per_hour"] == 0
    assert all(np.ptp(levels) > 0.5 for levels in first["plan"]["set_points"].values())


def test_it_reaches_the_optimum_on_a_limit_stops_and_prices_the_limit(limited):
    hill, (*_, last) = limited
    assert steady_income(*aim(last)) - 75 > 0.96 * 23
    low, high = last["earned"]["money_range"]
    assert 0.8 * hill.earned() < low < hill.earned() < high < 1.2 * hill.earned()
    assert last["finished"] and last["actions"][0]["text"].startswith("Stop testing")
    (easing,) = last["limits_to_ease"]
    assert (easing["variable"], easing["price_per_unit"]) == ("heat", approx(2, rel=0.3))


def test_no_move_exceeds_a_test_move_and_each_round_keeps_the_limit(limited):
    hill, answers = limited
    assert np.abs(np.diff(hill.path, axis=0)).max() <= 1 + 1e-9
    assert max(each["times_beyond"]["heat"] for each in answers[-1]["rounds"]) < 0.06
    assert all([levels[-1] for levels in each["plan"]["set_points"].values()] == aim(each) for each in answers)


def test_the_tests_begin_again_when_the_profit_shifts_under_still_set_points(limited):
    hill, (*_, last) = limited
    later = copy(hill)
    later.carry_out(last["plan"])
    signals = later.signals()
    signals["income"][-ROUND:] -= 8
    answer = later.asked(signals).to_json()
    assert not answer["finished"] and all(np.ptp(levels) > 0.2 for levels in answer["plan"]["set_points"].values())


def test_a_plant_that_sits_on_its_back_off_is_still_tested():
    plan = Hill(start=(1.0, 2.0), most_heat=3 + 1.96 * HEAT_SPREAD).asked().to_json()["plan"]
    assert all(0.1 < np.ptp(levels) < 0.6 for levels in plan["set_points"].values())


def test_a_broken_limit_that_no_input_moves_is_named_and_not_chased():
    hill = Hill(most_heat=0.05)
    levels = two_level_design(16, 2).T / 2
    hill.carry_out({"times": 20 * np.arange(16), "set_points": dict(zip("ab", levels, strict=True))})
    answer = hill.asked(hill.signals() | {"heat": HEAT_SPREAD * hill.noise[1, : 2 * ROUND]}).to_json()
    assert steady_income(*aim(answer)) > steady_income(*hill.path[-1]) + 5
    assert "No input has been seen to move it" in str(answer)


def test_a_slope_that_the_upsets_hide_gets_a_longer_lever():
    hill = Hill(start=(0.0, 3.0))
    hill.noise[0] *= 40
    plan = hill.climb(1)[-1]["plan"]["set_points"]
    assert np.ptp(plan["b"]) > 1.5 and np.abs(np.diff(plan["b"])).max() <= 1 + 1e-9


def test_late_and_halved_moves_and_a_richer_feed_do_not_mislead_it():
    hill = Hill(seed=2)
    hill.feed[3 * ROUND :] += 2  # worth 6 an hour, which the moves did not earn
    *_, last = hill.climb(3, late=7, share=0.5)
    low, high = last["earned"]["money_range"]
    assert low < hill.earned() < high < hill.earned() + 2
    assert len(last["rounds"]) == 3 and steady_income(*aim(last)) > steady_income(*hill.path[-1])


def test_it_claims_nothing_at_the_summit():
    for answer in Hill(start=(4.0, 3.0), seed=3).climb(2)[1:]:
        assert answer["earned"]["money_range"][0] < 0
        assert answer["next_step"]["money_range"][0] <= 0 and answer["left_to_win"]["money_range"][0] <= 0
        assert aim(answer) == approx([4, 3], abs=1), "it stays within a test move"


def walked_to(end, hill):
    hill.carry_out(hill.asked().to_json()["plan"])
    hill.carry_out({"times": [0, 20, 40], "set_points": dict(zip("ab", np.outer(end, [1 / 3, 2 / 3, 1]), strict=True))})
    return hill


def test_it_retreats_from_a_broken_limit():
    answer = walked_to((2, 2), Hill(most_heat=3.5)).asked().to_json()
    assert 3.0 < sum(aim(answer)) < 3.5 - HEAT_SPREAD
    assert answer["verdict"] == "withheld" and "heat beyond its limit" in answer["headline"]


def test_it_goes_halfway_back_after_the_unit_stopped():
    hill = walked_to((2, 2), Hill(start=(0.5, 0.5)))
    signals = hill.signals()
    for name in ("income", "heat", "feed"):
        signals[name][-150:-100] = 0.0
    assert aim(hill.asked(signals).to_json()) == approx([1.25, 1.25])


def test_an_input_outside_its_limits_is_brought_back():
    assert aim(Hill(start=(11.5, 0.0)).asked().to_json()) == [10, 0]


def test_an_operators_own_move_is_no_round_and_a_typed_start_stands():
    hill = Hill()
    hill.path[100:, 0] = 1.0
    assert hill.asked().to_json()["earned"] is None
    hill.project = hill.project.edited({("studies", "rounds", "first_round"): "2026-01-01 01:40"})
    assert hill.asked().to_json()["earned"]["money_per_hour"] == approx(7, rel=0.1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({("inputs", "b", "test_move"): None}, "test move of b"),
        ({("studies", "rounds", "settling_time"): None}, "takes to settle"),
        ({("studies", "rounds", "round_length"): 30}, "three settling times"),
        ({("outputs", "income", "price"): None}, "Give a price"),
        ({("studies", "rounds", "first_round"): "2025-01-01"}, "must show the inputs before"),
        ({("studies", "rounds", "first_round"): "last Monday"}, "first_round"),
    ],
)
def test_what_is_missing_is_named(changes, words):
    hill = Hill()
    with pytest.raises(InputError, match=words):
        run_study(hill.project.edited(changes), "rounds", hill.data())


def test_an_equation_model_gives_the_first_round_a_direction():
    project = reactor_rounds.described()
    campaign = reactor_rounds.campaign_of(project, reactor_rounds.routine(project))
    assert (campaign.aim > campaign.present).sum() >= 2 and campaign.step.gain > 0


def test_the_example_earns_what_its_plant_does_at_rest():
    def profit(feed, temperature, catalyst):
        first = 1.3 * np.sqrt(catalyst / 5) * np.exp(0.04 * (temperature - 80))
        second = 0.035 * np.exp(0.09 * (temperature - 80))
        washing = feed / 20
        product = 2 * washing / (washing + first) * first / (washing + second)
        return feed * (95 * product - 60) - 14 * catalyst - 0.12 * feed * (temperature - 30)

    workspace = open_project("reactor-rounds")
    latest = [workspace.data.tag(tag).values[-672:] for tag in ("FC-301.SP", "TC-302.SP", "FC-303.SP")]
    low, high = workspace.run("rounds").results["rounds"].money_range
    assert low < profit(*latest).mean() - profit(*reactor_rounds.START.values()) < high


def test_a_round_can_be_played_without_equations():
    hill = Hill()
    hill.climb(1)
    campaign = reactor_rounds.campaign_of(hill.project, hill.data())
    project, data = with_round_played(campaign, Progress())
    played = run_study(project, "rounds", data)
    assert len(played.figures["rounds"]) == 2 and played.money_per_hour == approx(campaign.plan.gain, rel=0.25)
