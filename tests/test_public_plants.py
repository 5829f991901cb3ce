"""Real plant files, from the command to a PDF. Limits and prices are chosen for the test."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from core import Project, read_data, run_study
from core.storage.toml_file import write_description
from tests.support.commands import json_of, pdf_pages
from tests.support.plants import dataset


def benchmark(folder, file, settings=None, **keys):
    studies = {"b": {"kind": "benchmark"} | (settings or {})}
    project = Project(data={"file": str(file), **keys.pop("data", {})}, studies=studies, **keys)
    write_description(project, folder / "p.toml")
    study = json_of("run", folder / "p.toml", "--report", folder / "p.pdf")["studies"]["b"]
    return study, pdf_pages(folder / "p.pdf")


def test_gas_furnace(tmp_path, plant_data):
    study, pages = benchmark(
        tmp_path,
        plant_data / "gas-furnace.csv",
        time_unit="s",
        sample_time=9,
        outputs={"CO2": {"tag": "Column 2", "min": 45, "max": 62, "price": 2}},
        inputs={"gas": {"tag": "Column 1", "min": -3, "max": 3, "price": -1}},
    )
    assert study["gains"]["CO2"]["gas"] == approx(-3.16, rel=0.1)
    assert study["input_movement"] == {"gas": "free"}
    assert "open-loop test" in pages[0]


def test_two_heaters(tmp_path, plant_data):
    study, pages = benchmark(
        tmp_path,
        plant_data / "tclab_mimo.txt",
        time_unit="s",
        outputs={f"T{n}": {"tag": f"Temperature {n}", "max": 70 - 10 * n, "price": 1} for n in (1, 2)},
        inputs={f"Q{n}": {"tag": f"Heater {n}", "min": 0, "max": 100, "price": -0.1} for n in (1, 2)},
    )
    assert study["gains"]["T1"]["Q1"] > study["gains"]["T2"]["Q2"] > 0
    # Ten minutes with three moves a heater cannot show where this plant settles.
    assert study["verdict"] == "withheld" and study["money_per_hour"] is None
    assert "does not show where" in pages[0] and not any("a year" in page for page in pages)


def test_flow_loop(tmp_path, plant_data):
    study, pages = benchmark(
        tmp_path,
        plant_data / "loop_2111FIC10201.txt",
        time_unit="s",
        outputs={"flow": {"tag": "2111FIC10201.PV", "setpoint_tag": "2111FIC10201.SV", "min": 48, "price": -3}},
        inputs={"valve": {"tag": "2111FIC10201.MV", "min": 5, "max": 95, "price": 0}},
    )
    # Between the first row and the last, the flow rose 5.84 for 3.73 of valve.
    assert study["gains"]["flow"]["valve"] == approx(5.84 / 3.73, rel=0.1)
    assert study["today"]["stds"]["flow"] < 0.1 * 2.76, "the set-point moves must not count as spread"
    assert "Move the set points" in pages[0]


def test_a_dmcplus_step_test_gives_a_model(tmp_path, plant_data):
    limits = {"FIC-2001": (1.5, 3.5), "FIC-2002": (1, 2), "FIC-2004": (6, 12), "TIC-2003": (190, 210)}
    study, _ = benchmark(
        tmp_path,
        plant_data / "dmc_FRAC2.clc",
        settings={"draws": 20},
        outputs={f"AI-202{n}": {"max": 3 + n, "price": 10} for n in range(3)},
        inputs={name: {"min": low, "max": high, "price": 0} for name, (low, high) in limits.items()},
        disturbances={"FI-2005": {}},
        data={"exclude_when": ["[FI-2005] < 3 or [FI-2005] > 8"]},
    )
    assert set(study["input_movement"].values()) == {"steps"}
    # More reflux cleans the overhead, and a hotter feed strips the bottoms.
    assert study["gains"]["AI-2020"]["FIC-2001"] < 0 < study["gains"]["AI-2020"]["TIC-2003"]
    assert study["gains"]["AI-2022"]["TIC-2003"] < 0


def test_a_boilers_excess_oxygen(tmp_path, plant_data):
    """The air is not logged, so it is calculated from the oxygen; the typed gain is that formula's slope."""
    study, pages = benchmark(
        tmp_path,
        plant_data / "ubc_boiler2.csv",
        time_unit="h",
        outputs={"excess oxygen": {"tag": "B-2 Exhaust O2", "unit": "%", "min": 1.5, "price": -1.2}},
        inputs={"excess air": {"unit": "%", "min": 0, "max": 60, "price": 0}},
        responses={"excess oxygen": {"excess air": {"gain": 0.16}}},
        data={
            "calculated": {"excess air": "100*[B-2 Exhaust O2]/(20.9 - [B-2 Exhaust O2])"},
            "screen": False,
            "exclude_when": ["[B-2 Firing Rate] < 5", "[B-2 Exhaust O2] < 0.5 or [B-2 Exhaust O2] > 10"],
        },
    )
    frame = pd.read_csv(plant_data / "ubc_boiler2.csv")
    oxygen = frame[" B-2 Exhaust O2, %"][frame[" B-2 Firing Rate, %"] >= 5].loc[lambda values: values.between(0.5, 10)]
    assert study["money_per_hour"] == approx(1.2 * (oxygen.mean() - 1.5 - 1.96 * oxygen.std()), rel=1e-6)
    assert study["verdict"] == "rough" and any("skewed" in reason for reason in study["verdict_reasons"])
    assert (
        "Move the set points" in pages[0]
        and "excess oxygen from" in pages[1]
        and "Where [B-2 Firing Rate] < 5" in " ".join(pages)
    )


