"""The manual, in a window of its own. It needs no browser and no internet."""

import re

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextDocument
from PySide6.QtWidgets import QDialog, QListWidget, QTextBrowser, QWidget

from core.resources import MANUAL_FOLDER
from gui.widgets.basics import column, having, splitter

_WIDEST_IMAGE = 680
_FIRST_PAGES = [
    "tutorial",
    "workbench",
    "data",
    "survey",
    "identify",
    "benchmark",
    "replay",
    "noise",
    "monitor",
    "offset-free",
    "report",
]


class Browser(QTextBrowser):
    """One page of the manual."""

    def __init__(self) -> None:
        super().__init__(openExternalLinks=True)
        self.setAccessibleName("Manual")
        self.setSearchPaths([str(MANUAL_FOLDER)])
        self.document().setDocumentMargin(16)

    def loadResource(self, kind: int, name: QUrl | str) -> object:
        resource = super().loadResource(kind, name)
        if kind == QTextDocument.ResourceType.ImageResource.value and resource:
            image = QImage.fromData(resource)
            shown_width, ratio = min(image.width(), _WIDEST_IMAGE), self.devicePixelRatioF()
            # Left to the text view, scaling would drop whole rows of pixels from the pictures' lettering.
            image = image.scaledToWidth(round(shown_width * ratio), Qt.TransformationMode.SmoothTransformation)
            image.setDevicePixelRatio(ratio)
            return image
        return resource


class Guide(Browser):
    """What a page of the manual says of its use, to stand beside the fields: no method, files or commands."""

    def __init__(self, page: str) -> None:
        super().__init__()
        text = (MANUAL_FOLDER / page).read_text(encoding="utf-8").partition("\n## Method")[0]
        self.setMarkdown(re.sub(r"[^\n.]*:?\n\n(```.*?```\s*)+", "\n\n", text, flags=re.DOTALL))


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Loopworth manual")
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        order = {name: position for position, name in enumerate(_FIRST_PAGES)}
        self._pages = sorted(MANUAL_FOLDER.glob("*.md"), key=lambda page: (order.get(page.stem, len(order)), page.stem))
        self.browser, self._contents = Browser(), having(QListWidget(), wordWrap=True, spacing=3)
        self._contents.addItems(
            [page.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ") for page in self._pages]
        )
        self._contents.currentRowChanged.connect(self._show_row)
        self.setLayout(column(splitter("manual", self._contents, self.browser, 220)))
        self.resize(1000, 680)

    def _show_row(self, position: int) -> None:
        self.browser.setSource(QUrl.fromLocalFile(self._pages[position]))

    def open_page(self, name: str) -> None:
        position = [page.name for page in self._pages].index(name)
        self._contents.setCurrentRow(position)
        self._show_row(position)
        self.show()
        self.raise_()
