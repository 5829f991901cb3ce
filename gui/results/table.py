"""A result's table on screen, with copy and export."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QLocale, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QTableView, QWidget

from core.results.blocks import Table
from core.results.export import exact_text, export_table
from gui.jobs import waited
from gui.widgets import dialogs
from gui.widgets.basics import tooltip
from gui.widgets.tables import NO_INDEX, Index, Role, copy_selection, fit_height, style_table, two_lines

_ROWS_SHOWN = 20


class _Model(QAbstractTableModel):
    def __init__(self, table: Table, parent: QWidget) -> None:
        super().__init__(parent)
        self._table = table
        self.order = list(range(table.rows))

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        """Blanks go last either way."""
        self.beginResetModel()
        rows, descending = range(self._table.rows), order == Qt.SortOrder.DescendingOrder
        if column < 0:
            self.order = list(rows)
        elif (values := self._table.columns[column].numbers) is None:
            words = self._table.columns[column].texts
            self.order = sorted(
                rows, key=lambda row: (bool(words[row]) == descending, words[row].casefold()), reverse=descending
            )
        else:
            self.order = (-values if descending else values).argsort(kind="stable").tolist()
        self.endResetModel()

    def rowCount(self, parent: Index = NO_INDEX) -> int:
        return self._table.rows

    def columnCount(self, parent: Index = NO_INDEX) -> int:
        return len(self._table.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        column = self._table.columns[section]
        return {Role.DisplayRole: two_lines(column.heading), Role.ToolTipRole: tooltip(column.hint)}.get(Role(role))

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        column, row = self._table.columns[index.column()], self.order[index.row()]
        if role == Role.TextAlignmentRole and column.numbers is not None:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == Role.ToolTipRole and len(text := column.shown(row)) > 50:
            return tooltip(text)
        return column.shown(row) if role == Role.DisplayRole else None


def export_interactively(parent: QWidget, table: Table) -> None:
    kinds = {".xlsx": "Excel workbook", ".csv": "Comma-separated text"}
    if path := dialogs.file_to_write(parent, "Export the table", table.title, kinds):
        with dialogs.errors_shown(parent):
            waited(parent, "Exporting", lambda progress: export_table(table, path, progress))


class TableView(QTableView):
    """As tall as its rows, up to a limit. A `sortable` one takes the room that it is given."""

    def __init__(self, table: Table, sortable: bool = False) -> None:
        super().__init__()
        self.table = table
        self._model = _Model(table, self)
        self.setModel(self._model)
        self.setAccessibleName(table.title)
        style_table(self)
        self.setAlternatingRowColors(True)
        for index in range(len(table.columns)):
            wanted = max(self.sizeHintForColumn(index), self.horizontalHeader().sectionSizeHint(index)) + 14
            self.setColumnWidth(
                index, min(wanted, 300 if sortable else 820 if index == len(table.columns) - 1 else 520)
            )
        self.addAction("Copy", self.copy)
        self.addAction("Export table…", lambda: export_interactively(self, table))
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        if sortable:
            self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
            self.setSortingEnabled(True)
            return
        self.horizontalScrollBar().rangeChanged.connect(lambda: fit_height(self, _ROWS_SHOWN))
        scroll_bar = self.verticalScrollBar().sizeHint().width() * (table.rows > _ROWS_SHOWN)
        self.setMaximumWidth(self.horizontalHeader().length() + scroll_bar + 2 * self.frameWidth())
        fit_height(self, _ROWS_SHOWN)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)

    def copy(self) -> None:
        if not self.selectionModel().hasSelection():
            self.selectAll()
        columns, order, decimal = self.table.columns, self._model.order, QLocale().decimalPoint()
        copy_selection(
            self, lambda row, index: exact_text(columns[index], order[row], decimal), [c.heading for c in columns]
        )
