"""What the controller earned: its time on against its time off, or against a period before it was installed."""

import numpy as np

from core.arrays import Floats, Mask, column_means, mask_of, runs
from core.economics.period_difference import Difference, difference
from core.studies.monitor.computing.assessment import Assessment


def earned(assessment: Assessment) -> Difference | None:
    """The difference of the mean profits at the typed prices, allowing for the measured disturbances."""
    if not assessment.economics.in_money:
        return None
    log = assessment.history.log
    priced = np.flatnonzero(log.typed_prices)
    profit = np.where(log.settled, log.signals[:, priced] @ log.typed_prices[priced], np.nan)
    disturbances = log.signals[:, len(log.project.limited) :]
    without_controller, with_controller = _compared_rows(assessment)
    return difference(profit, disturbances, with_controller, without_controller)


def compared_means(assessment: Assessment) -> list[Floats]:
    """Of the outputs and inputs, without the controller and with it."""
    log = assessment.history.log
    signals = log.signals[:, : len(log.project.limited)]
    return [column_means(signals[rows & log.settled]) for rows in _compared_rows(assessment)]


def _compared_rows(assessment: Assessment) -> list[Mask]:
    """Those without the controller, and those with it."""
    log = assessment.history.log
    settings = assessment.settings
    assessed = log.samples.mask_of(settings.period, "assessed period")
    if settings.before:
        without_controller = log.samples.mask_of(settings.before, "period before the controller")
    else:
        without_controller = assessed & log.switched_off
    with_controller = assessed & ~log.switched_off & ~without_controller
    return [_after_settling(rows, log.settling_samples) for rows in (without_controller, with_controller)]


def _after_settling(rows: Mask, settling_samples: int) -> Mask:
    """Without the start of each spell, in which the plant still shows the spell before."""
    starts, stops = runs(rows).T
    settled_starts = np.minimum(starts + settling_samples, stops)
    return mask_of(np.column_stack([settled_starts, stops]), len(rows))
