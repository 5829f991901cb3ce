"""Which stored values are readings: quality flags, status words, sentinel numbers and states."""

import re

import numpy as np
import pandas as pd

from core.arrays import Floats, Mask
from core.data.reading.cells import Cells, is_status
from core.data.reading.header import Heading
from core.data.reading.sheet import Context
from core.errors import listed

MAX_STATES = 40
_QUALITY = r"(?:opc[ _]?|data[ _]?)?quality(?:[ _]?code)?|qualität|status|validity|valid|questionable|confidence"
_QUALITY_NAME = re.compile(rf"(?P<tag>.*?)[\s._:-]*(?P<word>{_QUALITY}|qual|(?<=[\s._])q)", re.IGNORECASE)
_GOOD_WORD = re.compile(r"g|s|ok|gut|valid|good.*", re.IGNORECASE)
_BAD_WORD = re.compile(r"b|m|u|q|schlecht|suspect|questionable|stale|missing|(bad|uncertain).*", re.IGNORECASE)
_OFF_ON = [("off", "on"), ("false", "true"), ("no", "yes"), ("closed", "open"), ("stopped", "running")]
_OFF_ON += [("stop", "run"), ("manual", "auto"), ("man", "auto"), ("man", "aut"), ("inactive", "active")]
_SENTINELS = (-999.0, -999.25, -999.9, -9999.0, -9999.9, -10000.0, -32767.0, -32768.0, -99999.0, -999999.0)
# Overflow codes, and PI's numbers for its status words. They are also ordinary numbers, so need more proof.
_DOUBTFUL_SENTINELS = (246.0, 249.0, 255.0, 307.0, 313.0, 9999.0, 32767.0, 65535.0, 99999.0, 999999.0)
_NONSENSE = 1e20


def is_quality(heading: Heading, cells: Cells, tag_name: str, expected: bool) -> bool:
    """Whether a column grades the values before it. A 'Pump status' or a 'Product quality' does not.

    `expected` says that the layout has a place for a quality column here.
    """
    named = _QUALITY_NAME.fullmatch(heading.name)
    if named is None and cells.words is None:
        return False
    words = [] if cells.words is None else [word for word in pd.unique(cells.words) if word]
    graded = [bool(_GOOD_WORD.fullmatch(word) or _BAD_WORD.fullmatch(word) or is_status(word)) for word in words]
    if words and np.isnan(cells.numbers).all() and (named or not heading.name):
        about_tag = named and (not named["tag"] or tag_name.casefold().startswith(named["tag"].casefold()))
        any_good = any(_GOOD_WORD.fullmatch(word) for word in words)
        if (about_tag and (any_good or all(graded))) or (any_good and all(graded) and not named):
            return True
    if named is None or (words and not all(word.casefold() in ("true", "false") for word in words)):
        return False
    codes = cells.numbers[~np.isnan(cells.numbers)]
    if (codes != np.round(codes)).any() or (named["tag"] and named["tag"].casefold() != tag_name.casefold()):
        return False
    return expected or bool(named["tag"]) or bool((codes == 192).any())


def good_rows(heading: Heading, cells: Cells, context: Context) -> Mask:
    """Where a quality column passes its value. An empty cell passes."""
    name = heading.name.casefold()
    good = np.ones(len(cells.numbers), dtype=bool)
    if cells.words is not None:
        codes, words = pd.factorize(cells.words)
        passing = ("", "false" if "questionable" in name else "true")
        good = np.array([word.casefold() in passing or bool(_GOOD_WORD.fullmatch(word)) for word in words])[codes]
    coded = ~np.isnan(cells.numbers)
    if coded.any():
        good[coded] = _good_codes(heading, cells.numbers[coded], context)
    return good


def _good_codes(heading: Heading, codes: Floats, context: Context) -> Mask:
    name = heading.name.casefold()
    if context.options.good_quality:
        return np.isin(codes, context.options.good_quality)
    distinct, counts = np.unique(codes, return_counts=True)
    if "valid" in name:
        good = distinct == 1
    elif "questionable" in name:
        good = distinct == 0
    elif 192 in distinct:  # OPC
        good = (distinct >= 192) & (distinct < 256)
    elif "confidence" in name:  # Honeywell PHD
        good = distinct == 100
    else:
        # 0 is good in IP.21, as is 4 (good but modified), and bad in WinCC: the commonest code is a guess.
        commonest = distinct[counts.argmax()]
        good = (distinct == commonest) | ((distinct == 4) & (commonest == 0))
        if not good.all():
            context.warn(
                f"The column '{heading.name}' has the codes {listed(f'{code:g}' for code in distinct)}, whose "
                f"meaning differs between historians. The commonest, {commonest:g}, was taken as good. "
                "If that is wrong, set 'good_quality'."
            )
    context.note(good_quality=distinct[good].tolist())
    return np.isin(codes, distinct[good])


def values_of(cells: Cells, name: str, context: Context) -> tuple[Floats, tuple[str, ...]] | None:
    """A tag's values, NaN where bad, and its states if it is made of words. None for free text."""
    if cells.words is not None:
        codes, words = pd.factorize(cells.words)
        meaningful = np.array([bool(word) and not is_status(word) for word in words])
        if np.isnan(cells.numbers).all() and meaningful.any():
            return _states(codes, list(words), meaningful) if meaningful.sum() <= MAX_STATES else None
        if meaningful.any():
            context.warn(
                f"{name}: {meaningful[codes].sum():,} cell(s) with text such as "
                f"'{words[meaningful][0]:.40}' were left out."
            )
    return _without_sentinels(cells.numbers, name, context), ()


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
