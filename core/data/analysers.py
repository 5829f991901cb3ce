"""Readings that are renewed less often than they are logged, as a gas chromatograph's are."""

import numpy as np

from core.arrays import Floats, Mask

_LEAST_READINGS = 15
_LEAST_REGULAR_SHARE = 0.5


def fresh_readings(values: Floats) -> Mask:
    """Where a signal shows a new reading. That is everywhere, unless it holds each for a steady number of samples."""
    everywhere = np.ones(len(values), dtype=bool)
    changes = np.flatnonzero(np.abs(np.diff(values)) > 0) + 1
    holds = np.diff(changes)
    if len(holds) < _LEAST_READINGS or (shortest := np.quantile(holds, 0.1, method="lower")) < 2:
        return everywhere
    single = holds[holds < 1.7 * shortest + 1 * (shortest > 2)]
    if len(single) < _LEAST_REGULAR_SHARE * len(holds) and np.mean(holds % shortest == 0) < 0.9:
        return everywhere
    period, fresh = float(np.median(single)), ~everywhere
    fresh[changes] = True
    # A reading that happens to equal the one before is a reading too.
    for start, hold in zip(changes[:-1][holds > 1.7 * period], holds[holds > 1.7 * period], strict=True):
        fresh[np.linspace(start, start + hold, round(hold / period), endpoint=False).round().astype(int)] = True
    return fresh


def hold_samples(fresh: Mask) -> int:
    """How long a reading usually stands."""
    return round(float(np.median(np.diff(np.flatnonzero(fresh))))) if fresh.sum() > 1 else 1
