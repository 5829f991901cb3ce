"""One result held against the costs and the terms that were typed."""

from dataclasses import dataclass

from core.project.description import ReportSettings
from core.ranges import Range
from core.results.formatting import money, rounded_ends
from core.results.payback import Outlay
from core.results.records import Choice, ChoiceKey
from core.results.result import Result


def benefit_per_hour(result: Result) -> float | None:
    """What acting on a study could win."""
    return result.money_per_hour if result.recoverable_per_hour is None else result.recoverable_per_hour


def benefit_range(result: Result) -> Range | None:
    """The part that the site can act on has a range of its own."""
    if result.recoverable_per_hour is None:
        return result.money_range
    return result.recoverable_range if result.recoverable_per_hour else None


@dataclass(frozen=True)
class Appraisal:
    result: Result
    settings: ReportSettings

    def a_year(self, per_hour: float) -> float:
        return self.result.origin.hours_per_year * per_hour

    def range_a_year(self, per_hour: Range | None) -> Range | None:
        if per_hour is None:
            return None
        low, high = per_hour
        return self.a_year(low), self.a_year(high)

    def counted(self, per_hour: float) -> float:
        """A gain a year as it is printed, so that a payback follows from the figures beside it."""
        return self.result.rounding.printed(per_hour).yearly or self.a_year(per_hour)

    def counted_range(self, per_hour: Range | None) -> Range | None:
        yearly = self.range_a_year(per_hour)
        return yearly and rounded_ends(yearly)

    def cost(self, key: ChoiceKey) -> float | None:
        """None where none was typed."""
        costs = {
            "set_points": self.settings.set_point_cost,
            "retune": self.settings.retune_cost,
            "feedforward": self.settings.feedforward_cost,
            "project": self.settings.project_cost,
        }
        return costs[key]

    def cost_text(self, key: ChoiceKey) -> str | None:
        """As it was typed, to the last whole unit."""
        cost = self.cost(key)
        return None if cost is None else money(cost, self.result.origin.currency, place=0)

    def outlay(self, key: ChoiceKey) -> Outlay:
        return Outlay(self.cost(key) or 0.0, self.settings.years, self.settings.discount_percent)

    @property
    def terms(self) -> str:
        return f"{self.settings.years} years at {self.settings.discount_percent:g} %"

    def net_present_value(self, yearly: float, key: ChoiceKey = "project") -> float:
        return self.outlay(key).net_present_value(yearly)

    def pays(self, choice: Choice) -> bool | None:
        """Whether what it adds has a net present value above zero. None without a cost to judge by."""
        if self.cost(choice.key) is None:
            return None
        return self.net_present_value(self.counted(choice.adds_per_hour), choice.key) > 0

    def break_even_gain(self, key: ChoiceKey) -> float:
        """Per hour. Zero without a cost."""
        return self.outlay(key).break_even_gain / self.result.origin.hours_per_year
