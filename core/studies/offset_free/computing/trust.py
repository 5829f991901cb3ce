"""How far learning may go in one step, and whether the last step is kept.

Slopes that are fitted to a few points can be wrong, and the controller then moves the wrong way with confidence. So
each step is judged by the cost that the plant is then measured to have, as in a trust-region method. The region acts
on the modifier, and not on the inputs: the controller stays free to hold its limits.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.surface.trust_radius import TrustRadius

# Chosen: the longest step, as a share of each input's range.
_WIDEST_RADIUS = 0.5
# Chosen: a step may give back this share of what has been won, since secant methods do not improve at every step.
_SETBACK = 0.5
# Chosen: two costs differ if they are so many standard deviations of one reading apart.
_SIGNIFICANT = 2.0
# Chosen: after so many steps in a row were taken back, there is nothing more that the readings can teach.
_MOST_FAILURES = 3
# Chosen: a change of the modifier is halved at most so many times to fit the region.
_MOST_HALVINGS = 8


@dataclass(frozen=True)
class Visit:
    """The plant at rest under a modifier: its inputs as shares of their range, and its measured cost."""

    modifier: Floats
    inputs: Floats
    cost: float
    cost_std: float


class TrustRegion:
    """Learning must do better than at its `first` visit, or it goes back there."""

    def __init__(self, first: Visit) -> None:
        self._first = first
        self._best = first
        self._radius = TrustRadius(_WIDEST_RADIUS)

    @property
    def has_given_up(self) -> bool:
        return self._radius.failures >= _MOST_FAILURES

    @property
    def fallback(self) -> Floats:
        """The modifier to go back to."""
        return self._best.modifier

    def keeps(self, visit: Visit) -> bool:
        """Judges a visit, and adapts the region. One that comes back to an earlier modifier measures it afresh."""
        if np.array_equal(visit.modifier, self._first.modifier):
            self._first = visit
            self._best = visit
            return True

        chance = _SIGNIFICANT * visit.cost_std
        beats_the_first = visit.cost < self._first.cost - chance
        if np.array_equal(visit.modifier, self._best.modifier):
            self._best = visit if beats_the_first else self._first
            return beats_the_first

        won = self._first.cost - self._best.cost
        if not beats_the_first or visit.cost > self._best.cost + _SETBACK * won + chance:
            step = float(np.abs(visit.inputs - self._best.inputs).max())
            self._radius.shrink(step)
            return False
        if visit.cost < self._best.cost:
            self._best = visit
            self._radius.grow()
        return True

    def limited(self, modifier: Floats, wanted: Floats, step_of: Callable[[Floats], float]) -> Floats:
        """As much of the way to the `wanted` modifier as keeps the step of the controller's target in the region."""
        change = wanted - modifier
        for _ in range(_MOST_HALVINGS):
            if step_of(modifier + change) <= self._radius.length:
                break
            change = change / 2
        return modifier + change
