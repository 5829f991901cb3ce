"""The plants' optima are the published or independently computed ones."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from core import NoAnswer, run_study
from tests.support.published import evaporator, evaporator_with_level, exothermic_tank, klatt_engell, neutralisation

EXACT = {"studies__mismatch__estimators": ["exact"], "studies__mismatch__transients": True}


def final(result, estimator="exact"):
    return result.figures["estimators"][estimator]["final_inputs"]


@cache
def evaporated(steam):
    heat = f"0.16*(feed + recycle)*(90 + 0.1538*{steam} - liquor)"
    return run_study(evaporator(equations__heat=heat, **EXACT), "mismatch")


@pytest.mark.parametrize("steam", ["steam", "delay(steam, 2.5)"])
def test_the_evaporator_holds_its_limit_and_true_slopes_find_its_optimum(steam):
    result = evaporated(steam)
    assert result.figures["plant_optimum"]["cost"] == approx(60 * 105.8913, rel=1e-6)
    assert final(result) == approx({"steam": 278.70, "water": 215.89}, abs=0.05)
    for trace in result.traces:
        assert {column.name: column.numbers for column in trace.columns}["strength"][-1] == approx(25, abs=1e-3)


def test_steady_states_alone_give_the_same_loss_and_say_so():
    every = evaporated("steam")
    settled = run_study(evaporator(**{**EXACT, "studies__mismatch__transients": False}), "mismatch")
    assert settled.figures["mismatch_loss"] == approx(every.figures["mismatch_loss"], rel=0.02)
    assert final(settled) == approx(final(every), abs=0.05) and "taken to settle" in " ".join(settled.warnings)


def test_klatt_engell_reaches_the_plants_optimum():
    result = run_study(klatt_engell(studies__mismatch__simulate=150), "mismatch")
    assert result.figures["plant_optimum"]["cost"] == approx(-86.2861, abs=1e-4)
    assert final(result, "none") == approx({"flow": 48.416, "duty": -4261.0}, rel=1e-4)


def test_an_unstable_reactor_loses_nothing_on_its_own_branch():
    result = run_study(exothermic_tank(**EXACT), "mismatch")
    assert result.figures["plant_optimum"]["cost"] == approx(-4.97464, abs=1e-5)
    assert final(result, "none")["coolant"] == approx(300.253, abs=0.01) and result.money_per_hour == 0


def test_without_a_holding_loop_a_model_that_cannot_rest_where_the_plant_does_is_the_reason_given():
    project = exothermic_tank(plant__parameters__wall=4e4, studies__mismatch__observer="kalman", **EXACT)
    result = run_study(project.edited({("studies", "mismatch", "simulate"): 120}), "mismatch")
    assert result.figures["plant_optimum"]["inputs"]["coolant"] == approx(287.816, abs=1e-3)
    assert result.verdict == "withheld" and "the model has no such steady state" in result.headline


def test_an_algebraic_reading_is_held_on_its_limit():
    result = run_study(neutralisation(**EXACT), "mismatch")
    carbonate = (1 + 2 * 10**-3.25) / (1 + 10**-0.65 + 10**-3.25)
    needed = (3e-3 * 16.6 - 0.03 * 0.44 * (1 - carbonate)) / (3.05e-3 - 5e-5 * carbonate)
    assert final(result, "none")["base"] == approx(needed, abs=1e-4)


def test_a_level_is_held_by_a_loop_and_its_valve_is_reported():
    result = run_study(evaporator_with_level(studies__mismatch__transients=False), "mismatch")
    assert result.figures["model_optimum"]["predicted_cost"] == approx(60 * 102.6955, rel=1e-6)
    assert result.figures["plant_optimum"]["cost"] == approx(60 * 105.4502, rel=1e-6)
    assert final(result) == approx(result.figures["plant_optimum"]["inputs"], rel=1e-4)
    assert final(result)["product"] == approx(50 / 35) and result.figures["level_loops"] == {"level": "product"}


def test_a_level_stays_put_in_the_simulation_under_the_projects_own_loop():
    loop = {"kind": "pi", "output": "level", "input": "product", "gain": -5, "integral_time": 20}
    project = evaporator_with_level(controllers__LC=loop, studies__mismatch__simulate=300, **EXACT)
    result = run_study(project.edited({("studies", "mismatch", "estimators"): ["none"]}), "mismatch")
    assert {column.name: column.numbers for column in result.traces[0].columns}["level"][-1] == approx(1, abs=5e-3)
    assert "(gain -5)" in " ".join(result.assumptions)


def test_a_level_that_nothing_measures_is_explained():
    with pytest.raises(NoAnswer, match=r"level integrates.*no output measures it"):
        run_study(evaporator_with_level(states__level__measured=False), "mismatch")


def test_a_measured_disturbance_is_fed_forward():
    def spread(measured):
        source = {"mean": 10, "noise": 0.2, "noise_correlation": 0.9, "measured": measured}
        quiet = {
            f"states__{name}__{key}_noise": 0 for name in ("strength", "pressure") for key in ("process", "measurement")
        }
        study = {"kind": "offset-free", "estimators": ["none"], "simulate": 300, "seeds": 1}
        project = evaporator(
            parameters__feed=None, disturbances__feed=source, plant=None, studies__mismatch=study, **quiet
        )
        columns = {column.name: column.numbers for column in run_study(project, "mismatch").traces[0].columns}
        return np.std(columns["strength"][100:])

    assert spread(True) < 0.1 * spread(False)
