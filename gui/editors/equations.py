"""The editor of an equation model and of the plant beside it, with the Check action."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QLayout, QTabWidget, QWidget

from core.progress import Progress
from core.project.base import KeyPath
from core.project.description import Project
from core.project.equations import ModelSettings
from core.project.system import System
from core.project.written import Fault
from gui.document import Document
from gui.editors.equation_tables import MODEL_TABLES, PLANT_TABLES, EquationTable, objective_rows
from gui.jobs import Job, Jobs
from gui.results.views import blocks_view
from gui.widgets.basics import Banner, Item, button, clear, column, commit_typing, heading, label, panel, row, scrolling
from gui.widgets.binding import Binding, bound
from gui.widgets.form import Form
from gui.widgets.formula_edit import FormulaEdit
from gui.widgets.grid import Grid, Rows
from gui.widgets.page import Page


def _system_at(project: Project, path: KeyPath) -> System:
    model = System.model_of(project)
    return model.with_states_as_outputs().plant(project) if path[0] == "plant" else model


def _faults(project: Project) -> dict[KeyPath, Fault]:
    """The model's faults, and those in the plant's own formulas."""
    of_plant = {f.where.path: f for f in _system_at(project, ("plant",)).faults() if f.where.path[0] == "plant"}
    return {fault.where.path: fault for fault in System.model_of(project).faults()} | of_plant


class EquationsPage(Page):
    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._jobs, self._faults = jobs, dict[KeyPath, Fault]()
        self.grids: dict[KeyPath, Grid] = {}
        self.add_buttons: dict[KeyPath, QWidget] = {}
        self.form, self.verdict, self.notice, self._checked = Form(document), label(wrap=False), Banner(), column()
        objective = column(label("Cost or profit", 1.1, bold=True), self._grid(("economics",), objective_rows))
        model = [self._section(table) for table in MODEL_TABLES]
        plant_advice = label(
            (
                "For the study 'Cost of a wrong model': how the real plant differs from the controller's "
                "model. Whatever is not listed here is the same."
            ),
            faint=True,
        )
        self._copy_button = button("Start from the model's parameters", self._copy_parameters)
        plant: list[Item] = [
            plant_advice,
            row(self._copy_button, None),
            *(self._section(table) for table in PLANT_TABLES),
        ]
        self.tabs = QTabWidget()
        self.tabs.addTab(
            scrolling(panel(column(*model[:2], objective, *model[2:], self.form, None, margin=8, spacing=10))), "Model"
        )
        self.tabs.addTab(scrolling(panel(column(*plant, None, margin=8, spacing=10))), "Plant")
        self.tabs.addTab(panel(self._checked), "Check")
        self._checked.addLayout(
            column(label("Press Check to see the steady optimum, the poles and step responses."), None, margin=12)
        )
        self.check_button = button(
            "Check", self.check, "Finds the steady optimum, its active limits, the poles and step responses."
        )
        self.estimate_button = button(
            "Estimate noise from data", self.estimate_noise, "Needs a tag for every state and input."
        )
        self.verdict.setMinimumWidth(1)
        tools = row(heading("Equations"), self.verdict, self.estimate_button, self.check_button, grow=self.verdict)
        tools.setSpacing(14)
        self.setLayout(column(tools, self.tabs, self.notice, grow=self.tabs, margin=8))

    def _grid(self, path: KeyPath, rows_of: Callable[[Project], Rows], add_row: Any = None) -> Grid:
        def marked(project: Project) -> Rows:
            def mark(binding: Binding | None) -> Binding | None:
                fault = self._faults.get(binding.path) if binding else None
                return replace(binding, fault=fault.reason) if binding and fault else binding

            return [[mark(binding) for binding in cells] for cells in rows_of(project)]

        grid = self.grids[path] = Grid(self.document, marked, add_row, snug=True)
        grid.formula_editor = self._formula_editor
        return grid

    def _section(self, table: EquationTable) -> QLayout:
        grid = self._grid(table.path, table.rows, table.with_row_added)

        def add() -> None:
            if self.document.edit(f"Add to {table.title.lower()}", table.with_row_added):
                grid.reveal((*table.path, table.names(self.document.project)[-1], "name"))

        def removed(project: Project) -> Project:
            for name in [table.names(project)[index] for index in grid.selected_rows()]:
                project = table.renamed(project, name, None)
            return project

        self.add_buttons[table.path] = button("Add", add)
        remove = button(
            "Remove",
            partial(self.document.edit, f"Remove from {table.title.lower()}", removed),
            "Removes the selected rows",
        )
        title = label(table.title, 1.1, bold=True, wrap=False)
        title.setMinimumWidth(105)
        tip = label(table.tip, faint=True)
        return column(row(title, self.add_buttons[table.path], remove, tip, grow=tip), grid, spacing=3)

    def _formula_editor(self, parent: QWidget, binding: Binding) -> FormulaEdit:
        project = self.document.project
        names = {*_system_at(project, binding.path).names, *System.model_of(project).parameters}
        editor = FormulaEdit(parent, names, lambda text: _faults(binding.applied(project, text)).get(binding.path))
        editor.verdict.connect(
            lambda reason: self.verdict.setText(f"⚠ {reason}" if reason else "✓ This formula is in order.")
        )
        editor.destroyed.connect(self._show_verdict)
        return editor

    def refresh(self) -> None:
        project = self.document.project
        self._faults = _faults(project) if project.states else {}
        for grid in self.grids.values():
            grid.refresh()
        self.form.show_bindings(
            [
                bound(Project, (), "time_unit"),
                bound(Project, (), "sample_time", project.time_unit),
                _TIME_FORM,
                bound(ModelSettings, ("model",), "integration"),
            ]
        )
        self.estimate_button.setEnabled(self.document.data is not None)
        self._copy_button.setEnabled(bool(project.parameters.keys() - project.plant.parameters.keys()))
        self.notice.say()
        self._show_verdict()

    def _show_verdict(self) -> None:
        messages = [fault.problem().message for fault in self._faults.values()]
        self.verdict.setText(
            f"⚠ {messages[0]}" + (f" (and {len(messages) - 1} more)" if len(messages) > 1 else "") if messages else ""
        )

    def reveal(self, path: KeyPath) -> bool:
        for table, grid in self.grids.items():
            if grid.index_of(path).isValid():
                self.tabs.setCurrentIndex(int(table[0] == "plant"))
                self.tabs.currentWidget().ensureWidgetVisible(grid)  # type: ignore[attr-defined]
                return grid.reveal(path)
        self.tabs.setCurrentIndex(int(path[0] == "plant"))
        return self.form.reveal(path)

    def _copy_parameters(self) -> None:
        project = self.document.project
        self.document.edit(
            "Copy parameters to the plant", {("plant", "parameters"): project.parameters | project.plant.parameters}
        )

    def check(self) -> None:
        commit_typing()
        project = self.document.project

        def work(progress: Progress) -> Any:
            from core.equations.model_check import check_model

            return check_model(project, progress)

        def show(blocks: Any) -> None:
            clear(self._checked)
            self._checked.addWidget(blocks_view(blocks))
            self.tabs.setCurrentIndex(2)

        self._jobs.submit(Job("Check", work, show, self.notice.say, owner=self))

    def estimate_noise(self) -> None:
        project, data = self.document.project, self.document.data

        def work(progress: Progress) -> Any:
            from core.identification.noise.noise_levels import estimate_noise

            return estimate_noise(project, data) if data else None

        def adopt(levels: Any) -> None:
            self.document.edit("Estimate the noise", levels.changes)
            self.notice.say(" ".join(levels.remarks))

        self._jobs.submit(Job("Noise", work, adopt, self.notice.say, owner=self))


def _with_time_form(project: Project, key: str) -> Project:
    other = "rate" if key == "next" else "next"
    changes: dict[KeyPath, Any] = {}
    for name, state in project.states.items():
        changes |= {("states", name, other): None, ("states", name, key): state.next or state.rate or ""}
    return project.edited(changes)


_TIME_FORM = Binding(
    ("model", "time"),
    "The states' formulas give",
    "choice",
    "A continuous model gives rates of change. A discrete one gives each state's value one sample later.",
    {"rate": "rates of change", "next": "next values"},
    read=lambda project: "next" if System.model_of(project).discrete else "rate",
    write=_with_time_form,
)
