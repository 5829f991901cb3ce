"""The import preview: how the file was read, with a way to correct each guess."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QWidget

from core.data.dataset import Dataset
from core.data.overview import overview
from core.data.reading import corrections
from core.data.reading.dmcplus import StepModel, model_with
from core.data.reading.files import Attempt, attempt_to_read
from core.data.reading.roles import SheetTop
from core.data.reading.sheet import SUSPECT
from core.errors import Cancelled, LoopworthError
from core.project.base import KeyPath, validated
from core.project.data_source import Reading
from core.project.description import Project
from core.storage.workspace import Workspace
from gui.data.import_memory import remember, remembered
from gui.data.import_outcome import ImportOutcome
from gui.data.quality_question import QualityQuestionBox
from gui.data.role_grid import RoleGrid
from gui.document import Document
from gui.jobs import waited
from gui.widgets import dialogs
from gui.widgets.basics import Banner, button, column, having, label, panel, row, scrolling, splitter
from gui.widgets.binding import Binding, bound
from gui.widgets.form import Form

Source = Sequence[Path] | str

# The grid shows these keys. Those that state a role in short, and the layout, only get a field if a project has them.
_GRID_KEYS = ("row_roles", "column_roles")
_SHORT_KEYS = ("names_row", "first_row", "time_column", "layout")
_MOST_SUSPICIONS = 3


@dataclass(frozen=True)
class Imported:
    data: Dataset
    options: Reading
    files: list[str]
    model: StepModel | None = None

    def with_model(self, project: Project) -> Project:
        """A model that came with the data gives the responses of a project that has none."""
        return self.model.loaded_into(project) if self.model and not project.responses else project

    def changes(self, first: bool) -> dict[KeyPath, Any]:
        """The edit that records this import. A project's `first` data also sets its time unit."""
        stated = self.options.plain()
        changes: dict[KeyPath, Any] = {("data", key): stated.get(key) for key in Reading.model_fields}
        changes["data", "file"] = self.files[0] if len(self.files) == 1 else self.files or None
        if first:
            changes["sample_time",] = None
            if seconds := self.data.sample_seconds:
                changes["time_unit",] = "s" if seconds < 30 else "min" if seconds < 1800 else "h"
        return changes


