"""Time beyond a limit, what it costs, and what a linear program needs to choose the back-off that earns most.

A variable whose mean is z standard deviations inside a limit is beyond it for a share S(z) of the time. If an hour of
that costs c, it loses c S(z) an hour. The best z is where one more unit of room saves what it gives up:

    c f(z) / sigma = the profit per hour from one unit nearer to the limit,    with the density f = -S'

For a Gaussian, z = sqrt(2 ln(c / (profit sigma sqrt(2 pi)))).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Floats, Indices, Mask
from core.economics.shape import BACKOFFS, GAUSSIAN, Shape
from core.project.description import Project

# A numerical guard, in scales: with a smaller standard deviation a variable stands still.
_STILL = 1e-6
# A numerical guard: a variable that stands still on its limit, but for rounding, is not beyond it.
_ON_THE_LIMIT = 1e-9


@dataclass(frozen=True)
class Steps:
    """Further back-off that a linear program may take, end to end for each priced limit. All is counted in scales.

    A step is so many `widths` long, and each scale of it `saves` so much an hour. The first steps save most.
    """

    widths: Floats
    saves: Floats


@dataclass(frozen=True)
class OffSpec:
    """Vectors are over the outputs and then the inputs, on the model's scales. `means` and `stds` are today's.

    `costs` are per hour beyond a limit, and zero where that has no price. A priced variable keeps at least the back-off
    in `floors`. `shapes` are taken to stay as they are when the spread changes.
    """

    low: Floats
    high: Floats
    costs: Floats
    floors: Floats
    shapes: Sequence[Shape]
    means: Floats
    stds: Floats

    @classmethod
    def of(
        cls, project: Project, limits: tuple[Floats, Floats], means: Floats, stds: Floats, shapes: Sequence[Shape] = ()
    ) -> "OffSpec":
        """Gaussian without `shapes`."""
        costs = [project.off_spec_cost_of(name) for name in project.limited]
        floors = [variable.backoff or 0.0 for variable in project.limited.values()]
        return cls(*limits, np.array(costs), np.array(floors), shapes or [GAUSSIAN] * len(costs), means, stds)

    @cached_property
    def is_priced(self) -> Mask:
        return self.costs > 0

    @cached_property
    def priced_limits(self) -> Indices:
        """Counted over the low limits and then the high ones."""
        return np.flatnonzero(np.tile(self.is_priced, 2) & np.isfinite(np.append(self.low, self.high)))

    def share(self, index: int, means: Floats, stds: Floats, high_stds: Floats | None = None) -> Floats:
        """Of the time that one variable is beyond either limit. The last axis of the arguments is over the variables.

        A lopsided signal has `stds` towards its low limit, and `high_stds` towards its high one.
        """
        high_stds = stds if high_stds is None else high_stds
        mean = means[..., index]
        below = _in_stds(mean - self.low[index], stds[..., index], mean)
        above = _in_stds(self.high[index] - mean, high_stds[..., index], mean)
        return self.shapes[index].mirrored.beyond(below) + self.shapes[index].beyond(above)

    def cost(self, means: Floats, stds: Floats, high_stds: Floats | None = None) -> Floats:
        """Per hour."""
        total = np.zeros(means.shape[:-1])
        for index in np.flatnonzero(self.is_priced).tolist():
            total += self.costs[index] * self.share(index, means, stds, high_stds)
        return total

    def gain(self, means: Floats, stds: Floats, high_stds: Floats | None = None) -> Floats:
        """What the change from today's time beyond the limits earns per hour."""
        return self._cost_today - self.cost(means, stds, high_stds)

    @cached_property
    def _cost_today(self) -> Floats:
        return self.cost(self.means, self.stds)

    def backoffs_at(self, means: Floats, stds: Floats, high_stds: Floats | None = None) -> Floats:
        """The standard deviations between each mean and its nearer limit."""
        high_stds = stds if high_stds is None else high_stds
        return np.minimum(_in_stds(means - self.low, stds, means), _in_stds(self.high - means, high_stds, means))

    def backoffs_for(self, shares: Floats) -> Floats:
        """Two rows, for the low and the high limits: the back-offs that give these shares of the time beyond them."""
        pairs = list(zip(self.shapes, shares.tolist(), strict=True))
        low = [shape.mirrored.backoff_for(share) for shape, share in pairs]
        return np.array([low, [shape.backoff_for(share) for shape, share in pairs]])

    def steps(self, spreads: Floats) -> Steps:
        """From each floor outwards. The two rows of `spreads` are the standard deviations to each side, in scales."""
        widths = []
        saves = []
        for limit in self.priced_limits.tolist():
            side, index = divmod(limit, len(self.costs))
            shape = self.shapes[index] if side else self.shapes[index].mirrored
            spread = spreads[side, index]
            moves = spread > _STILL
            widths.append(moves * spread * np.diff(np.maximum(BACKOFFS, self.floors[index])))
            saves.append(moves * self.costs[index] * shape.densities / max(spread, _STILL))
        return Steps(np.ravel(widths), np.ravel(saves))

    @cached_property
    def step_sums(self) -> Floats:
        """[limit, step]: it adds up the steps of each limit, the low ones and then the high ones."""
        owners = np.repeat(self.priced_limits, len(BACKOFFS) - 1)
        return np.asarray(np.arange(2 * len(self.costs))[:, None] == owners, dtype=float)


def gaussian_backoffs(costs: Floats, profits_per_std: Floats) -> Floats:
    """The closed form above. It is zero where off-spec is too cheap for any back-off, and where nothing is given up."""
    gives_up = profits_per_std > 0
    ratios = costs / (np.where(gives_up, profits_per_std, np.inf) * np.sqrt(2 * np.pi))
    return np.asarray(np.sqrt(2 * np.log(np.maximum(ratios, 1.0))))


def _in_stds(room: Floats, stds: Floats, means: Floats) -> Floats:
    if_still = np.where(room < -_ON_THE_LIMIT * np.abs(means), -np.inf, np.inf)
    with np.errstate(all="ignore"):
        return np.where(stds > 0, room / stds, if_still)
