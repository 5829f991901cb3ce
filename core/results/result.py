"""The result of one study: what it found, with the words in which every output gives its money and its verdict."""

from core.results.formatting import money, money_ends, money_range
from core.results.ledger import FROM_TODAY, HEADLINE
from core.results.records import Action
from core.results.rounding import PARTS_TOLERANCE, Rounding, Stage
from core.results.stored_result import StoredResult
from core.sentences import Amount

VERDICT_TITLES = {"firm": "Firm", "rough": "Rough", "withheld": "Withheld", None: "Not judged"}
_MEANINGS = {
    "firm": "Nothing was found that speaks against this {0}.",
    "rough": "Take this {0} as a guide only.",
    "withheld": "The evidence does not support a {0}.",
    None: "This result was saved by an earlier version. Run it again to have it judged.",
}


class Result(StoredResult):
    """It adds no field to `StoredResult`, so how a figure is worded never changes what is saved."""

    @property
    def verdict_meaning(self) -> str:
        unpriced = self.money_per_hour is None and self.verdict != "withheld"
        subject = "model" if self.is_a_model else "result" if unpriced else "figure"
        return _MEANINGS[self.verdict].format(subject)

    @property
    def actions_title(self) -> str:
        return "What would settle it" if self.verdict == "withheld" and not self.next_step else "What to do"

    @property
    def rounding(self) -> Rounding:
        """A gain that is shown ahead of the figure is no part of it, so nothing is added up there."""
        figure = self.money_per_hour
        # A result of the first release has no ledger.
        ledger = self.ledger or [Amount(HEADLINE, figure or 0.0, self.money_range)]
        apart = Rounding(self.origin.currency, self.origin.hours_per_year, ledger)
        if figure is None or self.has_opening_gain:
            return apart
        if self.choices:
            return apart.with_stages(figure, self._stages())
        parts = [action.money_per_hour for action in self.actions if action.money_per_hour is not None]
        return apart.with_parts(self.recoverable_per_hour or figure, parts)

    def _stages(self) -> list[Stage]:
        """New set points come in two: the next step, and the rest of the way."""
        stages = [Stage(choice.money_per_hour, choice.adds_per_hour) for choice in self.choices]
        if self.next_step:
            step = self.next_step.money_per_hour
            stages.append(Stage(step, step, is_choice=False))
            whole_ways = (choice.money_per_hour for choice in self.choices if choice.key == "set_points")
            stages += [Stage(whole_way, whole_way - step, is_choice=False) for whole_way in whole_ways]
        return stages

    def money_text(self, yearly: bool) -> str:
        """The headline money, rounded to suit its range."""
        if self.money_per_hour is None:
            return "No figure"
        if yearly:
            return f"{self.yearly_amount(self.money_per_hour)} a year"
        low, high = self.money_range or (0.0, 0.0)
        doubt = min((high - low) / 2, abs(self.money_per_hour))
        return f"{money(self.money_per_hour, self.origin.currency, doubt)} an hour"

    def range_text(self, yearly: bool) -> str:
        if self.money_range is None:
            return ""
        hours = self.origin.hours_per_year if yearly else 1.0
        return money_range(self.money_range, self.origin.currency, hours)

    def tile(self, yearly: bool) -> tuple[str, str]:
        """What stands in large type, and what under it. Where the figure is rough, its range leads."""
        if self.money_per_hour is None:
            return "No figure", ""
        if self.basis and yearly and self.verdict == "rough" and self.money_range:
            return self.worth_range(named=False), f"of {self.basis.name}"
        if self.basis and yearly:
            span = f", range {self.worth_range(named=False)}" if self.money_range else ""
            return self.basis.share(self.money_per_hour), f"of {self.basis.name}{span}"
        figure = self.money_text(yearly)
        bounds = self.range_text(yearly)
        if self.verdict != "rough":
            return figure, f"range {bounds}" if bounds else "no range"
        if not bounds:
            return f"Roughly {figure}", "no range"
        middle = "cannot be told from zero" if self.spans_zero else f"most likely about {figure}"
        return f"{bounds} {'a year' if yearly else 'an hour'}", middle

    @property
    def opening_tile(self) -> tuple[str, str, str] | None:
        """The label, figure and remark of a gain that is shown ahead of the study's own figure."""
        gain = self.entry(FROM_TODAY)
        if gain is None:
            return None
        remark = f"of {self.basis.name}" if self.basis else "by the equations"
        if gain.range:
            remark += f", range {self.worth_range(gain.range, named=False)}"
        return "Moving to the optimum", self.worth(gain.per_hour, named=False), remark

    def yearly_amount(self, per_hour: float, about: str = "") -> str:
        """Any of this result's amounts, a year, as it is printed everywhere."""
        return self.rounding.text(per_hour, about)

    def worth_in_table(self, per_hour: float) -> str:
        """Without 'a year', or without saying of what it is a share: the column's heading does that."""
        return self.basis.share(per_hour) if self.basis else self.yearly_amount(per_hour)

    def worth(self, per_hour: float, about: str = "", named: bool = True) -> str:
        """An amount in a sentence. Unless `named`, a share does not say of what."""
        if self.basis is None:
            return f"{self.yearly_amount(per_hour, about)} a year"
        return about + self.basis.share(per_hour) + (f" of {self.basis.name}" if named else "")

    def range_ends(self, bounds: tuple[float, float] | None = None, named: bool = True) -> tuple[str, str]:
        """The two ends of a range in a sentence, by default the headline's. The second says of what period."""
        low, high = bounds or self.money_range or (0.0, 0.0)
        if self.basis:
            start, end = self.basis.shares(low, high)
            return start, f"{end} of {self.basis.name}" if named else end
        start, end = money_ends((low, high), self.origin.currency, self.origin.hours_per_year)
        return start, f"{end} a year"

    def worth_range(self, bounds: tuple[float, float] | None = None, named: bool = True) -> str:
        return " to ".join(self.range_ends(bounds, named))

    @property
    def recoverable_remark(self) -> str:
        bounds = self.recoverable_range
        return f"range {self.worth_range(bounds, named=False)}" if bounds and self.recoverable_per_hour else ""

    @property
    def recoverable_text(self) -> str:
        return self.worth(self.recoverable_per_hour, named=False) if self.recoverable_per_hour else "Nothing"

    def action_money(self, action: Action) -> str:
        if action.money_per_hour is None:
            return ""
        return f"({self.worth(action.money_per_hour, 'about ' if self.verdict == 'rough' else '', named=False)})"

    def action_line(self, action: Action) -> str:
        return f"{action.text} {self.action_money(action)}".strip()

    @property
    def actions_note(self) -> str:
        """What their amounts mean, and why they add up to more than the headline, if they do."""
        total = sum(action.money_per_hour or 0.0 for action in self.actions)
        hourly = self.money_per_hour or 0.0
        if total <= 0:
            return ""
        if self.has_opening_gain or total <= hourly + PARTS_TOLERANCE * abs(hourly):
            return self.actions_basis
        return (
            "The actions add up to more than the figure above. That figure is net of gains from other causes, and two "
            f"actions may win the same money. {self.actions_basis}"
        ).strip()
