"""Prices by the tonne, on a product's flow and by a formula, against figures worked by hand."""

import re

import numpy as np
import pytest
from pytest import approx

from core import Project, open_project, run_study
from core.data.dataset import Dataset, Tag
from core.economics.flow_units import flow_of
from core.economics.marginal_prices import MarginalPrices
from core.economics.todays_values import TodaysValues
from core.project.base import validated
from core.project.editing import with_variable_renamed
from core.storage.hdf5_file import save_project
from core.storage.toml_file import description_text, parsed_description
from core.storage.workspace import Workspace
from core.studies.levers import levers_of
from core.studies.registry import check_study, inputs_fingerprint

PROFIT = "gas * make * (1 + heavies / 100) - fuel * steam"
NAMED = {("parameters",): {"gas": 85.0, "fuel": 20.0}, ("economics", "per"): "h"}


def unit(changes=None):
    cell = {"gain": 1.0}
    values = {
        "sample_time": 1.0,
        "outputs": {
            "heavies": {"unit": "%", "mean": 1.0, "max": 2.0, "measurement_noise": 0.1},
            "make": {"unit": "t/h", "mean": 24.0, "max": 40.0},
        },
        "inputs": {"steam": {"unit": "kg/s", "mean": 3.0, "min": 0.0, "max": 6.0}},
        "disturbances": {"feed": {"unit": "t/d", "mean": 1200.0}},
        "responses": {"heavies": {"steam": cell}, "make": {"steam": cell}},
        "studies": {"benefit": {"kind": "benchmark", "next_step": False}},
    }
    return validated(Project, values).edited(changes or {})


def lines_of(project, data=None):
    return {line.variable: line for line in MarginalPrices(TodaysValues(project, data)).lines()}


def on_a_calculator(working):
    """The numbers and signs of a working, without its words, worked from left to right."""
    without_remarks = working
    while "(" in without_remarks:
        without_remarks = re.sub(r"\([^()]*\)", "", without_remarks)
    total = 0.0
    for term in without_remarks.replace("$", "").replace(",", "").replace(" - ", " + -").split(" + "):
        product = 1.0
        for sign, figure in re.findall(r"([×÷]) (-?[\d.]+)", f"× {term}"):
            product = product * float(figure) if sign == "×" else product / float(figure)
        total += product
    return total


@pytest.mark.parametrize(
    ("flow", "amount", "per_hour"),
    [
        ("t/h", "", 1), ("T/HR", "tonne", 1), ("t/d", "t", 1 / 24), ("kg/s", "t", 3.6), ("lb/min", "klb", 0.06),
        ("MW", "GJ", 3.6), ("kW", "MWh", 1e-3), ("m³/h", "bbl", 6.28981), ("bpd", "bbl", 1 / 24),
        ("kt/a", "t", 1 / 8), ("bags per day", "bags", 1 / 24), ("MMBtu/h", "GJ", 1.055056), ("l/s", "m3", 3.6),
    ],
)  # fmt: skip
def test_a_flow_is_turned_into_the_amount_that_is_priced(flow, amount, per_hour):
    assert flow_of(flow, amount, 8000).per_hour == approx(per_hour, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "pricing", "per_hour", "working"),
    [
        ("steam", {"price": -20, "per": "t"}, -72, "-$20 per t × 1 kg/s × 3.6 t/h per kg/s"),
        ("make", {"price": 85}, 85, "$85 per t × 1 t/h"),
        ("heavies", {"price": 85, "flow": 24, "flow_unit": "t/h", "share": 0.01}, 20.4,
         "$85 per t × 24 t/h × 0.01 per %"),
        ("heavies", {"price": 85, "flow": "feed", "share": 1e-6}, 85 * 50e-6,
         "$85 per t × 1,200 t/d (feed today) × 0.041667 t/h per t/d × 0.000001 per %"),
    ],
)  # fmt: skip
def test_a_price_times_a_flow(name, pricing, per_hour, working):
    line = lines_of(unit({(unit().role_of(name), name, "pricing"): pricing}))[name]
    assert (line.per_hour, line.working) == (approx(per_hour), working)
    assert on_a_calculator(working) == approx(per_hour, rel=1e-4)


