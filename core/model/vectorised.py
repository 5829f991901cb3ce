"""A casadi function's instructions, replayed with numpy over many points at once.

casadi's interpreter pays a few nanoseconds for each operation at each point. numpy pays once for all the points,
which is several times quicker from a few hundred on, and needs no compiler.
"""

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from core.arrays import Floats

_CHUNK = 8192  # points at a time, so that the intermediate values stay in the cache
_UNARY: dict[int, Callable[..., Any]] = {
    ca.OP_NEG: np.negative,
    ca.OP_EXP: np.exp,
    ca.OP_LOG: np.log,
    ca.OP_SQRT: np.sqrt,
    ca.OP_SQ: np.square,
    ca.OP_TWICE: lambda a: a + a,
    ca.OP_INV: np.reciprocal,
    ca.OP_SIN: np.sin,
    ca.OP_COS: np.cos,
    ca.OP_TAN: np.tan,
    ca.OP_ATAN: np.arctan,
    ca.OP_TANH: np.tanh,
    ca.OP_FABS: np.abs,
    ca.OP_SIGN: np.sign,
    ca.OP_FLOOR: np.floor,
    ca.OP_NOT: lambda a: 1.0 * (a == 0),
}
_BINARY: dict[int, Callable[..., Any]] = {
    ca.OP_ADD: np.add,
    ca.OP_SUB: np.subtract,
    ca.OP_MUL: np.multiply,
    ca.OP_DIV: np.divide,
    ca.OP_POW: np.power,
    ca.OP_CONSTPOW: np.power,
    ca.OP_FMIN: np.fmin,
    ca.OP_FMAX: np.fmax,
    ca.OP_LE: lambda a, b: 1.0 * (a <= b),
    ca.OP_LT: lambda a, b: 1.0 * (a < b),
    ca.OP_IF_ELSE_ZERO: lambda a, b: np.where(a != 0, b, 0.0),
}


class Vectorised:
    """For a function of (point, shared) with one dense output. Raises `NotImplementedError` on any other operation."""

    def __init__(self, function: Any) -> None:
        self._width, inputs = function.numel_out(0), function.numel_in(0)
        # Registers hold the point, then the shared values, then the constants, then casadi's own work slots.
        self._constants: list[Any] = []
        self._steps: list[tuple[Any, int, int, int | None]] = []
        first_constant, slots = inputs + function.numel_in(1), function.sz_w()
        holds = dict[int, int]()
        for at in range(function.n_instructions()):
            code, sources, targets = (
                function.instruction_id(at),
                function.instruction_input(at),
                function.instruction_output(at),
            )
            if code == ca.OP_INPUT:
                holds[targets[0]] = sources[1] + inputs * sources[0]
            elif code == ca.OP_CONST:
                holds[targets[0]] = first_constant + len(self._constants)
                self._constants.append(np.array(function.instruction_constant(at)))
            elif code == ca.OP_OUTPUT:
                self._steps.append((None, targets[1], holds[sources[0]], None))
            elif operation := _UNARY.get(code) or _BINARY.get(code):
                second = holds[sources[1]] if code in _BINARY else None
                self._steps.append((operation, targets[0] - slots, holds[sources[0]], second))
                holds[targets[0]] = targets[0] - slots
            else:
                raise NotImplementedError(f"casadi operation {code}")
        self._constants += [None] * slots

    def __call__(self, points: Floats, shared: Floats) -> Floats:
        """`points` has a row for each point, and so has the result."""
        values = np.empty((self._width, len(points)))
        with np.errstate(all="ignore"):
            for start in range(0, len(points), _CHUNK):
                part = values[:, start : start + _CHUNK]
                registers = [*np.ascontiguousarray(points[start : start + _CHUNK].T), *shared, *self._constants]
                for operation, target, first, second in self._steps:
                    if second is not None:
                        registers[target] = operation(registers[first], registers[second])
                    elif operation is not None:
                        registers[target] = operation(registers[first])
                    else:
                        part[target] = registers[first]
        return np.ascontiguousarray(values.T)
