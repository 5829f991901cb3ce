"""A study's amounts of money. Each is worked out once and entered here; all that shows money draws on the entry."""

from collections.abc import Iterable

from core.project.description import Project
from core.ranges import Range
from core.results.blocks import Column, money_numbers
from core.results.formatting import money
from core.sentences import Amount, Period, Prose, Sentence, say

# The entries that every output knows: the study's figure, and the part of it that acting could win.
HEADLINE = "headline"
ACTIONABLE = "actionable"
# What moving to the optimum earns, in a study whose figure is something else. It is shown ahead of that figure.
FROM_TODAY = "from today"
# The part of the headline that comes from more or less time beyond priced limits. It is negative for a cost.
OFF_SPEC = "off-spec"
# What the move to make now earns by itself.
NEXT_STEP = "next step"
_HOURS_A_DAY = 24.0


class Ledger:
    def __init__(self, currency: str, hours_per_year: float) -> None:
        self.currency = currency
        self.hours_per_year = hours_per_year
        self._entries: dict[str, Amount] = {}

    @classmethod
    def of(cls, project: Project) -> "Ledger":
        return cls(project.economics.currency, project.economics.hours_per_year)

    def enter(self, name: str, per_hour: float, bounds: Range | None = None) -> Amount:
        """A name stands for one amount, so entering another under it is a mistake in the study."""
        bounds = bounds and (float(bounds[0]), float(bounds[1]))
        amount = Amount(name, float(per_hour), bounds)
        earlier = self._entries.setdefault(name, amount)
        if repr(earlier) != repr(amount):  # NaN does not equal itself
            raise ValueError(f"the ledger already has another amount for '{name}'")
        return earlier

    def __getitem__(self, name: str) -> Amount:
        return self._entries[name]

    def get(self, name: str) -> Amount | None:
        return self._entries.get(name)

    @property
    def entries(self) -> list[Amount]:
        return list(self._entries.values())

    @property
    def hourly_unit(self) -> str:
        return f"{self.currency}/h"

    def hours_in(self, period: Period) -> float:
        return {"year": self.hours_per_year, "day": _HOURS_A_DAY, "hour": 1.0}[period]

    def rounded(self, amount: Amount) -> str:
        """The money of its period, no finer than its range supports."""
        hours = self.hours_in(amount.period)
        low, high = amount.range or (0.0, 0.0)
        return money(hours * amount.per_hour, self.currency, hours * (high - low) / 2)

    def column(self, title: str, names: Iterable[str], period: Period = "hour", hint: str = "") -> Column:
        """A table's column of these entries, with a blank for one that was not entered."""
        hours = self.hours_in(period)
        values = [amount and hours * amount.per_hour for amount in map(self.get, names)]
        return money_numbers(title, values, self.hourly_unit if period == "hour" else self.currency, hint=hint)

    def range_columns(self, names: Iterable[str], titles: tuple[str, str] = ("Range from", "to")) -> list[Column]:
        """The two ends of these entries' ranges, per hour."""
        ranges = [amount and amount.range for amount in map(self.get, names)]
        return [
            money_numbers(titles[0], [ends and ends[0] for ends in ranges], self.hourly_unit),
            money_numbers(titles[1], [ends and ends[1] for ends in ranges], self.hourly_unit),
        ]

    def of_which(self, whole: Amount, part: Amount, cause: Prose) -> Sentence:
        """The end of a sentence about a loss. What exceeds the loss is no part of it."""
        if part.per_hour <= 0:
            return say()
        if self.rounded(whole) == self.rounded(part):
            return say(", all of it by ", cause)
        if part.per_hour < whole.per_hour:
            return say(", of which ", part, " is ", cause)
        return say(". By itself ", cause, " would cost ", part, ", but other effects work the other way")


def loses_or_gains(loss: Amount, verbs: tuple[str, str] = ("loses", "gains")) -> Sentence:
    """A negative loss is a gain."""
    verb = verbs[1] if loss.per_hour < 0 else verbs[0]
    return say(f"{verb} ", loss.size)
