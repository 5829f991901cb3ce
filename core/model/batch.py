"""Evaluating a casadi expression at many points in one call."""

from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from core.arrays import Floats
from core.model.vectorised import Vectorised

# Chosen: from about this many points on, numpy is quicker than casadi's interpreter.
_MANY_POINTS = 100
# Chosen: merging repeated terms saves a few operations in a hundred, and takes seconds in a far longer function.
_MERGED_UP_TO = 15_000


class Batched:
    """`value` as a function of `point`, a row per evaluation, and of `shared`, the same for all rows.

    It goes through casadi's raw buffers: converting to casadi's own matrices would cost more than evaluating.
    """

    def __init__(self, point: Any, value: Any, shared: Any = None) -> None:
        shared = ca.SX(0, 1) if shared is None else shared
        signature = ("f", [point, shared], [ca.densify(ca.vec(value))])
        self._function = ca.Function(*signature)
        if self._function.n_instructions() <= _MERGED_UP_TO:
            self._function = ca.Function(*signature, {"cse": True})
        self._width = value.numel()
        self._argument_sizes = (point.numel(), shared.numel())
        self._buffers: dict[int, tuple[Any, Any]] = {}

    @cached_property
    def _vectorised(self) -> Vectorised | None:
        try:
            return Vectorised(self._function)
        except NotImplementedError:
            return None

    def __call__(self, points: Floats, shared: Floats | None = None) -> Floats:
        points = np.ascontiguousarray(points, dtype=float)
        shared = np.empty(0) if shared is None else np.ascontiguousarray(shared, dtype=float)
        if (points.shape[-1], shared.size) != self._argument_sizes:
            raise ValueError(f"expected {self._argument_sizes} values, not {points.shape[-1], shared.size}")
        values = np.empty((*points.shape[:-1], self._width))
        if not values.size:
            return values
        count = values.size // self._width
        if count >= _MANY_POINTS and self._vectorised:
            return self._vectorised(points.reshape(count, -1), shared).reshape(values.shape)
        if count not in self._buffers:
            # The second argument, `shared`, is not repeated for each point.
            self._buffers[count] = self._function.map("all", "serial", count, [1], []).buffer()
        buffer, evaluate = self._buffers[count]
        for index, argument in enumerate((points, shared)):
            if argument.size:
                buffer.set_arg(index, argument.reshape(-1).data)
        buffer.set_res(0, values.reshape(-1).data)
        evaluate()
        return values


class BatchedJacobian:
    """The Jacobian of `value` by `by`, as dense matrices."""

    def __init__(self, point: Any, value: Any, by: Any) -> None:
        jacobian = ca.jacobian(value, by)
        self._shape = jacobian.shape
        self._rows, self._columns = jacobian.sparsity().get_triplet()
        self._entries = Batched(point, nonzeros(jacobian))

    def __call__(self, points: Floats) -> Floats:
        matrices = np.zeros((*points.shape[:-1], *self._shape))
        matrices[..., self._rows, self._columns] = self._entries(points)
        return matrices


def nonzeros(matrix: Any) -> Any:
    """A column of the entries that a sparse matrix stores, in its own order."""
    return ca.SX(ca.Sparsity.dense(matrix.nnz(), 1), matrix.nz[:]) if matrix.nnz() else ca.SX(0, 1)


def stacked(expressions: Any) -> Any:
    """A column of expressions, which may be empty."""
    return ca.vertcat(ca.SX(0, 1), *expressions)
