"""Whether a disturbance drifts under feedback, where it could pass for a slow tail of the responses."""

import numpy as np

from core.arrays import Floats
from core.identification.regression import residuals_of, with_constant

_STRETCHES = 8
# In simulated loops, steady upsets gave up to about 0.3, and drifts that bent a gain 0.4 to 0.9.
_LEAST_WANDERING = 0.4
_SHORTEST_MEMORY = 20


def inputs_wander(inputs: list[Floats], instruments: Floats) -> bool:
    """Whether much of what the deliberate moves leave of an input lies between long stretches of the record."""
    for values in inputs:
        good = ~np.isnan(values)
        left = residuals_of(with_constant(instruments[good]), values[good] - values[good].mean())
        if np.var([stretch.mean() for stretch in np.array_split(left, _STRETCHES)]) > _LEAST_WANDERING * left.var():
            return True
    return False


def memories_for(rows: int) -> tuple[int, ...]:
    """The time constants of the noise model's running means, up to a twelfth of the record."""
    memories = [_SHORTEST_MEMORY]
    while 3 * memories[-1] <= rows / 12:
        memories.append(3 * memories[-1])
    return tuple(memories)
