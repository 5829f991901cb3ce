"""Labels, buttons and layouts as every page uses them."""

import html
from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

from gui.preferences import settings
from gui.theme import look

Item = QWidget | QLayout | None
WidgetT = TypeVar("WidgetT", bound=QWidget)


def having(widget: WidgetT, **properties: object) -> WidgetT:
    """The widget, with these Qt properties set."""
    for name, value in properties.items():
        if not widget.setProperty(name, value):
            raise AttributeError(f"{type(widget).__name__} has no property {name}")
    return widget


def tooltip(text: str) -> str:
    """Qt guesses whether a tooltip is markup, and only wraps it if so."""
    return f"<p>{html.escape(text)}</p>" if text else ""


def label(text: str = "", size: float = 1.0, bold: bool = False, faint: bool = False, wrap: bool = True) -> QLabel:
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    widget.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    font = widget.font()
    font.setPointSizeF(font.pointSizeF() * size)
    font.setBold(bold)
    widget.setFont(font)
    if faint:
        widget.setForegroundRole(QPalette.ColorRole.PlaceholderText)
    return widget


def heading(text: str) -> QLabel:
    return label(text, 1.4, bold=True, wrap=False)


def button(text: str, clicked: Callable[[], object], tip: str = "") -> QPushButton:
    widget = having(QPushButton(text), toolTip=tooltip(tip), autoDefault=False)
    widget.clicked.connect(lambda: clicked())
    return widget


def primary(widget: QPushButton) -> QPushButton:
    """The one button on a page that leads onward."""
    colours = look()
    widget.setStyleSheet(
        f"QPushButton {{ background: {colours.accent}; color: {colours.paper}; font-weight: 600; padding: 6px 14px;"
        f" border: 1px solid {colours.accent}; border-radius: 4px }}"
        f"QPushButton:hover, QPushButton:focus {{ border-color: {colours.ink} }}"
        f"QPushButton:disabled {{ background: {colours.line}; border-color: {colours.line} }}"
    )
    return widget


def _filled(layout: QBoxLayout, items: tuple[Item, ...], grow: Item, margin: int) -> None:
    layout.setContentsMargins(margin, margin, margin, margin)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QWidget):
            layout.addWidget(item, int(item is grow))
        else:
            layout.addLayout(item, int(item is grow))


def row(*items: Item, grow: Item = None, margin: int = 0) -> QHBoxLayout:
    """None is stretch. `grow` is the item that takes the spare room."""
    _filled(layout := QHBoxLayout(), items, grow, margin)
    return layout


def column(*items: Item, grow: Item = None, margin: int = 0, spacing: int = 6) -> QVBoxLayout:
    _filled(layout := QVBoxLayout(), items, grow, margin)
    layout.setSpacing(spacing)
    return layout


def panel(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def scrolling(content: QWidget, paper: bool = False) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(content)
    if paper:
        content.setBackgroundRole(QPalette.ColorRole.Base)
    return area


def splitter(name: str, first: QWidget, second: QWidget, size: int, vertical: bool = False) -> QSplitter:
    """Two panes whose division is remembered under `name`. The second takes the spare room."""
    panes = QSplitter(Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal, childrenCollapsible=False)
    panes.addWidget(first)
    panes.addWidget(second)
    panes.setStretchFactor(1, 1)
    stored = str(settings().value(f"splitters/{name}", size))
    panes.setSizes([int(stored) if stored.isdecimal() else size, 600])
    panes.splitterMoved.connect(lambda position: settings().setValue(f"splitters/{name}", position))
    return panes


def clear(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()
        elif inner := item.layout():
            clear(inner)


def commit_typing() -> None:
    """A shortcut does not move the focus, so what is being typed would otherwise be left out."""
    if focused := QApplication.focusWidget():
        focused.clearFocus()
        if focused.isVisible():
            focused.setFocus()


class Banner(QLabel):
    """A notice that takes no room while it has nothing to say.

    Its place is below whatever can be clicked or typed in, so that nothing moves under the pointer when it appears.
    """

    def __init__(self, alarm: bool = False) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self.hide()
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        colours = look()
        edge = colours.alarm if alarm else colours.series[1]
        self.setStyleSheet(
            f"QLabel {{ background: {colours.caution}; color: {colours.ink}; padding: 7px;"
            f" border-left: 4px solid {edge} }}"
        )

    def say(self, message: str = "") -> None:
        self.setText(message)
        self.setVisible(bool(message))
