"""The table of variables: roles, tags, limits and prices."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QTabWidget

from core.errors import InputError
from core.project.base import KeyPath
from core.project.description import ROLES, Project
from core.project.editing import unused_name, with_new_variable, with_role, with_variable_renamed
from gui.document import Document
from gui.editors.limit_charts import limit_charts
from gui.editors.prices import PricesPanel, typed_price
from gui.manual import Guide
from gui.results.views import blocks_view
from gui.widgets.basics import button, clear, column, heading, label, panel, row, splitter
from gui.widgets.binding import Binding, among, bound, fixed
from gui.widgets.grid import Grid, Rows
from gui.widgets.page import Page

ROLE_TITLES = {"outputs": "Output (CV)", "inputs": "Input (MV)", "disturbances": "Disturbance (DV)"}
ROLE_TIP = (
    "An output is controlled (CV). An input is moved to control it (MV). "
    "A disturbance upsets the outputs and cannot be moved."
)
_PRICES_TIP = "From a price times a flow, from give-away on a product's flow, or from a formula of the profit."
# Title, advice and keys of each tab.
_TABS = [
    (
        "Limits and prices",
        "A price is the profit per hour from one more unit of the variable; a cost is negative. "
        "If you know it by the tonne, press Work out prices. "
        "Every input needs both limits. Ranges copy and paste with Excel.",
        ("role", "tag", "unit", "min", "max", "price", "off_spec_cost", "backoff", "fixed_mean", "description"),
    ),
    (
        "Tags and behaviour",
        "Name the set-point tags if set points were moved: without them, closed-loop data cannot give a model.",
        ("tag", "setpoint_tag", "test_tag", "mode_tag", "integrating", "measured", "span"),
    ),
    (
        "Running controller",
        "For the monitor study. The typed limits are the reference; the tags show where operators moved them.",
        (
            "equal_concern_error",
            "lp_cost",
            "target",
            "rank",
            "setpoint",
            "min_tag",
            "max_tag",
            "on_tag",
            "lp_cost_tag",
            "price_tag",
            "target_tag",
        ),
    ),
    (
        "Typed model",
        "Only for a project without data: today's means, and the noise that the plant would show with no control.",
        ("unit", "mean", "noise", "noise_correlation", "measurement_noise", "measured"),
    ),
    (
        "Curves",
        "For a variable that does not respond in a straight line: log for an impurity, the characteristic of a valve, "
        "or a table of your own, written as 0 = 0; 50 = 20; 100 = 100.",
        ("transform", "rangeability", "transform_table"),
    ),
]


def name_binding(project: Project, name: str) -> Binding:
    def renamed(project: Project, new: str | None) -> Project:
        # The name stood for the tag, and the tag must not change with it.
        keep_tag = bool(project.data.files) and name in project.variables and project.variables[name].tag is None
        project = project.edited({(project.role_of(name), name, "tag"): name}) if keep_tag else project
        return with_variable_renamed(project, name, new or name)

    tip = "What the report calls it. Type over it to rename it everywhere."
    return Binding((project.role_of(name), name), "Name", "text", tip, read=lambda project: name, write=renamed)


def role_binding(project: Project, name: str) -> Binding:
    role = project.role_of(name)
    return Binding(
        (role, name, "role"), "Role", "choice", ROLE_TIP, ROLE_TITLES,
        read=lambda project: role, write=lambda project, new: with_role(project, name, new or role),
    )  # fmt: skip


def table_binding(pairs: Binding) -> Binding:
    """A transform's pairs as one line of text."""
    number = replace(pairs, kind="number")

    def shown(project: Project) -> str:
        return "; ".join(" = ".join(map(number.shown, pair)) for pair in pairs.value(project) or ())

    def typed(project: Project, text: str | None) -> Project:
        table = [part.split("=") for part in (text or "").split(";") if part.strip()]
        if any(len(pair) != 2 for pair in table):
            raise InputError(f"{pairs.label}: write pairs such as 0 = 0; 50 = 20; 100 = 100.")
        return pairs.applied(project, [list(map(number.parsed, pair)) for pair in table] or None)

    return replace(pairs, kind="pairs", default=None, read=shown, write=typed)


