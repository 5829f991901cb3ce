"""Which form each response takes. Time is in samples, and signals are standardised.

A low-order form replaces the free curve if it fits about as well and agrees with it. It must then also predict rows
that it was not fitted to about as well, which is cross-validation (Ljung 1999). Without feedback, the result is
averaged with the fit of `plain_fit.py`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats, Indices, Mask, correlation_time
from core.identification.fitting.flexible import Flexible
from core.identification.fitting.kernels import LEAST_EVIDENCE
from core.identification.fitting.low_order_search import Match, nearest_elements
from core.identification.fitting.multi_step import multi_step
from core.identification.fitting.plain_fit import averaged_with_plain_fit
from core.identification.fitting.prediction_error import Problem
from core.identification.fitting.uncertainty import (
    STRONG_EVIDENCE,
    ParameterErrors,
    pooled_errors,
    widened_for_faint_gains,
)
from core.identification.forms.form import Form
from core.identification.forms.free_curve import Curve, moving_time
from core.identification.forms.low_order import Element

# Chosen: the first part of the rows is fitted, and the rest is held out.
TRAINING_SHARE = 0.7
# Chosen: the record holds at least so many horizons of the multi-step error, so that its mean says something.
_LEAST_HORIZONS = 25
# Derived: one lag does four fifths of its move in 1.6 time constants, so its lag is 0.6 of its moving time.
_LAG_PER_MOVING_TIME = 0.6
# Chosen: in samples. It keeps the priors from pressing a quick plant's lags towards zero.
_LEAST_USUAL_LAG = 2.0
# Chosen: a lightly damped swing could as well be the noise's, so it needs five times the evidence.
_LIGHT_DAMPING = 0.4
_SWING_EVIDENCE = 5 * STRONG_EVIDENCE
# Chosen: the simulation's error counts up to this many times as much as its few independent stretches would say. A
# real plant is not quite linear, and the gains should then fit its slow moves rather than its quick ones.
_SIMULATION_EMPHASES = (5.0, 1.5)
# Chosen: the deviance a response that this may cost, which is about what chance would.
_MOST_DEVIANCE_SPENT = 1.5
# Chosen: a low-order form may fit worse by AIC's 2 for each parameter that it saves, and by this much more.
_DEVIANCE_ALLOWANCE = 6
# Chosen: how far it may stray from the curve, and its gain from the curve's: in standard errors, plus a share of the
# curve's height.
_CURVE_ERRORS = 3
_CURVE_SHARE = 0.1
_GAIN_ERRORS = 2.5
_GAIN_SHARE = 0.03
# Chosen: within this share of the height it is the same curve. With little noise, even the straight pieces between
# the knots would show in the deviance.
_SAME_CURVE = 0.025
# Chosen: on held-out rows it is worse if its squared error is larger by so many standard errors, taken from so many
# blocks, and by this share.
_WORSE_ERRORS = 2.5
_COMPARED_BLOCKS = 8
_WORSE_SHARE = 0.02
# Chosen: iterations for fits that start near their answer. Free curves are linear, and need the fewest.
_FEW_ITERATIONS = 3
_SOME_ITERATIONS = 4
_TRAINING_ITERATIONS = 6


@dataclass(frozen=True)
class Choice:
    """Lists are by response. `nearest` has one lag. `held_out` are the forms fitted to the rows before `split`.

    `gain_covariance` and `spreads`, the standard errors at the knots, include the doubt about the form.
    `horizon` is that of the multi-step errors.
    """

    problem: Problem
    forms: list[Curve | Element]
    curves: list[Curve]
    nearest: list[Match]
    evidence: Floats
    gain_covariance: Floats
    spreads: list[Floats]
    held_out: list[Curve | Element]
    split: int
    horizon: int
    converged: bool

    def cells_of(self, output: int) -> list[int]:
        return [cell for cell, form in enumerate(self.forms) if form.row == output]


def chosen_forms(flexible: Flexible, instruments: Floats | None, is_independent: bool) -> Choice:
    """`instruments` span what deliberate moves did under feedback. They are None for a test without it.

    The plain fit is only used for a test that `is_independent` of the outputs, without even a trace of feedback.
    """
    problem = flexible.problem
    curves = flexible.curves
    curve_errors = ParameterErrors(problem, curves)
    nearest, candidates = _candidates(flexible, curve_errors)
    forms, converged = problem.minimised(candidates)

    # Outputs that share a disturbance go without: a simulation cannot use what one tells of another's noise.
    may_simulate = instruments is None and problem.targets.shape[1] == 1
    weighted = _with_simulation(problem, forms) if may_simulate else problem
    if weighted.simulation_weight:
        curves = weighted.refined(curves, _SOME_ITERATIONS)
        forms, converged = weighted.minimised(forms)

    split = int(TRAINING_SHARE * len(problem.rows))
    horizon = min(moving_time(curves), len(problem.rows) // _LEAST_HORIZONS)
    training = replace(weighted, rows=problem.rows[:split])
    held_out = training.refined(forms, _TRAINING_ITERATIONS)
    if any(isinstance(form, Element) for form in forms):
        form_misfit = problem.unexplained(held_out)
        curve_misfit = problem.unexplained(training.refined(curves, _FEW_ITERATIONS))
        is_worse = _clearly_worse(form_misfit, curve_misfit, problem.rows[split:], horizon, instruments)
        if is_worse.any():
            forms = [curve if is_worse[form.row] else form for form, curve in zip(forms, curves, strict=True)]
            forms, converged = weighted.minimised(forms)
            held_out = training.refined(forms, _SOME_ITERATIONS)

    form_errors = ParameterErrors(problem, forms)
    covariance, spreads = pooled_errors(forms, form_errors, curves, curve_errors)
    covariance = widened_for_faint_gains(covariance, flexible, nearest)
    if may_simulate and is_independent:
        gain_variances = np.diag(form_errors.gain_covariance)
        # Not the held-out forms: on their fewer rows the plain fit scatters enough to refute a sound model.
        forms = averaged_with_plain_fit(problem, forms, gain_variances, curves[0].knots, horizon)
    return Choice(
        problem, forms, curves, nearest, flexible.evidence, covariance, spreads, held_out, split, horizon, converged
    )


def _candidates(flexible: Flexible, errors: ParameterErrors) -> tuple[list[Match], list[Curve | Element]]:
    """For each response, its nearest form with one lag, and the simplest form that does as well as its curve."""
    nearest = []
    forms: list[Curve | Element] = []
    for cell, curve in enumerate(flexible.curves):
        flexible.problem.progress.check()
        of_same_output = [other for other in flexible.curves if other.row == curve.row]
        usual_lag = max(_LAG_PER_MOVING_TIME * moving_time(of_same_output), _LEAST_USUAL_LAG)
        is_strong = flexible.evidence[cell] > STRONG_EVIDENCE
        one_lag, best = nearest_elements(curve, flexible.likelihoods[cell], usual_lag, any_form=is_strong)
        swings = best.element.damping is not None and best.element.damping < _LIGHT_DAMPING
        match = one_lag if swings and flexible.evidence[cell] <= _SWING_EVIDENCE else best
        spreads = np.sqrt(errors.curve_variances(cell, curve.knots))
        nearest.append(one_lag)
        forms.append(match.element if _does_as_well(match, flexible, cell, spreads) else curve)
    return nearest, forms


def _does_as_well(match: Match, flexible: Flexible, cell: int, spreads: Floats) -> bool:
    """It must fit as well, and stay within the curve's band. A faint effect has no form to speak of."""
    curve = flexible.curves[cell]
    element = match.element
    steps = curve.at_knots
    height = np.abs(steps).max()
    gaps = np.abs(element.steps(curve.knots.astype(float)) - steps)
    saved_parameters = max(flexible.freedoms[cell] - len(element.parameters), 0.0)
    extra_deviance = match.deviance - flexible.likelihoods[cell].deviance(curve.increments)

    fits = extra_deviance < 2 * saved_parameters + _DEVIANCE_ALLOWANCE
    is_in_band = (gaps < _CURVE_ERRORS * spreads + _CURVE_SHARE * height).all()
    is_same_curve = gaps.max() < _SAME_CURVE * height
    gain_agrees = abs(element.gain - steps[-1]) < _GAIN_ERRORS * spreads[-1] + _GAIN_SHARE * height
    is_clear = flexible.evidence[cell] > LEAST_EVIDENCE
    return bool(is_clear and gain_agrees and (is_same_curve or (fits and is_in_band)))


