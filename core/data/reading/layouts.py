"""How a sheet's columns make tags. Each layout returns None for a sheet that is not of its kind."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from core.arrays import Floats
from core.data.dataset import Clock, Tag, folded
from core.data.reading import quality
from core.data.reading.cells import Cells
from core.data.reading.clocks import TimeColumn, is_counter, time_columns
from core.data.reading.header import TIME_NAME, Heading, find_header
from core.data.reading.sheet import MAX_COLUMNS, Context, NotPlantData, Sheet
from core.errors import InputError
from core.project.editing import unused_name

_TAG_COLUMN = re.compile(
    r"(tag|var|variable|point|item|signal|sensor|attribute|parameter|channel)?[ _]?(name|path|id)?|ip_name",
    re.IGNORECASE,
)
_VALUE_COLUMN = re.compile(r"(var|ip_trend_|float|tag)?[ _]?(val|value|wert|reading)", re.IGNORECASE)
_UNIT_COLUMN = re.compile(r"(eng\w*[ _]?)?units?|uom", re.IGNORECASE)


@dataclass
class Extract:
    """The tags of one sheet, still in the file's order. `long_rows` counts its rows if its layout is long."""

    place: str
    tags: list[Tag]
    clock: Clock
    long_rows: int
    utc_offset: float | None
    doubtful_dates: Literal["", "labels", "spacing"]


@dataclass
class _Grid:
    sheet: Sheet
    headings: list[Heading]
    columns: list[Cells]
    times: list[TimeColumn]
    context: Context

    @property
    def others(self) -> list[Heading]:
        """The columns that are not time."""
        taken = {index for time in self.times for index in time.columns}
        return [h for h in self.headings if h.index not in taken and h.kind != "time" and h.name != "Time_ms"]

    def tag(self, name: str, times: Floats, cells: Cells, unit: str, description: str = "") -> Iterator[Tag]:
        if read := quality.values_of(cells, name, self.context):
            yield Tag(name, times, read[0], unit, description, read[1])
        else:
            self.context.warn(f"{self.sheet.place}: '{name}' holds free text and was passed over.")

    def graded(self, cells: Cells, grades: list[Heading]) -> Cells:
        """The cells with those that a quality column fails marked as bad."""
        for grade in grades:
            bad = ~quality.good_rows(grade, self.columns[grade.index], self.context)
            if bad.any():
                words = None if cells.words is None else np.where(bad, "Bad", cells.words)
                cells = Cells(np.where(bad, np.nan, cells.numbers), words)
        return cells


def extract_of(sheet: Sheet, context: Context) -> Extract:
    first_row, headings = find_header(sheet, context)
    timed = [heading.index for heading in headings if heading.kind == "time"]
    # Where a quality column may start with status words alone, they must not be read as blanks.
    worded = [h.index for h in headings if h.kind in ("text", "empty") or _TAG_COLUMN.fullmatch(h.name or "?")]
    worded += [h.index for h in headings if re.search("qual|status", h.name, re.IGNORECASE) or len(headings) < 4]
    columns = sheet.columns(first_row, len(headings), timed, worded)
    context.progress.report(0.85, f"Reading the times of {sheet.place}")
    times = time_columns(headings, columns, sheet.place, first_row, context)
    grid = _Grid(sheet, headings, columns, times, context)
    _warn_of_untimed_rows(grid, first_row)
    stated = context.options.layout
    for name, layout in LAYOUTS.items():
        if stated in (None, name) and (tags := layout(grid)) is not None:
            break
    else:
        raise InputError(f"{sheet.place} has no column of tag names with one of values, as a long layout needs.")
    if not any(not np.isnan(tag.values).all() for tag in tags):
        raise NotPlantData(sheet.place, "it has no column of usable values")
    context.note(layout=name)
    long_rows = sum(len(tag.times) for tag in tags) if name == "long" else 0
    doubt: Any = max(time.doubtful_dates for time in times)
    return Extract(sheet.place, tags, times[0].clock, long_rows, times[0].utc_offset, doubt)


def _warn_of_untimed_rows(grid: _Grid, first_row: int) -> None:
    untimed = np.flatnonzero(np.logical_and.reduce([np.isnan(time.times) for time in grid.times]))
    valued = np.zeros(len(untimed), dtype=bool)
    for heading in grid.others:
        valued |= ~np.isnan(grid.columns[heading.index].numbers[untimed])
    if valued.any():
        grid.context.warn(
            f"{grid.sheet.place}: {valued.sum():,} row(s), from row {first_row + untimed[valued][0] + 1}, "
            "are not samples (no readable time, or a footer) and were left out."
        )


