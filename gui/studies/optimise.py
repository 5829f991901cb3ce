"""The optimise study's form, its sheet for the shift, and the rehearsal of further rounds."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QDialog, QTabWidget, QWidget

from core.data.dataset import Dataset
from core.errors import Cancelled
from core.files import written_aside
from core.progress import Progress
from core.project.base import KeyPath
from core.project.description import Project
from core.project.variables import Input
from core.results.blocks import Section, Table, Text, texts
from core.results.export import write_workbook
from core.results.result import Result
from core.studies.optimise.settings import PATHS_TITLE, ROUNDS_TITLE, SHEET_TITLE, Settings
from core.studies.registry import prices_for, require_runnable, run_study, settings_of
from gui.document import Document
from gui.jobs import Jobs, keep_painting, waited
from gui.results.views import blocks_view
from gui.studies.form import StudyForm
from gui.widgets import dialogs
from gui.widgets.basics import button, column, label, panel, row
from gui.widgets.binding import Binding, bound, fixed
from gui.widgets.grid import Grid, Rows

_PLAY = "Play the next round"
_REHEARSAL_SIZE = (900, 680)


class OptimiseForm(StudyForm):
    usual_name = "rounds"
    main_keys = ("round_length", "settling_time", "first_round")
    advice = (
        "The inputs are whatever operators can set, set points included. "
        "Give the outputs their prices and limits on the Variables page."
    )

    def __init__(self, document: Document, jobs: Jobs, name: str) -> None:
        super().__init__(document, jobs, name)
        self.inputs = Grid(document, _input_rows, snug=True)
        self.rehearsal: Rehearsal | None = None
        self.body.addLayout(column(label("What operators can set", 1.1, bold=True, wrap=False), self.inputs))

    def bindings(self, project: Project) -> Sequence[Binding]:
        times = [self.binding(key, project.time_unit) for key in ("round_length", "settling_time")]
        return [*times, self.binding("first_round", kind="text"), self.binding("seed")]

    def refresh(self) -> None:
        super().refresh()
        self.inputs.refresh()

    def reveal(self, path: KeyPath) -> bool:
        return super().reveal(path) or self.inputs.reveal(path)

    def section_view(self, section: Section) -> QWidget:
        view = super().section_view(section)
        if section.title != SHEET_TITLE:
            return view
        tools = row(
            button("Save as PDF…", partial(self._save, section, ".pdf", "PDF")),
            button("Save as a workbook…", partial(self._save, section, ".xlsx", "Excel workbook")),
            None,
            button(_PLAY, self._rehearse, "On the project's own model. The project's data stays as it is."),
        )
        return panel(column(tools, view, grow=view, margin=6))

    def _save(self, sheet: Section, suffix: str, kind: str) -> None:
        if path := dialogs.file_to_write(self, "Save the sheet", sheet.blocks[0].title, {suffix: kind}):
            with dialogs.errors_shown(self):
                write_sheet(self.document.project, sheet, path)

    def _rehearse(self) -> None:
        self.rehearsal = Rehearsal(self, self.document.project, self.document.data, self.name)
        if self.rehearsal.play():
            self.rehearsal.show()


def _input_rows(project: Project) -> Rows:
    return [
        [fixed("Input", name), *(bound(Input, ("inputs", name), key) for key in ("unit", "min", "max", "test_move"))]
        for name in project.inputs
    ]


def write_sheet(project: Project, sheet: Section, path: Path) -> None:
    """A workbook if the name ends in .xlsx, and otherwise a PDF."""
    from gui.report.output import Report

    if path.suffix.lower() != ".xlsx":
        Report.of_sheet(project, sheet).write_pdf(path, keep_painting)
        return
    tables = [block for block in sheet.blocks if isinstance(block, Table)]
    for text in (block for block in sheet.blocks if isinstance(block, Text)):
        tables.append(Table(title=text.title, columns=[texts(text.title, str(text.text).splitlines())]))
    with written_aside(path) as scratch:
        write_workbook(tables, scratch, Progress())


class Rehearsal(QDialog):
    """It has its own copy of the history, so that simulated data never gets into the project."""

    def __init__(self, parent: QWidget, project: Project, data: Dataset | None, study: str) -> None:
        super().__init__(parent)
        self._project = project
        self._data = data
        self._study = study
        self.latest: Result | None = None
        self.setWindowTitle("Rehearsal (simulated)")
        self.resize(*_REHEARSAL_SIZE)
        model = (
            "the project's equations" if project.states else "what the rounds have taught, as there are no equations"
        )
        about = label(f"These rounds are simulated, on {model}. Nothing here is kept.", faint=True)
        self._headline = label("", 1.1, bold=True)
        self._tabs = QTabWidget()
        tools = row(button(_PLAY, self.play), None, button("Close", self.close))
        self.setLayout(column(about, self._headline, self._tabs, tools, grow=self._tabs, margin=12))

    def play(self) -> bool:
        """Whether a round was played."""
        with dialogs.errors_shown(self):
            try:
                self._project, self._data, self.latest = waited(self, "Playing the round", self._played)
            except Cancelled:
                return False
            self._show(self.latest)
            return True
        return False

    def _played(self, progress: Progress) -> tuple[Project, Dataset, Result]:
        from core.studies.optimise.computing.campaign import Campaign
        from core.studies.optimise.computing.playing import with_round_played

        require_runnable(self._project, self._study, self._data)
        settings = settings_of(self._project, self._study)
        assert isinstance(settings, Settings) and self._data is not None
        prices = prices_for(self._project, self._study, self._data)
        priced = prices.priced_project() if prices else self._project
        campaign = Campaign(priced, settings, self._data, progress.part(0.0, 0.4))
        project, data = with_round_played(campaign, progress.part(0.4, 0.6))
        return project, data, run_study(project, self._study, data, progress.part(0.6, 1.0))

    def _show(self, result: Result) -> None:
        self._headline.setText(result.headline)
        shown = max(self._tabs.currentIndex(), 0)
        while page := self._tabs.widget(0):
            self._tabs.removeTab(0)
            page.deleteLater()
        sections = {section.title: list(section.blocks) for section in result.sections}
        earnings = [result.chart] if result.chart else []
        self._tabs.addTab(blocks_view([*earnings, *sections[ROUNDS_TITLE][:1]]), ROUNDS_TITLE)
        self._tabs.addTab(blocks_view(sections[PATHS_TITLE]), PATHS_TITLE)
        self._tabs.setCurrentIndex(shown)
