"""The fast path: Newton's method on the KKT conditions, changing the held bounds as it goes.

Nothing is taken on trust. A plan only counts as solved once its residual, its bounds and the signs of its
multipliers have all been checked at the final point.
"""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Mask
from core.control.staged.kkt import Kkt
from core.control.staged.problem import HARD, Plans, Setting, Sides, Stages

TOLERANCE = 1e-8
_NEWTON_STEPS, _SEARCHING_STEPS = 12, 4
_NEARLY_THERE = 1e-4
_LONGEST_STEP = 10.0


def _errors(plans: Plans, residuals: Floats, setting: Setting) -> Floats:
    """What Newton's method drives to zero: the residual, or for a held variable its distance from the bound."""
    held = plans.sides != 0
    if not held.any():
        return residuals
    bounds = np.where(plans.sides < 0, setting.low, setting.high)
    return np.where(held, plans.values - bounds + setting.give * residuals, residuals)


def sides_wanted(plans: Plans, residuals: Floats, setting: Setting) -> Sides:
    """Hold what has crossed a bound, and release what its multiplier pulls inward."""
    crossed = (plans.values > setting.high + TOLERANCE).view(np.int8) - (plans.values < setting.low - TOLERANCE)
    kept = plans.sides * (plans.sides * residuals <= TOLERANCE)
    return np.where(setting.fixed, np.int8(1), np.where(plans.sides == 0, crossed, kept))


def largest(values: Floats) -> Floats:
    return np.abs(values).reshape(len(values), -1).max(axis=1)


def keeps_hard_bounds(plans: Plans, setting: Setting) -> Mask:
    beyond = np.maximum(setting.low - plans.values, plans.values - setting.high)
    return np.asarray(((beyond <= 10 * TOLERANCE) | (setting.give > HARD)).all(axis=(1, 2)))


def newton(stages: Stages, setting: Setting, starts: Floats, plans: Plans) -> Mask:
    """Improve the plans in place, and return which of them are solved."""
    solved = np.zeros(len(starts), dtype=bool)
    runs, work = np.arange(len(starts)), plans.copy()
    minimal = np.ones(len(starts), dtype=bool)
    last: Floats = np.zeros(len(starts))
    entries = np.empty((*plans.values.shape[:2], len(stages.hessian[1])))
    with np.errstate(all="ignore"):
        for step in range(_NEWTON_STEPS + 1):
            windows = stages.windows(starts[runs], work.values)
            residuals = stages.residuals(windows, setting)
            wanted = sides_wanted(work, residuals, setting)
            changes = np.count_nonzero(wanted != work.sides, axis=(1, 2))
            # The multipliers of a guess mean little, so nothing is released before the first step.
            work.sides = wanted if step else np.where(wanted == 0, work.sides, wanted)
            errors = _errors(work, residuals, setting)
            size = largest(errors)
            done = (changes == 0) & (size <= TOLERANCE)
            if done.any():
                plans[runs[done]] = work[done]
                solved[runs[done]] = minimal[done] & keeps_hard_bounds(work[done], setting)
            # Where the held bounds do not settle soon, they are cycling.
            going = ~done & (size < 1e12) & ((changes <= 2) | (step < _SEARCHING_STEPS))
            if step == _NEWTON_STEPS or not going.any():
                break
            if not going.all():
                runs, work, windows, errors = runs[going], work[going], windows[going], errors[going]
                entries, size, last = entries[going], size[going], last[going]
            stale, last = (size > _NEARLY_THERE) | (size > 0.01 * last), size
            entries[stale] = stages.curvatures(windows[stale], setting)
            kkt = Kkt(stages, entries, work.sides, setting)
            change = kkt.solve(errors)
            length = largest(change[:, :, stages.primal])
            work.values -= (
                change / np.where(kkt.regular, np.maximum(length / _LONGEST_STEP, 1.0), np.nan)[:, None, None]
            )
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
        kkt = Kkt(stages, stages.curvatures(stages.windows(start[None], plan.values), setting), plan.sides, setting)
        return cls(stages, setting, start, plan, kkt, kkt.sensitivity())

    def predicted(self, starts: Floats) -> Plans:
        values = self.plan.values + np.tensordot(starts - self.start, self.sensitivity, 1)
        return Plans(values, np.repeat(self.plan.sides, len(starts), axis=0))
