"""A table whose cells are bound to project keys. It copies and pastes with Excel."""

import csv
import io
from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QItemSelectionModel, QModelIndex, Qt, QTimer
from PySide6.QtGui import QColor, QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QApplication,
    QComboBox,
    QCompleter,
    QLineEdit,
    QStyledItemDelegate,
    QTableView,
    QWidget,
)

from core.errors import InputError
from core.project.base import KeyPath
from core.project.description import Project
from core.results.export import as_literal
from gui.document import Document
from gui.theme import look
from gui.widgets.asking import clarified
from gui.widgets.basics import tooltip
from gui.widgets.binding import Binding
from gui.widgets.form import typed_into
from gui.widgets.formula_edit import FormulaEdit
from gui.widgets.tables import NO_INDEX, Index, Role, copy_selection, fit_height, style_table, two_lines

Rows = Sequence[Sequence[Binding | None]]


class GridModel(QAbstractTableModel):
    """None is a cell that does not apply to its row. A column is headed by its first binding."""

    def __init__(self, document: Document, parent: QWidget) -> None:
        super().__init__(parent)
        self.document, self._view = document, parent
        self.rows: Rows = ()
        self._headers: list[tuple[str, str]] = []

    def show_rows(self, rows: Rows) -> bool:
        """Returns whether the table changed its shape."""
        firsts = [next(filter(None, column), None) for column in zip(*rows, strict=True)]
        used = [index for index, first in enumerate(firsts) if first]
        headers = [(first.label, first.tip) for first in firsts if first]
        reshaped = headers != self._headers or len(rows) != len(self.rows)
        if reshaped:
            self.beginResetModel()
        self.rows, self._headers = [[row[index] for index in used] for row in rows], headers
        if reshaped:
            self.endResetModel()
        elif rows:
            self.dataChanged.emit(self.index(0, 0), self.index(len(rows) - 1, len(headers) - 1))
        return reshaped

    def binding(self, index: Index) -> Binding | None:
        return self.rows[index.row()][index.column()] if index.isValid() else None

    def rowCount(self, parent: Index = NO_INDEX) -> int:
        return len(self.rows)

    def columnCount(self, parent: Index = NO_INDEX) -> int:
        return len(self._headers)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Horizontal and section < len(self._headers):
            title, tip = self._headers[section]
            return {Role.DisplayRole: two_lines(title), Role.ToolTipRole: tooltip(tip)}.get(Role(role))
        return None

    def flags(self, index: Index) -> Qt.ItemFlag:
        flags, binding = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable, self.binding(index)
        if binding is None or binding.kind == "fixed":
            return flags
        return flags | (Qt.ItemFlag.ItemIsUserCheckable if binding.kind == "flag" else Qt.ItemFlag.ItemIsEditable)

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        binding = self.binding(index)
        if binding is None:
            return QColor(look().window) if role == Role.BackgroundRole else None
        if role == Role.ToolTipRole:
            return tooltip(binding.fault or binding.tip)
        if role == Role.BackgroundRole and binding.fault:
            return QColor(look().caution)
        if role == Role.TextAlignmentRole and binding.kind in ("number", "integer"):
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role not in (Role.CheckStateRole, Role.DisplayRole, Role.EditRole, Role.ForegroundRole):
            return None
        value = binding.value(self.document.project)
        if binding.kind == "flag":
            checked = binding.default if value is None else value
            state = Qt.CheckState.Checked if checked else Qt.CheckState.Unchecked
            return state if role == Role.CheckStateRole else None
        if role == Role.ForegroundRole:
            return QColor(look().faint) if value is None else None
        if role == Role.DisplayRole and value is None:
            value = binding.default
        arrow = " ▾" if binding.kind == "choice" and role == Role.DisplayRole else ""
        warning = "⚠ " if binding.fault and role == Role.DisplayRole else ""
        return None if role == Role.CheckStateRole else warning + binding.shown(value) + arrow

    def setData(self, index: Index, value: Any, role: int = Role.EditRole) -> bool:
        binding = self.binding(index)
        if binding is None:
            return False
        if role == Role.CheckStateRole:
            value = "yes" if Qt.CheckState(value) == Qt.CheckState.Checked else "no"
        elif value == self.data(index, Role.EditRole):
            return True
        return typed_into(self.document, binding, value, self._view)