def held_out_fits(u, y):
    """Identify from the first 70 %, and simulate the rest from the step responses alone."""
    split, inputs, outputs = (
        int(0.7 * len(y)),
        [f"u{n}" for n in range(u.shape[1])],
        [f"y{n}" for n in range(y.shape[1])],
    )
    project = Project(
        sample_time=1,
        inputs={name: {} for name in inputs},
        outputs={name: {} for name in outputs},
        studies={"m": {"kind": "identify"}},
    )
    signals = dict(zip(inputs + outputs, np.hstack([u, y])[:split].T.copy(), strict=True))
    steps, fits = run_study(project, "m", dataset(signals)).figures["step_responses"], []
    for name, measured in zip(outputs, y.T, strict=True):
        pulses = [np.diff(steps[name][source], prepend=0) for source in inputs]
        simulated = sum(np.convolve(moved, pulse)[: len(y)] for moved, pulse in zip((u - u[0]).T, pulses, strict=True))
        fits.append(100 * (1 - np.nanstd((measured - simulated)[split:]) / np.nanstd(measured[split:])))
    return fits


@pytest.mark.parametrize(
    ("file", "inputs", "outputs", "plain_fit"),
    [
        ("dmc_FRAC2.clc", [7, 8, 9, 11, 6], [0, 1, 2], 52.0),
        ("gas-furnace.csv", [0], [1], 41.0),
        ("daisy_evaporator.dat", [0, 1, 2], [3, 4, 5], 61.3),
        ("daisy_exchanger.dat", [1], [2], 48.0),
        ("daisy_steamgen.dat", [1, 2, 3, 4], [5, 6, 8], 73.0),
    ],
)
def test_held_out_fits_are_near_or_above_a_plain_black_boxs(plant_data, file, inputs, outputs, plain_fit):
    """The plain fits are those of an independent regularised FIR or ARX, whichever was better in training."""
    if file.endswith(".clc"):
        table = np.column_stack([tag.values for tag in read_data(plant_data / file).tags])
    else:
        table = np.loadtxt(plant_data / file, delimiter="," if file.endswith(".csv") else None)
    assert np.mean(held_out_fits(table[:, inputs], table[:, outputs])) > plain_fit - 1.5


def test_stiction_on_the_labelled_loops(plant_data):
    labels = json.loads((plant_data / "loops" / "labels.json").read_text(encoding="utf-8"))
    right = 0
    for file, label in labels.items():
        project = Project(time_unit="s", sample_time=label["seconds"], studies={"s": {"kind": "survey"}})
        (loop,) = run_study(project, "s", read_data(plant_data / "loops" / file)).figures["loops"].values()
        right += loop["stiction"] == ("likely" if label["sticky"] else "unlikely")
    assert len(labels) == 36 and right >= 34


def whole_plant(plant_data, name):
    project = Project(time_unit="min", studies={"s": {"kind": "survey"}})
    result = run_study(project, "s", read_data(plant_data / "plants" / f"{name}.csv"))
    at_fault = ("stiction", "tight", "saturated", "frozen", "manual")
    return result, {name for name, loop in result.figures["loops"].items() if loop["diagnosis"] in at_fault}


def test_a_varying_feed_of_tennessee_eastman_is_no_loops_fault(plant_data):
    result, at_fault = whole_plant(plant_data, "braatz-08")
    assert not at_fault and [group["source"] for group in result.figures["groups"]] == [None]


def test_the_sticking_valve_of_tennessee_eastman_is_dated_from_its_eighth_hour(plant_data):
    result, _ = whole_plant(plant_data, "braatz-14")
    name, loop = next(iter(result.figures["loops"].items()))
    assert name == "TC121" and loop["since"] == approx(480, abs=15)


def test_the_eastman_plants_cycle_comes_from_the_valve_that_its_paper_names(plant_data):
    group = whole_plant(plant_data, "eastman")[0].figures["groups"][0]
    assert group["source"] == "LC2" and group["period"] == approx(110, rel=0.1)


def test_an_air_handlers_loops_are_found_by_name_and_its_nights_are_no_fault(plant_data):
    result, at_fault = whole_plant(plant_data, "air-handler")
    outputs = {loop["tags"]["op"] for loop in result.figures["loops"].values()}
    assert outputs == {"AHU: Cooling Coil Valve Control Signal", "AHU: Supply Air Fan Speed Control Signal"}
    assert not at_fault
