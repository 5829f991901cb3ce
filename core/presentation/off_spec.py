"""The time beyond a limit, today and after the advice, and what that costs, on a linear model."""

import numpy as np

from core.benefit.assessment import Assessment
from core.economics.operating_point import OperatingPoint
from core.presentation.time_beyond import PricedLimit, TimeBeyond, with_time_beyond
from core.results.draft import Draft


def with_off_spec(draft: Draft, assessment: Assessment, prize: OperatingPoint) -> Draft:
    """`prize` is the point that the headline stands on. A figure that is withheld advises no such point."""
    if draft.is_withheld:
        return draft
    assert assessment.ladder is not None
    off_spec = assessment.ladder.program.off_spec
    times = _times_beyond(assessment, prize)
    backoffs = off_spec.backoffs_at(prize.means, *prize.stds_to_each_side)
    priced = [
        PricedLimit(time, off_spec.costs[index], backoffs[index], off_spec.floors[index])
        for index, time in times.items()
        if off_spec.is_priced[index]
    ]
    return with_time_beyond(draft, list(times.values()), priced, "At the final set points")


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
