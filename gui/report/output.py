"""Pages on a device: the preview, a printer and a PDF file all are painted by `Report.paint_part`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF
from PySide6.QtGui import QPagedPaintDevice, QPageSize, QPainter, QPdfWriter

from core.cycle.follow_up import FollowUp
from core.errors import InputError
from core.files import written_aside
from core.project.description import Project
from core.results.blocks import Section
from core.runs.job import Outcome
from core.runs.unit import Unit
from core.storage.workspace import Workspace
from core.version import VERSION
from gui.charts.items import shortened
from gui.report import content
from gui.report.elements import Element, Fits
from gui.report.layout import Layout, fits_one_page
from gui.report.strips import draw_lines, draw_rule
from gui.report.styles import BOTTOM_MARGIN, NOTE, SIDE_MARGIN, TOP_MARGIN
from gui.report.typesetting import Typesetter

# Chart strokes are one device pixel wide, so every device is set to the resolution that the layout uses.
RESOLUTION = 96
_CHART_HEIGHT = 120


class Report:
    def __init__(self, title: str, paper: str, elements_of: Callable[[Fits], list[Element]]) -> None:
        self.title = " ".join(title.split())
        self._footer = f"{shortened(self.title, 80)} · Loopworth {VERSION}"
        self.page_size = QPageSize(getattr(QPageSize.PageSizeId, paper))
        self.size = self.page_size.sizePixels(RESOLUTION)
        self._width = self.size.width() - 2 * SIDE_MARGIN
        setter = Typesetter(self._width, self.size.height() - TOP_MARGIN - BOTTOM_MARGIN)
        self._layout = Layout(elements_of(partial(fits_one_page, setter=setter)), setter)
        self.pages = self._layout.pages

    @classmethod
    def of(cls, workspace: Workspace, stale: Sequence[str] = (), follow_up: FollowUp | None = None) -> "Report":
        """`follow_up` is needed where the workspace has been stripped of its data."""
        project = workspace.project
        follow_up = FollowUp.of(workspace) if follow_up is None else follow_up
        chosen = content.summary_report if project.report.length == "summary" else content.full_report
        return cls(project.title, project.report.paper, partial(chosen, workspace, stale, follow_up))

    @classmethod
    def of_site(cls, units: Sequence[Unit]) -> "Report":
        """Paper, company and logo are those of the first unit."""
        first = next((unit.outcome.workspace for unit in units if unit.outcome), Workspace())
        settings = first.project.report
        return cls(content.SITE_TITLE, settings.paper, partial(content.site_report, units, settings, first.logo))

    @classmethod
    def of_sheet(cls, project: Project, sheet: Section) -> "Report":
        """One tab of a result by itself, to be pinned up."""
        return cls(project.title, project.report.paper, lambda _: content.sheet(project, sheet))

    def write(self, path: Path, between: Callable[[], None] = lambda: None) -> None:
        """In Word if the name ends in .docx, and otherwise as a PDF."""
        if path.suffix.lower() == ".docx":
            from gui.report.word import write_word

            write_word(self._layout, self.title, self._footer, self.page_size, path)
        else:
            self.write_pdf(path, between)

    def paint_part(self, painter: QPainter, index: int, first: int) -> int:
        """Paint a page's strips from `first` until one chart's worth is done. Returns where to go on."""
        strips = self.pages[index]
        painter.save()
        painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
        painter.translate(SIDE_MARGIN, 0)
        if first == 0:
            self._paint_footer(painter, index)
        painter.translate(0, TOP_MARGIN + sum(strip.height for strip in strips[:first]))
        for strip in strips[first:]:
            first += 1
            if strip.paint:
                strip.paint(painter)
            painter.translate(0, strip.height)
            if strip.height > _CHART_HEIGHT:
                break
        painter.restore()
        return first

    def _paint_footer(self, painter: QPainter, index: int) -> None:
        top = self.size.height() - BOTTOM_MARGIN + 14
        draw_rule(painter, top, self._width)
        draw_lines(painter, [self._footer], NOTE, 0, top + 4)
        draw_lines(painter, [f"Page {index + 1} of {len(self.pages)}"], NOTE, self._width, top + 4, right=True)

    def paint(self, device: QPagedPaintDevice, pages: range, between: Callable[[], None] = lambda: None) -> None:
        painter = QPainter()
        if not painter.begin(device):
            raise InputError("The printer could not be started.")
        try:
            scale = min(device.width() / self.size.width(), device.height() / self.size.height())
            painter.scale(scale, scale)
            for index in pages:
                if index != pages[0]:
                    device.newPage()
                done = 0
                while done < len(self.pages[index]):
                    done = self.paint_part(painter, index, done)
                    between()
        finally:
            painter.end()

    def write_pdf(self, path: Path, between: Callable[[], None] = lambda: None) -> None:
        # Qt does not report a failed write, so the file is made in memory and written from here.
        buffer = QBuffer()
        buffer.open(QBuffer.OpenModeFlag.WriteOnly)
        writer = QPdfWriter(buffer)
        writer.setTitle(self.title)
        writer.setCreator(f"Loopworth {VERSION}")
        writer.setResolution(RESOLUTION)
        writer.setPageSize(self.page_size)
        writer.setPageMargins(QMarginsF())
        self.paint(writer, range(len(self.pages)), between)
        with written_aside(path) as scratch:
            scratch.write_bytes(buffer.data().data())


def project_report(outcome: Outcome, path: Path) -> None:
    Report.of(replace(outcome.workspace, results=outcome.results), follow_up=outcome.follow_up).write(path)


def site_report(units: Sequence[Unit], path: Path) -> None:
    Report.of_site(units).write(path)
