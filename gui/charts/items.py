"""Pieces of a pyqtgraph plot that behave on paper and with a year of data."""

import html
import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPen

from core.arrays import Floats, runs, thinned
from core.results.formatting import axis_moment, date_ticks, number
from gui.theme import Look

TEXT_PIXELS, _DATE_PIXELS = 11, 62
DASHES = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DashDotLine, Qt.PenStyle.DotLine)


def chart_font() -> QFont:
    font = QFont()
    font.setFamilies(["Segoe UI", "Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"])
    font.setPixelSize(TEXT_PIXELS)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return font


def styled(text: str, colour: str, pixels: int = TEXT_PIXELS, bold: bool = False) -> str:
    """pyqtgraph reads labels as HTML, so users' text is escaped here."""
    family = ",".join(f"'{name}'" for name in chart_font().families())
    style = f"font-family:{family}; font-size:{pixels}px; color:{colour}; font-weight:{600 if bold else 400}"
    return f'<span style="{style}">{html.escape(text)}</span>'


def shortened(text: str, letters: int) -> str:
    return text if len(text) <= letters else f"{text[: letters * 2 // 3]}…{text[-(letters // 3 - 1) :]}"


def pen(colour: Any, width: float = 1.0, dashes: int = 0) -> QPen:
    made: QPen = pg.mkPen(colour, width=width, style=DASHES[dashes % len(DASHES)])
    return made


_LARGE = ((1e9, " bn"), (1e6, " M"))


class _Direct:
    """An axis normally replays a QPicture, which Qt rescales on a device of another resolution."""

    def paint(self: Any, painter: QPainter, *_: Any) -> None:
        painter.setFont(self.style["tickFont"])
        if specs := self.generateDrawSpecs(painter):
            self.drawPicture(painter, *specs)


class Axis(_Direct, pg.AxisItem):
    def logTickValues(self, minVal: float, maxVal: float, size: float, stdTicks: Any) -> Any:
        decades = range(math.ceil(minVal), math.floor(maxVal) + 1)
        return [(1.0, list(decades)[:: len(decades) // 6 + 1])] if len(decades) > 1 else stdTicks

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self.logMode:
            return [number(10**value, 2) for value in values]
        # Millions written out would not fit beside the plot.
        size, suffix = next((step for step in _LARGE if max(map(abs, values), default=0) >= step[0]), (1.0, ""))
        return [number(value / size, 9) + suffix if abs(value) > 1e-6 * spacing else "0" for value in values]


class DateAxis(_Direct, pg.DateAxisItem):
    def __init__(self) -> None:
        super().__init__(orientation="bottom", utcOffset=0)

    def tickValues(self, minVal: float, maxVal: float, size: float) -> Any:
        """pyqtgraph's own leave a narrow plot of a year with no date at all."""
        spacing, ticks = date_ticks(minVal, maxVal, max(int(size / _DATE_PIXELS), 2))
        return [(spacing, ticks)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        dated = any(round(value) % 86400 == 0 for value in values)
        return [axis_moment(value, spacing, not dated and value == values[0]) for value in values]


def new_plot(colours: Look, x_label: str, y_label: str, clock: bool, view_box: Any = None) -> pg.PlotItem:
    axes = {"left": Axis("left"), "bottom": DateAxis() if clock else Axis("bottom")}
    plot = pg.PlotItem(axisItems=axes, viewBox=view_box, enableMenu=False)
    for axis, text in zip(axes.values(), (y_label, x_label), strict=True):
        axis.enableAutoSIPrefix(False)
        axis.setPen(pen(colours.faint))
        axis.setTextPen(pen(colours.ink))
        axis.setStyle(tickFont=chart_font(), tickTextOffset=5, maxTickLevel=int(isinstance(axis, DateAxis)))
        if text:
            axis.setLabel(styled(shortened(text, 60), colours.faint))
    axes["left"].setWidth(66)
    axes["left"].setTickDensity(1.6)
    axes["bottom"].setTickDensity(1.3)
    axes["bottom"].setHeight(38 if x_label else 24)
    return plot


def link_time(plot: pg.PlotItem, leader: pg.PlotItem) -> None:
    """Make two plots show the same stretch of x. pyqtgraph's own link goes by screen position instead."""

    def follow(follower: pg.PlotItem, bounds: Any) -> None:
        if tuple(follower.viewRange()[0]) != tuple(bounds):
            follower.setXRange(*bounds, padding=0)

    plot.setXRange(*leader.viewRange()[0], padding=0)
    leader.sigXRangeChanged.connect(lambda _, bounds: follow(plot, bounds))
    plot.sigXRangeChanged.connect(lambda _, bounds: follow(leader, bounds))


class LongCurve(pg.PlotCurveItem):
    """A signal over rising x that draws only the extremes of what is in view, so it pans fast and keeps spikes."""

    def __init__(self, x: Floats, y: Floats, **style: Any) -> None:
        self._x, self._y, self._shown = x, y, (0, len(x))
        super().__init__(*thinned(x, y), connect="finite", **style)

    def viewRangeChanged(self) -> None:
        left, right = self.getViewBox().viewRange()[0]
        first, last = np.searchsorted(self._x, [left, right]).tolist()
        shown = (max(first - 1, 0), min(last + 1, len(self._x)))
        if shown != self._shown:
            self._shown = shown
            self.setData(*thinned(self._x[slice(*shown)], self._y[slice(*shown)]), connect="finite")

    def dataBounds(self, ax: int, frac: float = 1.0, orthoRange: Any = None) -> Any:
        if ax == 0 and len(self._x):
            return float(self._x[0]), float(self._x[-1])
        return super().dataBounds(ax, frac, orthoRange) if np.isfinite(self.yData).any() else (None, None)


class Shading(pg.GraphicsObject):
    """Any number of stretches of x, shaded over the plot's whole height and never thinner than can be seen."""

    def __init__(self, spans: Floats, colour: QColor) -> None:
        super().__init__()
        self._spans, self._colour = spans, colour

    def viewRangeChanged(self) -> None:
        self.prepareGeometryChange()

    def boundingRect(self) -> QRectF:
        return QRectF(self.viewRect() or QRectF())

    def paint(self, painter: QPainter, *_: Any) -> None:
        view, columns = self.boundingRect(), 250
        width = view.width() / columns
        first, last = np.clip((self._spans - view.left()) // width, -1, columns).astype(int).T + 1
        covered = np.cumsum(np.bincount(first, minlength=columns + 3) - np.bincount(last + 1, minlength=columns + 3))
        for start, stop in runs(covered[1 : columns + 1] > 0).tolist():
            painter.fillRect(
                QRectF(view.left() + start * width, view.top(), (stop - start) * width, view.height()), self._colour
            )


def add_rule(plot: pg.PlotItem, colours: Look, axis: str, at: float, text: str = "", along: float = 0.02) -> None:
    """A dashed line that the automatic range keeps in view."""
    line = pg.InfiniteLine(at, angle=0 if axis == "y" else 90, pen=pen(colours.alarm, 1.2, dashes=1))
    plot.addItem(line)
    if text:
        side = float(along > 0.5) if axis == "y" else 0.0
        anchors = [(side, 0), (side, 1)] if axis == "y" else [(0, 0), (1, 0)]
        place = along if axis == "y" else 1 - along
        escaped = text.replace("{", "{{").replace("}", "}}")
        backing = QColor(colours.paper)
        backing.setAlpha(200)
        caption = pg.InfLineLabel(line, escaped, position=place, color=colours.alarm, anchors=anchors, fill=backing)
        caption.textItem.document().setDocumentMargin(1)
        caption.setFont(chart_font())
