"""The economic MPC with modifiers, after Vaccari et al. (2021), section 2.6.

    minimise    the sum of cost(y[k], u[k])
    subject to  x[k+1] = F(x[k], u[k]),  y[k] = h(x[k]) + bias + modifier (u[k] - the target's inputs),
                the limits,  x[0] = the estimate,  and x[N] = the target's state

That much is the paper's. These are ours:

- the limits take the bias alone, and the modifier acts on them through their shadow prices;
- the end x[N] is only penalised where it cannot be met exactly;
- a modifier that would reward swinging the inputs acts on the cost to first order only.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.control.horizon import Horizon
from core.control.mpc import Controller
from core.control.staged.newton import Anchor
from core.control.staged.problem import Plans, Setting
from core.control.staged.solver import Status
from core.control.steady_problem import Correction
from core.model.rest import at_rest
from core.project.controllers import Mpc
from core.studies.offset_free.computing.case import Case
from core.studies.offset_free.computing.phase import Phase
from core.studies.offset_free.computing.target import Target

# Chosen: a modifier has changed much if by this share of its largest entry.
_MUCH_CHANGED = 0.1


@dataclass(frozen=True)
class _Problem:
    """One sample's problem, with the plan that rests at the target."""

    horizon: Horizon
    setting: Setting
    resting_plan: Plans

    def rewards_swinging(self) -> bool:
        """Whether rest is not the best plan.

        In the horizon a modifier acts at once, which no plant does. Where the cost is a flow times an output, that
        can promise a profit from swinging the flow. The modifier's first-order effect on the cost promises none.
        """
        stages = self.horizon.stages
        plan = self.resting_plan.copy()
        plan.sides[0, self.setting.fixed] = 1
        start = plan.values[0, 0, stages.handed_on]
        return not Anchor.at(stages.coarse, self.setting, start, plan).kkt.curves_upward()


class ModifiedMpc:
    """It steers to the `target`, and starts each plan from the last. Modifiers are per unit of input.

    `softened_plans` counts, for each of the model's variables, the plans that gave way on its limit.
    """

    def __init__(self, case: Case, target: Target) -> None:
        self.softened_plans = np.zeros(len(case.sizes))
        self._case = case
        self._target = target
        self._plan: Plans | None = None
        self._can_reach_target: bool | None = None
        self._is_first_order = False
        self._checked_modifier: Floats = np.zeros((case.ny, case.nu))

    def move(self, phase: Phase, start: Floats, bias: Floats, modifier: Floats) -> tuple[Floats, int]:
        """The plan's first inputs, and the solver's status. If it fails, the target's inputs."""
        horizon = phase.horizon
        problem = self._problem_without_swinging(phase, bias, modifier)
        setting = problem.setting
        plan = self._plan.shifted() if self._plan else problem.resting_plan
        plan.hold_within(setting)
        (status,) = horizon.solver.solve(setting, horizon.softened(setting), start[None], plan).tolist()
        if status == Status.FAILED:
            self._plan = None
            return self._target.inputs, status
        self._plan = plan
        self.softened_plans += horizon.given_up(plan, setting)[0]
        return horizon.first_inputs(plan)[0], status

    def hold(self, phase: Phase, inputs: Floats, x: Floats, last_inputs: Floats) -> tuple[Floats, int]:
        """The move that keeps the plant at these steady inputs. An unstable plant is steered there by tracking MPC."""
        self._plan = None
        if not self._case.unstable_model:
            return inputs, Status.FAST
        model = phase.model
        resting_state = at_rest(model, inputs, x, self._case.sizes)
        if resting_state is None:
            return last_inputs, Status.FAILED
        resting_values = model.values(model.points(resting_state, inputs))
        steady = phase.targets.guess(resting_values)
        tracking_mpc = Controller.about(self._tracking_horizon, steady, (model.low, model.high))
        moves, statuses = tracking_mpc.act(x[None], last_inputs[None])
        return moves[0], int(statuses[0])

    def _problem_without_swinging(self, phase: Phase, bias: Floats, modifier: Floats) -> _Problem:
        """The check is costly, so it waits until the modifier has changed much. First order is then for good."""
        problem = self._problem(phase, bias, modifier)
        change = np.abs(modifier - self._checked_modifier).max()
        if self._is_first_order or change <= _MUCH_CHANGED * np.abs(modifier).max():
            return problem
        self._checked_modifier = modifier
        self._is_first_order = problem.rewards_swinging()
        return self._problem(phase, bias, modifier) if self._is_first_order else problem

    def _problem(self, phase: Phase, bias: Floats, modifier: Floats) -> _Problem:
        horizon = phase.horizon
        steady = self._target.steady
        parameters = self._correction(phase, bias, modifier)
        # Some models have combinations of states that no input can move, and those cannot be steered to a point.
        if self._can_reach_target is None:
            self._can_reach_target = horizon.can_reach(steady, parameters)
        # A plan that rides a limit has no freedom left to hit the target exactly.
        soft_end = self._target.rides_a_limit or not self._can_reach_target
        # The terminal slope prices the last state by the cost to go, so that even a soft end leaves the plan at rest.
        resting_plan, terminal_slope = horizon.at_rest(steady, steady.sides != 0, parameters)
        setting = horizon.setting(steady, phase.limits, parameters, terminal_slope, soft_end)
        return _Problem(horizon, setting, resting_plan)

    def _correction(self, phase: Phase, bias: Floats, modifier: Floats) -> Floats:
        """The horizon's parameters. Where the modifier does not act on the outputs, it is a price on the inputs."""
        target = self._target
        if not self._is_first_order:
            return Correction.packed(bias, modifier, target.inputs, cost_slope=target.output_prices @ modifier)
        point = target.steady.point
        readings = phase.model.measurements(point) + bias
        cost_by_outputs = phase.model.measured_cost_slopes(np.append(point, readings))
        cost_slope = (target.output_prices + cost_by_outputs) @ modifier
        return Correction.packed(bias, np.zeros_like(modifier), target.inputs, cost_slope)

    @cached_property
    def _tracking_horizon(self) -> Horizon:
        case = self._case
        tuning = Mpc(kind="tracking", horizon=case.controller.horizon)
        first = case.phases[0]
        return Horizon(
            first.stepper, tuning, first.model_optimum.point, case.sizes, cost_size=1.0, progress=case.progress
        )
