from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from pytest import approx

from gui.results.table import TableView


def test_a_model_typed_into_an_empty_project_reaches_a_report(user, tmp_path):
    user.press(user.window.start_page, "Empty project")
    page = user.go_to("Equations")
    user.add_row(page, ("inputs",), "feed", min="0", max="2")
    user.add_row(page, ("parameters",), "k1", value="0,5")
    user.add_row(page, ("states",), "cA", process_noise="0.01", measurement_noise="0.005")
    user.add_row(page, ("equations",), "r1", value="k1*cA")
    user.fill(page.grids["states",], ("states", "cA", "rate"), "feed*(1 - cA) - r1")
    user.fill(page.grids["economics",], ("economics", "cost"), "feed - 4*r1")
    assert page.verdict.text() == ""

    user.click(page.check_button)
    user.wait_for_jobs()
    # At rest cA = feed / (feed + 0.5), so the cost is least where (feed + 0.5)² = 1.
    assert page.findChild(TableView).table.columns[1].numbers == approx([0.5, 0.5], abs=1e-6)

    page.tabs.setCurrentIndex(0)
    user.fill(page.grids["economics",], ("economics", "cost"), "(feed - 0.5)^2 + 9*(cA - 0.5)^2")
    study = user.add_study("Economic or tracking")
    controllers = user.go_to("Controllers")
    user.press(controllers, "Duplicate")
    user.type_in(controllers.form, ("controllers", "economic 2", "horizon"), "5")
    assert [c.horizon for c in user.project.controllers.values()] == [25, 25, 5]
    controllers.names.setCurrentRow(1)
    user.fill(controllers.grid, ("controllers", "tracking", "weights", "feed"), "1000")
    user.go_to(("study", "compare"))
    user.click(study.form.form.field(("studies", "compare", "controllers", "economic 2")))
    user.type_in(study.form.form, ("studies", "compare", "simulate"), "2000")
    user.run("compare")
    result = user.document.workspace.results["compare"]
    assert list(result.figures["controllers"]) == ["economic", "tracking"] and result.figures["winner"] == "economic"
    first = user.report(tmp_path / "report.pdf")[0]
    assert "Economic MPC earns" in first and "Rough" in first and "weights" in first


def test_faults_show_while_typing_and_names_complete(user):
    user.window.files.open("reactor-interior")
    page = user.go_to("Equations")
    grid = page.grids["equations",]
    grid.reveal(("equations", "r"))
    QTest.keyClick(grid, Qt.Key.Key_F2)
    editor = grid.indexWidget(grid.currentIndex())
    QTest.keyClicks(editor, "2*rh")
    assert "unknown name 'rh'" in page.verdict.text()
    marked = [
        (f.start, f.length)
        for f in editor.document().firstBlock().layout().formats()
        if f.format.underlineStyle().value
    ]
    assert marked == [(2, 2)]
    QTest.keyClick(editor, Qt.Key.Key_Return)
    assert editor.toPlainText() == "2*rho" and "in order" in page.verdict.text()
    QTest.keyClicks(editor, "*r")
    assert "circular definition: r needs r" in page.verdict.text()
    QTest.keyClick(editor, Qt.Key.Key_Return)
    user.qtbot.wait(10)
    assert grid.currentIndex().data() == "⚠ 2*rho*r"
    study = user.go_to(("study", "compare"))
    assert "equations.r: circular" in study.problems.item(0).text()
