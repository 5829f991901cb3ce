"""Sequential quadratic programming with one matrix for every step, so that no second derivatives are evaluated.

It suits a controller that swings from limit to limit, since each step also finds which bounds hold. The residuals are
fresh at each step, so the steps end at the true solution, which is checked as in `newton`.

The steps between two checks take the cheap residuals of `defect`.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from core.arrays import Floats, Indices, Mask
from core.control.staged.defect import CheapResiduals
from core.control.staged.newton import TOLERANCE, Anchor, keeps_hard_bounds, largest, sides_wanted, soft_scale
from core.control.staged.problem import Plans, Setting
from core.control.staged.quadratic import Quadratic
from core.control.staged.solver import CLEARLY_INFEASIBLE, Solver, Status, beyond_hard_bounds, softens_only_limits

# Chosen: by then the steps have removed about as much error as a stale defect leaves.
_STEPS_PER_CHECK = 4
# Chosen: a plan is left to Newton's method after so many checks, or once its error grows by this factor between two.
# It may grow a little while the held bounds change.
_MOST_CHECKS = 9
_MOST_GROWTH = 20.0
# Chosen: after so many runs, the method is only kept while it solves this share of them.
_RUNS_ON_TRIAL = 30
_LEAST_SHARE_SOLVED = 0.5


@dataclass
class _Going:
    """A row for each run that is still being solved. `multipliers` are those of the limits.

    A run `has_given_up` a limit that it only just misses, once its price is that of a limit that is clearly crossed.
    """

    runs: Indices
    starts: Floats
    values: Floats
    multipliers: Floats
    residuals: Floats
    last_error: Floats
    has_given_up: Mask

    def only(self, kept: Mask) -> "_Going":
        return _Going(*(getattr(self, field.name)[kept] for field in fields(self)))


class Sqp:
    """A plan has the compliance of `softened` while it clearly crosses a hard bound, and otherwise the anchor's."""

    def __init__(self, solver: Solver, anchor: Anchor, softened: Setting | None) -> None:
        self._solver = solver
        self._anchor = anchor
        self._setting = anchor.setting
        self._softened = softened if softened and softens_only_limits(anchor.setting, softened) else None
        self._tried = 0
        self._solved = 0

    @cached_property
    def _quadratic(self) -> Quadratic | None:
        return Quadratic.about(self._anchor, self._softened or self._setting)

    @cached_property
    def _cheap_residuals(self) -> CheapResiduals:
        return CheapResiduals(self._anchor)

    @property
    def serves(self) -> bool:
        succeeds = self._tried < _RUNS_ON_TRIAL or self._solved >= _LEAST_SHARE_SOLVED * self._tried
        return succeeds and self._quadratic is not None

    def solve(self, starts: Floats) -> tuple[Plans, Indices]:
        """The plans, and each `Status`. Newton's method finishes those that converge slowly."""
        plans = self._anchor.plan[np.zeros(len(starts), dtype=int)]
        statuses = np.full(len(starts), Status.FAILED, dtype=int)
        if self._quadratic:
            with np.errstate(all="ignore"):
                self._iterate(self._quadratic, starts, plans, statuses)
        slow = np.flatnonzero(statuses == Status.FAILED)
        guesses = plans[slow]
        statuses[slow] = self._solver.refine(self._setting, self._softened, starts[slow], guesses)
        plans[slow] = guesses
        self._tried += len(starts)
        self._solved += int(np.count_nonzero(statuses != Status.FAILED))
        return plans, statuses

    def _iterate(self, quadratic: Quadratic, starts: Floats, plans: Plans, statuses: Indices) -> None:
        """Improve the plans in place, and set the status of those that are solved."""
        stages = self._anchor.stages
        runs = np.arange(len(starts))
        residuals = quadratic.first_residuals(starts)
        values, multipliers = quadratic.step(runs, plans.values, residuals)
        last_error = np.full(len(runs), np.inf)
        has_given_up = np.zeros(len(runs), dtype=bool)
        going = _Going(runs, starts, values, multipliers, residuals, last_error, has_given_up)
        levels: Floats | float = 0.0
        for _ in range(_MOST_CHECKS):
            self._solver.progress.check()
            for _ in range(_STEPS_PER_CHECK - 1):
                windows = stages.windows(going.starts, going.values)
                going.residuals = self._cheap_residuals(windows, levels)
                self._step(quadratic, going)
            going.residuals = stages.residuals(stages.windows(going.starts, going.values), self._setting)
            going = self._checked(quadratic, going, plans, statuses)
            if not len(going.runs):
                return
            levels = self._cheap_residuals.levels(stages.windows(going.starts, going.values), going.residuals)
            self._step(quadratic, going)

    def _step(self, quadratic: Quadratic, going: _Going) -> None:
        firming = quadratic.firming(going.multipliers, self._compliance(going))
        going.values, going.multipliers = quadratic.step(going.runs, going.values, going.residuals, firming)

    def _checked(self, quadratic: Quadratic, going: _Going, plans: Plans, statuses: Indices) -> _Going:
        """Keep each plan that has improved, mark those that are solved, and return the runs that should go on."""
        setting = self._setting
        trials = Plans(going.values, quadratic.sides(going.multipliers))
        is_soft = self._is_soft(going)
        bounds = np.where(trials.sides < 0, setting.low, setting.high)
        off_bounds = going.values - bounds + self._compliance(going) * going.residuals
        errors = np.where(trials.sides != 0, off_bounds, going.residuals)
        error = largest(errors) / soft_scale(is_soft, going.multipliers)
        holds_right_bounds = (sides_wanted(trials, going.residuals, setting) == trials.sides).all(axis=(1, 2))
        keeps_unsoftened_bounds = keeps_hard_bounds(trials, self._softened or setting)
        keeps_bounds = np.where(is_soft, keeps_unsoftened_bounds, keeps_hard_bounds(trials, setting))
        solved = (error <= TOLERANCE) & holds_right_bounds & keeps_bounds
        statuses[going.runs[solved]] = np.where(is_soft[solved], Status.SOFTENED, Status.FAST)
        improved = solved | (error < going.last_error)
        plans[going.runs[improved]] = trials[improved]
        is_converging = error < _MOST_GROWTH * going.last_error
        drawn_in = np.abs(quadratic.firming(going.multipliers, self._compliance(going))).max(axis=1)
        going.has_given_up |= (drawn_in > CLEARLY_INFEASIBLE) & np.isfinite(going.last_error)
        going.last_error = error
        return going.only(~solved & is_converging)

    def _is_soft(self, going: _Going) -> Mask:
        crosses = beyond_hard_bounds(going.values, self._setting) > CLEARLY_INFEASIBLE
        return (crosses | going.has_given_up) & (self._softened is not None)

    def _compliance(self, going: _Going) -> Floats:
        softened = self._softened or self._setting
        return np.where(self._is_soft(going)[:, None, None], softened.compliance, self._setting.compliance)
