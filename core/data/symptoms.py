"""Signs in one signal that it is not what the process did, or not normal operation. Signals here have no gaps.

These are rules of thumb, not published methods. Spikes have their own file.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Indices, Mask, lasting, mask_of, runs

# Chosen: fewer samples do not show what is normal for a signal.
LEAST_SAMPLES = 50
# Derived: three quarters of Gaussian values lie within 1.15 standard deviations of their mean.
_GAUSSIAN_UPPER_QUARTILE = 1.15


@dataclass(frozen=True)
class _Patience:
    """A standstill lasts at least so many `samples`, and this `multiple` of this `quantile` of the signal's holds."""

    samples: int
    multiple: int
    quantile: float


# Chosen: a rounded reading may repeat by chance, but not for so long.
_FOR_SIGNAL = _Patience(samples=20, multiple=8, quantile=0.8)
# Chosen: a controller's output is smoother than a reading, so once rounded it repeats for longer. With the values
# above, simulated loops whose output was logged to half a percent were taken to be in manual more often.
_FOR_OUTPUT = _Patience(samples=30, multiple=10, quantile=0.9)
# Chosen: fewer quick moves than this may all be an operator's.
_FEWEST_AUTOMATIC_MOVES = 10
# Chosen: a signal that normally moves changes at least this often, and on average after no more samples than this.
_FEWEST_CHANGES = LEAST_SAMPLES / 2
_LONGEST_MEAN_HOLD = 3
# Chosen: a value that is held for longer than this was set, and is not a slow scan of one that moves.
_SHORTEST_REST = 5
# Chosen: a dead signal flickers between this many values at most, or holds one for more than this share of the time.
_MOST_VALUES_WHEN_DEAD = 2
_DEAD_SHARE = 0.95

# Chosen: the running level is a high quantile, so that it is found even if the unit was mostly shut down.
_RUNNING_QUANTILE = 0.9
# Chosen: below this share of its running level a signal reads zero, whatever the offset of its instrument.
_ZERO_SHARE = 0.1
# Chosen: values from the zero limit to this multiple of it lie between idle and running.
_BETWEEN_MULTIPLE = 3
# Chosen: a signal of which more than this share is clearly negative only passes through zero.
_MOST_NEGATIVE_SHARE = 0.01
# Chosen: a shorter drop to zero is a spike.
_SHORTEST_IDLE = 3

# Chosen: a signal with no more distinct values than this rests on its extremes by chance.
_FEWEST_DISTINCT_VALUES = 10
# Chosen: a stop holds more than this share and this number of the samples, and so many times those of the next value.
_LEAST_SHARE_ON_STOP = 0.005
_FEWEST_ON_STOP = 5
_MULTIPLE_OF_NEXT_VALUE = 4
# Chosen: a controller returns to its stop this often, or is seen to move in these samples before it first arrives.
_FEWEST_VISITS = 3
_APPROACH_SAMPLES = 5

# Chosen: a sensor that freezes moved by this many usual changes within these samples before. Less is creeping to rest.
_LEAST_CHANGE_BEFORE_FREEZING = 0.3
_SAMPLES_BEFORE_FREEZING = 10
# Chosen: a reading that jumps to the end of its range by this many usual changes has failed, and is not just off scale.
_FAILING_JUMP = 8


def across_gaps(symptom: Callable[[Floats], Mask], values: Floats) -> Mask:
    """A symptom of a signal that has gaps, which are skipped. Nowhere if too little is left."""
    flagged = np.zeros(len(values), dtype=bool)
    good = ~np.isnan(values)
    if good.sum() >= LEAST_SAMPLES:
        flagged[good] = symptom(values[good])
    return flagged


def nowhere(values: Floats) -> Mask:
    return np.zeros(len(values), dtype=bool)


def changing(values: Floats) -> Mask:
    """Where a value differs from the one before it. A gap is no change."""
    return np.append(False, np.abs(np.diff(values)) > 0)


def usual_change(values: Floats) -> float:
    """A robust standard deviation of the change per sample, among the samples that change."""
    changes = np.abs(np.diff(values))
    if not changes.any():
        return 0.0
    return float(np.quantile(changes[changes > 0], 0.75) / _GAUSSIAN_UPPER_QUARTILE)


def _hold_lengths(values: Floats) -> Indices:
    """For how many samples each successive value is held."""
    starts = np.flatnonzero(changing(values))
    return np.diff(starts, prepend=0, append=len(values))


