"""From a tag's cells to its values: units, stray text, states and the numbers that stand for a bad reading."""

import numpy as np
import pandas as pd

from core.arrays import Floats, Mask
from core.data.dataset import Tag
from core.data.reading.cells import Cells, is_status
from core.data.reading.sheet import Context
from core.data.reading.suspicions import spell_numbers
from core.data.reading.units import without_units
from core.errors import listed

MAX_STATES = 40
_OFF_ON = [("off", "on"), ("false", "true"), ("no", "yes"), ("closed", "open"), ("stopped", "running")]
_OFF_ON += [("stop", "run"), ("manual", "auto"), ("man", "auto"), ("man", "aut"), ("inactive", "active")]
_SENTINELS = (-999.0, -999.25, -999.9, -9999.0, -9999.9, -10000.0, -32767.0, -32768.0, -99999.0, -999999.0)
# Overflow codes, and PI's numbers for its status words. They are also ordinary numbers, so need more proof.
_DOUBTFUL_SENTINELS = (246.0, 249.0, 255.0, 307.0, 313.0, 9999.0, 32767.0, 65535.0, 99999.0, 999999.0)
_NONSENSE = 1e20


def tag_of(
    name: str, times: Floats, cells: Cells, unit: str, place: str, context: Context, description: str = ""
) -> Tag | None:
    """A tag with NaN for its bad values, and with states if it is made of words. None for free text."""
    cells, unit_in_cells = without_units(cells, name, context)
    if cells.words is not None:
        codes, words = pd.factorize(cells.words)
        meaningful = np.array([bool(word) and not is_status(word) for word in words], dtype=bool)
        if meaningful.any():
            numbers, texts = np.count_nonzero(~np.isnan(cells.numbers)), meaningful[codes].sum()
            if not numbers and meaningful.sum() <= MAX_STATES:
                values, states = _states(codes, list(words), meaningful)
                return Tag(name, times, values, unit, description, states)
            tell = context.suspect if texts > numbers and spell_numbers(words[meaningful][:100]) else context.warn
            example = f"'{words[meaningful][0]:.40}'"
            if not numbers:
                tell(f"{place}: '{name}' holds free text, such as {example}, and was passed over.")
                return None
            tell(f"{name}: {texts:,} cell(s) with text such as {example} were left out.")
    return Tag(name, times, _without_sentinels(cells.numbers, name, context), unit_in_cells or unit, description)


def is_state_word(word: str) -> bool:
    return any(word.casefold() in pair for pair in _OFF_ON)


def _states(codes: Floats, words: list[str], meaningful: Mask) -> tuple[Floats, tuple[str, ...]]:
    spelled = {word.casefold(): word for word, kept in zip(words[::-1], meaningful[::-1], strict=True) if kept}
    order = next((pair for pair in _OFF_ON if set(spelled) <= set(pair)), None) or sorted(spelled)
    position = {word: float(index) for index, word in enumerate(order)}
    values = np.array([position.get(word.casefold(), np.nan) for word in words])[codes.astype(int)]
    return values, tuple(spelled.get(word, word.capitalize()) for word in order)


def _without_sentinels(numbers: Floats, name: str, context: Context) -> Floats:
    stated = context.options.bad_values
    if stated:
        numbers = np.where(np.isin(numbers, stated), np.nan, numbers)
    found = []
    while len(numbers):
        low, high = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
        extreme = next((value for value in (low, high) if _is_sentinel(value, numbers)), None)
        if extreme is None:
            break
        found.append(f"{extreme:g}")
        bad = np.abs(numbers) >= _NONSENSE if abs(extreme) >= _NONSENSE else numbers == extreme
        numbers = np.where(bad, np.nan, numbers)
    if found:
        context.warn(f"{name}: the value {listed(found)} stands for a bad reading and was left out.")
    return numbers


def _is_sentinel(value: float, numbers: Floats) -> bool:
    if abs(value) >= _NONSENSE:
        return True
    if value not in _SENTINELS and value not in _DOUBTFUL_SENTINELS:
        return False
    others = numbers[~np.isnan(numbers) & ~np.isin(numbers, _SENTINELS + _DOUBTFUL_SENTINELS)]
    if not len(others):
        return value in _SENTINELS
    distance = np.abs(others - value).min()
    if value in _SENTINELS:
        return bool(others.min() >= 0 or distance > np.ptp(others))
    return bool(distance > 5 * np.ptp(others) and len(np.unique(others)) > 5)
