"""A chart away from the screen: on a page, or as a picture."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QRectF, QSize, QSizeF
from PySide6.QtGui import QImage, QPainter, QPen
from PySide6.QtSvg import QSvgGenerator

from core.files import written_aside
from core.results.blocks import BarChart, Chart
from gui.charts.drawing import height_of, plot_of
from gui.theme import LIGHT

_EXPORT_WIDTH = 760
_SHARPNESS = 2  # a picture's pixels to one of the page's: 192 to the inch
Ranges = list[list[float]] | None


def paint_chart(painter: QPainter, chart: Chart | BarChart, target: QRectF, ranges: Ranges = None) -> None:
    """Paint with vector strokes and real text. `ranges` keeps the zoom that the user chose."""
    view = pg.GraphicsView(background=None)
    plot = plot_of(chart, LIGHT, target.width())
    view.setCentralItem(plot)
    view.resize(round(target.width()), round(target.height()))
    view.resizeEvent(None)
    plot.layout.activate()
    if ranges:
        plot.setRange(xRange=ranges[0], yRange=ranges[1], padding=0)
    # The automatic range depends on the size of the symbols, and they on the range.
    for _ in range(2):
        view.scene().prepareForPaint()
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    view.scene().render(painter, target, QRectF(0, 0, round(target.width()), round(target.height())))
    painter.restore()
    view.close()


def _frame(chart: Chart | BarChart) -> QRectF:
    return QRectF(0, 0, _EXPORT_WIDTH, max(height_of(chart, _EXPORT_WIDTH), 260))


class _PicturePainter(QPainter):
    """pyqtgraph gives a stroke's width in the device's pixels, so in a sharper picture it would come out thinner."""

    def setPen(self, pen: Any) -> None:
        if isinstance(pen, QPen) and pen.isCosmetic():
            pen = QPen(pen)
            pen.setWidthF(_SHARPNESS * (pen.widthF() or 1))
        super().setPen(pen)


def picture_of(size: QSizeF, paint: Callable[[QPainter], None]) -> QImage:
    image = QImage((size * _SHARPNESS).toSize(), QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(_SHARPNESS)
    image.fill(LIGHT.paper)
    with _PicturePainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        paint(painter)
    return image


def chart_image(chart: Chart | BarChart, ranges: Ranges = None) -> QImage:
    frame = _frame(chart)
    return picture_of(frame.size(), lambda painter: paint_chart(painter, chart, frame, ranges))


def export_chart(chart: Chart | BarChart, path: Path, ranges: Ranges = None) -> None:
    """Write SVG if the name ends in .svg, and PNG otherwise."""
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    if path.suffix.lower() == ".svg":
        frame, generator = _frame(chart), QSvgGenerator()
        generator.setOutputDevice(buffer)
        generator.setResolution(96)
        generator.setSize(QSize(round(frame.width()), round(frame.height())))
        generator.setViewBox(frame)
        with QPainter(generator) as painter:
            paint_chart(painter, chart, frame, ranges)
    else:
        chart_image(chart, ranges).save(buffer, "PNG")  # type: ignore[call-overload]
    with written_aside(path) as scratch:
        scratch.write_bytes(buffer.data().data())
