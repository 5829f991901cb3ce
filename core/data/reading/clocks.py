"""Which columns hold the time, and what time each row has."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.arrays import Floats
from core.data.dataset import Clock
from core.data.reading import time_parts
from core.data.reading.cells import Cells, is_status
from core.data.reading.header import TIME_NAME, Heading
from core.data.reading.sheet import Context
from core.data.reading.stamps import DAY, StampColumn, stamps_in
from core.errors import InputError

EXCEL_1970, _MATLAB_1970 = 25569.0, 719529.0
_SECONDS_FROM_1601_TO_1970 = 11_644_473_600
_SECONDS_PER = {"ms": 1e-3, "msec": 1e-3, "s": 1.0, "sec": 1.0, "second": 1.0, "m": 60.0, "min": 60.0}
_SECONDS_PER |= {"minute": 60.0, "h": 3600.0, "hr": 3600.0, "hour": 3600.0, "d": DAY, "day": DAY}
_COUNTER_NAME = re.compile(r"|#|id|idx|index|row|no\.?|nr\.?|sample|record|seqno|number|unnamed: 0", re.IGNORECASE)
# When a minimum or maximum occurred, and the bounds of an InfluxDB query.
_NOT_A_CLOCK = re.compile(
    r"(.*[\s_.])?(tm[nx](\(.*\))?|time[\s_]?(of[\s_]?)(min|max)\w*|(min|max)(imum)?[\s_.]?time(stamp)?)|_start|_stop",
    re.IGNORECASE,
)


@dataclass
class TimeColumn:
    """A time for each row, NaN where there is none. `columns` are those it was read from."""

    columns: list[int]
    times: Floats
    clock: Clock
    utc_offset: float | None = None
    doubtful_dates: Literal["", "labels", "spacing"] = ""


def time_columns(
    headings: list[Heading], columns: list[Cells], place: str, first_row: int, context: Context
) -> list[TimeColumn]:
    """The sheet's time columns, left to right. A sheet without one gets its row numbers."""
    stated = context.options.time_column
    if stated and stated > len(headings):
        raise InputError(f"{place} has only {len(headings)} columns, so column {stated} cannot be its time.")
    found: list[TimeColumn] = []
    texts = [h.index for h in headings if h.kind == "time" and stated != 0]
    if stated:
        texts = [index for index in texts if index in (stated - 1, stated)] if stated - 1 in texts else []
    else:
        texts = [index for index in texts if not _NOT_A_CLOCK.fullmatch(headings[index].name)] or texts
    stamps = {index: stamps_in(columns[index].as_words()) for index in texts}
    for index, stamp in stamps.items():
        if found and found[-1].columns[-1] == index - 1:
            found[-1].columns.append(index)  # the other half of date and time, or the same instant again
            continue
        beside = stamps.get(index + 1)
        if beside and ("" in stamp.seconds) != ("" in beside.seconds):
            dates, clock = (beside, stamp) if "" in stamp.seconds else (stamp, beside)
            whole = all(np.nansum(seconds % DAY) == 0 for seconds in dates.seconds.values())
            sums = {order: seconds + clock.seconds[""] * whole for order, seconds in dates.seconds.items()}
            stamp = StampColumn(sums, None, dates.utc_offset)
        serials = next((c.numbers / 1e6 for h, c in zip(headings, columns, strict=True) if h.name == "Time_ms"), None)
        column = _Dates(columns[index], f"{place}, row {{}}", first_row, context).chosen(stamp, serials)
        column.columns.append(index)
        found.append(column)
    if stated != 0:
        parts = time_parts.parts_in(headings, columns)
        found = found or _time_in_parts(parts, headings, stated) or _numeric_times(headings, columns, stated, context)
        if len(found) == 1:
            _complete(found[0], parts)
        found = [column for column in found if column is found[0] or not _marks_events(column, found[0])]
    context.note(time_column=found[0].columns[0] + 1 if found else 0)
    return found or [TimeColumn([], _row_numbers(columns), "rows")]


