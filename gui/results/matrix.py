"""A matrix of step curves on screen."""

from typing import Any

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QResizeEvent
from PySide6.QtWidgets import QHeaderView, QStyle, QStyledItemDelegate, QTableWidget, QTableWidgetItem

from core.results.blocks import Matrix
from gui.charts.enlarged import HOW_TO_ENLARGE, curve_chart, enlarge
from gui.charts.items import pen
from gui.charts.matrix import paint_cell_with_axis
from gui.theme import look
from gui.widgets.basics import tooltip
from gui.widgets.tables import Index

_WIDTHS, _HEIGHTS = (150, 420), (110, 260)


class MatrixView(QTableWidget):
    """`other` is a second case, drawn dashed. `states` replace cells' grades."""

    def __init__(self, matrix: Matrix, scrolls: bool) -> None:
        super().__init__(len(matrix.rows), len(matrix.columns))
        self.matrix = matrix
        self.other: Matrix | None = None
        self.states: dict[tuple[str, str], str] = {}
        self.setAccessibleName(matrix.title)
        self.setHorizontalHeaderLabels(list(matrix.columns))
        self.setVerticalHeaderLabels(list(matrix.rows))
        self.verticalHeader().setMaximumWidth(180)
        self.setShowGrid(False)
        self.setTabKeyNavigation(False)
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionMode(self.SelectionMode.ExtendedSelection if scrolls else self.SelectionMode.NoSelection)
        self.setVerticalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setItemDelegate(_CellDelegate(self))
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        for position, cell in enumerate(matrix.cells):
            item = QTableWidgetItem(f"{cell.caption} {cell.grade}".strip())
            item.setToolTip(tooltip(item.text() if cell.x is None else f"{item.text()}. {HOW_TO_ENLARGE}"))
            self.setItem(*divmod(position, len(matrix.columns)), item)
        self.activated.connect(lambda: self.enlarge())
        self.addAction("Enlarge", self.enlarge)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        if not scrolls:
            self.setFixedHeight(140 * len(matrix.rows) + 50)

    @property
    def chosen(self) -> list[tuple[str, str]]:
        return [(self.matrix.rows[i.row()], self.matrix.columns[i.column()]) for i in self.selectedIndexes()]

    def enlarge(self) -> None:
        if (index := self.currentIndex()).isValid():
            pair = self.matrix.rows[index.row()], self.matrix.columns[index.column()]
            enlarge(self, curve_chart(self.matrix, *pair, self.other))

    def resizeEvent(self, event: QResizeEvent) -> None:
        room, rows = self.maximumViewportSize(), len(self.matrix.rows)
        height = (room.height() - 2) // rows
        width = (room.width() - 2 - self.verticalScrollBar().width() * (height < _HEIGHTS[0])) // len(
            self.matrix.columns
        )
        self.horizontalHeader().setDefaultSectionSize(min(max(width, _WIDTHS[0]), _WIDTHS[1]))
        self.verticalHeader().setDefaultSectionSize(min(max(height, _HEIGHTS[0]), _HEIGHTS[1]))
        super().resizeEvent(event)


class _CellDelegate(QStyledItemDelegate):
    def __init__(self, view: MatrixView) -> None:
        super().__init__(view)
        self._view = view

    def paint(self, painter: QPainter, option: Any, index: Index) -> None:
        view, colours, frame = self._view, look(), QRectF(option.rect)
        matrix = view.matrix
        pair = matrix.rows[index.row()], matrix.columns[index.column()]
        cell, selected = matrix.cell(*pair), option.state & QStyle.StateFlag.State_Selected
        if cell and (state := view.states.get(pair)):
            cell = cell.model_copy(update={"caption": f"{state} {cell.caption}"})
        if selected:
            painter.fillRect(frame, QColor(colours.tint))
        paint_cell_with_axis(painter, frame, cell, matrix, colours, view.other.cell(*pair) if view.other else None)
        if selected:
            painter.setPen(pen(colours.accent, 2))
            painter.drawRect(frame.adjusted(1, 1, -1, -1))
