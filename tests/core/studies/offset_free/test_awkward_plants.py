"""Plants with several steady states, integrators or instability. The answers come from their steady balances."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

from core import Progress, run_study
from core.model.nonlinear import Model
from core.model.rest import comes_to_rest
from core.project.system import System
from core.studies.offset_free.computing import arrival, running
from core.studies.offset_free.computing.case import Case
from core.studies.offset_free.computing.loop import run_loop
from core.studies.offset_free.computing.trust import TrustRegion, Visit
from core.studies.offset_free.settings import Settings
from tests.support import awkward
from tests.support.published import evaporator, exothermic_tank

AT_REST = {"studies__mismatch__transients": False}


def found(project):
    figures = run_study(project, "mismatch").figures
    return figures, figures["estimators"]


def best_of(profit, low, high):
    return minimize_scalar(lambda value: -profit(value), bounds=(low, high), options={"xatol": 1e-9})


def test_a_culture_rests_where_it_gets_to_when_washout_is_stable_too():
    model = Model(System.model_of(awkward.inhibited_culture()))
    sugar = brentq(lambda s: 0.53 * s / (0.12 + s + 0.4545 * s**2) - 0.3, 0, 0.5)

    def rest(start):
        return comes_to_rest(model, np.array([0.3]), np.array(start), np.ones(3))

    # The third steady state, at 0.995 and 1.512, is a saddle between the two.
    assert rest([1.05, 1.4]) == approx([0.4 * (4 - sugar), sugar])
    assert rest([0.95, 1.6]) == approx([0, 4], abs=1e-6)


def test_a_first_move_that_would_wash_the_fermenter_out_does_not_count_for_the_later_ones():
    """By integrating the plant to rest, a bias alone loses 6.401 an hour."""
    case = Case(awkward.fermenter(), Settings(estimators=("none",), simulate=120, noise_factor=0), Progress())
    assert run_loop(case, "none", 0, Progress()).steady_losses[-1] == approx(6.401, abs=2e-3)


def test_the_controllers_target_does_not_fall_onto_the_washout_root():
    def profit(sugar):
        dilution = 0.583 * sugar / (0.12 + sugar + 0.4545 * sugar**2)
        return 100 * dilution * (0.4 * (4 - sugar) - 0.5 * sugar - 0.4)

    figures, estimators = found(awkward.inhibited_culture(**AT_REST))
    assert figures["plant_optimum"]["cost"] == approx(best_of(profit, 0.01, 0.5).fun)
    assert not figures["stabilising_loops"]  # the model washes out at the plant's best feed, but true slopes get close
    assert estimators["regression-modifier"]["final_gap_percent"] < estimators["none"]["final_gap_percent"] < 5


def test_a_modifier_does_not_make_the_controller_swing():
    case = Case(awkward.inhibited_culture(), Settings(estimators=("exact",), simulate=40, noise_factor=0), Progress())
    assert np.ptp(run_loop(case, "exact", 0, Progress()).inputs[20:]) < 0.01


@pytest.mark.parametrize("changes", [{}, {"outputs__density": {}}], ids=["unmeasured", "measured"])
def test_a_density_that_integrates_is_free_within_the_limits_of_the_level(changes):
    figures, estimators = found(awkward.boiler(**AT_REST, **changes))
    assert figures["plant_optimum"]["inputs"] == approx({"fuel": 0.53328, "steam": 1, "water": 0.70034}, abs=1e-5)
    assert figures["mismatch_loss"] == approx(16.560, abs=1e-3) and estimators["regression-modifier"]["gain"] > 16.5


def test_a_level_that_matters_is_set_to_the_plants_best_and_not_the_models():
    def profit(level):
        return 100 / (1 + 0.1 / (np.pi * 0.219**2 * level) / (0.8 * 7.2e10 * np.exp(-8750 / 326))) - 10 * level**2

    figures, estimators = found(awkward.tank_with_level(**AT_REST))
    best_cost = best_of(profit, 0.4, 0.8).fun
    assert figures["plant_optimum"]["cost"] == approx(best_cost, rel=1e-5)
    # At the plant's best inputs the model is about to ignite, so both optima are stable and yet a loop is needed.
    assert figures["stabilising_loops"] == {"T": "coolant"}
    assert estimators["exact"]["final_cost"] == approx(best_cost, rel=1e-5)
    assert estimators["regression-modifier"]["final_cost"] == approx(best_cost, rel=1e-4)


def test_an_unstable_reactor_with_a_wrong_rate_ends_at_its_optimum():
    speed = 0.8 * 7.2e10 * np.exp(-8750 / 350)
    coolant = 350 - 100 * speed / (1 + speed)
    figures, estimators = found(exothermic_tank(plant__parameters__speed=0.8 * 7.2e10, **AT_REST))
    assert figures["stabilising_loops"] == {"T": "coolant"}
    assert [each["final_inputs"]["coolant"] for each in estimators.values()] == approx([coolant] * 3, abs=1e-3)


def _jacketed(T):
    speed = 0.8 * 9703 * 3600 * np.exp(-11843 / (1.987 * T))
    return 100 * speed / (1 + speed) - 0.02 * (T - 310) ** 2


def _dimensionless(heat):
    speed = 0.06 * np.exp(heat / (1 + heat / 20))
    return speed / (1 + speed) - 0.035 * heat**2


def _hicks(T):
    speed = 20 * 255 * np.exp(-5 / T)
    return speed / (1 + speed) - 10 * (T - 0.62) ** 2


@pytest.mark.parametrize(
    ("project", "profit", "bounds"),
    [
        (awkward.jacketed_tank, _jacketed, (300, 380)),
        (awkward.dimensionless_tank, _dimensionless, (0.5, 5)),
        (awkward.hicks_tank, _hicks, (0.6, 0.8)),
    ],
)
def test_true_slopes_reach_the_optimum_of_a_reactor_with_three_steady_states(project, profit, bounds):
    _, estimators = found(project(**AT_REST))
    assert estimators["exact"]["final_cost"] == approx(best_of(profit, *bounds).fun, rel=1e-6)
    assert estimators["regression-modifier"]["gain"] > 0


def test_learning_that_goes_the_wrong_way_is_taken_back():
    _, estimators = found(evaporator(**AT_REST))
    learning = estimators["regression-modifier"]
    assert learning["steps_taken_back"] > 0
    assert learning["final_inputs"] == approx(estimators["none"]["final_inputs"], abs=0.01)


def test_a_gain_that_was_only_noise_is_given_up_when_it_is_measured_again():
    def visit(modifier, cost):
        return Visit(np.array([[modifier]]), np.array([modifier]), cost, cost_std=1.0)

    trust = TrustRegion(visit(0.0, 10))
    assert trust.keeps(visit(0.1, 7)) and not trust.keeps(visit(0.2, 12)) and trust.fallback == 0.1
    assert not trust.keeps(visit(0.1, 10)) and trust.fallback == 0


def test_skipped_transients_are_checked_and_the_figure_is_firm_if_the_loop_gets_there(monkeypatch):
    monkeypatch.setattr(running, "_PLANNED_SECONDS", 0.0)
    result = run_study(awkward.fermenter(), "mismatch")
    assert not result.figures["transients"] and result.verdict == "firm"
    assert result.money_per_hour == approx(6.401, rel=0.01)


def test_a_leg_that_would_take_too_long_is_left_out_and_the_figure_is_rough(monkeypatch):
    monkeypatch.setattr(running, "_PLANNED_SECONDS", 0.0)
    monkeypatch.setattr(arrival, "_MOST_SECONDS_A_LEG", 0.0)
    result = run_study(awkward.fermenter(), "mismatch")
    assert result.verdict == "rough" and "was not simulated" in result.verdict_reasons[0]
    assert result.money_per_hour == approx(6.401, rel=0.01)


def test_the_gain_from_today_is_the_plants_and_leads_the_headline():
    """At rest the growth equals the dilution, which fixes the sugar."""

    def product(sugar):
        return 0.4 * (20 - sugar) * (2.2 + 0.2 / 0.15)

    sugar = brentq(lambda s: 0.44 * (1 - product(s) / 50) * s / (1.2 + s + s**2 / 22) - 0.15, 0, 5)
    result = run_study(awkward.fermenter(inputs__dilution__mean=0.15, inputs__feed__mean=20, **AT_REST), "mismatch")
    gain = 374.889 - 100 * 0.15 * product(sugar)
    assert result.figures["from_today_per_hour"] == approx(gain, abs=1e-3)
    assert result.headline.startswith("Moving from today's point")
    assert [choice.adds_per_hour for choice in result.choices] == approx([gain, result.money_per_hour], abs=1e-3)
