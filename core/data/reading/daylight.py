"""Finding and undoing the clock changes of summer time in local times that carry no offset."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from core.arrays import Floats
from core.results.formatting import EPOCH

HOUR = 3600.0
# The month, and the earliest day, of the Sundays on which North America, Europe, Australia and New Zealand
# change their clocks, or did until 2006.
_FORWARD = {(3, 8), (3, 25), (4, 1), (9, 24), (10, 1)}
_BACK = {(10, 25), (11, 1), (4, 1)}


@dataclass(frozen=True, order=True)
class ClockChange:
    """`hour` is the start of the hour that was skipped (`shift` negative) or lived twice (positive)."""

    hour: float
    shift: float


def clock_changes(times: Floats) -> set[ClockChange]:
    """The changes that one series, oldest first, shows."""
    steps = np.diff(times)
    if len(steps) < 2:
        return set()
    usual = float(np.median(steps))
    changes = set()
    for at in np.flatnonzero((steps > -HOUR) & (steps < 0 if usual < HOUR else steps == 0))[:1000]:
        hour = times[at + 1] // HOUR * HOUR
        repeats_hour = times[at] < hour + HOUR and steps[at] < min(3 * usual - HOUR, 0) + 1e-3
        if repeats_hour and _is_change_hour(hour, _BACK):
            changes.add(ClockChange(float(hour), HOUR))
    if 0 < usual <= HOUR:
        for at in np.flatnonzero(np.abs(steps - usual - HOUR) <= 0.25 * usual)[:1000]:
            hour = times[at + 1] // HOUR * HOUR - HOUR
            if times[at] < hour and _is_change_hour(hour, _FORWARD):
                changes.add(ClockChange(float(hour), -HOUR))
    return changes


def _is_change_hour(seconds: float, sundays: set[tuple[int, int]]) -> bool:
    if not 0 < seconds < 4e9:
        return False
    when = EPOCH + timedelta(seconds=float(seconds))
    on_day = any(when.month == month and first <= when.day < first + 7 for month, first in sundays)
    return on_day and when.weekday() == 6 and 1 <= when.hour <= 3


def evened(times: Floats, changes: set[ClockChange]) -> Floats:
    """The times on the clock that ran before the first change."""
    result = times.copy()
    for change in changes:
        later = times >= change.hour + HOUR
        if change.shift > 0:
            inside = np.flatnonzero((times >= change.hour) & ~later)
            steps = np.diff(times[inside])
            if len(steps) and steps.min() <= 0:
                later[inside[steps.argmin() + 1 :]] = True
        result[later] += change.shift
    return result
