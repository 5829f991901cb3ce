"""Array types and the few array helpers that every layer needs."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]

# Chosen: beyond the first autocorrelation this small, the estimates are mostly noise.
_NEGLIGIBLE_CORRELATION = 0.05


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


def column_means(rows: Floats) -> Floats:
    """Over each column's finite values. NaN for a column that has none."""
    return np.asarray(np.ma.masked_invalid(rows).mean(axis=0).filled(np.nan))


def thinned(x: Floats, y: Floats, points: int = 4000) -> tuple[Floats, Floats]:
    """At most about `points` points that keep each bucket's lowest and highest value, so spikes survive."""
    if len(y) <= points:
        return x, y
    size = math.ceil(len(y) / (points // 2))
    padding = np.full(-len(y) % size, np.nan)
    buckets = np.append(y, padding).reshape(-1, size)
    gap = np.isnan(buckets)
    lowest = np.where(gap, np.inf, buckets).argmin(axis=1)
    highest = np.where(gap, -np.inf, buckets).argmax(axis=1)
    starts = size * np.arange(len(buckets))
    keep = np.unique(np.concatenate([starts + lowest, starts + highest]))
    return x[keep], y[keep]


def filtered(b: Any, a: Any, signal: Floats) -> Floats:
    """The y of sum_i a[i] y(k - i) = sum_i b[i] signal(k - i), from rest and with a[0] = 1.

    These equations form a banded triangular system, which BLAS solves. scipy.signal.lfilter gives the same, but
    importing it takes seconds, in which Cancel cannot answer.
    """
    from scipy.linalg.blas import dtbsv

    right_side = np.convolve(signal, b)[: len(signal)]
    band = np.tile(np.asarray(a, dtype=float), (len(signal), 1)).T
    return np.asarray(dtbsv(len(a) - 1, band, right_side, lower=1, diag=1, overwrite_x=1))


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
    starts, stops = spans.T
    return mask_of(spans[stops - starts >= samples], len(mask))


def correlation_time(values: Floats) -> float:
    """How many successive samples tell as much of the mean as one independent one.

    This is the integrated autocorrelation time, 1 + 2 (r1 + r2 + ...), summed until r has died away.
    """
    centred = values - values.mean()
    lagged_products = convolved(centred[::-1], centred)[::-1]
    if not lagged_products[0] > 0:
        return 1.0
    correlations = lagged_products / lagged_products[0]
    first_negligible = np.argmax(correlations < _NEGLIGIBLE_CORRELATION)
    return max(2 * float(correlations[:first_negligible].sum()) - 1, 1.0)


def clipped(values: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """As `np.clip`, whose checks cost more than the work in a loop over samples."""
    return np.minimum(np.maximum(values, low), high)
