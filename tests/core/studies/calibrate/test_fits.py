"""Fits to simulated plants whose parameters are known, and to a real record."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from core.errors import InputError, NoAnswer
from tests.support.calibrated import Case, steps, tanks, unstable_reactor, with_gaps, with_lab_values


def values_of(result):
    return {name: found["value"] for name, found in result.figures["parameters"].items()}


def lag(seed=1, rows=200, offset=0.0, delay=0, sensor=0.02):
    """y(k+1) = 0.8 y(k) + 0.5 u(k - delay) + offset, as a discrete model."""
    generator = np.random.default_rng(seed)
    u = steps(generator, rows + delay, 12, 0.0, 2.0)
    y = np.ones(rows)
    for k in range(rows - 1):
        y[k + 1] = 0.8 * y[k] + 0.5 * u[k] + offset
    keys = {
        "sample_time": 1.0,
        "parameters": {"a": 0.5, "b": 1.0, "c": offset, "dead": float(delay)},
        "states": {"y": {"next": "a*y + b*delay(u, dead) + c"}},
        "inputs": {"u": {}},
    }
    return Case(keys, {"a": 0.8, "b": 0.5}, {"u": u[delay:], "y": y + generator.normal(0, sensor, rows)})


def test_starting_values_that_are_a_hundred_times_off_do_no_harm():
    case = tanks(1, 250).starting_at(c1=80.0, c2=0.01, A1=0.1, A2=500.0)
    result = case.run()
    assert values_of(result) == pytest.approx(case.truth, rel=0.02)
    assert result.verdict == "firm"
    assert result.figures["noise"]["h1"]["measurement_noise"] == pytest.approx(0.01, rel=0.15)
    assert result.figures["held_out_rms_error"]["h2"]["after"] == pytest.approx(0.01, rel=0.3)


def test_an_unstable_plant_under_control_with_an_unmeasured_state():
    case = unstable_reactor(1, 200)
    result = case.run()
    assert result.figures["criterion"] == "prediction"
    assert values_of(result) == pytest.approx(case.truth, rel=0.06)


@pytest.mark.parametrize("is_held", [False, True])
def test_each_lab_value_counts_once_and_a_gap_may_hide_a_step(is_held):
    case = with_gaps(with_lab_values(tanks(2, 300), "h2", 25, is_held), (99, 102), (180, 210))
    result = case.run()
    assert values_of(result) == pytest.approx(case.truth, rel=0.05)
    measured = next(column for column in result.traces[0].columns if column.name == "h2, measured")
    assert 8 <= np.isfinite(measured.numbers).sum() <= 12


def test_parameters_that_only_act_together_are_named():
    """With only the lower level measured, the upper tank shows as c1^2 / A1 alone."""
    case = tanks(1, 250)
    result = replace(case, signals={tag: case.signals[tag] for tag in ("feed", "h2")}).run()
    values = values_of(result)
    assert result.figures["cannot_be_told_apart"] == [["c1", "A1"]]
    assert values["c1"] ** 2 / values["A1"] == pytest.approx(0.8**2 / 4, rel=0.25)
    assert result.verdict == "rough"


def test_only_the_periods_to_fit_are_fitted():
    case = lag(rows=300)
    case.signals["y"][200:] *= 2
    periods = {"test_period": [0, 80], "more_periods": [[110, 190]], "check_period": [200, 299]}
    result = replace(case, settings=periods).run()
    assert values_of(result) == pytest.approx(case.truth, rel=0.02)
    assert any("much worse on data that was not fitted" in reason for reason in result.verdict_reasons)


@pytest.mark.parametrize(("is_controlled", "criterion"), [(True, "prediction"), (False, "simulation")])
def test_a_controller_is_told_from_an_input_that_acts_within_the_sample(is_controlled, criterion):
    generator = np.random.default_rng(3)
    u = steps(generator, 200, 20, 0.0, 2.0) if is_controlled else generator.uniform(0, 2, 200)
    y = np.ones(200)
    for k in range(199):
        u[k] -= 0.8 * y[k] * is_controlled
        y[k + 1] = 0.8 * y[k] + 0.5 * u[k] + generator.normal(0, 0.05)
    readings = y if is_controlled else y + 0.2 * u
    assert replace(lag(), signals={"u": u, "y": readings}).run().figures["criterion"] == criterion


def test_a_dead_time_is_allowed_for_and_cannot_be_fitted():
    case = lag(delay=4)
    assert values_of(case.run()) == pytest.approx(case.truth, rel=0.02)
    with pytest.raises(InputError, match="dead sets a dead time"):
        replace(case, truth={"dead": 4.0}).run()


@pytest.mark.parametrize("start", [0.0, 0.2])
def test_a_parameter_can_start_at_zero_or_with_the_wrong_sign(start):
    case = replace(lag(offset=-0.1).starting_at(c=start), truth={"a": 0.8, "b": 0.5, "c": -0.1})
    result = case.run()
    assert values_of(result) == pytest.approx(case.truth, abs=0.01)
    assert any("opposite sign" in reason for reason in result.verdict_reasons) == bool(start)


def test_readings_that_have_nothing_to_do_with_the_inputs_give_no_values():
    case = lag()
    case.signals["y"] = np.random.default_rng(0).normal(3.0, 0.1, 200)
    assert case.run().verdict == "withheld"


def test_what_is_missing_is_named():
    case = lag()
    with pytest.raises(InputError, match="Choose the tag of u"):
        replace(case, signals={"y": case.signals["y"], "other": case.signals["u"]}).run()
    with pytest.raises(InputError, match="no parameter 'aa'"):
        replace(case, truth={"aa": 1.0}).run()
    with pytest.raises(NoAnswer, match="too few usable readings: 2 of y"):
        with_lab_values(case, "y", 150).run()


def test_the_real_heater_board_from_very_poor_values():
    """The values to hold are those of an independent least-squares fit, with one run from the first readings.

    The starting values are 30 times off, beside a false minimum in which heater and sensor swap their lags.
    """
    path = Path(os.environ.get("LOOPWORTH_PLANT_DATA", ""), "tclab_mimo.txt")
    if not path.is_file():
        pytest.skip("the public records are not here")
    _, q1, q2, t1, t2, *_ = np.loadtxt(path, delimiter=",", skiprows=1).T

    def heater(own, other):
        glow = f"0.9*5.67e-8*(1.2e-3*(H{own} + 273.15)^4 - 1e-3*293.55^4 - 2e-4*(H{other} + 273.15)^4)"
        rate = f"(alpha{own}*Q{own} - 1e-3*U*(H{own} - 20.4) - 2e-4*Us*(H{own} - H{other}) - {glow})/2"
        return {"rate": rate, "nominal": 20.4}

    sensors = {f"T{number}": {"rate": f"(H{number} - T{number})/tau"} for number in (1, 2)}
    keys = {
        "sample_time": 1.0,
        "parameters": {"U": 300.0, "Us": 0.3, "alpha1": 0.3, "alpha2": 0.0002, "tau": 600.0},
        "states": {"H1": heater(1, 2), "H2": heater(2, 1), **sensors},
        "inputs": {"Q1": {}, "Q2": {}},
    }
    independent = {"U": 3.79, "Us": 10.2, "alpha1": 0.00668, "alpha2": 0.00333, "tau": 16.3}
    result = Case(keys, independent, {"Q1": q1, "Q2": q2, "T1": t1, "T2": t2}).run()
    for name, value in independent.items():
        low, high = result.figures["parameters"][name]["range"]
        assert low < value < high < 5 * low
    assert result.verdict == "rough"  # the model is known to be imperfect
