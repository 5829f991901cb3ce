"""Minimise the sum of stage costs, subject to each stage's equations and to bounds.

    minimise    the sum over k of  cost(carried[k], controls[k], dependent[k])
    subject to  equations(carried[k], controls[k], dependent[k]) = 0,  and  low <= value <= high

carried[0] is the start, and carried[k + 1] is the tail of dependent[k]. Many runs, each with its own start, are
solved at once.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from core.arrays import Floats, Mask
from core.model.batch import Batched, nonzeros

# -1 where a variable is held on its low bound, 1 on its high bound, 0 where it is free.
Sides = NDArray[np.int8]
# Chosen: even a hard bound has this compliance, so that redundant ones leave the equations solvable.
HARD = 1e-11


class BandLayout:
    """Where each second derivative of a stage goes in LAPACK's band storage."""

    def __init__(self, stages: "Stages") -> None:
        _, rows, columns = stages.hessian
        self.band = max(int(np.abs(rows - columns).max(initial=0)), 1)
        self.depth = 3 * self.band + 1
        self.reaches_back = np.flatnonzero((rows < stages.carried) | (columns < stages.carried))
        places = (columns - stages.carried) % stages.width * self.depth + 2 * self.band + rows - columns
        # A column belongs to the stage itself, or to the earlier stage that handed its value on.
        self.own = np.flatnonzero(columns >= stages.carried)
        self.earlier = np.flatnonzero(columns < stages.carried)
        self.own_places = places[self.own]
        self.earlier_places = places[self.earlier]


class Stages:
    """One stage in symbols, all scaled to about 1.

    `carried` is what the stage before hands over, and must be the last of `dependent`. The `equations` fix
    `dependent`, given `carried` and the `controls`. A stage is stored as [controls, multipliers, dependent],
    which keeps the KKT matrix narrowly banded; a plan is an array of stages.

    `coarse` may be set to a cheaper approximation with the same values. It only ever guides a search.
    """

    def __init__(self, carried: Any, controls: Any, dependent: Any, parameters: Any, cost: Any, equations: Any) -> None:
        self.coarse = self
        self.carried = carried.numel()
        self.controls = controls.numel()
        self.equations = equations.numel()
        self.width = self.controls + 2 * self.equations
        self.multipliers = slice(self.controls, self.controls + self.equations)
        self.dependent = slice(self.controls + self.equations, self.width)
        self.handed_on = slice(self.width - self.carried, self.width)
        self.primal: Mask = np.ones(self.width, dtype=bool)
        self.primal[self.multipliers] = False
        multipliers = ca.SX.sym("multipliers", self.equations)
        self._window = ca.vertcat(carried, controls, multipliers, dependent)
        self._parameters = parameters
        lagrangian = cost + ca.dot(multipliers, equations)
        self._gradient = ca.gradient(lagrangian, self._window)
        self.gradients = Batched(self._window, self._gradient, parameters)
        self.function = ca.Function("stage", [carried, ca.vertcat(controls, dependent), parameters], [cost, equations])

    @cached_property
    def hessian(self) -> tuple[Batched, Any, Any]:
        """The nonzero second derivatives of a stage's Lagrangian, and their rows and columns in its window."""
        # The multipliers' columns mirror their rows, so only the other values need differentiating by.
        primal = np.append(np.ones(self.carried, dtype=bool), self.primal)
        order = np.argsort(~primal, kind="stable")
        slopes = ca.jacobian(self._gradient[order.tolist()], self._window[np.flatnonzero(primal).tolist()])
        lower = ca.tril(ca.horzcat(slopes, ca.SX(len(order), self.equations)))
        window_order = np.argsort(order).tolist()
        matrix = ca.tril2symm(lower)[window_order, window_order]
        rows, columns = (np.array(places, dtype=int) for places in matrix.sparsity().get_triplet())
        return Batched(self._window, nonzeros(matrix), self._parameters), rows, columns

    @cached_property
    def layout(self) -> BandLayout:
        return BandLayout(self)

    def windows(self, starts: Floats, plans: Floats) -> Floats:
        """Each stage with what is carried into it: [run, stage, carried + width]."""
        windows = np.empty((*plans.shape[:2], self.carried + self.width))
        windows[:, :, self.carried :] = plans
        windows[:, 0, : self.carried] = starts
        windows[:, 1:, : self.carried] = plans[:, :-1, self.handed_on]
        return windows

    def curvatures(self, windows: Floats, setting: "Setting") -> Floats:
        """The entries of `hessian` for each stage. They cost several times as much as all else in a Newton step."""
        if len(windows) == 1 and (windows == windows[0, 0]).all():  # a plan at rest
            return np.tile(self.hessian[0](windows[0, 0], setting.parameters), (*windows.shape[:2], 1))
        return self.hessian[0](windows, setting.parameters)

    def residuals(self, windows: Floats, setting: "Setting") -> Floats:
        """The Lagrangian's gradient, shaped like the plans. At a multiplier it is that equation's residual."""
        return self.joined(self.gradients(windows, setting.parameters), setting)

    def joined(self, gradients: Floats, setting: "Setting") -> Floats:
        """The residuals from each stage's own `gradients`, which are overwritten."""
        residuals = gradients[:, :, self.carried :]
        residuals[:, :-1, self.handed_on] += gradients[:, 1:, : self.carried]
        residuals += setting.slope
        return residuals


@dataclass(frozen=True)
class Setting:
    """The numbers of one problem. Bounds, `compliance` and `slope` are shaped like a plan.

    A bound may be crossed by e at a cost of e² / (2 compliance). `slope` is a price on each value.
    """

    parameters: Floats
    low: Floats
    high: Floats
    compliance: Floats
    slope: Floats

    @cached_property
    def fixed(self) -> Mask:
        return self.low == self.high


@dataclass
class Plans:
    """Plans for several runs at once: `values[run, stage]`, with the bounds that hold."""

    values: Floats
    sides: Sides

    def __getitem__(self, runs: Any) -> "Plans":
        return Plans(self.values[runs], self.sides[runs])

    def __setitem__(self, runs: Any, plans: "Plans") -> None:
        self.values[runs] = plans.values
        self.sides[runs] = plans.sides

    def copy(self) -> "Plans":
        return Plans(self.values.copy(), self.sides.copy())

    def hold_within(self, setting: Setting) -> None:
        """Make the held bounds fit another setting: hold what it fixes, and release those that it lacks."""
        bounded = np.isfinite(np.where(self.sides < 0, setting.low, setting.high))
        self.sides[:] = np.where(setting.fixed, 1, self.sides * bounded)

    def shifted(self) -> "Plans":
        """The plans one sample on. The horizon's end moves on too, so it is a stage in the middle that is repeated."""
        order = np.arange(self.values.shape[1])
        order[: (len(order) - 1) // 2] += 1
        return Plans(self.values[:, order], self.sides[:, order])
