"""A result's sums as a table. Each figure is worked out from the printed ones before it, as a reader would do it."""

import math
from typing import NamedTuple

from core.results.blocks import Column, Table, with_unit
from core.results.formatting import fixed, number
from core.results.result import Result
from core.results.sums import Sum, Term

# Chosen: with four digits in the sum, the three that the report gives a year nearly always follow from it.
_SUM_DIGITS = 4
_PRICE_DIGITS = 6
_CHANGE_DIGITS = 3
_MOST_DECIMALS = 10
_MOST_TERMS = 6
_MOST_VALUES = 6


class _Row(NamedTuple):
    what: str
    start: str = ""
    end: str = ""
    change: str = ""
    times: str = ""
    hourly: str = ""
    yearly: str = ""


def sum_table(result: Result, title: str) -> Table | None:
    rows: list[_Row] = []
    main_rows = []
    for each in result.sums:
        if each.per_hour:
            main_rows.append(len(rows))
            rows += _rows_of(result, each)
    if not rows:
        return None
    whats, *figures = zip(*rows, strict=True)
    hourly = "Hourly" if result.basis else f"{result.origin.currency}/h"
    names = ["From", "To", "Change", "Times", hourly, "Share" if result.basis else "A year"]
    columns = [Column(name=name, texts=cells, is_money=True) for name, cells in zip(names, figures, strict=True)]
    return Table(
        title=title,
        columns=[Column(name="What", texts=whats), *columns],
        main_rows=tuple(main_rows),
        note=_note(result),
    )


def _note(result: Result) -> str:
    kinds = {term.kind for each in result.sums for term in each.terms}
    sentences = []
    if "variable" in kinds:
        sentences.append("A variable's change, times its price, is money an hour.")
    if "formula" in kinds:
        sentences.append(
            "A part of the formula is money already: plus for an income, minus for a cost, and scaled to an hour."
        )
    if "total" in kinds:
        sentences.append(
            "A cost over the period is divided by its hours. On page one, such parts are rounded to add up."
        )
    if result.basis:
        whole = number(result.basis.per_hour, _PRICE_DIGITS)
        sentences.append(f"A bold line adds up those under it. Its share is of {result.basis.name}, {whole} an hour.")
    else:
        hours = number(result.origin.hours_per_year)
        sentences.append(f"A bold line adds up those under it. Times {hours} hours, and rounded, that is a year.")
    if len(result.choices) > 1 and not result.has_opening_gain:
        sentences.append("Each starts from today, so an action is worth what its line adds to the last one taken.")
    return " ".join(sentences)


def _rows_of(result: Result, whole: Sum) -> list[_Row]:
    decimals = _decimals(whole.per_hour, _SUM_DIGITS)
    lines = [_line(term, decimals) for term in _terms_shown(whole)]
    total = sum(per_hour for _, per_hour in lines)
    heading = _Row(whole.title, hourly=fixed(total, decimals), yearly=result.worth_in_table(whole.per_hour))
    return [heading, *(row for row, _ in lines), *_value_rows(whole)]


def _terms_shown(whole: Sum) -> list[Term]:
    """The largest, in their own order, and the others as one."""
    earning = [term for term in whole.terms if term.kind != "value"]
    if len(earning) <= _MOST_TERMS + 1:
        return earning
    largest = sorted(earning, key=lambda term: -abs(term.per_hour))[:_MOST_TERMS]
    others = [term for term in earning if term not in largest]
    together = Term.of_amount(f"{len(others)} smaller lines", sum(term.per_hour for term in others))
    return [*(term for term in earning if term in largest), together]


def _line(term: Term, decimals: int) -> tuple[_Row, float]:
    """Its row, and its money as printed. The levels get as many decimals as that money needs."""
    if term.kind == "amount":
        return _Row(term.label, hourly=fixed(term.per_hour, decimals)), round(term.per_hour, decimals)
    price = float(f"{term.price:.{_PRICE_DIGITS}g}")
    places = min(max(decimals + math.ceil(math.log10(abs(price))), 0), _MOST_DECIMALS)
    start = round(term.start, places)
    end = round(term.end, places)
    per_hour = round((end - start) * price, decimals)
    row = _Row(with_unit(term.label, term.unit), change=fixed(end - start, places), hourly=fixed(per_hour, decimals))
    if term.kind == "total":
        return row._replace(times=f"1/{number(1 / term.price)}"), per_hour
    row = row._replace(start=fixed(start, places), end=fixed(end, places), times=number(price, _PRICE_DIGITS))
    return row, per_hour


def _value_rows(whole: Sum) -> list[_Row]:
    rows = []
    for term in [term for term in whole.terms if term.kind == "value"][:_MOST_VALUES]:
        size = max(abs(term.start), abs(term.end))
        places = min(_decimals(term.change, _CHANGE_DIGITS), _decimals(size, _PRICE_DIGITS + 1))
        places = max(places, _decimals(size, _SUM_DIGITS))
        rows.append(_Row(f"with {term.label}", fixed(term.start, places), fixed(term.end, places)))
    return rows


def _decimals(value: float, digits: int) -> int:
    """How many show so many digits of it."""
    if not value:
        return 0
    return min(max(digits - 1 - math.floor(math.log10(abs(value))), 0), _MOST_DECIMALS)
