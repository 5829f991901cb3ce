"""One table that links a controller's variables to the history, with their limits, costs and prices."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QApplication, QDialog, QDialogButtonBox, QWidget

from core.data.calculated import with_calculated
from core.data.dataset import Dataset
from core.errors import InputError, listed
from core.project.description import ROLES, Project
from core.results.formatting import count
from core.storage.workspace import Workspace
from core.studies.monitor.linking.sheet import Cell, Sheet, sheet_in
from core.studies.monitor.linking.tags import Match, matches_of, unlinked, usually_logged, with_links, with_tag
from gui.document import Document
from gui.editors.variables import role_binding
from gui.jobs import waited
from gui.widgets import dialogs
from gui.widgets.asking import clarified
from gui.widgets.basics import Banner, button, column, label, row
from gui.widgets.binding import Binding, among, bound, fixed
from gui.widgets.grid import Grid, Rows
from gui.widgets.tables import copy_selection

_KEYS = (
    "unit", "min", "max", "price", "lp_cost", "equal_concern_error", "rank", "transform",
    "min_tag", "max_tag", "on_tag", "target_tag", "lp_cost_tag", "price_tag",
)  # fmt: skip
_LOGGED_KEYS = ("min", "max", "lp_cost", "price")
_ADVICE = (
    "Check each tag, above all those that were matched by description. A model file does not say which inputs are "
    "only measured: give those the role Disturbance. Figures in grey are the usual logged ones, and need no typing."
)
_NO_HEADINGS = "Copy the table in Excel with its headings. One of them must be Name or Tag."


class _Table(Grid):
    """A paste with headings goes by them. Any other goes to the selected cells."""

    def __init__(self, dialog: "LinkDialog") -> None:
        super().__init__(dialog.draft, dialog.rows_of)
        self._dialog = dialog

    def paste(self) -> None:
        if not self._dialog.pasted_by_headings():
            super().paste()

    def copy_with_headings(self) -> None:
        self.selectAll()
        headings = [next(filter(None, cells)).label for cells in zip(*self.cells.rows, strict=True)]
        copy_selection(self, self._copied_text, headings)


class LinkDialog(QDialog):
    """It edits a `draft` of the project, so that Cancel leaves all as it was."""

    def __init__(self, parent: QWidget, project: Project, study: str, data: Dataset, matches: dict[str, Match]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Link variables to tags")
        self._study = study
        self._data = data
        self._matches = matches
        self._tag_names = among(tag.name for tag in data.tags)
        self.draft = Document(self)
        self.draft.load(Workspace(project, data), None)
        self.table = _Table(self)
        self.notice = Banner()
        self.summary = label(bold=True)
        paste_tip = "Columns are found by their headings and lines by their names, in any order."
        self.paste_button = button("Paste a table from Excel", self._paste, paste_tip)
        self.copy_button = button(
            "Copy the table", self.table.copy_with_headings, "With its headings, to fill in in Excel."
        )
        undo_button = button("Undo", self.draft.undo_stack.undo)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.use_button = buttons.addButton("Use this table", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        tools = row(self.paste_button, self.copy_button, undo_button, None, buttons)
        advice = label(_ADVICE, faint=True)
        self.setLayout(column(self.summary, advice, self.table, self.notice, tools, grow=self.table, margin=10))
        self.resize(min(1300, parent.window().width()), min(640, parent.window().height()))
        self.draft.changed.connect(self._refresh)
        self.draft.refused.connect(self.notice.say)
        self._refresh()

    @classmethod
    def run(cls, parent: QWidget, document: Document, study: str) -> None:
        """Proposes the links, and makes what the user accepts one step that can be undone."""
        if document.data is None:
            return
        with dialogs.errors_shown(parent):
            project = document.project
            data = with_calculated(document.data, project)
            matches = waited(parent, "Matching the tags", lambda _: matches_of(project, data))
            dialog = cls(parent, with_links(project, study, data, matches), study, data, matches)
            if dialog.exec():
                document.edit("Link variables to tags", lambda _: dialog.draft.project)
            dialog.deleteLater()

    @classmethod
    def offer(cls, parent: QWidget, document: Document) -> None:
        """Opens by itself once a monitor has its model and its history, if their names differ."""
        project = document.project
        monitors = [name for name, study in project.studies.items() if study.kind == "monitor"]
        monitors = [name for name in monitors if not project.value_at(("studies", name, "simulate"))]
        if not monitors or not project.responses or document.data is None:
            return
        missing = unlinked(project, document.data)
        if any(project.tag_of(name) not in project.data.calculated for name in missing):
            cls.run(parent, document, monitors[0])

    def _refresh(self) -> None:
        self.notice.say()
        self.table.refresh()
        project = self.draft.project
        variables = count(len(project.variables), "variable")
        missing = unlinked(project, self._data)
        outcome = f"No tag was found for {listed(missing)}." if missing else "Each has its tag."
        self.summary.setText(f"The model has {variables}. {outcome}")

    def rows_of(self, project: Project) -> Rows:
        return [list(self._cells(project, name).values()) for name in project.variables]

    def _cells(self, project: Project, name: str) -> dict[str, Binding | None]:
        tag = self._data.find(project.tag_of(name))
        return {
            "name": fixed("Name", name),
            "role": role_binding(project, name),
            "tag": self._cell(project, name, "tag"),
            "description": fixed("Description", tag.description if tag else ""),
            "basis": fixed("Matched by", self._basis(project, name)),
            **{key: self._cell(project, name, key) for key in _KEYS},
        }

    def _basis(self, project: Project, name: str) -> str:
        match = self._matches.get(name)
        tag_name = project.tag_of(name)
        if match and match.tags == (tag_name,):
            return match.basis
        if self._data.find(tag_name):
            return "name" if tag_name == name else ""
        return f"{' or '.join(match.tags[:3])}?" if match else ""

    def _cell(self, project: Project, name: str, key: str) -> Binding | None:
        role = project.role_of(name)
        if key not in ROLES[role].model_fields:
            return None
        unit = f"{project.economics.currency}/h per unit" if key == "price" else ""
        cell = bound(ROLES[role], (role, name), key, unit)
        if key in _LOGGED_KEYS:
            logged = usually_logged(self._data, project.value_at((role, name, f"{key}_tag")))
            is_missing = role == "inputs" and key in ("min", "max") and logged is cell.value(project) is None
            fault = "An input needs both limits, unless it is a disturbance." if is_missing else ""
            return replace(cell, default=logged, fault=fault)
        if not key.endswith("tag"):
            return cell
        tag_name = project.tag_of(name) if key == "tag" else cell.value(project)
        is_lost = name in unlinked(project, self._data) if key == "tag" else tag_name and not self._data.find(tag_name)
        fault = f"{self._data.source} has no tag '{tag_name}'." if is_lost else ""
        write = partial(self._with_tag, name) if key == "tag" else None
        return replace(cell, choices=self._tag_names, default=tag_name, fault=fault, write=write)

    def _with_tag(self, name: str, project: Project, tag_name: str | None) -> Project:
        """The tags of its settings follow. Those that were proposed for a wrong tag go with it."""
        if tag_name == project.variables[name].tag:
            return project
        return with_tag(project, self._study, self._data, name, tag_name)

    def _paste(self) -> None:
        if not self.pasted_by_headings():
            self.notice.say(_NO_HEADINGS)

    def pasted_by_headings(self) -> bool:
        """False if the clipboard holds no table with headings."""
        try:
            sheet = sheet_in(QApplication.clipboard().text(), self.draft.project)
        except InputError as error:
            self.notice.say(str(error))
            return True
        if sheet and self.draft.edit("Paste", lambda project: self._filled(project, sheet)):
            self.notice.say(sheet.summary)
        return sheet is not None

    def _binding_of(self, project: Project, cell: Cell) -> Binding | None:
        if cell.key == "role":
            return role_binding(project, cell.variable)
        return self._cell(project, cell.variable, cell.key)

    def _filled(self, project: Project, sheet: Sheet) -> Project:
        """A cell that does not apply to its variable, as a rank to an input, is passed over."""
        texts = clarified([(self._binding_of(project, cell), cell.text) for cell in sheet.cells], self.table)
        for cell, text in zip(sheet.cells, texts, strict=True):
            binding = self._binding_of(project, cell)
            try:
                project = binding.applied(project, binding.parsed(text)) if binding else project
            except InputError as error:
                raise InputError(f"Nothing was pasted. Line {cell.line}, {cell.variable}: {error}") from None
        return project
