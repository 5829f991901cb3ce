"""Where a controller should operate: its gain, the spread under that gain, and its back-off from the limits.

A limit is backed off by z standard deviations of its variable (Liu et al.; see `prediction`). Economic MPC does
that by moving its limits inward, and tracking MPC by moving its target.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Mask
from core.control.horizon import Horizon
from core.control.mpc import Controller
from core.control.noisy_loop import Spread
from core.control.riccati import Unsolved
from core.control.steady_problem import Steady, SteadyProblem
from core.economics.off_spec import gaussian_backoffs
from core.errors import NoAnswer, listed
from core.progress import Progress
from core.project.controllers import Mpc
from core.project.description import Project
from core.studies.noise.computing.driver import Driver, Driving
from core.studies.noise.computing.process import Limits, Phase, Process
from core.studies.noise.computing.tuning import tuned_weights

# Chosen: a back-off that has not settled after so many passes is reported as unsettled.
_MAX_PASSES = 60
# Chosen: the margins have settled once none changes by this share. The many phases of a scenario get a looser one.
_SETTLED = 1e-6
_SETTLED_IN_A_PHASE = 1e-2
# Chosen: after so many changes in which limits bind, the iteration is taken to be cycling.
_MOST_SWITCHES = 4
# Chosen: a pass that leaves more than this share of the last change is not converging, so the step is halved.
_STALLED = 0.95
# Chosen: a change of about the whole margin comes from a limit that has just come near, and is no sign of stalling.
_WHOLE_MARGIN = 0.99
# Chosen: a plan with more values than this takes seconds to factorise.
_LARGE_PLAN = 8000


class NotSteady(NoAnswer):
    """The controller would rather move than rest at the steady optimum, so there is no gain to predict with."""


@dataclass(frozen=True)
class Operation:
    """A steady point, the limits that it was found within, and the linear law and the spread about it."""

    steady: Steady
    limits: Limits
    gain: Floats
    spread: Spread


@dataclass(frozen=True)
class BackOff:
    """The operation after backing off, and whether its point, gain and spread came to agree."""

    operation: Operation
    settled: bool


def _asked_backoffs(process: Process, project: Project, keys: Mpc) -> Floats:
    """A variable's own comes first, and then the controller's. The project's does not hold for a priced limit."""
    backoffs = np.where(process.is_priced, 0.0, project.economics.backoff)
    if keys.backoff is not None:
        backoffs[:] = keys.backoff
    for index, variable in enumerate(process.model.variables):
        if variable.backoff is not None:
            backoffs[index] = variable.backoff
    return backoffs


