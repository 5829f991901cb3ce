"""Numbers as people read them."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta

BLANK = "–"
EPOCH = datetime(1970, 1, 1)

# Lengths in seconds.
_MINUTE = 60
_HOUR = 3600
_DAY = 86400
_SHORTEST_MONTH = 28 * _DAY
_MEAN_MONTH = 30.44 * _DAY
# Derived: Python's dates run from the year 1 to the year 9999, and these seconds since 1970 lie just inside.
_EARLIEST = -6e10
_LATEST = 2.5e11
_TICK_SECONDS = (
    *(1.0, 2.0, 5.0, 10.0, 15.0, 30.0),
    *(minutes * _MINUTE for minutes in (1.0, 2.0, 5.0, 10.0, 15.0, 30.0)),
    *(hours * _HOUR for hours in (1.0, 2.0, 3.0, 6.0, 12.0)),
    *(days * _DAY for days in (1.0, 2.0, 4.0, 7.0, 14.0)),
)
_TICK_MONTHS = (1, 2, 3, 4, 6)
# Numbers of other powers of ten are written with an exponent.
_PLAIN_MAGNITUDES = range(-5, 12)
_CONSTANT_DIGITS = 6
# Chosen: no study knows its money more closely than this.
_MONEY_DIGITS = 3
# Chosen: half of a range spans at least this many units of the last digit, so rounding hardly moves the range's ends.
_LEAST_UNITS_IN_SPREAD = 3
# Chosen: log10(2), near enough. A spread from 5 upward counts as one of 10.
_SPREAD_ROUNDING = 0.3


def _magnitude(value: float) -> int:
    """The power of ten of the leading digit."""
    return math.floor(math.log10(abs(value)))


def _date(seconds: float) -> datetime:
    return EPOCH + timedelta(seconds=seconds)


def number(value: float | None, digits: int = 4) -> str:
    """Rounded to significant digits, with thousands separators and without trailing zeros."""
    if value is None or not math.isfinite(value):
        return BLANK
    if value == 0:
        return "0"
    magnitude = _magnitude(value)
    if magnitude not in _PLAIN_MAGNITUDES:
        return f"{value:.{digits}g}"
    decimals = digits - 1 - magnitude
    text = f"{round(value, decimals):,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if decimals > 0 else text


def constant(value: float) -> str:
    """A model's constant for a manager's page: with a power of ten, where it is too long to write out."""
    figure, _, power = number(value, _CONSTANT_DIGITS).partition("e")
    return f"{figure} × 10^{int(power)}" if power else figure


def fixed(value: float, decimals: int) -> str:
    """With thousands separators, and without the sign of a zero."""
    return f"{round(value, decimals) or 0.0:,.{decimals}f}"


def count(value: int, noun: str) -> str:
    return f"{value:,} {noun}{'' if value == 1 else 's'}"


def moment(seconds: float) -> str:
    """Seconds since 1970 as a date and time, without the seconds where they are zero."""
    if not _EARLIEST < seconds < _LATEST:
        return BLANK
    return _date(round(seconds)).isoformat(sep=" ").removesuffix(":00")


def days_between(start: float, end: float) -> str:
    """'June 2026' for a whole month, and otherwise the first and last day. Within one day, the times too."""
    first, last = _date(round(start)).date(), _date(round(end)).date()
    if first == last:
        return f"{moment(start)} to {moment(end)}"
    ends_a_month = (last + timedelta(days=1)).day == 1
    if ends_a_month and first == last.replace(day=1):
        return f"{first:%B %Y}"
    return f"{first} to {last}"


def money_place(value: float, spread: float | None = None) -> int:
    """The power of ten to which an amount is rounded.

    That leaves three significant digits at most, and is no finer than about a tenth of `spread`, the half-width of
    its range.
    """
    place = 0
    if value and math.isfinite(value):
        place = _magnitude(value) - (_MONEY_DIGITS - 1)
    if spread and math.isfinite(spread):
        place = max(place, math.floor(math.log10(spread / _LEAST_UNITS_IN_SPREAD)))
    return place


def money(value: float, currency: str, spread: float | None = None, place: int | None = None) -> str:
    """An amount rounded to what the evidence supports, or to a given power of ten.

    A currency's symbol stands before the amount, and its code after.
    """
    if value == 0 or not math.isfinite(value):
        amount = number(value)
    else:
        if place is None:
            place = money_place(value, spread)
        value = round(value, -place)
        decimals = min(max(-place, 0), 8)
        if decimals == 1:  # $1.50, never $1.5
            decimals = 2
        amount = f"{abs(value):,.{decimals}f}"
    sign = "-" if value < 0 else ""
    return f"{sign}{currency}{amount}" if len(currency) <= 1 else f"{sign}{amount} {currency}"


def apportioned(parts: Sequence[float], total: float, place: int) -> list[float]:
    """The parts rounded to a power of ten, so that they add up to the rounded total.

    This is the method of largest remainders: each missing unit goes to the part that lost most by rounding, and each
    unit too many is taken from the part that gained most.
    """
    unit = 10.0**place
    exact = [part / unit for part in parts]
    rounded = [round(units) for units in exact]
    missing = round(round(total, -place) / unit) - sum(rounded)
    step = 1 if missing > 0 else -1
    for _ in range(abs(missing)):
        remainders = [step * (units - whole) for units, whole in zip(exact, rounded, strict=True)]
        rounded[remainders.index(max(remainders))] += step
    return [whole * unit for whole in rounded]


def rounded_ends(bounds: tuple[float, float]) -> tuple[float, float]:
    """The values that `money_ends` prints."""
    low, high = bounds
    half_range = (high - low) / 2
    return round(low, -money_place(low, half_range)), round(high, -money_place(high, half_range))


def money_ends(bounds: tuple[float, float], currency: str, factor: float = 1.0) -> tuple[str, str]:
    """The two ends of a range, times `factor`, rounded to suit its width."""
    low, high = (factor * bound for bound in bounds)
    half_range = (high - low) / 2
    return money(low, currency, half_range), money(high, currency, half_range)


def money_range(bounds: tuple[float, float], currency: str, factor: float = 1.0) -> str:
    return " to ".join(money_ends(bounds, currency, factor))


def percent(share: float, digits: int = 2) -> str:
    return f"{number(100 * share, digits)} %"


def duration(seconds: float) -> str:
    """In the largest unit of which there are at least two."""
    for unit, length in (("days", _DAY), ("h", _HOUR), ("min", _MINUTE)):
        if seconds >= 2 * length:
            return f"{number(seconds / length, 2)} {unit}"
    return f"{number(seconds, 2)} s"


def level(value: float, spread: float) -> str:
    """A set point, to about a tenth of the variable's spread or finer."""
    decimals = 1 - math.floor(math.log10(spread) + _SPREAD_ROUNDING) if spread > 0 else 3
    shown_decimals = min(max(decimals, 0), 12)
    return fixed(round(value, decimals), shown_decimals)


