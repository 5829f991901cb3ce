"""The decision that a report's first page gives, over any number of studies."""

from collections.abc import Mapping
from dataclasses import dataclass
from heapq import merge

from core.project.description import ReportSettings
from core.results.formatting import money, money_range, number
from core.results.result import Action, Result


def benefit_per_hour(result: Result) -> float | None:
    """What acting on a study could win."""
    return result.money_per_hour if result.recoverable_per_hour is None else result.recoverable_per_hour


def _size(result: Result) -> tuple[bool, float, bool]:
    """A figure comes before none, and a withheld figure before a study that never gives one."""
    benefit = benefit_per_hour(result)
    return benefit is not None, benefit or 0.0, result.kind != "identify"


@dataclass(frozen=True)
class BusinessCase:
    """The studies of one project look at the same unit, so their gains overlap. Only the largest is counted."""

    results: Mapping[str, Result]
    settings: ReportSettings

    @property
    def lead_name(self) -> str:
        return max(self.results, key=lambda name: _size(self.results[name]))

    @property
    def lead(self) -> Result:
        return self.results[self.lead_name]

    @property
    def yearly(self) -> float | None:
        hourly = benefit_per_hour(self.lead)
        return None if hourly is None else hourly * self.lead.origin.hours_per_year

    @property
    def headline_yearly(self) -> float | None:
        """The figure on the first page, of which `yearly` is what acting could win."""
        hourly = self.lead.money_per_hour
        return None if hourly is None else hourly * self.lead.origin.hours_per_year

    @property
    def headline_range(self) -> tuple[float, float] | None:
        bounds, hours = self.lead.money_range, self.lead.origin.hours_per_year
        return (hours * bounds[0], hours * bounds[1]) if bounds else None

    @property
    def yearly_range(self) -> tuple[float, float] | None:
        """The headline's range says nothing of the part that the site can act on."""
        return self.headline_range if self.lead.recoverable_per_hour is None else None

    @property
    def by_size(self) -> list[tuple[str, Result]]:
        """The lead first."""
        return sorted(self.results.items(), key=lambda entry: _size(entry[1]), reverse=True)

    def ranked_actions(self) -> list[tuple[str, Action]]:
        """Each action with its study: by money. A study's own order stays, as one action may build on another.

        Two studies of one kind would repeat or contradict each other, so only the larger one's actions count. A model's
        own advice is for the engineer, so it stands here only by itself.
        """
        by_kind: dict[str, tuple[str, Result]] = {}
        for name, result in self.by_size:
            if result.kind != "identify" or not by_kind:
                by_kind.setdefault(result.kind, (name, result))
        lists = (
            [(name, action) for action in sorted(result.actions, key=lambda a: a.money_per_hour is None)]
            for name, result in by_kind.values()
        )
        return list(merge(*lists, key=lambda entry: (entry[1].money_per_hour is None, -(entry[1].money_per_hour or 0))))

    @property
    def investment_note(self) -> str:
        """Why payback is not counted on the headline money, where it is not."""
        lead = self.lead
        if not self.investment_figures():
            return ""
        if lead.investment:
            counted = lead.yearly_amount(lead.investment.money_per_hour)
            whole = self.yearly or 0.0
            payback, value = (
                _duration(self.payback_years(whole)),
                money(self.net_present_value(whole), lead.origin.currency),
            )
            return (
                f"Payback and net present value count only {counted} a year: {lead.investment.note} "
                f"Counting the whole gain, they would be {payback} and {value}."
            )
        if lead.recoverable_per_hour is not None:
            return (
                f"Payback counts only the {lead.yearly_amount(lead.recoverable_per_hour)} "
                "a year that the site can act on."
            )
        return ""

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
        cost, yearly, bounds, lead = self.settings.project_cost, self.yearly, self.yearly_range, self.lead
        if cost is None or yearly is None:
            return []
        if bought := lead.investment:
            hours, ends = lead.origin.hours_per_year, bought.money_range
            yearly, bounds = hours * bought.money_per_hour, ends and (hours * ends[0], hours * ends[1])
        currency, value = lead.origin.currency, self.net_present_value(yearly)
        paybacks = values = ""
        spread = None
        if bounds:
            paybacks = " to ".join(_duration(self.payback_years(end)) for end in reversed(bounds))
            low, high = map(self.net_present_value, bounds)
            values, spread = money_range((low, high), currency), (high - low) / 2
        terms = f"{self.settings.years} years at {self.settings.discount_percent:g} %"
        figures = [
            (f"Payback of {money(cost, currency)}", _duration(self.payback_years(yearly)), paybacks),
            (f"Net present value, {terms}", money(value, currency, spread), values),
        ]
        if lead.verdict != "rough":
            return figures
        return [
            (label, span, f"most likely about {figure}") if span else (label, f"Roughly {figure}", "")
            for label, figure, span in figures
        ]


def _duration(years: float | None) -> str:
    if years is None:
        return "never"
    if years * 12 < 1:
        return "under a month"
    months = number(12 * years, 2)
    return f"{months} month{'' if months == '1' else 's'}" if years < 2 else f"{number(years, 2)} years"
