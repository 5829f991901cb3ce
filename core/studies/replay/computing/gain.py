"""Money per hour, with the draws that give its range."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.ranges import Range, range_of_draws, with_floor


@dataclass(frozen=True)
class Gain:
    """The estimate, its value on each `drawn` plant, and a `floor` below which it is known not to lie."""

    estimate: float
    drawn: Floats
    floor: float = -np.inf

    def __sub__(self, other: "Gain") -> "Gain":
        return Gain(self.estimate - other.estimate, self.drawn - other.drawn)

    @property
    def bounds(self) -> Range | None:
        bounds = range_of_draws(self.estimate, self.drawn)
        return bounds and with_floor(bounds, self.estimate, self.floor)