def _time_in_parts(parts: dict[str, time_parts.Part], headings: list[Heading], stated: int | None) -> list[TimeColumn]:
    if dates := time_parts.dates_from(parts):
        column = TimeColumn(dates[1], dates[0], "timestamps")
        _complete(column, parts)
    elif "hour" in parts and "minute" in parts:
        seconds, used = time_parts.refined(np.zeros(len(parts["hour"].numbers)), [], parts)
        day = parts.get("day")
        times = _without_dates(StampColumn({"": seconds}, day.numbers if day else None, None))
        column = TimeColumn([*used, day.index] if day else used, times, "seconds")
    else:
        return []
    column.columns.sort()
    if stated:
        return [column] if stated - 1 in column.columns else []
    # Parts that leave the time incomplete may only be derived from a whole time in another column.
    whole_time = any(len(h.name) > 1 and TIME_NAME.fullmatch(h.name) for h in headings if h.index not in column.columns)
    return [] if whole_time and (not dates or (np.diff(column.times) == 0).any()) else [column]


def _complete(column: TimeColumn, parts: dict[str, time_parts.Part]) -> None:
    """Add what other columns hold of the time: the date of a time of day, or the hours or milliseconds of a date."""
    if column.clock == "seconds" and (dates := time_parts.dates_from(parts)):
        column.times, column.clock = dates[0] + column.times % DAY, "timestamps"
        column.columns += dates[1]
    if column.clock == "seconds":  # an elapsed time that falls on whole hours does not lack its minutes
        parts = {name: part for name, part in parts.items() if name.endswith("second")}
    if column.clock != "elapsed":
        column.times, column.columns = time_parts.refined(column.times, column.columns, parts)


def _marks_events(column: TimeColumn, first: TimeColumn) -> bool:
    """A time that stands still while the first one runs, such as a batch's start, does not time the tags after it."""
    repeats, first_repeats = (np.count_nonzero(np.diff(time.times) == 0) for time in (column, first))
    return bool(repeats > 0.6 * len(first.times) and first_repeats < 0.1 * len(first.times))


def is_counter(heading: Heading, numbers: Floats) -> bool:
    """Whether a column only numbers the rows."""
    if not _COUNTER_NAME.fullmatch(heading.name) or (not heading.name and heading.index):
        return False
    numbers = numbers[~np.isnan(numbers)]
    steps = np.diff(numbers)
    one_way = bool((steps > 0).all() or (steps < 0).all())
    return len(steps) > 1 and one_way and not (numbers % 1).any() and bool(heading.name or np.ptp(steps) == 0)


def _row_numbers(columns: list[Cells]) -> Floats:
    """Empty rows and a footer get no number."""
    sample = np.logical_or.reduce([column.filled for column in columns])
    numeric = [c for c in columns if c.words is not None and np.mean(~np.isnan(c.numbers[sample])) > 0.5]
    for row in np.flatnonzero(sample)[::-1][:30]:
        if not any(c.words is not None and c.words[row] and not is_status(c.words[row]) for c in numeric):
            break
        sample[row] = False
    return np.where(sample, np.cumsum(sample) - 1.0, np.nan)


