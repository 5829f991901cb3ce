"""What was taken as given in a result: its prices, limits, hours and data. All is read from the result itself."""

from typing import Any

from core.results.blocks import Table, numbers, texts
from core.results.formatting import number
from core.results.result import Result

_LIMITED_ROLES = ("outputs", "inputs", "states", "algebraic")
_TYPED_DIGITS = 6


def period_lines(result: Result) -> list[str]:
    origin = result.origin
    lines = []
    if not origin.data_fingerprint:
        lines.append("The figures follow from the model alone.")
    elif origin.data:
        lines.append(f"The data is {origin.data}.")
    if origin.period and origin.period.text not in origin.data:
        lines.append(f"The period that is assessed is {origin.period.text}.")
    if not (result.basis or result.is_a_model):
        lines.append(f"A year has {number(origin.hours_per_year)} operating hours.")
    if result.money_per_hour and not result.sums:
        lines.append("This result was saved by an earlier version. Run it again to see its prices and its sum.")
    return lines


def price_table(result: Result) -> Table | None:
    prices = result.prices
    if not prices:
        return None
    sources = {line.source for line in prices}
    columns = [
        texts("Variable", (line.variable for line in prices)),
        texts("Unit", (line.unit for line in prices)),
        texts("Price", (number(line.per_hour, _TYPED_DIGITS) for line in prices)),
        texts("Working", (line.working for line in prices)),
    ]
    money = "" if result.basis else f", in {result.origin.currency},"
    note = f"A price is the profit an hour{money} from one more unit of the variable. A cost is negative."
    if len(sources) > 1:
        columns.append(texts("Source and date", (line.source or "not stated" for line in prices)))
    else:
        note += f" Source and date: {sources.pop() or 'not stated'}."
    return Table(title="The prices", columns=columns, note=note)


def limit_table(result: Result) -> Table | None:
    description = result.origin.description
    variables: dict[str, dict[str, Any]] = {
        name: keys
        for role in _LIMITED_ROLES
        for name, keys in description.get(role, {}).items()
        if "min" in keys or "max" in keys
    }
    if not variables:
        return None
    typed = variables.values()
    columns = [
        texts("Variable", variables),
        texts("Unit", (keys.get("unit", "") for keys in typed)),
        numbers("Low limit", [keys.get("min") for keys in typed], digits=_TYPED_DIGITS),
        numbers("High limit", [keys.get("max") for keys in typed], digits=_TYPED_DIGITS),
    ]
    costs = [keys.get("off_spec_cost") for keys in typed]
    if any(costs):
        columns.append(numbers("An hour beyond it costs", costs, result.origin.currency, digits=_TYPED_DIGITS))
    return Table(title="The limits", columns=columns)
