"""Evenly sampled data of one or more periods, and which of its rows a fit may use."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.arrays import Floats, Indices, Mask, held, runs
from core.data.analysers import fresh_readings
from core.data.samples import Samples
from core.data.screening import Screening
from core.errors import InputError, listed
from core.project.description import Project

_SHORT_GAP, _LONG_GAP, _MOST_RESTARTS = 2, 30, 3


@dataclass(frozen=True)
class Record:
    """Screened signals by variable name, NaN in gaps. `probes` are set points and test signals, by tag.

    It begins at the row `first` of the samples. `automatic` is False while a loop was in manual or on a stop. Inputs
    that are `partly_automatic` were stepped by hand for a time, and those steps are among the probes.
    """

    outputs: dict[str, Floats]
    inputs: dict[str, Floats]
    disturbances: dict[str, Floats]
    probes: dict[str, Floats]
    sample_time: float
    integrating: Mask
    automatic: Mask
    first: int
    partly_automatic: tuple[str, ...] = ()

    @classmethod
    def of(cls, project: Project, screening: Screening, used: Mask) -> "Record":
        """Of the samples in `used`. Those between two periods are a gap."""
        first, last = np.flatnonzero(used)[[0, -1]].tolist()
        rows, samples = slice(first, last + 1), screening.samples

        def signals(names: Iterable[str]) -> dict[str, Floats]:
            return {name: np.where(used[rows], screening.signal(project.tag_of(name))[rows], np.nan) for name in names}

        return cls(
            signals(project.outputs),
            signals(project.inputs),
            signals(name for name, source in project.disturbances.items() if source.measured),
            {tag: np.where(used, screening.setting(tag), np.nan)[rows] for tag in screening.probe_tags},
            samples.sample_time,
            np.array([project.is_integrating(name) for name in project.outputs]),
            screening.automatic[rows],
            first,
        )

    def __len__(self) -> int:
        return len(self.automatic)

    def only(self, rows: Mask) -> "Record":
        """With gaps in the outputs and inputs at all other rows."""
        outputs, inputs = (
            {n: np.where(rows, v, np.nan) for n, v in part.items()} for part in (self.outputs, self.inputs)
        )
        return replace(self, outputs=outputs, inputs=inputs)

    def require(self, least: int, samples: Samples) -> None:
        signals = self.outputs | self.sources
        if scarce := [name for name, values in signals.items() if np.count_nonzero(~np.isnan(values)) < least]:
            raise InputError(
                f"{listed(scarce)}: fewer than {least} usable samples from {samples.span_text(self.span)}. "
                "Check the periods, the exclusions, the screening and the sample time."
            )

    @property
    def span(self) -> slice:
        """Its rows among the samples."""
        return slice(self.first, self.first + len(self))

    @property
    def sources(self) -> dict[str, Floats]:
        return self.inputs | self.disturbances

    @cached_property
    def fresh(self) -> dict[str, Mask]:
        """Where each output shows a new reading: everywhere, unless it is an analyser's."""
        return {name: fresh_readings(values) for name, values in self.outputs.items()}

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(repr([*self.outputs, None, *self.inputs, None, self.sample_time]).encode())
        for name, values in [*(self.outputs | self.sources).items(), *self.probes.items()]:
            digest.update(name.encode() + values.tobytes())
        digest.update(self.integrating.tobytes() + self.automatic.tobytes())
        return digest.hexdigest()

    @property
    def warm_up(self) -> int:
        """Rows at the start in which a simulated response still remembers its unknown initial state."""
        return min(60, len(self) // 20)

    def transients(self, at_rest: bool) -> Floats:
        """Columns that span what a slow plant remembers from the longest gaps, and the start unless `at_rest`."""
        gaps = runs(np.isnan(np.sum(list(self.sources.values()), axis=0)))
        gaps = gaps[(gaps[:, 0] > 0) & (np.diff(gaps)[:, 0] > _LONG_GAP)]
        starts = gaps[np.argsort(-np.diff(gaps)[:, 0])[:_MOST_RESTARTS], 1].tolist() + ([] if at_rest else [0])
        lags = [lag for lag in (30, 90, 270, 810) if lag <= len(self) / 8 / max(len(starts), 1) ** 0.5]
        ages = np.arange(len(self))[:, None] - np.repeat(starts, len(lags))
        return np.where(ages >= 0, np.exp(-np.abs(ages) / np.tile(lags, len(starts))), 0.0)

    def usable_rows(self, lags: int, outputs: Iterable[str] | None = None) -> Indices:
        """Rows that were measured, and whose `lags` rows before them were measured or briefly bridged.

        A bridged value is never fitted, nor is the row after it, which the bridge was drawn from.
        """
        usable = np.ones(len(self), dtype=bool)
        usable[: max(self.warm_up, lags + 1)] = False
        wanted = {name: self.outputs[name] for name in outputs or self.outputs}
        for name, values in (wanted | self.sources).items():
            for start, stop in runs(np.isnan(values)).tolist():
                recovery = 1 if stop - start <= _SHORT_GAP else lags + 1
                if stop - start > _SHORT_GAP and name in self.sources:
                    recovery = max(recovery, min(self.warm_up, 5 * (stop - start)))
                usable[start : stop + recovery] = False
        return np.flatnonzero(usable)


def bridged(values: Floats) -> Floats:
    """The signal with its gaps filled, so that filters can run through them.

    Short gaps are interpolated. Long ones take the value that follows, so a filter is at rest when they end.
    """
    missing = np.isnan(values)
    if not missing.any() or missing.all():
        return np.nan_to_num(values)
    rows = np.arange(len(values))
    filled = np.interp(rows, rows[~missing], values[~missing])
    following = held(values[::-1])[::-1]
    for start, stop in runs(missing).tolist():
        if stop - start > _SHORT_GAP and stop < len(values):
            filled[start:stop] = following[start]
    return filled


def spread_of(values: Floats) -> float:
    """The standard deviation of the good values; exactly 0 for a signal that never moves."""
    good = values[~np.isnan(values)]
    return float(good.std()) if len(good) and np.ptp(good) > 1e-12 * np.abs(good).max() else 0.0


def resolution_of(values: Floats) -> float:
    """The step of a reading that only takes evenly spaced values; 0 for any other."""
    gaps = np.diff(np.unique(values[~np.isnan(values)]))
    if len(gaps) < 2:
        return 0.0
    return float(gaps.min()) if np.abs(gaps / gaps.min() - np.round(gaps / gaps.min())).max() < 0.05 else 0.0


def standardised(values: Floats) -> Floats:
    """Bridged, centred and of unit spread; all zeros if it never moves."""
    spread = spread_of(values)
    return (bridged(values) - np.nanmean(values)) / spread if spread else np.zeros(len(values))