@dataclass
class _Dates:
    """Chooses the order of day and month for one column."""

    cells: Cells
    where: str
    first_row: int
    context: Context

    def _example(self, row: int) -> str:
        return f"{self.where.replace('{}', str(self.first_row + row + 1))}: '{self.cells[[row]].as_words()[0]}'"

    def chosen(self, stamps: StampColumn, serials: Floats | None) -> TimeColumn:
        if "" in stamps.seconds:
            return TimeColumn([], _without_dates(stamps), "seconds")
        dated = ~np.isnan(np.array(list(stamps.seconds.values()))).all(axis=0)
        if not dated.any():
            raise InputError(f"{self._example(0)} has no time of day beside it.")
        misfits = {order: np.flatnonzero(dated & np.isnan(times)) for order, times in stamps.seconds.items()}
        stated: str = self.context.options.date_order or ""
        orders = [order for order in ([stated] if stated else misfits) if not len(misfits[order])]
        if not orders:
            nearest = stated or min(misfits, key=lambda order: len(misfits[order]))
            fault = "as 'date_order' says" if stated else "as the other dates are"
            raise InputError(f"{self._example(int(misfits[nearest][0]))} is not {nearest}, {fault}.")
        first = int(np.argmax(dated))
        orders = self._plausible(orders, {order: stamps.seconds[order][dated] for order in orders}, first)
        if serials is not None and len(orders) > 1:
            serial = (serials[first] - EXCEL_1970) * DAY
            orders = [o for o in orders if abs(stamps.seconds[o][first] - serial) < DAY / 2] or orders
        times = stamps.seconds[orders[0]]
        column = TimeColumn([], times, "timestamps", stamps.utc_offset)
        rivals = [stamps.seconds[o] for o in orders[1:] if not np.array_equal(stamps.seconds[o], times, True)]
        if rivals:
            shifted_only = all(np.ptp((rival - times)[dated]) < 1e-3 for rival in rivals)
            column.doubtful_dates = "labels" if shifted_only else "spacing"
            self.context.warn(
                f"{self._example(first)} is ambiguous: it could be {' or '.join(orders)}. It was read as "
                f"{orders[0]}. To settle it, set date_order under [data] or pass --date-order."
            )
        if len(misfits["year-first"]) or rivals:
            self.context.note(date_order=orders[0])
        return column

    def _plausible(self, orders: list[str], times: dict[str, Floats], first: int) -> list[str]:
        """Drop the orders in which time leaps by a month at midnight, and those that nobody writes."""
        if len(orders) == 1 or all(np.array_equal(times[order], times[orders[0]]) for order in orders):
            return orders[:1]
        if re.match(r"\s*\d\d?\.\d\d?\.", self.cells[[first]].as_words()[0]):
            orders = [order for order in orders if order != "month-first"] or orders
        leaps = {order: _worst_leap(times[order]) for order in orders}
        orders = [order for order in orders if leaps[order] <= 3 * min(leaps.values())]
        return [order for order in orders if order != "year-first"] or orders


def _worst_leap(times: Floats) -> float:
    steps = np.abs(np.diff(times))
    steps = steps[steps > 0]
    return float(steps.max() / np.quantile(steps, 0.5, method="lower")) if len(steps) else 1.0


def _without_dates(stamps: StampColumn) -> Floats:
    """Times of day, perhaps with a day of the month, counted on past midnight and past the month's end."""
    seconds = stamps.seconds[""].copy()
    valid = ~np.isnan(seconds if stamps.day_of_month is None else seconds + stamps.day_of_month)
    if stamps.day_of_month is None and (seconds > DAY).any():
        return seconds  # hours beyond 24 are elapsed, and do not start again at midnight
    if stamps.day_of_month is None:
        steps = np.diff(seconds[valid], prepend=seconds[valid][:1])
        seconds[valid] += DAY * np.cumsum((steps < -DAY / 2).astype(int) - (steps > 0.9 * DAY))
    else:
        days = stamps.day_of_month[valid]
        before = np.append(days[:1], days[:-1])
        seconds[valid] += DAY * (days - days[:1] + np.cumsum(np.where(days - before < -20, before, 0)))
    return np.where(valid, seconds, np.nan)


