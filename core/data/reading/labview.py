"""LabVIEW measurement files (.lvm): a file header, then segments, each with a header of its own or none."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats
from core.data.dataset import Tag
from core.data.reading.cells import Cells
from core.data.reading.delimited import DelimitedSheet
from core.data.reading.grid import Extract
from core.data.reading.sheet import Context, NotPlantData
from core.data.reading.stamps import DAY, stamp_in
from core.data.reading.values import tag_of
from core.data.spelling import number_in
from core.project.editing import unused_name

_SPECIAL_BLOCK = re.compile(r"\*\*\*Start_Special\*\*\*.*?\*\*\*End_Special\*\*\*[^\n]*", re.DOTALL)
_FIELD_NAME = re.compile(r"(?!NaN$|Inf$)[A-Za-z*].*")


@dataclass
class _Segment:
    """Each of its `fields` is a whole row of the header, so a channel's entry stands in the channel's column."""

    fields: dict[str, list[str]]
    rows: list[list[str]]

    def entry(self, field: str, column: int) -> str:
        row = self.fields.get(field, [])
        return row[column].strip() if column < len(row) else ""

    def number(self, field: str, column: int) -> float:
        return number_in(self.entry(field, column).replace(",", "."))

    def start(self, column: int) -> float:
        """In seconds since 1970; NaN if it is not stated."""
        date, time = (self.entry(field, column) or self.entry(field, 1) for field in ("Date", "Time"))
        stamp = stamp_in(f"{date} {time}")
        days = stamp.days.get("year-first") if stamp else None
        # LabVIEW counts from 1904, and writes that date for a signal without one.
        return DAY * days + (stamp.seconds or 0) if stamp and days and days > 0 else np.nan


def is_labview(text: bytes) -> bool:
    return text.startswith((b"LabVIEW Measurement", b'"LabVIEW Measurement')) and b"\nX_Value" in text[:200_000]


def labview_extracts(text: bytes, name: str, context: Context) -> list[Extract]:
    by_channels: dict[tuple[str, ...], list[_Segment]] = {}
    for segment in _segments(text.decode(errors="replace"), name):
        names = [cell.strip() for cell in segment.fields["X_Value"]]
        while names[-1] in ("", "Comment"):
            names.pop()
        if segment.rows and len(names) > 1:
            by_channels.setdefault(tuple(names), []).append(segment)
    extracts = [_extract(segments, names, name, context) for names, segments in by_channels.items()]
    if not (extracts := [extract for extract in extracts if extract.tags]):
        raise NotPlantData(name, "it has a LabVIEW header, but no values with times")
    return extracts


def _segments(text: str, place: str) -> list[_Segment]:
    declared = re.search(r"^Separator(.)", text[:2000], re.MULTILINE)
    lines = _SPECIAL_BLOCK.sub("", text).splitlines()
    reader = csv.reader(lines, delimiter=declared[1] if declared and declared[1] in ",;" else "\t")
    segments: list[_Segment] = []
    fields: dict[str, list[str]] = {}
    try:
        for row in filter(any, reader):
            if _FIELD_NAME.fullmatch(row[0]):
                fields[row[0]] = row
                if row[0] == "X_Value":
                    segments.append(_Segment(dict(fields), []))
            elif segments:
                segments[-1].rows.append(row)
    except csv.Error as error:
        raise NotPlantData(place, f"line {reader.line_num} cannot be split into cells ({error})") from None
    return segments


def _extract(segments: list[_Segment], names: tuple[str, ...], place: str, context: Context) -> Extract:
    columns = _columns(segments, len(names), place, context)
    channels = [index for index, name in enumerate(names) if name != "X_Value"]
    dated = all(np.isfinite(segment.start(index)) for segment in segments for index in channels)
    tags: list[Tag] = []
    for index in channels:
        x_values = columns[max(at for at in range(index) if names[at] == "X_Value")].numbers
        times = np.concatenate(list(_times(segments, index, x_values, dated)))
        rows = np.isfinite(times) & columns[index].filled
        name = unused_name(names[index] or f"Column {index}", [tag.name for tag in tags])
        unit = segments[0].entry("Y_Unit_Label", index)
        times = next((tag.times for tag in tags if np.array_equal(tag.times, times[rows])), times[rows])
        if rows.any() and (tag := tag_of(name, times, columns[index][rows], unit, place, context)):
            tags.append(tag)
    return Extract(place, tags, "timestamps" if dated else "seconds")


def _columns(segments: list[_Segment], width: int, place: str, context: Context) -> list[Cells]:
    """The rows without their comments, read as any other text."""
    rows = ("\t".join((row + [""] * width)[:width]) for segment in segments for row in segment.rows)
    body = "".join(f"{row}\n" for row in rows).replace(",", ".").replace('"', "")
    plain = replace(context, options=context.options.model_copy(update={"separator": "tab", "decimal": "."}))
    return DelimitedSheet(f"x\n{body}".encode(), place, plain).columns(1, width, (), ())


def _times(segments: list[_Segment], column: int, x_values: Floats, dated: bool) -> Iterator[Floats]:
    """A channel's times in each segment. X0 is the X value at the header's date and time."""
    row, start, origin, following = 0, np.nan, 0.0, 0.0
    for segment in segments:
        x = x_values[row : row + len(segment.rows)]
        row += len(x)
        x0, step = np.nan_to_num(segment.number("X0", column)), segment.number("Delta_X", column)
        if np.isnan(x).all():
            x = x0 + step * np.arange(len(x))
        if dated and segment.start(column) != start:
            start = segment.start(column)
            origin = start - x0
        elif row > len(x) and origin + x[0] < following - step / 2:
            origin = following - x[0]  # it counts from its own beginning, and only its place says when that was
        following = origin + x[-1] + step
        yield origin + x
