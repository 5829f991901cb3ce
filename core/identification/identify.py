"""From a record to responses with standard errors, a noise model, and fits on held-out data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats, Indices
from core.identification import search
from core.identification.element import Element, stacked, unstacked
from core.identification.prediction_error import Problem, Sensitivity
from core.identification.record import Record, bridged, spread_of, standardised
from core.identification.regression import Autoregression, highest_order, order_by_aic
from core.model.noise import Noise, autoregressive_noise
from core.model.responses import ResponseMatrix, driven
from core.progress import Progress

_SEARCH_ORDER = 8
_TRAINING_SHARE = 0.7


@dataclass(frozen=True)
class Validation:
    """Signals by output on the last `rows`, from a model fitted to the rows before them only."""

    rows: Indices
    measured: Floats
    simulated: Floats
    predicted: Floats

    def fit_percent(self, modelled: Floats) -> Floats:
        """100 is perfect; 0 is no better than the mean."""
        spread = np.linalg.norm(self.measured - self.measured.mean(axis=0), axis=0)
        return 100 * (1 - np.linalg.norm(self.measured - modelled, axis=0) / np.where(spread > 0, spread, np.nan))


def unexplained(record: Record, responses: ResponseMatrix) -> Floats:
    """What the responses leave of each output; of its change per sample, if it is integrating."""
    sources = {name: bridged(values) - np.nanmean(values) for name, values in record.sources.items()}
    columns = []
    for (output, values), integrating in zip(record.outputs.items(), record.integrating, strict=True):
        left = bridged(values)
        left = np.diff(left, prepend=left[0]) if integrating else left - np.nanmean(values)
        for (target, source), response in responses.items():
            if target == output and source in sources:
                left = left - driven(response, record.sample_time, sources[source], increments=integrating)
        columns.append(left)
    return np.column_stack(columns)


def _fit_rows(record: Record) -> Indices:
    return record.usable_rows(highest_order(len(record), len(record.outputs)))


class Identification:
    """Fits the `unknown` (output, source) pairs, given the `known` responses.

    `responses` lacks the pairs in which no effect was found. `errors` holds the standard errors of gain,
    longest lag and dead time.
    """

    def __init__(
        self, record: Record, known: ResponseMatrix, unknown: Sequence[tuple[str, str]], progress: Progress
    ) -> None:
        self._record = record
        self._outputs, self._sources = list(record.outputs), list(record.sources)
        targets = unexplained(record, known)
        self.rows = _fit_rows(record)
        self._sizes = np.array([spread_of(column) or 1.0 for column in targets[self.rows].T])
        sources = np.column_stack([standardised(values) for values in record.sources.values()])
        order = min(_SEARCH_ORDER, highest_order(len(self.rows), len(self._outputs)))
        problem = Problem(targets / self._sizes, sources, self.rows, order, progress)
        blank = [
            Element(row := self._outputs.index(output), self._sources.index(source), bool(record.integrating[row]))
            for output, source in unknown
            if spread_of(record.sources[source])
        ]
        self._problem, self._elements, self.converged = self._fitted(problem, blank)
        self.noise_order = self._problem.order
        self._covariance: Floats = np.zeros((0, 0))
        self._scores: Floats = np.zeros((len(self.rows), 0))
        if self._elements:
            noise = self._problem.noise(self._elements)
            self._covariance, self._scores = Sensitivity(self._problem, self._elements, noise).covariance_and_scores()
        self.errors = self._standard_errors()
        self._elements = [self._with_whole_delay(element) for element in self._elements]
        self.responses = self._responses_of(self._elements)
        progress.report(0.9, "Testing the model on held-out data")
        self.validation = self._validated()

    def _fitted(self, problem: Problem, elements: list[Element]) -> tuple[Problem, list[Element], bool]:
        progress = problem.progress
        progress.report(0.0, "Fitting the responses")
        width = problem.targets.shape[1] + problem.sources.shape[1]
        lags = int(np.clip(len(self.rows) // (5 * width), 1, search.ARX_LAGS))
        arx_rows = self._record.usable_rows(lags)
        if len(arx_rows) > 2 * lags * width:
            elements = search.started(problem, elements, arx_rows, lags)
        for fraction in (0.1, 0.3):
            progress.report(fraction, "Fitting the responses")
            elements = problem.refined(search.rescanned(problem, elements))[0]
        progress.report(0.5, "Choosing the form of each response")
        problem = replace(problem, order=order_by_aic(problem.unexplained(elements), self.rows))
        elements = problem.refined(search.significant(problem, problem.refined(elements)[0]))[0]
        elements, _, converged = problem.refined(search.with_second_lags(problem, elements))
        return problem, elements, converged

    def _with_whole_delay(self, element: Element) -> Element:
        """A dead time of 0.98 samples is 1 for all the data can tell, and the Harris index jumps between them."""
        error = self.errors[self._pair_of(element)][2] / self._record.sample_time
        whole = float(np.ceil(element.delay))
        return replace(element, delay=whole) if whole - element.delay < min(2 * error, 0.15) else element

    def _pair_of(self, element: Element) -> tuple[str, str]:
        return self._outputs[element.row], self._sources[element.column]

    def _gain_unit(self, element: Element) -> float:
        return float(self._sizes[element.row]) / spread_of(self._record.sources[self._sources[element.column]])

    def _responses_of(self, elements: list[Element]) -> ResponseMatrix:
        return {self._pair_of(e): e.response(self._record.sample_time, self._gain_unit(e)) for e in elements}

    def _standard_errors(self) -> dict[tuple[str, str], tuple[float, float, float]]:
        errors, start, sample_time = {}, 0, self._record.sample_time
        for element in self._elements:
            gain, *lags, delay = np.sqrt(np.diag(self._covariance))[start : start + len(element.lags) + 2]
            start += len(element.lags) + 2
            gain_error = replace(element, gain=gain).response(sample_time, self._gain_unit(element)).gain
            lag_error = lags[int(np.argmax(element.lags))] * max(element.lags) * sample_time
            errors[self._pair_of(element)] = (
                float(gain_error or 0),
                float(lag_error),
                float(delay * sample_time),
            )
        return errors

    def resampled(self, counts: Floats) -> ResponseMatrix:
        """The responses that a bootstrap draw with these row counts would give, to first order."""
        moved = stacked(self._elements) + self._covariance @ (counts[self.rows] @ self._scores)
        return self._responses_of(unstacked(self._elements, moved, len(self._record)))

    def _validated(self) -> Validation:
        split = int(_TRAINING_SHARE * len(self.rows))
        training, rows = replace(self._problem, rows=self.rows[:split]), self.rows[split:]
        left = training.unexplained(training.refined(self._elements)[0])
        noise = Autoregression.fit(left, training.rows, training.order)
        regressors = Autoregression.fit(left, rows, training.order).regressors
        measured = np.column_stack([values[rows] for values in self._record.outputs.values()])
        missed = (left[rows] - left[rows].mean(axis=0)) * self._sizes
        missed = np.where(self._record.integrating, np.cumsum(missed, axis=0), missed)
        surprise = (left[rows] - regressors @ noise.parameters) * self._sizes
        return Validation(rows, measured, measured - missed, measured - surprise)


class NoiseFit:
    """A VAR of what the responses leave unexplained, together with the measured disturbances that move."""

    def __init__(self, record: Record, responses: ResponseMatrix) -> None:
        self._record = record
        self.disturbances = [name for name, values in record.disturbances.items() if spread_of(values)]
        self.rows = _fit_rows(record)
        signals = self._signals(responses)
        self._sizes = np.array([spread_of(column) or 1.0 for column in signals[self.rows].T])
        self.order = order_by_aic(signals / self._sizes, self.rows)

    def _signals(self, responses: ResponseMatrix) -> Floats:
        disturbances = [self._record.disturbances[name] for name in self.disturbances]
        centred = [bridged(values) - np.nanmean(values) for values in disturbances]
        return np.column_stack([unexplained(self._record, responses), *centred])

    def noise(self, responses: ResponseMatrix, counts: Floats | None = None) -> Noise:
        weights = None if counts is None else counts[self.rows]
        fit = Autoregression.fit(self._signals(responses) / self._sizes, self.rows, self.order, weights)
        return autoregressive_noise(fit.coefficients, fit.covariance, self._sizes)
