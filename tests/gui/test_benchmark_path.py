import shutil

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from pytest import approx

from core.resources import EXAMPLES_FOLDER
from gui.ways import STEP_TEST


def test_from_a_historian_export_to_a_printed_figure(user, tmp_path):
    user.paths.append(shutil.copy(EXAMPLES_FOLDER / "column.csv", tmp_path / "export.csv"))
    user.importing(lambda: user.click(user.window.start_page.ways[STEP_TEST]))
    page = user.go_to("Data")
    for tag, role in {
        "AI-101.PV": "Output",
        "AI-102.PV": "Output",
        "FC-101.OP": "Input",
        "FC-102.OP": "Input",
    }.items():
        user.fill(page.tags, ("tags", tag), role)
    assert user.project.outputs["AI-101.PV"].setpoint_tag == "AI-101.SP"

    study = user.go_to(("study", "benefit"))
    user.click(study.run_button)
    assert not user.window.jobs.titles and "FC-101.OP and FC-102.OP" in study.problems.item(0).text()
    QTest.mouseClick(
        study.problems.viewport(),
        Qt.MouseButton.LeftButton,
        pos=study.problems.visualItemRect(study.problems.item(0)).center(),
    )
    grid = user.window.workbench.page("Variables").grids[0]
    assert grid.isVisible() and grid.cells.binding(grid.currentIndex()).path == ("inputs", "FC-101.OP", "min")
    typed = {
        ("outputs", "AI-101.PV"): {"min": "95,5", "price": "-20"},
        ("outputs", "AI-102.PV"): {"max": "2.5", "price": "5"},
        ("inputs", "FC-101.OP"): {"min": "1.8", "max": "2.1", "price": "-10"},
        ("inputs", "FC-102.OP"): {"min": "1.6", "max": "1.82", "price": "-100"},
    }
    for variable, keys in typed.items():
        for key, text in keys.items():
            user.fill(grid, (*variable, key), text)

    study = user.run("benefit")
    result = user.document.workspace.results["benefit"]
    assert result.money_per_hour == approx(21.5, rel=0.05)
    assert result.money_text(yearly=True) in user.text_on(study)
    assert "Identified: gain 12." in user.go_to("Responses").matrix.item(0, 0).text()

    user.command("save", tmp_path / "unit")
    (tmp_path / "export.csv").unlink()
    user.command("close")
    assert user.questions == [] and user.window.start_page.recent.item(0).text() == "unit.h5"
    user.command("open", tmp_path / "unit.h5")
    assert result.headline in user.text_on(user.go_to(("study", "benefit"))) and not user.window.jobs.titles
    first = user.report(tmp_path / "report.pdf")[0]
    assert result.money_text(yearly=True) in first and result.range_text(yearly=True) in first
    assert user.errors == []


def test_an_edit_makes_the_result_stale_and_undo_restores_it(user):
    user.window.files.open("evaporator")
    study = user.run("benefit")
    user.fill(user.go_to("Variables").grids[0], ("outputs", "product", "price"), "2")
    assert "stale" in user.go_to(("study", "benefit")).stale.text()
    user.command("undo")
    assert study.stale.text() == "" and user.project.outputs["product"].price == 1
    user.type_in(user.go_to("Project").form, ("title",), "Another title")
    assert not user.document.workspace.is_stale("benefit")


def test_typed_responses_loops_and_hand_set_weights(user):
    user.window.files.open("column-model")
    responses = user.go_to("Responses")
    responses.matrix.setCurrentCell(1, 0)
    user.type_in(responses.form, ("responses", "bottom", "reflux", "lag2"), "2")
    assert user.project.responses["bottom"]["reflux"].lag2 == 2 and "10.9 + 2" in responses.matrix.item(1, 0).text()
    user.type_in(responses.form, ("responses", "bottom", "reflux", "lag"), "-1")
    assert "responses.bottom.reflux.lag" in user.notice and user.project.responses["bottom"]["reflux"].lag == 10.9
    user.command("undo")

    controllers = user.go_to("Controllers")
    user.type_in(controllers.form, ("controllers", "top-loop", "gain"), "0.3")
    assert user.project.controllers["top-loop"].gain == 0.3
    controllers.names.setCurrentRow(2)
    user.fill(controllers.grid, ("controllers", "equal-weights", "weights", "reflux"), "20")
    user.click(controllers.price_button)
    user.wait_for_jobs()
    assert "These weights earn $" in controllers.price.text() and "the best earn $21.50" in controllers.price.text()


def test_periods_are_chosen_by_dragging(user):
    user.window.files.open("column")
    page, (start, end) = user.go_to("Data"), user.document.data.span
    user.choose(page.drag_mode, "Excludes")
    user.drag(page.trends, start + 6 * 3600, start + 18 * 3600)
    ((first, last),) = user.project.data.exclude
    assert "2026-01-12 11:30" < first < "2026-01-12 12:30" and "2026-01-12 23:30" < last < "2026-01-13 00:30"
    user.choose(page.drag_mode, "Sets the routine")
    user.drag(page.trends, end - 24 * 3600, end - 3600)
    assert user.project.value_at(("studies", "benefit", "routine_period"))[0].startswith("2026-01-14 1")
    page.trends.plots[1].setXRange(start, start + 3600, padding=0)
    assert [plot.viewRange()[0] for plot in page.trends.plots] == [[start, start + 3600]] * 3


def test_cancel_drops_the_run_and_a_failure_is_explained(user):
    user.window.files.open("column")
    study = user.go_to(("study", "benefit"))
    user.click(study.run_button)
    user.click(user.window.cancel_button)
    assert study.run_button.isEnabled() and not user.document.workspace.results
    user.document.edit("Narrow", {("outputs", "top", "min"): 96.2, ("outputs", "top", "max"): 96.3})
    user.click(study.run_button)
    user.wait_for_jobs()
    assert "limits of top" in study.failure.text() and not user.document.workspace.results
