"""A quadratic program with one anchor's matrix, which gives a step and the bounds that hold in one go.

Let K be the KKT matrix with no limit held, and let E pick the values that have limits. A step that ignored the limits
would lead to z. With multipliers m on the limits it leads to z - K⁻¹ E m, so the limited values move by -W m, where
W = E' K⁻¹ E. With the compliances C and W + C = L L', m is the multiplier of the small problem

    minimise |v|² / 2   subject to   low <= E' z + L v <= high.

Only its bounds differ from run to run and from step to step. DAQP solves it from the bounds that held the last time:
Arnström, Bemporad and Axehill (2022), "A dual active-set solver for embedded quadratic programming using recursive
LDL^T updates", IEEE Trans. Automatic Control 67.
"""

from contextlib import suppress
from typing import Any

import daqp
import numpy as np

from core.arrays import Floats, Indices, Mask
from core.control.staged.kkt import Kkt
from core.control.staged.newton import Anchor
from core.control.staged.problem import Setting, Sides

# Chosen: a cost may curve upward only while its limits hold. The weakest of these springs that makes it convex takes
# their place. A spring shortens the steps, but does not move their end. With a weaker one, round-off would.
_SPRINGS = (1e-4, 1e-3, 1e-2, 1e-1, 1.0)
# Chosen: with less compliance, limits that depend on each other would leave W + C singular.
_LEAST_COMPLIANCE = 1e-9
# Chosen: the work grows with the cube of the number of limits, and beyond this the banded methods are quicker.
_MOST_LIMITS = 400
# Chosen: DAQP's tolerances are tighter than that of a solved plan.
_DAQP_SETTINGS = {"primal_tol": 1e-10, "sing_tol": 1e-16}
# Published: DAQP's flags for a bound that holds at the start, and its number for no bound.
_HELD_HIGH = 1
_HELD_LOW = 3
_UNBOUNDED = 1e30


class Quadratic:
    """Raises `LinAlgError` if the problem is not convex with this `spring` on each limit that the anchor holds."""

    def __init__(self, anchor: Anchor, setting: Setting, spring: float) -> None:
        stages = anchor.stages.coarse
        self.anchor = anchor
        self._limited = _limited(setting)
        self._low = setting.low[self._limited]
        self._high = setting.high[self._limited]
        self._compliance = np.maximum(setting.compliance[self._limited], _LEAST_COMPLIANCE)
        windows = stages.windows(anchor.start[None], anchor.plan.values)
        self._anchor_residuals = anchor.stages.residuals(windows, setting)
        curvatures = stages.curvatures(windows, setting)
        springs = spring * (self._limited & (anchor.plan.sides != 0))
        self._kkt = Kkt(stages, curvatures, setting.fixed[None].view(np.int8), setting, springs)
        if not self._kkt.minimal[0]:
            raise np.linalg.LinAlgError("the problem is not convex")
        picks = np.zeros((len(self._low), *self._limited.shape))
        picks[:, self._limited] = np.eye(len(self._low))
        responses = self._kkt.solve(picks)
        self._responses = responses.reshape(len(picks), -1)
        W = responses[:, self._limited]
        self._root = np.ascontiguousarray(np.linalg.cholesky((W + W.T) / 2 + np.diag(self._compliance)))
        # Each run's remembers the bounds that it held last. One that has failed is thrown away.
        self._workspaces: dict[int, Any] = {}

    @classmethod
    def about(cls, anchor: Anchor, setting: Setting) -> "Quadratic | None":
        """None for a problem with no limits or very many, and for one that is far from convex."""
        if 0 < _limited(setting).sum() <= _MOST_LIMITS:
            for spring in _SPRINGS:
                with suppress(np.linalg.LinAlgError):
                    return cls(anchor, setting, spring)
        return None

    def _new_workspace(self) -> Any:
        """It starts with the anchor's bounds held."""
        sides = self.anchor.plan.sides[0, self._limited]
        flags = np.where(sides < 0, _HELD_LOW, _HELD_HIGH * sides).astype(np.intc)
        low, high = np.clip([self._low, self._high], -_UNBOUNDED, _UNBOUNDED)
        workspace = daqp.Model()
        workspace.settings = _DAQP_SETTINGS
        workspace.setup(np.eye(len(low)), np.zeros(len(low)), self._root, high, low, flags)
        return workspace

    def first_residuals(self, starts: Floats) -> Floats:
        """Those of the anchor's plan from other starts, which only change its first stage."""
        anchor = self.anchor
        stages = anchor.stages
        first_stages = np.repeat(anchor.plan.values[:, :1], len(starts) + 1, axis=0)
        windows = stages.windows(np.vstack([anchor.start, starts]), first_stages)
        gradients = stages.coarse.gradients(windows[:, 0], anchor.setting.parameters)[:, stages.carried :]
        residuals = np.repeat(self._anchor_residuals, len(starts), axis=0)
        residuals[:, 0] += gradients[1:] - gradients[0]
        return residuals

    def step(
        self, runs: Indices, values: Floats, residuals: Floats, firming: Floats | float = 0.0
    ) -> tuple[Floats, Floats]:
        """The next values and multipliers, which are NaN for a run whose program was not solved."""
        setting = self.anchor.setting
        errors = np.where(setting.fixed, values - setting.low + setting.compliance * residuals, residuals)
        free = values - self._kkt.solve(errors)
        limited = free[:, self._limited] + firming
        lows = np.maximum(self._low - limited, -_UNBOUNDED)
        highs = np.minimum(self._high - limited, _UNBOUNDED)
        multipliers = np.full(limited.shape, np.nan)
        for row in np.flatnonzero(np.isfinite(limited).all(axis=1)).tolist():
            workspace = self._workspaces.pop(runs[row], None) or self._new_workspace()
            workspace.update(bupper=highs[row], blower=lows[row])
            _, _, status, found = workspace.solve()
            if status > 0:
                multipliers[row] = found["lam"]
                self._workspaces[runs[row]] = workspace
        return free - (multipliers @ self._responses).reshape(free.shape), multipliers

    def firming(self, multipliers: Floats, compliance: Floats) -> Floats:
        """How far to draw each limit in, so that it acts as if it had this `compliance`: the method of multipliers."""
        return (self._compliance - compliance[:, self._limited]) * multipliers

    def sides(self, multipliers: Floats) -> Sides:
        sides = np.tile(self.anchor.setting.fixed.view(np.int8), (len(multipliers), 1, 1))
        sides[:, self._limited] = (multipliers > 0).view(np.int8) - (multipliers < 0)
        return sides


def _limited(setting: Setting) -> Mask:
    return (np.isfinite(setting.low) | np.isfinite(setting.high)) & ~setting.fixed
