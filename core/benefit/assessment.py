"""Today's operation and the ladder above it: what the benchmark and the replay both start from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.benefit.baseline import Baseline, baseline_from_data, typed_baseline
from core.benefit.ladder import IdealControl, Ladder, climb
from core.benefit.settings import Periods
from core.data.dataset import Dataset
from core.economics.operating_point import OperatingPoint, limits_of
from core.errors import NoAnswer
from core.identification.fitting.responses import Identification, Pair
from core.model.uncertainty import with_gains
from core.progress import Progress
from core.project.description import Project

# Derived: a Gaussian signal whose mean is so many deviations beyond a limit is within it once in 700 samples.
_FAR_BEYOND = 3.0
# Numerical guards. The second keeps a point that lies exactly on its limits feasible.
_TINY = 1e-300
_JUST_BELOW_ONE = 1 - 1e-9


@dataclass(frozen=True)
class Assessment:
    """Vectors are over outputs, then inputs.

    `ladder` is None where the model was refused, or where it knows no way back from far beyond the limits.
    """

    project: Project
    periods: Periods
    baseline: Baseline
    ladder: Ladder | None

    @property
    def names(self) -> list[str]:
        return list(self.project.limited)

    @property
    def units(self) -> list[str]:
        return [variable.unit for variable in self.project.limited.values()]

    @property
    def control(self) -> IdealControl | None:
        return self.ladder.control if self.ladder else None

    @property
    def identification(self) -> Identification | None:
        """None unless a response of the model was identified in this run."""
        evidence = self.baseline.evidence
        if evidence is None or not evidence.fit.unknown or self.baseline.refused:
            return None
        return evidence.fit.identification

    def rung(self, name: str) -> OperatingPoint | None:
        return self.ladder.rungs.get(name) if self.ladder else None

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        return limits_of(self.project, self.baseline.model)

    def readings(self, values: Floats) -> Floats:
        """Means or limits, from the model's scales back to the variables' own units."""
        pairs = zip(self.baseline.model.scales, values, strict=True)
        return np.array([scale.back(value) if np.isfinite(value) else value for scale, value in pairs])

    def as_read(self, point: OperatingPoint) -> OperatingPoint:
        """In the variables' own units."""
        scales = self.baseline.model.scales

        def slopes_at(values: Floats) -> Floats:
            pairs = zip(scales, self.readings(values), strict=True)
            return np.array([scale.slope(value) if np.isfinite(value) else 1.0 for scale, value in pairs])

        low, high = self.limits
        return OperatingPoint(
            gain=point.gain,
            means=self.readings(point.means),
            stds=point.stds / slopes_at(point.means),
            low_prices=point.low_prices * slopes_at(low),
            high_prices=point.high_prices * slopes_at(high),
            off_spec=point.off_spec,
            curves=point.curves,
        )

    @cached_property
    def distances(self) -> Floats:
        """From each mean to its nearer limit; negative beyond it, NaN without one."""
        low, high = self.limits
        distances = np.minimum(self.baseline.means - low, high - self.baseline.means)
        return np.where(np.isfinite(distances), distances, np.nan)

    @cached_property
    def distances_in_stds(self) -> Floats:
        return self.distances / np.where(self.baseline.stds > 0, self.baseline.stds, np.nan)

    @property
    def far_beyond_limits(self) -> list[str]:
        """The variables that are hardly ever within their limits today."""
        is_far = self.distances < -_FAR_BEYOND * self.baseline.stds
        return [self.names[index] for index in np.flatnonzero(is_far)]

    @cached_property
    def violation_rates(self) -> Floats:
        """The share of samples beyond a limit: counted in the data, or else Gaussian."""
        from scipy.special import ndtr

        low, high = self.limits
        baseline = self.baseline
        if baseline.evidence is None:
            stds = np.maximum(baseline.stds, _TINY)
            with np.errstate(over="ignore"):
                return ndtr((low - baseline.means) / stds) + ndtr((baseline.means - high) / stds)
        record = baseline.evidence.routine.only(baseline.evidence.normal)
        values = np.column_stack([*record.outputs.values(), *record.inputs.values()])
        beyond = (values < low) | (values > high)
        return beyond.sum(axis=0) / (~np.isnan(values)).sum(axis=0)

    @cached_property
    def dead_samples(self) -> list[int]:
        """For the Harris index. One sample, the least possible, where the model does not say."""
        return [dead or 1 for dead in self.baseline.model.dead_samples()]

    @cached_property
    def data_harris(self) -> list[float | None]:
        """Each output's minimum variance over today's (Harris, 1989), from its own record."""
        evidence = self.baseline.evidence
        if evidence is None:
            return [None] * len(self.project.outputs)
        return [evidence.variability.harris_index(output, dead) for output, dead in enumerate(self.dead_samples)]

    @cached_property
    def model_harris(self) -> list[float | None]:
        """The same, from the model of the noise."""
        if self.control is None:
            return [None] * len(self.project.outputs)
        pairs = zip(self.control.minimum_stds, self.baseline.stds, strict=False)
        return [float(least / today) ** 2 if today else None for least, today in pairs]

    def money_with(self, gains: dict[Pair, float]) -> float:
        """The headline money with other gains, at the same spreads. NaN if the limits could then not be kept."""
        assert self.ladder is not None
        baseline = self.baseline
        program = baseline.program(self.project, with_gains(baseline.model, gains))
        point = program.best_point(_JUST_BELOW_ONE * self.ladder.top.stds)
        return point.gain if point else np.nan


def assess(
    project: Project, periods: Periods, data: Dataset | None, progress: Progress, every_rung: bool = False
) -> Assessment:
    if data is None:
        baseline = typed_baseline(project)
    else:
        baseline = baseline_from_data(project, periods, data, progress.part(0.0, 0.5))
        progress = progress.part(0.5, 1.0)
    without_a_ladder = Assessment(project, periods, baseline, None)
    if baseline.refused:
        return without_a_ladder
    try:
        return Assessment(project, periods, baseline, climb(project, baseline, every_rung, progress))
    except NoAnswer:
        if data is None or not without_a_ladder.far_beyond_limits:
            raise
        return without_a_ladder
