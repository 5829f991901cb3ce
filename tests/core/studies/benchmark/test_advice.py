"""The advice is carried out on simulated curved plants, and transforms are held against closed forms."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx

from core import InputError, Project, run_study
from core.benefit.handles import Handles
from core.control.lqg import Lqg
from core.control.truncation import truncated
from core.economics.operating_point import SetPointProgram
from core.model.linear import LinearModel
from core.model.local_scales import local_scales, with_local_responses
from core.model.noise import drifting_noise
from core.model.responses import typed_responses
from core.project.base import validated
from tests.support import curved
from tests.support.plants import example


@cache
def answer(kind, **keys):
    project, data = curved.case(kind, 11, **keys)
    return run_study(project, "benefit", data)


def followed(kind, set_point):
    [gain], [beyond], _ = curved.outcomes(kind, [set_point], samples=6000)
    return gain, beyond


@pytest.mark.parametrize("kind", ["impurity", "peak", "knee"])
def test_the_next_step_earns_within_its_range_where_the_straight_line_does_harm(kind):
    result = answer(kind)
    step = result.to_json()["next_step"]
    gain, beyond = followed(kind, step["set_points"]["held"])
    assert 0 < step["money_range"][0] <= gain <= step["money_range"][1] and beyond < 0.04
    far_gain, far_beyond = followed(kind, curved.assessed(kind).ladder.shift.means[0])
    assert far_gain < 0 or far_beyond > 0.075
    assert result.actions[0].text.startswith("Move the set points now")
    assert not any(action.text.startswith("Move") for action in result.actions[1:])


def test_the_step_stays_just_beyond_the_test_and_comes_with_its_sheet():
    _, data = curved.case("straight", 11)
    tested = data.tag("held.SP").values
    result = answer("straight")
    end = result.next_step.set_points["held"]
    assert tested.max() < end <= tested.max() + 0.3 * np.ptp(tested) + 1e-9
    moves, watches = (block for block in result.sections[0].blocks if block.block == "table")
    assert float(moves.columns[-1].texts[0]) == approx(end, abs=0.06) and len(moves.columns) >= 5
    assert "flow" in watches.columns[0].texts
    parts = sum(action.money_per_hour for action in result.actions)
    assert parts == approx(result.money_per_hour, rel=0.01)


def test_a_curve_is_named_and_drawn_and_a_straight_plant_has_none():
    def curves(kind):
        return [section for section in answer(kind).sections if section.title == "Curves"]

    assert not curves("straight")
    assert any(block.block == "chart" for block in curves("peak")[0].blocks)
    assert any("peak" in finding for finding in answer("crest").findings)
    assert answer("peak").verdict != "firm"


def test_the_logarithm_is_proposed_for_an_impurity_and_then_gives_its_prize():
    assert any("transform 'log'" in finding for finding in answer("impurity").findings)
    figures = answer("impurity", transform="log").figures
    assert figures["gains"]["held"]["flow"] == approx(-1 / 8, rel=0.1)
    assert figures["ladder"]["shift"] == approx(curved.prize("impurity"), rel=0.12)
    assert followed("impurity", figures["rungs"]["shift"]["means"]["held"])[1] < 0.05


def test_a_logarithm_of_a_signal_that_goes_negative_is_refused_by_name():
    project, data = curved.case("impurity", 11, rows=400, transform="log")
    data.tag("held").values[::10] *= -1
    with pytest.raises(InputError, match="held has 40 readings of zero or less"):
        run_study(project.edited({("data", "screen"): False}), "benefit", data)


def test_vague_gains_bring_a_test_that_keeps_the_limits():
    project, data = curved.case("straight", 3, rows=1200, max=52.2)
    vague = {"held": {"flow": {"gain": 1.0, "lag": 12, "delay": 1, "gain_error": 0.45}}}
    changes = {("responses",): vague, ("outputs", "held", "price"): 0, ("outputs", "held", "min"): 44}
    plan = run_study(project.edited(changes), "benefit", data).to_json()["plan"]
    hold = int(plan["times"][1])
    levels = np.repeat(plan["set_points"]["held"], hold)
    held = curved.run(curved.PLANTS["straight"], levels[:, None], 5)["held"]
    assert plan["times"][0] == 0 and len(levels) <= 7 * 24 * 60
    assert np.ptp(levels) > 3 and (held > 52.2).mean() < 0.04


def program_with_log(price, high):
    """y = 2 exp(-u / 4), where u costs 3 an hour and the logarithm of y has a spread of 0.1."""
    description = {
        "outputs": {"y": {"transform": "log", "price": price, "max": high}},
        "inputs": {"u": {"min": -20, "max": 20, "price": -3}},
        "responses": {"y": {"u": {"gain": -0.25}}},
    }
    project = validated(Project, description)
    scales = local_scales(project, {"y": 2.0})
    model = LinearModel.of(project, typed_responses(with_local_responses(project, scales)), 1.0, [])
    stds = np.array([0.2, 0.0])
    program = SetPointProgram(project, replace(model, transforms=scales), np.array([2.0, 0.0]), stds)
    point = program.best_point(stds)
    return point.gain, scales["y"].back(point.means[0])


def test_the_back_off_is_taken_on_the_logarithm_and_the_price_on_the_reading():
    gain, level = program_with_log(price=5, high=6)
    assert level == approx(6 * np.exp(-0.196))
    assert gain == approx(5 * (level - 2) * np.exp(0.1**2 / 2) + 3 * 4 * np.log(level / 2))


def test_a_costly_impurity_has_its_optimum_between_the_limits():
    _, level = program_with_log(price=-3, high=60)
    assert level == approx(4 * np.exp(-(0.1**2) / 2), rel=0.01)


def test_closed_loop_gains_hold_the_other_loops_and_balance_a_level():
    gains = np.array([[2.0, 1.0, 0.5], [1.0, -1.0, 4.0]])
    moves = Handles(np.array([0, 1, 4]), np.array([False, True])).closed_loop_gains(gains)
    assert moves[2:] == approx(np.array([[1 / 3, 0, -1.5], [1 / 3, 0, 2.5], [0, 0, 1]]))


def test_a_truncated_model_gives_the_spreads_of_the_whole():
    project = example("column-model").edited({("sample_time",): 0.05})
    model = LinearModel.of(project, typed_responses(project), 0.05, [])
    whole = replace(model, noise=drifting_noise([1.0, 1.0], [0.995] * 2, [0.1] * 2)).state_space(np.ones(4))
    small = truncated(whole)
    weights = np.array([1.0, 1.0, 3.0, 3.0])
    assert len(small.A) < len(whole.A) * 0.6
    assert Lqg(small).law(weights).stds == approx(Lqg(whole).law(weights).stds, rel=0.01)
