"""Array types and the few array helpers that every layer needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]


def runs(mask: Mask) -> Indices:
    """Rows of (start, stop) for each unbroken run of True; stop is exclusive."""
    edges = np.diff(mask.astype(np.int8), prepend=0, append=0)
    return np.column_stack([np.flatnonzero(edges == 1), np.flatnonzero(edges == -1)])


def spans_of(times: Floats, mask: Mask) -> Floats:
    """Rows of the first and last time of each unbroken run of True."""
    starts, stops = runs(mask).T
    return np.column_stack([times[starts], times[stops - 1]])


def held(values: Floats) -> Floats:
    """Replace each gap by the last value before it. Gaps at the start stay."""
    last_good = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
    return values[last_good]


def thinned(x: Floats, y: Floats, points: int = 4000) -> tuple[Floats, Floats]:
    """At most about `points` points that keep each bucket's lowest and highest value, so spikes survive."""
    if len(y) <= points:
        return x, y
    size = -(-len(y) // (points // 2))
    buckets = np.append(y, np.full(-len(y) % size, np.nan)).reshape(-1, size)
    gap = np.isnan(buckets)
    lowest = np.where(gap, np.inf, buckets).argmin(axis=1)
    highest = np.where(gap, -np.inf, buckets).argmax(axis=1)
    starts = size * np.arange(len(buckets))
    keep = np.unique(np.concatenate([starts + lowest, starts + highest]))
    return x[keep], y[keep]


def filtered(b: Any, a: Any, signal: Floats) -> Floats:
    """What scipy.signal.lfilter gives for a[0] = 1. Importing that takes seconds, in which Cancel cannot answer."""
    from scipy.linalg.blas import dtbsv

    driven = np.convolve(signal, b)[: len(signal)]
    band = np.tile(np.asarray(a, dtype=float), (len(signal), 1)).T
    return np.asarray(dtbsv(len(a) - 1, band, driven, lower=1, diag=1, overwrite_x=1))


def convolved(signal: Floats, taps: Floats) -> Floats:
    """The signal through a long filter that starts at rest."""
    from scipy.fft import irfft, next_fast_len, rfft

    size = next_fast_len(len(signal) + len(taps), real=True)
    return np.asarray(irfft(rfft(signal, size) * rfft(taps, size), size)[: len(signal)])


def mask_of(spans: Indices, length: int) -> Mask:
    """True within any of the (start, stop) rows, which may overlap or reach past the ends."""
    mask = np.zeros(length, dtype=bool)
    for start, stop in np.clip(spans, 0, length).reshape(-1, 2).tolist():
        mask[start:stop] = True
    return mask


def lasting(mask: Mask, samples: int) -> Mask:
    """Only the runs of True that are at least this long."""
    spans = runs(mask)
    return mask_of(spans[spans[:, 1] - spans[:, 0] >= samples], len(mask))


def correlation_time(values: Floats) -> float:
    """How many successive samples tell as much as one independent one."""
    centred = values - values.mean()
    sums = convolved(centred[::-1], centred)[::-1]
    if not sums[0] > 0:
        return 1.0
    correlations = sums / sums[0]
    return max(2 * float(correlations[: np.argmax(correlations < 0.05)].sum()) - 1, 1.0)
