"""A casadi function's instructions, replayed with numpy over many points at once.

casadi's interpreter pays a few nanoseconds for each operation at each point. numpy pays once for all the points,
which is several times quicker from a few hundred on, and needs no compiler.
"""

import math
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from core.arrays import Floats

# Chosen: so many points at a time keep the intermediate values in the processor's cache.
_CHUNK = 8192
# Published: the numbers in a cache line of 64 bytes. Vector instructions are quickest on rows that start on one.
_LINE = 8
# Each operation writes its result into its last argument.
_UNARY: dict[int, Callable[..., Any]] = {
    ca.OP_NEG: np.negative,
    ca.OP_EXP: np.exp,
    ca.OP_LOG: np.log,
    ca.OP_SQRT: np.sqrt,
    ca.OP_SQ: np.square,
    ca.OP_TWICE: lambda a, out: np.add(a, a, out),
    ca.OP_INV: np.reciprocal,
    ca.OP_SIN: np.sin,
    ca.OP_COS: np.cos,
    ca.OP_TAN: np.tan,
    ca.OP_ATAN: np.arctan,
    ca.OP_TANH: np.tanh,
    ca.OP_FABS: np.abs,
    ca.OP_SIGN: np.sign,
    ca.OP_FLOOR: np.floor,
    ca.OP_NOT: lambda a, out: np.equal(a, 0, out),
}
_BINARY: dict[int, Callable[..., Any]] = {
    ca.OP_ADD: np.add,
    ca.OP_SUB: np.subtract,
    ca.OP_MUL: np.multiply,
    ca.OP_DIV: np.divide,
    ca.OP_POW: np.power,
    ca.OP_CONSTPOW: np.power,
    ca.OP_FMIN: lambda a, b, out: np.fmin(a, b, out=out),
    ca.OP_FMAX: lambda a, b, out: np.fmax(a, b, out=out),
    ca.OP_LE: np.less_equal,
    ca.OP_LT: np.less,
    ca.OP_IF_ELSE_ZERO: lambda a, b, out: np.copyto(out, np.where(a != 0, b, 0.0)),
}


# (operation, target, first, second) means registers[target] = operation(registers[first], registers[second]), where
# `second` may be None. Without an operation, registers[first] is entry `target` of the result. It is a plain tuple,
# which the inner loop unpacks fastest.
_Step = tuple[Any, int, int, int | None]


class Vectorised:
    """For a function of (point, shared) with one dense output. Raises `NotImplementedError` on any other operation.

    The registers hold the point, then the shared values, then the constants, then casadi's own work slots. Those are
    counted from the end, since the number of constants is only known when all instructions have been read.
    """

    def __init__(self, function: Any) -> None:
        self._width = function.numel_out(0)
        self._constants: list[Any] = []
        self._steps: list[_Step] = []
        point_size = function.numel_in(0)
        first_constant = point_size + function.numel_in(1)
        slots = function.sz_w()
        register_of_slot: dict[int, int] = {}
        for instruction in range(function.n_instructions()):
            code = function.instruction_id(instruction)
            sources = function.instruction_input(instruction)
            targets = function.instruction_output(instruction)
            if code == ca.OP_INPUT:
                argument, entry = sources
                register_of_slot[targets[0]] = argument * point_size + entry
            elif code == ca.OP_CONST:
                register_of_slot[targets[0]] = first_constant + len(self._constants)
                self._constants.append(np.array(function.instruction_constant(instruction)))
            elif code == ca.OP_OUTPUT:
                _, entry = targets
                self._steps.append((None, entry, register_of_slot[sources[0]], None))
            elif operation := _UNARY.get(code) or _BINARY.get(code):
                first = register_of_slot[sources[0]]
                second = register_of_slot[sources[1]] if code in _BINARY else None
                target = targets[0] - slots
                self._steps.append((operation, target, first, second))
                register_of_slot[targets[0]] = target
            else:
                raise NotImplementedError(f"casadi operation {code}")
        self._slots = slots

    def __call__(self, points: Floats, shared: Floats) -> Floats:
        """`points` has a row for each point, and so has the result."""
        values = np.empty((self._width, len(points)))
        with np.errstate(all="ignore"):
            for start in range(0, len(points), _CHUNK):
                part = values[:, start : start + _CHUNK]
                chunk = np.ascontiguousarray(points[start : start + _CHUNK].T)
                registers = [*chunk, *shared, *self._constants, *_aligned_rows(self._slots, chunk.shape[1])]
                for operation, target, first, second in self._steps:
                    if second is not None:
                        operation(registers[first], registers[second], registers[target])
                    elif operation is not None:
                        operation(registers[first], registers[target])
                    else:
                        part[target] = registers[first]
        return np.ascontiguousarray(values.T)


def _aligned_rows(count: int, length: int) -> Floats:
    padded_length = math.ceil(length / _LINE) * _LINE
    memory = np.empty(count * padded_length + _LINE)
    first = -(memory.ctypes.data // memory.itemsize) % _LINE
    return memory[first : first + count * padded_length].reshape(count, padded_length)[:, :length]
