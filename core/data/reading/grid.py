"""What a layout works on, and what it gives."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from core.arrays import Floats
from core.data.dataset import Clock, Tag
from core.data.reading import quality
from core.data.reading.cells import Cells
from core.data.reading.clocks import TimeColumn
from core.data.reading.header import Heading
from core.data.reading.sheet import Context
from core.data.reading.units import UNIT
from core.data.reading.values import tag_of

UNIT_COLUMN = re.compile(r"(eng\w*[ _]?)?units?|uom|einheit", re.IGNORECASE)


@dataclass
class Extract:
    """The tags of one sheet, still in the file's order. `long_rows` counts its rows if its layout is long."""

    place: str
    tags: list[Tag]
    clock: Clock
    long_rows: int = 0
    utc_offset: float | None = None
    doubtful_dates: Literal["", "labels", "spacing"] = ""

    @property
    def numbered(self) -> bool:
        """Whether it is a long list that gives numbers in place of names."""
        return bool(self.long_rows) and any(tag.name.isdecimal() for tag in self.tags)


@dataclass
class Grid:
    place: str
    title: str
    headings: list[Heading]
    columns: list[Cells]
    times: list[TimeColumn]
    context: Context

    @property
    def others(self) -> list[Heading]:
        """The columns that are neither time nor a logger's own notes."""
        taken = {index for time in self.times for index in time.columns}
        return [h for h in self.headings if h.index not in taken and h.kind != "time" and not _is_bookkeeping(h)]

    def tag(self, name: str, times: Floats, cells: Cells, unit: str, description: str = "") -> Iterator[Tag]:
        if tag := tag_of(name, times, cells, unit, self.place, self.context, description):
            yield tag

    def graded(self, cells: Cells, grades: list[Heading]) -> Cells:
        """The cells with those that a quality column fails marked as bad."""
        for grade in grades:
            bad = ~quality.good_rows(grade, self.columns[grade.index], self.context)
            if bad.any():
                words = None if cells.words is None else np.where(bad, "Bad", cells.words)
                cells = Cells(np.where(bad, np.nan, cells.numbers), words)
        return cells

    def unit_in(self, heading: Heading) -> str:
        """The unit that a column repeats in every row; empty for any other column."""
        words = self.columns[heading.index].words
        if words is None or heading.kind != "text" or (heading.name and not UNIT_COLUMN.fullmatch(heading.name)):
            return ""
        units = [word for word in pd.unique(words[~np.isnan(self.times[0].times)]) if word]
        return units[0] if len(units) == 1 and UNIT.fullmatch(units[0]) else ""


def _is_bookkeeping(heading: Heading) -> bool:
    """WinCC's serial time, the label before each row of a Logix trend, and FactoryTalk's begin and end marks."""
    return heading.name == "Time_ms" or (heading.name in ("Header:", "Marker") and heading.kind != "number")