class _Delegate(QStyledItemDelegate):
    def __init__(self, grid: "Grid") -> None:
        super().__init__(grid)
        self._grid = grid

    def createEditor(self, parent: QWidget, option: Any, index: Index) -> QWidget:
        binding = self._grid.cells.binding(index)
        if binding and binding.kind == "choice":
            combo = QComboBox(parent)
            combo.addItems(list(binding.choices.values()))
            combo.activated.connect(lambda: self._finish(combo))
            QTimer.singleShot(0, combo, combo.showPopup)
            return combo
        if binding and binding.kind == "equation" and self._grid.formula_editor:
            formula = self._grid.formula_editor(parent, binding)
            formula.finished.connect(lambda: self._finish(formula))
            return formula
        line = QLineEdit(parent)
        if binding and binding.choices:
            completer = QCompleter(list(binding.choices.values()), line)
            completer.setFilterMode(Qt.MatchFlag.MatchContains)
            completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
            line.setCompleter(completer)
        return line

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        """Only once: a study that finishes refreshes the table, and must not wipe what is being typed."""
        if not editor.property("filled"):
            editor.setProperty("filled", True)
            super().setEditorData(editor, index)
            if isinstance(editor, FormulaEdit):
                editor.selectAll()

    def _finish(self, editor: QWidget) -> None:
        self.commitData.emit(editor)
        self.closeEditor.emit(editor, self.EndEditHint.SubmitModelCache)


