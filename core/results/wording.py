"""The last step: sentences become text. Money is rounded here, and a tag is given its description."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from core.results.formatting import money, money_range, number
from core.results.ledger import Ledger
from core.results.rounding import Rounding
from core.sentences import Amount, LumpSum, Mention, Money, Prose, RangeOf, Rate, parts_of

_PERIODS = {"year": "a year", "day": "a day", "hour": "an hour"}
# Chosen: a longer description would bury the sentence.
_LONGEST_DESCRIPTION = 60


@dataclass(frozen=True)
class Wording:
    """`descriptions` are those of the tags, by name. `rounding` is the result's, for amounts a year."""

    ledger: Ledger
    descriptions: Mapping[str, str]
    rounding: Rounding | None = None

    def text(self, prose: Prose, word_amount: Callable[[Amount], str] | None = None) -> str:
        """A tag is described where it is first mentioned. `word_amount` replaces the usual words for an amount."""
        parts = list(parts_of(prose))
        mentioned: set[str] = set()
        words = []
        for part, following in zip(parts, [*parts[1:], ""], strict=False):
            if isinstance(part, str):
                words.append(part)
            elif isinstance(part, Mention):
                has_brackets = isinstance(following, str) and following.startswith(" (")
                is_bare = has_brackets or part.name in mentioned
                words.append(part.name if is_bare else self._described(part.name))
                mentioned.add(part.name)
            elif isinstance(part, Amount) and word_amount:
                words.append(word_amount(part))
            else:
                words.append(self._money(part))
        return "".join(words)

    def _described(self, name: str) -> str:
        """A name without a digit is taken to speak for itself."""
        description = self.descriptions.get(name, "")
        is_code = any(letter.isdigit() for letter in name)
        adds_something = 0 < len(description) <= _LONGEST_DESCRIPTION and name not in description
        return f"{name} ({description})" if is_code and adds_something else name

    def _money(self, part: Money) -> str:
        ledger = self.ledger
        if isinstance(part, LumpSum):
            return money(part.money, ledger.currency)
        if isinstance(part, Rate):
            figure = number(part.amount.per_hour, part.digits)
            return f"{figure} {ledger.hourly_unit}" if part.with_unit else figure
        if isinstance(part, RangeOf):
            amount = part.amount
            bounds = amount.range or (amount.per_hour, amount.per_hour)
            return f"{money_range(bounds, ledger.currency, ledger.hours_in(amount.period))} {_PERIODS[amount.period]}"
        if self.rounding and part.period == "year":
            return f"{self.rounding.text(part.per_hour)} a year"
        return f"{ledger.rounded(part)} {_PERIODS[part.period]}"
