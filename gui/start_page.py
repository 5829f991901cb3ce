"""The first thing a user sees."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QShowEvent
from PySide6.QtWidgets import QCommandLinkButton, QListWidget, QListWidgetItem, QWidget

from core.resources import example_names, example_title
from gui.preferences import recent_files
from gui.widgets.basics import column, having, label, panel, row, tooltip

_FIRST_EXAMPLE = "column"


class StartPage(QWidget):
    def __init__(self, ways_in: list[QAction], open_source: Callable[[str], object]) -> None:
        super().__init__()
        self.buttons = []
        for action in ways_in:
            self.buttons.append(QCommandLinkButton(action.text().replace("&", "").rstrip("…"), action.statusTip()))
            self.buttons[-1].setFixedHeight(4 * self.fontMetrics().height() + 8)
            self.buttons[-1].clicked.connect(action.trigger)
        self.recent, self.examples = (
            having(QListWidget(), accessibleName="Recent"),
            having(QListWidget(), accessibleName="Examples"),
        )
        for entries in (self.recent, self.examples):
            entries.setSpacing(3)
            for signal in (entries.itemClicked, entries.itemActivated):
                signal.connect(lambda item: self.isVisible() and open_source(item.data(Qt.ItemDataRole.UserRole)))
        for name in sorted(example_names(), key=lambda name: name != _FIRST_EXAMPLE):
            _add(self.examples, example_title(name) + "  (start here)" * (name == _FIRST_EXAMPLE), name)
        left = column(*self.buttons, label("Recent", 1.1, bold=True, wrap=False), self.recent, grow=self.recent)
        right = column(
            label("Examples, with simulated data and chosen prices", 1.1, bold=True, wrap=False),
            self.examples,
        )
        halves = row(left, right)
        halves.setSpacing(32)
        halves.setStretch(0, 1)
        halves.setStretch(1, 1)
        tagline = label("What better control is worth, in money, and how sure that figure is.", 1.2, faint=True)
        content = panel(column(label("Loopworth", 2.6, bold=True), tagline, label(), halves, grow=halves))
        content.setMaximumSize(1000, 620)
        self.setLayout(row(content, margin=24))

    def showEvent(self, event: QShowEvent) -> None:
        self.recent.clear()
        for path in recent_files():
            _add(self.recent, Path(path).name, path)


def _add(entries: QListWidget, text: str, source: str) -> None:
    item = QListWidgetItem(text, entries)
    item.setData(Qt.ItemDataRole.UserRole, source)
    item.setToolTip(tooltip(source))
