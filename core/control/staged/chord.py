"""The chord method: Newton's method with the KKT matrix of a nearby solved plan, so that nothing is factorised."""

from itertools import pairwise

import numpy as np

from core.arrays import Floats, Indices, Mask
from core.control.staged.newton import TOLERANCE, Anchor, largest, rows, sides_wanted, soft_scale
from core.control.staged.problem import Plans, Setting

# Chosen: a plan that converges slowly is cheaper by Newton's method proper. Its error may grow by a factor in the
# first steps, and must then shrink to a share in each.
_MOST_STEPS = 14
_FIRST_STEPS = 3
_FIRST_GROWTH = 3.0
_CONTRACTION = 0.7


def chord(
    anchors: list[Anchor],
    choice: Indices,
    setting: Setting,
    softened: Setting,
    soft: Mask,
    starts: Floats,
    plans: Plans,
) -> Mask:
    """Improve each plan in place with the anchor of its `choice`, keeping the bounds that it holds.

    The runs that are `soft` have the compliance of `softened`. It returns the runs that converged with the right
    bounds held.
    """
    stages = anchors[0].stages
    # The places that any run holds, and for each run at those places:
    held = plans.sides.any(axis=0)
    is_held = plans.sides[:, held] != 0
    bounds = np.where(plans.sides[:, held] < 0, setting.low[held], setting.high[held])
    compliance = np.where(soft[:, None], softened.compliance[held], setting.compliance[held])
    final_multipliers = np.zeros(bounds.shape)

    converged = np.zeros(len(starts), dtype=bool)
    going = np.argsort(choice, kind="stable")  # runs that share an anchor are solved together
    values = plans.values[going]
    last_error = np.full(len(going), np.inf)
    for step in range(_MOST_STEPS if len(going) else 0):
        errors = stages.residuals(stages.windows(starts[going], values), setting)
        multipliers = errors[:, held]
        off_bounds = values[:, held] - bounds[going] + compliance[going] * multipliers
        errors[:, held] = np.where(is_held[going], off_bounds, multipliers)
        error = largest(errors) / soft_scale(soft[going], multipliers)
        done = error <= TOLERANCE
        is_converging = error < (_FIRST_GROWTH if step < _FIRST_STEPS else _CONTRACTION) * last_error
        leaving = done | ~is_converging | (step == _MOST_STEPS - 1)
        if leaving.any():
            improved = leaving & (error < last_error)
            plans.values[going[improved]] = values[improved]
            converged[going[done]] = True
            final_multipliers[going[done]] = multipliers[done]
            going, values, errors, error = rows(~leaving, going, values, errors, error)
            if not len(going):
                break
        changes_of_anchor = (np.flatnonzero(np.diff(choice[going])) + 1).tolist()
        for first, end in pairwise([0, *changes_of_anchor, len(going)]):
            values[first:end] -= anchors[choice[going[first]]].kkt.solve(errors[first:end])
        last_error = error
    residuals = np.zeros_like(plans.values)
    residuals[:, held] = final_multipliers
    return converged & (sides_wanted(plans, residuals, setting) == plans.sides).all(axis=(1, 2))
