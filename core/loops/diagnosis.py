"""One plain finding for each loop, and what to do next."""

from dataclasses import dataclass

import numpy as np

from core.loops.figures import LoopFigures
from core.loops.groups import Group
from core.results.formatting import count, number, percent

_MUCH_MANUAL, _MUCH_SATURATED, _MUCH_FROZEN = 0.2, 0.1, 0.1
# A loop is slow if its Harris index is low even at the longest dead time, and its errors outlast many of those.
_SLOW_HARRIS, _SLOW_DEAD_TIMES = 0.2, 6


@dataclass(frozen=True)
class Diagnosis:
    """`key` is for scripts. `severity` ranks loops, and is zero for one that needs nothing."""

    key: str
    finding: str
    next_step: str
    severity: float


def diagnosis_of(loop: LoopFigures, group: Group | None) -> Diagnosis:
    return _availability(loop) or _cycling(loop, group) or _tuning(loop)


def _availability(loop: LoopFigures) -> Diagnosis | None:
    if loop.frozen > _MUCH_FROZEN:
        return Diagnosis(
            "frozen", f"Its reading was frozen {percent(loop.frozen)} of the time", "Check the sensor", 0.9
        )
    if loop.manual > max(_MUCH_MANUAL, loop.saturated):
        finding = f"In manual {percent(loop.manual)} of the time"
        return Diagnosis("manual", finding, "Ask the operators why, and mend that", 0.4 + 0.4 * loop.manual)
    if loop.saturated > _MUCH_SATURATED and not (loop.cycle and loop.saturated < 0.5):
        end, step = (
            ("top", "The valve is too small: enlarge it, or ease its load")
            if loop.at_top
            else ("bottom", "The valve is too large or leaks: check its size and any bypass")
        )
        finding = f"Its output is on the {end} stop {percent(loop.saturated)} of the time"
        return Diagnosis("saturated", finding, step, 0.5 + 0.4 * loop.saturated)
    return None


def _cycling(loop: LoopFigures, group: Group | None) -> Diagnosis | None:
    if group and group.source != loop.name:
        return Diagnosis("follows", f"Cycles with {group.source}", f"Leave it: mend {group.source} first", 0.2)
    others = len(group.members) - 1 if group else 0
    spreads, weight = f", and upsets {count(others, 'other loop')}" if others else "", 0.2 * others
    if loop.stiction and loop.stiction.likely:
        size = f" until its output has moved by about {number(loop.stiction.size, 2)}" if loop.stiction.size > 0 else ""
        return Diagnosis(
            "stiction", f"The valve sticks{size}{spreads}", "Check the valve. Tuning will not help", 1 + weight
        )
    if loop.cycle is None:
        return None
    severity = 0.5 + 0.4 * loop.cycle.share + weight
    if loop.hidden:
        finding = f"Cycles{spreads}. Cannot tell why: {loop.hidden}"
        return Diagnosis("cannot tell", finding, "Log it faster, without compression", severity)
    change = "double the integral time" if loop.integral_cycle else "halve the gain"
    # Alone, it may as well be answering a cycle from something that has no loop here.
    check = "" if group else ". If it cycles in manual too, look upstream"
    return Diagnosis(
        "tight",
        f"Cycles, with no sign of a sticking valve{spreads}",
        f"Retune: too tight, so {change}{check}",
        severity,
    )


def _tuning(loop: LoopFigures) -> Diagnosis:
    if loop.hidden:
        return Diagnosis(
            "cannot tell", f"Cannot tell: {loop.hidden}", "Log it in automatic, faster and without compression", 0.05
        )
    if loop.kind == "level":
        return Diagnosis("healthy", "No fault found. A level is meant to wander", "", 0.0)
    if abs(loop.mean_error) > 2 * loop.spread:
        return Diagnosis("offset", "Stays off its set point", "Retune: add integral action", 0.45)
    if loop.harris[-1] < _SLOW_HARRIS and loop.memory > _SLOW_DEAD_TIMES * loop.delays[-1]:
        severity = 0.4 - float(np.nan_to_num(loop.harris[-1]))
        return Diagnosis("slow", "Errors last long", "Retune: too slow, so raise the gain", severity)
    return Diagnosis("healthy", "No fault found", "", 0.0)
