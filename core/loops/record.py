"""One loop's signals on the grid, and when it was really in control."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Floats, Mask, lasting, runs
from core.data import symptoms
from core.data.screening import Screening
from core.loops.finding import Kind, kind_of_loop
from core.project.loops import LoopTags

LEAST_SAMPLES = 100
_STILL_SAMPLES, _BRIEF_GAP = 30, 3
# Beyond this many grid points for each stored one, the shapes are the historian's (Thornhill, Choudhury and Shah).
_MOST_COMPRESSION = 3.0


@dataclass(frozen=True)
class LoopRecord:
    """`running` marks the samples with a reading and an output. `sp` is None where it was not logged."""

    name: str
    kind: Kind
    pv: Floats
    sp: Floats | None
    op: Floats
    running: Mask
    manual: Mask
    saturated: Mask
    frozen: Mask

    @classmethod
    def of(cls, name: str, tags: LoopTags, screening: Screening, rows: slice) -> "LoopRecord":
        samples = screening.samples
        pv, op = _bridged(screening.signal(tags.pv)[rows]), _bridged(samples.signal(tags.op)[rows])
        frozen = screening.frozen(tags.pv)[rows]
        running = (~np.isnan(pv) | frozen) & ~np.isnan(op)
        sp = samples.signal(tags.sp, hold=True)[rows] if tags.sp else None
        on_stop = _on_stop(op, running)
        manual = _told_manual(screening, tags.mode, rows, op) if tags.mode else None
        manual = running & (_standing(op, running) & ~on_stop if manual is None else manual)
        sp = None if sp is None or np.isnan(sp[running]).mean() > 0.5 else sp
        return cls(name, kind_of_loop(name, tags, samples.data), pv, sp, op, running, manual, on_stop & ~manual, frozen)

    def share(self, rows: Mask) -> float:
        return float((rows & self.running).sum() / self.running.sum()) if self.running.any() else np.nan

    @cached_property
    def in_control(self) -> Mask:
        """In automatic, and off the stops but for a touch."""
        known = ~np.isnan(self.pv if self.sp is None else self.pv + self.sp)
        return self.running & known & ~self.manual & ~lasting(self.saturated, _STILL_SAMPLES)

    @cached_property
    def error(self) -> Floats:
        """Set point minus reading. NaN outside control."""
        sp = self.sp
        if sp is None:
            sp = np.array(self.pv[self.in_control].mean() if self.in_control.any() else np.nan)
        return np.where(self.in_control, sp - self.pv, np.nan)

    @cached_property
    def longest_stretch(self) -> slice:
        spans = runs(self.in_control)
        return slice(*spans[np.diff(spans).argmax()]) if len(spans) else slice(0, 0)

    @cached_property
    def compression(self) -> float:
        """Samples for each bend in the reading. Straight lines between stored points have none."""
        pv = self.pv[self.in_control]
        changes = np.abs(np.diff(pv))
        if not changes.any():
            return np.inf
        # Rounding bends a straight line by a digit now and then. That is no news, unless digits are all there is.
        slack = min(1.5 * changes[changes > 0].min(), 0.1 * symptoms.usual_change(pv))
        return len(pv) / max(int((np.abs(np.diff(pv, 2)) > slack).sum()), 1)

    @property
    def compressed(self) -> bool:
        return self.compression > _MOST_COMPRESSION


def _bridged(values: Floats) -> Floats:
    """With straight lines across a dropped sample or a spike."""
    missing = np.isnan(values)
    brief = missing & ~lasting(missing, _BRIEF_GAP + 1)
    if not brief.any() or missing.all():
        return values
    return np.where(brief, np.interp(np.arange(len(values)), np.flatnonzero(~missing), values[~missing]), values)


def _on_stop(op: Floats, running: Mask) -> Mask:
    found, values = np.zeros(len(op), dtype=bool), op[running]
    if len(values) < symptoms.LEAST_SAMPLES:
        return found
    low, high = values.min(), values.max()
    # Many controllers wind on a little beyond 0 and 100 %.
    in_percent = low >= -10 and 5 < high <= 110
    at_ends = (values >= max(99.5, high - 7.5)) | (values <= min(0.5, low + 7.5))
    passing = at_ends.any() and not lasting(at_ends & np.append(False, np.diff(values) == 0), 2).any()
    found[running] = symptoms.pinned(values) | (at_ends & in_percent & (not passing))
    return found


def _standing(op: Floats, running: Mask) -> Mask:
    """Where the output holds one value for far longer than it does under control."""
    found, values = np.zeros(len(op), dtype=bool), op[running]
    lengths = np.diff(np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1], [True]])))
    short = lengths[lengths < _STILL_SAMPLES]
    controlled = len(short) >= max(10, len(lengths) / 2)
    least = max(_STILL_SAMPLES, 10 * np.quantile(lengths, 0.9)) if controlled else _STILL_SAMPLES
    found[running] = np.repeat(lengths >= least, lengths)[: len(values)]
    return found


def _told_manual(screening: Screening, tag: str, rows: slice, op: Floats) -> Mask | None:
    """Vendors number their modes differently, so among numbers manual is the one in which the output stands still."""
    samples = screening.samples
    modes = samples.signal(tag, hold=True)[rows]
    if np.isnan(modes).all():
        return None
    if samples.data.tag(tag).states:
        return np.asarray(samples.switch(tag)[rows] == 0)
    moving = np.append(False, np.abs(np.diff(op)) > 0)
    activity = {mode: moving[modes == mode].mean() for mode in np.unique(modes[~np.isnan(modes)])[:20].tolist()}
    if len(activity) == 1:
        return (
            np.full(len(op), moving.mean() < 0.02 and 0 in activity) if moving.mean() >= 0.02 or 0 in activity else None
        )
    quiet = [mode for mode, share in activity.items() if share < 0.2 * max(activity.values())]
    return np.isin(modes, quiet or [0])
