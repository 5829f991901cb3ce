"""The decision that a report's first page gives, over any number of studies."""

from collections.abc import Mapping
from dataclasses import dataclass

from core.project.description import ReportSettings
from core.results.formatting import money, money_range, number
from core.results.result import Action, Result


def benefit_per_hour(result: Result) -> float | None:
    """What acting on a study could win."""
    return result.money_per_hour if result.recoverable_per_hour is None else result.recoverable_per_hour


@dataclass(frozen=True)
class BusinessCase:
    """The studies of one project look at the same unit, so their gains overlap. Only the largest is counted."""

    results: Mapping[str, Result]
    settings: ReportSettings

    @property
    def lead_name(self) -> str:
        benefits = {name: benefit_per_hour(result) for name, result in self.results.items()}
        return max(benefits, key=lambda name: (benefits[name] is not None, benefits[name] or 0.0))

    @property
    def lead(self) -> Result:
        return self.results[self.lead_name]

    @property
    def yearly(self) -> float | None:
        hourly = benefit_per_hour(self.lead)
        return None if hourly is None else hourly * self.lead.origin.hours_per_year

    @property
    def yearly_range(self) -> tuple[float, float] | None:
        lead = self.lead
        if self.yearly is None or lead.money_range is None or lead.money_per_hour is None:
            return None
        low, high = (self.yearly + (end - lead.money_per_hour) * lead.origin.hours_per_year for end in lead.money_range)
        return low, high

    def ranked_actions(self) -> list[tuple[str, Action]]:
        """Each action with its study, by money a year; those without a figure come last."""
        actions = [(name, action) for name, result in self.results.items() for action in result.actions]
        return sorted(actions, key=lambda entry: (entry[1].money_per_hour is None, -(entry[1].money_per_hour or 0)))

    def payback_years(self, yearly: float) -> float | None:
        """Simple payback; None if it never comes."""
        return (self.settings.project_cost or 0.0) / yearly if yearly > 0 else None

    def net_present_value(self, yearly: float) -> float:
        """The cost is paid now, and each year's gain arrives at that year's end."""
        discount = 1 + self.settings.discount_percent / 100
        years = range(1, self.settings.years + 1)
        return sum(yearly / discount**year for year in years) - (self.settings.project_cost or 0.0)

    def investment_figures(self) -> list[tuple[str, str, str]]:
        """(Label, figure, remark) for payback and net present value, if a cost was entered."""
        cost, yearly, bounds = self.settings.project_cost, self.yearly, self.yearly_range
        if cost is None or yearly is None:
            return []
        currency, value = self.lead.origin.currency, self.net_present_value(yearly)
        paybacks = values = ""
        spread = None
        if bounds:
            paybacks = " to ".join(_duration(self.payback_years(end)) for end in reversed(bounds))
            low, high = map(self.net_present_value, bounds)
            values, spread = money_range((low, high), currency), (high - low) / 2
        terms = f"{self.settings.years} years at {self.settings.discount_percent:g} %"
        return [
            (f"Payback of {money(cost, currency)}", _duration(self.payback_years(yearly)), paybacks),
            (f"Net present value, {terms}", money(value, currency, spread), values),
        ]


def _duration(years: float | None) -> str:
    if years is None:
        return "never"
    if years * 12 < 1:
        return "under a month"
    return f"{number(12 * years, 2)} months" if years < 2 else f"{number(years, 2)} years"
