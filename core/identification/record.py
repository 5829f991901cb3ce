"""One period of evenly sampled data, and which of its rows a fit may use."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Indices, Mask, held, runs
from core.data.samples import Samples
from core.project.description import Project

_SHORT_GAP = 2


@dataclass(frozen=True)
class Record:
    """Signals by variable name, NaN in gaps. `probes` are set points and test signals, by tag."""

    outputs: dict[str, Floats]
    inputs: dict[str, Floats]
    disturbances: dict[str, Floats]
    probes: dict[str, Floats]
    sample_time: float
    integrating: Mask

    @classmethod
    def of(cls, project: Project, samples: Samples, rows: slice) -> "Record":
        def signals(names: Sequence[str]) -> dict[str, Floats]:
            return {name: samples.signal(project.tag_of(name))[rows] for name in names}

        probes = [output.setpoint_tag for output in project.outputs.values()]
        probes += [source.test_tag for source in project.inputs.values()]
        return cls(
            signals(list(project.outputs)),
            signals(list(project.inputs)),
            signals([name for name, source in project.disturbances.items() if source.measured]),
            {tag: samples.signal(tag, hold=True)[rows] for tag in probes if tag},
            samples.sample_time,
            np.array([project.is_integrating(name) for name in project.outputs]),
        )

    def __len__(self) -> int:
        return len(next(iter(self.outputs.values())))

    @property
    def sources(self) -> dict[str, Floats]:
        return self.inputs | self.disturbances

    @property
    def warm_up(self) -> int:
        """Rows at the start in which a simulated response still remembers its unknown initial state."""
        return min(60, len(self) // 20)

    def usable_rows(self, lags: int) -> Indices:
        """Rows that were measured, and whose `lags` rows before them were measured or briefly bridged.

        A bridged value is never fitted, nor is the row after it, which the bridge was drawn from.
        """
        usable = np.ones(len(self), dtype=bool)
        usable[: max(self.warm_up, lags + 1)] = False
        for name, values in (self.outputs | self.sources).items():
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


def standardised(values: Floats) -> Floats:
    """Bridged, centred and of unit spread; all zeros if it never moves."""
    spread = spread_of(values)
    return (bridged(values) - np.nanmean(values)) / spread if spread else np.zeros(len(values))
