"""The noise study's form."""

from collections.abc import Sequence
from typing import Any

from core.project.description import Project
from core.project.editing import unused_name
from core.studies.mpc_problems import mpc_names
from gui.studies.form import StudyForm
from gui.widgets.binding import Binding, among


class NoiseForm(StudyForm):
    usual_name = "compare"
    advice = (
        "The model and its noise are on the Equations page; horizons, weights and back-off on the Controllers page."
    )

    @classmethod
    def added(cls, project: Project, name: str, kind: str) -> Project:
        for wanted in ("economic", "tracking"):
            if not mpc_names(project, wanted):
                project = project.edited({("controllers", unused_name(wanted, project.controllers)): {"kind": wanted}})
        return super().added(project, name, kind)

    def bindings(self, project: Project) -> Sequence[Binding]:
        states: dict[Any, str] = {None: "Automatic"} | among(project.states)
        return [
            *self.ticks("controllers", {name: f"Compare {name}" for name in mpc_names(project)}),
            *map(self.binding, ("simulate", "seed", "kalman_filter")),
            *(self.binding(axis, kind="choice", choices=states) for axis in ("surface_x", "surface_y")),
        ]
