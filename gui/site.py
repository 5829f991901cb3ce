"""A folder of projects as one table."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QModelIndex
from PySide6.QtWidgets import QWidget

from core.progress import Progress
from core.results.formatting import count
from core.runs.folder import FiledUnit, read_folder, run_due
from core.runs.ranking import ranked, site_headline, standing_table
from core.runs.unit import Unit
from gui.jobs import waited
from gui.report.delivery import print_report, save_report
from gui.report.output import Report
from gui.results.table import TableView, export_interactively
from gui.widgets import dialogs
from gui.widgets.basics import Banner, button, clear, column, heading, label, primary, row

_RUN_TIP = "Each project is saved again with its new results. One that has new data is run on the new period."


class SitePage(QWidget):
    def __init__(
        self, folder: Path, units: list[FiledUnit], open_project: Callable[[Path], object], close: Callable[[], object]
    ) -> None:
        super().__init__()
        self.folder = folder
        self.units = units
        self._open_project = open_project
        self.headline = label(size=1.15)
        self.notice = Banner()
        self._note = label(faint=True)
        self._body = column()
        self.run_button = primary(button("", self.run_stale, _RUN_TIP))
        self.pdf_button = button("Save the report…", self.save_report, "The ranking, and each unit's first page.")
        self.print_button = button("Print…", self.print_out)
        title = heading(folder.name or str(folder))
        tools = row(
            title,
            None,
            button("Open the unit", lambda: self._open(self.table.currentIndex())),
            button("Read again", self.read_again, "Takes in the projects that were saved or added meanwhile."),
            button("Export…", lambda: export_interactively(self, self.table.table), "The table, to Excel or CSV"),
            self.pdf_button,
            self.print_button,
            button("Close the folder", close),
            self.run_button,
        )
        self.setLayout(column(tools, self.headline, self._body, self._note, self.notice, grow=self._body, margin=12))
        self._show_units()

    @property
    def ranking(self) -> list[Unit]:
        return ranked([filed.unit for filed in self.units])

    def read_again(self) -> None:
        self._update("Reading the projects", partial(read_folder, self.folder, self.units))

    def run_stale(self) -> None:
        if not self._update("Running the projects", partial(run_due, self.units)):
            self.read_again()  # the run was cancelled, but some may have been saved

    def _update(self, title: str, work: Callable[[Progress], list[FiledUnit]]) -> bool:
        with dialogs.errors_shown(self):
            self.units = waited(self, title, work)
            self._show_units()
            return True
        return False

    def _show_units(self) -> None:
        ranking = self.ranking
        table = standing_table(ranking)
        self.table = TableView(table, sortable=True)
        self.table.setSelectionBehavior(self.table.SelectionBehavior.SelectRows)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.selectRow(0)
        self.table.activated.connect(self._open)
        clear(self._body)
        self._body.addWidget(self.table)
        self.headline.setText(site_headline(ranking))
        self._note.setText(f"{table.note} Double-click a unit to open it.")
        self.notice.say("\n".join(f"{unit.name}: {failure}" for unit in ranking for failure in unit.failures))
        due = sum(filed.is_due for filed in self.units)
        self.run_button.setText(f"Run {count(due, 'stale project')}" if due else "Nothing is stale")
        self.run_button.setEnabled(due > 0)
        for tool in (self.pdf_button, self.print_button):
            tool.setEnabled(any(unit.case for unit in ranking))

    def _open(self, index: QModelIndex) -> None:
        name = index.siblingAtColumn(0).data()
        if filed := next((filed for filed in self.units if filed.unit.name == name), None):
            self._open_project(filed.path)

    def save_report(self) -> None:
        kinds = {".pdf": "PDF document", ".docx": "Word document"}
        if path := save_report(self, Report.of_site(self.ranking), kinds):
            self.notice.say(f"Saved as {path}")

    def print_out(self) -> None:
        print_report(self, Report.of_site(self.ranking))
