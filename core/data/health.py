"""What looks wrong in one stored tag by itself, whether or not it has a role."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.arrays import Floats, Mask, spans_of
from core.data import symptoms

Symptom = Literal["shutdown", "saturation", "frozen", "spikes"]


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
        return f"{what[self.symptom]} in {self.samples:,} sample{'s' if self.samples > 1 else ''}"


def findings_in(times: Floats, values: Floats) -> list[Finding]:
    """Only for signals that normally move at every sample: a set point or a switch is meant to stand still."""
    good = ~np.isnan(values)
    times, values = times[good], values[good]
    if len(values) < symptoms.LEAST_SAMPLES:
        return []
    found, explained = [], np.zeros(len(values), dtype=bool)
    for symptom, flagged, condition in _symptoms(values):
        if (flagged := flagged & ~explained).any():
            explained |= flagged
            spans = spans_of(times, flagged)
            found.append(Finding(symptom, spans, int(flagged.sum()), float(flagged.mean()), condition))
    return found


def _symptoms(values: Floats) -> Iterator[tuple[Symptom, Mask, str]]:
    if not symptoms.moves_freely(values):
        return
    yield "shutdown", symptoms.idle(values), f"< {float(f'{0.1 * np.quantile(values, 0.9):.1g}'):g}"
    pinned = symptoms.pinned(values)
    for extreme, comparison in ((values.max(), ">="), (values.min(), "<=")):
        yield "saturation", pinned & (values == extreme), f"{comparison} {float(extreme)!r}"
    yield "frozen", symptoms.still(values), ""
    yield "spikes", symptoms.spikes(values), ""
