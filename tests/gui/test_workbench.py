from xml.etree import ElementTree

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel

from core import example_names
from core.project.base import Part
from core.resources import is_from_a_paper
from gui.charts.view import ChartView
from gui.manual import Manual
from gui.results.table import TableView
from gui.results.views import Blocks
from gui.studies.what_if import WhatIfTab
from gui.theme import DARK, look
from gui.window import MainWindow
from tests.support.calculator import Reader

CONTROL = Qt.KeyboardModifier.ControlModifier
QUICK = {
    "benchmark": {"draws": 20},
    "noise": {"simulate": 300},
    "monitor": {},
    "calibrate": {},
    "optimise": {},
    "survey": {},
    "replay": {"draws": 8},
    "offset-free": {"simulate": 120, "seeds": 2},
}


def open_tab(user, page, title):
    page.tabs.setCurrentIndex([page.tabs.tabText(index) for index in range(page.tabs.count())].index(title))
    user.qtbot.waitUntil(lambda: all(blocks.complete for blocks in page.findChildren(Blocks)))
    return page.tabs.currentWidget()


@pytest.mark.parametrize("name", example_names())
@pytest.mark.usefixtures("one_mpc_tuning")
def test_every_page_and_tab_of_every_example_shows_and_its_report_adds_up(user, name, tmp_path):
    user.window.files.open(name)
    studies = user.project.studies
    quick = {
        ("studies", s, k): v for s, study in studies.items() for k, v in QUICK[study.kind].items() if s != "changes"
    }
    costs = {} if is_from_a_paper(name) else {("report", "project_cost"): 123_456, ("report", "retune_cost"): 9500}
    user.document.edit("Shorten", quick | costs)
    user.command("run all")
    user.wait_for_jobs()
    assert list(user.document.workspace.results) == list(studies)
    for key in list(user.window.workbench.steps):
        page = user.go_to(key)
        for index in range(page.tabs.count() if isinstance(key, tuple) else 0):
            assert not open_tab(user, page, page.tabs.tabText(index)).grab().isNull()
        assert not user.window.grab().isNull()
    assert user.window.minimumSizeHint().width() <= 1366 and user.window.minimumSizeHint().height() <= 700
    for view in user.window.findChildren(ChartView):
        labels = [getattr(view.chart, key, None) for key in ("x_label", "axis_label")]
        assert any(labels) and view.chart.title
    pages = user.report(tmp_path / "report.pdf")
    assert "How sure this is" in pages[0] + pages[1] and f"Page 1 of {len(pages)}" in pages[0]
    is_priced = not all(result.is_a_model for result in user.document.workspace.results.values())
    assert ("$" in " ".join(pages)) == (is_priced and not is_from_a_paper(name))
    redone = Reader(tmp_path / "report.pdf").check()
    has_figure = any(result.money_per_hour for result in user.document.workspace.results.values())
    assert bool(redone["sum"]) == has_figure
    assert bool(redone["payback"]) == bool(has_figure and costs)


def test_tables_copy_and_paste_with_excel(user):
    user.window.files.open("column-model")
    grid = user.go_to("Variables").grids[0]
    grid.reveal(("inputs", "reflux", "min"))
    QApplication.clipboard().setText("1,75\t2,2\r\n1,5\t1 900\r\n")
    QTest.keyClick(grid, Qt.Key.Key_V, CONTROL)
    assert [(source.min, source.max) for source in user.project.inputs.values()] == [(1.75, 2.2), (1.5, 1900)]
    user.command("undo")
    assert user.project.inputs["steam"].max == 1.82
    QApplication.clipboard().setText("1\t2\n3\tlots\n")
    QTest.keyClick(grid, Qt.Key.Key_V, CONTROL)
    assert "'lots' is not a number" in user.notice and user.project.inputs["reflux"].min == 1.8

    grid.reveal(("inputs", "steam"))
    QApplication.clipboard().setText("steam\tInput\n=air\tDisturbance\n")
    QTest.keyClick(grid, Qt.Key.Key_V, CONTROL)
    assert list(user.project.disturbances) == ["=air"]
    grid.selectAll()
    QTest.keyClick(grid, Qt.Key.Key_C, CONTROL)
    copied = QApplication.clipboard().text().splitlines()
    assert copied[0].startswith("top\tOutput (CV)\t\twt %\t95.5") and copied[-1].startswith("'=air\t")


