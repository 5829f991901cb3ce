"""One step curve of a matrix, in a window of its own."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QWidget

from core.results.blocks import Chart, Matrix, Series
from gui.charts.matrix import OTHER_CASE_SHADE
from gui.charts.view import ChartView
from gui.widgets.basics import column, label, row

HOW_TO_ENLARGE = "Double-click a curve to enlarge it."
_GREY_SHADE = 7
_LARGEST_WIDGET = 2**24 - 1  # Qt's QWIDGETSIZE_MAX


def curve_chart(matrix: Matrix, output: str, source: str, other: Matrix | None = None) -> Chart | None:
    """None where the cell has no curve. `other` is a second case."""
    cell = matrix.cell(output, source)
    if cell is None or cell.x is None or cell.y is None:
        return None
    series = [Series(name="Response", x=cell.x, y=cell.y, shade=0)]
    if cell.low is not None and cell.high is not None:
        series.insert(0, Series(name="90 % range", x=cell.x, y=cell.high, base=cell.low, style="band", shade=0))
    if cell.behind is not None:
        series.append(Series(name="Free-form fit", x=cell.x, y=cell.behind, style="thin", shade=_GREY_SHADE))
    overlay = other.cell(output, source) if other else None
    if overlay and overlay.x is not None and overlay.y is not None:
        series.append(Series(name="Overlay", x=overlay.x, y=overlay.y, style="dashed", shade=OTHER_CASE_SHADE))
    return Chart(
        title=f"{source} on {output}",
        x_label=f"Time after the step ({matrix.time_unit})",
        y_label=f"Change in {output} for a step of 1",
        series=series,
        note=", ".join(filter(None, [*cell.caption.splitlines(), cell.grade])),
    )


def enlarge(parent: QWidget, chart: Chart | None) -> None:
    """The workbench stays usable, so that several curves can stand side by side."""
    if chart:
        EnlargedChart(parent.window(), chart).show()


class EnlargedChart(QDialog):
    def __init__(self, parent: QWidget, chart: Chart) -> None:
        super().__init__(parent)
        self.setWindowTitle(chart.title)
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.view = ChartView(chart)
        self.view.setMaximumHeight(_LARGEST_WIDGET)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        note = label(str(chart.note))
        self.setLayout(column(self.view, row(note, buttons, grow=note), grow=self.view, margin=8))
        self.resize(920, 580)