def _numeric_times(
    headings: list[Heading], columns: list[Cells], stated: int | None, context: Context
) -> list[TimeColumn]:
    if stated:
        return [_numeric_time(headings[stated - 1], columns[stated - 1].numbers, context)]
    found: list[TimeColumn] = []
    for heading in headings:
        numbers = columns[heading.index].numbers
        named = bool(TIME_NAME.fullmatch(heading.name))
        paired = heading.name.casefold().endswith(" time") and heading.index + 1 < len(headings)
        paired = paired and headings[heading.index + 1].name.startswith(heading.name[:-4])
        if not (named or paired or (heading.index == 0 and not heading.name)):
            continue
        steps = np.diff(numbers[~np.isnan(numbers)])
        if not steps.any():
            continue
        one_way = max(np.mean(steps >= 0), np.mean(steps <= 0)) >= 0.9
        even = len(steps) > 3 and np.mean(np.abs(steps - np.median(steps)) < 0.02 * abs(np.median(steps))) > 0.95
        epoch = named and np.nanmedian(numbers) > 6e8  # in a long list it starts again with each tag
        # A lone T is as often a temperature, so it must tick like a clock.
        if even if len(heading.name) <= 1 else one_way or epoch:
            column = _numeric_time(heading, numbers, context)
            if found and found[-1].columns[-1] == heading.index - 1:
                if found[-1].clock == "timestamps" and np.nanmax(numbers) <= 1:
                    found[-1].times = np.round(found[-1].times + numbers * DAY, 2)
                found[-1].columns.append(heading.index)
            elif not found or paired or heading.name == headings[found[0].columns[0]].name:
                found.append(column)
    return found if len(headings) > sum(len(column.columns) for column in found) else []


def _numeric_time(heading: Heading, numbers: Floats, context: Context) -> TimeColumn:
    numbers = np.where(np.abs(numbers) < 1e20, numbers, np.nan)
    if np.isnan(numbers).all():
        raise InputError(f"Column {heading.index + 1} holds no times: check 'time_column'.")
    named = TIME_NAME.fullmatch(heading.name)
    words = [context.options.elapsed_unit, heading.unit, named and named["unit"], heading.name]
    spelled = [form for word in words if word for form in (word.casefold(), word.casefold().removesuffix("s"))]
    per_unit = next((_SECONDS_PER[word] for word in spelled if word in _SECONDS_PER), None)
    low, high = np.nanmin(numbers), np.nanmax(numbers)
    columns = [heading.index]
    if not context.options.elapsed_unit:
        for scale in (1.0, 1e3, 1e6, 1e9):
            dated = (6e8 * scale < numbers) & (numbers < 4e9 * scale)
            if dated.sum() > 0.9 * np.count_nonzero(~np.isnan(numbers)):
                return TimeColumn(columns, np.where(dated, numbers / scale, np.nan), "timestamps", 0.0)
        if low > 1.2e17 and high < 1.6e17:  # Windows counts tenths of microseconds
            return TimeColumn(columns, np.round(numbers / 1e7 - _SECONDS_FROM_1601_TO_1970, 4), "timestamps", 0.0)
        daily = "dat" in heading.name.casefold() or np.nanmedian(np.abs(np.diff(numbers, prepend=low))) < 1
        if per_unit in (None, DAY) and low > 25_000 and high < 75_000 and daily:
            return TimeColumn(columns, _from_serials(numbers), "timestamps")
        if per_unit in (None, DAY) and low > _MATLAB_1970 and high < _MATLAB_1970 + 50_000 and daily:
            return TimeColumn(columns, _from_serials(numbers - _MATLAB_1970 + EXCEL_1970), "timestamps")
    if per_unit:
        return TimeColumn(columns, numbers * per_unit, "seconds")
    context.warn(
        f"Column {heading.index + 1} was taken as elapsed time. It names no unit, so each row counts as one "
        "sample time. To change that, set 'elapsed_unit', or set 'time_column' to 0."
    )
    return TimeColumn(columns, numbers, "elapsed")


def _from_serials(serials: Floats) -> Floats:
    """Excel writes too few decimals for exact seconds, so times that are nearly whole are made whole."""
    seconds = (serials - EXCEL_1970) * DAY
    for whole in (60.0, 1.0):
        if np.nanmax(np.abs(seconds - whole * np.round(seconds / whole))) < min(0.1 * whole, 4.5):
            return whole * np.round(seconds / whole)
    return np.round(seconds, 3)
