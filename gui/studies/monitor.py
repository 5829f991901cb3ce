"""The monitor study's form, with the scenario of a simulation."""

from collections.abc import Sequence

from core.data.timeline import Timeline
from core.economics.marginal_prices import MarginalPrices
from core.economics.todays_values import TodaysValues
from core.errors import InputError
from core.project.base import KeyPath
from core.project.controllers import LpDmc
from core.project.description import Project
from core.project.problems import Problem
from core.results.formatting import count
from core.studies.monitor.linking.reference import with_proposals
from core.studies.monitor.linking.tags import setting_tags
from core.studies.monitor.settings import CHANGES, IGNORED_DATA, Event, PriceChange, Settings
from core.studies.registry import settings_of
from gui.document import Document
from gui.jobs import Jobs, waited
from gui.studies.form import ScenarioForm, with_controller
from gui.studies.linking import LinkDialog
from gui.widgets import dialogs
from gui.widgets.basics import button, column, label, panel, row
from gui.widgets.binding import Binding, among, bound, optional
from gui.widgets.grid import Grid, Rows

_USUAL_SAMPLES = 2000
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
    main_keys = ("source", "reference", "period", "on_tag", "simulate")
    advice = (
        "Link variables to tags shows all tags, limits, costs and prices in one table. To choose a period, drag across "
        "a trend on the Data page."
    )

    def __init__(self, document: Document, jobs: Jobs, name: str) -> None:
        super().__init__(document, jobs, name)
        tip = "Finds limit, status, cost and price tags by their names, and a steady stretch with the controller on."
        self.propose_button = button("Propose tags and a reference period", self.propose, tip)
        link_tip = "Matches the model's variables to the history, in one table with their limits, costs and prices."
        self.link_button = button("Link variables to tags…", self.link, link_tip)
        self._proposed = label()
        self._prices = (*self.table, "prices")
        self.prices = Grid(document, self._price_rows, self._with_price_added, snug=True)
        self.add_price_button = button("Add", lambda: document.edit("Add a price", self._with_price_added))
        remove = button("Remove", lambda: document.edit("Remove prices", self._with_prices_removed))
        title = label("Prices by date", 1.1, bold=True, wrap=False)
        self._price_section = panel(column(row(title, self.add_price_button, remove, None), self.prices))
        self.body.insertLayout(1, row(self.link_button, self.propose_button, self._proposed, grow=self._proposed))
        self.body.addWidget(self._price_section)

    @classmethod
    def added(cls, project: Project, name: str, kind: str) -> Project:
        """Without data there is only the simulation, so it is made ready."""
        if project.data.files:
            return super().added(project, name, kind)
        return with_controller(project, "dmc").edited({("studies", name): {"kind": kind, "simulate": _USUAL_SAMPLES}})

    def _settings(self, project: Project) -> Settings:
        settings = settings_of(project, self.name)
        assert isinstance(settings, Settings)
        return settings

    def insists_on(self, problem: Problem) -> bool:
        return problem.message == IGNORED_DATA

    def mend(self, problem: Problem) -> bool:
        lacks_reference = problem.path[-1] == "reference" and self.document.project.value_at(problem.path) is None
        if lacks_reference:
            self.propose()
        lacks_tag = problem.path[-1] == "tag" and self.document.data is not None
        if lacks_tag:
            self.link()
        return lacks_reference or lacks_tag

    def link(self) -> None:
        LinkDialog.run(self, self.document, self.name)

    def propose(self) -> None:
        project = self.document.project
        data = self.document.data
        if data is None:
            return
        with dialogs.errors_shown(self):
            proposed = waited(self, "Looking at the data", lambda progress: with_proposals(project, self.name, data))
            self.document.edit("Propose tags and a reference", lambda _: proposed)
            tags = count(len(setting_tags(project, self.name, data)), "tag")
            self._proposed.setText(f"Found {tags}. Check them with Link variables to tags.")

    def refresh(self) -> None:
        super().refresh()
        if self.name in self.document.project.studies:
            on_data = self.document.data is not None and not self.has_scenario(self.document.project)
            for widget in (self.link_button, self.propose_button, self._proposed, self._price_section):
                widget.setVisible(on_data)
            self.prices.refresh()

    def reveal(self, path: KeyPath) -> bool:
        return super().reveal(path) or self.prices.reveal(path)

    def _price_rows(self, project: Project) -> Rows:
        return [
            [
                bound(PriceChange, (*self._prices, index), "at", kind="moment"),
                bound(PriceChange, (*self._prices, index), "variable", kind="choice", choices=among(project.limited)),
                bound(PriceChange, (*self._prices, index), "price"),
            ]
            for index in range(len(project.value_at(self._prices) or ()))
        ]

    def _with_price_added(self, project: Project) -> Project:
        data = self.document.data
        prices = MarginalPrices(TodaysValues(project, data)).lines()
        if data is None or not prices:
            raise InputError("Give a variable its usual price first, on the Variables page.")
        timeline = Timeline.of(data, project)
        line = {"at": timeline.moment_at(timeline.start), "variable": prices[0].variable, "price": prices[0].per_hour}
        return project.edited({self._prices: [*(project.value_at(self._prices) or ()), line]})

    def _with_prices_removed(self, project: Project) -> Project:
        return project.edited({(*self._prices, index): None for index in reversed(self.prices.selected_rows())})

    def new_event(self, project: Project) -> dict[str, object]:
        return {"change": "offset", "variable": next(iter(project.outputs), None)}

    def has_scenario(self, project: Project) -> bool:
        return self._settings(project).simulating

    def _source(self) -> Binding:
        def read(project: Project) -> str | None:
            settings = self._settings(project)
            if settings.ignores(self.document.data):
                return None
            return "simulation" if settings.simulating else "data"

        def write(project: Project, source: str) -> Project:
            if source == "simulation":
                samples = self._settings(project).simulate or _USUAL_SAMPLES
                project = with_controller(project, "dmc").edited({(*self.table, "simulate"): samples})
            return project.edited({(*self.table, "source"): source})

        return self.binding(
            "source", choices={"data": "Plant data", "simulation": "A simulation"}, read=read, write=write
        )

    def bindings(self, project: Project) -> Sequence[Binding]:
        currency = project.economics.currency
        data = self.document.data
        controllers = [name for name, controller in project.controllers.items() if isinstance(controller, LpDmc)]
        simulation = [
            self.binding("simulate"),
            self.binding("controller", kind="choice", choices=optional(controllers)),
            self.binding("seed"),
        ]
        history = [
            self.binding("on_tag", choices=among(tag.name for tag in data.tags) if data else {}),
            *map(self.binding, ("before", "test_period")),
        ]
        return [
            self._source(),
            self.binding("reference", choices=among(["model", "typed"])),
            self.binding("period"),
            *(simulation if self.has_scenario(project) else history),
            self.binding("window", project.time_unit),
            self.binding("report_by", choices=optional(["day", "week", "month"])),
            self.binding("maintenance_cost", currency),
            self.binding("fixed_cost", currency),
            *map(self.binding, ("band", "clamps_first")),
            *(self.binding(axis, kind="choice", choices=optional(project.inputs)) for axis in ("region_x", "region_y")),
        ]

    def event_cells(self, project: Project, path: KeyPath) -> Sequence[Binding | None]:
        change = project.value_at((*path, "change"))
        variables = optional((name for role in CHANGES[change] for name in getattr(project, role)), "All")
        sources = optional([*project.inputs, *project.disturbances], "All")
        changes_a_response = change in ("gain", "lag", "delay")
        return [
            *(bound(Event, path, key, project.time_unit) for key in ("at", "until")),
            bound(Event, path, "change", choices=_CHANGE_TITLES),
            bound(Event, path, "value") if change != "off" else None,
            bound(Event, path, "variable", kind="choice", choices=variables),
            bound(Event, path, "source", kind="choice", choices=sources) if changes_a_response else None,
        ]
