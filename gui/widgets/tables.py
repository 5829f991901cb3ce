"""What editable and read-only tables share."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtWidgets import QApplication, QTableView

from core.results.export import as_literal, delimited_text

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
NO_INDEX = QModelIndex()


def two_lines(heading: str) -> str:
    """A long column heading, broken before its unit or else near its middle."""
    blanks = [index for index, letter in enumerate(heading) if letter == " "]
    if len(heading) < 12 or not blanks:
        return heading
    middle = min(blanks, key=lambda index: abs(index - len(heading) / 2) - 8 * (heading[index + 1 : index + 2] == "("))
    return f"{heading[:middle]}\n{heading[middle + 1 :]}"


def style_table(view: QTableView) -> None:
    view.verticalHeader().hide()
    view.verticalHeader().setDefaultSectionSize(view.fontMetrics().height() + 10)
    view.horizontalHeader().setHighlightSections(False)
    view.horizontalHeader().setResizeContentsPrecision(60)
    view.setHorizontalScrollMode(view.ScrollMode.ScrollPerPixel)
    view.setWordWrap(False)
    view.setTabKeyNavigation(False)  # or the keyboard could never leave the table


def fit_height(view: QTableView, most_rows: int = 20) -> None:
    rows = min(view.model().rowCount(), most_rows) * view.verticalHeader().defaultSectionSize()
    scroll_bar = view.horizontalScrollBar().sizeHint().height() * bool(view.horizontalScrollBar().maximum())
    view.setFixedHeight(view.horizontalHeader().sizeHint().height() + rows + scroll_bar + 2 * view.frameWidth())


def copy_selection(view: QTableView, text_of: Callable[[int, int], str], heading: Sequence[str] = ()) -> None:
    """Copy the rectangle round the selection. With `heading`, a whole table takes its titles along."""
    selection = view.selectionModel().selection()
    ranges = [selection.at(index) for index in range(selection.count())]
    if not ranges:
        return
    rows = range(min(r.top() for r in ranges), max(r.bottom() for r in ranges) + 1)
    columns = range(min(r.left() for r in ranges), max(r.right() for r in ranges) + 1)
    cells = [[text_of(row, column) for column in columns] for row in rows]
    if heading and len(rows) == view.model().rowCount() and len(columns) == len(heading):
        cells.insert(0, [as_literal(title) for title in heading])
    QApplication.clipboard().setText(delimited_text(cells))
