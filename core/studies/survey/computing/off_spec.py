"""One output's time beyond its limits, from the shape of its own record, and the back-off that earns most.

Better control is taken to shrink the record about its mean, and so to leave its shape as it is.
"""

import numpy as np

from core.arrays import Floats
from core.economics.off_spec import OffSpec
from core.economics.shape import BACKOFFS, GAUSSIAN, Shape
from core.project.variables import Output


class OutputOffSpec:
    """`cost` is per hour beyond either limit, and zero without a price. `floor` is the back-off that was typed."""

    def __init__(self, output: Output, values: Floats) -> None:
        self.cost = output.off_spec_cost or 0.0
        self.floor = output.backoff or 0.0
        self.counted_share = float(np.mean((values < output.low) | (values > output.high)))
        shape = Shape.of(values)
        self.is_gaussian = shape is GAUSSIAN
        self._off_spec = OffSpec(
            low=np.array([output.low]),
            high=np.array([output.high]),
            costs=np.array([self.cost]),
            floors=np.array([self.floor]),
            shapes=[shape],
            means=np.array([values.mean()]),
            stds=np.array([values.std(ddof=1)]),
        )

    def share(self, mean: float, spread: float) -> float:
        return float(self._off_spec.share(0, np.array([mean]), np.array([spread])))

    def best_backoff(self, limit: float, price: float, spread: float) -> float:
        """From the `limit` that the signed `price` pushes it towards. The time beyond the other limit counts too."""
        backoffs = np.maximum(BACKOFFS, self.floor)
        means = limit - np.sign(price) * backoffs * spread
        losses = abs(price) * backoffs * spread + self._off_spec.cost(means[:, None], np.array([spread]))
        return float(backoffs[losses.argmin()])
