from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication
from pytest import approx

from core import Workspace, open_project
from core.data.reading.dmcplus import read_model
from gui.studies.identify import CurvesTab
from tests.support.blemished import case
from tests.support.commands import ROOT


def opened(user, kind):
    known = case(kind, 1)
    user.window.files._show(Workspace(known.project.edited({("studies", "benefit", "draws"): 20}), known.data), None)
    return known


def curves_of(user):
    user.wait_for_jobs()
    return next(tab for tab in user.go_to(("study", "model")).findChildren(CurvesTab) if tab.isVisible())


def test_from_roles_to_a_model_in_use_and_a_report(user, tmp_path):
    known = opened(user, "inverse")
    user.press(user.go_to("Data"), "Identify a model")
    tab = curves_of(user)
    assert "good" in tab.view.item(0, 0).text()
    user.paths.append(tmp_path / "dryer.mdl")
    user.press(tab, "Export")
    assert read_model(tmp_path / "dryer.mdl").gains["moisture"]["gas"] == approx(known.gains[0, 0], rel=0.15)
    user.click(tab.use_button)
    assert "In use" in tab.use_button.text() and not user.document.workspace.is_stale("model")
    assert "Accepted: gain" in user.go_to("Responses").matrix.item(0, 0).text()
    assert "Firm" in user.text_on(user.run("benefit"))
    pages = user.report(tmp_path / "report.pdf")
    assert "Firm" in pages[0] and "inverse start" in " ".join(pages) and user.errors == []


def test_each_curve_can_be_decided_on(user):
    opened(user, "plain")
    user.run("model")

    def decide(row, column, text):
        tab = curves_of(user)
        tab.view.setCurrentCell(row, column)
        user.click(tab.cell_buttons[text])

    def type_a_gain():
        if (dialog := QApplication.activeModalWidget()) is None:
            QTimer.singleShot(20, type_a_gain)
            return
        dialog.fields["gain"].setText("-0,9")
        dialog.accept()
        if dialog.isVisible():
            dialog.reject()

    decide(0, 0, "Lock")
    decide(0, 1, "None")
    decide(1, 0, "Positive")
    QTimer.singleShot(50, type_a_gain)
    decide(1, 1, "Type…")
    tab, (first, second) = curves_of(user), user.project.responses.values()
    assert (
        first["gas"].locked and "air" not in first and second["gas"].sign == "positive" and second["air"].gain == -0.9
    )
    assert "set to none, which the data contradicts" in tab.notice.text()
    user.choose(tab.overlay, "Run of")
    assert tab.view.other.cell("exhaust", "air").y[-1] > -0.7 > tab.view.matrix.cell("exhaust", "air").y[-1]
    decide(1, 0, "Accept")
    assert user.project.responses["exhaust"]["gas"].accepted and not user.window.jobs.titles


def test_what_screening_left_out_is_shaded_and_comes_back_with_a_click(user):
    opened(user, "shutdown")
    page = user.go_to("Data")
    page.tabs.setCurrentWidget(page.screening)
    user.qtbot.waitUntil(lambda: bool(page.screening.entries))
    assert "shut down" in page.screening.list.item(0).text() and len(page.trends._regions) == 3
    page.screening.list.item(0).setCheckState(Qt.CheckState.Unchecked)
    user.qtbot.waitUntil(lambda: page.screening.entries[0].put_back)
    assert user.project.data.put_back[0].symptom == "shutdown" and not page.trends._regions
    user.command("undo")
    user.qtbot.waitUntil(lambda: not page.screening.entries[0].put_back)


def test_a_result_of_the_release_is_shown_as_not_judged(user, tmp_path):
    path = ROOT / "tests" / "files" / "format-1.h5"
    user.window.files.open(path)
    text = user.text_on(user.go_to(("study", "benefit")))
    assert "Not judged" in text and open_project(path).results["benefit"].headline in text
    assert "Not judged" in user.report(tmp_path / "old.pdf")[0]
