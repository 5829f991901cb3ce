"""What the priors may have hidden of the gains.

A curve's prior is chosen to suit what the data shows best, which is the quick part of the response. It then says that
nothing slower follows, and that a faint effect is none. Where the slow moves are few beside the upsets, the data cannot
object. Such gains are then pulled aside, and so are those of inputs that moved together with theirs. Their standard
errors are the prior's rather than the data's.

So each curve is given three more terms, whatever its prior says, and all are fitted again together:

    curve + a x (its nearest lag) + b x (a slower lag) + c x (a much slower lag)

With g the chosen gains, and h and H the gains and the covariance of that fit, the mean square error of g is

    M = H + (h - g)(h - g)'

The gains stay as they are, since h scatters more. Their covariance is raised to M wherever it is less.
"""

from dataclasses import replace

import numpy as np

from core.arrays import Floats
from core.identification.fitting.form_choice import Choice
from core.identification.fitting.kernels import LEAST_EVIDENCE
from core.identification.fitting.uncertainty import ParameterErrors
from core.identification.forms.form import gain_of
from core.identification.forms.free_curve import Curve

# Chosen on simulated units: each tail's lag, in horizons of the multi-step errors, and the standard deviation of its
# gain, in heights of its curve.
_TAILS = ((0.5, 0.4), (1.5, 0.2))
_RELATIVE_RIDGE = 1e-9
_TINY = 1e-30


def with_hidden_tails(choice: Choice, covariance: Floats) -> Floats:
    """The gains' `covariance` with this doubt."""
    curves = [_loosened(choice, cell) for cell in range(len(choice.curves))]
    errors = ParameterErrors(choice.problem, curves)
    gaps = errors.best_gains - [gain_of(form) for form in choice.forms]
    return at_least(covariance, errors.gain_covariance + np.outer(gaps, gaps))


def _loosened(choice: Choice, cell: int) -> Curve:
    """The same curve, with the three terms at zero. A faint one takes the lag of its output's clearest response."""
    curve = choice.curves[cell]
    siblings = choice.cells_of(curve.row)
    clearest = max(siblings, key=lambda sibling: choice.evidence[sibling])
    is_clear = choice.evidence[cell] > LEAST_EVIDENCE
    nearest = replace(choice.nearest[cell if is_clear else clearest].element, immediate=None)

    height = np.abs(curve.at_knots).max()
    largest_height = max(np.abs(choice.curves[sibling].at_knots).max() for sibling in siblings)
    terms = [replace(nearest, gain=largest_height)]
    terms += [replace(nearest, gain=size * height, lag=slowness * choice.horizon) for slowness, size in _TAILS]
    increments = [term.increments(curve.knots.astype(float)) for term in terms]
    root = np.column_stack([curve.root, *increments])
    return replace(curve, root=root, parameters=np.append(curve.parameters, np.zeros(len(terms))))


def at_least(covariance: Floats, least: Floats) -> Floats:
    """A covariance that gives every combination of the gains at least the variance that either of these gives it.

    Both are diagonal in the directions w that solve least w = ratio x covariance w. Each takes the larger variance.
    """
    from scipy.linalg import eigh

    ridge = np.diag(_RELATIVE_RIDGE * (np.diag(covariance) + np.diag(least)) + _TINY)
    covariance = covariance + ridge
    ratios, directions = eigh(least, covariance)
    patterns = covariance @ directions
    return np.asarray((patterns * np.maximum(ratios, 1.0)) @ patterns.T)
