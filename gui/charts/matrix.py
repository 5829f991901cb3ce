"""One cell of a matrix of step curves, painted the same way on screen and on paper."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPolygonF

from core.arrays import Floats
from core.results.blocks import Matrix, MatrixCell
from core.results.formatting import number
from gui.charts.items import chart_font, pen
from gui.theme import Look

_PADDING, _TEXT_HEIGHT = 6, 16
OTHER_CASE_SHADE = 6
_LEFT, _RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight


def paint_cell(
    painter: QPainter,
    frame: QRectF,
    cell: MatrixCell | None,
    end: float,
    colours: Look,
    other: MatrixCell | None = None,
) -> None:
    """The text has a line to itself above the curve. `other` is the same cell of another case."""
    painter.save()
    painter.setPen(pen(colours.line, 0.7))
    painter.drawRect(frame)
    if cell is not None:
        area = frame.adjusted(_PADDING, 3, -_PADDING, -_PADDING)
        _paint_text(painter, area, cell, colours)
        area.setTop(area.top() + _TEXT_HEIGHT + 2)
        if cell.x is not None and cell.y is not None:
            _paint_curves(painter, area, cell, end, colours, other)
    painter.restore()


def _paint_text(painter: QPainter, area: QRectF, cell: MatrixCell, colours: Look) -> None:
    font = chart_font()
    font.setBold(True)
    metrics, plain = QFontMetricsF(font), QFontMetricsF(chart_font())
    grade = cell.grade
    if metrics.horizontalAdvance(grade) + plain.horizontalAdvance(cell.caption) + 4 > area.width() and len(grade) > 5:
        grade = f"{grade[:3]}."
    painter.setFont(font)
    painter.setPen(colours.of_grade(cell.grade))
    painter.drawText(area, _RIGHT, grade)
    painter.setFont(chart_font())
    painter.setPen(QColor(colours.ink))
    room = area.width() - metrics.horizontalAdvance(grade) - 3
    painter.drawText(area, _LEFT, plain.elidedText(cell.caption, Qt.TextElideMode.ElideRight, room))


def _paint_curves(
    painter: QPainter, area: QRectF, cell: MatrixCell, end: float, colours: Look, other: MatrixCell | None
) -> None:
    shown = [
        c for c in (cell.y, cell.low, cell.high, cell.behind, other.y if other else None, np.zeros(1)) if c is not None
    ]
    low, high = min(float(c.min()) for c in shown), max(float(c.max()) for c in shown)
    low, high = (low, high) if high > low else (-1.0, 1.0)

    def line(x: Floats | None, y: Floats | None) -> list[QPointF]:
        if x is None or y is None:
            return []
        across, down = area.left() + x / end * area.width(), area.bottom() - (y - low) / (high - low) * area.height()
        return [QPointF(*point) for point in zip(across.tolist(), down.tolist(), strict=True)]

    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setClipRect(area.adjusted(-1, -2, 1, 2), Qt.ClipOperation.IntersectClip)
    band = colours.shade(0)
    band.setAlpha(45)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(band)
    painter.drawPolygon(QPolygonF(line(cell.x, cell.low) + line(cell.x, cell.high)[::-1]))
    strokes = [
        (line(np.array([0, end]), np.zeros(2)), pen(colours.faint, 0.6)),
        (line(cell.x, cell.behind), pen(colours.faint, 0.9)),
        (line(other.x, other.y) if other else [], pen(colours.shade(OTHER_CASE_SHADE), 1.6, dashes=1)),
        (line(cell.x, cell.y), pen(colours.shade(0), 1.9)),
    ]
    for points, stroke in strokes:
        stroke.setCosmetic(False)
        painter.setPen(stroke)
        painter.drawPolyline(QPolygonF(points))


def paint_time_axis(painter: QPainter, frame: QRectF, matrix: Matrix, colours: Look) -> None:
    area = frame.adjusted(_PADDING, 1, -_PADDING, 0)
    painter.setFont(chart_font())
    painter.setPen(QColor(colours.faint))
    painter.drawText(area, _LEFT, "0")
    painter.drawText(area, _RIGHT, f"{number(matrix.end, 3)} {matrix.time_unit}")
