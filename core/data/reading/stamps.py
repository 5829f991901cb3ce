"""Dates and times as text.

Date libraries guess day and month afresh for each value. Here a whole column is read in every order that
fits all of it, and the caller chooses.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd

from core.arrays import Floats
from core.data.reading.cells import Words

DAY = 86400.0
# In days since 1970: the day before Excel's first, the day after its false 29 February, and a Mac's day zero.
_EXCEL_ZERO, _MARCH_1900, _MAC_ZERO = -25568, -25508, -24107
ORDERS = ("month-first", "day-first", "year-first")
_MORNING, _AFTERNOON = r"a\.?\s?m\.?|오전|上午|午前", r"p\.?\s?m\.?|오후|下午|午後"
_CLOCK = re.compile(
    rf"(?:(?P<before>{_MORNING}|{_AFTERNOON})\s*)?(?<![\d:])(?P<hour>\d{{1,4}}):(?P<minute>[0-5]?\d)"
    rf"(?::(?P<second>[0-6]?\d(?:[.,:;]\d+)?))?(?![\d:])\s*(?P<after>{_MORNING}|{_AFTERNOON})?\s*"
    r"(?P<utc>z\b|utc|gmt)?\s*(?:(?P<sign>[+-])(?P<offset>\d\d?:\d\d|\d{4}|\d\d?)(?![\d/.-]))?"
    r"\s*(?P<zone>(?:[ecmp][sd]t|[cew]es?t|bst|mes?z)\b)?"
)
_ZONE_HOURS = {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONE_HOURS |= {"wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3}
_WITHIN_HOUR = re.compile(r"([0-5]\d)(?::([0-6]\d(?:[.,:;]\d+)?))?(?![\d:])(.*)")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")
_COMPACT = re.compile(r"((?:19|20)\d{6})[ t_-](\d\d)(\d\d)(\d\d)?(z?)")
_DOTTED_CLOCK = re.compile(r"(.*\d[ t_]+\d\d?)[.-](\d\d)[.-](\d\d)")
_MONTH_NAMES = (
    *("jan ene gen jän", "feb fév fev", "mar mär mrz mrt", "apr avr abr", "may mai mei mag", "jun juin giu"),
    *("jul juil lug", "aug aoû aou ago", "sep set", "oct okt ott out", "nov", "dec dez déc dic"),
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}


@dataclass(frozen=True)
class Stamp:
    """`days` holds days since 1970 for each order in which the date is valid; it is empty without a date."""

    days: dict[str, int]
    day_of_month: int | None
    seconds: float | None
    utc_offset: float | None


@lru_cache(maxsize=20_000)
def stamp_in(text: str) -> Stamp | None:
    """The date, the time of day or both that a cell spells; None if it spells anything else."""
    if not 4 <= len(text) <= 60:
        return None
    text = text.strip(" '\u00a0").casefold()
    if ":" not in text:
        if compact := _COMPACT.fullmatch(text):
            text = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or 0}{compact[5]}"
        elif dotted := _DOTTED_CLOCK.fullmatch(text):
            text = ":".join(dotted.groups())
    clock = _CLOCK.search(text)
    if not clock:
        days = _days_of(text) if re.search(r"\d\D+\d|[a-z]{3}", text) else None
        return Stamp(days, None, None, None) if days else None
    rest = f"{text[: clock.start()].removesuffix('t')} {text[clock.end() :]}".strip(" ,-_")
    hour = int(clock["hour"])
    if half := clock["before"] or clock["after"]:
        hour = hour % 12 + (12 if re.fullmatch(_AFTERNOON, half) else 0)
    seconds = 3600.0 * hour + 60 * int(clock["minute"]) + _seconds(clock["second"])
    if not rest:
        return Stamp({}, None, seconds, _offset_of(clock))
    if hour > 24:
        return None
    if rest.isdecimal() and len(rest) <= 2:
        return Stamp({}, int(rest), seconds, None)
    days = _days_of(rest)
    return Stamp(days, None, seconds, _offset_of(clock)) if days else None


def _seconds(text: str | None) -> float:
    return float(re.sub("[,:;]", ".", text)) if text else 0.0


def _offset_of(clock: re.Match[str]) -> float | None:
    if clock["sign"]:
        digits = clock["offset"].replace(":", "")
        hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
        return (1 if clock["sign"] == "+" else -1) * (3600.0 * int(hours) + 60 * int(minutes))
    if clock["zone"]:
        return 3600.0 * _ZONE_HOURS[clock["zone"]]
    return 0.0 if clock["utc"] else None


@lru_cache(maxsize=5000)
def _days_of(text: str) -> dict[str, int]:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text))
    if re.fullmatch(r"(19|20)\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"[年月日년월일]", " ", text))
    if len(parts) != 3 or re.search(r"[^\w\s./,-]", text) or re.fullmatch(r"-?[\d.]+,[\d,]+|-?[\d,]+\.\d+", text):
        return {}
    first, second, third = parts
    if named := [part for part in parts if not part.isdecimal()]:
        month = month_number(named[0])
        if len(named) > 1 or not month:
            return {}
        day, year = (part for part in parts if part.isdecimal())
        day, year = (year, day) if len(day) == 4 else (day, year)
        readings = dict.fromkeys(ORDERS, (year, str(month), day))
    elif len(first) == 4:
        readings = dict.fromkeys(ORDERS, (first, second, third))
    else:
        readings = {"month-first": (third, first, second), "day-first": (third, second, first)}
        if len(third) <= 2:
            readings["year-first"] = (first, second, third)
    return {order: days for order, parts in readings.items() if (days := _day_number(*parts)) is not None}


def month_number(name: str) -> int | None:
    return _MONTHS.get(name[:4]) or _MONTHS.get(name[:3])


def _day_number(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    full_year = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 70 else 1900)
    try:
        return (date(full_year, int(month), int(day)) - date(1970, 1, 1)).days if full_year >= 1899 else None
    except ValueError:
        return None


@dataclass
class StampColumn:
    """Seconds by date order, NaN where a cell is no valid time in that order.

    Without dates there is one entry, under ''. With offsets, all times are on the first row's clock.
    """

    seconds: Mapping[str, Floats]
    day_of_month: Floats | None
    utc_offset: float | None


def stamps_in(texts: Words) -> StampColumn:
    # Minutes and seconds are cut out and read apart, so a year of samples has only 8,760 stamps to parse.
    cells = texts.tolist()
    head_codes, heads = pd.factorize(np.array([text.partition(":")[0] for text in cells], dtype=object))
    rest_codes, rests = pd.factorize(np.array([text.partition(":")[2] for text in cells], dtype=object))
    matches = [_WITHIN_HOUR.fullmatch(rest) for rest in rests]
    within_hour = np.array([60 * int(m[1]) + _seconds(m[2]) if m else 0.0 for m in matches])
    tails = [f":00{m[3]}" if m else rest and f":{rest}" for m, rest in zip(matches, rests, strict=True)]
    tail_codes, distinct_tails = pd.factorize(np.array(tails, dtype=object))
    count = len(distinct_tails)
    codes, pairs = pd.factorize(head_codes * count + tail_codes[rest_codes])
    stamps = [stamp_in(heads[pair // count] + distinct_tails[pair % count]) for pair in pairs.tolist()]

    first_offset = next((s.utc_offset for s in stamps if s and s.utc_offset is not None), None)

    def time_of_day(stamp: Stamp) -> float:
        shift = 0.0 if stamp.utc_offset is None or first_offset is None else first_offset - stamp.utc_offset
        return (stamp.seconds or 0.0) + shift

    clocks = np.array([time_of_day(s) if s else np.nan for s in stamps])[codes] + within_hour[rest_codes]
    if not any(stamp and stamp.days for stamp in stamps):
        days = np.array([s.day_of_month if s else None for s in stamps], dtype=float)
        return StampColumn({"": clocks}, None if np.isnan(days).all() else days[codes], None)
    if (elapsed := _elapsed_days(stamps)) is not None:
        return StampColumn({"": DAY * elapsed[codes] + clocks}, None, None)
    by_order = {order: np.array([s and s.days.get(order) for s in stamps], dtype=float) for order in ORDERS}
    return StampColumn({order: DAY * days[codes] + clocks for order, days in by_order.items()}, None, first_offset)


def _elapsed_days(stamps: list[Stamp | None]) -> Floats | None:
    """Excel gives an elapsed time as a time of day on its first day, and after that as a date early in 1900."""
    if any(stamp and stamp.days and min(stamp.days.values()) > _MAC_ZERO + 366 for stamp in stamps):
        return None
    days = np.array([min(stamp.days.values()) if stamp and stamp.days else np.nan for stamp in stamps])
    first = np.nanmin(days)
    if first >= _MAC_ZERO:
        return np.nan_to_num(days - _MAC_ZERO)
    if first < _EXCEL_ZERO:  # other programs count from 30 December, and have no false day
        return np.nan_to_num(days - first)
    return np.nan_to_num(days - _EXCEL_ZERO + (days >= _MARCH_1900))
