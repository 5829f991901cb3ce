"""The monitor study's form, with the scenario of a simulation."""

from collections.abc import Sequence

from core.project.base import KeyPath
from core.project.controllers import LpDmc
from core.project.description import Project
from core.studies.monitor.settings import CHANGES, Event
from gui.studies.form import ScenarioForm, with_controller
from gui.widgets.binding import Binding, among, bound, optional

_CHANGE_TITLES = {
    "disturbance": "Set a disturbance to",
    "offset": "Add to an output",
    "ramp": "Ramp an output by",
    "noise": "Set the sensor noise to",
    "gain": "Multiply the plant's gain by",
    "lag": "Multiply the plant's lags by",
    "delay": "Add to the plant's dead time",
    "min": "Move a low limit to",
    "max": "Move a high limit to",
    "off": "Switch off",
    "lp_cost": "Set an LP cost to",
}


class MonitorForm(ScenarioForm):
    usual_name = "monitor"
    advice = (
        "Equal concern errors, LP costs, targets and the tags of limits are on the Variables page. To choose a period, "
        "drag across a trend on the Data page."
    )

    @classmethod
    def added(cls, project: Project, name: str, kind: str) -> Project:
        """Without data there is only the simulation, so it is made ready."""
        if project.data.files:
            return super().added(project, name, kind)
        return with_controller(project, "dmc").edited({("studies", name): {"kind": kind, "simulate": 2000}})

    def new_event(self, project: Project) -> dict[str, object]:
        return {"change": "offset", "variable": next(iter(project.outputs), None)}

    def has_scenario(self, project: Project) -> bool:
        return bool(project.value_at((*self.table, "simulate")))

    def bindings(self, project: Project) -> Sequence[Binding]:
        currency, controllers = (
            project.economics.currency,
            [n for n, c in project.controllers.items() if isinstance(c, LpDmc)],
        )
        simulation = [
            self.binding("controller", kind="choice", choices=optional(controllers)),
            self.binding("seed"),
        ]
        return [
            self.binding("reference", choices=among(["model", "typed"])),
            *map(self.binding, ("period", "test_period")),
            self.binding("window", project.time_unit),
            self.binding("report_by", choices=optional(["day", "week", "month"])),
            self.binding("maintenance_cost", currency),
            self.binding("fixed_cost", currency),
            *map(self.binding, ("band", "clamps_first")),
            *(self.binding(axis, kind="choice", choices=optional(project.inputs)) for axis in ("region_x", "region_y")),
            self.binding("simulate"),
            *(simulation if self.has_scenario(project) else ()),
        ]

    def event_cells(self, project: Project, path: KeyPath) -> Sequence[Binding | None]:
        change = project.value_at((*path, "change"))
        variables = optional((name for role in CHANGES[change] for name in getattr(project, role)), "All")
        sources = optional([*project.inputs, *project.disturbances], "All")
        return [
            *(bound(Event, path, key, project.time_unit) for key in ("at", "until")),
            bound(Event, path, "change", choices=_CHANGE_TITLES),
            bound(Event, path, "value") if change != "off" else None,
            bound(Event, path, "variable", kind="choice", choices=variables),
            bound(Event, path, "source", kind="choice", choices=sources)
            if change in ("gain", "lag", "delay")
            else None,
        ]
