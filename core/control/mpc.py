"""Economic and tracking MPC on an equation model, as a staged problem."""

from dataclasses import dataclass, replace
from functools import cached_property

import casadi as ca
import numpy as np

from core.arrays import Floats, Indices, Mask
from core.control.staged.guesses import Guesser
from core.control.staged.newton import Anchor
from core.control.staged.problem import HARD, Plans, Setting, Stages
from core.control.staged.solver import Solver, Status
from core.control.steady import Correction, Steady, bounded_outputs, outputs_and_cost
from core.model.batch import stacked
from core.model.integration import Stepper
from core.progress import Progress
from core.project.controllers import Mpc

# How far a soft limit and a soft end of the horizon give per unit of multiplier, in scaled units.
SOFT_LIMIT, SOFT_TERMINAL = 1e-6, 5e-4


class Horizon:
    """One controller's problem. Targets, weights and limits are numbers in a `Setting`, so it is built once.

    Carried from stage to stage are the states, and the last inputs if moves are limited or penalised.
    """

    def __init__(
        self,
        stepper: Stepper,
        keys: Mpc,
        sizes: Floats,
        cost_size: float,
        progress: Progress,
        after: bool = False,
        corrected: bool = False,
    ) -> None:
        self.model = model = stepper.model
        self.keys, self.sizes, self._copies, self._corrected = keys, sizes, stepper.copies, corrected
        nx, nu = model.nx, model.nu
        self._limited = bounded_outputs(model)
        self._slowed = [index for index, name in enumerate(model.inputs) if name in keys.move_limits]
        self.remembers = bool(self._slowed or any(keys.move_penalties.values()))
        state_sizes, input_sizes = sizes[:nx], sizes[nx : nx + nu]
        kept = nu * self.remembers
        x, last, u = ca.SX.sym("x", nx), ca.SX.sym("last", kept), ca.SX.sym("u", nu)
        y, moves = ca.SX.sym("y", len(self._limited)), ca.SX.sym("moves", len(self._slowed))
        unknowns, memory = ca.SX.sym("unknowns", stepper.unknowns), ca.SX.sym("memory", kept)
        unknown_sizes = np.tile(state_sizes, stepper.copies)
        following = unknowns[-nx:]
        staged_x = following if (keys.stage_state or ("after" if after else "before")) == "after" else x
        correction = Correction.symbols(model) if corrected else None
        if keys.kind == "tracking":
            target, weights = ca.SX.sym("target", nx + nu), ca.SX.sym("weights", nx + nu)
            parameters, cost_size = ca.vertcat(target, weights), 1.0
            cost = ca.dot(weights, (ca.vertcat(staged_x, u) - target) ** 2)
        else:
            parameters = correction.parameters if correction else ca.SX(0, 1)
            cost = outputs_and_cost(model, staged_x * state_sizes, u * input_sizes, correction)[1]
        if self.remembers:
            penalties = np.array([keys.move_penalties.get(name, 0.0) for name in model.inputs])
            cost += ca.dot(ca.DM(penalties * input_sizes**2), (u - last) ** 2)
        # A steady slope does not act within a sample. On a limit it would invite the inputs to swing to and fro.
        outputs = model.at(following * state_sizes, u * input_sizes)[1] + (correction.bias if correction else 0)
        equations = [
            stacked(y[n] - outputs[i - nx - nu] / sizes[i] for n, i in enumerate(self._limited.tolist())),
            stacked(moves[n] - (u[i] - last[i]) for n, i in enumerate(self._slowed)),
            stepper.residual(x * state_sizes, u * input_sizes, unknowns * unknown_sizes) / unknown_sizes,
            memory - u if self.remembers else memory,
        ]
        dependent = ca.vertcat(y, moves, unknowns, memory)
        self.stages = Stages(ca.vertcat(x, last), u, dependent, parameters, cost / cost_size, ca.vertcat(*equations))
        self.solver = Solver(self.stages, progress)
        # Where each state, input and limited output is in a stage.
        first_state = self.stages.width - self.stages.carried
        self._variables = np.concatenate([np.arange(nx + nu), self._limited])
        self._places = np.concatenate(
            [first_state + np.arange(nx), np.arange(nu), self.stages.dependent.start + np.arange(len(self._limited))]
        )
        self._move_places = self.stages.dependent.start + len(self._limited) + np.arange(len(self._slowed))

    def tracking_weights(self, steady: Steady) -> Floats:
        """Per squared deviation of each state and input, in the plant's units."""
        n = self.model.nx + self.model.nu
        usual = 1 / self.model.sizes(np.where(np.abs(steady.values) < 1e-6 * self.sizes, 0.0, steady.values))[:n] ** 2
        return np.array(
            [self.keys.weights.get(name, weight) for name, weight in zip(self.model.limited, usual, strict=False)]
        )

    def carried(self, x: Floats, last_inputs: Floats) -> Floats:
        nx, nu = self.model.nx, self.model.nu
        scaled = x / self.sizes[:nx]
        return np.concatenate([scaled, last_inputs / self.sizes[nx : nx + nu]], axis=-1) if self.remembers else scaled

    def first_inputs(self, plans: Plans) -> Floats:
        nx, nu = self.model.nx, self.model.nu
        inputs = plans.values[:, 0, :nu] * self.sizes[nx : nx + nu]
        return np.clip(inputs, self.model.low[nx : nx + nu], self.model.high[nx : nx + nu])

    def resting_stage(self, steady: Steady) -> Floats:
        nx, nu, scaled = self.model.nx, self.model.nu, steady.values / self.sizes
        inputs = scaled[nx : nx + nu]
        parts = [inputs, np.zeros(self.stages.equations), scaled[self._limited], np.zeros(len(self._slowed))]
        return np.concatenate([*parts, np.tile(scaled[:nx], self._copies), inputs[: nu * self.remembers]])

    def at_rest(self, steady: Steady, held: Mask, parameters: Floats) -> tuple[Plans, Floats]:
        """The plan that stays at a steady state with the `held` variables on their limits, and the slope that
        the cost to go has there. With that slope, even a soft end of the horizon leaves the plan at rest.
        """
        stages, stage = self.stages, self.resting_stage(steady)
        sides = np.zeros(stages.width, dtype=np.int8)
        sides[self._places] = (steady.sides * held)[self._variables]
        carried, handed_on = stages.carried, slice(stages.width - stages.carried, None)
        # The gradient is linear in the multipliers, so one evaluation for each gives its matrix.
        windows = np.tile(np.append(stage[handed_on], stage), (stages.equations + 1, 1))
        windows[1:, carried:][:, stages.multipliers] = np.eye(stages.equations)
        gradients = stages.gradients(windows, parameters)
        periodic = gradients[:, carried:].copy()
        periodic[:, handed_on] += gradients[:, :carried]
        free = periodic[:, stages.primal & (sides == 0)]
        if np.isfinite(free).all():
            stage[stages.multipliers] = np.linalg.lstsq((free[1:] - free[0]).T, -free[0])[0]
        slope = gradients[0, :carried] + stage[stages.multipliers] @ (gradients[1:, :carried] - gradients[0, :carried])
        return Plans(np.tile(stage, (1, self.keys.horizon, 1)), np.tile(sides, (1, self.keys.horizon, 1))), slope

    def parameters_for(self, steady: Steady) -> Floats:
        if self.keys.kind != "tracking":
            return np.empty(0)
        sizes = self.sizes[: self.model.nx + self.model.nu]
        return np.append(steady.values[: len(sizes)] / sizes, self.tracking_weights(steady) * sizes**2)

    def setting(
        self, steady: Steady, limits: tuple[Floats, Floats], parameters: Floats, slope: Floats, soft_end: bool
    ) -> Setting:
        """State and output limits hold from step 1 to the horizon, input limits throughout."""
        keys, nx = self.keys, self.model.nx
        low, high, give = (np.full((keys.horizon, self.stages.width), value) for value in (-np.inf, np.inf, HARD))
        low[:, self._places], high[:, self._places] = ((side / self.sizes)[self._variables] for side in limits)
        for place, index in zip(self._move_places, self._slowed, strict=True):
            high[:, place] = keys.move_limits[self.model.inputs[index]] / self.sizes[nx + index]
            low[:, place] = -high[:, place]
        if keys.limits == "soft":
            give[:, self._softenable] = SOFT_LIMIT
        if keys.terminal == "none":
            return Setting(parameters, low, high, give, np.zeros_like(slope))
        if self._corrected:
            # The target keeps the limits already, by a correction that differs a little. Both at once would conflict.
            outputs = self._places[nx + self.model.nu :]
            low[-1, outputs], high[-1, outputs] = -np.inf, np.inf
        end = self._places[:nx]
        low[-1, end] = high[-1, end] = steady.values[:nx] / self.sizes[:nx]
        give[-1, end] = SOFT_TERMINAL if soft_end else HARD
        return Setting(parameters, low, high, give, slope)

    @property
    def _softenable(self) -> Indices:
        return np.delete(self._places, np.s_[self.model.nx : self.model.nx + self.model.nu])

    def softened(self, setting: Setting) -> Setting | None:
        """The fall-back for an infeasible sample; None if nothing is left to soften."""
        give = setting.give.copy()
        give[:, self._softenable] = np.maximum(give[:, self._softenable], SOFT_LIMIT)
        if self.keys.terminal != "none":
            give[-1, self._places[: self.model.nx]] = SOFT_TERMINAL
        bounded = np.isfinite(setting.low) | np.isfinite(setting.high)
        return replace(setting, give=give) if (give != setting.give)[bounded].any() else None

    def can_reach(self, steady: Steady, parameters: Floats) -> bool:
        """Whether, limits aside, the inputs can steer every state to a point near this one."""
        resting, slope = self.at_rest(steady, np.zeros(len(steady.values), dtype=bool), parameters)
        unlimited = np.full(len(steady.values), np.inf)
        setting = self.setting(steady, (-unlimited, unlimited), parameters, slope, soft_end=False)
        resting.sides[0, setting.fixed] = 1
        start = resting.values[0, 0, self.stages.width - self.stages.carried :]
        return self.can_end_anywhere(Anchor.at(self.stages, setting, start, resting))

    def can_end_anywhere(self, anchor: Anchor) -> bool:
        """Whether the inputs that are left free can move the plan's last state in every direction."""
        end = self._places[: self.model.nx]
        nudges = np.zeros((len(end), *anchor.plan.values.shape[1:]))
        nudges[np.arange(len(end)), -1, end] = 1.0
        followed = anchor.kkt.solve(nudges)[:, -1, end]
        return bool(anchor.kkt.regular[0] and np.abs(followed - np.eye(len(end))).max() < 1e-5)


