"""How a sheet's columns make tags. Each layout returns None for a sheet that is not of its kind."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from core.arrays import Floats
from core.data.dataset import Tag
from core.data.reading import quality
from core.data.reading.cells import Cells
from core.data.reading.clocks import TimeColumn, is_counter, time_columns
from core.data.reading.grid import Extract, Grid
from core.data.reading.header import TIME_NAME, Heading, find_header
from core.data.reading.long_lists import TAG_COLUMN, long_list, named_pairs
from core.data.reading.scope import scope_header
from core.data.reading.sheet import SUSPECT, Context, NotPlantData, Sheet
from core.errors import InputError
from core.project.editing import unused_name


def extract_of(sheet: Sheet, context: Context) -> Extract:
    overruled = context.options.first_row or context.options.names_row is not None
    first_row, headings = (not overruled and scope_header(sheet.head)) or find_header(sheet, context)
    timed = [heading.index for heading in headings if heading.kind == "time"]
    # Where a quality column may start with status words alone, they must not be read as blanks.
    worded = [h.index for h in headings if h.kind in ("text", "empty") or TAG_COLUMN.fullmatch(h.name or "?")]
    worded += [h.index for h in headings if re.search("qual|status", h.name, re.IGNORECASE) or len(headings) < 4]
    columns = sheet.columns(first_row, len(headings), timed, worded)
    return extract_of_columns(sheet.place, sheet.title, headings, columns, first_row, context)


def extract_of_columns(
    place: str, title: str, headings: list[Heading], columns: list[Cells], first_row: int, context: Context
) -> Extract:
    context.progress.report(0.85, f"Reading the times of {place}")
    times = time_columns(headings, columns, place, first_row, context)
    grid = Grid(place, title, headings, columns, times, context)
    _warn_of_untimed_rows(grid, first_row)
    stated = context.options.layout
    for name, layout in LAYOUTS.items():
        if stated in (None, name) and (tags := layout(grid)) is not None:
            break
    else:
        raise InputError(f"{place} has no column of tag names with one of values, as a long layout needs.")
    if not any(not np.isnan(tag.values).all() for tag in tags):
        causes = [warning.removeprefix(SUSPECT) for warning in context.warnings if f"{place}: '" in warning]
        raise NotPlantData(place, ". ".join(["it has no column of usable values", *causes[:1]]).rstrip("."))
    context.note(layout=name)
    long_rows = sum(len(tag.times) for tag in tags) if name == "long" else 0
    doubt: Any = max(time.doubtful_dates for time in times)
    return Extract(place, tags, times[0].clock, long_rows, times[0].utc_offset, doubt)


def _warn_of_untimed_rows(grid: Grid, first_row: int) -> None:
    untimed = np.flatnonzero(np.logical_and.reduce([np.isnan(time.times) for time in grid.times]))
    valued = np.zeros(len(untimed), dtype=bool)
    for heading in grid.others:
        valued |= ~np.isnan(grid.columns[heading.index].numbers[untimed])
    if valued.any():
        grid.context.warn(
            f"{grid.place}: {valued.sum():,} row(s), from row {first_row + untimed[valued][0] + 1}, "
            "are not samples (no readable time, or a footer) and were left out."
        )


def _wide(grid: Grid) -> list[Tag]:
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


def _values_and_grades(grid: Grid) -> tuple[list[Heading], dict[int, list[Heading]]]:
    others = [h for h in grid.others if h.name or h.kind != "empty" or grid.columns[h.index].filled.any()]
    names = [heading.name.casefold() for heading in others]
    values: list[Heading] = []
    grades: dict[int, list[Heading]] = {}
    for heading in others:
        cells = grid.columns[heading.index]
        expected = names.count(heading.name.casefold()) > 1 or (len(values) == 1 and values[0].generic)
        if values and quality.is_quality(heading, cells, values[-1].name, expected):
            grades[values[-1].index].append(heading)
        elif values and (unit := grid.unit_in(heading)):
            values[-1].unit = unit
        elif len(others) == 1 or not is_counter(heading, cells.numbers):
            values.append(heading)
            grades[heading.index] = []
    lone = [grade for found in grades.values() for grade in found]
    if len(lone) == 1 and lone[0] is others[-1] and values[-1].name.casefold() not in lone[0].name.casefold():
        grades = dict.fromkeys(grades, lone)  # one quality column at the end speaks for the whole row
    return values, grades


def _tag_name(grid: Grid, heading: Heading, time: TimeColumn, alone: bool) -> str:
    if not heading.generic:
        return re.sub(r"\s+ValueY?$", "", heading.name) if len(grid.times) > 1 else heading.name
    over_time = grid.headings[time.columns[0]].above if time.columns and len(grid.times) > 1 else ()
    for text in [*heading.above, *over_time]:
        if text != heading.name and text != heading.unit and not TIME_NAME.fullmatch(text):
            return text
    return grid.title if alone and (heading.name or "sheet '" in grid.place) else heading.name


LAYOUTS: dict[str, Callable[[Grid], list[Tag] | None]] = {"pairs": named_pairs, "long": long_list, "wide": _wide}