def _with_simulation(problem: Problem, forms: Sequence[Form]) -> Problem:
    """The problem with the simulation's error added, as far as the prediction error leaves the gains free.

    If it moved them further it would be biased, as by feedback too weak to refuse the data.
    """
    noise = problem.unexplained(forms)[problem.fresh_rows(0), 0]
    rows_per_independent_one = correlation_time(noise)
    least_cost = problem.cost(forms)
    for emphasis in _SIMULATION_EMPHASES:
        weighted = replace(problem, simulation_weight=min(emphasis / rows_per_independent_one, 1.0))
        moved = weighted.refined(forms, _FEW_ITERATIONS)
        if problem.cost(moved) - least_cost < _MOST_DEVIANCE_SPENT * len(forms):
            return weighted
    return problem


def _clearly_worse(misfit: Floats, rival: Floats, rows: Indices, horizon: int, instruments: Floats | None) -> Mask:
    """By output: whether the multi-step errors a exceed the rival's b by more than chance, and by enough to matter.

    The excess a² - b² is taken as (a - b)(a + b), so that the instruments can be applied to the difference.
    """
    difference = multi_step(misfit - rival, rows, horizon, instruments)
    total = multi_step(misfit + rival, rows, horizon, None)
    excesses = np.array([block.mean(axis=0) for block in np.array_split(difference * total, _COMPARED_BLOCKS)])
    standard_error = excesses.std(axis=0, ddof=1) / np.sqrt(_COMPARED_BLOCKS)
    mean_square = ((total / 2) ** 2).mean(axis=0)
    return np.asarray(excesses.mean(axis=0) > np.maximum(_WORSE_ERRORS * standard_error, _WORSE_SHARE * mean_square))
