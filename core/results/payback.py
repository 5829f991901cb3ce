"""Simple payback and net present value of a cost that is paid once, for a gain that recurs each year."""

from dataclasses import dataclass

from core.results.formatting import number

_MONTHS_A_YEAR = 12
# Chosen: a shorter payback reads better in months.
_FEWEST_YEARS_SHOWN = 2


@dataclass(frozen=True)
class Outlay:
    """A `cost`, whose gain is counted for so many `years` at a yearly discount rate."""

    cost: float
    years: int
    discount_percent: float

    def payback_years(self, yearly_gain: float) -> float | None:
        """cost / gain, without discounting. It is None if the payback never comes."""
        return self.cost / yearly_gain if yearly_gain > 0 else None

    def net_present_value(self, yearly_gain: float) -> float:
        """sum over n = 1 .. years of gain / (1 + rate)^n, less the cost.

        The cost is paid at the start, and each year's gain arrives at that year's end.
        """
        growth = 1 + self.discount_percent / 100
        present_gains = [yearly_gain / growth**year for year in range(1, self.years + 1)]
        return sum(present_gains) - self.cost

    @property
    def break_even_gain(self) -> float:
        """The yearly gain at which the net present value is zero."""
        years_worth = self.net_present_value(1.0) + self.cost
        return self.cost / years_worth

    def payback_text(self, yearly_gain: float) -> str:
        years = self.payback_years(yearly_gain)
        if years is None:
            return "never"
        if years >= _FEWEST_YEARS_SHOWN:
            return f"{number(years, 2)} years"
        months = _MONTHS_A_YEAR * years
        if months < 1:
            return "under a month"
        shown = number(months, 2)
        return "1 month" if shown == "1" else f"{shown} months"
