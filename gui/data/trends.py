"""Linked trends with their histograms, on which periods are chosen by dragging."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, QTimer, Signal

from core.arrays import Floats
from core.data.dataset import Tag
from core.data.display import histogram, kept_values, with_breaks
from core.data.timeline import Timeline
from core.project.base import KeyPath
from core.results.blocks import Chart, Rule, Series, with_unit
from core.results.formatting import number
from gui.charts.items import LongCurve, Shading, add_rule, chart_font, link_time, new_plot, pen, shortened, styled
from gui.charts.view import ReadOut, add_chart_actions
from gui.theme import look

MOST_TRENDS = 6
_MOST_DRAGGABLE = 12


@dataclass(frozen=True)
class Shown:
    """`left_out` has the two ends of each excluded stretch, which the histogram does not count."""

    tag: Tag
    title: str
    rules: Sequence[Rule]
    left_out: tuple[float, ...] = ()


@dataclass(frozen=True)
class Marked:
    """Stretches of time to shade, one to a row. With a `path` there is one, and its ends can be dragged.

    With `tags`, only their trends are shaded.
    """

    title: str
    spans: Floats
    shade: int
    path: KeyPath = ()
    tags: Sequence[str] = ()


class _MarkingBox(pg.ViewBox):
    """While the trends are marking, a drag selects a stretch of time instead of panning."""

    def __init__(self, trends: "Trends") -> None:
        super().__init__(enableMenu=False)
        self._trends = trends

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if not self._trends.marking or event.button() != Qt.MouseButton.LeftButton or axis is not None:
            super().mouseDragEvent(event, axis)
            return
        event.accept()
        start, end = event.buttonDownPos(), event.pos()
        self.updateScaleBox(QPointF(start.x(), 0), QPointF(end.x(), self.height()))
        if event.isFinish():
            self.rbScaleBox.hide()
            first, last = sorted(self.mapToView(point).x() for point in (start, end))
            self._trends.announce((), first, last)


class Trends(pg.GraphicsLayoutWidget):
    """`period_set` carries the path of the period that was moved, or () for a new one, and its ends."""

    period_set = Signal(tuple, float, float)

    def __init__(self) -> None:
        super().__init__()
        self.setBackground(look().paper)
        self.setAccessibleName("Trends")
        self.marking = False
        self.plots: list[Any] = []
        self._shown: Sequence[Shown] = ()
        self._timeline: Timeline | None = None
        self._regions: list[tuple[Any, Any]] = []
        self._pointed = 0
        self.read_out = ReadOut(self, self._coordinates)
        add_chart_actions(self, self._chart, lambda: self.plots[self._pointed].viewRange())
        self.addAction("Show all", self.show_all)

    def announce(self, path: KeyPath, first: float, last: float) -> None:
        # The edit redraws the trends, which must not happen inside their own mouse handler.
        QTimer.singleShot(0, self, lambda: self.period_set.emit(path, first, last))

    def show_all(self) -> None:
        if self.plots and self._timeline:
            self.plots[0].setXRange(self._timeline.start, self._timeline.end, padding=0.01)

    def show_tags(self, shown: Sequence[Shown], timeline: Timeline, marked: Sequence[Marked]) -> None:
        if list(shown) != list(self._shown) or timeline != self._timeline:
            zoom = self.plots[0].viewRange()[0] if self.plots and timeline == self._timeline else None
            self._shown, self._timeline, self._pointed = shown, timeline, 0
            self.clear()
            self._regions = []
            self.plots = [self._add_row(index, entry, timeline) for index, entry in enumerate(shown)]
            for plot in self.plots[1:]:
                link_time(plot, self.plots[0])
            self.ci.layout.setColumnStretchFactor(0, 1)
            self.show_all()
            if zoom and self.plots:
                self.plots[0].setXRange(*zoom, padding=0)
        for action in self.actions():
            action.setEnabled(bool(shown))
        self._shade(marked)

    def _add_row(self, index: int, entry: Shown, timeline: Timeline) -> Any:
        colours, tag = look(), entry.tag
        last = index == len(self._shown) - 1
        plot = new_plot(colours, timeline.label * (last and not timeline.dated), "", timeline.dated, _MarkingBox(self))
        plot.setTitle(
            styled(shortened(with_unit(entry.title, tag.unit), 70), colours.ink, 12, bold=True),
            justify="left",
        )
        plot.addItem(LongCurve(*with_breaks(tag, timeline), pen=pen(colours.shade(0))))
        plot.setMouseEnabled(x=True, y=False)
        if tag.states:
            plot.getAxis("left").setTicks([list(enumerate(tag.states))])
        side = pg.PlotItem(enableMenu=False)
        side.setTitle(styled("Histogram", colours.faint))
        side.setFixedWidth(110)
        side.hideAxis("left")
        side.getAxis("bottom").setStyle(showValues=False, tickLength=0)
        side.getAxis("bottom").setHeight(plot.getAxis("bottom").fixedHeight)
        side.setMouseEnabled(False, False)
        counts, edges = histogram(kept_values(tag, timeline, np.array(entry.left_out)))
        if len(counts):
            bars = pg.BarGraphItem(
                x0=0, x1=counts, y0=edges[:-1], y1=edges[1:], brush=colours.shade(5), pen=pg.mkPen(None)
            )
            side.addItem(bars)
        for position, rule in enumerate(entry.rules):
            add_rule(plot, colours, "y", rule.at, rule.label, (0.02, 0.98)[position % 2])
            add_rule(side, colours, "y", rule.at)
        side.enableAutoRange(y=False)
        plot.sigYRangeChanged.connect(lambda box, heights: side.setYRange(*heights, padding=0))
        for column, item in enumerate((plot, side)):
            item.hideButtons()
            self.addItem(item, index, column)
        side.setYRange(*plot.viewRange()[1], padding=0)
        return plot

    def _shade(self, marked: Sequence[Marked]) -> None:
        for plot, item in self._regions:
            plot.removeItem(item)
        self._regions = []
        for plot, entry in zip(self.plots, self._shown, strict=True):
            for position, mark in enumerate(marked):
                if mark.tags and entry.tag.name not in mark.tags:
                    continue
                colour = look().shade(mark.shade)
                edge = pen(colour)
                colour.setAlpha(70)
                if mark.path and position < _MOST_DRAGGABLE:
                    region = pg.LinearRegionItem(mark.spans[0], brush=colour, hoverBrush=colour, pen=edge)
                    region.movable = False  # only its ends move, so that a drag inside it still pans or marks
                    region.sigRegionChangeFinished.connect(
                        lambda item, at=mark.path: self.announce(at, *item.getRegion())
                    )
                    if plot is self.plots[0]:
                        caption = mark.title.replace("{", "(").replace("}", ")")
                        style = {"position": 0.97, "anchors": [(0, 0)] * 2, "color": look().ink}
                        pg.InfLineLabel(region.lines[0], caption, **style).setFont(chart_font())
                else:
                    region = Shading(mark.spans, colour)
                plot.addItem(region, ignoreBounds=True)
                self._regions.append((plot, region))

    def _coordinates(self, position: QPointF) -> str:
        for index, (plot, entry) in enumerate(zip(self.plots, self._shown, strict=True)):
            if self._timeline and plot.vb.sceneBoundingRect().contains(position) and len(entry.tag.times):
                self._pointed, tag = index, entry.tag
                stored = plot.vb.mapSceneToView(position).x() / self._timeline.per_stored
                at = min(int(np.searchsorted(tag.times, stored)), len(tag.times) - 1)
                value = (
                    tag.states[int(tag.values[at])] if tag.states and tag.values[at] >= 0 else number(tag.values[at], 6)
                )
                return f"{self._timeline.text(tag.times[at] * self._timeline.per_stored)}:  {value} {tag.unit}"
        return ""

    def _chart(self) -> Chart:
        """The trend that was last under the cursor, for export."""
        entry, timeline = self._shown[self._pointed], self._timeline
        assert timeline is not None
        x, y = with_breaks(entry.tag, timeline)
        series = [Series(name="", x=x, y=y, style="thin")]
        return Chart(
            title=entry.title,
            x_label=timeline.label,
            y_label=entry.tag.unit,
            series=series,
            rules=entry.rules,
            clock=timeline.dated,
        )
