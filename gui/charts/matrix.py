"""One cell of a matrix of step curves, painted the same way on screen and on paper."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPolygonF

from core.arrays import Floats
from core.results.blocks import Matrix, MatrixCell
from core.results.formatting import number
from gui.charts.items import chart_font, pen
from gui.theme import Look

_PADDING, _TEXT_HEIGHT = 6, 16
AXIS_HEIGHT = 16
_TICK_ROOM = 34  # the least distance between two times on the axis
OTHER_CASE_SHADE = 6
_LEFT, _RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight


def paint_cell(painter: QPainter, frame: QRectF, cell: MatrixCell | None, end: float, colours: Look) -> None:
    painter.setPen(pen(colours.line, 0.7))
    painter.drawRect(frame)
    if cell is not None:
        _paint_content(painter, frame, cell, end, colours, None)


def _paint_content(
    painter: QPainter, frame: QRectF, cell: MatrixCell, end: float, colours: Look, other: MatrixCell | None
) -> None:
    """The text has its lines to itself above the curve. `other` is the same cell of another case."""
    painter.save()
    area = frame.adjusted(_PADDING, 3, -_PADDING, -_PADDING)
    for index, line in enumerate(cell.caption.split("\n")):
        _paint_text(painter, area, line, "" if index else cell.grade, colours)
        area.setTop(area.top() + _TEXT_HEIGHT)
    if cell.x is not None and cell.y is not None:
        _paint_curves(painter, area.adjusted(0, 2, 0, 0), cell, end, colours, other)
    painter.restore()


def _paint_text(painter: QPainter, area: QRectF, caption: str, grade: str, colours: Look) -> None:
    font = chart_font()
    font.setBold(True)
    metrics, plain = QFontMetricsF(font), QFontMetricsF(chart_font())
    painter.setPen(colours.of_grade(grade))
    if metrics.horizontalAdvance(grade) + plain.horizontalAdvance(caption) + 4 > area.width() and len(grade) > 5:
        grade = f"{grade[:3]}."
    painter.setFont(font)
    painter.drawText(area, _RIGHT, grade)
    painter.setFont(chart_font())
    painter.setPen(QColor(colours.ink))
    room = area.width() - metrics.horizontalAdvance(grade) - 3
    painter.drawText(area, _LEFT, plain.elidedText(caption, Qt.TextElideMode.ElideRight, room))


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
    painter.setPen(pen(colours.line, 0.5))
    for tick in time_ticks(end, area.width())[1:]:
        painter.drawPolyline(QPolygonF(line(np.full(2, tick), np.array([low, high]))))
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


def paint_cell_with_axis(
    painter: QPainter, frame: QRectF, cell: MatrixCell | None, matrix: Matrix, colours: Look, other: MatrixCell | None
) -> None:
    """On screen each curve has its own time axis, since a shared one would scroll out of sight."""
    painter.save()
    painter.setPen(pen(colours.line, 0.7))
    painter.drawRect(frame)
    if cell is not None:
        above = frame.adjusted(0, 0, 0, _PADDING - AXIS_HEIGHT - 3)
        _paint_content(painter, above, cell, matrix.end, colours, other)
        if cell.x is not None:
            paint_time_axis(painter, frame.adjusted(0, frame.height() - AXIS_HEIGHT - 1, 0, 0), matrix, colours)
    painter.restore()


def time_ticks(end: float, width: float) -> list[float]:
    """Round times from 0 to `end`, as many as can be read in this width."""
    least = end * _TICK_ROOM / max(width, _TICK_ROOM)
    decade = 10 ** math.floor(math.log10(least))
    spacing = next(step * decade for step in (1, 2, 5, 10) if step * decade >= least)
    return [index * spacing for index in range(int(end / spacing + 1e-9) + 1)]


def paint_time_axis(painter: QPainter, frame: QRectF, matrix: Matrix, colours: Look) -> None:
    """Below a cell of the same width. The unit stands with the last number."""
    area = frame.adjusted(_PADDING, 1, -_PADDING, 0)
    metrics = QFontMetricsF(chart_font())
    painter.setFont(chart_font())
    painter.setPen(pen(colours.faint, 0.7))
    ticks = time_ticks(matrix.end, area.width())
    free_until = area.right()
    for tick in reversed(ticks):
        x = area.left() + tick / matrix.end * area.width()
        painter.drawLine(QPointF(x, frame.top() - 1), QPointF(x, frame.top() + 2))
        text = f"{number(tick)} {matrix.time_unit}" if tick == ticks[-1] else number(tick)
        width = metrics.horizontalAdvance(text)
        left = min(x - metrics.horizontalAdvance(number(tick)) / 2, area.right() - width)
        if left + width <= free_until + 0.5:
            painter.drawText(QPointF(left, area.top() + metrics.ascent() + 1), text)
            free_until = left - 4
