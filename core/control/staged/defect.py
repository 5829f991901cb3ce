"""Cheap residuals near an anchor: those of the coarse stages, plus an estimate of what these miss, the defect."""

import numpy as np

from core.arrays import Floats
from core.control.staged.newton import Anchor
from core.control.staged.problem import Stages


class CheapResiduals:
    """The defect changes with a plan as it does at the anchor. Its level comes from a run's last true residual."""

    def __init__(self, anchor: Anchor) -> None:
        stages = anchor.stages
        self._stages = stages
        self._setting = anchor.setting
        self._windows = stages.windows(anchor.start[None], anchor.plan.values)
        self._defect_slopes = None
        if stages.coarse is not stages:
            self._defect_slopes = self._hessians(stages) - self._hessians(stages.coarse)

    def __call__(self, windows: Floats, levels: Floats | float = 0.0) -> Floats:
        gradients = self._stages.coarse.gradients(windows, self._setting.parameters)
        if self._defect_slopes is not None:
            by_stage = (windows - self._windows).swapaxes(0, 1)
            gradients += (by_stage @ self._defect_slopes).swapaxes(0, 1)
        return self._stages.joined(gradients, self._setting) + levels

    def levels(self, windows: Floats, true_residuals: Floats) -> Floats | float:
        """Those with which the cheap residuals are right at these plans."""
        return 0.0 if self._defect_slopes is None else true_residuals - self(windows)

    def _hessians(self, stages: Stages) -> Floats:
        """At the anchor, as [stage, window, window]."""
        _, horizon, size = self._windows.shape
        _, rows, columns = stages.hessian
        matrices = np.zeros((horizon, size, size))
        matrices[:, rows, columns] = stages.curvatures(self._windows, self._setting)[0]
        return matrices
