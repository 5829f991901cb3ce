"""The ways in, from the start page to a PDF, by the Next button alone."""

import numpy as np
import pytest
from pytest import approx

from core import Result, open_project
from core.progress import Progress
from core.resources import EXAMPLES_FOLDER
from core.storage.model_export import export_model
from gui.manual import Manual
from gui.ways import EQUATIONS, ROUTINE, RUNNING
from tests.support.commands import pdf_pages


def start(user, way, path):
    user.paths.append(path)
    user.importing(lambda: user.click(user.window.start_page.ways[way]))
    assert user.window.workbench.current_key == "Data"
    return user.window.workbench.page("Data")


def states(user):
    return {item.text(0): item.text(1) for item in user.window.workbench.navigator.items.values()}


def type_figures(user, page, figures):
    for variable, keys in figures.items():
        for key, text in keys.items():
            user.fill(page.grids[0], (*variable, key), str(text))


def first_page(user, path):
    user.go_on("Overview")
    user.go_on("Report")
    user.paths.append(path)
    user.go_on("Save as PDF")
    assert user.errors == []
    assert f"Saved as {path}" in user.text_on(user.window.workbench.page("Report"))
    return pdf_pages(path)[0]


def test_routine_data(user, tmp_path):
    data = start(user, ROUTINE, EXAMPLES_FOLDER / "boiler-house.csv")
    assert states(user) == {
        "Project": "done",
        "Data": "done",
        "Survey": "ready",
        "Overview": "missing",
        "Report": "missing",
    }
    user.fill(data.tags, ("tags", "AIC-103.PV"), "Output")
    type_figures(user, user.go_on("Variables"), {("outputs", "AIC-103.PV"): {"min": 2, "price": -9}})
    user.go_on("Survey")
    user.go_on("run it")
    assert states(user)["Survey"] == "done"
    first = first_page(user, tmp_path / "survey.pdf")
    assert "Rough" in first and "AIC-103.PV (Excess oxygen)" in first and "Check the valve" in first
    user.fill(user.go_to("Variables").grids[0], ("outputs", "AIC-103.PV", "price"), "-8")
    assert [states(user)[step] for step in ("Survey", "Overview", "Report")] == ["stale"] * 3


@pytest.mark.usefixtures("one_mpc_tuning")
def test_a_step_test_as_the_tutorial_has_it(user, tmp_path):
    user.importing(lambda: user.click(user.window.start_page.tutorial_button))
    assert user.window.findChild(Manual).browser.toPlainText().startswith("Tutorial")
    assert min(np.nanmin(tag.values) for tag in user.document.data.tags) > 0
    data = user.window.workbench.page("Data")
    for tag in ("AI-101.PV", "AI-102.PV", "FC-101.OP", "FC-102.OP"):
        user.fill(data.tags, ("tags", tag), "Output" if tag.endswith("PV") else "Input")
    user.go_on("Model")
    user.go_on("run it")
    assert states(user)["Variables"] == states(user)["Benchmark"] == "missing"
    figures = {
        ("outputs", "AI-101.PV"): {"min": 95.5, "price": -20},
        ("outputs", "AI-102.PV"): {"max": 2.5, "price": 5},
        ("inputs", "FC-101.OP"): {"min": 1.8, "max": 2.1, "price": -10},
        ("inputs", "FC-102.OP"): {"min": 1.6, "max": 1.82, "price": -100},
    }
    type_figures(user, user.go_on("Variables"), figures)
    for step in ("Benchmark", "run it", "Replay", "run it"):
        user.go_on(step)
    first = first_page(user, tmp_path / "column.pdf")
    assert all(choice in first for choice in ("Move the set points", "Retune the loops", "Install MPC"))
    assert "today and as proposed" in first and "LQG" not in first and "rung" not in first


def test_a_running_controller(user, tmp_path):
    example = open_project("debutaniser").project
    start(user, RUNNING, EXAMPLES_FOLDER / "debutaniser.csv")
    user.paths.append(model_file(example, tmp_path / "debutaniser.mdl"))
    user.press(user.go_on("Responses"), "Import a DMCplus model")
    variables = user.go_on("Variables")
    user.fill(variables.grids[0], ("inputs", "FI-300.PV", "role"), "Disturbance")
    figures = {
        (example.role_of(name), variable.tag): {"min": variable.min, "max": variable.max, "price": variable.price}
        for name, variable in example.limited.items()
    }
    type_figures(user, variables, figures)
    user.go_on("Monitor")
    user.go_on("what is missing")
    user.go_on("run it")
    first = first_page(user, tmp_path / "june.pdf")
    assert "Service factor" in first and "Restore the high limit of FC-306.PV" in first


def model_file(project, path):
    """The project's responses as a DMCplus model, under the tags' names."""
    rows = {project.tag_of(y): {project.tag_of(u): c for u, c in row.items()} for y, row in project.responses.items()}

    def table(of):
        return {y: {u: of(cell) for u, cell in row.items()} for y, row in rows.items()}

    figures = {
        "sample_time": 5.0,
        "settling_time": 300.0,
        "gains": table(lambda cell: cell.gain),
        "responses": table(lambda cell: {}),
        "step_responses": table(lambda cell: (cell.gain * (1 - np.exp(-5 * np.arange(100) / cell.lag))).tolist()),
    }
    result = Result(kind="identify", headline="", money_label="", money_per_hour=None, figures=figures)
    export_model(project, result, path, Progress())
    return path


def test_equations(user, tmp_path):
    user.click(user.window.start_page.ways[EQUATIONS])
    assert user.window.workbench.current_key == "Equations" and states(user)["Equations"] == "missing"
    page = user.window.workbench.page("Equations")
    user.add_row(page, ("inputs",), "feed", min="0", max="2")
    user.add_row(page, ("states",), "cA", process_noise="0.01", measurement_noise="0.005")
    user.fill(page.grids["states",], ("states", "cA", "rate"), "=feed*(1 - cA) - 0.5*cA")
    user.fill(page.grids["economics",], ("economics", "cost"), "=(feed - 0.5)^2 + 9*(cA - 0.5)^2 - 3")
    user.go_on("Controllers")
    study = user.go_on("Compare MPCs")
    user.type_in(study.form.form, ("studies", "compare", "simulate"), "2,000")
    user.go_on("run it")
    # At feed = 0.5 the plant rests at cA = 0.5, where both squares vanish.
    assert user.document.workspace.results["compare"].figures["optimum"]["cost"] == approx(-3, abs=1e-6)
    assert "economic MPC" in first_page(user, tmp_path / "reactor.pdf")
