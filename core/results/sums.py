"""How an amount follows from the prices, line by line, so that a reader can redo it on a calculator."""

from collections.abc import Iterable, Sequence
from typing import Literal

from core.results.blocks import Record
from core.sentences import Amount

# Chosen: what the lines leave unexplained is only rounding below this share of the amount.
_ROUNDING_SHARE = 1e-4


class Term(Record):
    """One line of a sum: something goes from `start` to `end`, and each unit of that earns `price` an hour.

    A `variable` has a price of its own. A `formula` is a part of an equation model's profit, so it is money already,
    and its price gives its sign and turns its time unit into hours. A `total` is money over a period, and its price is
    one over the hours. An `amount` is money an hour. A `value` earns nothing: it is shown so that the formulas can be
    worked out.
    """

    kind: Literal["variable", "formula", "total", "amount", "value"]
    label: str
    unit: str = ""
    start: float = 0.0
    end: float
    price: float = 1.0

    @classmethod
    def of_variable(cls, name: str, unit: str, start: float, end: float, price: float) -> "Term":
        return cls(kind="variable", label=name, unit=unit, start=start, end=end, price=price)

    @classmethod
    def of_amount(cls, label: str, per_hour: float) -> "Term":
        return cls(kind="amount", label=label, end=per_hour)

    @classmethod
    def of_off_spec(cls, per_hour: float) -> list["Term"]:
        """No line where the time beyond a limit has no price."""
        return [cls.of_amount("More or less time beyond a limit, at its off-spec cost", per_hour)] if per_hour else []

    @property
    def change(self) -> float:
        return self.end - self.start

    @property
    def per_hour(self) -> float:
        return self.price * self.change


class Sum(Record):
    """The `terms` add up to `per_hour`, which is an amount of the ledger."""

    title: str
    per_hour: float
    terms: Sequence[Term]

    @classmethod
    def of(cls, title: str, amount: Amount, terms: Iterable[Term], rest: str) -> "Sum":
        """`rest` says what makes the difference, where the terms do not give the whole amount."""
        terms = list(terms)
        unexplained = amount.per_hour - sum(term.per_hour for term in terms)
        if abs(unexplained) > _ROUNDING_SHARE * abs(amount.per_hour):
            terms.append(Term.of_amount(rest, unexplained))
        return cls(title=title, per_hour=amount.per_hour, terms=terms)


class DearestLimit(Record):
    """The limit that holds a figure back most. Easing it by one unit would add `per_hour`.

    `opposite` is the variable's other limit, if it has one. A limit `is_priced` if time beyond it has a cost.
    """

    name: str
    unit: str
    side: Literal["low", "high"]
    value: float
    per_hour: float
    opposite: float | None = None
    is_priced: bool = False
