"""The calibrate study's form, and its tab of parameters, from which the values go into the model."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtWidgets import QWidget

from core.data.bound_tags import DRIVING_TABLES, READ_TABLES, bound_tags
from core.data.calculated import with_calculated
from core.equations.calibrated import in_force, with_fitted_values
from core.project.base import KeyPath
from core.project.description import Project
from core.project.editing import unused_name
from core.results.blocks import Section
from core.results.formatting import number
from gui.document import Document
from gui.jobs import Jobs
from gui.results.views import blocks_view, verdict_line
from gui.studies.form import StudyForm, with_controller
from gui.widgets.basics import Banner, button, column, label, row
from gui.widgets.binding import Binding, fixed, optional
from gui.widgets.grid import Grid, Rows
from gui.widgets.page import Page

_ROLES = {
    "inputs": "Input",
    "disturbances": "Disturbance",
    "states": "State",
    "algebraic": "Algebraic",
    "outputs": "Output",
}


class CalibrateForm(StudyForm):
    usual_name = "calibration"
    main_keys = ("test_period",)
    advice = "Type the model on the Equations page. Then tick what is to be fitted, and choose each variable's tag."

    def __init__(self, document: Document, jobs: Jobs, name: str) -> None:
        super().__init__(document, jobs, name)
        self.parameters = Grid(document, self._parameter_rows, snug=True)
        self.tags = Grid(document, self._tag_rows, snug=True)
        tables = column(
            label("Parameters", 1.1, bold=True),
            self.parameters,
            label("Tags", 1.1, bold=True),
            label("Every input needs one. A state or output that is not measured needs none.", faint=True),
            self.tags,
        )
        self.body.insertLayout(1, tables)

    def bindings(self, project: Project) -> Sequence[Binding]:
        criterion = self.binding("criterion", choices=optional(["simulation", "prediction"]))
        return [*map(self.binding, ("test_period", "more_periods", "check_period")), criterion]

    def _ticked(self, project: Project) -> Sequence[str]:
        return project.value_at((*self.table, "fit")) or ()

    def _parameter_rows(self, project: Project) -> Rows:
        """A name that is ticked and is no parameter is listed too, so that it can be unticked."""
        rows = []
        for name in dict.fromkeys([*project.parameters, *self._ticked(project)]):
            tick = Binding(
                (*self.table, "fit", name),
                "Fit",
                "flag",
                "Tick what you doubt, and leave the constants that you know.",
                read=partial(self._is_ticked, name),
                write=partial(self._with_tick, name),
            )
            value = fixed("Value", number(project.parameters.get(name), 6))
            rows.append([fixed("Parameter", name), tick, value, fixed("Unit", project.units.get(name, ""))])
        return rows

    def _is_ticked(self, name: str, project: Project) -> bool:
        return name in self._ticked(project)

    def _with_tick(self, name: str, project: Project, wanted: bool) -> Project:
        others = [other for other in self._ticked(project) if other != name]
        return project.edited({(*self.table, "fit"): [*others, name] if wanted else others})

    def _tag_rows(self, project: Project) -> Rows:
        if self.document.data is None:
            return []
        data = with_calculated(self.document.data, project)
        choices = optional([tag.name for tag in data.tags], "None")
        tags = bound_tags(project, data, (*DRIVING_TABLES, *READ_TABLES))
        tables = {name: table for table in _ROLES for name in getattr(project, table)}
        rows = []
        for name, table in tables.items():
            found = data.find(tags.get(name, ""))
            tag = Binding(
                (*self.table, "tags", name),
                "Tag",
                "choice",
                "Its column in the data, in the units of the equations.",
                choices,
                read=partial(_shown, found.name if found else tags.get(name)),
                write=partial(_with_tag, name, table),
            )
            units = [
                fixed("Unit", getattr(project, table)[name].unit),
                fixed("Tag's unit", found.unit if found else ""),
            ]
            rows.append([fixed("Variable", name), fixed("Role", _ROLES[table]), tag, *units])
        return rows

    def refresh(self) -> None:
        super().refresh()
        if self.name in self.document.project.studies:
            self.parameters.refresh()
            self.tags.refresh()

    def reveal(self, path: KeyPath) -> bool:
        return super().reveal(path) or self.parameters.reveal(path) or self.tags.reveal(path)

    def section_view(self, section: Section) -> QWidget:
        if section.title == "Parameters":
            return ParametersTab(self.document, self.name, section)
        return super().section_view(section)


def _shown(tag: str | None, project: Project) -> str | None:
    return tag


def _with_tag(name: str, table: str, project: Project, tag: str | None) -> Project:
    """An output may share its name with the state that it reads. Only one of them keeps a tag."""
    cleared: dict[KeyPath, str | None] = {
        (each, name, "tag"): None for each in _ROLES if name in getattr(project, each)
    }
    return project.edited(cleared | {(table, name, "tag"): tag})


class ParametersTab(Page):
    def __init__(self, document: Document, study: str, section: Section) -> None:
        super().__init__(document)
        self._study = study
        self._result = document.workspace.results[study]
        self.use_button = button(
            "Use these values", self.use, "Writes the values and the noise into the model. Undo takes them out again."
        )
        self.drift_button = button(
            "What has the drift cost?",
            self.add_drift_study,
            "Adds a study whose controller has the old values, and whose plant has the fitted ones.",
        )
        self.notice = Banner()
        tables = blocks_view(section.blocks)
        tools = row(verdict_line(self._result), None, self.use_button, self.drift_button)
        self.setLayout(column(tools, tables, self.notice, grow=tables, margin=6))

    def refresh(self) -> None:
        project = self.document.project
        if self._study not in project.studies:
            return
        present = {name: fitted.value for name, fitted in in_force(project).items()}
        in_use = all(present.get(name) == keys["value"] for name, keys in self._result.figures["calibration"].items())
        is_usable = self._result.verdict != "withheld" and not self.document.workspace.is_stale(self._study)
        self.use_button.setText("✓ In use" if in_use else "Use these values")
        self.use_button.setEnabled(is_usable and not in_use)
        has_study = any(project.value_at(("studies", name, "drift")) for name in project.studies)
        self.drift_button.setText("✓ The drift study was added" if has_study else "What has the drift cost?")
        self.drift_button.setEnabled(in_use and not has_study)
        self.notice.say(" ".join(self._result.verdict_reasons[:2]))

    def use(self) -> None:
        self.document.edit("Use these values", lambda project: with_fitted_values(project, self._result.figures))

    def add_drift_study(self) -> None:
        path = ("studies", unused_name("drift", self.document.used_study_names))
        study = {"kind": "offset-free", "drift": True}
        self.document.edit("Add a study", lambda project: with_controller(project, "economic").edited({path: study}))
