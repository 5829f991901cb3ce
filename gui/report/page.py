"""The report's options beside its preview."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QPointF, QRectF, QTimer
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import QWidget

from core.cycle.follow_up import FollowUp
from core.cycle.periods import monthly_studies
from core.errors import InputError
from core.files import read_bytes
from core.project.description import Project, ReportSettings
from core.storage.opening import MAX_LOGO_MB
from gui.document import Document
from gui.jobs import waited
from gui.report.conclusions import ConclusionsBox
from gui.report.delivery import print_report, save_report
from gui.report.output import Report
from gui.steps import study_title
from gui.widgets import dialogs
from gui.widgets.basics import (
    Banner,
    button,
    column,
    commit_typing,
    heading,
    label,
    panel,
    row,
    scrolling,
    splitter,
)
from gui.widgets.binding import Binding, bound
from gui.widgets.form import Form
from gui.widgets.page import Page

_GAP = 14
_PAGES_KEPT = 6
_LENGTHS = {"full": "Full report", "summary": "Two-page summary"}


class Preview(QWidget):
    """The pages from top to bottom. Only those in view are drawn, a strip at a time, so the window never stalls."""

    def __init__(self) -> None:
        super().__init__()
        self.report: Report | None = None
        self._drawn: dict[int, tuple[QPixmap, int]] = {}

    def show_report(self, report: Report | None) -> None:
        self.report = report
        self._start_over()

    def _scale(self, report: Report) -> float:
        return min((self.width() - 2 * _GAP) / report.size.width(), 1.25)

    def _start_over(self) -> None:
        self._drawn.clear()
        report = self.report
        self.setMinimumHeight(
            round(len(report.pages) * (report.size.height() * self._scale(report) + _GAP)) + _GAP if report else 0
        )
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size().width() != event.oldSize().width():
            self._start_over()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), QColor("#7d838c"))
            if (report := self.report) is None:
                return
            size = report.size.toSizeF() * self._scale(report)
            for index in range(len(report.pages)):
                place = QRectF(QPointF((self.width() - size.width()) / 2, _GAP + index * (size.height() + _GAP)), size)
                if place.intersects(QRectF(event.rect())):
                    painter.drawPixmap(place.topLeft().toPoint(), self._page(report, index))

    def _page(self, report: Report, index: int) -> QPixmap:
        if index not in self._drawn:
            blank = QPixmap(report.size * self._scale(report) * self.devicePixelRatioF())
            blank.setDevicePixelRatio(self.devicePixelRatioF())
            blank.fill("white")
            self._drawn = dict([*self._drawn.items(), (index, (blank, 0))][-_PAGES_KEPT:])
        picture, done = self._drawn[index]
        if done < len(report.pages[index]):
            QTimer.singleShot(0, self, partial(self._draw_more, report, index))
        return picture

    def _draw_more(self, report: Report, index: int) -> None:
        if report is self.report and index in self._drawn:
            picture, done = self._drawn[index]
            with QPainter(picture) as painter:
                painter.scale(self._scale(report), self._scale(report))
                self._drawn[index] = picture, report.paint_part(painter, index, done)
            self.update()


class ReportPage(Page):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.studies, self.case, self.head = Form(document), Form(document), Form(document)
        self.conclusions = ConclusionsBox(document)
        self.preview, self._notice = Preview(), Banner()
        self.pdf_button, self.print_button = (
            button("Save as PDF…", self.export_pdf),
            button("Print…", self.print_out),
        )
        self.word_button = button("Save for Word…", self.export_word, "An editable copy, for your company's template.")
        self._drop_logo = button(
            "Remove", lambda: document.edit("Remove the logo", {("report", "logo"): None}, logo=b"")
        )
        options = column(
            *(label("Contents", bold=True), self.studies, label("Business case", bold=True), self.case),
            *(label("Your conclusions", bold=True), self.conclusions),
            *(
                label("Heading", bold=True),
                self.head,
                row(button("Choose a logo…", self.choose_logo), self._drop_logo, None),
            ),
            None,
            margin=4,
        )
        pages = scrolling(self.preview)
        pages.setVerticalScrollBarPolicy(pages.verticalScrollBarPolicy().ScrollBarAlwaysOn)
        panes = splitter("report", scrolling(panel(options)), pages, 340)
        tools = row(heading("Report"), None, self.pdf_button, self.word_button, self.print_button)
        self.setLayout(column(tools, panes, self._notice, grow=panes, margin=8))

    def _screen_for_follow_up(self) -> None:
        """A year of data takes seconds, in which the window must keep painting. The report then finds it done."""
        workspace = self.document.workspace
        has_past = any(workspace.earlier.get(study) for study in monthly_studies(workspace.project))
        if has_past or workspace.project.actions:
            waited(self.window(), "Comparing with last time", lambda _: FollowUp.of(workspace), cancellable=False)

    def refresh(self) -> None:
        self._screen_for_follow_up()
        workspace, setting = self.document.workspace, partial(bound, ReportSettings, ("report",))
        included = [_included(name, study_title(workspace.project, name)) for name in workspace.results]
        self.studies.show_bindings([setting("length", choices=_LENGTHS), *included])
        currency = workspace.project.economics.currency
        keys = {choice.key for result in workspace.results.values() for choice in result.choices}
        cost_keys = {"set_points": "set_point_cost", "retune": "retune_cost", "feedforward": "feedforward_cost"}
        costs = [setting(cost, currency) for key, cost in cost_keys.items() if key in keys]
        project_cost = setting("project_cost", currency)
        if any(result.kind == "replay" for result in workspace.results.values()):
            project_cost = replace(project_cost, label=project_cost.label.replace("Project cost", "Cost of an MPC"))
        self.case.show_bindings([*costs, project_cost, *map(setting, ("discount_percent", "years"))])
        self.head.show_bindings([bound(Project, (), "title"), *map(setting, ("company", "author", "paper"))])
        self.conclusions.show_stored()
        self._drop_logo.setVisible(bool(workspace.logo))
        try:
            self.preview.show_report(Report.of(workspace, list(filter(workspace.is_stale, workspace.results))))
            self._notice.say()
        except InputError as error:
            self.preview.show_report(None)
            self._notice.say(str(error))
        for tool in (self.pdf_button, self.word_button, self.print_button):
            tool.setEnabled(self.preview.report is not None)

    def choose_logo(self) -> None:
        for path in dialogs.files_to_open(self, "Choose a logo", "Pictures (*.png *.jpg *.jpeg)"):
            with dialogs.errors_shown(self):
                if QImage.fromData(logo := read_bytes(path, MAX_LOGO_MB)).isNull():
                    raise InputError(f"{path.name} is not a picture that can be read.")
                self.document.edit("Choose a logo", {("report", "logo"): str(path)}, logo=logo)

    def export_pdf(self) -> None:
        self._export({".pdf": "PDF document"})

    def export_word(self) -> None:
        self._export({".docx": "Word document"})

    def _export(self, kinds: dict[str, str]) -> None:
        commit_typing()
        if self.preview.report and (path := save_report(self, self.preview.report, kinds)):
            self._notice.say(f"Saved as {path}")

    def print_out(self) -> None:
        commit_typing()
        if self.preview.report:
            print_report(self, self.preview.report)


def _included(study: str, title: str) -> Binding:
    def write(project: Project, wanted: Any) -> Project:
        others = [name for name in project.report.leave_out if name != study]
        return project.edited({("report", "leave_out"): others if wanted else [*others, study]})

    return Binding(
        ("report", study),
        title,
        "flag",
        read=lambda project: study not in project.report.leave_out,
        write=write,
    )