def test_tables_and_charts_export(user, tmp_path):
    user.window.files.open("evaporator")
    study = user.run("benefit")
    chart = open_tab(user, study, "Trade-offs").findChild(ChartView)
    copy, export, _ = chart.actions()
    copy.trigger()
    assert QApplication.clipboard().image().width() > 1000
    for name in ("chart.png", "chart.svg"):
        user.paths.append(tmp_path / name)
        export.trigger()
    assert not QImage(tmp_path / "chart.png").isNull()
    assert chart.chart.title in "".join(ElementTree.parse(tmp_path / "chart.svg").getroot().itertext())
    chart.scene().sigMouseMoved.emit(chart.plot.vb.sceneBoundingRect().center())
    assert ";" in chart.read_out.text()

    ladder = open_tab(user, study, "Ladder")
    user.paths.append(tmp_path / "ladder.csv")
    user.press(ladder, "Export")
    assert "500.699" in (tmp_path / "ladder.csv").read_text(encoding="utf-8-sig")
    ladder.findChild(TableView).copy()
    assert QApplication.clipboard().text().startswith("Rung\tGain ($/h)")


def test_a_sweep_reaches_the_report_and_runs_are_compared(user, tmp_path):
    user.window.files.open("evaporator")
    study = user.run("benefit")
    what_if = open_tab(user, study, "What-if").findChild(WhatIfTab)
    user.choose(what_if.lever, "Price of product")
    assert (what_if.first.text(), what_if.last.text()) == ("0.7", "1.3")
    what_if.points.setValue(3)
    user.click(what_if.sweep_button)
    user.wait_for_jobs()
    assert what_if.findChild(ChartView).chart.series[0].y[1] == pytest.approx(619.208, abs=0.1)
    assert "Sweep of: Price of product" in " ".join(user.report(tmp_path / "r.pdf"))
    user.document.edit("Reprice", {("outputs", "product", "price"): 2})
    assert "A: $4,950,000 a year" in user.text_on(open_tab(user, user.run("benefit"), "Compare"))


def test_markup_in_names_stays_text(user, tmp_path):
    name = "<b>top</b> & {x}"
    user.window.files.open("column-model")
    user.fill(user.go_to("Variables").grids[0], ("outputs", "top"), name)
    user.document.edit("Retitle", {("title",): "<h1>Unit</h1>", ("outputs", name, "unit"): "<i>%"})
    study = user.run("benefit")
    assert all(
        label.textFormat() == Qt.TextFormat.PlainText for label in study.findChildren(QLabel) if "<" in label.text()
    )
    pages = user.report(tmp_path / "r.pdf")
    assert pages[0].startswith("<h1>Unit</h1>") and f"Steadiness of {name}" in " ".join(pages)


def test_the_keyboard_turns_pages_and_opens_the_manual(user):
    user.window.files.open("reactor-interior")
    user.qtbot.waitUntil(user.window.isActiveWindow)
    QTest.keyClick(user.window, Qt.Key.Key_F6)
    assert user.window.workbench.current_key == "Overview"
    QTest.keyClick(user.window, Qt.Key.Key_PageUp, CONTROL)
    QTest.keyClick(user.window, Qt.Key.Key_F1)
    assert user.window.findChild(Manual).browser.toPlainText().startswith("Economic or tracking MPC")


def test_the_theme_and_the_layout_are_remembered(user):
    user.window.files.open("column")
    user.go_to("Data")
    user.command("dark")
    assert look() is DARK and user.window.workbench.current_key == "Data"
    user.window.resize(700, 560)
    size = user.window.size()
    user.window.close()
    again = MainWindow()
    assert again.commands["dark"].isChecked() and again.size().height() == size.height()
    again.close()


def test_every_key_that_has_a_field_has_a_tooltip():
    def parts(base):
        return [part for child in base.__subclasses__() for part in (child, *parts(child))]

    titled = [info for part in parts(Part) for info in part.model_fields.values() if info.title]
    assert len(titled) > 100 and all(info.description.endswith(".") for info in titled)
