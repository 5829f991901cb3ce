"""The list of steps with their states, and the bar that leads from one to the next."""

from collections.abc import Callable

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QColor, QIcon
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from gui.icons import icon
from gui.steps import PageKey, State, Step
from gui.theme import look
from gui.widgets.basics import button, having, label, primary, row, tooltip

_MARKS: dict[State, tuple[str, str]] = {
    "missing": ("circle-dashed", "withheld"),
    "ready": ("circle-play", ""),
    "running": ("hourglass", ""),
    "stale": ("refresh-cw", "rough"),
    "done": ("circle-check", "firm"),
}


def state_colour(state: State) -> QColor:
    return look().of_grade(grade) if (grade := _MARKS[state][1]) else QColor(look().accent)


def state_icon(state: State) -> QIcon:
    return icon(_MARKS[state][0], state_colour(state))


class Navigator(QTreeWidget):
    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        having(self, headerHidden=True, rootIsDecorated=False, columnCount=2, accessibleName="Steps")
        self.setIconSize(QSize(18, 18))
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.header().setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
        colours = look()
        self.setStyleSheet(
            f"QTreeView {{ border: none; outline: none }} QTreeView::item {{ padding: 7px 3px }}"
            f"QTreeView::item:selected {{ background: {colours.tint}; color: {colours.ink} }}"
        )
        self.items: dict[PageKey, QTreeWidgetItem] = {}
        self.currentItemChanged.connect(self._announce)

    def show_steps(self, steps: list[Step], current: PageKey) -> None:
        self.blockSignals(True)
        if [step.key for step in steps] != list(self.items):
            self.clear()
            self.items = {step.key: QTreeWidgetItem(self) for step in steps}
        for step in steps:
            item, font = self.items[step.key], self.font()
            if item.text(1) != step.state:
                mark = state_icon(step.state)
                mark.addPixmap(mark.pixmap(self.iconSize(), self.devicePixelRatioF()), QIcon.Mode.Selected)
                item.setIcon(0, mark)
            font.setBold(step.key == current)
            item.setFont(0, font)
            item.setText(0, step.title)
            item.setText(1, step.state)
            item.setTextAlignment(1, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            item.setForeground(1, QColor(look().faint))
            item.setToolTip(0, tooltip(step.hint))
        if current in self.items:
            self.setCurrentItem(self.items[current])
        self.blockSignals(False)

    def _announce(self, item: QTreeWidgetItem | None) -> None:
        if key := next((key for key, known in self.items.items() if known is item), None):
            self.chosen.emit(key)


class StepBar(QWidget):
    def __init__(self, back: Callable[[], object], onward: Callable[[], object]) -> None:
        super().__init__()
        self.back_button, self.next_button, self.hint = button("Back", back), primary(button("", onward)), label()
        self.back_button.setIcon(icon("arrow-left", size=16))
        self.hint.setMaximumHeight(2 * self.fontMetrics().lineSpacing() + 2)
        self.setLayout(layout := row(self.back_button, self.hint, self.next_button, grow=self.hint, margin=8))
        layout.setSpacing(14)

    def show_step(self, step: Step, first: bool, onward: str, mark: str) -> None:
        self.back_button.setEnabled(not first)
        self.hint.setText(step.hint)
        self.next_button.setText(onward.replace("&", "&&"))
        self.next_button.setIcon(icon(mark, look().paper, 16))
        self.next_button.setEnabled(step.state != "running")
