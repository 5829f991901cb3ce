"""Reading today's loops from a record, and what is proposed for them."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from core import Progress, run_study
from core.benefit.assessment import assess
from core.identification.checks import feedback
from core.identification.record import Record
from core.project.controllers import PiLoop
from core.studies.replay.computing.bench import Bench
from core.studies.replay.computing.loop_log import LoopLog
from core.studies.replay.computing.loop_proposals import loop_proposals
from core.studies.replay.computing.recognition import glance, seen_loop
from core.studies.replay.computing.today import Today
from core.studies.replay.computing.typed_loops import with_loops_read
from core.studies.replay.settings import Settings
from tests.support.pid import Pid, logged_loop
from tests.support.plants import dataset, example, heater

LOOP = ("controllers", "loop")


def seen(reading, set_point, output, feed):
    log = LoopLog.of(reading, set_point, output, {"feed": feed}, 1.0)
    return seen_loop(log, PiLoop(kind="pi", output="y", input="u", gain=0), glance(log), ["feed"], 1 / 60)


@pytest.mark.parametrize("scan_time, means", [(1, False), (0.2, False), (0.2, True)])
@pytest.mark.parametrize(
    "keys", [{}, {"proportional_on": "measurement"}, {"derivative_time": 2.5}, {"filter_time": 2}], ids=str
)
def test_settings_are_found_in_snapshots_and_in_means(keys, scan_time, means):
    true = Pid(0.6, 11, **keys, scan_time=scan_time)
    found = seen(*logged_loop(replace(true), 1200, seed=1, means=means))
    loop = found.loop
    assert (loop.gain, loop.integral_time) == approx((0.6, 11), rel=0.06)
    # A short filter and as much more derivative are nearly the same controller.
    assert loop.derivative_time - loop.filter_time == approx(true.derivative_time - true.filter_time, abs=0.4)
    assert (loop.proportional_on, loop.feedforward) == (true.proportional_on, {})
    assert (loop.scan_time is None, found.log_holds_means) == (scan_time == 1, means)


def test_gaps_stops_and_manual_moves_do_not_spoil_the_settings():
    reading, _, output, feed = logged_loop(Pid(0.6, 11), 1500, seed=2, set_point_moves=0.0)
    reading[200:230] = np.nan
    output[500:] += 3
    output[900:1000] = np.repeat([2.5, 3.5], 50)
    found = seen(reading, None, output.clip(max=np.quantile(output, 0.9)), feed)
    assert (found.loop.gain, found.loop.integral_time) == approx((0.6, 11), rel=0.06)
    assert not found.set_point_moved


def test_a_lagged_feedforward_is_found():
    lagged = [0.0]

    def follows(feed):
        lagged[0] += (feed - lagged[0]) / (1 + 5)
        return -0.5 * (0.4 * feed + 0.6 * lagged[0])

    link = seen(*logged_loop(Pid(0.6, 11), 1200, seed=3, follows=follows)).loop.feedforward["feed"]
    assert (link.gain, link.lead, link.lag) == approx((-0.5, 2, 5), rel=0.03)


def today_of(project, data=None, **settings):
    settings = Settings(simulate=3000, **settings)
    ideal = assess(project, settings, data, Progress())
    return Today.of(Bench.of(ideal, ideal.ladder, settings), Progress())


def proposals_of(today):
    return loop_proposals(today.bench, today.spectrum(today.bench.whole), today.found.loops, Progress())


def recorded(pid, **keys):
    """The project of `logged_loop`, without a typed loop, and its record."""
    reading, set_point, output, feed = logged_loop(pid, 900, seed=4, **keys)
    changes = {
        ("responses", "y"): {
            "u": {"gain": 2, "lag": 11.5, "lag2": 2.5, "gain_error": 0.05, "error_pattern": [1, 0]},
            "feed": {"gain": 1, "lag": 11.5, "lag2": 2.5, "gain_error": 0.05, "error_pattern": [0, 1]},
        },
        ("disturbances", "feed"): {},
        ("outputs", "y", "setpoint_tag"): "y.SP",
        ("controllers",): None,
        ("studies", "r", "draws"): 0,
    }
    return heater().edited(changes), {"y": 10 + reading, "y.SP": 10 + set_point, "u": 5 + output, "feed": feed}


def test_a_typed_loop_gets_the_records_ratio_and_is_checked_against_it():
    project, signals = recorded(Pid(0.6, 11, proportional_on="measurement"), follows=lambda feed: -0.5 * feed)
    typed = {"kind": "pi", "output": "y", "input": "u", "gain": 0.6, "integral_time": 11}
    found = today_of(project.edited({LOOP: typed}), dataset(signals)).found
    assert found.loops[0].feedforward["feed"].gain == approx(-0.5)
    assert found.loops[0].proportional_on == "error" and list(found.contradicts) == ["y"]
    typed["proportional_on"] = "measurement"
    assert not today_of(project.edited({LOOP: typed}), dataset(signals)).found.contradicts


def test_a_split_range_is_recognised():
    project, signals = recorded(Pid(0.6, 11))
    demand = signals["u"] - 5 + 0.2
    signals |= {"u": demand.clip(min=0), "cooling": (-0.5 * demand).clip(min=0)}
    cooling = project.responses["y"]["u"].plain() | {"gain": -4}
    changes = {("inputs", "cooling"): {"min": 0, "max": 10, "price": -1}, ("responses", "y", "cooling"): cooling}
    found = today_of(project.edited(changes), dataset(signals)).found
    (loop,) = found.loops
    assert (loop.inputs, loop.split_at, found.unrecognised) == (["u", "cooling"], "min", [])
    assert (loop.gain, loop.split_ratio) == approx((0.6, -0.5), rel=0.01)


@pytest.mark.usefixtures("one_mpc_tuning")
def test_a_loop_that_is_not_recognised_is_named_and_no_mpc_is_advised():
    project, signals = recorded(Pid(0.6, 11))
    signals["u"] = signals["u"] + np.random.default_rng(1).normal(0, 1.0, 900)
    result = run_study(project, "r", dataset(signals))
    assert "No PID law explains the loop of y" in " ".join(result.highlights) and result.verdict != "firm"
    assert "project" not in [choice.key for choice in result.choices]


@pytest.mark.parametrize("recovery", [1.3, 3])
def test_the_columns_loops_are_held_back_by_their_recovery(recovery):
    """Money would weaken both without end, since the back-offs of the inputs cost most."""
    today = today_of(example("column-model"), recovery=recovery)
    proposals = proposals_of(today)
    slowing = proposals.pace.recovery(proposals.retuned.loops).samples / proposals.pace.today.samples
    assert 0.8 * recovery < slowing.max() <= recovery
    assert proposals.retuned.deciders[0] in ("set_point", "upset")


def test_a_tight_level_is_eased_and_keeps_within_its_limits():
    changes = {
        ("outputs", "y"): {"mean": 50, "min": 47, "max": 53, "noise": 0.7, "noise_correlation": 0.97},
        ("responses", "y", "u"): {"gain": 0.1, "integrating": True, "delay": 1},
        (*LOOP, "gain"): 2,
        (*LOOP, "integral_time"): 30,
    }
    today = today_of(heater().edited(changes))
    (loop,) = proposals_of(today).retuned.loops
    before, after = (today.spectrum(today.bench.whole).spreads(loops) for loops in (today.found.loops, [loop]))
    assert after.move_stds[0] < 0.5 * before.move_stds[0]
    assert before.stds[0] < after.stds[0] <= 3 / 4
    assert 0.1 * loop.gain * loop.integral_time >= 2
    assert today.bench.program.best_point(after.stds).means[0] == 50


@pytest.mark.usefixtures("one_mpc_tuning")
def test_feedforward_is_a_choice_of_its_own_in_the_systems_terms():
    """The feed acts as the input does, at half its gain, so a gain of -0.5 cancels it."""
    changes = {
        ("disturbances", "feed"): {"noise": 1.0},
        ("responses", "y", "feed"): {"gain": 1, "lag": 6, "delay": 2},
        ("outputs", "y", "noise"): 0.05,
        ("studies", "r"): {"kind": "replay", "simulate": 1000, "draws": 0, "travel": 20, "system": "deltav"},
    }
    result = run_study(heater().edited(changes), "r")
    link = result.figures["controllers"]["feedforward"]["loops"]["y"]["feedforward"]["feed"]
    assert link["gain"] == approx(-0.5, rel=0.1)
    choices = {choice.key: choice for choice in result.choices}
    assert choices["feedforward"].adds_per_hour > 3 * choices["project"].adds_per_hour
    actions = " ".join(action.text for action in result.actions)
    assert "feedforward from feed to u" in actions and "RESET" in actions
    table = next(section for section in result.sections if section.title == "Settings to type").blocks[0]
    assert [column.shown(0) for column in table.columns[1:4]] == ["Today", "1.25", "360"]
    copied = with_loops_read(heater().edited({("controllers",): None}), result.figures)
    assert list(copied.controllers.values()) == list(heater().controllers.values())


def test_an_input_that_follows_a_logged_set_point_is_under_feedback_where_the_other_tests_miss_it(monkeypatch):
    monkeypatch.setattr(feedback._JointPast, "answers_outputs", lambda joint_past, name: False)
    reading, set_point, output, feed = logged_loop(Pid(1.5, 11, 2.5, 0.3, scan_time=0.2), 600, seed=1)
    inputs = {"u": output, "feed": feed}
    record = Record({"y": reading}, inputs, {}, {"y.SP": set_point}, 1.0, np.array([False]), np.ones(600, bool), 0)
    assert feedback.movements(record, open_loop=False) == {"u": "feedback", "feed": "free"}


@pytest.mark.usefixtures("one_mpc_tuning")
def test_a_transformed_output_keeps_its_loop_and_its_units_and_has_a_next_step():
    project, signals = recorded(Pid(0.6, 11))
    of_the_logarithm = {("responses", "y", "u", "gain"): 0.2, ("responses", "y", "feed", "gain"): 0.1}
    of_the_logarithm |= {("responses", "y", source, "gain_error"): 0.005 for source in ("u", "feed")}
    result = run_study(
        project.edited({("outputs", "y", "transform"): "log", **of_the_logarithm}), "r", dataset(signals)
    )
    figures = result.to_json()
    today = figures["controllers"]["today"]
    assert (today["loops"]["y"]["gain"], today["loops"]["y"]["integral_time"]) == approx((0.6, 11), rel=1e-3)
    back_off = 1.96 * today["stds"]["y"] / np.median(signals["y"])
    assert today["means"]["y"] == approx(12 * np.exp(-back_off), rel=1e-3)
    step = figures["next_step"]
    assert 10 < step["set_points"]["y"] <= today["means"]["y"]
    assert 0 < step["money_per_hour"] < figures["money_per_hour"] and "plan" in figures
