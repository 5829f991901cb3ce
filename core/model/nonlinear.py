"""An equation model as casadi expressions."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from core.arrays import Floats
from core.model.batch import Batched, BatchedJacobian, stacked
from core.project.expressions import CONSTANTS, parse
from core.project.system import System
from core.project.variables import Bounded

_OPERATIONS = {name: getattr(ca, name) for name in ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "atan", "tanh")}
_OPERATIONS |= {"ln": ca.log, "abs": ca.fabs, "min": ca.fmin, "max": ca.fmax, "^": ca.power, "number": ca.SX}


class Model:
    """A point is the states x, the inputs u and the disturbances d, in that order, in the plant's own units.

    `change` is dx/dt, or for a discrete model the change per sample over the sample time: zero at rest either
    way. `cost` is minimised, so it is minus the profit. `measured_cost` is the same with the readings y in
    place of what they measure. `limited` names all that can have limits: states, inputs, then outputs.
    """

    def __init__(self, system: System) -> None:
        self.system, self.sample_time = system, system.sample_time
        self.states, self.inputs, self.outputs = list(system.states), list(system.inputs), list(system.outputs)
        self.nx, self.nu, self.ny = len(self.states), len(self.inputs), len(self.outputs)
        self.usual_disturbances = np.array([source.mean for source in system.disturbances.values()], dtype=float)
        self.point = ca.SX.sym("point", self.nx + self.nu + len(system.disturbances))
        x, readings = self.point[: self.nx], ca.SX.sym("y", self.ny)
        values = self._values({})
        dynamics = stacked(_evaluated(written.text, values) for written in system.dynamics.values())
        self.change = (dynamics - x) / self.sample_time if system.discrete else dynamics
        self.measurement = stacked(_evaluated(system.measurements[name].text, values) for name in self.outputs)
        sign = -1 if system.maximised else 1
        self.cost = sign * _evaluated(system.objective.text, values)
        read = {name: readings[index] for index, name in enumerate(self.outputs)}
        read |= {name: read[output] for name, output in system.measured_names().items()}
        measured_cost = sign * _evaluated(system.objective.text, self._values(read))
        self._at = ca.Function("model", [self.point], [self.change, self.measurement, self.cost])
        self._measured_cost = ca.Function("cost", [self.point, readings], [measured_cost])
        self.variables: list[Bounded] = [*system.states.values(), *system.inputs.values(), *system.outputs.values()]
        self.limited = [*self.states, *self.inputs, *self.outputs]
        self.low: Floats = np.array([variable.low for variable in self.variables])
        self.high: Floats = np.array([variable.high for variable in self.variables])

    def _values(self, overrides: dict[str, Any]) -> dict[str, Any]:
        system, definitions = self.system, self.system.definitions
        values = {name: ca.SX(value) for name, value in (CONSTANTS | system.parameters).items()}
        values |= dict(zip([*self.states, *self.inputs, *system.disturbances], ca.vertsplit(self.point), strict=True))
        values |= overrides
        for name in system.evaluation_order():
            if name not in overrides:
                values[name] = _evaluated(definitions[name].text, values)
        return values

    def at(self, x: Any, u: Any, d: Any = None) -> tuple[Any, Any, Any]:
        """Change, outputs and cost as expressions of other symbols."""
        return tuple(self._at.call([ca.vertcat(x, u, self.usual_disturbances if d is None else d)]))

    def measured_cost(self, x: Any, u: Any, y: Any) -> Any:
        return self._measured_cost(ca.vertcat(x, u, self.usual_disturbances), y)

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

    def steady_gain(self, point: Floats) -> Floats:
        """How the outputs at rest answer the inputs."""
        nx, moved = self.nx, slice(self.nx, self.nx + self.nu)
        change, output = self.change_jacobian(point), self.output_jacobian(point)
        return output[:, moved] - output[:, :nx] @ np.linalg.solve(change[:, :nx], change[:, moved])

    def sizes(self, values: Floats) -> Floats:
        """A scale for each of `limited`: its magnitude, or where that is about zero, its range or typical value."""
        width = self.high - self.low
        typical = np.array([abs(variable.nominal or 0.0) for variable in self.variables])
        usual = np.where(np.isfinite(width) & (width > 0), width, typical)
        about_zero = np.abs(values) <= np.maximum(1e-6 * usual, 1e-12)
        return np.where(about_zero, np.where(usual > 0, usual, 1.0), np.abs(values))

    def names_of(self, indices: Iterable[int]) -> list[str]:
        return list(dict.fromkeys(self.limited[index] for index in indices))


def _evaluated(text: str, values: dict[str, Any]) -> Any:
    return parse(text).value(values.__getitem__, _OPERATIONS)
