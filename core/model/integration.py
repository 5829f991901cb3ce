"""One sample of an equation model: Euler, implicit Euler, or accurate by Runge-Kutta or Radau collocation."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal

import casadi as ca
import numpy as np

from core.arrays import Floats, Indices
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
# Each evaluation of an explicit step: how far along the step it is, and its weight.
_EULER, _RUNGE_KUTTA = ((0.0, 1.0),), ((0.0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6))
POLE_TOLERANCE = 5e-5
# As a share of a pole's distance from 1, so it only eases the fast ones. Each further step costs seconds there.
_LARGE_MODEL_TOLERANCE = 5e-3
_MANY_STATES, _MANY_UNKNOWNS = 12, 60


@dataclass(frozen=True)
class Method:
    name: Literal["euler", "implicit-euler", "runge-kutta", "radau"]
    substeps: int = 1

    def __str__(self) -> str:
        titles = {"runge-kutta": "fourth-order Runge-Kutta", "radau": "Radau collocation", "euler": "Euler"}
        steps = "1 step" if self.substeps == 1 else f"{self.substeps} steps"
        return f"{titles.get(self.name, 'implicit Euler')} in {steps} a sample"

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


def exponents_at(model: Model, point: Floats, own: bool = False) -> Any:
    """Eigenvalues of the linearised rates, times the sample time. Dead times count as lags, unless `own`."""
    size = model.own if own else model.nx
    return np.linalg.eigvals(model.change_jacobian(point)[..., :size, :size] * model.sample_time).astype(complex)


def method_for(model: Model, points: Floats, simulate_only: bool = False) -> Method:
    """The model's own choice, or the cheapest method that gets the poles right at these points.

    An optimiser needs second derivatives of every step, so for it long explicit chains cost more than collocation.
    """
    if model.system.discrete:
        return Method("euler")  # its change per sample is exact
    if model.system.integration != "accurate":
        return Method(model.system.integration)
    # The margin covers faster dynamics away from the points.
    exponents = np.outer(exponents_at(model, points, own=True).ravel(), [1.0, 3.0 if simulate_only else 1.5]).ravel()
    large = model.own > _MANY_STATES
    longest = 64 if simulate_only else 2 if large else 12
    candidates = [Method("runge-kutta", n) for n in (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64) if n <= longest]
    candidates += [Method("radau", n) for n in (1, 2, 3, 4, 6, 8)]
    with np.errstate(all="ignore"):
        exact = np.exp(exponents)
        allowed = POLE_TOLERANCE * np.maximum(np.abs(exact), 1.0) * (0.02 if simulate_only else 1.0)
        if large and not simulate_only:
            allowed = np.maximum(allowed, _LARGE_MODEL_TOLERANCE * np.abs(1 - exact))
        return next((m for m in candidates if (np.abs(m.poles(exponents) - exact) <= allowed).all()), candidates[-1])


@dataclass(frozen=True)
class Path:
    """One sample in symbols. `residual` is zero when the unknowns are right, and is in the states' units.

    `nodes` are (weight, instant) pairs that average anything over the sample, to the method's own order.
    """

    residual: Any
    nodes: list[tuple[float, Any]]

    def average(self, of: Callable[[Any], Any]) -> Any:
        return sum(weight * of(instant) for weight, instant in self.nodes)


class Stepper:
    """x(k+1) from the point (x, u, d), as equations in unknowns whose last are the next state.

    `copies` says of which state each unknown is a value.
    """

    def __init__(self, model: Model, method: Method, sizes: Floats) -> None:
        self.model, self.method = model, method
        self.implicit = method.name in ("implicit-euler", "radau")
        # Each step's start and length as shares of the sample, and the start of the piece between breaks that it is in.
        self._steps = [
            (start + index * (end - start) / count, (end - start) / count, start)
            for start, end in pairwise([0.0, *model.memory.breaks, 1.0])
            for count in [math.ceil(method.substeps * (end - start) - 1e-9)]
            for index in range(count)
        ]
        inner = len(_TABLEAUX[method.name]) * len(self._steps) - 1 if self.implicit else 0
        self.copies: Indices = np.append(np.tile(np.arange(model.own), inner), np.arange(model.nx))
        self._sizes = sizes[self.copies]
        self._inverse: Floats | None = None

    def path(self, x: Any, u: Any, unknowns: Any, d: Any = None) -> Path:
        if not self.implicit:
            following, nodes = self._explicit(x, u, d)
            return Path(unknowns - following, nodes)
        model, tableau = self.model, _TABLEAUX[self.method.name]
        own = len(self.copies) - (model.nx - model.own)
        collocated, remembered = ca.vertsplit(unknowns, [0, own, len(self.copies)])
        stages, rows, nodes, now = ca.vertsplit(collocated, model.own), [], [], x[: model.own]
        # Written with the tableau's inverse, each row holds one evaluation of the rates and stays sparse.
        inverse = np.linalg.inv(tableau)
        for index, (start, length, piece) in enumerate(self._steps):
            inner = stages[index * len(tableau) :][: len(tableau)]
            for weights, stage, share, weight in zip(inverse, inner, tableau.sum(axis=1), tableau[-1], strict=True):
                instant = model.instant(x, u, d, stage, start + length * share, piece)
                moved = sum(float(each) * (other - now) for each, other in zip(weights, inner, strict=True))
                rows.append(moved - length * model.sample_time * model.rates_at(instant))
                nodes.append((float(length * weight), instant))
            now = inner[-1]
        return Path(stacked([*rows, remembered - model.next_memory(x, u, d)]), nodes)

    def _explicit(self, x: Any, u: Any, d: Any) -> tuple[Any, list[tuple[float, Any]]]:
        model, now, nodes = self.model, x[: self.model.own], []
        for start, length, piece in self._steps:
            rate = total = 0
            for share, weight in _EULER if self.method.name == "euler" else _RUNGE_KUTTA:
                state = now + length * model.sample_time * share * rate
                instant = model.instant(x, u, d, state, start + length * share, piece)
                rate = model.rates_at(instant)
                total = total + weight * rate
                nodes.append((length * weight, instant))
            now = now + length * model.sample_time * total
        return ca.vertcat(now, model.next_memory(x, u, d)), nodes

    @cached_property
    def _next(self) -> Batched:
        return Batched(self.model.point, self._explicit(*self.model.parts(self.model.point))[0])

    @cached_property
    def _symbols(self) -> tuple[Any, Path]:
        """The point followed by the unknowns, and the path in terms of them."""
        (x, u, d), unknowns = self.model.parts(self.model.point), ca.SX.sym("unknowns", len(self.copies))
        return ca.vertcat(self.model.point, unknowns), self.path(x, u, unknowns, d)

    @cached_property
    def _equations(self) -> tuple[Batched, BatchedJacobian]:
        everything, path = self._symbols
        return Batched(everything, path.residual), BatchedJacobian(everything, path.residual, everything)

    @cached_property
    def _average_cost(self) -> Batched:
        everything, path = self._symbols
        return Batched(everything, path.average(self.model.cost_at))

    def average_costs(self, points: Floats) -> Floats:
        """The cost over the sample that starts at each point."""
        return self._average_cost(self._with_unknowns(points))[..., 0]

    def _with_unknowns(self, points: Floats) -> Floats:
        return self._solved(points) if self.implicit else np.concatenate([points, self._next(points)], axis=-1)

    @cached_property
    def _lagrangian(self) -> tuple[Batched, BatchedJacobian]:
        """Of the point, the unknowns, the equations' multipliers and the weight of the average cost."""
        (everything, path), multipliers = self._symbols, ca.SX.sym("multipliers", len(self.copies) + 1)
        terms = ca.vertcat(path.residual, path.average(self.model.cost_at))
        gradient, symbols = ca.gradient(ca.dot(multipliers, terms), everything), ca.vertcat(everything, multipliers)
        return Batched(symbols, gradient), BatchedJacobian(symbols, gradient, everything)

    def _expanded(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """The point with its unknowns, the equations' slopes by the unknowns, and how both follow the point."""
        both, given = self._with_unknowns(point), len(point)
        by_point, by_unknowns = np.hsplit(self._equations[1](both), [given])
        return both, by_unknowns, np.vstack([np.eye(given), -np.linalg.solve(by_unknowns, by_point)])

    def _cost_slope(self, both: Floats) -> Floats:
        return self._lagrangian[0](np.concatenate([both, np.zeros(len(self.copies)), [1.0]]))

    def average_slope(self, point: Floats) -> Floats:
        """The derivative of the average cost by the point."""
        both, _, follows = self._expanded(point)
        return self._cost_slope(both) @ follows

    def curvature(self, point: Floats, prices: Floats) -> Floats:
        """The second derivatives by the point of the average cost, with the next state added at these prices."""
        both, by_unknowns, follows = self._expanded(point)
        slope = self._cost_slope(both)[len(point) :]
        slope[-self.model.nx :] += prices
        multipliers = -np.linalg.solve(by_unknowns.T, slope)
        return follows.T @ self._lagrangian[1](np.concatenate([both, multipliers, [1.0]])) @ follows

    def advance(self, points: Floats) -> Floats:
        """The next states, NaN where the step cannot be solved."""
        if not self.implicit:
            return self._next(points)
        return self._solved(points)[..., -self.model.nx :]

    def _solved(self, points: Floats) -> Floats:
        (residual, jacobian), given = self._equations, points.shape[-1]
        both, sizes = np.concatenate([points, points[..., self.copies]], axis=-1), self._sizes
        if len(self.copies) > _MANY_UNKNOWNS and self._settles_on_one_matrix(trial := both.copy(), given, sizes):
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
        return self._expanded(point)[2][-self.model.nx :]
