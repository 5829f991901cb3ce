"""Numbers such as 150.000, which is 150 in one country and 150 thousand in another.

Only one mark before exactly three digits can be read both ways. The system's language is a weak guide: Loopworth
prints 150,000 for the larger number everywhere, and many plants run an English Windows whatever their people write.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from PySide6.QtCore import QLocale

from core.data.spelling import decimal_mark_of

_CURRENCY_CODE = r"(?!MIO|MIL|MLN|MRD|TSD)[A-Z]{3}"  # those mean millions or thousands, and must not be dropped
MONEY_SIGNS = re.compile(rf"[$€£¥₹₩]\s?|\s?[$€£¥₹₩]|\s?(?<![A-Z]){_CURRENCY_CODE}$|^{_CURRENCY_CODE}\s")
_BRACKETED_NAME = re.compile(r"\[[^]]*]")  # a tag in a formula
# Not within a name, a time of day or a longer number, such as 1 234,567.
_TWO_WAYS = re.compile(r"(?<![\w.,:])(?<!\d[\s'\u2019])([1-9]\d{0,2})([.,])(\d{3})(?![\deE][\d+-]|[.,]?\d)")
_DIGITS_AND_MARKS = re.compile(r"\d[\d.,]*\d")


@dataclass(frozen=True)
class TwoWays:
    """A number's digits before and after its mark. `start` is its place in the text."""

    before: str
    mark: str
    after: str
    start: int
    is_money: bool

    @property
    def typed(self) -> str:
        return self.before + self.mark + self.after

    @property
    def looks_whole(self) -> bool:
        """People seldom end decimals with a zero, or give money to three places."""
        return self.after.endswith("0") or self.is_money

    @property
    def is_usual(self) -> bool:
        """Whether the system, Loopworth's own printing and the digits all speak for the same reading."""
        return QLocale().decimalPoint() == "." and self.looks_whole == (self.mark == ",")

    def value(self, is_decimal: bool) -> float:
        return float(f"{self.before}.{self.after}" if is_decimal else self.before + self.after)

    def respelled(self, is_decimal: bool) -> str:
        """With no mark, or with other than three digits after it."""
        if not is_decimal:
            return self.before + self.after
        decimals = self.after.rstrip("0") if self.after.endswith("0") else f"{self.after}0"
        return f"{self.before}{self.mark}{decimals}" if decimals else self.before


def two_way_numbers(text: str, is_formula: bool = False) -> list[TwoWays]:
    """In a formula a point is always the decimal mark, so only one that looks like a thousands' mark counts."""
    if is_formula:
        text = _BRACKETED_NAME.sub(lambda name: "_" * len(name[0]), text)
    is_money = not is_formula and bool(MONEY_SIGNS.search(text.strip()))
    found = [TwoWays(match[1], match[2], match[3], match.start(), is_money) for match in _TWO_WAYS.finditer(text)]
    return [number for number in found if not is_formula or (number.mark == "." and number.looks_whole)]


def proven_decimal_mark(texts: Iterable[str]) -> str | None:
    """That of numbers such as 0,25 among these texts, if they all agree."""
    marks = {decimal_mark_of([number]) for text in texts for number in _DIGITS_AND_MARKS.findall(text)} - {None}
    return marks.pop() if len(marks) == 1 else None


def number_text(value: float, digits: int = 12) -> str:
    """For a field: with the system's decimal mark, and never so that it could be read two ways."""
    text = f"{value:.{digits}g}".replace(".", QLocale().decimalPoint())
    return f"{text}0" if any(not number.is_usual for number in two_way_numbers(text)) else text


def read_aloud(value: float) -> str:
    """So that nobody can mistake it, whichever mark they are used to: 150 000 (150 thousand)."""
    for size, word in ((1e6, "million"), (1e3, "thousand")):
        if abs(value) >= size:
            digits = f"{value:,.10g}".replace(",", "\u202f").replace(".", QLocale().decimalPoint())
            return f"{digits} ({number_text(value / size, 3)} {word})"
    return number_text(value, 10)
