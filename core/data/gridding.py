"""Putting one tag on a regular grid. Slot k runs from `edges[k]` to `edges[k + 1]`."""

import numpy as np

from core.arrays import Floats

EVEN_SHARE = 0.8
MAX_SAMPLES = 20_000_000
# Historians commonly store a point at least this often, however flat the signal.
_HISTORIAN_SILENCE_SECONDS = 8 * 3600.0


def usual_step(times: Floats) -> tuple[float | None, bool]:
    """The median time between samples, and whether most intervals are that long."""
    intervals = np.diff(times)
    intervals = intervals[intervals > 0]
    if not len(intervals):
        return None, True
    step = float(np.quantile(intervals, 0.5, method="lower"))
    even = np.abs(intervals - step) <= 0.25 * step
    return step, bool(even.mean() >= EVEN_SHARE or (len(intervals) < 10 and even.mean() >= 0.5))


def on_grid(
    times: Floats, values: Floats, edges: Floats, hold: bool, dated: bool, longest_gap: float | None = None
) -> Floats:
    if hold:
        return _last_values(times, values, edges)
    return _mean_values(times, values, edges, longest_gap, _HISTORIAN_SILENCE_SECONDS if dated else np.inf)


def _last_values(times: Floats, values: Floats, edges: Floats) -> Floats:
    """The last good value stored before each slot ends, as suits limits, flags and states."""
    good = ~np.isnan(values)
    return np.append(np.nan, values[good])[np.searchsorted(times[good], edges[1:])]


def _mean_values(times: Floats, values: Floats, edges: Floats, longest_gap: float | None, silence: float) -> Floats:
    """Each slot's mean, NaN where the tag says nothing about it.

    Uneven or slower samples are joined by straight lines, but never across a bad value or a long gap.
    Without `longest_gap`, a gap is long if it is far longer than this tag's others, or than `silence`.
    """
    step, even = usual_step(times)
    slot = float(edges[1] - edges[0])
    if step is None or (even and step <= 1.02 * slot):
        return _slot_means(times, values, edges, step or 0.0)
    if longest_gap is None:
        typical = float(np.quantile(np.diff(times), 0.9, method="lower"))
        longest_gap = 1.5 * step if even else max(3 * step, min(5 * typical, silence))
    weighted = _time_weighted(times, values, edges, longest_gap)
    return np.where(np.isnan(weighted), _slot_means(times, values, edges, 0.0), weighted)


def _slot_means(times: Floats, values: Floats, edges: Floats, step: float) -> Floats:
    length, slot = len(edges) - 1, edges[1] - edges[0]
    slots = np.clip((times - edges[0]) // slot, 0, length - 1).astype(int)
    good = ~np.isnan(values)
    counts = np.bincount(slots[good], minlength=length)
    means = np.full(length, np.nan)
    np.divide(np.bincount(slots[good], values[good], length), counts, out=means, where=counts > 0)
    # A clock that runs slightly slow steps over a slot now and then, although no sample is missing.
    stepped_over = np.flatnonzero((np.diff(slots) == 2) & (np.diff(times) < 1.3 * step))
    means[slots[stepped_over] + 1] = values[stepped_over + 1]
    return means


def _time_weighted(times: Floats, values: Floats, edges: Floats, longest_gap: float) -> Floats:
    times, edges = times - edges[0], edges - edges[0]
    widths = np.diff(times)
    joined = (widths > 0) & (widths <= longest_gap) & ~np.isnan(values[:-1] + values[1:])
    if not joined.any():
        return np.full(len(edges) - 1, np.nan)
    level = values[:-1][joined][0]  # keeps the running integral small, and so precise
    starts = np.where(joined, values[:-1] - level, 0.0)
    slopes = np.divide(np.diff(values), widths, out=np.zeros(len(widths)), where=joined)
    piece = np.clip(np.searchsorted(times, edges, side="right") - 1, 0, len(widths) - 1)
    into = np.clip(edges - times[piece], 0, widths[piece])

    def per_slot(whole_pieces: Floats, last_piece: Floats) -> Floats:
        return np.diff(np.append(0.0, np.cumsum(whole_pieces))[piece] + last_piece)

    area = per_slot((starts + slopes * widths / 2) * widths, (starts[piece] + slopes[piece] * into / 2) * into)
    covered = per_slot(widths * joined, into * joined[piece])
    means = np.full(len(area), np.nan)
    return level + np.divide(area, covered, out=means, where=covered >= 0.499 * edges[1])
