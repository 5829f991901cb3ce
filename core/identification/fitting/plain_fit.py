"""A second opinion on the responses of one output, from a test without feedback, and the average of the two.

The prediction-error fit leans on the quick moves, and gives each curve a prior of its own. But a real plant is not
quite linear, so its slow moves show somewhat other gains. And with few steps, a curve can take a slow upset for its
own slow part. The plain fit errs in other ways. It minimises the simulation's error, and gives all curves the same
smooth prior, of which cross-validation chooses the time scale and the strength r:

    increments = R z        z = (R' X' X R / N + r I)^-1 R' X' y / N

X holds the sources' past between the knots, and R is a square root of the kernel. The average of two fits whose errors
differ is usually nearer to the truth than either (Bates and Granger 1969).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats, Indices
from core.identification.fitting.kernels import smooth_root
from core.identification.fitting.prediction_error import Problem
from core.identification.forms.form import steps_of
from core.identification.forms.free_curve import Curve
from core.identification.forms.low_order import Element
from core.identification.regression import least_squares, residuals_of, with_constant

# Chosen: few enough stretches for each to be long beside a response, and enough to leave most rows for the others.
_STRETCHES = 5
# Chosen: the kernels' decay times, in horizons. A slower one would take slow upsets for a response.
_DECAYS = (0.125, 0.25, 0.5, 1.0, 2.0)
# Chosen: r, from one that leaves a clean record alone to one that leaves no effect.
_STRENGTHS = np.geomspace(1e-8, 100, 21)
# Chosen: the priors are averaged with weights of (squared error)^-this, so one that is 5 % worse counts a third.
_SHARPNESS = 22
# Chosen: a response has begun at this share of its height.
_BEGUN_SHARE = 0.05
# Chosen: the plain fit counts half, until its gains' variance is this many times the other fit's, as beside a drift.
_EQUAL_SHARE = 0.5
_MOST_VARIANCE_RATIO = 4.0
# Chosen: a longer record is thinned out. The simulation's errors are slow, so neighbouring rows say much the same.
_MOST_ROWS = 10_000
_TINY = 1e-30


@dataclass(frozen=True)
class PlainFit:
    """`steps` are by source and knot. `gain_variances` are the jackknife's, from leaving out each stretch."""

    steps: Floats
    gain_variances: Floats


def averaged_with_plain_fit(
    problem: Problem, forms: Sequence[Curve | Element], gain_variances: Floats, knots: Indices, horizon: int
) -> list[Curve | Element]:
    """The `forms` of the problem's only output, moved up to halfway to the plain fit.

    Those of a level stay, since its changes are mostly noise.
    """
    if forms[0].integrating:
        return list(forms)
    plain = plain_fit(problem, knots, horizon)
    variance_ratio = plain.gain_variances.sum() / max(gain_variances.sum(), _TINY)
    share = _EQUAL_SHARE / max(variance_ratio / _MOST_VARIANCE_RATIO, 1.0)

    averaged: list[Curve | Element] = []
    for form, plain_steps in zip(forms, plain.steps, strict=True):
        curve = _moved_towards(form, knots, plain_steps, share)
        averaged.append(_scaled_to(form, curve, problem) if isinstance(form, Element) else curve)
    return averaged


def _moved_towards(form: Curve | Element, knots: Indices, plain_steps: Floats, share: float) -> Curve:
    """The plain fit blurs a dead time, so it has no say until the response has begun."""
    steps = steps_of(form, knots)
    has_begun = np.logical_or.accumulate(np.abs(steps) >= _BEGUN_SHARE * np.abs(steps).max())
    moved = np.where(has_begun, steps + share * (plain_steps - steps), steps)
    return Curve.unrestrained(form.row, form.column, form.integrating, knots, np.diff(moved, prepend=0.0))


def _scaled_to(element: Element, curve: Curve, problem: Problem) -> Element:
    """A low-order form keeps its shape, at the size at which its effect is nearest to the curve's."""
    source = problem.sources[:, element.column]
    regressors = with_constant(element.effect(source)[problem.rows, None])
    _, factor = least_squares(regressors, curve.effect(source)[problem.rows]).tolist()
    lead_gain = None if element.lead_gain is None else factor * element.lead_gain
    return replace(element, gain=factor * element.gain, lead_gain=lead_gain)


def plain_fit(problem: Problem, knots: Indices, horizon: int) -> PlainFit:
    """Of the problem's only output. The `horizon` is that of the multi-step errors, and short beside the record."""
    source_count = problem.sources.shape[1]
    stretches = _Stretches(problem, knots)
    squared_errors = []
    fits = []
    for decay in _DECAYS:
        problem.progress.check()
        root = np.kron(np.eye(source_count), smooth_root(knots, decay * horizon))
        increments = stretches.fits(root)
        squared_errors.append(stretches.held_out_errors(increments))
        fits.append(increments)

    errors = np.maximum(np.concatenate(squared_errors), _TINY)
    weights = (errors.min() / errors) ** _SHARPNESS
    averages = np.concatenate(fits, axis=2) @ weights / weights.sum()
    steps = averages.reshape(-1, source_count, len(knots)).cumsum(axis=2)
    partial_gains = steps[:_STRETCHES, :, -1]
    return PlainFit(steps[-1], (_STRETCHES - 1) * partial_gains.var(axis=0))


class _Stretches:
    """The products Z'Z of Z = [X y] in each stretch of the rows, from which any fit and its errors follow."""

    def __init__(self, problem: Problem, knots: Indices) -> None:
        rows = problem.fresh_rows(0)
        rows = rows[:: len(rows) // _MOST_ROWS + 1]
        blank = Curve.unrestrained(0, 0, False, knots, np.zeros(len(knots)))
        every_row = slice(0, len(problem.sources))
        pasts = [blank.derivatives(source)(every_row)[rows] for source in problem.sources.T]
        signals = np.column_stack([*pasts, problem.targets[rows, 0]])
        signals = residuals_of(with_constant(problem.transients[rows]), signals) / np.sqrt(len(rows))
        stretches = np.array_split(signals, _STRETCHES)
        self._products = np.array([stretch.T @ stretch for stretch in stretches])
        self._offsets = np.array([stretch.sum(axis=0) / np.sqrt(len(stretch)) for stretch in stretches])

    def fits(self, root: Floats) -> Floats:
        """[fit, increment, strength]. Each fit leaves out one stretch, but for the last, which is to all of them."""
        moments = self._products[:, :-1, -1] @ root
        grams = root.T @ self._products[:, :-1, :-1] @ root
        fits = []
        for is_used in 1 - np.eye(_STRETCHES + 1, _STRETCHES):
            shares = is_used / is_used.mean()
            values, vectors = np.linalg.eigh(np.tensordot(shares, grams, axes=1))
            along_vectors = shares @ moments @ vectors
            fits.append(root @ vectors @ (along_vectors[:, None] / (values.clip(0)[:, None] + _STRENGTHS)))
        return np.array(fits)

    def held_out_errors(self, fits: Floats) -> Floats:
        """By strength, the mean square error on the stretches that were left out. An offset there does not count."""
        errors = np.zeros(len(_STRENGTHS))
        for products, offset, increments in zip(self._products, self._offsets, fits[:_STRETCHES], strict=True):
            to_error = np.vstack([-increments, np.ones(len(_STRENGTHS))])
            errors += (to_error * (products @ to_error)).sum(axis=0) - (offset @ to_error) ** 2
        return errors
