"""The identify study's form, and its tab of curves, where the engineer decides on each."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from core.errors import InputError
from core.project.base import validated
from core.project.description import Project
from core.project.editing import response_of, with_model, with_response
from core.project.responses import Response
from core.results.blocks import Matrix, Section
from core.results.result import Result
from core.storage.model_export import export_model
from gui.charts.enlarged import HOW_TO_ENLARGE
from gui.document import Document
from gui.jobs import waited
from gui.results.matrix import MatrixView
from gui.results.views import verdict_line
from gui.studies.form import StudyForm
from gui.widgets import dialogs
from gui.widgets.asking import value_in
from gui.widgets.basics import Banner, button, column, having, label, row, tooltip
from gui.widgets.binding import Binding, bound
from gui.widgets.page import Page
from gui.widgets.spelling import number_text

Keys = dict[str, Any]
_TYPED_KEYS = ("gain", "lag", "lag2", "lead", "delay")


class IdentifyForm(StudyForm):
    usual_name = "model"
    main_keys = ("test_period", "settling_time")
    advice = (
        "It needs only the tags' roles. To choose test periods, drag across a trend on the Data page, or type them "
        "here as '2026-01-12 06:00 to 2026-01-13 06:00', with ; between several."
    )
    first_tab = "Curves"

    def bindings(self, project: Project) -> Sequence[Binding]:
        settling = self.binding("settling_time", project.time_unit)
        return [*map(self.binding, ("test_period", "more_periods")), settling, self.binding("open_loop")]

    def section_view(self, section: Section) -> QWidget:
        first_block = section.blocks[0]
        if isinstance(first_block, Matrix):
            return CurvesTab(self.document, self.name, first_block, self.run_wanted.emit)
        return super().section_view(section)


def _matrix_of(result: Result) -> Matrix | None:
    blocks = (block for section in result.sections for block in section.blocks)
    return next((block for block in blocks if isinstance(block, Matrix)), None)


class CurvesTab(Page):
    """What changes the model runs the study again, which takes no time, as the fit is kept."""

    def __init__(self, document: Document, study: str, matrix: Matrix, run: Callable[[], object]) -> None:
        super().__init__(document)
        self._study = study
        self._run = run
        self._result = document.workspace.results[study]
        self._cases: list[Matrix | None] = []
        self.view = MatrixView(matrix, scrolls=True)
        self.notice = Banner()
        self.overlay = having(QComboBox(), accessibleName="Overlay", toolTip=tooltip("Another case, drawn dashed."))
        self.overlay.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.overlay.activated.connect(self._show_overlay)
        self.use_button = button(
            "Use this model",
            self.use,
            "The other studies then take these curves with their uncertainty, and do not fit.",
        )
        choices: dict[str, tuple[Callable[[], object], str]] = {
            "Accept": (partial(self._decide, self._fitted), "Hands only the chosen curves to the other studies."),
            "Lock": (partial(self._decide, self._locked), "Accepts them, and keeps them through later fits."),
            "None": (partial(self._decide, lambda pair: None), "There is no such effect."),
            "Positive": (partial(self._sign, "positive"), "The gain is known to be above zero."),
            "Negative": (partial(self._sign, "negative"), "The gain is known to be below zero."),
            "Type…": (self._type, "Give a gain, lags and a dead time of your own."),
            "Reset": (partial(self._sign, None), "Identifies them freely again."),
        }
        self.cell_buttons = {text: button(text, *choice) for text, choice in choices.items()}
        self.enlarge_button = button("Enlarge", self.view.enlarge, HOW_TO_ENLARGE)
        self.view.itemSelectionChanged.connect(self._enable)
        export = button("Export…", self.export, "As a DMCplus model, or to Excel.")
        top = row(verdict_line(self._result), None, label("Overlay", wrap=False), self.overlay, export, self.use_button)
        tools = row(label("Chosen curves:", wrap=False), *self.cell_buttons.values(), None, self.enlarge_button)
        note = label(str(matrix.note), 0.9, faint=True)
        self.setLayout(column(top, tools, self.view, note, self.notice, grow=self.view, margin=6))

    def refresh(self) -> None:
        workspace = self.document.workspace
        if self._study not in self.document.project.studies:
            return
        self._list_overlays()
        fitted = [(output, source) for output, cells in self._result.model_cells.items() for source in cells]
        in_use = [pair for pair in fitted if self._is_in_use(pair)]
        self.view.states = dict.fromkeys(in_use, "✓")
        self.view.viewport().update()
        complete = len(in_use) == len(fitted)
        self.use_button.setText("✓ In use" if complete else "Use this model")
        self.use_button.setEnabled(not complete and not workspace.is_stale(self._study))
        self.notice.say(" ".join(self._result.verdict_reasons[:2]))
        self._enable()

    def _list_overlays(self) -> None:
        """The other studies that have curves, and this study's earlier runs."""
        workspace = self.document.workspace
        cases = {f"Study {name}": result for name, result in workspace.results.items() if name != self._study}
        cases |= {f"Run of {run.origin.finished[5:]}": run for run in workspace.earlier.get(self._study, ())}
        matrices: dict[str, Matrix | None] = {"None": None}
        for name, result in cases.items():
            if matrix := _matrix_of(result):
                matrices[name] = matrix
        shown = [self.overlay.itemText(index) for index in range(self.overlay.count())]
        if list(matrices) != shown:
            self._cases = list(matrices.values())
            self.overlay.clear()
            self.overlay.addItems(list(matrices))

    def _is_in_use(self, pair: tuple[str, str]) -> bool:
        stated = self._stated(self.document.project, pair)
        return stated is not None and stated.plain() == self._fitted(pair)

    def _enable(self) -> None:
        stale = self._study in self.document.project.studies and self.document.workspace.is_stale(self._study)
        for cell_button in self.cell_buttons.values():
            cell_button.setEnabled(bool(self.view.chosen) and not stale)
        self.enlarge_button.setEnabled(bool(self.view.chosen))

    def _show_overlay(self, position: int) -> None:
        self.view.other = self._cases[position]
        self.view.viewport().update()

    def _stated(self, project: Project, pair: tuple[str, str]) -> Response | None:
        return response_of(project, *pair, has_data=True)

    def _fitted(self, pair: tuple[str, str]) -> Keys | None:
        """A cell that is typed stays as it is."""
        stated = self._stated(self.document.project, pair)
        return self._result.model_cells.get(pair[0], {}).get(pair[1]) or (stated.plain() if stated else None)

    def _locked(self, pair: tuple[str, str]) -> Keys | None:
        keys = self._fitted(pair)
        return keys | {"locked": True} if keys and "error_pattern" in keys else keys

    def _sign(self, sign: str | None) -> None:
        self._decide(lambda pair: {"identify": True, "sign": sign})

    def _type(self) -> None:
        output, source = self.view.chosen[0]
        shown = self._result.figures["responses"][output].get(source, {})
        if keys := TypingDialog(self, f"{source} on {output}", shown, self.document.project.time_unit).typed():
            self._decide(lambda pair: keys)

    def _decide(self, cell: Callable[[tuple[str, str]], Keys | None]) -> None:
        def decided(project: Project) -> Project:
            for pair in self.view.chosen:
                keys = cell(pair)
                project = with_response(project, *pair, keys and validated(Response, keys).plain(), has_data=True)
            return project

        if self.document.edit("Decide on a curve", decided) and self.document.workspace.is_stale(self._study):
            self._run()

    def use(self) -> None:
        self.document.edit("Use this model", lambda project: with_model(project, self._result.model_cells))

    def export(self) -> None:
        kinds = {".mdl": "DMCplus model", ".xlsx": "Excel workbook"}
        project = self.document.project
        if path := dialogs.file_to_write(self, "Export the model", project.title, kinds):
            with dialogs.errors_shown(self):
                if note := waited(self, "Exporting", partial(export_model, project, self._result, path)):
                    self.document.understood.emit(note)


class TypingDialog(QDialog):
    def __init__(self, parent: QWidget, title: str, shown: Keys, time_unit: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self._bindings = {key: bound(Response, (), key, "" if key == "gain" else time_unit) for key in _TYPED_KEYS}
        self._keys: Keys = {"integrating": shown.get("integrating", False)}
        self.fields = {key: QLineEdit(number_text(shown[key], 4) if key in shown else "") for key in _TYPED_KEYS}
        self._fault = Banner(alarm=True)
        form = QFormLayout()
        for key, field in self.fields.items():
            field.setToolTip(tooltip(self._bindings[key].tip))
            form.addRow(self._bindings[key].label, field)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.setLayout(column(form, buttons, self._fault, margin=10))

    def accept(self) -> None:
        try:
            values = {key: value_in(field, self._bindings[key]) for key, field in self.fields.items()}
            typed = {key: value for key, value in values.items() if value is not None}
            kept = {"integrating": self._keys["integrating"]}
            self._keys = validated(Response, kept | typed).plain() | kept
        except InputError as error:
            self._fault.say(str(error).removeprefix("The project: "))
        else:
            super().accept()

    def typed(self) -> Keys | None:
        accepted = self.exec()
        self.deleteLater()
        return self._keys if accepted else None