@dataclass(frozen=True)
class Controller:
    """An MPC about one steady target. `anchor` is its plan when the plant is exactly there."""

    horizon: Horizon
    steady: Steady
    anchor: Anchor
    softened: Setting | None
    solved: bool

    @classmethod
    def about(
        cls, horizon: Horizon, steady: Steady, limits: tuple[Floats, Floats], pinned: Mask | None = None
    ) -> "Controller":
        """Economic MPC is held on the limits that bind the steady optimum. Tracking MPC has no reason to press on
        any, so it is free of them, apart from the inputs that are `pinned` to their targets.
        """
        model, parameters = horizon.model, horizon.parameters_for(steady)
        held = (steady.prices * horizon.sizes > 0) & (horizon.keys.kind == "economic")
        if pinned is not None:
            limits = np.where(pinned, steady.values, limits[0]), np.where(pinned, steady.values, limits[1])
        resting, slope = horizon.at_rest(steady, held, parameters)
        start = horizon.carried(steady.values[: model.nx], steady.values[model.nx : model.nx + model.nu])
        for soft_end in (False, True):
            setting, plan = horizon.setting(steady, limits, parameters, slope, soft_end), resting.copy()
            plan.sides[0, setting.fixed] = 1
            solved = horizon.solver.solve(setting, None, start[None], plan)[0] != Status.FAILED
            anchor = Anchor.at(horizon.stages, setting, start, plan if solved else resting)
            if horizon.keys.terminal == "none" or (solved and horizon.can_end_anywhere(anchor)):
                break
        return cls(horizon, steady, anchor, horizon.softened(setting), bool(solved))

    @property
    def gain(self) -> Floats:
        """d u(0) / d x(0), and then d u(0) / d u(-1) if the controller remembers its last inputs."""
        horizon, nx, nu = self.horizon, self.horizon.model.nx, self.horizon.model.nu
        scaled = self.anchor.sensitivity[:, 0, :nu].T * (self.anchor.plan.sides[0, 0, :nu] == 0)[:, None]
        return horizon.sizes[nx : nx + nu, None] * scaled / horizon.sizes[: scaled.shape[1]]

    @cached_property
    def _at_minimum(self) -> bool:
        return self.solved and self.anchor.kkt.curves_upward()

    @cached_property
    def _guesser(self) -> Guesser:
        return Guesser(self.anchor)

    @property
    def stays_at_rest(self) -> bool:
        """Whether it applies the target inputs at the target, and no nearby cycle would earn more."""
        resting = self.horizon.resting_stage(self.steady)[: self.horizon.model.nu]
        on_target = np.abs(self.anchor.plan.values[0, 0, : len(resting)] - resting).max() < 1e-3
        return bool(on_target) and self._at_minimum

    def act(self, x: Floats, last_inputs: Floats) -> tuple[Floats, Indices]:
        """The inputs for several plants at once, with each `Status`. Where all fails, the target inputs."""
        horizon, anchor = self.horizon, self.anchor
        starts = horizon.carried(x, last_inputs)
        plans, statuses = self._guesser.plans(starts), np.full(len(x), Status.FAST, dtype=int)
        # Newton's method finds a saddle as readily as a minimum, so near one only the full solver will do.
        rest = np.flatnonzero(~anchor.chord(starts, plans)) if self._at_minimum else np.arange(len(x))
        if len(rest):
            others, solve = plans[rest], horizon.solver.solve if self._at_minimum else horizon.solver.solve_fully
            statuses[rest] = solve(anchor.setting, self.softened, starts[rest], others)
            plans[rest] = others
            plans[rest[statuses[rest] == Status.FAILED]] = Plans(horizon.resting_stage(self.steady), anchor.plan.sides)
        if self._guesser.learning:
            self._guesser.learn(starts[statuses == Status.FAST], plans[statuses == Status.FAST])
        return horizon.first_inputs(plans), statuses