def still(values: Floats, must_move: bool = False) -> Mask:
    """Where a signal holds one value for far longer than it usually does.

    A signal that hardly ever moves is taken for a set point or a stepped input, which is meant to stand still. That
    does not excuse one that `must_move`, such as a controller's output.
    """
    holds = _hold_lengths(values)
    patience = _FOR_OUTPUT if must_move else _FOR_SIGNAL
    usual_hold = np.quantile(holds, patience.quantile)
    is_standstill = holds >= max(patience.samples, patience.multiple * usual_hold)
    if must_move:
        brief = holds < patience.samples
        if brief.sum() < max(_FEWEST_AUTOMATIC_MOVES, len(holds) / 2):
            is_standstill = ~brief  # it is mostly moved by hand, so its usual hold is a standstill too
    else:
        ordinary_holds = holds[~is_standstill]
        if len(ordinary_holds) < _FEWEST_CHANGES or ordinary_holds.mean() > _LONGEST_MEAN_HOLD:
            return nowhere(values)
    return np.repeat(is_standstill, holds)


def is_dead(values: Floats) -> bool:
    """Whether a signal all but never moves, so that it shows nothing of the process."""
    _, counts = np.unique(values, return_counts=True)
    return len(counts) <= _MOST_VALUES_WHEN_DEAD or bool(counts.max() > _DEAD_SHARE * len(values))


def moves_freely(values: Floats) -> bool:
    """Whether it changes at most samples, for at least a good stretch."""
    changed = values[1:] != values[:-1]
    active = ~lasting(~changed, _FOR_SIGNAL.samples)
    return bool(changed.sum() >= max(_FEWEST_CHANGES, active.sum() / _LONGEST_MEAN_HOLD))


def is_stepped(values: Floats) -> bool:
    """Whether it usually rests between its changes, however many there are."""
    return bool(np.median(_hold_lengths(values)) > _SHORTEST_REST)


def zero_limit(values: Floats) -> float:
    """The size below which a signal reads zero."""
    return _ZERO_SHARE * float(np.quantile(values, _RUNNING_QUANTILE))


def idle(values: Floats) -> Mask:
    """Where values gather at zero, with under half as many between there and normal operation."""
    limit = zero_limit(values)
    at_zero = np.abs(values) < limit
    between = (values >= limit) & (values < _BETWEEN_MULTIPLE * limit)
    goes_negative = limit <= 0 or np.quantile(values, _MOST_NEGATIVE_SHARE) < -limit
    if goes_negative or at_zero.sum() <= 2 * between.sum():
        return nowhere(values)
    return lasting(at_zero, _SHORTEST_IDLE)


def pinned(values: Floats) -> Mask:
    """Where a moving signal rests on its highest or lowest value, far more often than on the values next to it."""
    on_stop = nowhere(values)
    if not moves_freely(values):
        return on_stop
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= _FEWEST_DISTINCT_VALUES:
        return on_stop
    for extreme, neighbour in ((0, 1), (-1, -2)):
        by_chance = _MULTIPLE_OF_NEXT_VALUE * counts[neighbour]
        is_crowded = counts[extreme] > max(_LEAST_SHARE_ON_STOP * len(values), by_chance, _FEWEST_ON_STOP)
        at_extreme = values == distinct[extreme]
        if is_crowded and _reached_under_control(values, at_extreme):
            on_stop |= at_extreme
    return on_stop


def _reached_under_control(values: Floats, at_extreme: Mask) -> bool:
    """An operator's largest step is no stop: a controller arrives there moving, or returns again and again."""
    visits = runs(at_extreme)
    arrival = visits[0, 0]
    approach = values[max(arrival - _APPROACH_SAMPLES, 0) : arrival]
    return len(visits) >= _FEWEST_VISITS or len(np.unique(approach)) > 2


def frozen(values: Floats) -> Mask:
    """Where a reading stops dead. One that creeps to rest, or to the end of its range, is true as far as it goes."""
    standing = still(values)
    if not standing.any():
        return standing
    changes = np.abs(np.diff(values))
    usual = usual_change(values)

    def stops_dead(start: int) -> bool:
        just_before = changes[max(start - _SAMPLES_BEFORE_FREEZING, 0) : start]
        return start == 0 or just_before.max() > _LEAST_CHANGE_BEFORE_FREEZING * usual

    spans = runs(standing)
    stopped_dead = mask_of(spans[[stops_dead(start) for start in spans[:, 0]]], len(values))
    off_scale = pinned(values)
    last_steps = (runs(off_scale)[:, 0] - 1).clip(0)
    if off_scale.any() and np.median(changes[last_steps]) < _FAILING_JUMP * usual:
        return stopped_dead & ~off_scale
    return stopped_dead
