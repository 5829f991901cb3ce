"""The decision that a report's first page gives, over any number of studies."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from heapq import merge
from typing import NamedTuple

from core.errors import listed
from core.project.description import ReportSettings
from core.ranges import Range
from core.results.blocks import Table, texts
from core.results.formatting import count, money, money_range, rounded_ends
from core.results.payback import Outlay
from core.results.result import Action, Choice, ChoiceKey, Result

# A study gives way to these, which answer the same question better.
_BETTER_KINDS = {"survey": ("benchmark", "replay"), "benchmark": ("replay",)}
# Chosen: a choice's net present value is shown without a range, and is rounded as if known to this share.
_VALUE_PRECISION = 0.1
_PAYING = {True: ("pays for itself", "pay for themselves"), False: ("does not pay", "do not pay")}
_EVERY_YEAR = "The cost that was typed is set against that gain, as if the same were won in every year."
_NOT_WORTH_IT = "Not worth its cost: "


def benefit_per_hour(result: Result) -> float | None:
    """What acting on a study could win."""
    return result.money_per_hour if result.recoverable_per_hour is None else result.recoverable_per_hour


class _Standing(NamedTuple):
    """What makes a study the lead, the weightiest first."""

    is_best_answer: bool
    has_figure: bool
    benefit_per_hour: float
    could_have_figure: bool


class InvestmentFigure(NamedTuple):
    label: str
    figure: str
    remark: str

    def as_rough(self) -> "InvestmentFigure":
        """The range, which is in the remark, leads."""
        if self.remark:
            return InvestmentFigure(self.label, self.remark, f"most likely about {self.figure}")
        return InvestmentFigure(self.label, f"Roughly {self.figure}", "")


@dataclass(frozen=True)
class _ChoiceRow:
    title: str
    earns: str
    adds: str
    cost: str = ""
    payback: str = ""
    net_present_value: str = ""


@dataclass(frozen=True)
class BusinessCase:
    """The studies of one project look at the same unit, so their gains overlap. Only the largest is counted."""

    results: Mapping[str, Result]
    settings: ReportSettings

    def gives_way(self, result: Result) -> bool:
        """Whether another study answers its question better.

        A benchmark's ideal always gives way to a replay. A survey's figure stands where the better studies have none.
        """
        better_kinds = _BETTER_KINDS.get(result.kind, ())
        better = [other for other in self.results.values() if other.kind in better_kinds]
        if result.kind == "survey":
            return any(other.money_per_hour is not None for other in better)
        return bool(better)

    def _standing(self, name: str) -> _Standing:
        result = self.results[name]
        benefit = benefit_per_hour(result)
        return _Standing(
            is_best_answer=not self.gives_way(result),
            has_figure=benefit is not None,
            benefit_per_hour=benefit or 0.0,
            could_have_figure=not result.is_a_model,
        )

    @property
    def by_size(self) -> list[tuple[str, Result]]:
        """Each study's name and result, the lead first."""
        return [(name, self.results[name]) for name in sorted(self.results, key=self._standing, reverse=True)]

    @property
    def lead_name(self) -> str:
        return max(self.results, key=self._standing)

    @property
    def lead(self) -> Result:
        return self.results[self.lead_name]

    def _a_year(self, per_hour: float) -> float:
        return self.lead.origin.hours_per_year * per_hour

    def _range_a_year(self, per_hour: Range | None) -> Range | None:
        if per_hour is None:
            return None
        low, high = per_hour
        return self._a_year(low), self._a_year(high)

    @property
    def yearly(self) -> float | None:
        """What acting on the lead study could win in a year."""
        hourly = benefit_per_hour(self.lead)
        return None if hourly is None else self._a_year(hourly)

    @property
    def headline_yearly(self) -> float | None:
        """The figure on the first page, of which `yearly` is what acting could win."""
        hourly = self.lead.money_per_hour
        return None if hourly is None else self._a_year(hourly)

    @property
    def headline_range(self) -> Range | None:
        return self._range_a_year(self.lead.money_range)

    @property
    def yearly_range(self) -> Range | None:
        """The part that the site can act on has a range of its own."""
        if self.lead.recoverable_per_hour is None:
            return self.headline_range
        return self._range_a_year(self.lead.recoverable_range) if self.lead.recoverable_per_hour else None

    def counted(self, per_hour: float) -> float:
        """A gain a year as it is printed, so that a payback follows from the figures beside it."""
        return self.lead.rounding.printed(per_hour).yearly or self._a_year(per_hour)

    def _counted_range(self, per_hour: Range | None) -> Range | None:
        yearly = self._range_a_year(per_hour)
        return yearly and rounded_ends(yearly)

    def ranked_actions(self) -> list[tuple[str, Action]]:
        """Each action with its study, by money. A study's own order stays, as one action may build on another."""
        queues = []
        for name in self.advising_studies:
            priced_first = sorted(self.results[name].actions, key=lambda action: action.money_per_hour is None)
            queues.append([(name, self._judged(action)) for action in priced_first])
        return list(merge(*queues, key=_most_money_first))

    @property
    def advising_studies(self) -> list[str]:
        """The lead, and the largest study of each other kind: two of one kind would repeat or contradict each other.

        A model's own advice is for the engineer, so it counts only where it leads.
        """
        name_by_kind: dict[str, str] = {}
        for name, result in self.by_size:
            is_lead = not name_by_kind
            if is_lead or not (result.is_a_model or self.gives_way(result)):
                name_by_kind.setdefault(result.kind, name)
        return list(name_by_kind.values())

    def _judged(self, action: Action) -> Action:
        """An action belongs to the choice that adds the very same amount."""
        its_choices = [choice for choice in self.lead.choices if action.money_per_hour in self._amounts_of(choice)]
        if any(self._pays(choice) is False for choice in its_choices):
            title = action.title and f"{_NOT_WORTH_IT}{action.title}"
            return action.model_copy(update={"text": f"{_NOT_WORTH_IT}{action.text}", "title": title})
        return action

    def _amounts_of(self, choice: Choice) -> list[float]:
        """New set points come as two actions: the next step, and the rest of the way."""
        step = self.lead.next_step
        if choice.key != "set_points" or step is None:
            return [choice.adds_per_hour]
        return [choice.adds_per_hour, step.money_per_hour, choice.adds_per_hour - step.money_per_hour]

    def _cost(self, key: ChoiceKey) -> float | None:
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
        cost = self._cost(key)
        return None if cost is None else money(cost, self.lead.origin.currency, place=0)

    def break_even_gain(self, key: ChoiceKey) -> float:
        """Per hour. Zero without a cost."""
        return self._outlay(key).break_even_gain / self.lead.origin.hours_per_year

    def _outlay(self, key: ChoiceKey) -> Outlay:
        return Outlay(self._cost(key) or 0.0, self.settings.years, self.settings.discount_percent)

    @property
    def _has_costs(self) -> bool:
        return any(self._cost(choice.key) is not None for choice in self.lead.choices)

    @property
    def _terms(self) -> str:
        return f"{self.settings.years} years at {self.settings.discount_percent:g} %"

    def payback_years(self, yearly: float, key: ChoiceKey = "project") -> float | None:
        return self._outlay(key).payback_years(yearly)

    def net_present_value(self, yearly: float, key: ChoiceKey = "project") -> float:
        return self._outlay(key).net_present_value(yearly)

    def investment_figures(self) -> list[InvestmentFigure]:
        """Payback and net present value, if a cost was entered. A study with choices has them in its table instead."""
        lead = self.lead
        hourly = benefit_per_hour(lead)
        if self.settings.project_cost is None or hourly is None or lead.choices:
            return []
        gain = self.counted(hourly)
        gain_range = self.yearly_range and rounded_ends(self.yearly_range)
        if lead.investment:
            gain = self.counted(lead.investment.money_per_hour)
            gain_range = self._counted_range(lead.investment.money_range)
        figures = [self._payback_figure(gain, gain_range), self._value_figure(gain, gain_range)]
        return [figure.as_rough() for figure in figures] if lead.verdict == "rough" else figures

    def _payback_figure(self, gain: float, gain_range: Range | None) -> InvestmentFigure:
        outlay = self._outlay("project")
        label = f"Payback of {self.cost_text('project')}"
        remark = ""
        if gain_range:
            low, high = gain_range
            remark = f"{outlay.payback_text(high)} to {outlay.payback_text(low)}"
        return InvestmentFigure(label, outlay.payback_text(gain), remark)

    def _value_figure(self, gain: float, gain_range: Range | None) -> InvestmentFigure:
        currency = self.lead.origin.currency
        label = f"Net present value, {self._terms}"
        value = self.net_present_value(gain)
        if gain_range is None:
            return InvestmentFigure(label, money(value, currency), "")
        low, high = map(self.net_present_value, gain_range)
        return InvestmentFigure(label, money(value, currency, (high - low) / 2), money_range((low, high), currency))

    @property
    def investment_note(self) -> str:
        """Why payback is not counted on the headline money, where it is not."""
        lead = self.lead
        if not self.investment_figures():
            return ""
        if lead.investment:
            counted = lead.yearly_amount(lead.investment.money_per_hour)
            whole_gain = self.counted(benefit_per_hour(lead) or 0.0)
            payback = self._outlay("project").payback_text(whole_gain)
            value = money(self.net_present_value(whole_gain), lead.origin.currency)
            return (
                f"Payback and net present value count only {counted} a year: {lead.investment.note} "
                f"Counting the whole gain, they would be {payback} and {value}."
            )
        if lead.recoverable_per_hour is not None:
            counted = lead.yearly_amount(lead.recoverable_per_hour)
            bounds = f" ({lead.recoverable_remark})" if lead.recoverable_remark else ""
            return f"Payback counts only the {counted} a year that the site can act on{bounds}. {_EVERY_YEAR}"
        return _EVERY_YEAR

    def _pays(self, choice: Choice) -> bool | None:
        """Whether what it adds has a net present value above zero. None without a cost to judge by."""
        if self._cost(choice.key) is None:
            return None
        return self.net_present_value(self.counted(choice.adds_per_hour), choice.key) > 0

    @property
    def decision(self) -> str:
        """What to do at once, and which choices pay at the costs that were typed."""
        period = count(self.settings.years, "year")
        sentences = [self._first_move]
        for pays, (singular, plural) in _PAYING.items():
            titles = [f"“{choice.title}”" for choice in self.lead.choices if self._pays(choice) is pays]
            if titles:
                sentences.append(f"{listed(titles)} {singular if len(titles) == 1 else plural} within {period}.")
        return " ".join(filter(None, sentences))

    @property
    def _first_move(self) -> str:
        step = self.lead.next_step
        is_free = not self._cost("set_points")
        return "Take the next step now: it needs no investment." if step and step.money_per_hour > 0 and is_free else ""

    @property
    def gain_worth_its_cost(self) -> float | None:
        """What is left, per hour, where the headline counts on a choice that does not pay."""
        lead = self.lead
        for choice in lead.choices[1:]:
            without = choice.money_per_hour - choice.adds_per_hour
            if choice.money_per_hour == lead.money_per_hour and self._pays(choice) is False and without > 0:
                return without
        return None

    @property
    def decision_figures(self) -> list[str]:
        """The sum behind each choice that has a cost."""
        lines = []
        for choice in self.lead.choices:
            if self._cost(choice.key) is not None:
                row = self._choice_row(choice)
                adds = self.lead.worth(choice.adds_per_hour) if choice.adds_per_hour > 0 else "nothing"
                sentences = [
                    f"“{choice.title}” adds {adds} and costs {row.cost}. Payback: {row.payback}.",
                    f"Net present value over {self._terms}: {row.net_present_value}.",
                    *self._cautions(choice),
                ]
                lines.append(" ".join(sentences))
        return lines

    def _cautions(self, choice: Choice) -> Iterator[str]:
        if self.counted(choice.adds_per_hour) < 0:
            yield "It would even earn less than going without it, which that value does not count."
        if not self._pays(choice):
            return
        gain_range = self._counted_range(choice.adds_range)
        if gain_range and self.net_present_value(gain_range[0], choice.key) < 0:
            yield "At the low end of its range it does not pay."
        if self.lead.kind == "benchmark" and choice.key == "project":
            yield "That is for an ideal controller. A real one earns less, so have it replayed before buying."

    def choices_table(self) -> Table | None:
        """Each choice must pay for itself from what it adds to the cheaper ones."""
        rows = [self._choice_row(choice) for choice in self.lead.choices]
        if not rows:
            return None
        is_apart = self.lead.has_opening_gain
        columns = [
            texts("Choice", [row.title for row in rows]),
            texts("Earns a year", ["" if is_apart else row.earns for row in rows]),
            texts("Earns a year" if is_apart else "Adds by itself", [row.adds for row in rows]),
            texts("Cost", [row.cost for row in rows]),
            texts("Payback", [row.payback for row in rows]),
            texts("Net present value", [row.net_present_value for row in rows]),
        ]
        note = "Each includes the cheaper choices that are worth taking, and must pay for itself from what it adds."
        if is_apart:
            note = "Each must pay for itself from its own gain. The gains may overlap, so do not add them."
        if self._has_costs:
            note += f" The value is over {self._terms}."
        else:
            note += " No costs were entered, so there is no payback."
        return Table(title="The choices", columns=columns, note=note)

    def _choice_row(self, choice: Choice) -> _ChoiceRow:
        row = _ChoiceRow(choice.title, self.lead.yearly_amount(choice.money_per_hour), self._adds_text(choice))
        gain = self.counted(choice.adds_per_hour)
        cost = self.cost_text(choice.key)
        if cost is None:
            is_free = choice.key == "set_points" and gain > 0 and self._has_costs
            return replace(row, cost="none", payback="at once") if is_free else row
        currency = self.lead.origin.currency
        value = self.net_present_value(max(gain, 0.0), choice.key)
        return replace(
            row,
            cost=cost,
            payback=self._payback_text(choice),
            net_present_value=money(value, currency, _VALUE_PRECISION * abs(value)),
        )

    def _adds_text(self, choice: Choice) -> str:
        """Only the first choice, which has none to fall back on, is shown with a loss."""
        lead = self.lead
        if choice.adds_per_hour <= 0 and choice is not lead.choices[0]:
            return "nothing"
        amount = lead.yearly_amount(choice.adds_per_hour)
        gain_range = self._range_a_year(choice.adds_range)
        return f"{amount} ({money_range(gain_range, lead.origin.currency)})" if gain_range else amount

    def _payback_text(self, choice: Choice) -> str:
        """That of the most likely gain, and then those of the range's ends."""
        outlay = self._outlay(choice.key)
        likeliest = outlay.payback_text(self.counted(choice.adds_per_hour))
        gain_range = self._counted_range(choice.adds_range)
        if gain_range is None or choice.adds_per_hour <= 0:
            return likeliest
        latest, soonest = map(outlay.payback_text, gain_range)
        return likeliest if soonest == latest else f"{likeliest} ({soonest} to {latest})"


def _most_money_first(entry: tuple[str, Action]) -> tuple[bool, float]:
    _study, action = entry
    return action.money_per_hour is None, -(action.money_per_hour or 0.0)
