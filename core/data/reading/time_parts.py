"""A time that is spread over several columns: year, month, day, hour and so on, down to microseconds."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from core.arrays import Floats
from core.data.reading.cells import Cells
from core.data.reading.header import Heading
from core.data.reading.stamps import DAY, month_number

# The names of each part, and its lowest and highest value.
_PARTS = {
    "year": ("years?|yr|yyyy|yy|y|jahr|ann[ée]e|a[ñn]o|anno|jaar|年份?|년", 0, 2200),
    "month": ("months?|mon|mo|mth|mm|m|monat|mois|mes|mese|maand|月份?|월", 1, 12),
    "day": ("days?|dayofmonth|dy|dd|d|tag|jour|d[ií]a|giorno|dag|日|일", 1, 31),
    "day of the year": ("doy|dayofyear|julian(day)?|jday|yday", 1, 366),
    "hour and minute": ("hhmm|hourminute|hrmin|hrmn|time", 0, 2400),
    "hour": ("hours?|hrs?|hh|h|stunde|std|heure|hora|ora|uur|小?时|時|시", 0, 24),
    "minute": ("minutes?|mins?|mn|mi|mm|m|minuto|minuut|分钟?|분", 0, 59),
    "second": ("seconds?|secs?|ss|s|sekunde|sek|seconde|segundo|秒|초", 0, 60),
    "millisecond": ("millitm|milli(s|secs?|seconds?|sekunden?)?|msecs?|msek|ms|timems|毫秒", 0, 999),
    "microsecond": ("micro(s|secs?|seconds?)|[uμ]secs?|[uμ]s", 0, 999_999),
}
_SECONDS = {"hour": 3600.0, "minute": 60.0, "second": 1.0, "millisecond": 1e-3, "microsecond": 1e-6}


@dataclass(frozen=True)
class Part:
    index: int
    name: str
    numbers: Floats


def parts_named(name: str) -> list[str]:
    """The parts that a heading may mean. MM is a month or a minute."""
    spelled = re.sub(r"^#|[\s_.-]|(?<=\w)\s*[(\[](utc|local|hh|mm|ss|dd|yyyy|\d+-\d+)[)\]]$", "", name.casefold())
    spelled = re.sub(r"[()\[\]]|^(utc|local)|(utc|rtm)$", "", spelled)
    return [part for part, (names, _, _) in _PARTS.items() if re.fullmatch(names, spelled)]


def could_be(part: str, numbers: Floats) -> bool:
    _, low, high = _PARTS[part]
    numbers = numbers[~np.isnan(numbers)]
    fits = (low <= numbers) & (numbers <= high) & ((numbers == np.round(numbers)) | (part in ("second", "millisecond")))
    if part == "year":
        fits &= (numbers < 100) | (numbers >= 1900)
    return len(numbers) > 0 and bool(fits.mean() >= 0.85)


def parts_in(headings: list[Heading], columns: list[Cells]) -> dict[str, Part]:
    """The columns whose names and values both fit a part of a time."""
    parts: dict[str, Part] = {}
    named = [[] if heading.kind == "time" else parts_named(heading.name) for heading in headings]
    mentioned = {meaning for meanings in named for meaning in meanings[:1]}
    for heading, meanings in zip(headings, named, strict=True):
        if "day" in meanings and "year" in mentioned and "month" not in mentioned:
            meanings = ["day of the year"]
        if "hour" in parts and "minute" in meanings:
            meanings = ["minute"]
        for meaning in meanings:
            numbers = _months(columns[heading.index]) if meaning == "month" else columns[heading.index].numbers
            if meaning not in parts and could_be(meaning, numbers):
                _, low, high = _PARTS[meaning]
                parts[meaning] = Part(
                    heading.index, heading.name, np.where((low <= numbers) & (numbers <= high), numbers, np.nan)
                )
                break
    return parts


def _months(cells: Cells) -> Floats:
    if cells.words is None:
        return cells.numbers
    codes, words = pd.factorize(cells.words)
    return np.fmin(cells.numbers, np.array([month_number(word.casefold()) for word in words], dtype=float)[codes])


def dates_from(parts: dict[str, Part]) -> tuple[Floats, list[int]] | None:
    """Each row's midnight in seconds since 1970, NaN if there is no such day, and the columns that gave it."""
    used = ["year", "month", "day"] if {"month", "day"} <= set(parts) else ["year", "day of the year"]
    if not set(used) <= set(parts):
        return None
    years, days = parts["year"].numbers, parts[used[-1]].numbers
    if "month" not in used and np.nanmin(years) < 100:
        return None  # too little to tell a date from tags named y and day
    years = years + np.select([years < 70, years < 100], [2000, 1900], 0)
    months = 12 * (years - 1970) + (parts["month"].numbers - 1 if "month" in used else 0)
    known = ~np.isnan(months + days)
    first = np.where(known, months, 0).astype(int).astype("datetime64[M]")
    start, end = ((first + ahead).astype("datetime64[D]").astype(float) for ahead in (0, 1 if "month" in used else 12))
    dates = np.where(known & (start + days <= end), DAY * (start + days - 1), np.nan)
    return dates, [parts[part].index for part in used]


def refined(times: Floats, columns: list[int], parts: dict[str, Part]) -> tuple[Floats, list[int]]:
    """The times with the finer parts that they lack, and all the columns that then make them up."""
    columns = list(columns)
    if "hour and minute" in parts and "hour" not in parts and _whole(times, DAY):
        both = parts["hour and minute"]
        if both.index not in columns and not (both.numbers % 100 >= 60).any():
            times = times + 3600 * (both.numbers // 100) + 60 * (both.numbers % 100)
            columns.append(both.index)
    coarser = DAY
    for name, seconds in _SECONDS.items():
        part = parts.get(name)
        if part and part.index not in columns and _belongs(part, seconds, times, columns, parts):
            fraction = seconds <= 1 and np.nanmax(part.numbers) * seconds < 1
            if _whole(times, 1.0 if fraction else coarser) or (name == "microsecond" and _whole(times, coarser)):
                times = times + seconds * (np.nan_to_num(part.numbers) if fraction else part.numbers)
                columns.append(part.index)
            elif fraction and not (np.abs(times % 1 - seconds * part.numbers) > 1e-3).any():
                columns.append(part.index)  # the times have it already
        coarser = seconds
    return times, columns


def _belongs(part: Part, seconds: float, times: Floats, columns: list[int], parts: dict[str, Part]) -> bool:
    """Hours, Min, S and MS name tags too, so a part must follow another, or tell apart times that repeat."""
    if not columns or any(other.index == part.index - 1 and other.index in columns for other in parts.values()):
        return True
    if seconds < 1 and (len(part.name) > 2 or part.name == "ms"):
        return True
    if seconds == 1 and part.index - 1 in columns and not np.nanmax(part.numbers):
        return True  # fractions of a second, of which this log has none
    ties = np.diff(times) == 0
    steps = np.sign(np.diff(part.numbers)[ties])
    return len(steps) > 0.3 * len(times) and abs(np.nansum(steps)) >= max(0.9 * np.count_nonzero(steps), 1)


def _whole(times: Floats, step: float) -> bool:
    return not (np.abs(times - step * np.round(times / step)) > 1e-5).any()
