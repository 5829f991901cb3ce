"""Layouts in which the cells name the tags: a long list, and rows of name and value pairs."""

import re
from collections.abc import Iterator
from unicodedata import normalize

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core.arrays import Floats
from core.data.dataset import Tag, folded
from core.data.reading import quality
from core.data.reading.cells import Cells, Words, concatenated
from core.data.reading.clocks import is_counter
from core.data.reading.grid import UNIT_COLUMN, Grid
from core.data.reading.header import Heading
from core.data.reading.sheet import MAX_COLUMNS
from core.data.reading.tag_index import INDEX_COLUMN
from core.data.reading.values import is_state_word
from core.errors import InputError

TAG_COLUMN = re.compile(
    r"(tag|var|variable|point|item|signal|sensor|attribute|parameter|channel)?[ _]?(name|path|id)?|ip_name"
    r"|_field|data[ _]?source|(metric|series|node|entity)[ _]?(name|id)?|messstelle|位号|变量名?",
    re.IGNORECASE,
)
_VALUE_COLUMN = re.compile(
    r"(var|ip_trend|ip_input|ip|float|real|tag|numeric)?[ _]?(val|value|reading)|(mess)?wert|valeur|valore?|数?值",
    re.IGNORECASE,
)
_REMARK_COLUMN = re.compile(r"desc\w*|comments?|notes?|remarks?|annotation|result|marker|mode", re.IGNORECASE)


def long_list(grid: Grid) -> list[Tag] | None:
    """One column names the tag and one holds its value. A sheet per tag is usually this too."""
    others, times = grid.others, grid.times[0].times
    if grid.times[0].clock == "rows":
        return None
    grades = [h for h in others if quality.is_quality(h, grid.columns[h.index], None, expected=True)]
    rest = [h for h in others if h not in grades and not is_counter(h, grid.columns[h.index].numbers)]
    units = next((h for h in rest if UNIT_COLUMN.fullmatch(h.name)), None)
    value = next((h for h in rest if _VALUE_COLUMN.fullmatch(h.name)), None)
    texts = [h for h in rest if h.kind == "text" and h is not value]
    named = [h for h in rest if h is not value and _names_tags(h)]
    name = next((h for h in named if h in texts), None)
    name = name or next((h for h in named if value or _tells_apart(times, grid.columns[h.index].as_words())), None)
    values = [value] if value else [h for h in rest if h.kind == "number" and h is not name]
    name = name or _naming_column(grid, [h for h in texts if h is not units], values)
    if not name or not values:
        return None
    names = _names(grid, name, [h for h in texts if h is not name and not _REMARK_COLUMN.fullmatch(h.name)])
    if len(values) > 1 and not _tells_apart(times, names):
        return None
    tags: list[Tag] = []
    for heading in values:
        cells = grid.graded(grid.columns[heading.index], grades)
        stated = grid.columns[units.index].as_words() if units else np.full(len(times), heading.unit, dtype=object)
        suffix = f".{heading.name or heading.index + 1}" if len(values) > 1 else ""
        tags += _tags_by_name(grid, times, names, cells, stated, suffix)
    return tags


def _names_tags(heading: Heading) -> bool:
    return bool(heading.name and (TAG_COLUMN.fullmatch(heading.name) or INDEX_COLUMN.fullmatch(heading.name)))


def _naming_column(grid: Grid, texts: list[Heading], values: list[Heading]) -> Heading | None:
    """Under a heading that is not known, names show by what they do to the times. A column of states does nothing."""
    times = grid.times[0].times
    if len(grid.times) > 1:
        return None
    for heading in texts:
        words = grid.columns[heading.index].as_words()
        if _REMARK_COLUMN.fullmatch(heading.name) and not heading.name.casefold().startswith("desc"):
            continue
        if _tells_apart(times, words):
            return heading
        nameless_value = len(values) == 1 and values[0].generic
        if nameless_value and words.all() and 2 * len(names := pd.unique(words)) <= len(words):
            takes_turns = np.mean(words[1:] != words[:-1]) > 0.3
            if takes_turns and not any(map(is_state_word, names)):
                return heading
    several_tags = texts and len(values) == 1 and _clashes(times, np.zeros(len(times), dtype=int)) > 0.4 * len(times)
    return texts[0] if texts and (several_tags or grid.context.options.layout == "long") else None


