"""An equation model as casadi expressions."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from core.arrays import Floats, Indices
from core.model.batch import Batched, BatchedJacobian, stacked
from core.model.dead_time import Memory
from core.model.formulas import Formulas
from core.project.system import System
from core.project.variables import Bounded


class Model:
    """A point is the states x, the inputs u and the disturbances d, in that order, in the plant's own units.

    The first `own` states are the system's, and the rest are the `memory` of its dead times. `change` is dx/dt, or
    for a discrete state the change per sample over the sample time: zero at rest either way. `cost` is minimised, so
    it is minus the profit. `limited` names all that can have limits: states, inputs, then outputs.
    """

    def __init__(self, system: System) -> None:
        self.system, self.sample_time = system, system.sample_time
        self.inputs, self.outputs = list(system.inputs), list(system.outputs)
        self.own, self.nu, self.ny = len(system.states), len(self.inputs), len(self.outputs)
        self.usual_disturbances = np.array([source.mean for source in system.disturbances.values()], dtype=float)
        self._compile()
        states = system.states | self.memory.states
        self.states, self.nx = list(states), len(states)
        self.variables: list[Bounded] = [*states.values(), *system.inputs.values(), *system.outputs.values()]
        self.limited = [*self.states, *self.inputs, *self.outputs]
        # Positions in `limited` of the user's own variables.
        self.shown: Indices = np.delete(np.arange(len(self.limited)), np.s_[self.own : self.nx])
        self.low: Floats = np.array([variable.low for variable in self.variables])
        self.high: Floats = np.array([variable.high for variable in self.variables])
        self.point = ca.SX.sym("point", self.nx + self.nu + len(system.disturbances))
        self.change, self.measurement, self.cost = self.at(*self.parts(self.point))

    def _compile(self) -> None:
        system, formulas, readings = self.system, Formulas(self.system), ca.SX.sym("y", self.ny)
        dynamics = formulas.evaluated([written.text for written in system.dynamics.values()])
        x = stacked(formulas.symbols[name] for name in system.states)
        outputs = formulas.evaluated([system.measurements[name].text for name in self.outputs])
        read = {name: readings[index] for index, name in enumerate(self.outputs)}
        read |= {name: read[output] for name, output in system.measured_names().items()}
        sign = -1 if system.maximised else 1
        cost, measured_cost = (sign * formulas.evaluated([system.objective.text], known) for known in ({}, read))
        self.memory = Memory(system, list(formulas.taps))
        instant = stacked([*formulas.symbols.values(), *formulas.taps.values()])
        rates = (dynamics - x) / self.sample_time if system.discrete else dynamics
        self.rates_at, self.outputs_at, self.cost_at = (
            ca.Function("f", [instant], [f]) for f in (rates, outputs, cost)
        )
        # The cost with the readings in place of what they measure.
        self.measured_cost_at = ca.Function("f", [instant, readings], [measured_cost])

    def parts(self, point: Any) -> list[Any]:
        return list(ca.vertsplit(point, [0, self.nx, self.nx + self.nu, point.numel()]))

    def _signals(self, x: Any, u: Any, d: Any) -> dict[str, Any]:
        names = [*self.system.states, *self.inputs, *self.system.disturbances]
        values = ca.vertcat(x[: self.own], u, self.usual_disturbances if d is None else d)
        return dict(zip(names, ca.vertsplit(values), strict=True))

    def instant(self, x: Any, u: Any, d: Any = None, now: Any = None, share: float = 0.0, piece: float = 0.0) -> Any:
        """What the formulas take, at the start of a sample or where the own states are `now`: see `Memory.taps`."""
        start = self._signals(x, u, d)
        current = start if now is None else self._signals(now, u, d)
        return ca.vertcat(*current.values(), self.memory.taps(start, self._remembered(x), current, share, piece))

    def _remembered(self, x: Any) -> Any:
        return ca.vertsplit(x, [0, self.own, self.nx])[1]

    def next_memory(self, x: Any, u: Any, d: Any = None) -> Any:
        return self.memory.following(self._signals(x, u, d), self._remembered(x))

    def at(self, x: Any, u: Any, d: Any = None) -> tuple[Any, Any, Any]:
        """Change, outputs and cost as expressions of other symbols."""
        instant, shift = self.instant(x, u, d), self.next_memory(x, u, d) - self._remembered(x)
        change = ca.vertcat(self.rates_at(instant), shift / self.sample_time)
        return change, self.outputs_at(instant), self.cost_at(instant)

    def remembering(self, signals: Floats) -> Floats:
        """Points from successive rows of the own states, inputs and disturbances. NaN until the memory is full."""
        names, past = [*self.system.states, *self.inputs, *self.system.disturbances], []
        for name, ago in self.memory.slots:
            past.append(np.append(np.full(ago, np.nan), signals[:, names.index(name)])[: len(signals)])
        return np.column_stack([signals[:, : self.own], *past, signals[:, self.own :]])

    def points(self, x: Floats, u: Floats, d: Floats | None = None) -> Floats:
        """Rows of (x, u, d). Each part may be one row for all."""
        parts = [x, u, self.usual_disturbances if d is None else d]
        points = np.empty((*max((part.shape[:-1] for part in parts), key=len), self.point.numel()))
        points[..., : self.nx], points[..., self.nx : self.nx + self.nu], points[..., self.nx + self.nu :] = parts
        return points

    @cached_property
    def changes(self) -> Batched:
        return Batched(self.point, self.change)

    @cached_property
    def costs(self) -> Batched:
        return Batched(self.point, self.cost)

    @cached_property
    def measurements(self) -> Batched:
        return Batched(self.point, self.measurement)

    @cached_property
    def change_jacobian(self) -> BatchedJacobian:
        return BatchedJacobian(self.point, self.change, self.point)

    @cached_property
    def output_jacobian(self) -> BatchedJacobian:
        return BatchedJacobian(self.point, self.measurement, self.point)

    @cached_property
    def cost_gradient(self) -> Batched:
        return Batched(self.point, ca.gradient(self.cost, self.point))

    @cached_property
    def cost_hessian(self) -> BatchedJacobian:
        return BatchedJacobian(self.point, ca.gradient(self.cost, self.point), self.point)

    def values(self, points: Floats) -> Floats:
        """States, inputs and outputs, in the order of `limited`."""
        return np.concatenate([points[..., : self.nx + self.nu], self.measurements(points)], axis=-1)

    def steady_states_gain(self, point: Floats) -> Floats:
        change = self.change_jacobian(point)
        return -np.linalg.solve(change[:, : self.nx], change[:, self.nx : self.nx + self.nu])

    def steady_gain(self, point: Floats) -> Floats:
        """How the outputs at rest answer the inputs."""
        output = self.output_jacobian(point)
        return output[:, self.nx : self.nx + self.nu] + output[:, : self.nx] @ self.steady_states_gain(point)

    def sizes(self, values: Floats) -> Floats:
        """A scale for each of `limited`: its magnitude, or where that is about zero, its range or typical value."""
        width = self.high - self.low
        typical = np.array([abs(variable.nominal or 0.0) for variable in self.variables])
        usual = np.where(np.isfinite(width) & (width > 0), width, typical)
        about_zero = np.abs(values) <= np.maximum(1e-6 * usual, 1e-12)
        return np.where(about_zero, np.where(usual > 0, usual, 1.0), np.abs(values))

    def names_of(self, indices: Iterable[int]) -> list[str]:
        return list(dict.fromkeys(self.limited[index] for index in indices))
