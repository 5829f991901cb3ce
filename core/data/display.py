"""Stored values made ready to draw."""

import numpy as np

from core.arrays import Floats, mask_of
from core.data.dataset import Tag
from core.data.gridding import usual_step
from core.data.timeline import Timeline

_BINS = 40


def with_breaks(tag: Tag, timeline: Timeline) -> tuple[Floats, Floats]:
    """Positions and values, with a NaN wherever evenly spaced rows are missing, so that no line crosses the gap."""
    positions = tag.times * timeline.per_stored
    step, even = usual_step(positions)
    if not (step and even):
        return positions, tag.values
    holes = np.flatnonzero(np.diff(positions) > 2.5 * step) + 1
    return np.insert(positions, holes, positions[holes] - step), np.insert(tag.values, holes, np.nan)


def histogram(values: Floats) -> tuple[Floats, Floats]:
    """Counts and bin edges. The wildest thousandth is left out, or one spike would squeeze the rest into one bin."""
    good = values[~np.isnan(values)]
    if not len(good):
        return np.empty(0), np.empty(0)
    low, high = np.quantile(good[:: len(good) // 50_000 + 1], [0.0005, 0.9995])
    margin = 0.05 * (high - low) + 1e-3 * (abs(high) or 1.0) * (high - low <= 1e-9 * abs(high))
    counts, edges = np.histogram(good, _BINS, (low - margin, high + margin))
    return counts.astype(float), edges


def kept_values(tag: Tag, timeline: Timeline, left_out: Floats) -> Floats:
    """Without those in any of the (first, last) positions."""
    positions = tag.times * timeline.per_stored
    first, last = np.reshape(left_out, (-1, 2)).T
    spans = np.column_stack([np.searchsorted(positions, first), np.searchsorted(positions, last, side="right")])
    return tag.values[~mask_of(spans, len(positions))]
