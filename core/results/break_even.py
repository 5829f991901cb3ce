"""Which price and which limit a figure depends on most, and at what value each would undo it.

The advice is held as it is, so the gain is a straight line in each price. If a price p earns the part t of a gain g,
then the gain falls to g0 at the price

    p (1 - (g - g0) / t)

A limit with the shadow price s does the same once it is (g - g0) / s tighter. Other limits may come to bind on the way,
and then it does so sooner.
"""

import math
from collections import Counter
from collections.abc import Iterator

from core.results.appraisal import Appraisal
from core.results.formatting import level, money, number, percent
from core.results.investment import investment_figures
from core.results.records import Choice
from core.results.result import Result
from core.results.sums import Sum, Term

_TENTH = 0.1
_PRICE_DIGITS = 3
# Chosen: where a tenth of the largest line is more than the figure itself, the reader is warned.
_FRAGILE = 1.0
# Chosen: a line that is this near to the whole sum is all of it.
_ALL_OF_IT = 1e-3


def dependence(result: Result) -> list[str]:
    """Of the gain that leads the report."""
    whole = _leading_sum(result)
    if whole is None or whole.per_hour <= 0:
        return []
    return [*_of_price(result, whole), *_of_limit(result, whole)]


def _leading_sum(result: Result) -> Sum | None:
    return _sum_of(result, result.money_per_hour) if not result.has_opening_gain else next(iter(result.sums), None)


def _sum_of(result: Result, per_hour: float | None) -> Sum | None:
    """Without a figure, the next step's."""
    if per_hour is None:
        return next(iter(result.sums), None)
    return next((each for each in result.sums if math.isclose(each.per_hour, per_hour)), None)


def _priced(whole: Sum) -> list[Term]:
    return [term for term in whole.terms if term.kind in ("variable", "formula") and term.per_hour]


def _of_price(result: Result, whole: Sum) -> Iterator[str]:
    term = max(_priced(whole), key=lambda term: abs(term.per_hour), default=None)
    if term is None:
        return
    tenth = _TENTH * abs(term.per_hour)
    change = result.basis.share(tenth) if result.basis else f"{_yearly(result, tenth)} a year"
    yield (
        f"The figure depends most on {_subject(term)}. A tenth more or less of that changes it by {change}. "
        f"With the same moves, {_undone(term, whole.per_hour / term.per_hour)}."
    )
    if tenth > _FRAGILE * whole.per_hour:
        yield "The gain is a small difference between large amounts, so check the prices with care."


def _of_limit(result: Result, whole: Sum) -> Iterator[str]:
    limit = result.dearest_limit
    if limit is None or limit.per_hour <= 0:
        return
    tighter = whole.per_hour / limit.per_hour
    break_even = limit.value + tighter if limit.side == "low" else limit.value - tighter
    typed = f"{number(limit.value, 6)} {limit.unit}".strip()
    opening = f"Of the limits, it depends most on the {limit.side} limit of {limit.name}, which is {typed}."
    if limit.is_priced:
        yield f"{opening} It has no simple break-even value: if it were tighter, today would cost more too."
    elif limit.opposite is not None and tighter > abs(limit.opposite - limit.value):
        yield f"{opening} It has no break-even value before it meets the variable's other limit."
    else:
        end = level(break_even, tighter)
        yield f"{opening} The gain would be gone if that was tightened to {end}, or sooner if another came to bind."


def project_break_even(appraisal: Appraisal) -> Iterator[str]:
    """For each choice with a cost: the gain and the price at which its net present value is zero."""
    lead = appraisal.result
    for choice in lead.choices:
        needed = appraisal.break_even_gain(choice.key)
        if needed and choice.adds_per_hour > 0:
            by_price = _by_price(lead, choice, needed)
            yield f"“{choice.title}” just pays if it adds {_yearly(lead, needed)} a year.{by_price}"
    needed = appraisal.break_even_gain("project")
    if needed and investment_figures(appraisal):
        yield f"The project just pays if it earns {_yearly(lead, needed)} a year."


def _by_price(result: Result, choice: Choice, needed: float) -> str:
    """What a choice adds is its own sum less that of the choice before it."""
    own = _sum_of(result, choice.money_per_hour)
    before = _sum_of(result, choice.money_per_hour - choice.adds_per_hour)
    is_first = math.isclose(choice.money_per_hour, choice.adds_per_hour)
    if own is None or not _priced(own) or (before is None and not is_first):
        return ""
    added = Counter({term.label: term.per_hour for term in _priced(own)})
    added.subtract({term.label: term.per_hour for term in (_priced(before) if before else ())})
    term = max(_priced(own), key=lambda term: abs(added[term.label]))
    share = (choice.adds_per_hour - needed) / added[term.label] if added[term.label] else math.inf
    if share >= 1:
        return ""
    return f" What it adds depends most on {_subject(term)}, and it breaks even {_when(term, share)}."


def _subject(term: Term) -> str:
    return f"the price of {term.label}" if term.kind == "variable" else f"the price in {term.label}"


def _undone(term: Term, share_off: float) -> str:
    if math.isclose(share_off, 1.0, rel_tol=_ALL_OF_IT):
        return "it is in proportion to that price, and breaks even only at a price of zero"
    if share_off > 1:
        return f"some of it is left at a price of zero, and it breaks even {_when(term, share_off)}"
    return f"it breaks even {_when(term, share_off)}"


def _when(term: Term, share_off: float) -> str:
    """The price, once this share of it is taken off."""
    if term.kind == "variable":
        value = number(term.price * (1 - round(share_off, _PRICE_DIGITS)), _PRICE_DIGITS)
        return f"at a price of {value} in place of {number(term.price, 6)}"
    if share_off > 1:
        return "only if that price changed its sign"
    return f"if that price were {percent(abs(share_off))} {'lower' if share_off > 0 else 'higher'}"


def _yearly(result: Result, per_hour: float) -> str:
    return money(result.origin.hours_per_year * per_hour, result.origin.currency)