def _tells_apart(times: Floats, names: Words) -> bool:
    """Whether the times repeat, or start again with each name, and each name's own run one way."""
    timed = ~np.isnan(times)
    times, (codes, distinct) = times[timed], pd.factorize(names[timed])
    if len(distinct) < 2 or 2 * len(distinct) > len(times):
        return False
    together = _clashes(times, np.zeros(len(times), dtype=int))
    if together < max(len(distinct) - 1, 1) / 2:
        return False
    apart = _clashes(times, codes)
    in_blocks = np.count_nonzero(np.diff(codes)) == len(distinct) - 1
    return apart <= together / 10 and (in_blocks or together > 0.1 * len(times))


def _clashes(times: Floats, codes: NDArray[np.intp]) -> int:
    """How often time stands still or turns round between two rows of the same code."""
    order = np.argsort(codes, kind="stable")
    steps = np.diff(times[order])[np.diff(codes[order]) == 0]
    return int(min(np.count_nonzero(steps <= 0), np.count_nonzero(steps >= 0)))


def _names(grid: Grid, name: Heading, texts: list[Heading]) -> Words:
    """Each row's tag. Where one name covers several series, the columns that tell them apart are added to it."""
    times, names = grid.times[0].times, grid.columns[name.index].as_words()
    timed = ~np.isnan(times)
    for heading in texts:
        words = grid.columns[heading.index].as_words()
        codes, distinct = pd.factorize(names[timed])
        word_codes, distinct_words = pd.factorize(words[timed])
        finer, series = pd.factorize(codes * len(distinct_words) + word_codes)
        if len(series) == len(distinct) or 2 * len(series) > len(finer):
            continue
        keyed_by_influx = name.name == "_field" or heading.name == "tags"
        clashes = _clashes(times[timed], codes)
        mended = clashes - _clashes(times[timed], finer)
        if keyed_by_influx or (mended >= len(series) - len(distinct) and mended >= 0.3 * clashes):
            names = words if len(distinct) == 1 else names + "." + words
    return names


def _tags_by_name(
    grid: Grid, times: Floats, names: Words, cells: Cells, units: Words, suffix: str = ""
) -> Iterator[Tag]:
    codes, spelled = pd.factorize(names)
    same_tag, distinct = pd.factorize(np.array([folded(normalize("NFKC", text)) for text in spelled], dtype=object))
    if len(distinct) > MAX_COLUMNS:
        raise InputError(f"{grid.place} names {len(distinct):,} tags; the limit is {MAX_COLUMNS:,}.")
    timed = np.flatnonzero(~np.isnan(times))
    for positions in pd.Series(timed).groupby(same_tag[codes[timed]]).indices.values():
        rows = timed[positions]
        name = spelled[codes[rows[0]]]
        if name and not name.startswith("$RT_"):  # WinCC logs its own starts and stops as tags
            yield from grid.tag(name + suffix, times[rows], cells[rows], units[rows[0]])


def named_pairs(grid: Grid) -> list[Tag] | None:
    """Each row has a name before each of its values, which a unit or a quality may follow."""
    others = [h for h in grid.others if h.kind != "empty" or grid.columns[h.index].filled.any()]
    starts = [at for at, h in enumerate(others[:-1]) if h.kind == "text" and others[at + 1].kind != "text"]
    if not starts or starts[0] or len(grid.times) > 1 or (len(starts) == 1 and others[0].name):
        return None
    times = grid.times[0].times
    names, cells, units = [], [], []
    for start, end in zip(starts, [*starts[1:], len(others)], strict=True):
        label, value, *beside = others[start:end]
        grades = [h for h in beside if quality.is_quality(h, grid.columns[h.index], None, expected=True)]
        stated = [grid.unit_in(h) for h in beside if h not in grades]
        names.append(grid.columns[label.index].as_words())
        if not all(stated) or not _is_label(label, names[-1][~np.isnan(times)]):
            return None
        cells.append(grid.graded(grid.columns[value.index], grades))
        units.append(np.full(len(times), next(iter(stated), ""), dtype=object))
    by_row = np.arange(len(starts) * len(times)).reshape(len(starts), -1).T.ravel()
    all_names, all_cells, all_units = np.concatenate(names), concatenated(cells), np.concatenate(units)
    repeated = np.repeat(times, len(starts))
    return list(_tags_by_name(grid, repeated, all_names[by_row], all_cells[by_row], all_units[by_row]))


def _is_label(heading: Heading, words: Words) -> bool:
    if heading.name:
        return bool(TAG_COLUMN.fullmatch(heading.name.rstrip("0123456789 _.")))
    names = [word for word in pd.unique(words) if word]
    if len(names) == 1:
        return not is_state_word(names[0])
    return 2 * len(names) <= len(words) and all(re.search(r"[A-Za-z].*[\d._]", name) for name in names)
