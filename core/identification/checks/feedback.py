"""Whether an input answered the outputs enough to bias the gains.

There are two tests on one autoregression of all the signals: whether past outputs help to predict the input (Granger
1969), and whether the input moves with an output within the sample, as a controller's does.
"""

from functools import cached_property
from itertools import product
from typing import Literal

import numpy as np

from core.arrays import Floats, Indices
from core.identification.record import Record, spread_of, standardised
from core.identification.regression import Autoregression, lagged, least_squares, residuals_of, with_constant
from core.loops.settings_seen import seen_pi

Movement = Literal["still", "steps", "free", "feedback"]

# Chosen: an input moved in steps if it changed a dozen times or fewer (in at most a tenth of its samples), or in at
# most this share of them. No controller moves so seldom.
_FEW_STEPS = 12
_SAMPLES_PER_STEP = 10
_STEPPED_SHARE = 0.02
# Chosen: the risk of a false alarm, shared between the inputs.
_SIGNIFICANCE = 0.01
# Chosen: too few lags give false alarms, so there are as many as the rows can pay for, up to ten.
_MOST_LAGS = 10
_ROWS_PER_PARAMETER = 4
# Chosen: with fewer degrees of freedom nothing can be shown, and feedback is assumed.
_LEAST_FREEDOM = 10
# Chosen: the samples over which the responses to a shock are followed.
_HORIZON = 60
# Chosen: the input's older past enters as its sums between these ages, about a third apart, up to a tenth of the rows.
_OLDER_AGES = (14, 19, 25, 33, 43, 55, 70, 90, 115, 150)
_ROWS_PER_AGE = 10
# Chosen: an input of which the outputs' noise drives less than this, or which it biases by less, counts as free.
_MOST_DRIVEN_SHARE = 0.1
_MOST_BIAS = 0.1
# Chosen: a link within the sample needs this squared correlation, and this chi-square, which chance gives once in 2000.
_LEAST_SQUARED_CORRELATION = 0.05
_LEAST_CHI_SQUARE = 12
# Chosen: a controller moves at no less than this share of its reading's changes.
_LEAST_ANSWERED_SHARE = 0.3
# Chosen: noise makes a controller's moves at least Gaussian (3). A test signal's are flat (1.8) or two-valued (1).
_TEST_SIGNAL_KURTOSIS = 2.4
# Chosen: a step response that grows beyond this multiple of its first value is a process's.
_PROCESS_GROWTH = 1.25
# Chosen: a PI law must explain more than this share of the input's moves.
_LEAST_PI_FIT = 0.5
_HUGE = 1e9
_LEAST_VARIANCE = 1e-12
_LEAST_SHARE = 1e-9
_TINY = 1e-60


def movements(record: Record, open_loop: bool) -> dict[str, Movement]:
    """How each input moved. With `open_loop`, the user vouches that none answered the outputs."""
    moved = {name: _movement_at_first_sight(record, name, open_loop) for name in record.inputs}
    suspects = [name for name, movement in moved.items() if movement == "free"]
    if suspects and not open_loop:
        joint_past = _JointPast(record)
        answering = [name for name in suspects if joint_past.answers_outputs(name) or _follows_an_error(record, name)]
        moved |= dict.fromkeys(answering, "feedback")
    return moved


def has_a_trace_of_feedback(record: Record, moved: dict[str, Movement]) -> bool:
    """Whether an input that counts as free still answers the outputs. That biases a fit that has no noise model."""
    free = [column for column, name in enumerate(record.inputs) if moved[name] == "free"]
    if not free:
        return False
    joint_past = _JointPast(record)
    return not joint_past.can_tell or any(joint_past.is_granger_caused(column) for column in free)


def _follows_an_error(record: Record, name: str) -> bool:
    """Derivative action can hide a controller from both tests. But its moves still follow set point minus reading."""
    pairs = product(record.probes.values(), record.outputs.values())
    laws = (seen_pi(set_point - reading, record.inputs[name]) for set_point, reading in pairs if spread_of(set_point))
    return any(law and law.fit > _LEAST_PI_FIT for law in laws)


def _movement_at_first_sight(record: Record, name: str, open_loop: bool) -> Movement:
    values = record.inputs[name]
    if not spread_of(values):
        return "still"
    if name in record.partly_automatic and not open_loop:
        return "feedback"
    good = values[~np.isnan(values)]
    most_steps = max(min(_FEW_STEPS, len(good) / _SAMPLES_PER_STEP), _STEPPED_SHARE * len(good))
    return "steps" if np.count_nonzero(np.diff(good)) <= most_steps else "free"


