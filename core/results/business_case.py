"""The decision that a report's first page gives, over any number of studies."""

from collections.abc import Mapping
from dataclasses import dataclass
from heapq import merge

from core.errors import listed
from core.project.description import ReportSettings
from core.results.blocks import Table, texts
from core.results.formatting import count, money, money_range, number
from core.results.result import Action, Choice, ChoiceKey, Result


def benefit_per_hour(result: Result) -> float | None:
    """What acting on a study could win."""
    return result.money_per_hour if result.recoverable_per_hour is None else result.recoverable_per_hour


# A study gives way to these, which answer the same question better.
_BETTER = {"survey": ("benchmark", "replay"), "benchmark": ("replay",)}


@dataclass(frozen=True)
class BusinessCase:
    """The studies of one project look at the same unit, so their gains overlap. Only the largest is counted."""

    results: Mapping[str, Result]
    settings: ReportSettings

    def gives_way(self, result: Result) -> bool:
        """A survey's figure still stands where the better studies have none. An ideal never leads a replay."""
        better = [other for other in self.results.values() if other.kind in _BETTER.get(result.kind, ())]
        return any(result.kind != "survey" or other.money_per_hour is not None for other in better)

    def _size(self, result: Result) -> tuple[bool, bool, float, bool]:
        """A figure comes before none, and a withheld figure before a study that never gives one."""
        benefit = benefit_per_hour(result)
        return not self.gives_way(result), benefit is not None, benefit or 0.0, result.kind != "identify"

    @property
    def lead_name(self) -> str:
        return self.by_size[0][0]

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
        return sorted(self.results.items(), key=lambda entry: self._size(entry[1]), reverse=True)

    def ranked_actions(self) -> list[tuple[str, Action]]:
        """Each action with its study: by money. A study's own order stays, as one action may build on another.

        Two studies of one kind would repeat or contradict each other, so only the larger one's actions count. A model's
        own advice is for the engineer, so it stands here only by itself.
        """
        by_kind: dict[str, tuple[str, Result]] = {}
        for name, result in self.by_size:
            if not by_kind or not (result.kind == "identify" or self.gives_way(result)):
                by_kind.setdefault(result.kind, (name, result))
        lists = (
            [(name, self._judged(action)) for action in sorted(result.actions, key=lambda a: a.money_per_hour is None)]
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

    def _cost(self, key: ChoiceKey) -> float | None:
        settings = self.settings
        return {
            "set_points": settings.set_point_cost,
            "retune": settings.retune_cost,
            "project": settings.project_cost,
        }[key]

    @property
    def _has_costs(self) -> bool:
        return any(self._cost(choice.key) is not None for choice in self.lead.choices)

    def payback_years(self, yearly: float, key: ChoiceKey = "project") -> float | None:
        """Simple payback; None if it never comes."""
        return (self._cost(key) or 0.0) / yearly if yearly > 0 else None

    def net_present_value(self, yearly: float, key: ChoiceKey = "project") -> float:
        """The cost is paid now, and each year's gain arrives at that year's end."""
        discount = 1 + self.settings.discount_percent / 100
        years = range(1, self.settings.years + 1)
        return sum(yearly / discount**year for year in years) - (self._cost(key) or 0.0)

    def investment_figures(self) -> list[tuple[str, str, str]]:
        """(Label, figure, remark) for payback and net present value, if a cost was entered."""
        cost, yearly, bounds, lead = self.settings.project_cost, self.yearly, self.yearly_range, self.lead
        if cost is None or yearly is None or lead.choices:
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

    def _pays(self, choice: Choice) -> bool | None:
        """None without a cost to judge by."""
        if self._cost(choice.key) is None:
            return None
        return self.net_present_value(self.lead.origin.hours_per_year * choice.adds_per_hour, choice.key) > 0

    @property
    def decision(self) -> str:
        """Which choices pay at the costs that were typed."""
        paying, losing = ([c.title for c in self.lead.choices if self._pays(c) is wanted] for wanted in (True, False))
        within = f"within {count(self.settings.years, 'year')}"
        sentences = [
            f"{opening} {within}: {listed(title[0].lower() + title[1:] for title in titles)}."
            for opening, titles in (("Pays for itself", paying), ("Does not pay", losing))
            if titles
        ]
        return " ".join(sentences)

    def _judged(self, action: Action) -> Action:
        loses = any(c.adds_per_hour == action.money_per_hour and self._pays(c) is False for c in self.lead.choices)
        return action.model_copy(update={"text": f"Not worth its cost: {action.text}"}) if loses else action

    def choices_table(self) -> Table | None:
        """Each choice must pay for itself from what it adds to the cheaper ones."""
        if not (choices := self.lead.choices):
            return None
        titles = ("Choice", "Earns a year", "Adds by itself", "Cost", "Payback", "Net present value")
        columns = [
            texts(title, cells)
            for title, cells in zip(titles, zip(*map(self._choice_row, choices), strict=True), strict=True)
        ]
        note = "Each includes the cheaper choices that are worth taking, and must pay for itself from what it adds."
        if self._has_costs:
            note += f" The value is over {self.settings.years} years at {self.settings.discount_percent:g} %."
        else:
            note += " No costs were entered, so there is no payback."
        return Table(title="The choices", columns=columns, note=note)

    def _choice_row(self, choice: Choice) -> tuple[str, ...]:
        lead, key, cost = self.lead, choice.key, self._cost(choice.key)
        hours, currency = lead.origin.hours_per_year, lead.origin.currency
        adds, bounds = hours * choice.adds_per_hour, choice.adds_range
        own = lead.yearly_amount(choice.adds_per_hour) if adds > 0 or choice is lead.choices[0] else "nothing"
        span = f" ({money_range(bounds, currency, hours)})" if bounds and own != "nothing" else ""
        earns = choice.title, lead.yearly_amount(choice.money_per_hour), own + span
        if cost is None:
            free = key == "set_points" and adds > 0 and self._has_costs
            return *earns, *(("none", "at once", "") if free else ("", "", ""))
        payback = _duration(self.payback_years(adds, key))
        if bounds and lead.verdict == "rough":
            payback = " to ".join(
                dict.fromkeys(_duration(self.payback_years(hours * end, key)) for end in bounds[::-1])
            )
        value = self.net_present_value(max(adds, 0.0), key)
        return *earns, money(cost, currency), payback, money(value, currency, abs(value) / 10)


def _duration(years: float | None) -> str:
    if years is None:
        return "never"
    if years * 12 < 1:
        return "under a month"
    months = number(12 * years, 2)
    return f"{months} month{'' if months == '1' else 's'}" if years < 2 else f"{number(years, 2)} years"
