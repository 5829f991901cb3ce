"""The manual, in a window of its own. It needs no browser and no internet."""

import re

from PySide6.QtCore import QSignalBlocker, Qt, QUrl
from PySide6.QtGui import QImage, QTextDocument
from PySide6.QtWidgets import QDialog, QListWidget, QTextBrowser, QWidget

from core.resources import MANUAL_FOLDER
from gui.manual_text import guide_text, page_text, users_pages
from gui.widgets.basics import button, column, having, row, splitter

_WIDEST_IMAGE = 680
_FIRST_PAGES = [
    "tutorial",
    "workbench",
    "data",
    "screening",
    "variables",
    "equations",
    "controllers",
    "survey",
    "identify",
    "benchmark",
    "replay",
    "optimise",
    "noise",
    "monitor",
    "offset-free",
    "calibrate",
    "verdict",
    "report",
    "follow-up",
    "glossary",
]


def anchor_of(heading: str) -> str:
    """What follows the # in a link to this heading, by GitHub's rule."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


class Browser(QTextBrowser):
    """One page of the manual."""

    def __init__(self) -> None:
        super().__init__(openExternalLinks=True)
        self.setAccessibleName("Manual")
        self.setSearchPaths([str(MANUAL_FOLDER)])
        self.document().setDocumentMargin(16)

    def doSetSource(
        self, name: QUrl | str, kind: QTextDocument.ResourceType = QTextDocument.ResourceType.UnknownResource
    ) -> None:
        """Qt gives Markdown's headings no anchors, so a link to one would stop at the top of its page."""
        super().doSetSource(name, kind)
        anchor = QUrl(name).fragment()
        block = self.document().begin()
        while anchor and block.isValid():
            if block.blockFormat().headingLevel() and anchor_of(block.text()) == anchor:
                top = self.document().documentLayout().blockBoundingRect(block).top()
                self.verticalScrollBar().setValue(round(top))
                return
            block = block.next()

    def loadResource(self, kind: int, name: QUrl | str) -> object:
        if (page := QUrl(name).fileName()).endswith(".md"):
            return page_text(page)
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
    """What a page of the manual says of its use, to stand beside the fields: no example, method or code."""

    def __init__(self, page: str) -> None:
        super().__init__()
        self.setMarkdown(guide_text(page))
        self.setOpenLinks(False)
        self.anchorClicked.connect(self._open_in_manual)

    def _open_in_manual(self, link: QUrl) -> None:
        """The guide itself stays, since it has no way back."""
        window = self.window()
        manual = window.findChild(Manual) or Manual(window)
        manual.open_page(link.fileName(), link.fragment())


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Loopworth manual")
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        order = {name: position for position, name in enumerate(_FIRST_PAGES)}
        self._pages = sorted(users_pages(), key=lambda page: (order.get(page.stem, len(order)), page.stem))
        self.browser, self._contents = Browser(), having(QListWidget(), wordWrap=True, spacing=3)
        self._contents.addItems(
            [page.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ") for page in self._pages]
        )
        self._contents.currentRowChanged.connect(self._show_row)
        back = button("Back", self.browser.backward, "To the page that you came from")
        back.setAutoDefault(False)
        back.setEnabled(False)
        self.browser.backwardAvailable.connect(back.setEnabled)
        self.browser.sourceChanged.connect(self._mark_in_contents)
        panes = splitter("manual", self._contents, self.browser, 220)
        self.setLayout(column(row(back, None), panes, grow=panes))
        self.resize(1000, 680)

    def _show_row(self, position: int) -> None:
        self.browser.setSource(QUrl.fromLocalFile(self._pages[position]))

    def _mark_in_contents(self, source: QUrl) -> None:
        names = [page.name for page in self._pages]
        if source.fileName() in names:
            with QSignalBlocker(self._contents):
                self._contents.setCurrentRow(names.index(source.fileName()))

    def open_page(self, name: str, anchor: str = "") -> None:
        source = QUrl.fromLocalFile(MANUAL_FOLDER / name)
        if anchor:
            source.setFragment(anchor)
        self.show()  # first, so that the page is laid out at its real width
        self.browser.setSource(source)
        self.raise_()
