"""The finished PDF, read with a calculator. Every example's report is read so in test_workbench.py.

The projects here are simulated, and all their parameters are drawn at random.
"""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from core import Project, Workspace, open_project
from gui.report.output import Report
from tests.core.studies.noise.test_off_spec import LAG
from tests.core.studies.survey.test_off_spec import SCORES, project_of
from tests.support import curved
from tests.support.calculator import Reader, value
from tests.support.commands import ROOT, pdf_pages
from tests.support.plants import dataset, example, heater


def random_project(seed):
    """One or two loops, with levels and prices of any size, and any terms for the money."""
    generator = np.random.default_rng(seed)

    def rounded(low, high):
        return float(f"{10 ** generator.uniform(low, high):.3g}")

    keys = {("sample_time",): 1.0, ("studies", "benefit"): {"kind": "benchmark", "every_rung": False, "draws": 12}}
    money = rounded(-1, 3.5)
    for loop in range(generator.integers(1, 3)):
        y, u = f"quality {loop}", f"steam {loop}"
        size, gain = rounded(-2, 3), rounded(-1, 1)
        price = float(f"{money / size * generator.choice([-1, 1]):.3g}")
        room = generator.uniform(0.5, 3) * size
        keys["outputs", y] = {"mean": 40 * size, "min": 40 * size - room, "max": 40 * size + room, "price": price}
        keys["outputs", y] |= {"noise": generator.uniform(0.1, 0.4) * size, "unit": "%"}
        if seed % 4 == 2:
            keys["outputs", y]["off_spec_cost"] = round(money * rounded(0.5, 1.5), 2)
        keys["inputs", u] = {"mean": 9 * size / gain, "min": 0, "max": 20 * size / gain, "unit": "t/h"}
        keys["inputs", u]["price"] = float(f"{-price * gain * generator.uniform(0, 0.9):.3g}")
        keys["responses", y, u] = {"gain": gain, "lag": 6, "delay": 2}
        if seed % 2:
            keys["responses", y, u]["gain_error"] = gain * generator.uniform(0.02, 0.2)
        keys["controllers", y] = {"kind": "pi", "output": y, "input": u, "gain": 0.3 / gain, "integral_time": 6}
    keys["economics",] = {"currency": "$€£"[seed % 3], "hours_per_year": int(generator.integers(2000, 8760))}
    keys["report",] = {
        "project_cost": round(money * rounded(2, 4)),
        "set_point_cost": round(money * rounded(1, 3)),
        "years": int(generator.integers(2, 15)),
        "discount_percent": float(generator.integers(0, 20)),
    }
    return Project().edited(keys)


def report_of(project, path):
    workspace = Workspace(project)
    for name in project.studies:
        workspace = workspace.run(name)
    Report.of(workspace).write(path)
    return workspace


@pytest.mark.parametrize("seed", range(6))
def test_a_random_project_can_be_followed_from_page_one_to_its_prices(qapp, seed, tmp_path):
    report_of(random_project(seed), tmp_path / "report.pdf")
    redone = Reader(tmp_path / "report.pdf").check()
    assert redone["sum"] and redone["action"] and redone["choice"] and redone["payback"]
    assert redone["price"] == redone["line"] > 0


@pytest.mark.parametrize("study", ["survey", "noise"])
def test_the_off_spec_money_has_a_line_of_its_own(qapp, study, tmp_path):
    if study == "survey":
        workspace = Workspace(project_of({"off_spec_cost": 500}), dataset({"y": 1.9 + 0.1 * SCORES}))
    else:
        workspace = Workspace(LAG.edited({("inputs", "u", "mean"): 0.95}))
    Report.of(workspace.run("s")).write(tmp_path / "report.pdf")
    reader = Reader(tmp_path / "report.pdf")
    assert reader.check()["sum"] >= 2 and reader.whole.count("at its off-spec cost") >= 2


