"""The time beyond a limit, today and after the advice, and what that costs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from core.benefit.assessment import Assessment
from core.economics.operating_point import OperatingPoint
from core.presentation.time_beyond import TimeBeyond, beyond_figures, beyond_highlight
from core.results.draft import Draft
from core.results.formatting import number
from core.results.ledger import OFF_SPEC, Ledger
from core.sentences import Mention, Prose, passage, say

# Chosen: few plants would accept more of the time beyond a limit, whatever it costs.
_MUCH_OF_THE_TIME = 0.1
# Chosen: a back-off this near to its floor is held there.
_AT_THE_FLOOR = 0.01


@dataclass(frozen=True)
class _PricedLimit:
    """`cost` is per hour beyond it. The `backoff` is in standard deviations."""

    time: TimeBeyond
    cost: float
    backoff: float
    floor: float


def with_off_spec(draft: Draft, assessment: Assessment, prize: OperatingPoint) -> Draft:
    """`prize` is the point that the headline stands on. A figure that is withheld advises no such point."""
    if any(doubt.verdict == "withheld" for doubt in draft.doubts):
        return draft
    assert assessment.ladder is not None
    off_spec = assessment.ladder.program.off_spec
    times = _times_beyond(assessment, prize)
    backoffs = off_spec.backoffs_at(prize.means, *prize.stds_to_each_side)
    priced = [
        _PricedLimit(time, off_spec.costs[index], backoffs[index], off_spec.floors[index])
        for index, time in times.items()
        if off_spec.is_priced[index]
    ]
    money = draft.ledger.enter(OFF_SPEC, prize.off_spec) if priced else None
    highlight = beyond_highlight(list(times.values()), "At the final set points", money)
    return replace(
        draft,
        highlights=[*filter(None, [highlight]), *draft.highlights],
        findings=[*(_working(limit, draft.ledger) for limit in priced), *draft.findings],
        warnings=[*draft.warnings, *_too_cheap(priced)],
        figures={**draft.figures, **beyond_figures(times.values())},
    )


def _times_beyond(assessment: Assessment, prize: OperatingPoint) -> dict[int, TimeBeyond]:
    """Of the outputs that have a limit. Today's is counted, where the data is of routine operation alone.

    At a priced limit both shares come from the variable's shape, or staying put would seem to earn or cost.
    """
    assert assessment.ladder is not None
    off_spec = assessment.ladder.program.off_spec
    baseline = assessment.baseline
    is_routine = baseline.evidence is not None and not baseline.evidence.has_deliberate_moves
    times = {}
    for index, name in enumerate(assessment.project.outputs):
        if np.isfinite([off_spec.low[index], off_spec.high[index]]).any():
            is_priced = bool(off_spec.is_priced[index])
            today = off_spec.share(index, baseline.means, baseline.stds_left_alone)
            if is_routine and not is_priced:
                today = assessment.violation_rates[index]
            after = off_spec.share(index, prize.means, *prize.stds_to_each_side)
            times[index] = TimeBeyond(name, float(today), float(after), is_priced)
    return times


def _working(limit: _PricedLimit, ledger: Ledger) -> Prose:
    time = limit.time
    cost = ledger.enter(f"an hour off-spec of {time.name}", limit.cost)
    change = ledger.enter(f"{OFF_SPEC} of {time.name}", limit.cost * (time.today - time.after))
    shares = f"from {time.text(time.today)} to {time.text(time.after)} of the time"
    verb = "saves" if change.per_hour > 0 else "costs"
    backoff = f"{number(limit.backoff, 3)} standard deviations"
    choice = f"The back-off that earns most is {backoff}." if np.isfinite(limit.backoff) else ""
    if limit.backoff < limit.floor + _AT_THE_FLOOR and limit.floor:
        choice = f"Its back-off stays at the {limit.floor:g} standard deviations that were typed."
    return passage(
        say(Mention(time.name), " costs ", cost.per("hour"), " while it is beyond a limit."),
        say(f"Going {shares} {verb} ", change.size, "."),
        choice,
    )


def _too_cheap(priced: list[_PricedLimit]) -> Iterator[Prose]:
    for limit in priced:
        if limit.time.after > _MUCH_OF_THE_TIME:
            yield say(
                "At its off-spec cost, it pays to run ",
                Mention(limit.time.name),
                f" beyond its limit {limit.time.text(limit.time.after)} of the time. If that cannot be accepted, check "
                "the cost, or type a back-off for it.",
            )