class VariablesPage(Page):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.tabs = QTabWidget()
        self.grids = []
        for title, advice, keys in _TABS:
            self.grids.append(Grid(document, partial(self._rows, keys), self._with_last_row_added))
            self.tabs.addTab(panel(column(label(advice, faint=True), self.grids[-1], margin=6)), title)
        self.prices = PricesPanel(document)
        self.grids.append(self.prices.grid)
        self.tabs.addTab(self.prices, "Prices by the tonne")
        self.add_buttons = {
            role: button(f"Add {title[0].lower()}{title[1:]}", partial(self._add, role))
            for role, title in ROLE_TITLES.items()
        }
        to_prices = button("Work out prices", partial(self.tabs.setCurrentWidget, self.prices), _PRICES_TIP)
        tools = row(heading("Variables"), None, to_prices, *self.add_buttons.values(), button("Remove", self._remove))
        self._below, self._charted = column(), object()
        below = panel(self._below)
        self.tabs.currentChanged.connect(lambda: below.setVisible(self.tabs.currentWidget() is not self.prices))
        panes = splitter("variables", self.tabs, below, 290, vertical=True)
        self.setLayout(column(tools, panes, grow=panes, margin=8))

    def refresh(self) -> None:
        for grid in self.grids:
            grid.refresh()
        project, data = self.document.project, self.document.data
        limits = [(name, v.tag, v.min, v.max) for name, v in project.limited.items()]
        charted = data and limits and (data, project.data, limits)
        if charted != self._charted:
            self._charted = charted
            clear(self._below)
            self._below.addWidget(
                blocks_view(limit_charts(project, data)) if data and charted else Guide("variables.md")
            )

    def reveal(self, path: KeyPath) -> bool:
        for index, grid in enumerate(self.grids):
            if grid.index_of(path).isValid():
                self.tabs.setCurrentIndex(index)
                return grid.reveal(path)
        if path[0] == "economics" and path[-1] in ("profit", "cost", "per"):
            self.tabs.setCurrentWidget(self.prices)
            self.prices.catch_up()
            return self.prices.reveal(path)
        return False

    def _rows(self, keys: Sequence[str], project: Project) -> Rows:
        return [
            [name_binding(project, name), *(self._cell(project, name, key) for key in keys)]
            for name in project.variables
        ]

    def _cell(self, project: Project, name: str, key: str) -> Binding | None:
        role, data = project.role_of(name), self.document.data
        if key == "role":
            return role_binding(project, name)
        if key == "description":
            tag = data.find(project.tag_of(name)) if data else None
            return fixed("Description", tag.description) if tag and tag.description else None
        if key not in ROLES[role].model_fields:
            return None
        if key == "price":
            return typed_price(project, name)
        if key == "transform_table":
            return table_binding(bound(ROLES[role], (role, name), key))
        extras: dict[str, Any] = {}
        if key.endswith("tag"):
            extras = {"choices": among(tag.name for tag in data.tags) if data else {}}
        usual_backoff = "the best" if project.off_spec_cost_of(name) else project.economics.backoff
        defaults = {"tag": name if data else None, "backoff": usual_backoff}
        if key in defaults:
            extras["default"] = defaults[key]
        unit = {"off_spec_cost": f"{project.economics.currency}/h", "backoff": "deviations"}.get(key, "")
        return bound(ROLES[role], (role, name), key, unit, **extras)

    def _with_added(self, role: str, project: Project) -> Project:
        name = unused_name(role.removesuffix("s"), project.variables)
        return with_new_variable(project, name, role, {}, self.document.data is not None)

    def _with_last_row_added(self, project: Project) -> Project:
        return self._with_added(next((role for role in reversed(ROLES) if getattr(project, role)), "outputs"), project)

    def _add(self, role: str) -> None:
        if self.document.edit("Add a variable", partial(self._with_added, role)):
            self.grids[self.tabs.currentIndex()].reveal((role, list(getattr(self.document.project, role))[-1]))

    def _remove(self) -> None:
        names = list(self.document.project.variables)

        def removed(project: Project) -> Project:
            for index in self.grids[self.tabs.currentIndex()].selected_rows():
                project = with_variable_renamed(project, names[index], None)
            return project

        self.document.edit("Remove variables", removed)