@pytest.mark.parametrize("kind", ["buffered", "crest"])
def test_a_prize_on_a_curve_can_be_followed_too(qapp, kind, tmp_path):
    project, data = curved.case(kind, 12)
    Report.of(Workspace(project, data).run("benefit")).write(tmp_path / "report.pdf")
    reader = Reader(tmp_path / "report.pdf")
    assert reader.check()["sum"] >= 2 and "On a straight line" in reader.whole


def test_the_reader_notices_a_report_that_does_not_add_up(qapp, tmp_path):
    workspace = report_of(random_project(0), tmp_path / "report.pdf")
    result = workspace.results["benefit"]
    first, *others = result.sums
    doctored = result.model_copy(update={"sums": [first.model_copy(update={"terms": first.terms[:1]}), *others]})
    Report.of(Workspace(workspace.project, results={"benefit": doctored})).write(tmp_path / "report.pdf")
    with pytest.raises(AssertionError, match="is printed as"):
        Reader(tmp_path / "report.pdf").check()


def test_a_benchmark_and_a_replay_give_one_piece_of_advice(qapp, tmp_path):
    project = heater().edited({("studies", "b"): {"kind": "benchmark"}, ("report", "project_cost"): 50_000})
    report_of(project, tmp_path / "report.pdf")
    reader = Reader(tmp_path / "report.pdf")
    assert reader.check()["payback"] == 1
    assert reader.whole.count("What to move") == 1 and "Improve the control" not in reader.whole


def test_the_break_even_price_leaves_nothing_of_the_gain(qapp, tmp_path):
    """With y = 2 u, a price p for y and -1 for u, a move earns (p - 1/2) for each unit of y."""
    project = heater().edited({("studies",): {"b": {"kind": "benchmark"}}, ("outputs", "y", "price"): 0.8})
    workspace = report_of(project, tmp_path / "report.pdf")
    reader = Reader(tmp_path / "report.pdf")
    assert "depends most on the price of y" in reader.body
    assert "breaks even at a price of 0.5 in place of 0.8" in reader.body
    tightened = value(reader.body.partition("was tightened to ")[2].split()[0].rstrip(","))
    assert tightened == approx(12 - workspace.results["b"].money_per_hour / 0.3, abs=0.06)


def test_the_engineers_conclusions_stand_on_page_one_as_text(user, tmp_path):
    user.window.files.open("evaporator")
    user.run("benefit")
    page = user.go_to("Report")
    page.conclusions.setFocus()
    page.conclusions.insertPlainText("<b>Go ahead</b> after the shutdown.\nAsk the laboratory first.")
    first, *_ = user.report(tmp_path / "report.pdf")
    assert "<b>Go ahead</b> after the shutdown. Ask the laboratory first." in first and "Approved by" in first
    user.command("undo")
    assert not user.project.report.conclusions and not page.conclusions.toPlainText()


def test_long_conclusions_move_to_page_two_and_leave_the_place_to_sign(qapp, tmp_path):
    conclusions = "We have thought about this at length. " * 150
    report_of(example("evaporator").edited({("report", "conclusions"): conclusions}), tmp_path / "report.pdf")
    first, *others = pdf_pages(tmp_path / "report.pdf")
    assert "Approved by" in first and " ".join(others).count("thought") == 150


def test_a_result_of_an_earlier_release_charges_no_action_with_the_projects_cost(qapp, tmp_path):
    workspace = open_project(ROOT / "tests" / "files" / "format-2.h5")
    project = workspace.project.edited({("report", "project_cost"): 77_777})
    Report.of(replace(workspace, project=project)).write(tmp_path / "report.pdf")
    reader = Reader(tmp_path / "report.pdf")
    actions = [row for row in reader.pages[0] if row[0].startswith(("1. ", "2. "))]
    assert [row[2:] for row in actions] == [["–", "Firm"]] * 2
    assert "Run it again to see its prices and its sum." in reader.body
