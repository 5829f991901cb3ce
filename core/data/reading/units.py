"""Units of measure, and cells that carry one after their number."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from core.data.reading.cells import Cells, is_status
from core.data.reading.sheet import Context
from core.data.spelling import decimal_mark_of, doubtful_number, number_in
from core.errors import listed

_BASE = r"bar[ag]?|pa[ag]?|psi[ag]?|wh?|v|g|m|l|t|s|j|hz|mol|pp[mb]|rpm|gpm|bpd|pph|m3|min|sec|h|k|c|f|a|ph"
UNIT = re.compile(rf"[\[(].{{1,14}}[\])]|.{{0,6}}[%°/³²℃℉].{{0,8}}|-|deg.{{0,8}}|[kmMµ]?(?:{_BASE})", re.IGNORECASE)
_QUANTITY = re.compile(
    r"(?P<number>[-+\u2212]?\d(?:[\d.,]|\s(?=\d{3}))*(?:[eE][-+]?\d+)?)(?P<gap>\s*)"
    r"(?P<unit>(?:[^\W\d_]|[%‰°℃℉$€£\[(]|1/|/(?!\d))[^\s:;,]{0,14}(?: [^\W\d_]\w{0,3})?)"
)
_PREFIXES = {"n": 1e-9, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2, "h": 1e2, "k": 1e3, "M": 1e6, "G": 1e9}
_PREFIXED = re.compile(rf"([{''.join(_PREFIXES)}])((?:bar[ag]?|Pa|Wh?|VAr?|[VAgmlLsJNS]|Hz|mol)(?:/.+)?)")


def is_quantity(text: str) -> bool:
    """Whether a cell is plainly a number with a unit. 12A may as well be a name."""
    found = _QUANTITY.fullmatch(text)
    if not found or not UNIT.fullmatch(found["unit"]):
        return False
    return bool(found["gap"]) or not found["number"].isdecimal() or not found["unit"][0].isalpha()


def without_units(cells: Cells, name: str, context: Context) -> tuple[Cells, str]:
    """If most cells are a number and a unit: their numbers, all in the commonest unit, and that unit."""
    if cells.words is None:
        return cells, ""
    codes, words = pd.factorize(cells.words)
    counts = np.bincount(codes)
    meaningful = [at for at, word in enumerate(words) if word and not is_status(word)]
    found = {at: match for at in meaningful if (match := _QUANTITY.fullmatch(words[at]))}
    bare = np.count_nonzero(~np.isnan(cells.numbers))
    if 2 * counts[list(found)].sum() <= counts[meaningful].sum() + bare:
        return cells, ""
    uses: Counter[str] = Counter()
    for at, match in found.items():
        uses[match["unit"]] += counts[at]
    unit = uses.most_common(1)[0][0]
    # Unlike a unit, the word in '1 Running' changes with the number, and the letter in '12A' sticks to a whole one.
    set_apart = any(match["gap"] or not match["number"].isdecimal() for match in found.values())
    if UNIT.fullmatch(unit) or _PREFIXED.fullmatch(unit):
        is_unit = set_apart or len(unit) > 1 or not unit.isalpha()
    else:
        is_unit = set_apart and len(uses) == 1
    if not is_unit:
        return cells, ""
    decimal = _decimal_mark([match["number"] for match in found.values()][:300], name, context)
    factors = {other: _factor(other, unit) for other in uses}
    numbers = np.full(len(words), np.nan)
    for at, match in found.items():
        numbers[at] = number_in(match["number"], decimal) * factors[match["unit"]]
    if converted := [other for other, factor in factors.items() if other != unit and not np.isnan(factor)]:
        context.warn(f"{name}: values in {listed(converted)} were converted to {unit}.")
    if foreign := [other for other, factor in factors.items() if np.isnan(factor)]:
        context.suspect(f"{name} is mostly in {unit}. Its values in {listed(foreign)} were left out.")
    if np.nansum(np.abs(cells.numbers)):
        context.suspect(f"{name}: {bare:,} number(s) without a unit were taken to be in {unit}, as the others are.")
    read = ~np.isnan(numbers)[codes]
    return Cells(np.where(read, numbers[codes], cells.numbers), np.where(read, "", cells.words)), unit.strip("[]")


def _decimal_mark(numbers: list[str], name: str, context: Context) -> str:
    if known := context.options.decimal or decimal_mark_of(numbers):
        return known
    mark = "," if context.detected.get("separator") == "semicolon" else context.detected.get("decimal", ".")
    if example := doubtful_number(numbers, ",") or (mark == "," and doubtful_number(numbers, ".")):
        context.warn(f"{name}: '{example}' was read as {number_in(example, mark):g}. If that is wrong, set 'decimal'.")
    return mark


def _factor(unit: str, wanted: str) -> float:
    """Dashboards scale each cell by itself, as in 950 W and 1.2 kW. NaN unless only the prefix differs."""
    (scale, base), (wanted_scale, wanted_base) = _scale_and_base(unit), _scale_and_base(wanted)
    return scale / wanted_scale if base == wanted_base else np.nan


def _scale_and_base(unit: str) -> tuple[float, str]:
    prefixed = _PREFIXED.fullmatch(unit)
    return (_PREFIXES[prefixed[1]], prefixed[2]) if prefixed else (1.0, unit)