class Grid(QTableView):
    """`rows_of` gives the bindings for a project. `add_row` lets a paste grow the table.

    A `snug` one is as tall as its rows, and hides while it has none.
    """

    def __init__(
        self,
        document: Document,
        rows_of: Callable[[Project], Rows],
        add_row: Callable[[Project], Project] | None = None,
        snug: bool = False,
    ) -> None:
        super().__init__()
        self._rows_of, self._add_row, self._snug = rows_of, add_row, snug
        self.formula_editor: Callable[[QWidget, Binding], FormulaEdit] | None = None
        self.cells = GridModel(document, self)
        self.setModel(self.cells)
        self.setItemDelegate(_Delegate(self))
        style_table(self)
        triggers = self.EditTrigger
        self.setEditTriggers(triggers.DoubleClicked | triggers.EditKeyPressed | triggers.AnyKeyPressed)
        self.clicked.connect(self._open_choice)
        if snug:
            self.horizontalScrollBar().rangeChanged.connect(lambda: fit_height(self))

    def refresh(self) -> None:
        current = self.currentIndex()
        reshaped = self.cells.show_rows(self._rows_of(self.cells.document.project))
        for column in range(self.cells.columnCount()):
            formulas = any(cell and cell.kind == "equation" for cell in (cells[column] for cells in self.cells.rows))
            least, most = (340, 760) if formulas else (70, 300)
            wanted = min(
                max(self.sizeHintForColumn(column) + 14, self.horizontalHeader().sectionSizeHint(column), least), most
            )
            if reshaped or wanted > self.columnWidth(column):
                self.setColumnWidth(column, wanted)
        if self._snug:
            self.setVisible(bool(self.cells.rows))
            fit_height(self)
        if reshaped and current.isValid():
            self.setCurrentIndex(self.cells.index(min(current.row(), self.cells.rowCount() - 1), current.column()))

    def index_of(self, path: KeyPath) -> QModelIndex:
        for row, bindings in enumerate(self.cells.rows):
            for column, binding in enumerate(bindings):
                if binding and binding.path == path:
                    return self.cells.index(row, column)
        return NO_INDEX

    def reveal(self, path: KeyPath) -> bool:
        if (index := self.index_of(path)).isValid():
            # setCurrentIndex would extend the selection while a shortcut's Ctrl or Shift is still down.
            self.selectionModel().setCurrentIndex(index, QItemSelectionModel.SelectionFlag.ClearAndSelect)
            self.setFocus()
        return index.isValid()

    def selected_rows(self) -> list[int]:
        return sorted({index.row() for index in self.selectedIndexes()})

    def _open_choice(self, index: QModelIndex) -> None:
        binding = self.cells.binding(index)
        if binding and binding.kind == "choice" and not QApplication.keyboardModifiers():
            self.edit(index)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        elif event.matches(QKeySequence.StandardKey.Paste):
            self.paste()
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.state() != self.State.EditingState:
            self._move_down()
        elif event.key() == Qt.Key.Key_Delete:
            self._fill("Clear cells", [(index.row(), index.column(), "") for index in self.selectedIndexes()])
        else:
            super().keyPressEvent(event)

    def closeEditor(self, editor: QWidget, hint: QStyledItemDelegate.EndEditHint) -> None:
        """Enter goes to the cell below, as in Excel."""
        super().closeEditor(editor, hint)
        if hint == hint.SubmitModelCache and not isinstance(editor, QComboBox):
            self._move_down()

    def _move_down(self) -> None:
        if (below := self.currentIndex().siblingAtRow(self.currentIndex().row() + 1)).isValid():
            self.setCurrentIndex(below)

    def copy(self) -> None:
        copy_selection(self, self._copied_text)

    def _copied_text(self, row: int, column: int) -> str:
        binding = self.cells.rows[row][column]
        value = binding and binding.value(self.cells.document.project)
        if binding is None or binding.kind == "flag":
            return "" if binding is None else "yes" if value else "no"
        text = binding.shown(value)
        return text if isinstance(value, int | float) else as_literal(text)

    def paste(self) -> None:
        """A block starts at the selection's corner. A single value fills the whole selection."""
        block = list(csv.reader(io.StringIO(QApplication.clipboard().text()[:1_000_000]), delimiter="\t"))
        selected = [(index.row(), index.column()) for index in self.selectedIndexes()]
        top, left = min(selected, default=(0, 0))
        if len(block) == 1 and len(block[0]) == 1 and selected:
            self._fill("Paste", [(row, column, block[0][0]) for row, column in selected])
        else:
            self._fill(
                "Paste",
                [(top + r, left + c, text) for r, line in enumerate(block) for c, text in enumerate(line)],
            )

    def _cell_like(self, row: int, column: int) -> Binding | None:
        """The cell, or where it is not there yet, another of its column."""
        rows = self.cells.rows
        if column >= self.cells.columnCount():
            return None
        own = rows[row][column] if row < len(rows) else None
        return own or next(filter(None, (cells[column] for cells in rows)), None)

    def _fill(self, label: str, entries: list[tuple[int, int, str]]) -> None:
        scratch = GridModel(self.cells.document, self)

        def filled(project: Project) -> Project:
            texts = clarified([(self._cell_like(row, column), text) for row, column, text in entries], self)
            for (row, column, _), text in zip(entries, texts, strict=True):
                # A cell may rename its row or change its role, so the bindings are made anew for each.
                scratch.show_rows(self._rows_of(project))
                while row >= scratch.rowCount() and self._add_row:
                    scratch.show_rows(self._rows_of(project := self._add_row(project)))
                if row >= scratch.rowCount() or column >= scratch.columnCount():
                    raise InputError("The pasted range is larger than the table from this cell on.")
                binding = scratch.rows[row][column]
                if binding and binding.kind != "fixed":
                    project = binding.applied(project, binding.parsed(text.removeprefix("'")))
            return project

        self.cells.document.edit(label, filled)
        scratch.deleteLater()
