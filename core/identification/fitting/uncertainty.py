"""The standard errors of fitted gains and curves, including the doubt about their form."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.arrays import Floats, Indices
from core.identification.fitting.flexible import Flexible
from core.identification.fitting.kernels import LEAST_EVIDENCE
from core.identification.fitting.low_order_search import Match
from core.identification.fitting.prediction_error import Problem
from core.identification.forms.form import Form, gain_of, places, prior_precision, stacked, steps_of, unit_step
from core.identification.forms.free_curve import Curve

# Chosen: above this deviance against no effect, the data decides a response and the prior hardly does.
STRONG_EVIDENCE = 30.0
# Chosen: where an output has no clear response, a faint one is given a lag of a thirtieth of the horizon.
_LAGS_IN_A_HORIZON = 30
_LEAST_INFORMATION = 1e-6
_SINGULAR = 1e-13
_TINY = 1e-100


class ParameterErrors:
    """The parameters' covariance C = (J'J + P)^-1, from the data's information J'J and the prior's precision P.

    It holds only if the noise model does. So each gain's variance is also estimated from how far blocks of the record
    disagree about it (a 'sandwich' estimate), and where that is larger the response's variances are widened to match.

    `best_gains` are those after one Gauss-Newton step, for forms that are not yet at the least cost.
    """

    def __init__(self, problem: Problem, forms: Sequence[Form]) -> None:
        from scipy.linalg import block_diag

        self._forms = forms
        self._places = places(forms)
        quadratic = problem.quadratic(forms, problem.noise_model(forms))
        prior = prior_precision(forms)
        curvature = quadratic.information + prior
        sizes = np.sqrt(np.diag(curvature))
        scaling = np.outer(sizes, sizes)
        self._covariance = np.linalg.pinv(curvature / scaling, _SINGULAR, hermitian=True) / scaling

        to_gains = block_diag(*(form.to_gain for form in forms))
        gains_per_score = to_gains @ self._covariance
        block_deviations = quadratic.block_scores - quadratic.block_scores.mean(axis=0)
        seen_variances = ((block_deviations @ gains_per_score.T) ** 2).sum(axis=0)
        expected_variances = ((gains_per_score @ quadratic.information) * gains_per_score).sum(axis=1)
        self._widening = np.maximum(seen_variances / np.maximum(np.abs(expected_variances), _TINY), 1.0)
        widening = np.sqrt(np.outer(self._widening, self._widening))
        self.gain_covariance: Floats = gains_per_score @ to_gains.T * widening
        parameters = stacked(forms)
        self.best_gains: Floats = to_gains @ parameters + gains_per_score @ (quadratic.score - prior @ parameters)

    def curve_variances(self, cell: int, knots: Indices) -> Floats:
        """The variance of one step response at the knots: the diagonal of D C D', with D its derivatives."""
        step = unit_step(knots)
        derivatives = self._forms[cell].derivatives(step)(slice(0, len(step)))[1 + knots]
        place = self._places[cell]
        variances = ((derivatives @ self._covariance[place, place]) * derivatives).sum(axis=1)
        return np.asarray(self._widening[cell] * variances.clip(0))


def pooled_errors(
    forms: Sequence[Form], form_errors: ParameterErrors, curves: Sequence[Curve], curve_errors: ParameterErrors
) -> tuple[Floats, list[Floats]]:
    """The gains' covariance, and each response's standard errors at its knots.

    The chosen form and the free curve are taken to be equally likely. The mean square error about the chosen one is
    then (its variance + the curve's variance + the gap between them²) / 2.
    """
    gain_gaps = np.array([gain_of(form) - curve.increments.sum() for form, curve in zip(forms, curves, strict=True)])
    covariance = (form_errors.gain_covariance + curve_errors.gain_covariance + np.outer(gain_gaps, gain_gaps)) / 2
    spreads = []
    for cell, (form, curve) in enumerate(zip(forms, curves, strict=True)):
        gaps = steps_of(form, curve.knots) - curve.at_knots
        variances = form_errors.curve_variances(cell, curve.knots) + curve_errors.curve_variances(cell, curve.knots)
        spreads.append(np.sqrt((variances + gaps**2) / 2))
    return covariance, spreads


def widened_for_faint_gains(covariance: Floats, flexible: Flexible, nearest: Sequence[Match]) -> Floats:
    """The prior draws a faint gain towards zero, and its variance must allow for that having been wrong."""
    least_variances = [_faint_variance(flexible, nearest, cell) for cell in range(len(nearest))]
    return covariance + np.diag(np.maximum(least_variances - np.diag(covariance), 0.0))


def _faint_variance(flexible: Flexible, nearest: Sequence[Match], cell: int) -> float:
    """The mean square error of a faint gain, by a fit without prior in the shape of the output's clearest response."""
    if flexible.evidence[cell] > STRONG_EVIDENCE:
        return 0.0
    curve = flexible.curves[cell]
    likelihood = flexible.likelihoods[cell]
    is_same_output = [other.row == curve.row for other in flexible.curves]
    clearest = int(np.argmax(np.where(is_same_output, flexible.evidence, -np.inf)))
    element = replace(nearest[clearest].element, gain=1.0)
    if flexible.evidence[clearest] <= LEAST_EVIDENCE:
        element = replace(element, lag=curve.knots[-1] / _LAGS_IN_A_HORIZON)
    shape = element.increments(curve.knots.astype(float))
    information = max(float(shape @ likelihood.information @ shape), _LEAST_INFORMATION)
    free_gain = shape @ likelihood.moment / information
    return 1 / information + float(free_gain - curve.increments.sum()) ** 2
