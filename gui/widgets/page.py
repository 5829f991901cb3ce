"""A page of the workbench."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from core.project.base import KeyPath
from gui.document import Document


class Page(QWidget):
    """Refreshes when the document changes, or, if it is hidden then, when it is next shown."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self._outdated = True
        document.changed.connect(self._document_changed)

    def refresh(self) -> None:
        raise NotImplementedError

    def reveal(self, path: KeyPath) -> bool:
        """Put the cursor in the field of a key, if this page has it."""
        return False

    def catch_up(self) -> None:
        if self._outdated:
            self._outdated = False
            self.refresh()

    def _document_changed(self) -> None:
        self._outdated = True
        if self.isVisible():
            self.catch_up()

    def showEvent(self, event: QShowEvent) -> None:
        self.catch_up()
        super().showEvent(event)
