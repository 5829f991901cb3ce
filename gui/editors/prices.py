"""Prices by the tonne, on a product's flow, or by a formula, with the working of each marginal price beside them."""

from dataclasses import replace
from typing import Any

from core.economics.flow_units import amount_in, share_per_unit
from core.economics.marginal_prices import MarginalPrices, profit_formula
from core.economics.todays_values import TodaysValues
from core.errors import InputError
from core.project.base import KeyPath
from core.project.description import ROLES, Economics, Project
from core.project.expressions import CONSTANTS
from core.project.variables import Pricing
from core.results.formatting import number
from core.results.price_line import PriceLine
from core.studies.registry import prices_for
from gui.document import Document
from gui.widgets.basics import Banner, column, label, panel, scrolling, splitter
from gui.widgets.binding import Binding, among, bound, fixed, optional
from gui.widgets.form import Form
from gui.widgets.grid import Grid, Rows
from gui.widgets.page import Page

_ADVICE = (
    "Say how each variable earns or costs. A flow needs its price and its unit. A quality needs the price and the flow "
    "of its product. A cost is negative, and so is a purity that is given away. F1 has examples."
)
# Beside the usual size of a second pane, this gives the entries about two thirds of the height.
_ENTRIES_SIZE = 1300
_WAYS = {"marginal": "Per hour and unit", "flow": "Price × this flow", "quality": "Quality of a product"}
_WAYS_TIP = (
    "Per hour and unit: you type the profit per hour from one more unit. Price × this flow: the variable is a flow "
    "that is bought or sold. Quality of a product: one more unit of it changes what a product's flow earns."
)
_FORMULA_TIP = (
    "The unit's whole profit, from its variables and from prices that you name, such as "
    "gas_price * [top flow] - steam_price * steam. Each new name gets a line below for its value."
)


def typed_price(project: Project, name: str) -> Binding:
    """The marginal price. Typing one takes the place of a price that was worked out."""
    role = project.role_of(name)
    variable = project.limited[name]
    formula = profit_formula(project)
    is_worked_out = variable.pricing or (formula and name in formula.names())

    def typed(project: Project, price: float | None) -> Project:
        replaced: dict[KeyPath, None] = {} if price is None else {(role, name, "pricing"): None}
        return project.edited({(role, name, "price"): price, **replaced})

    unit = f"{project.economics.currency}/h per unit"
    return bound(ROLES[role], (role, name), "price", unit, write=typed, default="worked out" if is_worked_out else None)


