import numpy as np
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QApplication
from pytest import approx

from core import Project, Workspace
from tests.support.commands import ROOT
from tests.support.plants import dataset


def drop(user, *paths):
    mime = QMimeData()
    mime.setUrls([QUrl.fromLocalFile(path) for path in paths])
    user.window.dropEvent(
        QDropEvent(QPointF(), Qt.DropAction.CopyAction, mime, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    )
    user.qtbot.wait(5)


def test_the_window_asks_about_dates_and_remembers_for_next_month(user, tmp_path):
    for name, date in (("may.csv", "01/05/2026"), ("june.csv", "01/06/2026")):
        (tmp_path / name).write_text(f"Time,flow\n{date} 10:00,1.5\n{date} 10:01,2.5\n")

    def settle(dialog):
        assert not dialog.import_button.isEnabled() and "cannot be told apart" in dialog.notice.text()
        user.type_in(dialog.form, ("data", "date_order"), "day-first")

    user.importing(lambda: drop(user, tmp_path / "may.csv"), settle)
    assert "2026-05-01 10:00" in user.text_on(user.go_to("Data"))
    user.command("close")
    user.importing(lambda: drop(user, tmp_path / "june.csv"))
    assert "2026-06-01 10:00" in user.text_on(user.go_to("Data"))


def test_the_preview_asks_before_importing_what_looks_misread(user, tmp_path):
    rows = (f"2026-03-17 10:0{k},{51250 if k == 3 else 51.25 + k}\n" for k in range(8))
    (tmp_path / "a.csv").write_text("Time,flow\n" + "".join(rows))

    def go_back(dialog):
        assert "times the rest" in dialog.notice.text()
        user.click(dialog.import_button)
        assert dialog.isVisible() and user.document.data is None

    user.answers += ["Go back", "Import anyway"]
    user.importing(lambda: drop(user, tmp_path / "a.csv"), go_back)
    assert len(user.questions) == 2 and "flow has 1 value(s)" in user.questions[0]
    assert user.document.data.tags[0].values[3] == 51250


def test_a_pasted_range_and_a_dropped_model(user):
    QApplication.clipboard().setText("Time (s)\tflow\r\n0\t1,5\r\n10\t2,5\r\n")
    user.importing(lambda: user.command("paste"))
    assert user.document.data.tags[0].values.tolist() == [1.5, 2.5] and user.project.time_unit == "s"
    drop(user, ROOT / "tests" / "files" / "model.mdl")
    assert "tabulated" in user.go_to("Responses").matrix.item(0, 0).text()


def test_health_findings_rules_and_calculated_tags(user):
    rate = 50 + np.random.default_rng(0).normal(size=1000)
    rate[300:400], rate[700] = 0, 90
    user.window.files.has_project = True
    user.document.load(Workspace(Project(sample_time=1), dataset({"Firing rate": rate})), None)
    page = user.go_to("Data")
    page.tabs.setCurrentWidget(page.health)
    user.wait_for_jobs()
    assert [page.health.list.item(n).text()[:30] for n in range(2)] == [
        "Firing rate is near zero, as i",
        "Firing rate has spikes in 1 sa",
    ]
    for finding in range(2):
        page.health.list.setCurrentRow(finding)
        user.click(page.health.exclude_button)
    assert (user.project.data.exclude_when, user.project.data.exclude) == (("[Firing rate] < 5",), ((699.7, 700.3),))

    page.tabs.setCurrentWidget(page.formulas)
    user.click(page.formulas.add_calculated)
    user.fill(page.formulas.calculated, ("data", "calculated", "calculated"), "[Firing rate]/100")
    page.tabs.setCurrentIndex(0)
    user.fill(page.tags, ("tags", "calculated"), "Output")
    assert list(user.project.outputs) == ["calculated"] and float(page.tags.cells.index(1, 4).data()) == approx(
        rate.mean() / 100, rel=1e-4
    )