@pytest.mark.parametrize(
    ("key", "per", "formula", "slopes"),
    [
        ("profit", "h", PROFIT, {"heavies": 20.4, "make": 85.85, "steam": -20}),
        ("cost", "min", "fuel * steam - -make", {"make": -60, "steam": -1200}),
        ("profit", "h", "(gas - 5) * make / (steam + 1)", {"make": 20, "steam": -80 * 24 / 16}),
        ("profit", "h", "-(steam - 1)^2 * fuel + sqrt(make + 1) * feed", {"make": 120, "steam": -80}),
        ("profit", "h", "-3 * make * make + gas * min(heavies, 5)", {"make": -144, "heavies": 85}),
    ],
)
def test_the_slopes_of_a_formula_and_their_working(key, per, formula, slopes):
    lines = lines_of(unit({**NAMED, ("economics", key): formula, ("economics", "per"): per}))
    assert {name: line.per_hour for name, line in lines.items()} == approx(slopes)
    assert {name: on_a_calculator(line.working) for name, line in lines.items()} == approx(slopes, rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({("outputs", "heavies", "pricing"): {"price": 1}}, "'%' is not the unit of a flow"),
        ({("inputs", "steam", "pricing"): {"price": 1, "per": "m3"}}, "kg cannot be turned into m3"),
        ({("outputs", "heavies", "pricing"): {"price": 1, "flow": "mkae"}}, "no variable or tag 'mkae'"),
        ({("outputs", "heavies", "pricing"): {"price": 1, "flow": 24}}, "the flow has no unit"),
        ({("economics", "profit"): "make"}, "Say whether the profit is per hour"),
        ({**NAMED, ("economics", "profit"): "oil * make"}, "'oil' is no variable or tag"),
        ({**NAMED, ("economics", "profit"): "make / (steam - 3)"}, "has no slope in"),
        ({**NAMED, ("economics", "profit"): "delay(make, 3)"}, "has no delay"),
        ({**NAMED, ("economics", "profit"): "make * feed", ("disturbances", "feed", "mean"): None}, "value of feed"),
    ],
)
def test_a_price_that_cannot_be_worked_out_stops_the_study_and_says_why(changes, words):
    blocking = [problem.message for problem in check_study(unit(changes), "benefit") if problem.blocking]
    assert words in " ".join(blocking)


def test_todays_flow_is_that_of_the_latest_level_without_the_shutdown():
    noise = np.random.default_rng(0).normal(0, 0.3, (2, 3000))
    make = np.repeat([20.0, 30.0], [2000, 1000]) + noise[0]
    heavies = 1 + noise[1] / 10
    make[500:800] = heavies[500:800] = 0.0
    times = 60.0 * np.arange(3000)
    tags = (Tag("FI-7", times, make, "t/h"), Tag("heavies", times, heavies))
    data = Dataset("log", tags, "seconds", 3000, 60.0)
    by_tag = {("outputs", "make", "tag"): "FI-7", **NAMED, ("economics", "profit"): "gas * [FI-7] * heavies / 100"}
    lines = lines_of(unit(by_tag), data)
    assert lines["heavies"].per_hour == approx(85 * 30 / 100, rel=0.002)
    assert lines["make"].per_hour == approx(0.85, rel=0.005)


def test_a_study_earns_what_it_would_with_the_marginal_prices_typed_and_says_what_a_product_hides():
    by_formula = unit({**NAMED, ("economics", "profit"): "gas * make * heavies", ("economics", "price_date"): "2026"})
    typed = unit({("outputs", "heavies", "price"): 85 * 24, ("outputs", "make", "price"): 85})
    result = run_study(by_formula, "benefit")
    move = 1 - 1.96 * 0.1
    assert result.money_per_hour == approx(85 * 25 * move) == approx(run_study(typed, "benefit").money_per_hour)
    assert [(line.variable, line.source) for line in result.prices] == [("heavies", "2026"), ("make", "2026")]
    # The product adds 85 dx dy, and both move alike.
    assert f"{100 * move / 25:.1f} % more than today's prices" in " ".join(result.warnings)


def test_a_profit_that_peaks_on_the_way_makes_the_figure_rough():
    result = run_study(unit({**NAMED, ("economics", "profit"): "-100 * (heavies - 1.3)^2"}), "benefit")
    assert result.verdict == "rough" and "not a straight line" in result.verdict_reasons[0]


def test_a_named_price_is_a_lever_makes_a_result_stale_and_a_flow_follows_its_new_name():
    project = unit({**NAMED, ("economics", "profit"): PROFIT})
    assert ("parameters", "gas") in [lever.path for lever in levers_of(project, "benefit", None)]
    dearer = project.edited({("parameters", "gas"): 90.0})
    assert inputs_fingerprint(dearer, "benefit", None) != inputs_fingerprint(project, "benefit", None)
    give_away = unit({("outputs", "heavies", "pricing"): {"price": 85, "flow": "make"}})
    assert lines_of(with_variable_renamed(give_away, "make", "LPG"))["heavies"].per_hour == 85 * 24


def test_the_boiler_house_keeps_its_price():
    assert lines_of(open_project("boiler-house").project)["excess oxygen"].per_hour == approx(-9)


def test_prices_and_their_working_are_saved(tmp_path):
    project = unit({("outputs", "heavies", "pricing"): {"price": 85, "flow": "make", "share": 0.01}})
    dated = description_text(project) + "\n[economics]\nprice_date = 2026-03-01\n"
    workspace = Workspace(project=parsed_description(dated, "unit.toml")).run("benefit")
    save_project(workspace, tmp_path / "unit.h5")
    opened = open_project(tmp_path / "unit.h5")
    [line] = opened.results["benefit"].prices
    assert (line.per_hour, line.source) == (approx(20.4), "2026-03-01")
    assert opened.project.outputs == project.outputs and not opened.is_stale("benefit")
