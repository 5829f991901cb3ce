"""The box in which the engineer types their own conclusions for the first page."""

from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QPlainTextEdit

from gui.document import Document

_HEIGHT = 96


class ConclusionsBox(QPlainTextEdit):
    """The text goes into the project when the cursor leaves, as one step that can be undone."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.setAccessibleName("Your conclusions")
        self.setPlaceholderText("What you make of the figures, in your own words. It goes on page one.")
        self.setTabChangesFocus(True)
        self.setFixedHeight(_HEIGHT)

    def show_stored(self) -> None:
        """A study that finishes must not wipe what is being typed."""
        stored = self._document.project.report.conclusions
        if not self.document().isModified() and self.toPlainText() != stored:
            self.setPlainText(stored)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        if self.document().isModified():
            self.document().setModified(False)
            self._document.edit("Write conclusions", {("report", "conclusions"): self.toPlainText() or None})
