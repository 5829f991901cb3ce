"""From a chart's description to a pyqtgraph plot."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPolygonF
from PySide6.QtWidgets import QGraphicsPolygonItem

from core.results.blocks import BarChart, Chart, Series
from core.results.formatting import number
from gui.charts.items import LongCurve, Shading, add_rule, chart_font, new_plot, pen, shortened, styled
from gui.theme import LEFT_OUT_SHADE, Look

_SHORTEST_BAR = 1e-4  # as a share of the longest
_SYMBOLS = ("o", "s", "t1", "d", "t", "star", "p", "x")
_LEGEND_ROW = 18


def height_of(chart: Chart | BarChart, width: float) -> int:
    """The height that suits a chart, in pixels."""
    if isinstance(chart, BarChart):
        return 76 + 25 * len(chart.bars)
    legend = _LEGEND_ROW * -(-len(_legend_names(chart)) // _legend_columns(chart, width))
    if chart.y_names:
        return 80 + 20 * len(chart.y_names) + legend
    return (175 if chart.link else 245 if chart.small else 265) + legend


def plot_of(chart: Chart | BarChart, colours: Look, width: float) -> pg.PlotItem:
    plot = _bar_plot(chart, colours, width) if isinstance(chart, BarChart) else _xy_plot(chart, colours, width)
    plot.setTitle(styled(shortened(chart.title, int(width / 6.9)), colours.ink, 12, bold=True), justify="left")
    # The title spans the axis too, and must not widen the plot.
    plot.layout.removeItem(plot.titleLabel)
    plot.layout.addItem(plot.titleLabel, 0, 0, 1, 3)
    plot.layout.setContentsMargins(1, 1, 14, 1)
    plot.hideButtons()
    return plot


def _legend_names(chart: Chart) -> list[str]:
    return list(dict.fromkeys(series.name for series in chart.series if series.name and series.style != "contour"))


def _legend_columns(chart: Chart, width: float) -> int:
    metrics = QFontMetricsF(chart_font())
    widest = max((metrics.horizontalAdvance(shortened(name, 40)) for name in _legend_names(chart)), default=0)
    return max(int((width - 30) // (widest + 42)), 1)


def _xy_plot(chart: Chart, colours: Look, width: float) -> pg.PlotItem:
    plot = new_plot(colours, "" if chart.clock else chart.x_label, chart.y_label, chart.clock)
    plot.getAxis("bottom").setLogMode(chart.log_x)
    bars = next((series.x for series in chart.series if series.style == "columns"), np.empty(0))
    if not chart.clock and 0 < len(bars) <= 12 and (bars == np.round(bars)).all():  # or days are counted in halves
        plot.getAxis("bottom").setTicks([[(at, number(at, 9)) for at in bars.tolist()]])
    samples = {}
    for index, series in enumerate(chart.series):
        x = np.log10(series.x) if chart.log_x else series.x
        sample = _draw(plot, series, x, colours, index if series.shade is None else series.shade)
        samples[series.name] = sample
    if chart.shaded is not None:
        tint = colours.shade(LEFT_OUT_SHADE)
        tint.setAlpha(90)
        plot.addItem(Shading(chart.shaded.reshape(-1, 2), tint), ignoreBounds=True)
    for index, rule in enumerate(chart.rules):
        at = np.log10(rule.at) if chart.log_x and rule.axis == "x" else rule.at
        along = (0.02, 0.98)[index % 2] if rule.axis == "y" else 0.02 + 0.08 * (index % 4)
        add_rule(plot, colours, rule.axis, at, rule.label, along)
    if chart.y_names:
        _name_rows(plot, list(chart.y_names), width)
    if names := _legend_names(chart):
        columns = min(_legend_columns(chart, width), len(names))
        legend = pg.LegendItem(colCount=columns, frame=False, horSpacing=4, verSpacing=-6)
        legend.layout.setContentsMargins(0, 0, 0, 0)
        legend.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        for name in names:
            legend.addItem(samples[name], styled(shortened(name, 40), colours.ink))
        legend.setMaximumSize(legend.layout.minimumSize())
        plot.layout.addItem(legend, 4, 0, 1, 3, Qt.AlignmentFlag.AlignHCenter)
    return plot


def _draw(plot: pg.PlotItem, series: Series, x: Any, colours: Look, shade: int) -> Any:
    """Add one series, and return the item that stands for it in the legend."""
    colour, y, style = colours.shade(shade), series.y, series.style
    base = np.zeros(len(y)) if series.base is None else series.base
    known = np.isfinite(x) & np.isfinite(y) & np.isfinite(base)
    if style == "points":
        symbol = _SYMBOLS[shade % len(_SYMBOLS)]
        size = 9 if len(x) < 30 else 4
        item = pg.ScatterPlotItem(x[known], y[known], symbol=symbol, size=size, brush=colour, pen=None, useCache=False)
        item.setZValue(5)
    elif style in ("band", "area"):
        colour.setAlpha(55)
        outline = np.array([x, y])[:, known]
        if style == "band":
            outline = np.hstack([outline, np.array([x, base])[:, known][:, ::-1]])
        polygon = QGraphicsPolygonItem(QPolygonF([QPointF(*point) for point in outline.T.tolist()]))
        polygon.setBrush(colour)
        polygon.setPen(pen(colours.shade(shade)) if style == "area" else pg.mkPen(None))
        # A plain item counts its pen's width in the data's units, so an unseen curve sets the range for it.
        plot.addItem(polygon, ignoreBounds=True)
        plot.addItem(pg.PlotCurveItem(*outline, pen=pg.mkPen(None)))
        return pg.BarGraphItem(x=[0], height=[1], width=1, brush=colour, pen=pg.mkPen(None))
    elif style == "columns":
        width = 0.85 * float(np.diff(x).min()) if len(x) > 1 else 0.8
        item = pg.BarGraphItem(
            x=x[known], y0=base[known], y1=y[known], width=width, brush=colour, pen=pen(colours.paper, 0.5)
        )
    elif style == "spans":
        starts, ends, rows = x[known][0::2], x[known][1::2], y[known][0::2]
        item = pg.BarGraphItem(x0=starts, x1=ends, y=rows, height=0.6, brush=colour, pen=pen(colour, 0.5))
    elif style == "contour":
        item = pg.PlotCurveItem(x, y, pen=pen(colours.faint), connect="finite", antialias=True)
        caption = pg.TextItem(series.name, color=colours.ink, anchor=(0.5, 0.5), fill=colours.paper)
        caption.textItem.document().setDocumentMargin(0)
        caption.setFont(chart_font())
        # Each level is labelled at another place along its line, so that labels of close lines do not collide.
        at = np.flatnonzero(known)[int(known.sum() * (0.15 + 0.17 * shade % 0.7))]
        caption.setPos(x[at], y[at])
        caption.setZValue(10)
        plot.addItem(caption, ignoreBounds=True)
    else:
        if style in ("step", "limit"):
            x, y = np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
        # Dashes keep lines apart in black and white, but smear a noisy signal.
        dashes = 1 if style in ("dashed", "limit") else shade if style == "line" else 0
        stroke = pen(colour, 1.0 if style == "thin" or len(x) > 1500 else 1.8 if style == "line" else 1.3, dashes)
        if len(x) > 4000 and (np.diff(x) >= 0).all():
            item = LongCurve(x, y, pen=stroke)
        else:
            item = pg.PlotCurveItem(x, y, pen=stroke, connect="finite", antialias=True)
    if known.any():
        plot.addItem(item)
    return item


def _name_rows(plot: pg.PlotItem, names: list[str], width: float) -> None:
    names = [shortened(name, int(width / 15)) for name in names]
    axis, metrics = plot.getAxis("left"), QFontMetricsF(chart_font())
    axis.setTicks([list(enumerate(names))])
    axis.setStyle(tickLength=0)
    axis.setWidth(max(map(metrics.horizontalAdvance, names), default=0) + 16)
    plot.invertY(True)
    plot.setYRange(-0.6, len(names) - 0.4, padding=0)


def _bar_plot(chart: BarChart, colours: Look, width: float) -> pg.PlotItem:
    plot = new_plot(colours, chart.axis_label, "", clock=False)
    _name_rows(plot, [bar.label for bar in chart.bars], width)
    reach = [chart.bars[0].start if chart.bars else 0.0]
    for position, bar in enumerate(chart.bars):
        ends = [bar.start, bar.start + (bar.value or 0.0), *(bar.range or ())]
        text = bar.remark if bar.value is None else bar.caption or _bar_figure(bar.value, chart)
        if bar.value:
            colour = QColor(colours.accent) if bar.emphasis else colours.shade(5 if bar.value > 0 else 1).lighter(112)
            plot.addItem(
                pg.BarGraphItem(
                    x0=[min(ends[:2])],
                    x1=[max(ends[:2])],
                    y=[position],
                    height=0.62,
                    brush=colour,
                    pen=pg.mkPen(None),
                )
            )
        if bar.range:
            low, high = bar.range
            whisker = np.array([[low, low, low, high, high, high], position + np.array([-0.2, 0.2, 0, 0, -0.2, 0.2])])
            for stroke in (pen(colours.paper, 3.0), pen(colours.ink, 1.3)):
                plot.addItem(pg.PlotCurveItem(*whisker, pen=stroke))
        caption = pg.TextItem(text, color=colours.faint if bar.value is None else colours.ink, anchor=(0, 0.5))
        caption.setFont(chart_font())
        caption.setPos(max(ends), position)
        plot.addItem(caption, ignoreBounds=True)
        reach += ends
    plot.addItem(pg.InfiniteLine(chart.baseline, angle=90, pen=pen(colours.faint)))
    low, high = min(*reach, chart.baseline), max(*reach, chart.baseline)
    span = (high - low) or 1.0
    longest = max((len(bar.caption or bar.remark * (bar.value is None)) for bar in chart.bars), default=0)
    plot.setXRange(low - 0.02 * span * (low < chart.baseline), high + span * (0.13 + 12 * longest / width), padding=0)
    plot.setMouseEnabled(False, False)
    return plot


def _bar_figure(value: float, chart: BarChart) -> str:
    """A bar that is too short to see beside the longest is labelled as none."""
    longest = max(abs(bar.value or 0.0) for bar in chart.bars)
    return number(value if abs(value) > _SHORTEST_BAR * longest else 0.0, 3)
