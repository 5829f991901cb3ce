"""A result's amounts a year, as they are printed. Each is rounded once, so that the printed ones add up."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from core.ranges import Range
from core.results.formatting import apportioned, money, money_place
from core.sentences import Amount

# Chosen: parts that come this near to an amount are its parts.
PARTS_TOLERANCE = 0.01
# Amounts that agree this closely are the same one, worked out in two ways.
_SAME = 1e-9


@dataclass(frozen=True)
class Printed:
    """Money a year, rounded to the power of ten `place`."""

    per_hour: float
    yearly: float
    place: int


@dataclass(frozen=True)
class Stage:
    """What is earned over today once something is done, and what that thing `adds` to the stage before.

    A payback may stand on what a choice adds, so that is rounded no more coarsely than its own range asks.
    """

    earns: float
    adds: float
    is_choice: bool = True


@dataclass(frozen=True)
class Rounding:
    """`linked` are the amounts that a reader adds to each other. Any other is rounded to suit its own range."""

    currency: str
    hours: float
    ledger: Sequence[Amount]
    linked: Sequence[Printed] = ()

    def with_stages(self, total: float, stages: Sequence[Stage]) -> Self:
        """What each stage earns is rounded, and what it adds is the difference of two rounded amounts."""
        choices = [stage.adds for stage in stages if stage.is_choice]
        place = self._shared_place(total, [stage.adds for stage in stages], with_own_range=choices)

        def rounded(per_hour: float) -> float:
            return round(self.hours * per_hour, -place)

        linked = [Printed(total, rounded(total), place)]
        for stage in stages:
            difference = rounded(stage.earns) - rounded(stage.earns - stage.adds)
            linked += [Printed(stage.earns, rounded(stage.earns), place), Printed(stage.adds, difference, place)]
        return replace(self, linked=linked)

    def with_parts(self, total: float, parts: Sequence[float]) -> Self:
        """Parts that make up the `total` are rounded so that they still do."""
        place = self._shared_place(total, parts, with_own_range=parts)
        yearly_total = round(self.hours * total, -place)
        yearly_parts = [round(self.hours * part, -place) for part in parts]
        if math.isclose(sum(parts), total, rel_tol=PARTS_TOLERANCE):
            yearly_parts = apportioned([self.hours * part for part in parts], yearly_total, place)
        amounts = zip([total, *parts], [yearly_total, *yearly_parts], strict=True)
        return replace(self, linked=[Printed(per_hour, yearly, place) for per_hour, yearly in amounts])

    def _shared_place(self, total: float, parts: Sequence[float], with_own_range: Sequence[float]) -> int:
        """Fine enough for the total and for each part, unless the largest would then have over three digits."""
        places = []
        for amount in filter(None, (total, *parts)):
            own_range = self._range_of(amount) if amount in with_own_range else None
            places.append(self._place(amount, own_range or self._range_of(total)))
        largest = max(map(abs, (total, *parts)))
        return max([min(places, default=0), money_place(self.hours * largest)])

    def printed(self, per_hour: float) -> Printed:
        for amount in self.linked:
            if math.isclose(amount.per_hour, per_hour, rel_tol=_SAME):
                return amount
        place = self._place(per_hour, self._range_of(per_hour))
        return Printed(per_hour, round(self.hours * per_hour, -place), place)

    def text(self, per_hour: float, about: str = "") -> str:
        """Without 'a year'."""
        amount = self.printed(per_hour)
        if per_hour > 0 and not amount.yearly:
            return f"under {money(10.0**amount.place, self.currency, place=amount.place)}"
        return about + money(amount.yearly, self.currency, place=amount.place)

    def _place(self, per_hour: float, bounds: Range | None) -> int:
        """A range sets it, but never rounds the amount away."""
        low, high = bounds or (0.0, 0.0)
        doubt = min((high - low) / 2, abs(per_hour))
        return money_place(self.hours * per_hour, self.hours * doubt)

    def _range_of(self, per_hour: float) -> Range | None:
        """A sentence may give a loss without its sign."""
        same = (entry for entry in self.ledger if math.isclose(abs(entry.per_hour), abs(per_hour), rel_tol=_SAME))
        return next((entry.range for entry in same if entry.range), None)
