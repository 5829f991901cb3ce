"""Real plant files, from the command to a PDF. Limits and prices are chosen for the test."""

from pytest import approx

from core import Project
from core.storage.toml_file import write_description
from tests.support.commands import json_of, pdf_pages


def benchmark(folder, file, **keys):
    project = Project(data={"file": str(file), **keys.pop("data", {})}, studies={"b": {"kind": "benchmark"}}, **keys)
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
    assert study["money_range"] is None and "Do not decide on this figure" in pages[0]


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