class PricesPanel(Page):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.grid = Grid(document, self._rows, snug=True)
        self.formula = Form(document)
        self.named_prices = Grid(document, self._named_price_rows, snug=True)
        self.sources = Form(document)
        self.working = label()
        self.faults = Banner()
        fields = (label(_ADVICE, faint=True), self.grid, self.formula, self.named_prices, self.sources)
        entries = scrolling(panel(column(*fields, None, margin=6, spacing=10)))
        working = scrolling(panel(column(label("The working", bold=True), self.faults, self.working, None, margin=6)))
        panes = splitter("prices", entries, working, _ENTRIES_SIZE, vertical=True)
        panes.setStretchFactor(0, 1)
        self.setLayout(column(panes))

    def refresh(self) -> None:
        project = self.document.project
        self.grid.refresh()
        self.formula.show_bindings([] if project.states else _formula_bindings(project))
        self.named_prices.refresh()
        self.sources.show_bindings([bound(Economics, ("economics",), key) for key in ("price_source", "price_date")])
        self._show_working()

    def reveal(self, path: KeyPath) -> bool:
        return any(part.reveal(path) for part in (self.grid, self.formula, self.named_prices, self.sources))

    def _show_working(self) -> None:
        project = self.document.project
        prices = self._prices()
        lines = []
        for name in project.limited:
            try:
                line = prices.line(name)
            except InputError:
                continue  # it is among the problems
            if line and (line.per_hour or line.working):
                lines.append(_reading(line, project.economics.currency))
        self.working.setText("\n".join(lines) or "Nothing has a price yet.")
        self.faults.say("\n".join(problem.message for problem in prices.problems()))

    def _prices(self) -> MarginalPrices:
        """As the first study that uses them would take them."""
        project, data = self.document.project, self.document.data
        of_studies = (prices_for(project, study, data) for study in project.studies)
        return next(filter(None, of_studies), MarginalPrices(TodaysValues(project, data)))

    def _rows(self, project: Project) -> Rows:
        return [self._row(project, name) for name in project.limited]

    def _row(self, project: Project, name: str) -> list[Binding | None]:
        role = project.role_of(name)
        table = (role, name, "pricing")
        today = TodaysValues(project, self.document.data)
        way = _way_of(project, name)
        pricing = project.limited[name].pricing
        cells: dict[str, Binding] = {}
        if way == "marginal":
            cells["price"] = typed_price(project, name)
        elif way and pricing:
            cells["price"] = bound(Pricing, table, "price")
            cells["per"] = _proposing(bound(Pricing, table, "per"), amount_in(today.flow_unit(name, pricing)))
        if way == "quality" and pricing:
            cells["flow"] = self._flow_binding(table)
            cells["flow_unit"] = _proposing(bound(Pricing, table, "flow_unit"), today.flow_unit(name, pricing))
            cells["share"] = bound(Pricing, table, "share")
        if "price" in cells:
            cells["price"] = replace(cells["price"], label=f"Price ({project.economics.currency})")
        return [
            fixed("Name", name),
            _proposing(bound(ROLES[role], (role, name), "unit"), today.unit(name)),
            _way_binding(project, name, today.unit(name)),
            *map(cells.get, ("price", "per", "flow", "flow_unit", "share")),
            bound(ROLES[role], (role, name), "price_source"),
        ]

    def _flow_binding(self, table: KeyPath) -> Binding:
        """A number, or a name."""
        as_number = bound(Pricing, table, "flow")
        data = self.document.data
        names = [*self.document.project.variables, *(tag.name for tag in (data.tags if data else ()))]

        def typed(project: Project, text: str | None) -> Project:
            try:
                flow = text if text in names else as_number.parsed(text or "0")
            except InputError:
                flow = text
            return as_number.applied(project, flow)

        return replace(as_number, kind="number_or_name", choices=among(names), write=typed)

    def _named_price_rows(self, project: Project) -> Rows:
        formula = profit_formula(project)
        today = TodaysValues(project, self.document.data)
        names = sorted(formula.names() - CONSTANTS.keys()) if formula else []
        return [
            [
                fixed("Named price", name),
                Binding(("parameters", name), "Value", "number", "As the formula uses it."),
                Binding(("units", name), "Unit", "text", "Shown in the working. It converts nothing."),
            ]
            for name in names
            if name in project.parameters or not today.knows(name)
        ]


def _proposing(binding: Binding, default: str) -> Binding:
    """The default shows, faintly, while the text is empty."""
    return replace(binding, default=default, read=lambda project: binding.value(project) or None)


def _way_of(project: Project, name: str) -> str | None:
    variable = project.limited[name]
    if variable.price is not None:
        return "marginal"
    if variable.pricing:
        return "flow" if variable.pricing.flow is None else "quality"
    return None


def _way_binding(project: Project, name: str, unit: str) -> Binding:
    path = (project.role_of(name), name)

    def chosen(project: Project, way: str | None) -> Project:
        if way == _way_of(project, name):
            return project
        pricings: dict[str | None, dict[str, Any]] = {
            "flow": {"price": 0.0},
            "quality": {"price": 0.0, "flow": 0.0, "share": share_per_unit(unit)},
        }
        price = 0.0 if way == "marginal" else None
        return project.edited({(*path, "price"): price, (*path, "pricing"): pricings.get(way)})

    choices = optional((), "By the formula" if profit_formula(project) else "No price") | _WAYS
    return Binding(
        (*path, "pricing"), "How it is priced", "choice", _WAYS_TIP, choices,
        read=lambda project: _way_of(project, name), write=chosen,
    )  # fmt: skip


def _formula_bindings(project: Project) -> list[Binding]:
    economics = project.economics
    key = "cost" if economics.cost and not economics.profit else "profit"

    def typed(project: Project, text: str | None) -> Project:
        per = (project.economics.per or "h") if text else None
        return project.edited({("economics", key): text, ("economics", "per"): per})

    title = f"Or the {key} as a formula"
    formula = bound(Economics, ("economics",), key, label=title, kind="equation", tip=_FORMULA_TIP, write=typed)
    per = bound(Economics, ("economics",), "per", label="That formula is per", tip="The time unit of its money.")
    return [formula, per] if profit_formula(project) else [formula]


def _reading(line: PriceLine, currency: str) -> str:
    verb = "costs" if line.per_hour < 0 else "earns"
    step = f"One more {line.unit or 'unit'} of {line.variable} {verb} {number(abs(line.per_hour))} {currency}/h"
    return f"{step}:  {line.working}" if line.working else f"{step}, as typed."
