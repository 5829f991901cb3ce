"""Where each controller should operate: its gain, its spread, and its back-off from the limits."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from core.arrays import Floats, Mask
from core.control.mpc import Controller, Horizon
from core.control.noisy_loop import LinearLoop, Spread, Upsets
from core.control.riccati import Unsolved
from core.control.steady import Steady, steady_optimum
from core.errors import NoAnswer, listed
from core.model.integration import Stepper, method_for
from core.model.nonlinear import Model
from core.progress import Progress
from core.project.controllers import Mpc
from core.project.description import Project
from core.project.system import System

Limits = tuple[Floats, Floats]
_MAX_PASSES = 60


class NotSteady(NoAnswer):
    """The controller would rather move than rest at the steady optimum, so there is no gain to predict with."""


class Process:
    """The model, its ideal steady optimum and its noise: what all controllers share."""

    def __init__(self, project: Project, filtered: bool, progress: Progress) -> None:
        self.model = model = Model(System.model_of(project))
        self.steady_problem, self.ideal = steady_optimum(model, progress)
        self.sizes = self.steady_problem.sizes
        self.stepper = Stepper(model, method_for(model, self.ideal.point), self.sizes)
        self.upsets = Upsets(model, filtered)
        self.is_input: Mask = np.isin(np.arange(len(model.limited)), np.arange(model.nx, model.nx + model.nu))

    def loop_at(self, steady: Steady) -> LinearLoop:
        return LinearLoop(self.stepper, self.upsets, steady.point, self.sizes)

    def violation_chances(self, steady: Steady, stds: Floats) -> Limits:
        """The Gaussian chance of being below each low limit, and above each high one."""
        rooms = steady.values - self.model.low, self.model.high - steady.values
        low, high = (np.where(stds > 1e-9 * self.sizes, ndtr(-room / np.maximum(stds, 1e-150)), 0.0) for room in rooms)
        return low, high


@dataclass(frozen=True)
class Operation:
    """A steady point, the limits that it was found within, and the linear law and spread about it."""

    steady: Steady
    limits: Limits
    gain: Floats
    spread: Spread


class Designer:
    """Economic MPC backs off by moving its limits inward; tracking MPC by moving its target."""

    def __init__(self, process: Process, project: Project, name: str, keys: Mpc, progress: Progress) -> None:
        self.process, self.name, self.keys, self._progress = process, name, keys, progress
        self.horizon = Horizon(process.stepper, keys, process.sizes, process.steady_problem.cost_size, progress)
        usual = project.economics.backoff if keys.backoff is None else keys.backoff
        self.backoffs: Floats = np.array([usual if v.backoff is None else v.backoff for v in process.model.variables])

    def operation(self, steady: Steady, limits: Limits, pinned: Mask | None = None) -> Operation:
        self._progress.check()
        unlimited = np.full(len(steady.values), np.inf)
        seen = limits if self.keys.kind == "economic" else (-unlimited, unlimited)
        controller = Controller.about(self.horizon, steady, seen, pinned)
        if not controller.stays_at_rest:
            advice = " End its horizon at the steady state, or lengthen it." * (self.keys.terminal == "none")
            raise NotSteady(
                f"The optimum is not steady for {self.name}: over its horizon it earns more by moving or cycling "
                f"than by resting, so its average cannot be predicted.{advice or ' A move penalty may steady it.'}"
            )
        try:
            return Operation(steady, limits, controller.gain, self.process.loop_at(steady).spread(controller.gain))
        except Unsolved:
            held = self.process.model.names_of(np.flatnonzero(steady.sides).tolist())
            advice = f"It is held on the limit of {listed(held)}." if held else "Try a longer horizon or other weights."
            raise NoAnswer(f"The loop under {self.name} is not stable, so it has no average cost. {advice}") from None

    def ideal(self) -> Operation:
        return self.operation(self.process.ideal, (self.process.model.low, self.process.model.high))

    def backed_off(self, start: Operation, backoffs: Floats, passes: int = _MAX_PASSES) -> tuple[Operation, bool]:
        """Move each limit that is within its back-off, and find the point, gain and spread again, until they agree.

        One pass is the published rule. It can miss its violation rate badly, since the spread moves with the point.
        Also returns whether it settled.
        """
        model, operation = self.process.model, start
        pressed, margins = np.zeros((2, len(backoffs)), dtype=bool), np.zeros((2, len(backoffs)))
        share, last = 1.0, np.inf
        for _ in range(passes):
            wanted, values = backoffs * operation.spread.stds, operation.steady.values
            pressed |= np.array([values - model.low, model.high - values]) < wanted
            change = pressed * wanted - margins
            size = float(np.abs(change / np.where(wanted > 0, wanted, 1.0)).max())
            if size < 1e-6:
                return operation, True
            share, last = share / 2 if size > 0.95 * last and size < 0.99 else share, size
            margins = margins + share * change
            limits = model.low + margins[0], model.high - margins[1]
            if (steady := self.process.steady_problem.near(operation.steady, *limits)) is None:
                names = model.names_of(np.flatnonzero(pressed.any(axis=0)).tolist())
                raise NoAnswer(
                    f"Under {self.name} no steady state keeps the back-off from the limits of {listed(names)}: the "
                    "problem is infeasible. Widen those limits, or accept more violations with a smaller back-off."
                )
            operation = self.operation(steady, limits)
        return operation, False

    def installed(self, operation: Operation | None) -> Controller:
        """The real controller, limits and all. Without an operation, it is the one about the ideal optimum."""
        limits: Limits = self.process.model.low, self.process.model.high
        if operation and self.keys.kind == "economic":
            limits = operation.limits
        return Controller.about(self.horizon, operation.steady if operation else self.process.ideal, limits)
