"""Signs that stored values are not what the process did: frozen signals, spikes, shutdowns and saturation."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.arrays import Floats, Mask, runs, spans_of

Symptom = Literal["shutdown", "saturation", "frozen", "spikes"]
_LEAST_SAMPLES = 50
_FROZEN_SAMPLES, _STUCK_SAMPLES = 20, 3
_SPIKE_DEVIATIONS = 10.0


@dataclass(frozen=True)
class Finding:
    """`spans` has the first and last time of each stretch. `condition` ends a rule that would exclude them."""

    symptom: Symptom
    spans: Floats
    samples: int
    share: float
    condition: str = ""

    @property
    def phrase(self) -> str:
        what = {
            "shutdown": "is near zero, as in a shutdown,",
            "saturation": "is pinned at the end of its range",
            "frozen": "is frozen",
            "spikes": "has spikes",
        }
        return f"{what[self.symptom]} in {self.samples:,} sample{'s' * (self.samples > 1)}"


def findings_in(times: Floats, values: Floats) -> list[Finding]:
    """Only for signals that normally move at every sample: a set point or a switch is meant to stand still."""
    good = ~np.isnan(values)
    times, values = times[good], values[good]
    if len(values) < _LEAST_SAMPLES:
        return []
    found, explained = [], np.zeros(len(values), dtype=bool)
    for symptom, flagged, condition in _symptoms(values):
        if (flagged := flagged & ~explained).any():
            explained |= flagged
            spans = spans_of(times, flagged)
            found.append(Finding(symptom, spans, int(flagged.sum()), float(flagged.mean()), condition))
    return found


def _lasting(mask: Mask, samples: int) -> Mask:
    spans = runs(mask)
    spans = spans[spans[:, 1] - spans[:, 0] >= samples]
    edges = np.zeros(len(mask) + 1, dtype=np.int8)
    edges[spans[:, 0]], edges[spans[:, 1]] = 1, -1
    return np.cumsum(edges[:-1]) > 0


def _symptoms(values: Floats) -> Iterator[tuple[Symptom, Mask, str]]:
    from scipy.ndimage import median_filter

    repeated = np.append(False, values[1:] == values[:-1])
    frozen = _lasting(repeated, _FROZEN_SAMPLES - 1)
    frozen[:-1] |= frozen[1:]
    moving = values[~frozen & ~repeated]
    if len(moving) < _LEAST_SAMPLES / 2 or len(moving) < 0.5 * np.count_nonzero(~frozen):
        return
    sample = moving[:: len(moving) // 20_000 + 1]
    low, high = np.quantile(sample, [0.01, 0.99])
    cut = float(f"{0.1 * np.quantile(sample, 0.75):.1g}")
    # In a shutdown, values gather at zero, with few between there and normal operation.
    idle = _lasting(values < cut, _STUCK_SAMPLES)
    if cut > 0 and low > -cut and np.mean(np.abs(values) < cut) > 2 * np.mean((values >= cut) & (values < 3 * cut)):
        yield "shutdown", idle, f"< {cut:g}"
    for extreme, comparison in ((values.max(), ">="), (values.min(), "<=")):
        pinned = _lasting(values == extreme, _STUCK_SAMPLES)
        neighbours = np.count_nonzero(
            (values != extreme) & (np.abs(values - extreme) <= np.diff(np.unique(sample)).min(initial=np.inf) * 1.01)
        )
        if pinned.mean() >= 0.005 and pinned.sum() > 2 * neighbours:
            yield "saturation", pinned, f"{comparison} {float(extreme)!r}"
    yield "frozen", frozen, ""
    jumps = np.abs(values - median_filter(values, 5, mode="mirror"))
    usual = np.quantile(np.abs(np.diff(values))[~repeated[1:]], 0.75)
    yield "spikes", jumps > max(_SPIKE_DEVIATIONS * usual, 0.25 * (high - low)), ""