def axis_moment(seconds: float, spacing: float, with_day: bool = False) -> str:
    """A date axis's tick: as short as the distance between ticks allows."""
    if not _EARLIEST < seconds < _LATEST:
        return ""
    when = _date(round(seconds))
    if spacing > _SHORTEST_MONTH - _DAY:
        return f"{when:%b %Y}"
    day = f"{when.day} {when:%b}"
    is_midnight = round(seconds) % _DAY == 0
    if spacing >= _DAY or is_midnight:
        return day
    clock = f"{when:%H:%M}" if spacing >= _MINUTE else f"{when:%H:%M:%S}"
    return f"{day} {clock}" if with_day else clock


def date_ticks(first: float, last: float, most: int) -> tuple[float, list[float]]:
    """The spacing and the places of at most about so many ticks, on round times, days or months."""
    least_spacing = (last - first) / most
    if not _EARLIEST < first < last < _LATEST:
        return 1.0, []
    for spacing in _TICK_SECONDS:
        if spacing >= least_spacing:
            multiples = range(math.ceil(first / spacing), math.floor(last / spacing) + 1)
            return spacing, [spacing * multiple for multiple in multiples]
    whole_years = math.ceil(least_spacing / _MEAN_MONTH / 12)
    months = next((step for step in _TICK_MONTHS if step * _MEAN_MONTH >= least_spacing), 12 * whole_years)
    return months * _MEAN_MONTH, _month_starts(first, last, months)


def _month_starts(first: float, last: float, every: int) -> list[float]:
    starts = []
    for month_number in range(_month_number(first), _month_number(last) + 1):
        year, month = divmod(month_number, 12)
        start = (datetime(year, month + 1, 1) - EPOCH).total_seconds()
        if month_number % every == 0 and start >= first:
            starts.append(start)
    return starts


def _month_number(seconds: float) -> int:
    """Counted from January of the year 0."""
    when = _date(seconds)
    return 12 * when.year + when.month - 1