def _long(grid: _Grid) -> list[Tag] | None:
    """One column names the tag and one holds its value. A sheet per tag is usually this too."""
    others, times = grid.others, grid.times[0].times
    grades = [h for h in others if quality.is_quality(h, grid.columns[h.index], "", expected=True)]
    rest = [h for h in others if h not in grades and not is_counter(h, grid.columns[h.index].numbers)]
    value = next((h for h in rest if _VALUE_COLUMN.fullmatch(h.name)), None)
    name = next((h for h in rest if h.name and _TAG_COLUMN.fullmatch(h.name) and h.kind == "text"), None)
    name = name or (value and next((h for h in rest if h.name and _TAG_COLUMN.fullmatch(h.name)), None))
    numeric = [h for h in rest if h.kind == "number" and h is not name]
    value = value or (numeric[0] if len(numeric) == 1 else None)
    if value and not name:
        steps = np.diff(times[~np.isnan(times)])
        several_tags = not ((steps > 0).all() or (steps < 0).all()) and len(np.unique(times)) < 0.9 * len(times)
        if several_tags or grid.context.options.layout == "long":
            name = next((h for h in rest if h.kind == "text" and h is not value), None)
    if not value or not name or grid.times[0].clock == "rows":
        return None
    cells = grid.graded(grid.columns[value.index], grades)
    unit_column = next((grid.columns[h.index].as_words() for h in rest if _UNIT_COLUMN.fullmatch(h.name)), None)
    codes, spelled = pd.factorize(grid.columns[name.index].as_words())
    same_tag, distinct = pd.factorize(np.array([folded(text) for text in spelled], dtype=object))
    if len(distinct) > MAX_COLUMNS:
        raise InputError(f"{grid.sheet.place} names {len(distinct):,} tags; the limit is {MAX_COLUMNS:,}.")
    timed = np.flatnonzero(~np.isnan(times))
    tags: list[Tag] = []
    for positions in pd.Series(timed).groupby(same_tag[codes[timed]]).indices.values():
        rows = timed[positions]
        tag_name = spelled[codes[rows[0]]]
        if tag_name and not tag_name.startswith("$RT_"):  # WinCC logs its own starts and stops as tags
            unit = value.unit if unit_column is None else unit_column[rows[0]]
            tags += grid.tag(tag_name, times[rows], cells[rows], unit)
    return tags


def _wide(grid: _Grid) -> list[Tag]:
    """A column for each tag, timed by the nearest time column on its left, perhaps with a quality column."""
    values, grades = _values_and_grades(grid)
    rows_of: dict[int, tuple[Any, Floats]] = {}
    for time in grid.times:
        timed = ~np.isnan(time.times)
        rows_of[id(time)] = slice(None) if timed.all() else timed, time.times[timed]
    tags: list[Tag] = []
    for number, heading in enumerate(values, 1):
        grid.context.progress.check()
        left = [time for time in grid.times if time.columns and time.columns[0] < heading.index]
        time = left[-1] if left else grid.times[0]
        rows, times = rows_of[id(time)]
        stored = grid.columns[heading.index][rows]
        cells = grid.graded(grid.columns[heading.index], grades[heading.index])[rows]
        # Mostly empty means that the tag is logged less often than the rows come, not that it is bad.
        if time.clock != "rows" and 0 < np.mean(filled := stored.filled) < 0.5:
            times, cells = times[filled], cells[filled]
        name = _tag_name(grid, heading, time, alone=len(values) == 1) or f"Column {number}"
        taken = [tag.name for tag in tags]
        if name in taken:
            grid.context.warn(f"More than one column is named '{name}'; the later ones were numbered.")
        tags += grid.tag(unused_name(name, taken), times, cells, heading.unit, heading.description)
    return tags


def _values_and_grades(grid: _Grid) -> tuple[list[Heading], dict[int, list[Heading]]]:
    others = [h for h in grid.others if h.name or h.kind != "empty" or grid.columns[h.index].filled.any()]
    names = [heading.name.casefold() for heading in others]
    values: list[Heading] = []
    grades: dict[int, list[Heading]] = {}
    for heading in others:
        cells = grid.columns[heading.index]
        expected = names.count(heading.name.casefold()) > 1 or (len(values) == 1 and values[0].generic)
        if values and quality.is_quality(heading, cells, values[-1].name, expected):
            grades[values[-1].index].append(heading)
        elif len(others) == 1 or not is_counter(heading, cells.numbers):
            values.append(heading)
            grades[heading.index] = []
    lone = [grade for found in grades.values() for grade in found]
    if len(lone) == 1 and lone[0] is others[-1] and values[-1].name.casefold() not in lone[0].name.casefold():
        grades = dict.fromkeys(grades, lone)  # one quality column at the end speaks for the whole row
    return values, grades


def _tag_name(grid: _Grid, heading: Heading, time: TimeColumn, alone: bool) -> str:
    if not heading.generic:
        return re.sub(r"\s+ValueY?$", "", heading.name) if len(grid.times) > 1 else heading.name
    over_time = grid.headings[time.columns[0]].above if time.columns and len(grid.times) > 1 else ()
    for text in [*heading.above, *over_time]:
        if text != heading.name and text != heading.unit and not TIME_NAME.fullmatch(text):
            return text
    return grid.sheet.title if alone and (heading.name or "sheet '" in grid.sheet.place) else heading.name


LAYOUTS: dict[str, Callable[[_Grid], list[Tag] | None]] = {"long": _long, "wide": _wide}
