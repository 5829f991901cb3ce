"""Signs in one signal that it is not what the process did, or not normal operation. Signals here have no gaps."""

import numpy as np

from core.arrays import Floats, Mask, lasting, mask_of, runs

LEAST_SAMPLES = 50
_STILL_SAMPLES, _STUCK_SAMPLES = 20, 3
_SPIKE_DEVIATIONS, _BURST_DEVIATIONS = 5.5, 9.0
_WILD_WINDOW = 15


def usual_change(values: Floats) -> float:
    """A robust standard deviation of the change per sample, among the samples that change."""
    changes = np.abs(np.diff(values))
    return float(np.quantile(changes[changes > 0], 0.75) / 1.15) if changes.any() else 0.0


def still(values: Floats) -> Mask:
    """Where a signal that normally moves stands still. A set point or a stepped input is meant to."""
    lengths = np.diff(np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1], [True]])))
    long = lengths >= max(_STILL_SAMPLES, 8 * np.quantile(lengths, 0.8))
    if np.count_nonzero(~long) < LEAST_SAMPLES / 2 or lengths[~long].mean() > 3:
        return np.zeros(len(values), dtype=bool)
    return np.repeat(long, lengths)


def moves_freely(values: Floats) -> bool:
    """Whether it changes at most samples, for at least a good stretch."""
    changed = values[1:] != values[:-1]
    active = ~lasting(~changed, _STILL_SAMPLES)
    return bool(changed.sum() >= max(LEAST_SAMPLES / 2, active.sum() / 3))


def idle(values: Floats) -> Mask:
    """Where values gather at zero, with few between there and normal operation."""
    running = np.quantile(values, 0.9)
    cut, size = 0.1 * running, np.abs(values)
    between = np.mean((values >= cut) & (values < 3 * cut))
    if running <= 0 or np.quantile(values, 0.01) < -cut or np.mean(size < cut) <= 2 * between:
        return np.zeros(len(values), dtype=bool)
    return lasting(size < cut, _STUCK_SAMPLES)


def pinned(values: Floats) -> Mask:
    """Where a moving signal rests on its highest or lowest value, far more often than on the values next to it."""
    found = np.zeros(len(values), dtype=bool)
    if not moves_freely(values):
        return found
    levels, counts = np.unique(values, return_counts=True)
    for extreme, count, beside in ((levels[0], counts[0], counts[1]), (levels[-1], counts[-1], counts[-2])):
        spans = runs(values == extreme)
        # An operator's largest step is no stop: a controller arrives there moving, or returns again and again.
        before = values[max(spans[0, 0] - 5, 0) : spans[0, 0]]
        reached = len(spans) >= 3 or len(np.unique(before)) > 2
        if reached and len(levels) > 10 and count > max(0.005 * len(values), 4 * beside, 5):
            found |= mask_of(spans, len(values))
    return found


def spikes(values: Floats) -> Mask:
    """Readings that leap away and straight back, and stand apart from the signal's own tail."""
    from scipy.ndimage import median_filter

    smooth = median_filter(values, _WILD_WINDOW, mode="mirror")
    quick = median_filter(values, 5, mode="mirror")
    low, high = np.quantile(values, [0.03, 0.97])
    low, high = min(low, smooth.min()), max(high, smooth.max())
    wild = np.maximum(low - values, values - high) > 1.2 * (high - low)
    if not moves_freely(values):
        return wild & (high > low)
    usual = usual_change(values)
    jumps = np.abs(values - quick) / usual
    # A real upset dies away over several samples, so the reading after it is still far out.
    after = np.append(values[1:], values[-1])
    before = np.append(values[0], values[:-1])
    abrupt = np.minimum(np.abs(values - before), np.abs(values - after)) > 0.6 * np.abs(values - quick)
    abrupt |= np.append(jumps[1:], 0) + np.append(0, jumps[:-1]) > 0.8 * jumps
    threshold = _beyond_the_tail(jumps)
    # A controller's kick or a narrow real peak may be sharp too, but is small beside the signal's range.
    found = abrupt & (jumps > threshold) & (np.abs(values - quick) > 0.08 * (high - low))
    return found | _bursts(values, usual) | (wild & (np.abs(values - smooth) > threshold * usual))


def _bursts(values: Floats, usual: float) -> Mask:
    """A few readings in a row that leap far away in one sample, and as far back in another."""
    changes = np.diff(values)
    leaps = np.flatnonzero(np.abs(changes) > _BURST_DEVIATIONS * usual)
    out, back = changes[leaps[:-1]], changes[leaps[1:]]
    paired = (np.diff(leaps) > 2) & (np.diff(leaps) <= _WILD_WINDOW) & (np.abs(out + back) < 0.25 * np.abs(out))
    spans = np.column_stack([leaps[:-1], leaps[1:]])[paired] + 1
    # Between two spikes the readings are normal.
    far = [
        abs(np.median(values[a:b]) - np.median(values[max(a - 5, 0) : a])) > abs(changes[a - 1]) / 2 for a, b in spans
    ]
    found = mask_of(spans[far], len(values))
    return found & (found.mean() < 0.03)  # more would be a test signal


def _beyond_the_tail(jumps: Floats) -> float:
    """The least size beyond which jumps stand apart. In a heavy tail, large ones come with more middling ones."""
    middling = np.count_nonzero((jumps > 0.55 * _SPIKE_DEVIATIONS) & (jumps <= _SPIKE_DEVIATIONS))
    beyond = np.sort(jumps[jumps > _SPIKE_DEVIATIONS])
    if middling < max(4, len(beyond)):
        return _SPIKE_DEVIATIONS
    below = np.append(_SPIKE_DEVIATIONS, beyond[:-1])
    gaps = np.flatnonzero(beyond > 2.5 * below)
    return 2.0 * float(below[gaps[0]]) if len(gaps) else np.inf
