"""Step curves: their time axis, and a closer look."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from core.results.blocks import Matrix, MatrixCell
from gui.charts.enlarged import EnlargedChart
from gui.charts.matrix import time_ticks
from gui.results.matrix import MatrixView


@pytest.mark.parametrize(
    ("end", "width", "ticks"),
    [(120, 140, [0, 50, 100]), (120, 280, [0, 20, 40, 60, 80, 100, 120]), (0.3, 140, [0, 0.1, 0.2, 0.3])],
)
def test_the_time_axis_has_round_times_that_do_not_crowd(end, width, ticks):
    assert time_ticks(end, width) == pytest.approx(ticks)


def double_click(table, row, column):
    centre = table.visualRect(table.model().index(row, column)).center()
    QTest.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=centre)
    QTest.mouseDClick(table.viewport(), Qt.MouseButton.LeftButton, pos=centre)


def test_a_typed_response_is_enlarged_with_its_time_axis(user):
    user.window.files.open("column-model")
    double_click(user.go_to("Responses").matrix, 0, 0)
    chart = user.window.findChild(EnlargedChart).view.chart
    (curve,) = chart.series
    assert chart.title == "reflux on top" and chart.x_label.endswith("(min)")
    assert curve.y == pytest.approx(12.8 * (1 - np.exp(-np.maximum(curve.x - 1, 0) / 16.7)), abs=0.02)  # Wood and Berry


def test_an_identified_curve_is_enlarged_with_its_range_and_the_overlay(qtbot):
    x = np.linspace(0, 60, 20)
    cells = [MatrixCell(caption="gain 1", x=x, y=x, low=x - 1, high=x + 1), MatrixCell(caption="no effect")]
    matrix = Matrix(title="Curves", rows=["top"], columns=["reflux", "steam"], cells=cells, end=60, time_unit="min")
    qtbot.addWidget(view := MatrixView(matrix, scrolls=False))
    view.other = matrix
    view.show()
    double_click(view, 0, 1)
    assert view.findChild(EnlargedChart) is None
    double_click(view, 0, 0)
    names = [series.name for series in view.findChild(EnlargedChart).view.chart.series]
    assert names == ["90 % range", "Response", "Overlay"]
