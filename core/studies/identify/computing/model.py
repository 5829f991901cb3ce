"""Everything that the identify study computes, before it is put into words, tables and JSON."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Floats, runs
from core.data.dataset import Dataset
from core.data.samples import Samples
from core.data.screening import Blemish, Screening
from core.errors import InputError
from core.identification.checks.manual_steps import tested
from core.identification.fitting.cells import MAIN_SHARE, Cell
from core.identification.fitting.responses import Pair
from core.identification.judging.guesses import guesses_in
from core.identification.judging.validation import fit_percent
from core.identification.matrix import MatrixFit, Wishes, fit_matrix
from core.identification.noise.unexplained import unexplained
from core.identification.noise.variability import Variability
from core.identification.record import Record, spread_of
from core.model.conditioning import CollinearPair, collinear_pairs, condition_number
from core.model.responses import steady_gain
from core.progress import Progress
from core.project.description import Project
from core.project.editing import without_accepted
from core.studies.identify.settings import Settings

# Chosen: with fewer usable samples, not even the checks can be made.
_LEAST_ROWS = 20
# Chosen: the fewest samples that show a curve's shape, in a settling time that is typed and in one that is proposed.
_LEAST_TYPED_SAMPLES = 4
_LEAST_PROPOSED_SAMPLES = 8
# Chosen: a proposed settling time is one of these, times a power of ten.
_ROUND_TIMES = np.array([1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 9, 10])
# Chosen: a response that settles later than this share of the typed time was probably cut off by it.
_CUT_SHORT = 0.9
_ROUNDING = 1e-9
_TINY = 1e-300


@dataclass(frozen=True)
class Model:
    """`periods` are rows of the samples."""

    project: Project
    settings: Settings
    samples: Samples
    record: Record
    periods: list[slice]
    left_out: list[Blemish]
    fit: MatrixFit

    @cached_property
    def cells(self) -> dict[Pair, Cell]:
        """Those that were not typed."""
        return self.fit.fitted_cells

    @property
    def poorly_checked(self) -> list[Pair]:
        """The guesses that the data could neither give nor bear out."""
        cells = self.fit.identification.cells if self.fit.identification else {}
        guesses = guesses_in(self.fit, list(self.record.sources), self.record.sample_time)
        return [pair for pair in guesses.responses if pair in cells and cells[pair].grade == "poor"]

    @property
    def is_multivariable(self) -> bool:
        return len(self.record.outputs) > 1 and len(self.record.inputs) > 1

    @cached_property
    def settling(self) -> float:
        """As typed, or else the fitted one rounded up."""
        if self.settings.settling_time:
            return self.settings.settling_time
        fitted = self.fit.identification.settling if self.fit.identification else 0.0
        time = max(fitted, _LEAST_PROPOSED_SAMPLES * self.record.sample_time)
        round_times = _ROUND_TIMES * 10 ** np.floor(np.log10(time))
        return float(round_times[np.searchsorted(round_times, time * (1 - _ROUNDING))])

    @property
    def cut_short(self) -> list[Pair]:
        """The main responses that are still moving at the settling time that was typed."""
        typed = self.settings.settling_time
        if not typed:
            return []
        main = {pair: cell for pair, cell in self.cells.items() if cell.clear and cell.share > MAIN_SHARE}
        return [pair for pair, cell in main.items() if cell.settling > _CUT_SHORT * typed]

    @property
    def routine_stds(self) -> Floats:
        """The outputs' standard deviations, without what the set points and test signals caused."""
        return Variability.of(list(self.record.outputs.values()), list(self.record.probes.values())).stds

    @property
    def _periods_in_record(self) -> list[slice]:
        return [slice(period.start - self.record.first, period.stop - self.record.first) for period in self.periods]

    @cached_property
    def residuals(self) -> dict[str, Floats]:
        """Measured minus simulated, about its mean in each period. NaN where either is unknown."""
        record = self.record
        has_sources = ~np.isnan(np.column_stack(list(record.sources.values()))).any(axis=1)
        residuals = {}
        for name, noise in zip(record.outputs, unexplained(record, self.fit.responses).T, strict=True):
            is_known = has_sources & ~np.isnan(record.outputs[name])
            residuals[name] = np.full(len(record), np.nan)
            for period in self._periods_in_record:
                rows = period.start + np.flatnonzero(is_known[period])
                if not len(rows):
                    continue
                errors = noise[rows]
                if record.is_integrating(name):
                    errors = np.cumsum(errors - errors.mean())
                residuals[name][rows] = errors - errors.mean()
        return residuals

    def simulated(self, output: str) -> Floats:
        return self.record.outputs[output] - self.residuals[output]

    def fit_by_period(self, output: str) -> list[float]:
        """The simulation's fit in percent, or NaN for a period without data."""
        fits = []
        for period in self._periods_in_record:
            measured = self.record.outputs[output][period]
            errors = self.residuals[output][period]
            good = ~np.isnan(errors)
            fits.append(fit_percent(measured[good], errors[good]) if good.any() else np.nan)
        return fits

    @cached_property
    def _scaled_gains(self) -> Floats:
        """For moves as large as the test's, with each output's largest gain as 1."""
        record = self.record
        gains = np.zeros((len(record.outputs), len(record.inputs)))
        for row, output in enumerate(record.outputs):
            for column, (name, moves) in enumerate(record.inputs.items()):
                if response := self.fit.responses.get((output, name)):
                    gains[row, column] = steady_gain(response, record.sample_time) * spread_of(moves)
        return gains / np.abs(gains).max(axis=1, keepdims=True).clip(_TINY)

    @property
    def condition_number(self) -> float:
        return condition_number(self._scaled_gains)

    @cached_property
    def collinear(self) -> list[CollinearPair]:
        return collinear_pairs(self._scaled_gains, list(self.record.outputs), list(self.record.inputs))


def identified_model(project: Project, settings: Settings, data: Dataset, progress: Progress) -> Model:
    """Screen the test periods and fit them. Curves that were accepted from an earlier run are fitted afresh."""
    progress.report(0.0, "Checking the data")
    project = without_accepted(project)
    samples = Samples(data, project)
    if settings.settling_time and settings.settling_time < _LEAST_TYPED_SAMPLES * samples.sample_time:
        raise InputError(
            f"The settling time ({settings.settling_time:g} {project.time_unit}) must be at least four samples of "
            f"{samples.sample_time:g} {project.time_unit}."
        )
    screening = Screening(project, samples)
    stated = [period for period in (settings.test_period, *settings.more_periods) if period]
    periods = [samples.rows_of(period, "test period") for period in stated]
    used = samples.mask_of(stated[0] if stated else None, "test period")
    for rows in periods:
        used[rows] = True
    record, used = tested(project, screening, used, bool(stated))
    if not stated:
        periods = [slice(start, stop) for start, stop in runs(used).tolist()]
    record.require(_LEAST_ROWS, samples)

    wishes = Wishes(settings.open_loop, settings.settling_time, exploring=True)
    fit = fit_matrix(project, record, wishes, progress.part(0.03, 0.97))
    if fit.identification:
        record = fit.identification.record
    return Model(project, settings, samples, record, periods, screening.faults_in(used), fit)
