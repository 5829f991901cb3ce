"""From prices as an engineer knows them to the marginal prices that the studies on data and linear models work with.

A marginal price is the profit per hour from one more unit of a variable, with all the others as they are today.
It is typed, or it follows from a price times a flow, or it is a slope of the unit's profit formula.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from core.economics.flow_units import flow_of
from core.economics.todays_values import TodaysValues
from core.economics.working import Factor, Formula, Product, figure, sum_text
from core.errors import InputError, suggestion
from core.project.base import KeyPath
from core.project.description import Project
from core.project.expressions import CONSTANTS, ExpressionError, Node, parse
from core.project.problems import Problem
from core.project.variables import Pricing
from core.project.written import Fault, Written
from core.results.price_line import PriceLine
from core.sentences import Mention, say

# A numerical guard: a conversion this near to one is none.
_NO_CONVERSION = 1e-12


def profit_formula(project: Project) -> Written | None:
    """The unit's profit or cost. That of an equation model is for the studies on its equations alone."""
    economics = project.economics
    key = "cost" if economics.profit is None else "profit"
    text = economics.profit or economics.cost
    return Written(("economics", key), text) if text and not project.states else None


class PriceError(InputError):
    """A price that cannot be worked out, with the key to mend."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.message)
        self.problem = problem


@dataclass(frozen=True)
class MarginalPrices:
    """A typed price comes first, then a pricing, then the formula. All but `problems` may raise `PriceError`."""

    today: TodaysValues

    @property
    def _project(self) -> Project:
        return self.today.project

    def lines(self) -> list[PriceLine]:
        """Of the variables that earn or cost."""
        lines = filter(None, map(self.line, self._project.limited))
        return [line for line in lines if line.per_hour or line.working]

    def priced_project(self) -> Project:
        """The project as a study takes it: with every marginal price typed in."""
        changes: dict[KeyPath, float | None] = {}
        for name, variable in self._project.limited.items():
            if variable.price is None and (line := self.line(name)):
                path = (self._project.role_of(name), name)
                changes |= {(*path, "price"): line.per_hour, (*path, "pricing"): None}
        return self._project.edited(changes) if changes else self._project

    def line(self, name: str) -> PriceLine | None:
        """None for a variable that has no price of any kind."""
        variable = self._project.limited[name]
        if variable.price is not None:
            per_hour, working = variable.price, ""
        elif variable.pricing:
            per_hour, working = self._by_flow(name, variable.pricing)
        elif self._formula and not variable.price_tag:
            per_hour, working = self._by_formula(name, self._formula)
        else:
            return None
        source = self._project.price_source_of(name)
        return PriceLine(variable=name, unit=self.today.unit(name), per_hour=per_hour, working=working, source=source)

    def problems(self) -> Iterator[Problem]:
        faults = []
        for name in self._project.limited:
            try:
                self.line(name)
                yield from self._priced_twice(name)
            except PriceError as error:
                faults.append(error.problem)
        yield from dict.fromkeys(faults)

    def _priced_twice(self, name: str) -> Iterator[Problem]:
        variable = self._project.limited[name]
        path = (self._project.role_of(name), name, "price")
        is_typed = variable.price is not None
        if is_typed and variable.pricing:
            yield Problem(path, say(Mention(name), " has a typed price, so its pricing was not used."), blocking=False)
        if (is_typed or variable.pricing) and self._formula and self._formula.uses(name):
            overruled = say(Mention(name), " has a price of its own, so the formula was not used for it.")
            yield Problem(path, overruled, blocking=False)

    @property
    def depend_on_today(self) -> bool:
        flows = [variable.pricing.flow for variable in self._project.limited.values() if variable.pricing]
        return bool(self._formula) or any(isinstance(flow, str) for flow in flows)

    def bend(self, moves: Mapping[str, float]) -> float:
        """What these moves from today earn per hour beyond marginal price times move. NaN if that has no value.

        It is zero where the profit is a straight line. For a product p x y it is p dx dy.
        """
        bend = 0.0
        by_formula = {}
        for name, move in moves.items():
            variable = self._project.limited[name]
            if variable.price is not None:
                continue
            if variable.pricing and isinstance(variable.pricing.flow, str):
                flow = self.today.variable_for(variable.pricing.flow)
                per_flow = self._per_flow(name, variable.pricing).value
                bend += per_flow * moves.get(flow, 0.0) * move
            elif not variable.pricing:
                by_formula[name] = move
        if formula := self._formula:
            slopes = {name: sum(product.value for product in formula.slope(name)) for name in by_formula}
            straight = sum(slopes[name] * move for name, move in by_formula.items())
            bend += self._to_hourly_profit.value * (formula.value(by_formula) - formula.value({}) - straight)
        return bend if math.isfinite(bend) else math.nan

    def _by_flow(self, name: str, pricing: Pricing) -> tuple[float, str]:
        """The variable is itself the flow, or it is a quality of the product that flows."""
        try:
            flow = self._flow(name, pricing)
            per_flow = self._per_flow(name, pricing)
        except InputError as error:
            path = (self._project.role_of(name), name, "pricing")
            ending = "" if str(error).endswith(("?", ".")) else "."
            raise PriceError(Problem(path, f"The price of {name}: {error}{ending}")) from None
        price, *others = per_flow.factors
        working = " × ".join([price.words, *(factor.text for factor in (flow, *others))])
        return per_flow.value * flow.value, working

    def _flow(self, name: str, pricing: Pricing) -> Factor:
        unit = self.today.flow_unit(name, pricing)
        if isinstance(pricing.flow, str):
            return Factor(self.today.value(pricing.flow), f"{unit} ({pricing.flow} today)")
        if pricing.flow == 0:
            raise InputError("give the flow of its product")
        return Factor(1.0 if pricing.flow is None else pricing.flow, unit)

    def _per_flow(self, name: str, pricing: Pricing) -> Product:
        """All the factors but the flow. The first is the price, and its words include its value."""
        economics = self._project.economics
        unit = self.today.flow_unit(name, pricing)
        flow = flow_of(unit, pricing.per, economics.hours_per_year)
        factors = [Factor(pricing.price, f"{_price_text(pricing.price, economics.currency)} per {flow.amount}")]
        if abs(flow.per_hour - 1) > _NO_CONVERSION:
            factors.append(Factor(flow.per_hour, f"{flow.amount}/h per {unit}"))
        if pricing.share != 1:
            factors.append(Factor(pricing.share, f"per {self.today.unit(name) or 'unit'}"))
        return Product(factors=tuple(factors))

    def _by_formula(self, name: str, formula: Formula) -> tuple[float, str]:
        to_hourly = self._to_hourly_profit
        path = self._written.path
        try:
            products = [product.times(*to_hourly.factors, sign=to_hourly.sign) for product in formula.slope(name)]
        except InputError as error:
            raise PriceError(Problem(path, f"The formula of the {path[-1]}: {error}.")) from None
        per_hour = sum(product.value for product in products)
        if not math.isfinite(per_hour):
            reason = f"The formula of the {path[-1]} has no slope in {name} at today's values. Does it divide by zero?"
            raise PriceError(Problem(path, reason))
        return float(per_hour), sum_text(products)

    @property
    def _written(self) -> Written:
        written = profit_formula(self._project)
        assert written is not None
        return written

    @property
    def _to_hourly_profit(self) -> Product:
        project = self._project
        periods = Factor(project.cost_to_hourly, f"{project.economics.per}/h")
        return Product(1 if project.economics.profit else -1, (periods,) if periods.value != 1 else ())

    @cached_property
    def _formula(self) -> Formula | None:
        written = profit_formula(self._project)
        if written is None:
            return None
        economics = self._project.economics
        if economics.profit is not None and economics.cost is not None:
            raise PriceError(Problem(("economics", "cost"), "Give a cost or a profit, not both."))
        if economics.per is None and self._project.time_unit != "h":
            # The project's time unit is that of its lags. Taking it unasked could make every figure 60 times too large.
            message = f'Say whether the {written.path[-1]} is per hour: per = "h", "min" or "s" under [economics].'
            raise PriceError(Problem(("economics", "per"), message))
        try:
            root = parse(written.text)
            self._check_names(root)
        except ExpressionError as error:
            raise PriceError(Fault(written, str(error), error.start, error.end).problem()) from None
        return Formula(written.text, root, self._factor_of, self._variable_for)

    def _check_names(self, root: Node) -> None:
        project = self._project
        for delay in root.of_kind("delay"):
            raise ExpressionError("a steady profit has no delay", delay.start, delay.end)
        for node in root.names():
            name = self._variable_for(node.text)
            if not (name in project.parameters or name in CONSTANTS or self.today.knows(name)):
                hint = suggestion(name, [*project.variables, *project.parameters])
                reason = f"'{name}' is no variable or tag, and has no value as a named price.{hint}"
                raise ExpressionError(reason.rstrip("."), node.start, node.end)
            if name not in project.variables and self._follows_a_variable(name, seen=()):
                reason = f"the calculated tag '{name}' would be held still while its variables move. Write it out"
                raise ExpressionError(reason, node.start, node.end)

    def _follows_a_variable(self, name: str, seen: tuple[str, ...]) -> bool:
        if self._variable_for(name) in self._project.limited:
            return True
        text = self._project.data.calculated.get(name)
        if text is None or name in seen:
            return False
        return any(self._follows_a_variable(node.text, (*seen, name)) for node in parse(text, True).names())

    def _variable_for(self, name: str) -> str:
        return name if name in self._project.parameters else self.today.variable_for(name)

    def _factor_of(self, name: str) -> Factor:
        project = self._project
        if name in project.parameters and name not in project.variables:
            return Factor(project.parameters[name], f"{project.units.get(name, '')} ({name})".strip())
        if name in CONSTANTS and not self.today.knows(name):
            return Factor(CONSTANTS[name])
        return Factor(self.today.value(name), f"{self.today.unit(name)} ({name} today)".strip())


def _price_text(price: float, currency: str) -> str:
    """As it was typed. An amount that a study works out is rounded, but a price is not."""
    sign = "-" if price < 0 else ""
    size = figure(abs(price))
    return f"{sign}{currency}{size}" if len(currency) <= 1 else f"{sign}{size} {currency}"