class _JointPast:
    """An autoregression of the sources and the outputs together, in that order."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._source_count = len(record.sources)
        signals = [*record.sources.values(), *record.outputs.values()]
        self._signals = np.column_stack([standardised(values) for values in signals])
        self._lags = int(np.clip(len(record) // (_ROWS_PER_PARAMETER * len(signals)), 1, _MOST_LAGS))
        self._rows = record.usable_rows(self._lags)
        self._freedom = len(self._rows) - self._lags * len(signals) - 1

    @cached_property
    def _fit(self) -> Autoregression:
        return Autoregression.fit(self._signals, self._rows, self._lags)

    @property
    def can_tell(self) -> bool:
        return self._freedom >= _LEAST_FREEDOM

    def answers_outputs(self, name: str) -> bool:
        column = list(self._record.sources).index(name)
        if not self.can_tell or self._acts_within_the_sample(column):
            return True
        return self.is_granger_caused(column) and self._is_biased(column)

    def is_granger_caused(self, column: int) -> bool:
        """The F test of whether the outputs' past lowers the sum of squares S with which the input is predicted.

        F = ((S without - S with) / parameters added) / (S with / degrees of freedom)
        """
        from scipy.special import fdtrc

        older_past = self._older_past(column)
        sources_past = lagged(self._signals[:, : self._source_count], self._rows, 1, self._lags)
        without_outputs = self._sum_of_squares(with_constant(sources_past, older_past), column)
        with_outputs = self._sum_of_squares(np.hstack([self._fit.regressors, older_past]), column)
        added = self._lags * len(self._record.outputs)
        f_ratio = max(without_outputs - with_outputs, 0.0) / added / (with_outputs / self._freedom)
        return bool(fdtrc(added, self._freedom, f_ratio) <= _SIGNIFICANCE / len(self._record.inputs))

    def _older_past(self, column: int) -> Floats:
        """After a long dead time the outputs recall old moves, so the input's own older past must count too."""
        ages = [self._lags, *(age for age in _OLDER_AGES if age < len(self._rows) / _ROWS_PER_AGE)]
        earlier_rows = np.maximum(self._rows[:, None] - np.array(ages), 0)
        return np.diff(np.cumsum(self._signals[:, column])[earlier_rows])

    def _sum_of_squares(self, regressors: Floats, column: int) -> float:
        residuals = residuals_of(regressors, self._signals[self._rows, column])
        return float((residuals**2).sum()) + _LEAST_VARIANCE * len(residuals)

    def _is_biased(self, column: int) -> bool:
        """Whether the feedback is strong enough to matter, by the shares of variance that the outputs' shocks cause.

        The bias is about the correlation of input and noise, times the noise's size beside the response's.
        """
        outputs = slice(self._source_count, None)
        variances = (self._shock_responses() ** 2).sum(axis=0)
        noise_shares = variances[:, outputs].sum(axis=1) / variances.sum(axis=1)
        input_share = noise_shares[column]
        output_share = float(noise_shares[outputs].max())
        bias = np.sqrt(input_share * output_share / max(1 - output_share, _LEAST_SHARE))
        return bool(input_share > _MOST_DRIVEN_SHARE and bias > _MOST_BIAS)

    def _shock_responses(self) -> Floats:
        """The impulse responses, by time, signal and shock.

        The Cholesky factor credits to the sources what they share with the outputs within a sample.
        """
        coefficients = self._fit.coefficients
        responses = np.zeros((self._lags + _HORIZON, *coefficients.shape[1:]))
        responses[self._lags] = np.linalg.cholesky(self._fit.covariance)
        for k in range(self._lags + 1, len(responses)):
            latest_first = responses[k - self._lags : k][::-1]
            responses[k] = np.einsum("lij,ljk->ik", coefficients, latest_first).clip(-_HUGE, _HUGE)
        return responses

    def _acts_within_the_sample(self, column: int) -> bool:
        """A PI loop passes Granger's test, as its past moves already tell the past readings.

        It shows as a link within the sample, and so does a fast process. But a process goes on in the direction in
        which it started, where the inverse of a controller stays there or falls back.
        """
        innovations = self._fit.residuals[:, column]
        if not innovations.std() or np.mean(innovations**4) / innovations.var() ** 2 < _TEST_SIGNAL_KURTOSIS:
            return False
        for output, fresh in enumerate(self._record.fresh.values(), self._source_count):
            # A loop may act on a reading that is only logged now and then.
            is_fresh = fresh[self._rows]
            residuals = self._fit.residuals[is_fresh]
            if self._change_together(column, output) and _are_linked(residuals[:, column], residuals[:, output]):
                steps = self._step_response(column, output, self._rows[is_fresh])
                growth = steps[1:] / steps[0]
                if np.median(growth) < _PROCESS_GROWTH and growth[-1] < _PROCESS_GROWTH:
                    return True
        return False

    def _change_together(self, column: int, output: int) -> bool:
        input_changes = np.diff(self._signals[:, column]) != 0
        output_changes = np.diff(self._signals[:, output]) != 0
        return bool((input_changes & output_changes).sum() > _LEAST_ANSWERED_SHARE * output_changes.sum())

    def _step_response(self, column: int, output: int, rows: Indices) -> Floats:
        """By the ARX model y(k) = a1 y(k - 1) + ... + b0 u(k) + b1 u(k - 1) + ..., in which all the sources act."""
        lags = self._lags
        output_past = lagged(self._signals[:, [output]], rows, 1, lags)
        sources = lagged(self._signals[:, : self._source_count], rows, 0, lags)
        weights = least_squares(with_constant(output_past, sources), self._signals[rows, output])
        a = weights[1 : 1 + lags]
        b = weights[1 + lags :].reshape(lags + 1, -1)[:, column]
        forcing = np.cumsum(b)
        steps = np.zeros(lags + _HORIZON // 2)
        for k in range(_HORIZON // 2):
            latest_first = steps[k : k + lags][::-1]
            steps[k + lags] = np.clip(a @ latest_first + forcing[min(k, lags)], -_HUGE, _HUGE)
        return steps[lags:]


def _are_linked(first: Floats, second: Floats) -> bool:
    """Whether two series of innovations are correlated, both by enough to matter and beyond chance."""
    squared_correlation = float(first @ second) ** 2 / max(float((first @ first) * (second @ second)), _TINY)
    by_chance = _LEAST_CHI_SQUARE / max(len(first), 1)
    return bool(squared_correlation > max(_LEAST_SQUARED_CORRELATION, by_chance))