class ImportDialog(QDialog):
    def __init__(self, parent: QWidget, source: Source, options: Reading | None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Import data")
        self._source = source
        self._attempt = Attempt(None, "", [], [])
        given = options.plain() if options else {}
        stated = {key: value for key, value in given.items() if key in Reading.model_fields}
        # A document of its own lets the ordinary form edit the options without touching the project.
        self._draft = Document(self)
        self._draft.load(Workspace(Project().edited({("data",): stated or remembered(source)})), None)
        self.form = Form(self._draft)
        self.notice = Banner(alarm=True)
        self.question = QualityQuestionBox()
        self.grid = RoleGrid()
        self.outcome = ImportOutcome()
        self.sheet_choice = having(QComboBox(), accessibleName="Sheet or file shown")
        self.forget_button = button("Guess all again", self._forget_roles, "Forget the roles that you have set.")
        self._summary = label(bold=True)
        self._advice = label(faint=True)
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.import_button = self.buttons.addButton("Import", QDialogButtonBox.ButtonRole.AcceptRole)
        self._lay_out()
        self.resize(min(1240, parent.width()), min(780, parent.height()))

        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.grid.corrected.connect(self._set_options)
        self.question.answered.connect(self._set_options)
        self.sheet_choice.activated.connect(self._show_top)
        self._draft.changed.connect(self._read_soon)
        self._draft.refused.connect(self.notice.say)

    def _lay_out(self) -> None:
        advice = label(
            "Settings in grey are Loopworth's own reading. What you set is saved with the project, and is used for "
            "the next file of this form.",
            faint=True,
        )
        side = scrolling(panel(column(advice, self.form, None, margin=4)))
        side.setFixedWidth(340)
        above_grid = row(self._advice, self.sheet_choice, self.forget_button, grow=self._advice)
        file = panel(column(above_grid, self.grid, grow=self.grid))
        read = panel(column(self._summary, self.outcome, grow=self.outcome))
        panes = splitter("import", file, read, 640, vertical=True)
        panes.setStretchFactor(0, 1)
        main = column(panes, self.question, self.notice, grow=panes)
        self.setLayout(column(row(side, main, grow=main), self.buttons, margin=10))

    @classmethod
    def ask(cls, parent: QWidget, source: Source, options: Reading | None = None) -> Imported | None:
        dialog = cls(parent, source, options)
        dialog_was_accepted = dialog.read() and dialog.exec()
        dialog.deleteLater()
        if not dialog_was_accepted or not dialog.data:
            return None
        remember(source, dialog.options)
        files = [] if isinstance(source, str) else list(map(str, source))
        model = None
        with dialogs.errors_shown(parent):
            model = model_with(dialog.data, files)
        return Imported(dialog.data, dialog.options, files, model)

    @property
    def data(self) -> Dataset | None:
        return self._attempt.data

    @property
    def options(self) -> Reading:
        return validated(Reading, self._draft.project.data.plain())

    def _set_options(self, options: Reading) -> None:
        self._draft.edit("Correct the reading", {("data",): options.plain()})

    def _forget_roles(self) -> None:
        self._set_options(corrections.without_roles(self.options))

    @property
    def _suspicions(self) -> list[str]:
        """The warnings that the data may be misread."""
        return [warning for warning in self.data.warnings if warning.startswith(SUSPECT)] if self.data else []

    def accept(self) -> None:
        question = "\n".join([*self._suspicions[:_MOST_SUSPICIONS], "", "Import the data as the preview shows it?"])
        if not self._suspicions or dialogs.ask(self, question, ["Import anyway", "Go back"]) == "Import anyway":
            super().accept()

    def _read_soon(self) -> None:
        """Until then, the data is not that of the options."""
        self.import_button.setEnabled(False)
        QTimer.singleShot(0, self, self.read)

    def read(self) -> bool:
        """Read with the present options and show the outcome. False if the user cancelled."""
        work = partial(attempt_to_read, self._source, self.options)
        was_cancelled = False
        try:
            self._attempt = waited(self if self.isVisible() else self.parentWidget() or self, "Reading the data", work)
        except LoopworthError as error:
            self._attempt = Attempt(None, str(error), self._attempt.tops, [])
            was_cancelled = isinstance(error, Cancelled)
        self._show()
        return not was_cancelled

    def _show(self) -> None:
        data = self.data
        self.form.show_bindings([self._binding(key) for key in Reading.model_fields if self._has_field(key)])
        self._summary.setText(overview(data) if data else "Nothing could be read")
        self.outcome.show_data(data)
        self.question.ask(self._attempt.questions, self.options)
        self._offer_sheets()
        self._show_top()
        undecided = bool(data and data.doubtful_dates)
        self.import_button.setEnabled(data is not None and not undecided)
        if undecided:
            self.notice.say("Day and month cannot be told apart in this file. Choose the date order on the left.")
            self.form.reveal(("data", "date_order"))
        else:
            # The question says more simply what the warning about a quality says.
            asked = [SUSPECT + question.warning for question in self._attempt.questions]
            unasked = [warning for warning in self._suspicions if warning not in asked]
            self.notice.say(self._attempt.failure or "\n".join(unasked[:_MOST_SUSPICIONS]))

    def _offer_sheets(self) -> None:
        shown = self.sheet_choice.currentText()
        self.sheet_choice.clear()
        self.sheet_choice.addItems([top.place for top in self._attempt.tops])
        self.sheet_choice.setCurrentText(shown)
        self.sheet_choice.setVisible(len(self._attempt.tops) > 1)

    @property
    def _top(self) -> SheetTop | None:
        return self._attempt.tops[self.sheet_choice.currentIndex()] if self._attempt.tops else None

    def _show_top(self) -> None:
        self.grid.show_top(self._top or SheetTop("", []), self.options)
        self.forget_button.setEnabled(self.options != corrections.without_roles(self.options))
        if self._top:
            every_sheet = " They hold for every sheet and file." if len(self._attempt.tops) > 1 else ""
            self._advice.setText(f"Click the role of a row or a column to change it. Yours are in bold.{every_sheet}")
        else:
            self._advice.setText("This kind of file says itself what its rows and columns hold." if self.data else "")

    def _has_field(self, key: str) -> bool:
        return key not in _GRID_KEYS and (key not in _SHORT_KEYS or key in self.options.plain())

    def _binding(self, key: str) -> Binding:
        binding = bound(Reading, ("data",), key)
        detected = self.data.detected.get(key) if self.data else None
        if key == "guess":
            return replace(binding, write=self._with_guessing)
        if binding.kind == "choice":
            doubtful = key == "date_order" and self.data and self.data.doubtful_dates
            automatic = "Choose…" if doubtful else f"Detected: {detected}" if detected else "Automatic"
            return replace(binding, choices={**binding.choices, None: automatic})
        return binding if detected is None else replace(binding, default=detected)

    def _with_guessing(self, draft: Project, guesses: bool) -> Project:
        if guesses or self._top is None:
            return draft.edited({("data", "guess"): guesses})
        return draft.edited({("data",): corrections.without_guessing(self.options, self._top).plain()})
