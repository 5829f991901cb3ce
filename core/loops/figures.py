"""What one loop's record shows by itself."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from core.arrays import Floats, correlation_time
from core.loops.finding import Kind
from core.loops.harris import harris_indices, plausible_delays
from core.loops.oscillation import Cycle, Spectrum
from core.loops.record import LEAST_SAMPLES, LoopRecord
from core.loops.settings_seen import seen_pi
from core.loops.stiction import LEAST_CYCLE_SAMPLES, Stiction, stiction_of

Answer = Literal["likely", "unlikely", "cannot tell"]
# A weaker cycle of a few samples is only the noise going to and fro.
_CLEAR_ECHO = 0.6
_FEWEST_LEVELS = 6
# Slower samples than these seconds miss a loop's own movements.
_SLOWEST_FOR_FAST_LOOPS, _SLOWEST = 45.0, 400.0


@dataclass
class LoopFigures:
    """Times are in samples. `hidden` says why the record cannot show how well the loop works, if so.

    `harris` is at the shortest, a typical and the longest plausible dead time, which are the `delays`.
    """

    name: str
    kind: Kind
    manual: float
    saturated: float
    frozen: float
    at_top: bool
    delays: list[int]
    hidden: str = ""
    mean_error: float = np.nan
    spread: float = np.nan
    travel: float = np.nan
    reversals: float = np.nan
    memory: float = np.nan
    harris: Floats = field(default_factory=lambda: np.full(3, np.nan))
    cycle: Cycle | None = None
    integral_cycle: bool = False
    stiction: Stiction | None = None

    @property
    def sticks(self) -> Answer:
        return "cannot tell" if self.stiction is None else "likely" if self.stiction.likely else "unlikely"


def figures_of(record: LoopRecord, sample_seconds: float, dead_seconds: float | None) -> LoopFigures:
    stops, shares = record.op[record.saturated], map(record.share, (record.manual, record.saturated, record.frozen))
    at_top = bool(len(stops) and np.median(stops) >= min(float(np.nanmean(record.op)), 50))
    manual, saturated, frozen = shares
    delays = plausible_delays(record.kind, sample_seconds, dead_seconds)
    found = LoopFigures(record.name, record.kind, manual, saturated, frozen, at_top, delays)
    errors = record.error[record.in_control]
    if len(errors) < LEAST_SAMPLES or not np.ptp(errors):
        found.hidden = "it was hardly ever in control" if len(errors) < LEAST_SAMPLES else "its error never changes"
        return found
    moves = np.diff(np.where(record.in_control, record.op, np.nan))
    signs = np.sign(moves[np.abs(moves) > 0])
    found.travel, found.reversals = (
        np.nansum(np.abs(moves)) / len(errors),
        np.count_nonzero(np.diff(signs)) / len(errors),
    )
    found.mean_error = np.nan if record.sp is None else float(errors.mean())
    found.spread, found.memory = float(errors.std()), correlation_time(errors)
    spectrum = Spectrum(record.error)
    cycle = spectrum.cycle()
    found.cycle = cycle if cycle and (cycle.period >= 5 or cycle.echo > _CLEAR_ECHO) else None
    if found.cycle and (pi := seen_pi(record.error, record.op)):
        found.integral_cycle = abs(pi.reset) * found.cycle.period > 2 * np.pi * abs(pi.gain)
    found.hidden = _why_hidden(record, found, sample_seconds)
    if not record.compressed:
        found.harris = harris_indices(spectrum, delays)
    if not found.hidden:
        found.stiction = stiction_of(record, spectrum, found.cycle)
    return found


def _why_hidden(record: LoopRecord, found: LoopFigures, sample_seconds: float) -> str:
    cycle = found.cycle
    if cycle and cycle.period < LEAST_CYCLE_SAMPLES:
        return "it cycles in a few samples, too few to show a shape"
    if (
        len(np.unique(record.pv[record.in_control][:5000])) < _FEWEST_LEVELS
        and record.compression < LEAST_CYCLE_SAMPLES
    ):
        return "its reading is stored in too coarse steps"
    # A valve that sticks on a quiet flow leaves flat lines too, but then the output has more to show than the reading.
    if record.compressed and not _output_is_richer(record):
        return "the historian has compressed it"
    slowest = _SLOWEST_FOR_FAST_LOOPS if record.kind in ("flow", "pressure") else _SLOWEST
    return "it is sampled too slowly" if sample_seconds > slowest and not cycle and found.memory < 3 else ""


def _output_is_richer(record: LoopRecord) -> bool:
    """Whether the reading is flat, not sloped, and the output answers each of its jumps at once."""
    pv, op = record.pv[record.longest_stretch], record.op[record.longest_stretch]
    pi = seen_pi(record.error, record.op)
    return bool(pi and pi.fit > 0.9 and np.mean(np.diff(pv) == 0) > 0.5 and np.mean(np.diff(op) != 0) > 0.8)
