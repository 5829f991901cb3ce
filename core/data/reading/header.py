"""Where the data begins in a sheet, and what its columns are called."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from typing import Literal

from core.data.reading.cells import is_status
from core.data.reading.sheet import Context, NotPlantData, Sheet, check_size
from core.data.reading.stamps import stamp_in
from core.data.reading.units import UNIT, is_quantity
from core.data.spelling import number_in
from core.errors import InputError

Kind = Literal["empty", "number", "time", "text"]
_FILLED_KINDS: tuple[Kind, ...] = ("time", "number", "text")

TIME_NAME = re.compile(
    r"(?:(?:elapsed|local|utc|unix|epoch|sample|run|sim|rel|excel)[\s_.-]*)?"
    r"(?:t|ts|time|timestamp|time[\s_]stamp|date|date[\s_/&]*time|zeit|datum|temps|tiempo|tijd|fecha|elapsed"
    r"|epoch|seconds?|secs?|minutes?|hours?|时间|時間)"
    r"(?:[\s_,/(\[-]+(?:in )?(?P<unit>[a-z]+)[)\]]?)?",
    re.IGNORECASE,
)
_INFLUX_ANNOTATIONS = ("#group", "#datatype", "#default")
_SETTING_LABEL = re.compile(r".*:|(start|stop|end|trigger) (time|date)", re.IGNORECASE)
_NAMES_LABEL = re.compile(r"(tag ?)?names?:?|tags?:?", re.IGNORECASE)
_UNITS_LABEL = re.compile(r"(eng\w*\.? ?)?units?:?|eu|uom|einheit", re.IGNORECASE)
_DESCRIPTION_LABEL = re.compile(r"desc\w*:?|comments?", re.IGNORECASE)
_UNIT_IN_NAME = re.compile(r".*\S\s*[(\uff08]([^()]{1,16})[)\uff09]|.*\S\s*\[([^\[\]]{1,16})\]|.+,\s+(\S{1,10})")
_GENERIC_NAME = re.compile(r"(var|pv|avg)?[ _]?(val|values?|valuey|wert|average|snapshot)?", re.IGNORECASE)


@dataclass
class Heading:
    """One column. `name` is empty where the sheet gives none."""

    index: int
    kind: Kind
    name: str = ""
    unit: str = ""
    description: str = ""
    above: tuple[str, ...] = ()

    @property
    def generic(self) -> bool:
        """Whether its name only says 'value', so that the tag must be named from elsewhere."""
        return self.name.casefold() not in ("pv", "var") and bool(_GENERIC_NAME.fullmatch(self.name))


def kind_of(text: str) -> Kind:
    if not text or is_status(text):
        return "empty"
    if not math.isnan(number_in(text)):
        return "number"
    return "time" if stamp_in(text) else "number" if is_quantity(text) else "text"


def find_header(sheet: Sheet, context: Context) -> tuple[int, list[Heading]]:
    """The first data row, counted from 0, and a heading for each column."""
    check_size(sheet.place, 1, max(map(len, sheet.head), default=0))
    options = context.options
    rows = sheet.head[: max(40, 12_000 // max(map(len, sheet.head), default=1), (options.first_row or 0) + 20)]
    kinds = _kinds_of(rows)
    if max(options.first_row or 0, options.names_row or 0) > len(rows):
        raise InputError(f"{sheet.place} has only {len(rows)} rows: check 'first_row' and 'names_row'.")
    first = options.first_row - 1 if options.first_row else _first_data_row(rows, kinds, options.names_row or 0)
    if first is None or not any(map(any, rows[first:])):
        raise NotPlantData(sheet.place, "it has no rows of numbers")
    widths = Counter(len(row) for row in rows[first:] if any(row))
    width = max(widths, key=lambda count: (widths[count], count))
    column_kinds = _column_kinds(kinds[first:], max(widths))
    above = [_aligned(row, column_kinds[:width]) for row in rows[:first]]
    names_row = _names_row(above, column_kinds[:width]) if options.names_row is None else options.names_row - 1
    if names_row >= first:
        raise InputError(f"{sheet.place}: the row of names must come before the first data row.")
    if names_row >= 0:
        width = max(width, min(len(above[names_row]), max(widths)))
    above = [(row + [""] * width)[:width] for row in above]
    headings = [Heading(index, kind) for index, kind in enumerate(column_kinds[:width])]
    if names_row >= 0:
        _name_columns(headings, above, names_row)
    context.note(names_row=names_row + 1, first_row=first + 1)
    return first, headings


def _kinds_of(rows: list[list[str]]) -> list[list[Kind]]:
    kinds = [[kind_of(text) for text in row] for row in rows]
    quantities = [(at, index) for at, row in enumerate(rows) for index, text in enumerate(row) if is_quantity(text)]
    in_column = Counter(index for _, index in quantities)
    for at, index in quantities:
        if in_column[index] == 1:  # alone in its column, 10 m is a name or a setting
            kinds[at][index] = "text"
    return kinds


def _column_kinds(kinds: list[list[Kind]], width: int, header_rows: int = 0) -> list[Kind]:
    columns: list[Kind] = []
    for index in range(width):
        counts = Counter(row[index] for row in kinds if index < len(row) and row[index] != "empty")
        counts["text"] -= header_rows
        kind = max(_FILLED_KINDS, key=counts.__getitem__)
        columns.append(kind if counts[kind] > 0 else "empty")
    return columns


def _first_data_row(rows: list[list[str]], kinds: list[list[Kind]], start: int) -> int | None:
    valued = [row for row in kinds[start:] if "number" in row or "time" in row]
    if not valued:
        return None
    width = Counter(map(len, reversed(valued))).most_common(1)[0][0]
    columns = _column_kinds(valued, width, header_rows=len(valued) // 3)
    times = [index for index, kind in enumerate(columns) if kind == "time"]
    numbers = [index for index, kind in enumerate(columns) if kind == "number"]
    padded = [row + ["empty"] * width for row in kinds]

    settings = [at for at, row in enumerate(rows) if row and _SETTING_LABEL.fullmatch(row[0])]

    def is_data(at: int) -> bool:
        if at in settings and sum(rows[other][0] == rows[at][0] for other in settings) == 1:
            return False  # such as 'Start Time:'
        if times:
            return any(padded[at][index] == "time" for index in times) and len(rows[at]) > 1
        if at == 0 and width > 2 and rows[0] == [str(index) for index in range(width)]:
            return False  # the names that pandas gives to unnamed columns
        found = Counter(padded[at][index] for index in numbers)
        labelled = at < 10 and columns[0] == "number" and padded[at][0] == "text"
        return found["number"] > found["text"] and not labelled and len(rows[at]) > width / 2

    def is_names(at: int) -> bool:
        wanted = times + numbers
        return not is_data(at) and sum(padded[at][index] == "text" for index in wanted) > 0.7 * len(wanted)

    data = [at for at in range(start, len(rows)) if is_data(at)]
    if not data or len(data) < 0.3 * sum(map(any, rows[data[0] :])):
        return None
    # Prose has a number here and there.
    cells = Counter(kind for at in data for kind in kinds[at])
    if not times and (len(data) < 2 or 2 * cells["number"] < cells["text"]):
        return None
    for at in data:
        # A line of export settings can pass for data, but then the names follow it, and data follows them.
        named_before = any(map(is_names, range(at)))
        if named_before or not any(is_names(later) for later in range(at + 1, min(at + 8, data[-1]))):
            return _with_leading_gaps(rows, at, start) if not times else at
    return None


def _with_leading_gaps(rows: list[list[str]], first: int, start: int) -> int:
    """Without a time column, rows that hold only status words are samples too."""
    while first > start and any(rows[first - 1]) and all(is_status(t) and len(t) > 1 for t in rows[first - 1] if t):
        if rows[first - 1][0].startswith("#") and " " in rows[first - 1][0]:
            break
        first -= 1
    return first


def _aligned(row: list[str], columns: list[Kind]) -> list[str]:
    """Without a comment sign, and shifted where one name covers both the date and the time."""
    if row and row[0] in _INFLUX_ANNOTATIONS:
        return []
    if row and re.match(r";[a-zA-Z]", row[0]):
        row = [row[0][1:], *row[1:]]
    if row and re.match(r"#( |$|[a-zA-Z]{2})", row[0]) and (row[0] != "#" or len(row) > len(columns)):
        row = row[1:] if row[0] == "#" else [row[0].lstrip("# "), *row[1:]]
    if len(row) == len(columns) - 1 and columns[:2] == ["time", "time"] and not TIME_NAME.fullmatch("".join(row[1:2])):
        row = [row[0], *row]
    return row


def _names_row(above: list[list[str]], columns: list[Kind]) -> int:
    values = [index for index, kind in enumerate(columns) if kind in ("number", "text")]
    values = values or list(range(len(columns)))

    def merit(at: int) -> tuple[bool, bool, bool, bool, bool, int]:
        row = above[at] + [""] * len(columns)
        filled = [row[index] for index in values if row[index] and "=" not in row[index][1:-1]]
        labels = [row[index] for index, kind in enumerate(columns) if kind == "time"] or row[:1]
        labelled = any(TIME_NAME.fullmatch(text) or _NAMES_LABEL.fullmatch(text) for text in labels)
        heads_times = labelled and "time" in columns
        setting = (row[0].endswith(":") and not heads_times) or any(kind_of(text) == "time" for text in row)
        in_last_block = all(map(any, above[at:])) or not any(map(any, above[at + 1 :]))
        # One cell alone is a title, unless there is only one column: then the nearest row names it.
        order = at if len(columns) == 1 else -at
        return (
            len(filled) > 0.6 * len(values) and not setting,
            not _is_units(row),
            labelled,
            in_last_block,
            len(filled) == len(values),
            order,
        )

    candidates = [at for at, row in enumerate(above) if any(row)]
    if not candidates:
        return -1
    best = max(candidates, key=merit)
    if not merit(best)[0]:
        # Tag names may stand above their time columns, with nothing above the values.
        named = [at for at in candidates if sum(map(bool, above[at])) >= max(2, columns.count("time"))]
        return named[0] if named and columns.count("time") > 1 else -1
    return _names_below_numbers(above, best, values) or best


def _names_below_numbers(above: list[list[str]], numbers_row: int, values: list[int]) -> int | None:
    """Some loggers only number their channels beside Date and Time, and name them in a later row."""
    width = max(values) + 1
    rows = [row + [""] * width for row in above]
    channels = [index for index in values if rows[numbers_row][index].isdecimal()]
    numbers = [int(rows[numbers_row][index]) for index in channels]
    if not numbers or 2 * len(channels) < len(values) or numbers != sorted(set(numbers)):
        return None
    for at in range(numbers_row + 1, len(above)):
        names = {rows[at][index] for index in channels}
        if len(names) == len(channels) and all(kind_of(name) == "text" for name in names) and not _is_units(rows[at]):
            return at
    return None


def _is_units(row: list[str]) -> bool:
    filled = [text for text in row[1:] or row if text]
    recognised = sum(bool(UNIT.fullmatch(text)) for text in filled)
    return bool(_UNITS_LABEL.fullmatch(row[0])) or recognised > 0.5 * len(filled) > 0


def _name_columns(headings: list[Heading], above: list[list[str]], names_row: int) -> None:
    names = above[names_row]

    def adds_something(row: list[str]) -> bool:
        fresh = [t for t, name in zip(row, names, strict=True) if t and t != name and kind_of(t) != "number"]
        return any("=" not in text and not _GENERIC_NAME.fullmatch(text) for text in fresh)

    others = [row for row in above[names_row + 1 :] if adds_something(row)]
    labelled = [r for r in above[:names_row] if _UNITS_LABEL.fullmatch(r[0]) or _DESCRIPTION_LABEL.fullmatch(r[0])]
    others += labelled
    described = next((row for row in others if _DESCRIPTION_LABEL.fullmatch(row[0])), None)
    others = [row for row in others if row is not described]
    units = next((row for row in others if _is_units(row)), None)
    if units is None and len(others) > 1:
        units = min(others, key=lambda row: sum(map(len, row)))
    described = described or max((r for r in others if r is not units), key=lambda r: sum(map(len, r)), default=None)
    for heading in headings:
        index = heading.index
        heading.name = names[index] or next((r[index] for r in above if TIME_NAME.fullmatch(r[index])), "")
        heading.above = tuple(row[index] for row in above if row[index])
        heading.description = described[index] if described else ""
        if units and not _UNITS_LABEL.fullmatch(units[index]):
            heading.unit = re.sub(r"^[\[(](.*)[\])]$", r"\1", units[index])
        if heading.unit in ("", "-") and (in_name := _UNIT_IN_NAME.fullmatch(heading.name)):
            heading.unit = next(filter(None, in_name.groups())).strip()
