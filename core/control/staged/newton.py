"""The fast path: Newton's method on the KKT conditions, changing the held bounds as it goes.

Nothing is taken on trust. A plan only counts as solved once its residual, its bounds and the signs of its
multipliers have all been checked at the final point.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.arrays import Floats, Mask
from core.control.staged.kkt import Kkt
from core.control.staged.problem import HARD, Plans, Setting, Sides, Stages

# Chosen: the largest scaled residual of a solved plan, and how far such a plan may be beyond a hard bound.
TOLERANCE = 1e-8
BOUND_TOLERANCE = 10 * TOLERANCE
# Chosen: a softened plan has large multipliers, and round-off with them. Its tolerance grows by this for each unit.
_TOLERANCE_PER_MULTIPLIER = 0.1
# Chosen: Newton's method converges in a few steps or not at all.
_NEWTON_STEPS = 12
# Chosen: held bounds that still change in more than a few places after the first steps are cycling.
_SEARCHING_STEPS = 4
_FEW_CHANGES = 2
# Chosen: the second derivatives are reused once the error is this small, while each step cuts it to this share.
_NEARLY_THERE = 1e-4
_FAST_CONVERGENCE = 0.01
# Chosen: in scaled units, a longer step is shortened, and a larger error has diverged.
_LONGEST_STEP = 10.0
_DIVERGED = 1e12


def _errors(plans: Plans, residuals: Floats, setting: Setting) -> Floats:
    """What Newton's method drives to zero: the residual, or for a held variable its distance from the bound."""
    held = plans.sides != 0
    if not held.any():
        return residuals
    bounds = np.where(plans.sides < 0, setting.low, setting.high)
    return np.where(held, plans.values - bounds + setting.compliance * residuals, residuals)


def sides_wanted(plans: Plans, residuals: Floats, setting: Setting) -> Sides:
    """Hold what has crossed a bound, and release what its multiplier pulls inward."""
    crossed = (plans.values > setting.high + TOLERANCE).view(np.int8) - (plans.values < setting.low - TOLERANCE)
    kept = plans.sides * (plans.sides * residuals <= TOLERANCE)
    return np.where(setting.fixed, np.int8(1), np.where(plans.sides == 0, crossed, kept))


def largest(values: Floats) -> Floats:
    return np.abs(values).reshape(len(values), -1).max(axis=1)


def soft_scale(is_soft: Mask, multipliers: Floats) -> Floats:
    """For each run, by what factor its tolerance is wider."""
    return 1 + is_soft * _TOLERANCE_PER_MULTIPLIER * np.abs(multipliers).max(axis=1, initial=0.0)


def rows(chosen: Mask, *arrays: NDArray[Any]) -> list[NDArray[Any]]:
    """The chosen runs of each array."""
    return [array[chosen] for array in arrays]


def keeps_hard_bounds(plans: Plans, setting: Setting) -> Mask:
    beyond = np.maximum(setting.low - plans.values, plans.values - setting.high)
    return np.asarray(((beyond <= BOUND_TOLERANCE) | (setting.compliance > HARD)).all(axis=(1, 2)))


def newton(stages: Stages, setting: Setting, starts: Floats, plans: Plans) -> Mask:
    """Improve the plans in place, and return which of them are solved."""
    solved = np.zeros(len(starts), dtype=bool)
    runs = np.arange(len(starts))
    work = plans.copy()
    minimal = np.ones(len(starts), dtype=bool)
    last_error: Floats = np.zeros(len(starts))
    curvatures = np.empty((*plans.values.shape[:2], len(stages.coarse.hessian[1])))
    with np.errstate(all="ignore"):
        for step in range(_NEWTON_STEPS + 1):
            windows = stages.windows(starts[runs], work.values)
            residuals = stages.residuals(windows, setting)
            wanted = sides_wanted(work, residuals, setting)
            changes = np.count_nonzero(wanted != work.sides, axis=(1, 2))
            # The multipliers of a guess mean little, so nothing is released before the first step.
            work.sides = wanted if step else np.where(wanted == 0, work.sides, wanted)
            errors = _errors(work, residuals, setting)
            error = largest(errors)
            done = (changes == 0) & (error <= TOLERANCE)
            if done.any():
                plans[runs[done]] = work[done]
                solved[runs[done]] = minimal[done] & keeps_hard_bounds(work[done], setting)
            is_settling = (changes <= _FEW_CHANGES) | (step < _SEARCHING_STEPS)
            going = ~done & (error < _DIVERGED) & is_settling
            if step == _NEWTON_STEPS or not going.any():
                break
            if not going.all():
                work = work[going]
                runs, windows, errors, curvatures, error, last_error = rows(
                    going, runs, windows, errors, curvatures, error, last_error
                )
            stale = (error > _NEARLY_THERE) | (error > _FAST_CONVERGENCE * last_error)
            last_error = error
            curvatures[stale] = stages.coarse.curvatures(windows[stale], setting)
            kkt = Kkt(stages.coarse, curvatures, work.sides, setting)
            change = kkt.solve(errors)
            length = largest(change[:, :, stages.primal])
            shortening = np.where(kkt.regular, np.maximum(length / _LONGEST_STEP, 1.0), np.nan)
            work.values -= change / shortening[:, None, None]
            minimal = kkt.minimal
    return solved


@dataclass(frozen=True)
class Anchor:
    """A solved plan with its factorised KKT matrix, from which nearby problems are solved without refactorising."""

    stages: Stages
    setting: Setting
    start: Floats
    plan: Plans
    kkt: Kkt
    sensitivity: Floats

    @classmethod
    def at(cls, stages: Stages, setting: Setting, start: Floats, plan: Plans) -> "Anchor":
        curvatures = stages.curvatures(stages.windows(start[None], plan.values), setting)
        kkt = Kkt(stages, curvatures, plan.sides, setting)
        return cls(stages, setting, start, plan, kkt, kkt.sensitivity())

    def predicted(self, starts: Floats) -> Plans:
        """The plans from other starts, to first order."""
        values = self.plan.values + np.tensordot(starts - self.start, self.sensitivity, 1)
        return Plans(values, np.repeat(self.plan.sides, len(starts), axis=0))
