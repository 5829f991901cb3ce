"""One sample of an equation model: Euler, implicit Euler, or accurate by Runge-Kutta or Radau collocation."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import casadi as ca
import numpy as np

from core.arrays import Floats
from core.model.batch import Batched, BatchedJacobian, stacked
from core.model.nonlinear import Model

_ROOT6 = np.sqrt(6)
# Butcher tableaux. Radau IIA has order 5 and damps any fast mode, which suits stiff models.
_TABLEAUX = {
    "implicit-euler": np.ones((1, 1)),
    "radau": np.array(
        [
            [(88 - 7 * _ROOT6) / 360, (296 - 169 * _ROOT6) / 1800, (-2 + 3 * _ROOT6) / 225],
            [(296 + 169 * _ROOT6) / 1800, (88 + 7 * _ROOT6) / 360, (-2 - 3 * _ROOT6) / 225],
            [(16 - _ROOT6) / 36, (16 + _ROOT6) / 36, 1 / 9],
        ]
    ),
}
POLE_TOLERANCE = 5e-5
_MANY_UNKNOWNS = 60


@dataclass(frozen=True)
class Method:
    name: Literal["euler", "implicit-euler", "runge-kutta", "radau"]
    substeps: int = 1

    def __str__(self) -> str:
        titles = {"runge-kutta": "fourth-order Runge-Kutta", "radau": "Radau collocation", "euler": "Euler"}
        return f"{titles.get(self.name, 'implicit Euler')} in {self.substeps} step{'s' * (self.substeps > 1)} a sample"

    def poles(self, exponents: Any) -> Any:
        """The sampled poles that this method gives for modes exp(exponent) per sample."""
        z = exponents / self.substeps
        growth = {
            "euler": lambda: 1 + z,
            "implicit-euler": lambda: 1 / (1 - z),
            "runge-kutta": lambda: 1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24,
            "radau": lambda: (1 + 2 * z / 5 + z**2 / 20) / (1 - 3 * z / 5 + 3 * z**2 / 20 - z**3 / 60),
        }
        return growth[self.name]() ** self.substeps


def exponents_at(model: Model, point: Floats) -> Any:
    """Eigenvalues of the linearised rates, times the sample time."""
    return np.linalg.eigvals(model.change_jacobian(point)[..., : model.nx] * model.sample_time).astype(complex)


def method_for(model: Model, points: Floats, simulate_only: bool = False) -> Method:
    """The model's own choice, or the cheapest method that gets the poles right at these points.

    An optimiser needs second derivatives of every step, so for it long explicit chains cost more than collocation.
    """
    if model.system.discrete:
        return Method("euler")  # its change per sample is exact
    if model.system.integration != "accurate":
        return Method(model.system.integration)
    # The margin covers faster dynamics away from the points.
    exponents = np.outer(exponents_at(model, points).ravel(), [1.0, 3.0 if simulate_only else 1.5]).ravel()
    longest = 64 if simulate_only else 12 if model.nx <= 12 else 2
    candidates = [Method("runge-kutta", n) for n in (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64) if n <= longest]
    candidates += [Method("radau", n) for n in (1, 2, 3, 4, 6, 8)]
    with np.errstate(all="ignore"):
        exact = np.exp(exponents)
        allowed = POLE_TOLERANCE * np.maximum(np.abs(exact), 1.0) * (0.02 if simulate_only else 1.0)
        return next((m for m in candidates if (np.abs(m.poles(exponents) - exact) <= allowed).all()), candidates[-1])


class Stepper:
    """x(k+1) from the point (x, u, d), as equations in `unknowns` values whose last are the next state."""

    def __init__(self, model: Model, method: Method, sizes: Floats) -> None:
        self.model, self.method, self._sizes = model, method, sizes[: model.nx]
        self.implicit = method.name in ("implicit-euler", "radau")
        self.copies = len(_TABLEAUX[method.name]) * method.substeps if self.implicit else 1
        self.unknowns = self.copies * model.nx
        self._inverse: Floats | None = None

    def residual(self, x: Any, u: Any, unknowns: Any, d: Any = None) -> Any:
        """Zero when `unknowns` are right. In the states' units."""
        if not self.implicit:
            return unknowns - self._explicit(x, u, d)
        tableau, step = _TABLEAUX[self.method.name], self.model.sample_time / self.method.substeps
        stages, rows = ca.vertsplit(unknowns, self.model.nx), []
        # Written with the tableau's inverse, each row holds one evaluation of the rates and stays sparse.
        inverse = np.linalg.inv(tableau)
        for first in range(0, self.copies, len(tableau)):
            inner = stages[first : first + len(tableau)]
            for weights, stage in zip(inverse, inner, strict=True):
                moved = sum(float(weight) * (other - x) for weight, other in zip(weights, inner, strict=True))
                rows.append(moved - step * self.model.at(stage, u, d)[0])
            x = inner[-1]
        return stacked(rows)

    def _explicit(self, x: Any, u: Any, d: Any) -> Any:
        step = self.model.sample_time / self.method.substeps

        def rate(state: Any) -> Any:
            return self.model.at(state, u, d)[0]

        if self.method.name == "euler":
            return x + step * rate(x)
        for _ in range(self.method.substeps):
            first = rate(x)
            second = rate(x + step / 2 * first)
            third = rate(x + step / 2 * second)
            x = x + step / 6 * (first + 2 * (second + third) + rate(x + step * third))
        return x

    @cached_property
    def _parts(self) -> list[Any]:
        model = self.model
        return list(ca.vertsplit(model.point, [0, model.nx, model.nx + model.nu, model.point.numel()]))

    @cached_property
    def _next(self) -> Batched:
        return Batched(self.model.point, self._explicit(*self._parts))

    @cached_property
    def _equations(self) -> tuple[Batched, BatchedJacobian]:
        (x, u, d), unknowns = self._parts, ca.SX.sym("unknowns", self.unknowns)
        everything, residual = ca.vertcat(self.model.point, unknowns), self.residual(x, u, unknowns, d)
        return Batched(everything, residual), BatchedJacobian(everything, residual, everything)

    def advance(self, points: Floats) -> Floats:
        """The next states, NaN where the step cannot be solved."""
        if not self.implicit:
            return self._next(points)
        return self._solved(points)[..., -self.model.nx :]

    def _solved(self, points: Floats) -> Floats:
        (residual, jacobian), given = self._equations, points.shape[-1]
        both = np.concatenate([points, np.tile(points[..., : self.model.nx], self.copies)], axis=-1)
        sizes = np.tile(self._sizes, self.copies)
        if self.unknowns > _MANY_UNKNOWNS and self._settles_on_one_matrix(trial := both.copy(), given, sizes):
            return trial
        for _ in range(40):
            with np.errstate(all="ignore"):
                try:
                    step = np.linalg.solve(jacobian(both)[..., given:], residual(both)[..., None])[..., 0]
                except np.linalg.LinAlgError:
                    return np.full_like(both, np.nan)
                length = np.abs(step / (sizes + np.abs(both[..., given:]))).max(axis=-1, keepdims=True)
                both[..., given:] -= step / np.maximum(2 * length, 1.0)
            if not (length > 1e-8).any():
                break
        return np.where(length <= 1e-8, both, np.nan)

    def _settles_on_one_matrix(self, both: Floats, given: int, sizes: Floats) -> bool:
        """Newton's method in place, on a kept inverse: for a large model, factorising costs far more than iterating."""
        residual, jacobian = self._equations
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            if self._inverse is None:
                self._inverse = np.linalg.inv(jacobian(np.atleast_2d(both)[0])[:, given:])
            for _ in range(15):
                step = residual(both) @ self._inverse.T
                both[..., given:] -= step
                if (np.abs(step) <= 1e-11 * (sizes + np.abs(both[..., given:]))).all():
                    return bool(np.isfinite(both).all())
        self._inverse = None
        return False

    def linearised(self, point: Floats) -> Floats:
        """The derivative of the next state by (x, u, d): [A B Bd]."""
        nx = self.model.nx
        unknowns = self._solved(point)[len(point) :] if self.implicit else np.zeros(nx)
        jacobian = self._equations[1](np.append(point, unknowns))
        return -np.linalg.solve(jacobian[:, len(point) :], jacobian[:, : len(point)])[-nx:]