class Designer:
    """Designs one controller. `backoffs` are in standard deviations, for each state, input and output.

    Where time beyond a limit has a price they are only floors, and are zero unless one was typed.
    """

    def __init__(self, process: Process, project: Project, name: str, keys: Mpc, progress: Progress) -> None:
        self.process = process
        self.name = name
        self.keys = keys
        self._progress = progress
        cost_size = process.steady_problem.cost_size
        self.horizon = Horizon(
            process.stepper, keys, process.ideal.point, process.sizes, cost_size, progress, scheduled=process.told
        )
        self.backoffs = _asked_backoffs(process, project, keys)
        if self._should_tune:
            self.horizon.weights = self._best_weights()
        self.tuned = self._should_tune and bool(self.horizon.weights)

    @property
    def kind(self) -> str:
        return self.keys.kind

    @property
    def _should_tune(self) -> bool:
        if self.keys.kind != "tracking" or self.keys.weights:
            return False
        if self.keys.tune is None:
            return self.process.model.system.integration == "accurate"
        return self.keys.tune

    def _best_weights(self) -> dict[str, float]:
        ideal = self.process.ideal
        ends_on_target = self.keys.terminal != "none"
        soft_end = ends_on_target and not self.horizon.can_reach(ideal, self.horizon.parameters_for(ideal))
        return tuned_weights(self.process, self.horizon, self.backoffs, soft_end, self._progress)

    @property
    def state_backoffs(self) -> Floats:
        """The back-offs of states and outputs alone. An input cannot cross its limit, so it needs none."""
        return np.where(self.process.is_input, 0.0, self.backoffs)

    def _gain(self, steady: Steady, limits: Limits, pinned: Mask | None) -> Floats:
        """Economic MPC's gain is taken with its active limits held, and tracking MPC's with no limit active."""
        if self.keys.kind == "tracking":
            unlimited = np.full(len(steady.values), np.inf)
            limits = (-unlimited, unlimited)
        controller = Controller.about(self.horizon, steady, limits, pinned)
        if controller.stays_at_rest:
            return controller.gain
        advice = "A move penalty may steady it."
        if self.keys.terminal == "none":
            advice = "End its horizon at the steady state, or lengthen it."
        raise NotSteady(
            f"The optimum is not steady for {self.name}: over its horizon it earns more by moving or cycling "
            f"than by resting, so its average cannot be predicted. {advice}"
        )

    def operation(
        self, steady: Steady, limits: Limits, pinned: Mask | None = None, near: Operation | None = None
    ) -> Operation:
        """The gain and spread at a steady point. A large model keeps the gain of a `near` one on the same limits."""
        self._progress.check()
        is_large = self.horizon.stages.width * self.keys.horizon > _LARGE_PLAN
        if near and is_large and (near.steady.sides == steady.sides).all():
            gain = near.gain
        else:
            gain = self._gain(steady, limits, pinned)
        try:
            spread = self.process.loop_at(steady).spread(gain, self.horizon.columns)
        except Unsolved:
            held = self.process.names_where(steady.sides != 0)
            advice = f"It is held on the limit of {listed(held)}." if held else "Try a longer horizon or other weights."
            raise NoAnswer(f"The loop under {self.name} is not stable, so it has no average cost. {advice}") from None
        return Operation(steady, limits, gain, spread)

    def ideal(self) -> Operation:
        """The operation at the steady optimum, with no back-off."""
        return self.operation(self.process.ideal, self.process.limits)

    def backed_off(
        self,
        start: Operation,
        backoffs: Floats,
        passes: int = _MAX_PASSES,
        tolerance: float = _SETTLED,
        problem: SteadyProblem | None = None,
    ) -> BackOff:
        """Solve margin = z sigma(margin) by damped fixed-point iteration.

        Each pass moves the limits that are within z sigma of the point, and finds the optimum, the gain and sigma
        again. One pass is the published rule. It can miss its violation rate badly, since sigma moves with the point.
        """
        problem = problem or self.process.steady_problem
        operation = start
        # These two have a row for the low limits and a row for the high ones.
        margins = np.zeros((2, len(backoffs)))
        is_near = np.zeros(margins.shape, dtype=bool)
        margins_when_binding = np.full(len(backoffs), np.nan)
        damping = 1.0
        last_change = np.inf
        switches = 0
        for _ in range(passes):
            wanted = backoffs * operation.spread.stds
            binding = operation.steady.sides != 0
            margins_when_binding[binding] = wanted[binding]
            if switches >= _MOST_SWITCHES:
                # Which limits bind goes to and fro. Each then needs the margin that it has while the plan holds it.
                wanted = np.fmin(wanted, margins_when_binding)
            is_near |= self.process.distances_to_limits(operation.steady) < wanted
            step = np.where(is_near, wanted, 0.0) - margins
            change = float(np.abs(step / np.where(wanted > 0, wanted, 1.0)).max())
            if change < tolerance:
                return BackOff(operation, settled=True)
            if _STALLED * last_change < change < _WHOLE_MARGIN:
                damping /= 2
            last_change = change
            margins = margins + damping * step
            moved = self._within_margins(problem, operation, margins, is_near)
            if (moved.steady.sides != operation.steady.sides).any():
                switches += 1
            operation = moved
        return BackOff(operation, settled=False)

    def _within_margins(self, problem: SteadyProblem, last: Operation, margins: Floats, is_near: Mask) -> Operation:
        low_margins, high_margins = margins
        limits = (self.process.model.low + low_margins, self.process.model.high - high_margins)
        steady = problem.near(last.steady, *limits)
        if steady is None:
            names = self.process.names_where(np.asarray(is_near.any(axis=0)))
            raise NoAnswer(
                f"Under {self.name} no steady state keeps the back-off from the limits of {listed(names)}: the "
                "problem is infeasible. Widen those limits, or accept more violations with a smaller back-off."
            )
        return self.operation(steady, limits, near=last)

    def installed(self, operation: Operation | None, otherwise: Steady | None = None) -> Controller:
        """The real controller, limits and all. Without an operation, it is about an optimum with no back-off."""
        if operation is None:
            return Controller.about(self.horizon, otherwise or self.process.ideal, self.process.limits)
        limits = operation.limits if self.keys.kind == "economic" else self.process.limits
        return Controller.about(self.horizon, operation.steady, limits)

    def driver(self, usual: Operation | None) -> Driving:
        """`usual` is the operation without the scenario. Each other phase gets a back-off of its own."""
        by_optimum: dict[int, Controller] = {}
        for phase in self.process.phases:
            if id(phase.known) not in by_optimum:
                operation = usual if phase.known is self.process.ideal else self._operation_in(phase)
                by_optimum[id(phase.known)] = self.installed(operation, phase.known)
        return Driver(self.process, [by_optimum[id(phase.known)] for phase in self.process.phases])

    def _operation_in(self, phase: Phase) -> Operation | None:
        """A search for each of many phases would be slow, so a priced limit's back-off is from its shadow price."""
        with suppress(NoAnswer):  # the simulation will show what that does to the limits
            start = self.operation(phase.known, self.process.limits)
            paying = gaussian_backoffs(self.process.off_spec_costs, phase.known.prices * start.spread.stds)
            backoffs = np.maximum(self.state_backoffs, paying)
            back_off = self.backed_off(start, backoffs, tolerance=_SETTLED_IN_A_PHASE, problem=phase.problem)
            return back_off.operation
        return None
