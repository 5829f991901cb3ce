"""The import preview: what was detected, with a way to correct each guess."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QWidget

from core.data.dataset import Dataset
from core.data.overview import first_rows, overview, tag_statistics
from core.data.reading.sheet import SUSPECT
from core.errors import Cancelled, InputError, LoopworthError
from core.progress import Progress
from core.project.base import KeyPath, validated
from core.project.data_source import Reading
from core.project.description import Project
from core.results.blocks import Text
from core.storage.workspace import Workspace
from gui.document import Document
from gui.jobs import waited
from gui.preferences import settings
from gui.results.views import blocks_view
from gui.widgets import dialogs
from gui.widgets.basics import Banner, clear, column, label, panel, row, scrolling
from gui.widgets.binding import Binding, bound
from gui.widgets.form import Form

Source = Sequence[Path] | str


@dataclass(frozen=True)
class Imported:
    data: Dataset
    options: Reading
    files: list[str]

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
        self.data: Dataset | None = None
        stated = {
            key: value for key, value in (options.plain() if options else {}).items() if key in Reading.model_fields
        }
        # A document of its own lets the ordinary form edit the options without touching the project.
        self._draft = Document(self)
        self._draft.load(Workspace(Project().edited({("data",): stated or self._remembered()})), None)
        self.form, self.notice, self._summary, self._preview = (
            Form(self._draft),
            Banner(alarm=True),
            label(bold=True),
            column(),
        )
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.import_button = self.buttons.addButton("Import", QDialogButtonBox.ButtonRole.AcceptRole)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        advice = label(
            (
                "Settings in grey are Loopworth's own reading of the file. Correct any that is wrong: "
                "that is remembered for files like this one."
            ),
            faint=True,
        )
        side = scrolling(panel(column(advice, self.form, None, margin=4)))
        side.setFixedWidth(370)
        main = column(self._summary, self.notice, self._preview, grow=self._preview)
        self.setLayout(column(row(side, main, grow=main), self.buttons, margin=10))
        self.resize(min(1150, parent.width()), min(680, parent.height()))
        self._draft.changed.connect(lambda: QTimer.singleShot(0, self, self.read))
        self._draft.refused.connect(self.notice.say)

    @classmethod
    def ask(cls, parent: QWidget, source: Source, options: Reading | None = None) -> Imported | None:
        dialog = cls(parent, source, options)
        imported = None
        if dialog.read() and dialog.exec() and dialog.data:
            dialog._remember()
            imported = Imported(dialog.data, dialog.options, [] if isinstance(source, str) else list(map(str, source)))
        dialog.deleteLater()
        return imported

    @property
    def options(self) -> Reading:
        return validated(Reading, self._draft.project.data.plain())

    @property
    def _suspicions(self) -> str:
        """The first few warnings that the data may be misread. The preview lists them all."""
        return "\n".join([w for w in self.data.warnings if w.startswith(SUSPECT)][:3]) if self.data else ""

    def accept(self) -> None:
        question = f"{self._suspicions}\n\nImport the data as the preview shows it?"
        if not self._suspicions or dialogs.ask(self, question, ["Import anyway", "Go back"]) == "Import anyway":
            super().accept()

    def read(self) -> bool:
        """Read with the present options and show the outcome. False if the user cancelled."""
        source, options = self._source, self.options

        def work(progress: Progress) -> Dataset:
            from core.data.reading.files import read_data, read_pasted

            return (
                read_pasted(source, options, progress)
                if isinstance(source, str)
                else read_data(source, options, progress)
            )

        self.data, failure = None, None
        try:
            self.data = waited(self if self.isVisible() else self.parentWidget() or self, "Reading the data", work)
        except LoopworthError as error:
            failure = error
        self._show(str(failure or ""))
        return not isinstance(failure, Cancelled)

    def _show(self, failure: str) -> None:
        data = self.data
        self.form.show_bindings(
            [self._binding(key, data.detected.get(key) if data else None) for key in Reading.model_fields]
        )
        clear(self._preview)
        self._summary.setText(overview(data) if data else "Nothing could be read")
        undecided = bool(data and data.doubtful_dates)
        self.import_button.setEnabled(data is not None and not undecided)
        if undecided:
            self.notice.say("Day and month cannot be told apart in this file. Choose the date order on the left.")
        else:
            self.notice.say(failure or self._suspicions)
        if data:
            notes = [Text(title="Noted", text="\n".join(data.warnings))] if data.warnings else []
            self._preview.addWidget(blocks_view([*notes, first_rows(data), tag_statistics(data)]))
        else:
            self._preview.addStretch()
        if undecided:
            self.form.reveal(("data", "date_order"))

    def _binding(self, key: str, detected: Any) -> Binding:
        binding = bound(Reading, ("data",), key)
        if binding.kind == "choice":
            doubtful = key == "date_order" and self.data and self.data.doubtful_dates
            automatic = "Choose…" if doubtful else f"Detected: {detected}" if detected else "Automatic"
            return bound(Reading, ("data",), key, choices={**binding.choices, None: automatic})
        return binding if detected is None else bound(Reading, ("data",), key, default=detected)

    def _memory_key(self) -> str:
        """Next month's export has other dates and values, but begins with the same words."""
        try:
            if isinstance(self._source, str):
                start = self._source[:4000].encode(errors="replace")
            else:
                with self._source[0].open("rb") as file:
                    start = file.read(4000)
                if start.startswith((b"PK", b"\xd0\xcf", b"\x1f\x8b", b"MATLAB")):
                    start = self._source[0].stem.encode(errors="replace")
        except OSError:
            start = b""
        words = start.splitlines()[0].translate(None, b"0123456789") if start else b""
        return f"imports/{hashlib.sha256(words).hexdigest()[:20]}"

    def _remembered(self) -> dict[str, Any]:
        try:
            return validated(Reading, json.loads(str(settings().value(self._memory_key(), "{}")))).plain()
        except (InputError, ValueError):
            return {}

    def _remember(self) -> None:
        settings().setValue(self._memory_key(), json.dumps(self.options.plain()))
